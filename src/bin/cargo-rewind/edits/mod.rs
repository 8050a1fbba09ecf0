//! Where the hooks go in each crate that is edited.
//!
//! An edit changes a type wherever that can be done, so that a version with a new way in fails to
//! compile, and is built unhooked, rather than leaving that way unseen.

pub mod crossbeam;
pub mod futures_channel;
pub mod futures_util;
pub mod parking_lot;
pub mod tokio;
pub mod tracing;

use crate::editor::Selection;

/// Marks the wake in `call` as explained, so that it leaves no doubt in the log.
fn explain(place: &Selection<'_>, call: &str) {
    place.replace(call, "({ let _quiet = rewind_hooks::Quiet::start(); $0 })");
}

/// Adds `source` to the crate whose `root` this is, as `crate::rewind`.
fn add_glue(root: &Selection<'_>, condition: &str, source: &str) {
    root.append(&format!("#[cfg({condition})] #[allow(unsafe_code)] mod rewind {{\n{source}}}"));
}
