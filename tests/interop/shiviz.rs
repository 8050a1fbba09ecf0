//! Importing ShiViz logs.

use rand::{RngExt, seq::SliceRandom};
use tracing_rewind::{Answer, EventId, Log, interop::import::Options};

use crate::support::*;

fn id(log: &Log, stamp: &ClockedEvent) -> Option<EventId> {
    let strand = log.strands().iter().find(|strand| strand.name() == stamp.host)?;
    Some(strand.id().event(stamp.tick())).filter(|id| (strand.first()..=strand.last()).contains(id))
}

/// `kept` are in the file, and every answer about them is the clocks' own.
pub fn assert_clock_order(log: &Log, kept: &[ClockedEvent]) {
    assert_eq!(log.len(), kept.len() as u64);
    let ids: Vec<_> = kept.iter().map(|stamp| id(log, stamp).unwrap()).collect();
    let shown: Vec<_> = events(log).iter().map(|event| event.id()).collect();
    let place = |id| shown.iter().position(|&it| it == id);
    for (a, &first) in kept.iter().zip(&ids) {
        for (b, &second) in kept.iter().zip(&ids) {
            let answer = log.must_undo_before(first, second).unwrap();
            assert_eq!(answer, a.precedes(b).into(), "{first} {second}");
            assert!(!a.precedes(b) || place(first) < place(second));
        }
    }
}

#[test]
fn answers_equal_the_clocks_in_any_order_of_lines() {
    for seed in 0..10 {
        let mut stamps = simulate(seed, 2 + seed as usize, 70);
        stamps.shuffle(&mut rng(seed));
        let (log, notes) = import(govector(&stamps));
        assert!(notes.is_empty() && log.is_exact(), "{notes:?}");
        assert_clock_order(&log, &stamps);
    }
}

#[test]
fn missing_events_change_no_answer_and_get_no_wrong_one() {
    let mut unknowns = 0;
    for seed in 0..20 {
        let (all, mut rng) = (simulate(seed, 4, 70), rng(seed));
        let kept: Vec<_> = all.iter().filter(|_| rng.random_ratio(3, 5)).cloned().collect();
        let (log, notes) = import(govector(&kept));
        assert!(notes.iter().any(|note| note.contains("skips ticks")));
        assert_clock_order(&log, &kept);
        let named: Vec<_> = all.iter().filter_map(|it| Some((it, id(&log, it)?))).collect();
        for (&(a, first), &(b, second)) in
            named.iter().flat_map(|a| named.iter().map(move |b| (a, b)))
        {
            match log.must_undo_before(first, second).unwrap() {
                Answer::Unknown => unknowns += 1,
                answer => assert_eq!(answer, a.precedes(b).into(), "{seed}: {first} {second}"),
            }
        }
    }
    assert!(unknowns > 0);
}

#[test]
fn the_common_layouts_need_no_regex() {
    let texts = [
        "a {\"a\":1}\nsend\nb {\"b\":1, \"a\":1}\ngot {\"x\":1}\n",
        "send\na {\"a\":1, \"b\":0}\ngot {\"x\":1}\nb {\"b\":1, \"a\":1}",
        "a {\\\"a\\\":1}\nsend\nb {\\\"b\\\":1, \\\"a\\\":1}\ngot {\"x\":1}\n",
        "(?<host>\\w+)\\|(?<clock>{.*})\\|(?<event>.*)\na|{\"a\":1}|send\nb|{\"b\":1,\"a\":1}|got {\"x\":1}",
    ];
    for text in texts {
        let (log, notes) = import(text);
        assert_eq!(listing(&log), ["1:1 a: send", "2:1 b: got {\"x\":1}"], "{text}");
        assert_eq!((edges(&log), notes), ("1:1>2:1".to_owned(), Vec::new()));
    }
}

#[test]
fn further_groups_become_fields_and_skipped_lines_are_named() {
    let text = "[INFO] a {\"a\":1} up\nnoise\n\n[WARN] a {\"a\":2} slow\n[INFO] a {oops} x\n[INFO] b {\"a\":1} y\nend";
    let (log, notes) =
        import_with(text, &regex(r"\[(?<level>\w+)\] (?<host>\w+) (?<clock>{.*}) (?<event>.*)"));
    assert_eq!(listing(&log), ["1:1 a: up level=\"INFO\"", "1:2 a: slow level=\"WARN\""]);
    let expected = [
        "lines 2, 7: skipped, since no event matches",
        "line 5: skipped, since the clock is not a JSON object of whole numbers",
        "line 6: skipped, since the clock has no tick for its own host",
    ];
    assert_eq!(notes, expected);
}

#[test]
fn a_message_may_take_several_lines_and_a_cut_clock_is_none_of_them() {
    let texts = [
        "a {\"a\":1}\nup\na {\"a\":2}\none\n  two {x}\nthree\na {\"a\":3}\ndown\nb {\"a\":3, \"b\n",
        "title\nup\na {\"a\":1}\none\n  two {x}\nthree\na {\"a\":2}\ndown\na {\"a\":3}\n",
    ];
    for text in texts {
        let (log, notes) = import(text);
        let names = Vec::from_iter(events(&log).iter().map(|it| it.name().unwrap().to_owned()));
        assert_eq!(names, ["up", "one\n  two {x}\nthree", "down"]);
        assert_eq!(notes.iter().filter(|it| it.contains("skipped")).count(), 1, "{notes:?}");
    }
}

#[test]
fn the_timestamps_of_tsviz_are_times() {
    let (log, _) =
        import("1500000000000000000 a {\"a\":1}\nx\n1500000000100000000 a {\"a\":2}\ny\n");
    let [first, second] = [0, 1].map(|at| events(&log)[at].time().unwrap());
    assert_eq!(second.duration_since(first).unwrap().as_millis(), 100);
}

#[test]
fn executions_stand_side_by_side_unless_one_is_chosen() {
    let body = |line: &str| format!("{line}\na {{\"a\":1}}\none\n{line}\na {{\"a\":1}}\ntwo\n");
    let header = "(?<host>\\S*) (?<clock>{.*})\\n(?<event>.*)\n-+\n";
    let cases = [
        (body("=== run ==="), None),
        (body("next"), Some("^next$".to_owned())),
        (header.to_owned() + &body("---"), None),
    ];
    for (text, delimiter) in cases {
        let options = |n| Options {
            regex: None,
            delimiter: delimiter.clone(),
            execution: std::num::NonZero::new(n),
        };
        let (log, _) = import_with(&text, &options(0));
        assert_eq!((log.strands().len(), order(&log, "one", "two")), (2, Answer::No));
        assert_eq!(listing(&import_with(&text, &options(2)).0), ["1:1 a: two"]);
        let error = convert(text.as_bytes(), &options(3)).unwrap_err();
        assert_eq!(error.to_string(), "the file has 2 executions");
    }
}

#[test]
fn clocks_that_are_not_closed_give_their_closure_and_a_note() {
    let (log, notes) = import("a {\"a\":1}\nx\nb {\"b\":1,\"a\":1}\ny\nc {\"c\":1,\"b\":1}\nz\n");
    assert_eq!(order(&log, "x", "z"), Answer::Yes);
    assert!(
        notes[0].starts_with("line 5: the clock knows less") && notes[0].ends_with("see line 3")
    );
}

#[test]
fn contradictions_are_refused_with_their_lines() {
    assert_eq!(
        refusal("a {\"a\":1,\"b\":1}\nx\nb {\"b\":1,\"a\":1}\ny\n"),
        "by the clocks on lines 1 and 3, each event depends on the other"
    );
    assert_eq!(
        refusal("a {\"a\":1}\nx\na {\"a\":1}\ny\n"),
        "lines 1 and 3 both have tick 1 of host `a`"
    );
    let error = convert(b"x", &regex("(?<host>.)")).unwrap_err();
    assert_eq!(error.to_string(), "the regex has no group `clock`");
}

#[test]
fn the_program_reports_and_protects_its_input() {
    let folder = Folder::new();
    folder.write("a.log", "a {\"a\":1}\nx\na {\"\n");
    let (stdout, stderr) = folder.run(0, "import a.log -o a.rwd");
    assert_eq!(stdout, "wrote a.rwd: 1 event on 1 strand, from ShiViz\n");
    assert_eq!(stderr, "warning: line 3: skipped, since no event matches\n");
    folder.run(1, "import a.log -o a.log");
    assert!(folder.run(1, "import a.rwd -o b.rwd").1.contains("it is a log already"));
    folder.write("bad.log", "hello");
    folder.run(1, "import bad.log -o a.rwd");
    assert_eq!((folder.read("a.log").len(), folder.log("a.rwd").len()), (17, 1));
}
