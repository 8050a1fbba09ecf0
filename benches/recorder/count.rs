//! Reads each recorder's file back, to check that every record arrived.

use std::{fs, path::Path};

use tracing_rewind::{Kind, Log, Tier};

use crate::sinks::Sink;

pub fn records(sink: Sink, path: &Path) -> u64 {
    let bytes = || fs::read(path).unwrap();
    match sink {
        Sink::Floor => 0,
        Sink::Rewind | Sink::RewindLayer => in_log(path),
        Sink::Perfetto => in_trace(&bytes()),
        Sink::PerfettoZstd => in_trace(&zstd::decode_all(&bytes()[..]).unwrap()),
        Sink::Json => bytes().iter().filter(|&&byte| byte == b'\n').count() as u64,
    }
}

/// The size of the file: for JSON, after `zstd -3`. A log must be whole, and have faded if it is
/// under a `cap`.
pub fn bytes(sink: Sink, path: &Path, cap: Option<u64>) -> u64 {
    match sink {
        Sink::Floor => 0,
        Sink::Rewind | Sink::RewindLayer => {
            let log = Log::open(path).unwrap();
            assert!(log.is_complete() && log.damage().is_empty() && log.dropped() == 0);
            assert!(
                cap.map_or(log.is_exact(), |cap| log.bytes() <= cap && log.tier() > Tier::Full)
            );
            log.bytes()
        }
        Sink::Perfetto | Sink::PerfettoZstd => fs::metadata(path).unwrap().len(),
        Sink::Json => zstd::encode_all(&fs::read(path).unwrap()[..], 3).unwrap().len() as u64,
    }
}

fn in_log(path: &Path) -> u64 {
    let log = Log::open(path).unwrap();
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
