//! A writer that cannot keep up: by default threads wait, and in dropping mode the log says so.

use std::{
    collections::BTreeMap, ffi::CString, io::Read, os::unix::ffi::OsStrExt, sync::mpsc,
    time::Duration,
};

use tracing::info;
use tracing_rewind::{Answer, Discipline, Event, Log, Recorder, WhenFull, sync};

use crate::support::{Run, elsewhere, here, number, subscribe};

/// Records into a pipe that nobody reads until `program` calls its second argument.
fn record_into_clogged_pipe(
    when_full: WhenFull,
    program: impl FnOnce(&Recorder, &dyn Fn()),
) -> Run {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("pipe");
    let name = CString::new(path.as_os_str().as_bytes()).unwrap();
    // SAFETY: `name` is a C string that outlives the call.
    assert_eq!(unsafe { libc::mkfifo(name.as_ptr(), 0o600) }, 0);
    let (unclog, unclogged) = mpsc::channel();
    let builder = tracing_rewind::builder(&path).when_full(when_full).queue_batches(1);
    let reader = std::thread::spawn(move || {
        let (mut pipe, mut bytes) = (std::fs::File::open(path).unwrap(), Vec::new());
        unclogged.recv().unwrap();
        pipe.read_to_end(&mut bytes).unwrap();
        bytes
    });
    let (recorder, dispatch) = subscribe(builder.flush_interval(Duration::from_millis(1)));
    tracing::dispatcher::with_default(&dispatch, || {
        program(&recorder, &|| unclog.send(()).unwrap())
    });
    recorder.finish().unwrap();
    let log = Log::from_bytes(reader.join().unwrap()).unwrap();
    Run { events: log.events().map(Result::unwrap).collect(), log }
}

/// An event that does not compress, so that the pipe fills.
fn noise() {
    use std::hash::BuildHasher;
    let random = || std::hash::RandomState::new().hash_one(0);
    info!(a = random(), b = random(), c = random(), d = random(), "noise");
}

/// Makes noise until the recorder drops every event of this thread. Gives the number of events.
fn clog(recorder: &Recorder) -> u64 {
    let (mut events, mut refusals) = (0, 0);
    while refusals < 100 {
        let before = recorder.dropped();
        noise();
        events += 1;
        refusals = if recorder.dropped() > before { refusals + 1 } else { 0 };
        if refusals > 0 {
            std::thread::sleep(Duration::from_millis(1));
        }
    }
    events
}

#[test]
fn by_default_threads_wait_and_nothing_is_lost() {
    let run = record_into_clogged_pipe(WhenFull::Block, |_, unclog| {
        std::thread::scope(|scope| {
            (0..3).for_each(|_| drop(scope.spawn(here(|| (0..10_000).for_each(|_| noise())))));
            std::thread::sleep(Duration::from_millis(200));
            unclog();
        });
    });
    assert_eq!((run.log.len(), run.log.dropped()), (30_000, 0));
    assert!(run.log.is_exact());
}

#[test]
fn dropped_events_are_counted_and_marked_and_answers_across_them_stay_sound() {
    let mut emitted = 0;
    let run = record_into_clogged_pipe(WhenFull::Drop, |recorder, unclog| {
        let (sender, receiver) = sync::unbounded();
        let early = elsewhere(|| {
            info!(rewind_send = "key", mark = 1, "early");
            tracing_rewind::token()
        });
        info!(mark = 2, "before the gap");
        emitted = 3 + clog(recorder);
        early.receive();
        sender.send(()).unwrap();
        info!(rewind_send = "key", "dropped");
        unclog();
        recorder.flush().unwrap();

        info!(mark = 3, "after the gap");
        elsewhere(|| receiver.recv().map(|()| info!(mark = 4, "got a dropped send")).unwrap());
        elsewhere(|| info!(rewind_recv = "key", mark = 5, "got a dropped key"));
        elsewhere(|| info!(mark = 6, "unrelated"));
        emitted += 8;
    });
    assert_eq!(run.log.len() + run.log.dropped(), emitted);
    assert_eq!(run.events.iter().map(Event::dropped_before).sum::<u64>(), run.log.dropped());
    assert!(run.event("after the gap").dropped_before() >= 103);

    let marks: BTreeMap<_, _> =
        run.events.iter().filter_map(|event| Some((number(event, "mark")?, event.id()))).collect();
    let truth = [(1, 3), (2, 3), (1, 4), (2, 4), (1, 5), (2, 5)];
    for (a, b) in (1..=6).flat_map(|a| (1..=6).map(move |b| (a, b))) {
        assert_ne!(run.order(marks[&a], marks[&b]), (!truth.contains(&(a, b))).into(), "{a}, {b}");
    }
    assert_eq!(run.order(marks[&1], marks[&3]), Answer::Yes);
    assert_eq!(run.order(marks[&1], marks[&6]), Answer::No);
    assert!(!run.log.plan(marks[&2]).unwrap().is_exact());
    assert!(
        !run.log.with_discipline(Discipline::InverseCausal).plan(marks[&3]).unwrap().is_exact()
    );
}
