//! Any barriers at all, against the run that they came from.

use std::path::Path;

use rand::{RngExt, SeedableRng, rngs::Xoshiro256PlusPlus as Rng};

use super::{
    chain::{Chain, hubs_on},
    layout::{Builder, Layout},
    net::Net,
};
use crate::{
    budget::{
        frames,
        lossy::{Scope, fit::Room, gauge::Gauge, piece::Piece},
        split::core_frames,
        tests::{discipline, open, unknowns},
    },
    event::{Discipline, EventId, RunId, Tier},
    replay::Log,
    store::{Ending, Header, LogFile, RawFile, Structure, barriers::Grid, fuzz::rewrite_section},
    testing::Sample,
};

fn header(discipline: Discipline) -> Header {
    Header::new(RunId(3), discipline, Tier::Lossy)
}

fn pieces(log: &Log, frame_items: usize, scope: Scope) -> Vec<Piece> {
    let frames = core_frames(log, &log.closure().graph().core_edges(), frame_items);
    let piece = |frame| Piece::new(header(log.discipline()), frame, 0, scope).unwrap();
    frames.into_iter().map(piece).collect()
}

/// `piece` with barriers of a random kind at random places, and some whole stretches.
fn random_frame(piece: &Piece, rng: &mut Rng) -> Structure {
    let (net, room) = (Net::new(piece), Room::new(piece, 1 << 20).unwrap());
    let coarsest = rng.random_range(1..5);
    let grid = |&len: &u32| {
        let stride = rng.random_range(1..=len.min(coarsest));
        Grid { stride, offset: rng.random_range(0..stride) }
    };
    let grids: Vec<_> = net.lens.iter().map(grid).collect();
    let hub_portion = rng.random_range(0..grids.len());
    let hubs = if rng.random() {
        net.spine()
    } else {
        hubs_on(&net, hub_portion as u32, grids[hub_portion])
    };
    let (chain, share) = (Chain::new(&net, hubs, grids, rng.random_bool(0.8)), rng.random());
    let mut layout = Layout::default();
    layout.barriers.extend((0..chain.len()).filter(|_| rng.random_bool(share)));
    for _ in 0..rng.random_range(0..3) {
        let first = rng.random_range(-1..=i64::from(chain.len()));
        layout.whole.push(first..=(first + rng.random_range(0..6)).min(chain.len().into()));
    }
    let (size, order) = Builder::new(&net, &room, rng.random()).build(&chain, &layout);
    let fitted = room.with_order(piece, order);
    assert_eq!(fitted.size, size);
    fitted.frame
}

#[test]
fn any_barriers_are_sound_read_back_as_written_and_may_be_skipped() {
    for seed in 0..60 {
        let mut rng = Rng::seed_from_u64(seed);
        let sample = Sample::new(seed, [2, 3, 5, 40][seed as usize % 4], 75);
        let mut log = open(&sample.encode(30)).with_discipline(discipline(seed));
        // The second round starts from barriers.
        for _ in 0..1 + seed % 2 {
            let items = if rng.random_bool(0.3) { 30 } else { frames::FRAME_ITEMS };
            let scope = if rng.random() { Scope::Log } else { Scope::Segments };
            let pieces = pieces(&log, items, scope);
            let written: Vec<_> = pieces.iter().map(|it| random_frame(it, &mut rng)).collect();
            let encode =
                |it: &[Structure]| frames::encode(header(discipline(seed)), it, Ending::Run);
            let bytes = encode(&written);
            let read = LogFile::scan(RawFile::memory(Path::new("log"), bytes.clone())).unwrap().1;
            for (mut frame, read) in written.iter().cloned().zip(read) {
                frame.expand(&read.portions).unwrap();
                assert_eq!(frame, read);
            }
            log = open(&bytes);
            unknowns(&log, &sample);
            if seed % 5 == 0 {
                // As a reader that does not know the section sees it.
                let skip = |frame| Structure { barriers: None, ..frame };
                unknowns(
                    &open(&encode(&written.into_iter().map(skip).collect::<Vec<_>>())),
                    &sample,
                );
            }
        }
    }
}

#[test]
fn barriers_stay_sound_when_any_frame_is_damaged_or_the_rest_is_cut_off() {
    for seed in 0..24 {
        let mut rng = Rng::seed_from_u64(seed);
        let sample = Sample::new(seed, [2, 3, 5, 12][seed as usize % 4], 60);
        let log = open(&sample.encode(60)).with_discipline(discipline(seed));
        let pieces = pieces(&log, 8, if rng.random() { Scope::Log } else { Scope::Segments });
        let written: Vec<_> = pieces.iter().map(|it| random_frame(it, &mut rng)).collect();
        let mut bytes = frames::encode(header(discipline(seed)), &written, Ending::Run);
        let (file, _) = LogFile::scan(RawFile::memory(Path::new("log"), bytes.clone())).unwrap();
        let last_byte = file.frames[rng.random_range(0..written.len())].bytes.end as usize - 1;
        bytes[last_byte] ^= 1;
        for log in [open(&bytes), open(&bytes[..last_byte])] {
            assert!(log.len() < 60);
            unknowns(&log, &sample);
        }
    }
}

#[test]
fn the_gauge_counts_the_unknown_answers() {
    for seed in 0..12 {
        let (sample, mut rng) =
            (Sample::new(seed, 2 + seed as usize, 90), Rng::seed_from_u64(seed));
        let log = open(&sample.encode(90)).with_discipline(discipline(seed));
        let piece = pieces(&log, frames::FRAME_ITEMS, Scope::Log).remove(0);
        let frame = random_frame(&piece, &mut rng);
        let total = Gauge::new(&piece).total(&frame).unwrap();
        let log = open(&frames::encode(header(discipline(seed)), &[frame], Ending::Run));
        let pairs = sample
            .ids()
            .flat_map(|a| sample.ids().map(move |b| crate::event::Fact::cause_star(a, b)));
        let unknown =
            pairs.filter(|&fact| log.answer(fact).unwrap() == crate::event::Answer::Unknown);
        assert_eq!(total, unknown.count() as f64);
    }
}

#[test]
fn changed_barriers_open_or_are_refused() {
    let mut opened = 0;
    for seed in 0..12 {
        let (sample, mut rng) =
            (Sample::new(seed, 2 + seed as usize, 300), Rng::seed_from_u64(seed));
        let piece = pieces(&open(&sample.encode(300)), frames::FRAME_ITEMS, Scope::Log).remove(0);
        let frame = random_frame(&piece, &mut rng);
        let last_section = 2 + usize::from(!frame.edges.is_empty());
        let bytes = frames::encode(header(Discipline::Causal), &[frame], Ending::Run);
        for _ in 0..40 {
            let changed = rewrite_section(&bytes, last_section, |section| {
                let at = rng.random_range(0..section.len());
                section[at] ^= 1 << rng.random_range(0..8);
            });
            assert_ne!(changed, bytes);
            let plan = Log::from_bytes(changed).and_then(|log| log.safe_plan(EventId::new(1, 1)));
            opened += usize::from(plan.is_ok_and(|plan| plan.undo().count() as u64 == plan.len()));
        }
    }
    assert!((1..480).contains(&opened), "{opened}");
}
