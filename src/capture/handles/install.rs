//! Installs a recorder as the whole process's.

use std::sync::Arc;

use tracing::{Dispatch, dispatcher, subscriber::NoSubscriber};

use super::recorder::Recorder;
use crate::{
    capture::{
        inlets::{layer::Layer, log_bridge, rust_log::RustLog},
        os::{lock::Mutex, process},
        record::shared::Shared,
    },
    error::{Error, ErrorKind, Result},
};

/// Held throughout, so that of several calls at once only the one that wins makes a log. It keeps
/// the recorder of that one.
static INSTALLED: Mutex<Option<Arc<Shared>>> = Mutex::new(None);

pub fn install(build: impl FnOnce() -> Result<(Layer, Recorder)>) -> Result<Recorder> {
    let mut installed = INSTALLED.lock();
    // A forked child cannot replace the subscriber, so the parent's goes on with a new recorder.
    if let Some(parent) = installed.as_mut().filter(|shared| shared.is_forked()) {
        let (layer, recorder) = build()?;
        parent.set_successor(layer.shared().clone());
        *parent = layer.shared().clone();
        return Ok(recorder);
    }
    // Checked first as well, so that the usual mistake leaves the previous log in its place.
    if has_global_subscriber() {
        return Err(taken());
    }
    let ((layer, mut recorder), filter) = (build()?, RustLog::from_env());
    let shared = layer.shared().clone();
    dispatcher::set_global_default(filter.subscriber(layer)).map_err(|_| taken())?;
    *installed = Some(shared);
    log_bridge::install();
    recorder.warning_if_empty = filter.check();
    Ok(recorder)
}

fn taken() -> Error {
    Error::new(ErrorKind::Recorder, "a global tracing subscriber is already installed")
        .with_hint("add the layer from `tracing_rewind::builder(path).build()` to that subscriber")
}

/// A new thread has no scoped subscriber, so it sees the global one.
fn has_global_subscriber() -> bool {
    let look = || dispatcher::get_default(|dispatch: &Dispatch| !dispatch.is::<NoSubscriber>());
    process::spawn("tracing-rewind", look).is_ok_and(|thread| thread.join().unwrap_or(false))
}
