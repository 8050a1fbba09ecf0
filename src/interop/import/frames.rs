//! The binary files of a collector's `file` exporter: each message follows its length, as four
//! bytes with the highest first. A message is protobuf or JSON, and may be compressed on its own.

use std::io::Read;

use super::{
    decode::{self, Decompressor, unreadable},
    intake::Intake,
    json, protobuf,
};
use crate::{
    error::{ErrorKind, Result},
    interop::limits,
};

/// Whether `head` starts such a file.
pub fn is_framed(head: &[u8]) -> bool {
    let Some((length, first)) = head.split_first_chunk() else { return false };
    let length = u32::from_be_bytes(*length) as usize;
    let first = &first[..length.min(first.len())];
    // The length's highest byte is below a tab, which no text starts with.
    head[0] < b'\t' && (decode::is_zstd(first) || is_json(first) || protobuf::is_otlp(first))
}

fn is_json(message: &[u8]) -> bool {
    message.starts_with(b"{\"")
}

pub fn read(
    mut input: impl Read,
    decompressor: &Decompressor,
    intake: &mut Intake<'_>,
) -> Result<()> {
    intake.notes.count_messages();
    for number in 1.. {
        let prefix = up_to(&mut input, 4)?;
        let length = prefix[..].try_into().map(|bytes| u32::from_be_bytes(bytes) as usize);
        let length = match length {
            Err(_) if prefix.is_empty() => break,
            Ok(length) if length <= limits::MESSAGE_BYTES => length,
            _ => {
                intake.lose(number, "skipped the rest of the file, since no message starts there");
                break;
            }
        };
        let frame = up_to(&mut input, length)?;
        if frame.len() < length {
            intake.lose(number, "the file ends before the message does");
        }
        match read_message(decompressor.decompress(&frame[..])?, number, intake) {
            Err(error) if error.kind() == ErrorKind::Syntax => {
                intake.lose_with(number, "skipped a message that cannot be read", error);
            }
            outcome => outcome?,
        }
    }
    Ok(())
}

/// Reads all of `input` as the message with this number.
pub fn read_message(input: impl Read, number: u64, intake: &mut Intake<'_>) -> Result<()> {
    intake.notes.count_messages();
    let message = up_to(input, limits::MESSAGE_BYTES + 1)?;
    if message.len() > limits::MESSAGE_BYTES {
        let message = format!("message {number} is over {} GiB", limits::MESSAGE_BYTES >> 30);
        return Err(limits::past(message, "export it in smaller batches"));
    }
    match is_json(&message) {
        true => json::read(&message[..], number, intake),
        false => protobuf::read(&message, number, intake),
    }
}

fn up_to(input: impl Read, count: usize) -> Result<Vec<u8>> {
    let mut bytes = Vec::new();
    input.take(count as u64).read_to_end(&mut bytes).map_err(unreadable)?;
    Ok(bytes)
}
