//! Frames: the numbered, checksummed envelopes that follow the header.

use super::limits;

/// Marker, tag, number, length and a check of those.
pub const HEAD_BYTES: usize = 14;
const CHECKSUM_BYTES: usize = 4;

/// The content of a frame that holds a chunk. A reader skips any other.
pub const CHUNK: u8 = 1;
/// The content of a frame that only ends the file.
pub const NOTHING: u8 = 0;

/// What follows a frame. It is in the top two bits of the frame's tag.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Ending {
    /// More frames, unless the writer died.
    Open = 0,
    /// The next segment.
    Segment = 1,
    /// Nothing: the log is complete.
    Run = 2,
}

#[derive(Clone, Copy, Debug)]
pub struct Head {
    pub content: u8,
    pub ending: Ending,
    /// It wraps.
    pub number: u32,
    /// Of the payload.
    pub length: u32,
}

/// Why there is no frame at some place.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Fault {
    /// The bytes are the start of a frame, and then the file ends.
    Unfinished,
    TooLong(u32),
    Corrupt,
}

/// Catches any change to one byte, so a damaged length is not taken for a file cut short.
fn check(bytes: &[u8]) -> u8 {
    bytes.iter().fold(0xA5, |check, byte| check ^ byte)
}

impl Head {
    /// The bytes of the whole frame.
    pub fn frame_bytes(&self) -> usize {
        HEAD_BYTES + self.length as usize + CHECKSUM_BYTES
    }

    /// The frame's number without wrapping: the one that is nearest to `known`.
    pub fn number_near(&self, known: u64) -> u64 {
        let step = self.number.wrapping_sub(known as u32).cast_signed();
        known.checked_add_signed(step.into()).unwrap_or(self.number.into())
    }

    /// Appends a whole frame, whose payload `fill` writes.
    pub fn put(self, out: &mut Vec<u8>, marker: [u8; 4], fill: impl FnOnce(&mut Vec<u8>)) {
        let start = out.len();
        out.extend(marker);
        out.push(self.content | (self.ending as u8) << 6);
        out.extend(self.number.to_le_bytes());
        out.extend([0; 5]);
        fill(out);
        let frame = &mut out[start..];
        let length = (frame.len() - HEAD_BYTES) as u32;
        frame[9..13].copy_from_slice(&length.to_le_bytes());
        frame[13] = check(&frame[..13]);
        let sum = crc32fast::hash(frame);
        out.extend(sum.to_le_bytes());
    }

    /// `bytes` are the next `HEAD_BYTES` of the file, or all that it has left.
    pub fn parse(bytes: &[u8], marker: [u8; 4]) -> Result<Self, Fault> {
        if bytes.iter().zip(marker).any(|(&byte, expected)| byte != expected) {
            return Err(Fault::Corrupt);
        }
        let head: &[u8; HEAD_BYTES] = bytes.first_chunk().ok_or(Fault::Unfinished)?;
        let word = |at: usize| u32::from_le_bytes(std::array::from_fn(|i| head[at + i]));
        let ending = [Ending::Open, Ending::Segment, Ending::Run].get(usize::from(head[4] >> 6));
        let (Some(&ending), true) = (ending, check(&head[..13]) == head[13]) else {
            return Err(Fault::Corrupt);
        };
        match word(9) {
            length if length as usize > limits::FRAME_BYTES => Err(Fault::TooLong(length)),
            length => Ok(Self { content: head[4] & 63, ending, number: word(5), length }),
        }
    }
}

/// The payload of a whole frame, if its checksum holds.
pub fn payload(frame: &[u8]) -> Option<&[u8]> {
    let (content, sum) = frame.split_last_chunk()?;
    content.get(HEAD_BYTES..).filter(|_| crc32fast::hash(content).to_le_bytes() == *sum)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::{
        event::{Discipline, RunId, Tier},
        store::{Flaw, Header, LogFile, RawFile},
    };

    #[test]
    fn frames_stay_in_order_when_their_numbers_wrap() {
        let header = Header::new(RunId(7), Discipline::Causal, Tier::Full);
        let mut bytes = header.encode();
        for number in [0, 1 << 30, 2 << 30, 3 << 30, u32::MAX, 0, 1] {
            let ending = if number == 1 { Ending::Run } else { Ending::Open };
            let head = Head { content: NOTHING, ending, number, length: 0 };
            head.put(&mut bytes, header.marker(), |payload| payload.push(0));
        }
        let (file, _) = LogFile::scan(RawFile::memory("log".as_ref(), bytes)).unwrap();
        assert_eq!((file.frames.len(), file.ending), (7, Ending::Run));
        assert!(file.frames.is_sorted_by_key(|frame| frame.bytes.start));
        assert!(file.damage.iter().map(|damage| damage.flaw).eq([Flaw::MissingFrames; 4]));
    }
}
