//! The first bytes of a file. Their layout is the same in every format version.

use serde::{Deserialize, Serialize};

use crate::{
    error::{Error, ErrorKind, Result},
    event::{Discipline, RunId, Tier},
};

pub const FORMAT_VERSION: u8 = 1;
pub const MAGIC: [u8; 4] = *b"\x89RWD";

/// The segments of a run that one file holds, from 0. A log of one file is segment 0.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Segments {
    pub first: u32,
    pub last: u32,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Header {
    pub run: RunId,
    pub discipline: Discipline,
    pub tier: Tier,
    pub segments: Segments,
}

#[derive(Serialize, Deserialize)]
struct Stored {
    magic: [u8; 4],
    version: u8,
    /// The discipline in the low four bits, the tier in the high four.
    choices: u8,
    run: u64,
    segments: [u32; 2],
}

impl Header {
    /// With the checksum.
    pub const BYTES: usize = 26;

    /// The header of a log of one file.
    pub fn new(run: RunId, discipline: Discipline, tier: Tier) -> Self {
        Self { run, discipline, tier, segments: Segments::default() }
    }

    /// What each frame of this run starts with, so that a reader can find the next frame after
    /// damage, and never takes another run's frame for one.
    pub(super) fn marker(&self) -> [u8; 4] {
        (self.run.0 as u32).to_le_bytes()
    }

    pub fn encode(&self) -> Vec<u8> {
        let stored = Stored {
            magic: MAGIC,
            version: FORMAT_VERSION,
            choices: self.discipline as u8 | (self.tier as u8) << 4,
            run: self.run.0,
            segments: [self.segments.first, self.segments.last],
        };
        // Writing plain data to a vector cannot fail.
        let mut bytes =
            bincode::serde::encode_to_vec(stored, bincode::config::legacy()).unwrap_or_default();
        bytes.extend(crc32fast::hash(&bytes).to_le_bytes());
        bytes
    }

    /// `None` if the bytes are not an intact header.
    pub(super) fn decode(bytes: &[u8]) -> Result<Option<Self>> {
        let intact = bytes.get(..Self::BYTES).and_then(<[u8]>::split_last_chunk);
        let stored = intact
            .filter(|(content, sum)| crc32fast::hash(content).to_le_bytes() == **sum)
            .and_then(|(content, _)| {
                bincode::serde::decode_from_slice(content, bincode::config::legacy()).ok()
            });
        let Some((Stored { magic: MAGIC, version, choices, run, segments: [first, last] }, _)) =
            stored
        else {
            return Ok(None);
        };
        let discipline = Discipline::ALL.get(usize::from(choices & 15));
        match (version, discipline, Tier::ALL.get(usize::from(choices >> 4))) {
            (FORMAT_VERSION, Some(&discipline), Some(&tier)) => {
                Ok(Some(Self { run: RunId(run), discipline, tier, segments: Segments { first, last } }))
            }
            (..=FORMAT_VERSION, ..) => Ok(None),
            _ => Err(Error::new(
                ErrorKind::NewerFormat,
                format!("the log has format version {version}, and this release reads up to {FORMAT_VERSION}"),
            )
            .with_hint("install a newer release of tracing-rewind")),
        }
    }
}
