//! The outline and detail of the chunk that is being filled.
//!
//! Values go to their columns as they arrive, while their bytes are in the cache. The file lists
//! events strand by strand, so sealing only has to permute those columns.

use super::{
    Row, Run, ShapeRef,
    detail::{self, Columns},
    limits,
    outline::{self, SpanCoder},
    section::{Packer, Tag},
    shape,
};
use crate::{EventId, Kind};

/// The events of one shape.
struct Group {
    shape: ShapeRef,
    kind: Option<Kind>,
    rows: u32,
    columns: Columns,
}

/// Where an event's parts are: its run, its slot and its row in that slot's columns, 20 bits each;
/// its span code; and whether it is the first of its run to have a time.
#[derive(Clone, Copy, Default)]
struct Place(u64);

const _: () = assert!(limits::CHUNK_EVENTS <= 1 << 20);

impl Place {
    #[inline(always)]
    fn new([run, slot, row]: [u32; 3], span_code: u8, starts: bool) -> Self {
        let indices = u64::from(run) | u64::from(slot) << 20 | u64::from(row) << 40;
        Self(indices | u64::from(span_code) << 60 | u64::from(starts) << 63)
    }

    fn run(self) -> usize {
        self.0 as usize & 0xF_FFFF
    }

    fn slot(self) -> u32 {
        (self.0 >> 20) as u32 & 0xF_FFFF
    }

    fn row(self) -> u32 {
        (self.0 >> 40) as u32 & 0xF_FFFF
    }

    fn span_code(self) -> u8 {
        (self.0 >> 60) as u8 & 7
    }

    fn starts(self) -> bool {
        self.0 >> 63 == 1
    }
}

/// What the next event of a run is stored against.
#[derive(Clone, Copy, Default)]
struct Tail {
    spans: outline::Top,
    /// The first time and the latest.
    times: Option<(i64, i64)>,
}

#[derive(Default)]
pub struct Draft {
    /// By slot.
    groups: Vec<Group>,
    /// In order of arrival.
    places: Vec<Place>,
    /// By run, in order of arrival.
    tails: Vec<Tail>,
    spans: SpanCoder,
    /// The spans that their codes do not give, each with its run.
    listed: Vec<(u32, EventId)>,
    weight: usize,
    /// The nanoseconds in a unit of the times that it is given.
    pub time_unit: i64,
}

impl Draft {
    /// About the memory that a column takes before it has any values.
    const COLUMN_BYTES: usize = 32;

    pub fn new() -> Self {
        Self { time_unit: 1, ..Self::default() }
    }

    pub fn events(&self) -> usize {
        self.places.len()
    }

    /// About the bytes of its values and shapes.
    pub fn weight(&self) -> usize {
        self.weight
    }

    /// Adds an event of run number `run`. Runs are numbered as they arrive.
    #[inline(always)]
    pub fn push(&mut self, run: usize, row: &Row<'_>) {
        let slot = row.shape.slot.get().unwrap_or_else(|| self.add_group(row.shape));
        if run == self.tails.len() {
            self.tails.push(Tail::default());
        }
        let (group, tail) = (&mut self.groups[slot as usize], &mut self.tails[run]);
        let span_code = self.spans.code(&mut tail.spans, row.id, group.kind, row.span);
        if span_code == outline::LISTED {
            self.listed.extend(row.span.map(|span| (run as u32, span)));
        }
        let mut starts = false;
        if row.shape.shape.timed {
            starts = tail.times.is_none();
            let (_, latest) = tail.times.get_or_insert((row.time, row.time));
            group.columns.push_step(row.time.wrapping_sub(std::mem::replace(latest, row.time)));
        }
        group.columns.push_values(row.values);
        self.places.push(Place::new([run as u32, slot, group.rows], span_code, starts));
        group.rows += 1;
        self.weight += 4 + row.values.len();
    }

    #[cold]
    fn add_group(&mut self, shape: &ShapeRef) -> u32 {
        let slot = self.groups.len() as u32;
        shape.slot.set(Some(slot));
        self.weight += shape.shape.weight() + Self::COLUMN_BYTES * shape.shape.types().count();
        let (kind, columns) = (shape.shape.kind(), Columns::new(&shape.shape));
        self.groups.push(Group { shape: shape.clone(), kind, rows: 0, columns });
        slot
    }

    /// Appends its sections to `payload`. `runs` are in order of arrival, and `file` says which
    /// definitions of shapes still count.
    pub fn put(&mut self, runs: &[Run], file: u32, packer: &mut Packer, payload: &mut Vec<u8>) {
        let shapes = || self.groups.iter().map(|group| &group.shape);
        if shapes().all(|numbered| numbered.shape.is_bare()) {
            return;
        }
        let due: Vec<_> = shapes().filter(|shape| shape.is_due(file)).collect();
        if !due.is_empty() {
            packer.put(payload, Tag::Shapes, |out| shape::put(out, &due));
        }

        let mut by_strand: Vec<usize> = (0..runs.len()).collect();
        by_strand.sort_unstable_by_key(|&run| runs[run].strand);
        let sorted = (runs.len() > 1).then(|| self.sorted(runs, &by_strand));
        let places = sorted.as_ref().unwrap_or(&self.places);
        self.listed.sort_by_key(|&(run, _)| runs[run as usize].strand);
        packer.put(payload, Tag::Outline, |out| {
            let ids = self.groups.iter().map(|group| group.shape.id);
            let events = places.iter().map(|place| (place.slot(), place.span_code()));
            outline::put(out, ids, events, self.listed.iter().map(|&(_, span)| span));
        });

        if self.groups.iter().any(|group| group.shape.shape.has_detail()) {
            let starts =
                by_strand.iter().filter_map(|&run| self.tails[run].times.map(|(first, _)| first));
            let mut groups: Vec<_> = self
                .groups
                .iter()
                .map(|group| detail::Order::new(&group.columns, group.rows))
                .collect();
            places
                .iter()
                .for_each(|place| groups[place.slot() as usize].push(place.row(), place.starts()));
            packer.put(payload, Tag::Detail, |out| {
                detail::put(out, self.time_unit, starts.collect(), &groups)
            });
        }
    }

    /// The places, run by run.
    fn sorted(&self, runs: &[Run], by_strand: &[usize]) -> Vec<Place> {
        let (mut next, mut end) = (vec![0; runs.len()], 0);
        for &run in by_strand {
            next[run] = end;
            end += runs[run].count as usize;
        }
        let mut sorted = vec![Place::default(); self.places.len()];
        for &place in &self.places {
            sorted[next[place.run()]] = place;
            next[place.run()] += 1;
        }
        sorted
    }

    pub fn clear(&mut self) {
        self.groups.drain(..).for_each(|group| group.shape.slot.set(None));
        self.places.clear();
        self.tails.clear();
        self.spans.clear();
        self.listed.clear();
        self.weight = 0;
    }
}
