use std::ops::Range;

use super::unknowns;
use crate::{
    error::ErrorKind,
    replay::Log,
    store::{Damage, Flaw, Header, LogFile, RawFile},
    testing::Sample,
};

const PER_FRAME: usize = 6;

/// A small run, its log, and where the frames are. The last frame only ends the log.
fn small(seed: u64) -> (Sample, Vec<u8>, Vec<Range<usize>>) {
    let sample = Sample::new(seed, 2 + seed as usize % 5, 4 * PER_FRAME);
    let bytes = sample.encode(PER_FRAME);
    let (file, _) = LogFile::scan(RawFile::memory("log".as_ref(), bytes.clone())).unwrap();
    let frames = file.frames.iter().map(|f| f.bytes.start as usize..f.bytes.end as usize);
    (sample, bytes, frames.collect())
}

fn flaws(log: &Log) -> Vec<Flaw> {
    log.damage().iter().map(Damage::flaw).collect()
}

fn arrange(
    bytes: &[u8],
    frames: &[Range<usize>],
    order: impl IntoIterator<Item = usize>,
) -> Vec<u8> {
    let frames = order.into_iter().flat_map(|frame| &bytes[frames[frame].clone()]);
    bytes[..Header::BYTES].iter().chain(frames).copied().collect()
}

#[test]
fn a_log_cut_at_any_byte_keeps_its_whole_frames() {
    let (sample, bytes, frames) = small(1);
    for length in 0..bytes.len() {
        let opened = Log::from_bytes(bytes[..length].to_vec());
        if length < Header::BYTES {
            assert!(opened.is_err());
            continue;
        }
        let (log, whole) = (opened.unwrap(), frames.iter().filter(|f| f.end <= length).count());
        assert_eq!(flaws(&log), [Flaw::CutShort], "cut at {length}");
        let events: Vec<_> = log.events().map(Result::unwrap).collect();
        assert_eq!(events, sample.events[..whole * PER_FRAME]);
        if length == frames[whole].start {
            assert!(unknowns(&bytes[..length], &sample) > 0);
        }
    }
}

#[test]
fn any_flipped_bit_is_found_and_costs_only_its_frame() {
    let (sample, bytes, frames) = small(2);
    for bit in 0..bytes.len() * 8 {
        let mut flipped = bytes.clone();
        flipped[bit / 8] ^= 1 << (bit % 8);
        let log = Log::from_bytes(flipped).unwrap();
        let hit = frames.iter().position(|frame| frame.contains(&(bit / 8)));
        let [damage] = log.damage() else { panic!("bit {bit}: {:?}", log.damage()) };
        assert_eq!(damage.flaw(), Flaw::Corrupt, "bit {bit}");
        assert!(damage.bytes().contains(&(bit as u64 / 8)));
        let lost = match hit {
            None => Some(0),
            Some(4) => None,
            Some(_) => Some(PER_FRAME as u64),
        };
        assert_eq!(damage.lost_events(), lost, "bit {bit}");
        assert_eq!(log.len(), sample.events.len() as u64 - lost.unwrap_or(0));
        for event in log.events().map(Result::unwrap).take(if bit % 61 == 0 { 99 } else { 0 }) {
            let recorded = sample.events.iter().find(|recorded| recorded.id == event.id).unwrap();
            assert_eq!((&event.values, &event.site), (&recorded.values, &recorded.site));
        }
    }
}

#[test]
fn answers_stay_sound_whichever_frames_are_lost() {
    for seed in 0..12 {
        let (sample, bytes, frames) = small(seed);
        for kept in 0..(1 << frames.len()) - 1 {
            let left = arrange(&bytes, &frames, (0..frames.len()).filter(|at| kept >> at & 1 == 1));
            assert!(unknowns(&left, &sample) > 0, "seed {seed}, frames {kept:b}");
        }
    }
}

#[test]
fn plans_after_a_lost_frame_are_still_exact() {
    let (sample, bytes, frames) = small(3);
    let log = Log::from_bytes(arrange(&bytes, &frames, [0, 2, 3, 4])).unwrap();
    assert_eq!(flaws(&log), [Flaw::MissingFrames]);
    assert!(sample.ids().skip(2 * PER_FRAME).all(|id| log.plan(id).unwrap().is_exact()));
}

#[test]
fn swapped_and_repeated_frames_are_reported_and_lose_nothing() {
    let (sample, bytes, frames) = small(4);
    let cases = [(&[0, 2, 1, 3, 4][..], Flaw::Misplaced), (&[0, 1, 1, 2, 3, 4], Flaw::Repeated)];
    for (order, flaw) in cases {
        let shuffled = arrange(&bytes, &frames, order.iter().copied());
        assert_eq!(unknowns(&shuffled, &sample), 0);
        let log = Log::from_bytes(shuffled).unwrap();
        assert_eq!(flaws(&log), [flaw]);
        assert_eq!(log.events().map(Result::unwrap).collect::<Vec<_>>(), sample.events);
    }
}

#[test]
fn a_frame_that_claims_gigabytes_is_passed_over() {
    let (_, mut bytes, frames) = small(5);
    let head = &mut bytes[frames[1].clone()];
    head[12] ^= 0xF0;
    head[13] ^= 0xF0;
    let log = Log::from_bytes(bytes).unwrap();
    assert!(matches!(flaws(&log)[..], [Flaw::Oversized(0xF000_0000..)]));
    assert_eq!(log.len(), 3 * PER_FRAME as u64);
}

#[test]
fn a_newer_version_is_refused_by_name() {
    let (_, mut bytes, _) = small(6);
    bytes[4] = 7;
    let sum = crc32fast::hash(&bytes[..22]);
    bytes[22..26].copy_from_slice(&sum.to_le_bytes());
    let error = Log::from_bytes(bytes).unwrap_err();
    assert_eq!(error.kind(), ErrorKind::NewerFormat);
    assert!(error.to_string().contains("format version 7"), "{error}");
}
