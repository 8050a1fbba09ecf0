//! `init` installs a subscriber of our own, which must do all that a program expects of one.

use std::collections::HashMap;

use parking_lot::Mutex;
use tracing::{Span, info, info_span};
use tracing_rewind::{Event, EventId, Kind};

use crate::support::{Child, Run, number};

fn record(program: impl FnOnce()) -> Run {
    let (run, _) = Child::of(|path| {
        let recorder = tracing_rewind::init(path).unwrap();
        program();
        recorder.finish().unwrap();
    })
    .run();
    run
}

fn by_id(run: &Run) -> HashMap<EventId, &Event> {
    run.events.iter().map(|event| (event.id(), event)).collect()
}

#[cfg(feature = "tokio")]
#[test]
fn tasks_that_take_turns_keep_their_own_values_spans_and_causes() {
    use tracing::Instrument;

    const TURNS: u64 = 30;
    // With the last count, the recorder no longer tells all tasks of a batch apart.
    const COUNTS: [u64; 3] = [3, 40, 600];
    let turns = |task: u64| async move {
        for turn in 0..TURNS {
            match (task + turn) % 12 {
                0 => log::info!(target: &format!("t{task}"), "{turn}"),
                1 => info!(rewind_write = task, "{turn}"),
                2..6 => info!(task, padding = "x".repeat(turn as usize), "{turn}"),
                _ => info!(task, "{turn}"),
            }
            tokio::task::yield_now().await;
        }
    };
    let run = record(|| {
        tokio::runtime::Builder::new_current_thread().build().unwrap().block_on(async {
            for count in COUNTS {
                let task = |task| turns(task).instrument(info_span!("task", task));
                (0..count).map(task).collect::<tokio::task::JoinSet<_>>().join_all().await;
            }
        });
    });
    let (events, logged) = (by_id(&run), run.of_kind(Kind::Event));
    assert_eq!(logged.len() as u64, TURNS * COUNTS.iter().sum::<u64>());
    for event in logged {
        let (opening, turn) = (event.span().unwrap(), event.id().seq() - 1);
        let task = number(events[&opening], "task").unwrap();
        let expected = match (task + turn) % 12 {
            0 => format!("{turn}"),
            1 => format!("{turn} rewind_write={task}"),
            2..6 => format!("{turn} task={task} padding={:?}", "x".repeat(turn as usize)),
            _ => format!("{turn} task={task}"),
        };
        assert_eq!(event.to_string(), expected);
        assert_eq!(event.target() == Some(&format!("t{task}")), (task + turn).is_multiple_of(12));
        assert_eq!(event.causes().contains(&opening), turn == 0);
    }
}

#[test]
fn threads_that_race_to_use_and_drop_spans_close_each_once_and_last() {
    const ROUNDS: u64 = 5000;
    let run = record(|| {
        let shared = Mutex::new((Span::none(), 0));
        let work = |thread: u64| {
            for own in (1..=ROUNDS).map(|round| 4 * round + thread) {
                let span = info_span!("shared", own, within = 0);
                let (other, within) = std::mem::replace(&mut *shared.lock(), (span.clone(), own));
                let (child, id) = (info_span!(parent: &other, "child", own, within), other.id());
                other.in_scope(|| info!(within));
                drop((other, child));
                span.follows_from(id);
            }
        };
        std::thread::scope(|scope| (0..4).for_each(|n| _ = scope.spawn(move || work(n))));
    });
    let (events, closings) = (by_id(&run), run.of_kind(Kind::Close));
    let closing: HashMap<_, _> = closings.iter().map(|event| (event.span(), *event)).collect();
    assert_eq!([closings.len(), closing.len()], [8 * ROUNDS as usize; 2]);
    for event in run.events.iter().filter(|event| event.field("within").is_some()) {
        let span = event.span().map_or(Some(0), |opening| number(events[&opening], "own"));
        assert_eq!(number(event, "within"), span, "{event}");
        let end = closing.get(&event.span()).filter(|end| end.id().strand() == event.id().strand());
        assert!(end.is_none_or(|end| end.id() > event.id()), "{event}");
    }
}

#[test]
fn the_last_handle_closes_100_000_nested_spans() {
    let run = record(|| {
        let innermost = (0..100_000).fold(Span::none(), |outer, _| info_span!(parent: &outer, "s"));
        info!("all open");
        drop(innermost);
    });
    assert_eq!((run.id("all open").seq(), run.of_kind(Kind::Close).len()), (100_001, 100_000));
}

#[test]
fn spans_work_in_destructors_of_thread_locals_and_after_the_recorder() {
    struct Late;
    impl Drop for Late {
        fn drop(&mut self) {
            info_span!("late").in_scope(|| info!(parent: &Span::current(), "inside"));
        }
    }
    thread_local!(static LATE: Late = const { Late });

    let (run, _) = Child::of(|path| {
        let recorder = tracing_rewind::init(path).unwrap();
        // Used first, so destroyed after the recorder's own.
        std::thread::spawn(|| LATE.with(|_| info!("early"))).join().unwrap();
        let survivor = info_span!("survivor").entered();
        recorder.finish().unwrap();
        info_span!("unrecorded").in_scope(|| Span::current().follows_from(&*survivor).clone());
    })
    .run();
    run.assert(&["early < inside"]);
    assert_eq!((run.event("inside").span(), run.events.len()), (Some(run.id("late")), 5));
}
