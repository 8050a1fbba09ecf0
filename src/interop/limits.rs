//! The limits of importing and exporting. `docs/import.md` and `docs/export.md` state them.

use crate::error::{Error, ErrorKind};

/// Bytes that a compressed file may expand to whatever its size.
pub const FREE_EXPANSION: u64 = 8 << 20;
/// How many times its size a compressed file may expand to beyond that.
pub const EXPANSION: u64 = 250;
/// Bytes of one line of a ShiViz log, and of one span, resource or key in JSON.
pub const ITEM_BYTES: usize = 16 << 20;
/// Objects, lists and commas in one span or resource. Each takes far more memory than its bytes.
pub const ITEM_PARTS: usize = 1_000_000;
/// Bytes of a ShiViz log, which a regex has to see whole.
pub const SHIVIZ_BYTES: usize = 1 << 30;
/// The greatest entry of a vector clock.
pub const TICK: u32 = 100_000_000;
/// Ticks that the hosts of a ShiViz log skip between their events.
pub const SKIPPED_TICKS: u64 = 10_000_000;
/// Spans, span events and references in one import.
pub const SPAN_PARTS: usize = 100_000_000;
/// Bytes of one protobuf message, or of one frame of a collector's file.
pub const MESSAGE_BYTES: usize = 1 << 30;
/// Edges for each step of a span, on average, that `--siblings ordered` may add.
pub const STEP_EDGES: usize = 256;
/// Direct causes of one event. They share a frame, which a reader must be able to hold.
pub const CAUSES: usize = 1_250_000;
/// Clock entries that an export to ShiViz keeps in memory.
pub const CLOCK_ENTRIES: usize = 20_000_000;

pub fn past(message: impl Into<String>, hint: &str) -> Error {
    Error::new(ErrorKind::Limit, message).with_hint(hint)
}
