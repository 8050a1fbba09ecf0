//! Reads each recorder's file back, to check that every record arrived.

use std::{fs, path::Path};

use tracing_rewind::{Kind, Log};

use crate::sinks::Sink;

/// The records in the file, and its size: for JSON, after `zstd -3`. `None` for the floor, which
/// has no file, and for a folder, which keeps only part.
pub fn records_and_bytes(sink: Sink, path: &Path) -> Option<(u64, usize)> {
    let bytes = fs::read(path).ok()?;
    Some(match sink {
        Sink::Floor => return None,
        Sink::Rewind | Sink::RewindLayer => (in_log(path), bytes.len()),
        Sink::Perfetto => (in_trace(&bytes), bytes.len()),
        Sink::PerfettoZstd => (in_trace(&zstd::decode_all(&bytes[..]).unwrap()), bytes.len()),
        Sink::Json => {
            let lines = bytes.iter().filter(|&&byte| byte == b'\n').count();
            (lines as u64, zstd::encode_all(&bytes[..], 3).unwrap().len())
        }
    })
}

fn in_log(path: &Path) -> u64 {
    let log = Log::open(path).unwrap();
    assert!(log.is_complete() && log.is_exact());
    let kinds = log.events().map(|event| event.unwrap().kind());
    kinds.filter(|kind| matches!(kind, Some(Kind::Open | Kind::Event))).count() as u64
}

/// Counts the track events that begin a slice or are instants.
fn in_trace(trace: &[u8]) -> u64 {
    const PACKET: u64 = 1;
    const TRACK_EVENT: u64 = 11;
    const TYPE: u64 = 9;
    let events = field(trace, PACKET).flat_map(|packet| field(packet, TRACK_EVENT));
    events.flat_map(|event| field(event, TYPE)).filter(|kind| matches!(kind, [1 | 3])).count()
        as u64
}

/// The bytes of each value of one field of a protobuf message.
fn field(mut message: &[u8], number: u64) -> impl Iterator<Item = &[u8]> {
    let fields = std::iter::from_fn(move || {
        let key = varint(&mut message)?;
        let length = match key & 7 {
            0 => message.iter().position(|&byte| byte < 0x80)? + 1,
            1 => 8,
            2 => varint(&mut message)? as usize,
            _ => 4,
        };
        Some((key >> 3, message.split_off(..length)?))
    });
    fields.filter(move |field| field.0 == number).map(|field| field.1)
}

fn varint(bytes: &mut &[u8]) -> Option<u64> {
    let digits = bytes.split_off(..=bytes.iter().position(|&byte| byte < 0x80)?)?;
    Some(digits.iter().rfold(0, |value, byte| value << 7 | u64::from(byte & 0x7F)))
}
