//! The format's limits. Writers stay inside them, and readers refuse what does not.

/// Bytes of one field's value. A longer value is cut and marked.
pub const VALUE_BYTES: usize = 1 << 20;
/// Bytes of one event's values. Values past it are cut and marked.
pub const EVENT_BYTES: usize = 4 << 20;
/// Fields of one event.
pub const FIELDS: usize = u16::MAX as usize;
/// Events in a chunk that has an outline.
pub const CHUNK_EVENTS: usize = 1 << 17;
/// Bytes of packed values and other content at which a writer ends a chunk.
pub const CHUNK_BYTES: usize = 8 << 20;
/// Bytes of a frame's payload, and of one section once it is decompressed.
pub const FRAME_BYTES: usize = 64 << 20;
/// Bytes of memory that decoding one section may take.
pub const DECODED_BYTES: usize = 128 << 20;
