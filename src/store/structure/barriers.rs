//! Barriers: a short way to store many edges and doubts. A reader sees only those.
//!
//! A barrier is one event, its hub, and two cuts: events that precede the hub, and events that
//! depend on it. Each hub depends on the one before. The cuts also divide the frame into stretches,
//! and split its last doubts so that none leads from a stretch into an earlier one.

use std::cmp::Reverse;

use super::Portion;
use crate::event::{Doubt, Edge, EventId, Sources};

/// A split doubt names a strand as a source for this many stretches after one that holds its events.
const REACH: u32 = 4;
/// It names this many of the longest portions for ever.
const LONGEST: usize = 32;

/// Where cuts may fall in a portion: at its ends, and where `offset` more events would be a multiple of
/// `stride`. The events between two such places are a cell.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Grid {
    pub stride: u32,
    /// Below `stride`.
    pub offset: u32,
}

impl Grid {
    pub const FINEST: Self = Self { stride: 1, offset: 0 };

    /// How many cells the first `count` events touch.
    pub fn cells(self, count: u32) -> u64 {
        match count {
            0 => 0,
            _ => (u64::from(count) + u64::from(self.offset)).div_ceil(self.stride.into()),
        }
    }

    /// How many of a portion's `len` events the first `cells` hold.
    pub fn count(self, cells: u64, len: u32) -> u32 {
        let count = cells.saturating_mul(self.stride.into()).saturating_sub(self.offset.into());
        count.min(len.into()) as u32
    }
}

/// From the cut numbered `cut` on, the cuts of a series hold the first `count` events of a portion.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Mark {
    /// An index of the frame's portions.
    pub portion: u32,
    pub cut: u32,
    pub count: u32,
}

/// The barriers of one frame. Marks are sorted, lie on their portion's grid, and rise within a portion.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Barriers {
    /// Each one's portion, and how many of its events come before it.
    pub hubs: Vec<(u32, u32)>,
    /// By portion.
    pub grids: Vec<Grid>,
    /// For each barrier, events that precede its hub.
    pub pasts: Vec<Mark>,
    /// For each barrier, its past and more. All the other events depend on its hub.
    pub rests: Vec<Mark>,
    /// How many of the frame's doubts, from its last, are split.
    pub split: usize,
    /// If any is split: for each stretch, whether the frame holds every edge into it.
    pub whole: Vec<bool>,
}

/// The marks of each portion in turn, from the first.
pub fn by_portion(mut marks: &[Mark]) -> impl Iterator<Item = &[Mark]> {
    (0..).map(move |portion| {
        let count = marks.iter().take_while(|mark| mark.portion == portion).count();
        marks.split_off(..count).unwrap_or_default()
    })
}

fn event(portions: &[Portion], (portion, pos): (u32, u32)) -> EventId {
    let portion = &portions[portion as usize];
    portion.strand.event(portion.first + u64::from(pos))
}

impl Barriers {
    /// The memory that a reader allows for each entry of a doubt that barriers stand for.
    pub const ENTRY_BYTES: usize = 64;

    /// About how many entries [`Self::indirect`] has.
    pub fn entries(&self) -> usize {
        self.pasts.len() + self.rests.len() + self.grids.len() + 3 * self.hubs.len()
    }

    /// The cuts that end each stretch. Stretch `2 k` ends with the past of barrier `k`, stretch
    /// `2 k + 1` with its rest, and the last with the frame.
    pub fn stretches(&self, portions: &[Portion]) -> Vec<Mark> {
        let (mut marks, mut own) = (Vec::new(), Vec::new());
        let series = by_portion(&self.pasts).zip(by_portion(&self.rests));
        for ((portion, at), (pasts, rests)) in portions.iter().zip(0..).zip(series) {
            own.extend(pasts.iter().map(|&mark| Mark { cut: 2 * mark.cut, ..mark }));
            own.extend(rests.iter().map(|&mark| Mark { cut: 2 * mark.cut + 1, ..mark }));
            own.push(Mark {
                portion: at,
                cut: 2 * self.hubs.len() as u32,
                count: portion.count as u32,
            });
            own.sort();
            let mut count = 0;
            let rises = |mark: &Mark| mark.count > count && (count = mark.count, true).1;
            marks.extend(own.drain(..).filter(rises));
        }
        marks
    }

    /// The edges into each hub and out of it, sorted.
    pub fn edges(&self, portions: &[Portion]) -> Vec<Edge> {
        let mut edges: Vec<_> = self.spokes(portions).into_iter().map(|spoke| spoke.1).collect();
        edges.sort_unstable();
        edges
    }

    /// Each edge, after twice the number of its barrier, plus 1 if it leaves the hub.
    fn spokes(&self, portions: &[Portion]) -> Vec<(usize, Edge)> {
        let hub = |cut: usize| event(portions, self.hubs[cut]);
        let mut spokes = Vec::with_capacity(self.pasts.len() + self.rests.len());
        let inward = |cut: usize, cause| (2 * cut, Edge { effect: hub(cut), cause });
        spokes.extend((1..self.hubs.len()).map(|cut| inward(cut, hub(cut - 1))));
        spokes.extend(
            (self.pasts.iter())
                .map(|it| inward(it.cut as usize, event(portions, (it.portion, it.count - 1)))),
        );
        for ((portion, at), rests) in portions.iter().zip(0..).zip(by_portion(&self.rests)) {
            // Of the hubs whose futures start at one event, the last implies the others.
            let starts = [0].into_iter().chain(rests.iter().map(|mark| mark.count));
            let ends = rests.iter().map(|mark| mark.cut as usize).chain([self.hubs.len()]);
            for (start, end) in
                starts.zip(ends).filter(|it| it.1 > 0 && portion.count > it.0.into())
            {
                let edge = Edge { effect: event(portions, (at, start)), cause: hub(end - 1) };
                spokes.push((2 * end - 1, edge));
            }
        }
        spokes.retain(|(_, edge)| edge.cause.strand != edge.effect.strand);
        spokes
    }

    /// Doubts that add no order, and say that the barriers' edges need not be direct.
    pub fn indirect(&self, portions: &[Portion]) -> Vec<Doubt> {
        let mut spokes = self.spokes(portions);
        spokes.sort_unstable();
        let doubt = |spokes: &[(usize, Edge)]| {
            let ends = |end: fn(&Edge) -> EventId| {
                let mut ids: Vec<_> = spokes.iter().map(|spoke| end(&spoke.1)).collect();
                ids.dedup();
                ids
            };
            let (from, to) = (ends(|edge| edge.cause), ends(|edge| edge.effect));
            Doubt { from: Sources::UpTo(from), to, hides_events: false }
        };
        spokes.chunk_by(|a, b| a.0 == b.0).map(doubt).collect()
    }

    /// What `doubts` are split into, by doubt and then by stretch, each with its events sorted.
    ///
    /// `reserve` is told of each number of entries that is about to be made.
    pub fn parts<E>(
        &self,
        portions: &[Portion],
        doubts: &[Doubt],
        mut reserve: impl FnMut(usize) -> Result<(), E>,
    ) -> Result<Vec<Doubt>, E> {
        if doubts.is_empty() {
            return Ok(Vec::new());
        }
        let stretches = self.stretches(portions);
        let tracks: Vec<_> = by_portion(&stretches).take(portions.len()).collect();
        let mut longest: Vec<_> = (0..portions.len()).collect();
        if longest.len() > LONGEST {
            longest.select_nth_unstable_by_key(LONGEST, |&at| (Reverse(portions[at].count), at));
            longest.truncate(LONGEST);
        }
        let place = |id: &EventId| {
            let at = portions.binary_search_by_key(&id.strand, |portion| portion.strand).ok()?;
            Some((at, id.seq))
        };
        let mut parts = Vec::new();
        for doubt in doubts {
            // The stretch, whether it is a target, and the event.
            let mut entries: Vec<(u32, bool, EventId)> = Vec::new();
            let sources: Vec<_> = match &doubt.from {
                Sources::Anywhere => (0..portions.len()).map(|at| (at, u64::MAX)).collect(),
                Sources::UpTo(ids) => ids.iter().filter_map(place).collect(),
            };
            for (at, limit) in sources {
                let (portion, track) = (&portions[at], tracks[at]);
                let reach = if longest.contains(&at) { u32::MAX } else { REACH };
                for (index, mark) in track.iter().enumerate() {
                    let next = track.get(index + 1).map_or(self.whole.len() as u32, |it| it.cut);
                    let cuts = mark.cut..next.min(mark.cut.saturating_add(reach).saturating_add(1));
                    reserve(cuts.len())?;
                    let last =
                        portion.strand.event(limit.min(portion.first + u64::from(mark.count - 1)));
                    entries.extend(cuts.map(|cut| (cut, false, last)));
                }
            }
            for (at, limit) in doubt.to.iter().filter_map(place) {
                let (portion, mut start) = (&portions[at], portions[at].first);
                reserve(tracks[at].len())?;
                for mark in tracks[at] {
                    let end = portion.first + u64::from(mark.count);
                    let first = portion.strand.event(limit.max(std::mem::replace(&mut start, end)));
                    entries.extend((first.seq < end).then_some((mark.cut, true, first)));
                }
            }
            entries.retain(|entry| !self.whole[entry.0 as usize]);
            entries.sort_unstable();
            for stretch in entries.chunk_by(|a, b| a.0 == b.0) {
                let (from, to) = stretch.split_at(stretch.partition_point(|entry| !entry.1));
                let [from, to] = [from, to].map(|it| it.iter().map(|it| it.2).collect::<Vec<_>>());
                if !from.is_empty() && !to.is_empty() {
                    parts.push(Doubt { from: Sources::UpTo(from), to, ..*doubt });
                }
            }
        }
        Ok(parts)
    }
}
