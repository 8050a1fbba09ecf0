//! The order among imported spans, one rule at a time.

use serde_json::{Value, json};
use tracing_rewind::{
    Answer::{self, No, Unknown, Yes},
    EdgeKind, Log,
};

use crate::support::*;

fn kind(span: Value, kind: &str) -> Value {
    with(span, "kind", json!(format!("SPAN_KIND_{kind}")))
}

/// Each list of spans is a service of its own.
fn services(lists: &[&[Value]]) -> String {
    let lines = lists.iter().enumerate().map(|(at, it)| request_of(&format!("service{at}"), it));
    lines.collect::<Vec<_>>().join("\n")
}

/// Each pair is `cause>effect`.
fn answers<const N: usize>(log: &Log, pairs: [&str; N]) -> [Answer; N] {
    pairs.map(|pair| pair.split_once('>').map(|(cause, effect)| order(log, cause, effect)).unwrap())
}

fn is_exact(log: &Log, event: &str) -> bool {
    log.plan(log.find(event).unwrap()).unwrap().is_exact()
}

/// A call from 100 to 200, a server from 120 to `end`, and its write.
fn call(client: impl Fn(Value) -> Value, end: u64) -> Log {
    let server = [kind(span(2, 1, 120, end), "SERVER"), span(3, 2, 130, 140)];
    import(services(&[&[client(kind(span(1, 0, 100, 200), "CLIENT"))], &server])).0
}

#[test]
fn a_status_proves_a_reply_even_if_the_server_ends_later() {
    let statuses = [
        (attribute("rpc.grpc.status_code", 0), Yes),
        (attribute("rpc.response.status_code", "NOT_FOUND"), Yes),
        (attribute("http.status_code", "500"), Yes),
        (attribute("rpc.grpc.status_code", 4), Unknown),
        (attribute("http.response.status_code", 504), Unknown),
        (attribute("other", 200), Unknown),
    ];
    for (status, expected) in statuses {
        let log = call(|client| with(client, "attributes", json!([status])), 205);
        let found = answers(&log, ["2:1>1:2", "3:1>1:2", "2:2>1:2", "1:2>2:1"]);
        assert_eq!(found, [expected, Unknown, Unknown, No], "{status}");
        assert!(!is_exact(&log, "3:1"));
    }
}

#[test]
fn a_server_inside_its_client_has_replied_unless_the_client_gave_up() {
    let log = call(|client| client, 180);
    assert_eq!(answers(&log, ["2:1>1:2", "3:2>1:2"]), [Yes, Unknown]);
    let ordered = json!([attribute("rewind.siblings", "ordered")]);
    let log = call(|client| with(client, "attributes", ordered.clone()), 180);
    assert_eq!((order(&log, "3:2", "1:2"), log.is_exact()), (Yes, true));
    let vias = |id| {
        Vec::from_iter(
            log.event(log.find(id).unwrap()).unwrap().vias().iter().flatten().map(|it| it.kind()),
        )
    };
    assert_eq!(
        ["2:1", "1:2", "3:1"].map(vias),
        [[EdgeKind::Message], [EdgeKind::Message], [EdgeKind::Span]]
    );
    let log = call(|client| with(client, "status", json!({"code": 2})), 180);
    assert_eq!(answers(&log, ["2:1>1:2", "2:2>1:2"]), [Unknown; 2]);
}

#[test]
fn one_skewed_call_casts_doubt_on_the_times_of_the_others() {
    let clients = [span(1, 0, 100, 200), span(3, 0, 300, 400)].map(|it| kind(it, "CLIENT"));
    let servers = [span(2, 1, 110, 190), span(4, 3, 290, 390)].map(|it| kind(it, "SERVER"));
    assert_eq!(order(&import(services(&[&clients, &servers[..1]])).0, "2:1", "1:2"), Yes);
    assert_eq!(order(&import(services(&[&clients, &servers])).0, "2:1", "1:2"), Unknown);
}

#[test]
fn either_try_of_a_call_may_have_been_the_answered_one() {
    let client = with(kind(span(1, 0, 100, 200), "CLIENT"), "status", json!({"code": 1}));
    let servers = [span(2, 1, 110, 120), span(3, 1, 150, 160)].map(|it| kind(it, "SERVER"));
    let (log, _) = import(services(&[&[client], &servers]));
    assert_eq!(answers(&log, ["2:1>1:2", "3:1>1:2"]), [Unknown; 2]);
}

#[test]
fn a_producer_does_not_wait_for_its_consumer() {
    let spans = [kind(span(1, 0, 10, 90), "PRODUCER"), kind(span(2, 1, 20, 30), "CONSUMER")];
    for text in [request(&spans), services(&[&spans[..1], &spans[1..]])] {
        assert_eq!(answers(&import(text).0, ["1:1>2:1", "2:2>1:2", "2:1>1:2"]), [Yes, No, No]);
    }
}

#[test]
fn a_child_that_outlives_its_parent_may_have_handed_over_its_work() {
    let (log, _) = import(request(&[span(1, 0, 10, 90), span(2, 1, 20, 91), span(3, 2, 30, 40)]));
    assert_eq!(answers(&log, ["3:2>1:2", "2:2>1:2", "1:2>2:1"]), [Unknown, No, No]);
    let (log, _) = import(request(&[span(1, 0, 10, 90), span(2, 1, 95, 99)]));
    assert_eq!(answers(&log, ["1:2>2:1", "2:1>1:2"]), [Unknown, No]);
}

#[test]
fn a_missing_parent_may_be_anywhere_in_its_trace_and_in_no_other() {
    let stranger = with(span(4, 0, 40, 50), "traceId", json!("f00"));
    let (log, notes) = import(request(&[span(1, 0, 10, 90), span(3, 2, 30, 40), stranger]));
    assert_eq!(notes, ["line 1: a span's parent is not in the file"]);
    let found = answers(&log, ["1:1>2:1", "2:2>1:2", "2:1>1:1", "3:1>2:1", "2:1>3:2"]);
    assert_eq!(found, [Unknown, Unknown, No, No, No]);
    assert!(!is_exact(&log, "s1") && is_exact(&log, "s4"));
}

#[test]
fn the_children_of_one_missing_root_are_siblings() {
    let (log, _) = import(request(&[span(1, 9, 10, 30), span(2, 9, 20, 40), span(3, 9, 50, 60)]));
    assert_eq!(answers(&log, ["1:1>2:2", "1:2>3:1", "3:1>1:2"]), [No, Unknown, No]);
}

#[test]
fn a_missing_span_may_have_consumed_from_any_producer() {
    let producer = with(kind(span(1, 0, 10, 20), "PRODUCER"), "traceId", json!("f00"));
    assert_eq!(order(&import(request(&[producer, span(3, 2, 30, 40)])).0, "s1", "s3"), Unknown);
}

#[test]
fn dropped_links_and_partial_traces_are_reported_and_leave_doubts() {
    let batch =
        with(with(span(2, 0, 30, 40), "traceId", json!("f00")), "droppedLinksCount", json!(3));
    let (log, notes) = import(request(&[span(1, 0, 10, 20), batch]));
    assert!(notes.len() == 1 && notes[0].contains("dropped links"), "{notes:?}");
    assert_eq!(answers(&log, ["1:1>2:1", "2:1>1:1"]), [Unknown, No]);

    let trace =
        |status| format!(r#"{{"trace":{},"status":"{status}"}}"#, request(&[span(1, 0, 1, 2)]));
    let (log, notes) = import(trace("PARTIAL"));
    assert!(notes.len() == 1 && notes[0].contains("partial"), "{notes:?}");
    assert_eq!(log.blocked(log.find("1:2").unwrap()).unwrap(), Unknown);
    assert!(import(trace("COMPLETE")).0.is_exact());
}

#[test]
fn a_client_and_a_server_may_share_an_id() {
    let call = [kind(span(2, 1, 20, 80), "CLIENT"), kind(span(2, 1, 30, 70), "SERVER")];
    let text =
        services(&[&[span(1, 0, 10, 90), call[0].clone()], &[call[1].clone(), span(3, 2, 40, 50)]]);
    let (log, notes) = import(text);
    let expected = "2:2>1:2 1:1>2:1 3:1>2:2 2:1>3:1 4:2>3:2 3:1>4:1";
    assert_eq!((&*edges(&log), notes), (expected, Vec::new()));
    let again = import(exported(&log)).0;
    let ids = Vec::from_iter(
        events(&again).iter().filter_map(|it| Some(it.field("span_id")?.to_string())),
    );
    assert_eq!((&*edges(&again), ids.len()), (expected, 4));
    assert_ne!(ids[1], ids[2]);
}

#[test]
fn a_parent_that_could_be_either_of_two_spans_is_not_guessed() {
    let (log, _) = import(request(&[span(1, 0, 10, 90), span(1, 0, 11, 91), span(2, 1, 20, 30)]));
    for log in [import(exported(&log)).0, log] {
        assert_eq!(answers(&log, ["1:1>3:1", "2:1>3:1"]), [Unknown; 2]);
    }
}

#[test]
fn empty_ids_match_nothing() {
    let nameless =
        |start| with(with(span(1, 0, start, 99), "spanId", json!("")), "traceId", json!(""));
    let links = json!([{"traceId": "", "spanId": ""}]);
    let (log, _) = import(request(&[nameless(1), with(nameless(2), "links", links)]));
    assert_eq!((&*edges(&log), log.is_exact()), ("", true));
    assert_eq!(edges(&import(exported(&log)).0), "");
}

#[test]
fn a_link_to_a_span_that_opened_later_reaches_only_the_closing() {
    let links = json!([{"traceId": format!("{:032x}", 0xABC), "spanId": "2"}]);
    let spans = [with(span(1, 0, 10, 90), "links", links), span(2, 0, 50, 60)];
    assert_eq!(answers(&import(request(&spans)).0, ["2:1>1:2", "2:1>1:1"]), [Yes, No]);
    // Between two clocks, it may only seem to be later.
    let (log, _) = import(services(&[&spans[..1], &spans[1..]]));
    assert_eq!(answers(&log, ["2:1>1:2", "2:1>1:1"]), [Yes, Unknown]);
    assert_eq!(events(&log).last().unwrap().vias(), [Some(EdgeKind::Link.into())]);
}

#[test]
fn the_user_says_what_steps_in_a_row_are_to_each_other() {
    let folder = Folder::new();
    let parent = with(span(1, 0, 10, 90), "events", json!([{"timeUnixNano": 15}]));
    folder
        .write("a", request(&[parent, span(2, 1, 20, 30), span(3, 1, 40, 60), span(4, 1, 50, 70)]));
    for (flag, expected) in
        [("", Unknown), (" --siblings ordered", Yes), (" --siblings independent", No)]
    {
        let (stdout, _) = folder.run(0, &format!("import a -o a.rwd{flag}"));
        assert_eq!(stdout.contains("--siblings"), expected == Unknown);
        let log = folder.log("a.rwd");
        for log in [import(exported(&log)).0, log] {
            assert_eq!(answers(&log, ["1:2>2:1", "2:2>3:1", "2:2>4:1"]), [expected; 3]);
            assert_eq!(answers(&log, ["3:1>4:2", "4:1>3:2", "3:1>2:2"]), [No; 3]);
            assert_eq!(log.is_exact(), expected != Unknown);
        }
    }
}

#[test]
fn starts_in_whole_milliseconds_do_not_prove_an_overlap() {
    let ms = 1_000_000;
    let spans = |late| {
        [span(1, 0, ms, 9 * ms), span(2, 1, ms, 2 * ms + 300), span(3, 1, 2 * ms + late, 4 * ms)]
    };
    assert_eq!(
        [0, 1].map(|late| order(&import(request(&spans(late))).0, "2:2", "3:1")),
        [Unknown, No]
    );
}

/// A doubt for each pair would make these logs quadratic.
#[test]
fn doubts_stay_linear_in_the_spans() {
    let shapes: [fn(u64, u64) -> Value; 4] = [
        |at, _| span(at, 1, 10 * at, 10 * at + 5),
        |at, count| span(at, 1, 10 * at, 10 * at + 5 * count),
        |at, count| span(at, at + count, 10 * at, 10 * at + 5),
        |at, _| {
            with(span(at, 1, 10 * at, 10 * at + 5), "links", json!([span(1 + at / 2, 0, 0, 0)]))
        },
    ];
    for shape in shapes {
        let bytes = |count| {
            let spans = (2..count).map(|at| shape(at, count)).chain([span(1, 0, 1, 1 << 40)]);
            let log = import(request(&Vec::from_iter(spans))).0;
            assert_eq!(order(&log, "2:2", &format!("{}:1", count - 1)), Unknown);
            log.bytes()
        };
        let (few, many) = (bytes(250), bytes(2000));
        assert!(many < 10 * few, "{few} and {many} bytes");
    }
}

#[test]
fn too_many_edges_for_ordered_siblings_become_a_doubt() {
    let folder = Folder::new();
    let waves = (2..1200).map(|at| span(at, 1, 10 + at % 2 * 20, 20 + at % 2 * 20));
    folder.write("a", request(&Vec::from_iter(waves.chain([span(1, 0, 1, 99)]))));
    assert!(folder.run(0, "import a -o a.rwd --siblings ordered").1.contains("too many steps"));
    assert_eq!(order(&folder.log("a.rwd"), "2:2", "1199:1"), Unknown);
}

#[test]
fn an_ancestor_may_wait_for_a_span_that_outlives_its_parent() {
    // 2 starts 3, which the root may join before it starts 5, but not before it starts 4.
    let spans = [span(1, 0, 1, 100), span(2, 1, 10, 20), span(3, 2, 12, 40)];
    let text = services(&[&[&spans[..], &[span(4, 1, 30, 35), span(5, 1, 50, 60)]].concat()]);
    let (folder, pairs) = (Folder::new(), ["3:2>1:2", "3:2>5:1", "3:2>4:1", "3:2>2:2"]);
    folder.write("in", &text);
    for (siblings, joined) in [("unknown", Unknown), ("ordered", Unknown), ("independent", No)] {
        folder.run(0, &format!("import in -o in.rwd --siblings {siblings}"));
        assert_eq!(answers(&folder.log("in.rwd"), pairs), [joined, joined, No, No], "{siblings}");
    }

    for (start, end, expected) in
        [(25, 40, [Unknown, Unknown]), (25, 140, [Unknown, No]), (125, 140, [No, No])]
    {
        let log = import(services(&[&[&spans[..2], &[span(3, 2, start, end)]].concat()])).0;
        assert_eq!(answers(&log, ["3:1>1:2", "3:2>1:2"]), expected, "{start} to {end}");
    }
}

#[test]
fn a_span_may_wait_for_a_message_that_comes_back_to_its_process() {
    let there = [kind(span(3, 2, 30, 55), "CONSUMER"), kind(span(4, 3, 40, 50), "PRODUCER")];
    for (end, expected) in [(100, Unknown), (25, No)] {
        let asking = kind(span(2, 1, 10, 20), "PRODUCER");
        let here = [span(1, 0, 1, end), asking, kind(span(5, 4, 60, 70), "CONSUMER")];
        let log = import(services(&[&here, &there])).0;
        let found = answers(&log, ["3:1>1:2", "5:2>1:2", "3:1>2:2"]);
        assert_eq!(found, [expected, expected, No], "{end}");
    }
}

#[test]
fn a_missing_ancestor_may_have_waited_for_a_span_that_outlives_its_parent() {
    let spans = [span(2, 9, 10, 20), span(3, 2, 25, 40), span(4, 9, 50, 60)];
    let log = import(services(&[&spans])).0;
    assert_eq!(answers(&log, ["2:2>3:1", "3:1>2:1"]), [Unknown, No]);
    let log = import(services(&[&[&[span(1, 0, 1, 100)], &spans[..]].concat()])).0;
    assert_eq!(answers(&log, ["3:2>4:1", "3:2>1:2"]), [Unknown, Unknown]);
}
