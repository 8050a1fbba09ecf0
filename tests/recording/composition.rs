//! The layer among other layers and filters, and `init`.

use std::{io, sync::Arc};

use parking_lot::Mutex;
use tracing::{debug, info, info_span, trace, warn};
use tracing_rewind::{ErrorKind, Kind, Precision, sync, thread};
use tracing_subscriber::{filter::LevelFilter, fmt::MakeWriter, prelude::*};

use crate::support::{Child, Recording, Run, elsewhere, here};

/// What an fmt layer wrote.
#[derive(Clone, Default)]
pub struct Printed(Arc<Mutex<Vec<u8>>>);

impl Printed {
    pub fn text(&self) -> String {
        String::from_utf8(self.0.lock().clone()).unwrap()
    }
}

impl io::Write for Printed {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.0.lock().write(bytes)
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

impl MakeWriter<'_> for Printed {
    type Writer = Self;

    fn make_writer(&self) -> Self {
        self.clone()
    }
}

/// Passes a message on by each kind of wrapper, with only warnings at either end.
fn relay() {
    warn!("first");
    let (sender, receiver) = sync::unbounded();
    let child = thread::spawn(here(move || {
        let _span = info_span!("relay").entered();
        info!("relaying");
        sender.send(tracing_rewind::token()).unwrap();
    }));
    let token = elsewhere(|| receiver.recv().unwrap());
    elsewhere(|| {
        token.receive();
        warn!("last");
    });
    child.join().unwrap();
}

#[test]
fn other_layers_see_their_own_events_and_nothing_of_the_wrappers() {
    let (folder, printed) = (tempfile::tempdir().unwrap(), Printed::default());
    let path = folder.path().join("app.rwd");
    let (layer, recorder) = tracing_rewind::builder(&path).build().unwrap();
    let fmt = tracing_subscriber::fmt::layer().with_writer(printed.clone());
    let subscriber =
        tracing_subscriber::registry().with(fmt).with(layer.with_filter(LevelFilter::WARN));
    tracing::subscriber::with_default(subscriber, || {
        relay();
        recorder.finish().unwrap();
        trace!("after the end");
    });
    assert_eq!(printed.text().lines().count(), 4);
    let run = Run::open(&path);
    run.assert(&["first < last"]);
    assert_eq!((run.of_kind(Kind::Event).len(), run.of_kind(Kind::Open).len()), (2, 0));
}

#[test]
fn several_instances_each_get_every_edge() {
    let folder = tempfile::tempdir().unwrap();
    let paths = ["a", "b", "c"].map(|name| folder.path().join(name));
    let [(a, first), (b, second), (c, third)] =
        paths.each_ref().map(|path| tracing_rewind::builder(path).build().unwrap());
    let subscriber = tracing_subscriber::registry()
        .with(vec![a.boxed()])
        .with(Some(b.with_filter(LevelFilter::WARN)))
        .with(c);
    tracing::subscriber::with_default(subscriber, relay);
    drop((first, second, third));
    for (path, events) in paths.iter().zip([11, 8, 11]) {
        let run = Run::open(path);
        run.assert(&["first < last"]);
        assert_eq!(run.events.len(), events);
        assert!(run.log.is_exact());
    }
}

#[test]
fn init_honours_rust_log_and_keeps_the_edges() {
    let mut child = Child::of(|path| {
        let _recorder = tracing_rewind::init(path).unwrap();
        relay();
        debug!(target: "db", "query");
        info_span!("job", id = 1).in_scope(|| trace!("detail"));
    });
    let cases = [
        ("", "detail first last query relaying"),
        ("warn", "first last"),
        ("warn, db=debug,", "first last query"),
        ("warn,db=debug", "first last query"),
        ("warn,[job{id=1}]=trace", "detail first last"),
        ("db=loud", "detail first last query relaying"),
    ];
    for (filter, expected) in cases {
        child.command.env("RUST_LOG", filter);
        let (run, stderr) = child.run();
        let mut names: Vec<_> =
            run.of_kind(Kind::Event).iter().map(|event| event.name().unwrap()).collect();
        names.sort_unstable();
        assert_eq!(names.join(" "), expected, "RUST_LOG={filter}");
        run.assert(&["first < last"]);
        assert_eq!(stderr.contains("RUST_LOG does not parse"), filter == "db=loud", "{stderr}");
    }
}

#[test]
fn a_second_init_fails_and_leaves_the_first_log_alone() {
    let mut child = Child::of(|path| {
        let _recorder = tracing_rewind::init(path).unwrap();
        let error = tracing_rewind::init(path).unwrap_err();
        assert_eq!(error.kind(), ErrorKind::Recorder);
        info!("{}", error.hint().unwrap());
    });
    assert!(child.run().0.lines()[0].contains("builder"));
    assert_eq!(child.path.parent().unwrap().read_dir().unwrap().count(), 1);
}

#[test]
fn a_recorder_that_is_dropped_at_once_says_so() {
    let (run, stderr) = Child::of(|path| {
        let _ = tracing_rewind::init(path).unwrap();
        (0..2).for_each(|_| info!("too late"));
    })
    .run();
    assert!(run.log.is_empty());
    assert_eq!(stderr.matches("dropped before the first event").count(), 1);
}

#[test]
fn redacted_values_are_not_formatted_or_stored_and_keys_still_order() {
    struct Untouchable;
    impl std::fmt::Debug for Untouchable {
        fn fmt(&self, _: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
            std::process::abort()
        }
    }
    let recording =
        Recording::start(|builder| builder.redact(["password", "rewind_write", "rewind_read"]));
    recording.run(|| {
        let span = info_span!("login", user = "ann", password = ?Untouchable);
        span.record("password", 1234);
        elsewhere(|| info!(rewind_write = "hunter2", "write"));
        elsewhere(|| info!(rewind_read = "hunter2", "read"));
        elsewhere(|| info!(rewind_read = "hunter3", "other"));
    });
    let run = recording.finish();
    let lines = run.lines();
    assert_eq!(
        lines[..2],
        [r#"open login user="ann" password="[redacted]""#, r#"record login password="[redacted]""#]
    );
    assert!(!lines.concat().contains("hunter"));
    run.assert(&["write < read", "write | other"]);
}

#[test]
fn times_are_microseconds_unless_nanoseconds_are_asked_for() {
    for (precision, finer) in [(Precision::Microseconds, false), (Precision::Nanoseconds, true)] {
        let recording = Recording::start(|builder| builder.precision(precision));
        recording.run(|| (0..50).for_each(|_| info!("tick")));
        let times = recording.finish().events.into_iter().map(|event| event.time().unwrap());
        let times: Vec<_> =
            times.map(|time| time.duration_since(std::time::UNIX_EPOCH).unwrap()).collect();
        assert_eq!(times.iter().any(|time| time.subsec_nanos() % 1000 != 0), finer);
        assert!(times.is_sorted());
    }
}

/// The public types can cross threads, and the error can be boxed. This is checked as it compiles.
const _: () = {
    use tracing_rewind::{Error, Event, Layer, Live, Log, Plan, Recorder, Token};
    const fn shareable<T: Send + Sync + 'static>() {}
    const fn error<T: std::error::Error>() {}
    shareable::<(Error, Event, Layer, Live, Log, Plan, Recorder, Token)>();
    error::<Error>();
};
