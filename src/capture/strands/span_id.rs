//! The names by which a strand knows spans.

use crate::event::EventId;

/// The subscriber's id of a span, which it may reuse once the span has closed. None is 0.
pub type SpanId = u64;

/// What tells a span from every other of the run: its id and its opening.
pub type Identity = (SpanId, EventId);
