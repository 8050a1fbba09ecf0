//! The file format: encode, decode, recover. `docs/internals/format.md` specifies every byte.
//!
//! A file is a header and a series of frames. A frame holds a chunk of events, and every cause of an
//! event is in the same chunk or an earlier one. Readers rely on that: a prefix of the frames
//! misses no order among its events.

mod bytes;
mod chunk;
mod column;
mod copy;
mod damage;
mod detail;
mod encoder;
mod frame;
#[cfg(test)]
pub(crate) mod fuzz;
mod header;
mod keys;
mod layout;
pub(crate) mod limits;
mod messages;
mod open_chunk;
mod outline;
pub(crate) mod packed;
mod partial;
mod raw_file;
mod rows;
mod scan;
mod section;
mod segments;
mod shape;
mod structure;
mod values;
mod vias;
mod writer;

pub(crate) use chunk::Chunk;
pub(crate) use copy::copy_frames;
pub use damage::{Damage, Flaw};
pub(crate) use encoder::{Encoder, Identity};
pub(crate) use frame::Ending;
pub(crate) use header::{FORMAT_VERSION, Header, Segments};
pub(crate) use keys::{Key, KeyOp, KeyStep, KeyTable};
pub(crate) use layout::Layout;
pub(crate) use messages::Messages;
pub(crate) use outline::{NO_SPAN, Opening, Spans};
pub(crate) use partial::{PartialChunk, Shapes};
pub(crate) use raw_file::RawFile;
pub use scan::is_log;
pub(crate) use scan::{LogFile, Reading, StoredFrame, read_header};
pub(crate) use section::Effort;
pub(crate) use segments::{is_later_segment, is_segment, open_files, segment_name, segment_paths};
pub(crate) use shape::{Numbering, Shape, ShapeRef};
pub(crate) use structure::{Origin, Portion, RemoteReceive, Structure, barriers};
pub(crate) use values::ValueTest;
pub(crate) use vias::{ViaId, Vias};
pub(crate) use writer::Writer;
