//! Setting a recorder up.

use std::{
    path::{Path, PathBuf},
    sync::Arc,
    time::Duration,
};

use rand::{TryRng, rngs::SysRng};
use tracing::Metadata;

use super::{install::install, recorder::Recorder};
use crate::{
    capture::{
        disk::{Sink, SinkOptions},
        inlets::{layer::Layer, panic},
        queue::outbox::{Queue, WhenFull},
        record::{filter::Filter, local::Local, shared::Shared},
        writer::{self, Precision},
    },
    error::{Error, ErrorKind, Result},
    event::{Discipline, RunId, Tier},
    store::{Header, limits},
};

/// Records to `path` through a new global subscriber, panics included.
///
/// `RUST_LOG` chooses what is recorded; without it, everything is. Records of the `log` crate are
/// taken in too. It fails if there is a global subscriber already: use [`builder`] then. Use that as
/// well if other code needs the subscriber to be a `Registry`, for this one need not be. A forked
/// child may call it again, to record to a log of its own.
///
/// ```no_run
/// let _recorder = tracing_rewind::init("app.rwd")?;
/// # Ok::<(), tracing_rewind::Error>(())
/// ```
pub fn init(path: impl AsRef<Path>) -> Result<Recorder> {
    builder(path).init()
}

/// Starts to set up a recorder that writes to `path`, and its layer.
///
/// ```no_run
/// use tracing_subscriber::prelude::*;
///
/// let (layer, recorder) = tracing_rewind::builder("app.rwd").max_bytes(64 << 20).build()?;
/// tracing_subscriber::registry().with(layer).with(tracing_subscriber::fmt::layer()).init();
/// tracing::info!("recorded and printed");
/// recorder.finish()?;
/// # Ok::<(), tracing_rewind::Error>(())
/// ```
pub fn builder(path: impl AsRef<Path>) -> Builder {
    Builder {
        path: path.as_ref().to_owned(),
        discipline: Discipline::default(),
        sink: SinkOptions::default(),
        writer: writer::Options {
            flush_interval: Duration::from_millis(200),
            precision: Precision::default(),
            live_window: 1 << 16,
        },
        when_full: WhenFull::default(),
        queue_batches: 192,
        redacted: Vec::new(),
        filter: None,
        record_panics: None,
    }
}

/// The settings of a recorder. [`builder`] makes one.
#[derive(Clone, Debug)]
#[must_use = "nothing is recorded until `build` or `init` is called"]
pub struct Builder {
    path: PathBuf,
    discipline: Discipline,
    sink: SinkOptions,
    writer: writer::Options,
    when_full: WhenFull,
    queue_batches: usize,
    redacted: Vec<String>,
    filter: Option<Filter>,
    record_panics: Option<bool>,
}

impl Builder {
    /// The discipline that the log answers under, unless its reader chooses another. Causal by
    /// default.
    pub fn discipline(mut self, discipline: Discipline) -> Self {
        self.discipline = discipline;
        self
    }

    /// Makes the path a folder of segments that never hold more than `bytes` together, which must
    /// be at least 8 KiB. Old segments fade through the tiers before they are deleted.
    pub fn max_bytes(mut self, bytes: u64) -> Self {
        self.sink.max_bytes = Some(bytes);
        self
    }

    /// Caps this run and all earlier runs at the path together, so that restarts cannot fill the
    /// disk. As it starts, the recorder fades the oldest runs and then deletes them, until they
    /// leave room for this run's [`max_bytes`](Self::max_bytes). That is a quarter of `bytes`
    /// unless it is set, and must not be more than `bytes`.
    pub fn max_total_bytes(mut self, bytes: u64) -> Self {
        self.sink.max_total_bytes = Some(bytes);
        self
    }

    /// Within what time an event reaches the file: 200 ms by default, and at least 1 ms.
    pub fn flush_interval(mut self, interval: Duration) -> Self {
        let (least, most) = (Duration::from_millis(1), Duration::from_secs(u32::MAX.into()));
        self.writer.flush_interval = interval.clamp(least, most);
        self
    }

    /// Whether each flush also waits for the disk, so that the log survives a loss of power. Off
    /// by default; a crash of the program alone loses nothing that was flushed.
    pub fn fsync(mut self, fsync: bool) -> Self {
        self.sink.fsync = fsync;
        self
    }

    /// Whether threads wait for a full queue, which is the default, or drop events.
    pub fn when_full(mut self, when_full: WhenFull) -> Self {
        self.when_full = when_full;
        self
    }

    /// How many batches of 32 KiB may wait for the background thread: 192 by default, and from 1
    /// to 65,536. A larger event counts as that many batches.
    pub fn queue_batches(mut self, batches: usize) -> Self {
        self.queue_batches = batches.clamp(1, 1 << 16);
        self
    }

    /// How finely times are stored. Microseconds by default.
    pub fn precision(mut self, precision: Precision) -> Self {
        self.writer.precision = precision;
        self
    }

    /// About how many of the latest events [`Recorder::live`] can answer: 65,536 by default.
    pub fn live_window(mut self, events: usize) -> Self {
        self.writer.live_window = events.max(1);
        self
    }

    /// Records `[redacted]` in place of the values of the fields with these names. The values
    /// never leave their thread.
    pub fn redact(mut self, fields: impl IntoIterator<Item = impl Into<String>>) -> Self {
        self.redacted.extend(fields.into_iter().map(Into::into));
        self
    }

    /// Records only the spans and events for which `keeps` is true, and those with a `rewind_*` key.
    ///
    /// Unlike a filter of `tracing_subscriber`'s, it cuts no edge: the recorder still follows the
    /// spans that it hides. What happens in one belongs to the nearest span around it that is kept.
    ///
    /// ```no_run
    /// let builder = tracing_rewind::builder("app.rwd");
    /// let _recorder = builder.filter(|callsite| *callsite.level() <= tracing::Level::INFO).init()?;
    /// # Ok::<(), tracing_rewind::Error>(())
    /// ```
    pub fn filter(mut self, keeps: impl Fn(&Metadata<'_>) -> bool + Send + Sync + 'static) -> Self {
        self.filter = Some(Filter::new(Box::new(keeps)));
        self
    }

    /// Whether to add a panic hook that records each panic and flushes, before the previous hook
    /// runs. By default [`init`](Self::init) does and [`build`](Self::build) does not.
    pub fn record_panics(mut self, record: bool) -> Self {
        self.record_panics = Some(record);
        self
    }

    /// Creates the log and starts the background thread.
    ///
    /// An earlier log at the path is kept, as `app.1.rwd`, `app.2.rwd` and so on. If another
    /// recorder is writing there, this one takes the next such name; [`Recorder::path`] tells.
    pub fn build(self) -> Result<(Layer, Recorder)> {
        let _suspended = Local::suspend();
        let header = Header::new(new_run()?, self.discipline, Tier::Full);
        let sink = Sink::create(&self.path, header, self.sink)?;
        let path = sink.path().to_owned();
        let value_bytes = sink.frame_bytes().map_or(limits::VALUE_BYTES, |bytes| bytes / 4);
        let (queue, batches) = Queue::new(self.queue_batches, self.when_full);
        let shared =
            Arc::new(Shared::new(header.run, queue, self.redacted, value_bytes, self.filter));
        let (handle, thread) = writer::start(&shared, batches, sink, header, self.writer)?;
        if self.record_panics == Some(true) {
            panic::install(&shared, handle.clone());
        }
        let layer = Layer::new(shared.clone());
        Ok((layer, Recorder::new(shared, handle, thread, path, self.discipline)))
    }

    /// Like [`init`], with these settings.
    pub fn init(mut self) -> Result<Recorder> {
        self.record_panics.get_or_insert(true);
        install(|| self.build())
    }
}

fn new_run() -> Result<RunId> {
    let number = SysRng.try_next_u64().map_err(|error| {
        Error::new(ErrorKind::Recorder, format!("cannot draw a run id: {error}"))
            .with_hint("let the program use the system's source of randomness")
    })?;
    // 0 stands for no run in a token.
    Ok(RunId(number.max(1)))
}
