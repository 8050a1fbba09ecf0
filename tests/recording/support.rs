//! Recording under a scoped subscriber or in a child process, and asking about the result.

use std::{
    path::{Path, PathBuf},
    process::{Command, Output},
};

use tempfile::TempDir;
use tracing::Dispatch;
use tracing_rewind::{Answer, Builder, Error, Event, EventId, Fact, Kind, Log, Recorder, Stream};
use tracing_subscriber::prelude::*;

/// A recorder in a folder of its own.
pub struct Recording {
    pub recorder: Recorder,
    pub dispatch: Dispatch,
    pub folder: TempDir,
}

impl Recording {
    pub fn start(configure: impl FnOnce(Builder) -> Builder) -> Self {
        let folder = tempfile::tempdir().unwrap();
        let builder = tracing_rewind::builder(folder.path().join("test.rwd"));
        let (recorder, dispatch) = subscribe(configure(builder));
        Self { recorder, dispatch, folder }
    }

    pub fn run<T>(&self, program: impl FnOnce() -> T) -> T {
        tracing::dispatcher::with_default(&self.dispatch, program)
    }

    pub fn finish(self) -> Run {
        let path = self.recorder.path().to_owned();
        self.recorder.finish().unwrap();
        let run = Run::open(&path);
        drop(self.folder);
        run
    }
}

pub fn subscribe(builder: Builder) -> (Recorder, Dispatch) {
    let (layer, recorder) = builder.build().unwrap();
    (recorder, Dispatch::new(tracing_subscriber::registry().with(layer)))
}

/// Records `program` with the default settings.
pub fn record(program: impl FnOnce()) -> Run {
    let recording = Recording::start(|builder| builder);
    recording.run(program);
    recording.finish()
}

/// Makes `work` use the caller's subscriber, on whichever thread it runs.
pub fn here<T>(work: impl FnOnce() -> T) -> impl FnOnce() -> T {
    let dispatch = tracing::dispatcher::get_default(Clone::clone);
    move || tracing::dispatcher::with_default(&dispatch, work)
}

/// Runs `work` on a new thread, in a way that the recorder does not see.
pub fn elsewhere<T: Send>(work: impl FnOnce() -> T + Send) -> T {
    std::thread::scope(|scope| scope.spawn(here(work)).join().unwrap())
}

/// A runtime whose threads use the caller's subscriber.
#[cfg(feature = "tokio")]
pub fn runtime(workers: usize) -> tokio::runtime::Runtime {
    let dispatch = tracing::dispatcher::get_default(Clone::clone);
    tokio::runtime::Builder::new_multi_thread()
        .worker_threads(workers)
        .enable_all()
        .on_thread_start(move || std::mem::forget(tracing::dispatcher::set_default(&dispatch)))
        .build()
        .unwrap()
}

/// A log, and all of its events.
pub struct Run {
    pub log: Log,
    pub events: Vec<Event>,
}

impl Run {
    pub fn open(path: &Path) -> Self {
        let log = Log::open(path).unwrap();
        let events: Vec<_> = log.events().collect::<Result<_, _>>().unwrap();
        let (stream, mut expected) = (Stream::open(path, |_| {}).unwrap(), events.iter());
        let compare = |event| {
            let order =
                |event: &Event| (event.id(), event.causes().to_vec(), event.dropped_before());
            assert_eq!(Some(order(&event)), expected.next().map(order), "a stream differs");
            Ok::<_, Error>(())
        };
        stream.for_each(compare).unwrap();
        assert_eq!((expected.len(), stream.dropped()), (0, log.dropped()));
        Self { events, log }
    }

    /// The only event with this message, or opening of a span with this name.
    #[track_caller]
    pub fn event(&self, name: &str) -> &Event {
        let named = |event: &&Event| {
            event.name() == Some(name) && matches!(event.kind(), Some(Kind::Event | Kind::Open))
        };
        match self.events.iter().filter(named).collect::<Vec<_>>()[..] {
            [event] => event,
            ref found => panic!("{} events are named {name}", found.len()),
        }
    }

    #[track_caller]
    pub fn id(&self, name: &str) -> EventId {
        self.event(name).id()
    }

    pub fn of_kind(&self, kind: Kind) -> Vec<&Event> {
        self.events.iter().filter(|event| event.kind() == Some(kind)).collect()
    }

    /// Each event as it displays.
    pub fn lines(&self) -> Vec<String> {
        self.events.iter().map(ToString::to_string).collect()
    }

    pub fn order(&self, cause: EventId, effect: EventId) -> Answer {
        self.log.answer(Fact::cause_star(cause, effect)).unwrap()
    }

    /// Checks claims such as `a < b` (b depends on a) and `a | b` (neither depends on the other).
    #[track_caller]
    pub fn assert(&self, claims: &[&str]) {
        for claim in claims {
            let (a, b) = claim.split_once(" < ").or_else(|| claim.split_once(" | ")).unwrap();
            let (a, b) = (self.id(a), self.id(b));
            let expected = (claim.contains(" < ").into(), Answer::No);
            assert_eq!((self.order(a, b), self.order(b, a)), expected, "{claim}");
        }
    }
}

/// The value of a field that holds an unsigned number.
pub fn number(event: &Event, field: &str) -> Option<u64> {
    event.field(field)?.to_string().parse().ok()
}

const CHILD_LOG: &str = "TEST_CHILD_LOG";

/// The calling test, to be run again as a process of its own, which may have a global subscriber.
pub struct Child {
    pub command: Command,
    pub path: PathBuf,
    _folder: TempDir,
}

impl Child {
    /// In the child, runs `program` on the log's path and exits. In the parent, prepares the child.
    pub fn of(program: impl FnOnce(&Path)) -> Self {
        if let Some(path) = std::env::var_os(CHILD_LOG) {
            program(path.as_ref());
            std::process::exit(0);
        }
        let folder = tempfile::tempdir().unwrap();
        let path = folder.path().join("child.rwd");
        let mut command = Command::new(std::env::current_exe().unwrap());
        // The test harness names each test's thread after the test.
        command.args([std::thread::current().name().unwrap(), "--exact", "--nocapture", "--quiet"]);
        command.env(CHILD_LOG, &path).env_remove("RUST_LOG").env("RUST_BACKTRACE", "0");
        Self { command, path, _folder: folder }
    }

    pub fn output(&mut self) -> Output {
        self.command.output().unwrap()
    }

    /// Runs it to a good end. Gives its log, and what it wrote on stderr.
    pub fn run(&mut self) -> (Run, String) {
        let output = self.output();
        let stderr = String::from_utf8_lossy(&output.stderr).into_owned();
        assert!(output.status.success(), "{}\n{stderr}", output.status);
        (Run::open(&self.path), stderr)
    }
}

/// Records `program` in a child process, under a global subscriber.
pub fn record_globally(program: impl FnOnce()) -> Run {
    let (run, _) = Child::of(|path| {
        let (layer, recorder) = tracing_rewind::builder(path).build().unwrap();
        tracing_subscriber::registry().with(layer).init();
        program();
        recorder.finish().unwrap();
    })
    .run();
    run
}
