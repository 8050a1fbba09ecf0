//! The recorders that are compared, each with its default settings.

use std::{
    fmt::{self, Write as _},
    fs::File,
    hint::black_box,
    io,
    path::Path,
    time::Instant,
};

use tracing::{
    Event, Subscriber,
    field::{Field, Visit},
    span::{Attributes, Id},
};
use tracing_rewind::Builder;
use tracing_subscriber::{
    Layer, Registry, fmt::format::FmtSpan, layer::Context, prelude::*, registry,
};

use crate::{calls::Timed, perfetto};

#[derive(Clone, Copy, PartialEq, Eq, serde::Serialize, serde::Deserialize)]
pub enum Sink {
    Floor,
    /// Installed by `init`.
    Rewind,
    /// As a layer on the registry.
    RewindLayer,
    Perfetto,
    PerfettoZstd,
    Json,
}

impl Sink {
    /// In the order of their discriminants.
    pub const ALL: [Self; 6] = [
        Self::Floor,
        Self::Rewind,
        Self::RewindLayer,
        Self::Perfetto,
        Self::PerfettoZstd,
        Self::Json,
    ];

    pub fn name(self) -> &'static str {
        match self {
            Self::Floor => "floor",
            Self::Rewind => "rewind",
            Self::RewindLayer => "rewind-layer",
            Self::Perfetto => "perfetto",
            Self::PerfettoZstd => "perfetto-zstd",
            Self::Json => "json",
        }
    }

    /// Installs the global subscriber. Gives what gets every record into the file. The
    /// subscriber of `init` cannot be [`Timed`].
    pub fn install(self, path: &Path, max_bytes: Option<u64>, is_timed: bool) -> Box<dyn FnOnce()> {
        let builder =
            || max_bytes.into_iter().fold(tracing_rewind::builder(path), Builder::max_bytes);
        match self {
            Self::Floor => {
                install(Floor, is_timed);
                Box::new(|| ())
            }
            Self::Rewind => {
                let recorder = builder().init().unwrap();
                Box::new(|| recorder.finish().unwrap())
            }
            Self::RewindLayer => {
                let (layer, recorder) = builder().build().unwrap();
                install(layer, is_timed);
                Box::new(|| recorder.finish().unwrap())
            }
            Self::Perfetto => install_peer(perfetto::plain(path), is_timed),
            Self::PerfettoZstd => install_peer(perfetto::zipped(path), is_timed),
            Self::Json => {
                let lossless =
                    tracing_appender::non_blocking::NonBlockingBuilder::default().lossy(false);
                let (writer, guard) =
                    lossless.finish(io::BufWriter::new(File::create(path).unwrap()));
                let json = tracing_subscriber::fmt::layer().json().with_span_events(FmtSpan::NEW);
                install(json.with_writer(writer), is_timed);
                Box::new(|| drop(guard))
            }
        }
    }
}

fn install(layer: impl Layer<Registry> + Send + Sync, is_timed: bool) {
    let subscriber = registry().with(layer);
    if is_timed { Timed(subscriber).init() } else { subscriber.init() }
}

fn install_peer((layer, finish): perfetto::Peer, is_timed: bool) -> Box<dyn FnOnce()> {
    install(layer, is_timed);
    finish
}

/// The least that any recorder does: it visits the fields and reads the clock.
struct Floor;

impl<S: Subscriber> Layer<S> for Floor {
    fn on_new_span(&self, attributes: &Attributes<'_>, _: &Id, _: Context<'_, S>) {
        attributes.record(&mut Self);
        black_box(Instant::now());
    }

    fn on_event(&self, event: &Event<'_>, _: Context<'_, S>) {
        event.record(&mut Self);
        black_box(Instant::now());
    }
}

impl Visit for Floor {
    fn record_bool(&mut self, _: &Field, value: bool) {
        black_box(value);
    }

    fn record_i64(&mut self, _: &Field, value: i64) {
        black_box(value);
    }

    fn record_u64(&mut self, _: &Field, value: u64) {
        black_box(value);
    }

    fn record_f64(&mut self, _: &Field, value: f64) {
        black_box(value);
    }

    fn record_str(&mut self, _: &Field, value: &str) {
        black_box(value);
    }

    fn record_debug(&mut self, _: &Field, value: &dyn fmt::Debug) {
        write!(self, "{value:?}").unwrap();
    }
}

impl fmt::Write for Floor {
    fn write_str(&mut self, text: &str) -> fmt::Result {
        black_box(text);
        Ok(())
    }
}
