//! Judges a filter on one chunk, cheapest conditions first, and decodes no more than they need.

use std::ops::{Range, RangeInclusive};

use super::{
    filter::{Filter, Place, ShapeVerdict},
    verdict::{Judged, Verdict},
};
use crate::{
    error::Result,
    event::StrandName,
    replay::files::{ChunkIndex, Files},
    store::{Layout, PartialChunk, Shape},
};

/// A filter that is ready for the chunks of one log.
pub struct Judge<'a> {
    pub files: &'a Files,
    filter: &'a Filter,
    /// For each of the filter's enclosures: its verdicts, by chunk.
    enclosed: Vec<Vec<Judged>>,
}

/// The verdicts on the events of one slot.
struct SlotVerdict {
    most: Verdict,
    /// By row: whether it gets `most`, or else no. Without them, every row does.
    rows: Option<Vec<bool>>,
}

impl<'a> Judge<'a> {
    pub fn new(files: &'a Files, filter: &'a Filter, enclosed: Vec<Vec<Judged>>) -> Self {
        Self { files, filter, enclosed }
    }

    /// The chunks that are not already known to get no throughout.
    pub fn chunks(&self) -> impl DoubleEndedIterator<Item = ChunkIndex> {
        let chunks = self.filter.first_chunk..self.files.chunks().end;
        chunks.filter(|&index| self.enclosed.iter().all(|it| !it[index].is_all_no()))
    }

    /// Reads a chunk, and judges it.
    pub fn read(&self, index: ChunkIndex) -> Result<(PartialChunk<'a>, Judged)> {
        let mut chunk = self.files.partial(index)?;
        let judged = self.judge(index, &mut chunk)?;
        Ok((chunk, judged))
    }

    pub fn judge(&self, index: ChunkIndex, chunk: &mut PartialChunk<'_>) -> Result<Judged> {
        let (places, mut judged) = (self.places(&chunk.layout), Judged::default());
        if places.is_empty() || self.enclosed.iter().any(|it| it[index].is_all_no()) {
            return Ok(judged);
        }
        if !chunk.is_described() {
            let Filter { contents, times, enclosures, .. } = self.filter;
            let is_known = contents.is_empty() && times.is_none() && enclosures.is_empty();
            let most = if is_known { Verdict::Yes } else { Verdict::Unknown };
            places.into_iter().for_each(|(range, verdict)| judged.push(range, verdict.min(most)));
            return Ok(judged);
        }
        let slots = 0..chunk.layout.shapes.len();
        let slots = slots.map(|slot| self.slot(chunk, slot)).collect::<Result<Vec<_>>>()?;
        if slots.iter().all(|slot| slot.most == Verdict::No) {
            return Ok(judged);
        }
        let mut verdicts = spread(chunk, &slots)?;
        if let Some(range) = &self.filter.times {
            keep_times(chunk, range, &mut verdicts)?;
        }
        for enclosed in &self.enclosed {
            let others = enclosed[index].spread(verdicts.len());
            verdicts.iter_mut().zip(others).for_each(|(own, other)| *own = other.min(*own));
        }
        places.into_iter().for_each(|(range, most)| judged.push_each(range, &verdicts, most));
        Ok(judged)
    }

    /// The events that the conditions on ids leave, ascending.
    fn places(&self, layout: &Layout) -> Vec<(Range<usize>, Verdict)> {
        let mut left: Vec<_> = (0..layout.portions.len())
            .map(|portion| (layout.range(portion), Verdict::Yes))
            .collect();
        for place in &self.filter.places {
            for (range, verdict) in std::mem::take(&mut left) {
                let at = layout.portion_at(range.start);
                let (portion, first) = (&layout.portions[at], layout.id_in(at, range.start));
                match place {
                    Place::Strands { ids, .. } if ids.binary_search(&portion.strand).is_ok() => {
                        left.push((range, verdict));
                    }
                    Place::Strands { by_name: true, .. } if portion.name == StrandName::Lost => {
                        left.push((range, Verdict::Unknown));
                    }
                    Place::Strands { .. } => {}
                    Place::Events(ids) => {
                        let last = layout.id_in(at, range.end - 1);
                        let ids = &ids[ids.partition_point(|&id| id < first)..];
                        let indices = ids
                            .iter()
                            .take_while(|&&id| id <= last)
                            .map(|id| layout.index(at, id.seq));
                        left.extend(indices.map(|index| (index..index + 1, verdict)));
                    }
                    Place::After(seen) => {
                        let old = seen
                            .get(&portion.strand)
                            .map_or(0, |seq| seq.saturating_sub(first.seq - 1));
                        if old < range.len() as u64 {
                            left.push((range.start + old as usize..range.end, verdict));
                        }
                    }
                }
            }
        }
        left
    }

    fn slot(&self, chunk: &mut PartialChunk<'_>, slot: usize) -> Result<SlotVerdict> {
        const NO: SlotVerdict = SlotVerdict { most: Verdict::No, rows: None };
        let shape: &Shape = &chunk.layout.shapes[slot];
        let lacks_time = self.filter.times.is_some() && !shape.timed;
        let mut most = if lacks_time { Verdict::Unknown } else { Verdict::Yes };
        let mut open = Vec::new();
        for content in &self.filter.contents {
            match content.judge(shape) {
                ShapeVerdict::All(Verdict::No) => return Ok(NO),
                ShapeVerdict::All(verdict) => most = most.min(verdict),
                ShapeVerdict::Values(fields, criterion) => open.push((fields, criterion)),
            }
        }
        let mut rows = None;
        for (fields, criterion) in open {
            let mut any = None;
            for field in fields {
                if let Some(passed) = chunk.judge(slot, field, criterion)? {
                    any = Some(join(any, passed, |a, b| a | b));
                }
            }
            let Some(any) = any else { return Ok(NO) };
            rows = Some(join(rows, any, |a, b| a & b));
        }
        Ok(SlotVerdict { most, rows })
    }
}

fn join(
    so_far: Option<Vec<bool>>,
    mut rows: Vec<bool>,
    by: impl Fn(bool, bool) -> bool,
) -> Vec<bool> {
    rows.iter_mut().zip(so_far.unwrap_or_default()).for_each(|(row, other)| *row = by(*row, other));
    rows
}

/// The verdict on each event, from those on the `slots`.
fn spread(chunk: &mut PartialChunk<'_>, slots: &[SlotVerdict]) -> Result<Vec<Verdict>> {
    if slots.iter().all(|slot| slot.rows.is_none() && slot.most == slots[0].most) {
        return Ok(vec![slots[0].most; chunk.layout.len()]);
    }
    let mut slots: Vec<_> =
        slots.iter().map(|it| (it.most, it.rows.as_ref().map(|rows| rows.iter()))).collect();
    let verdict = |&slot: &u32| {
        let (most, rows) = &mut slots[slot as usize];
        if rows.as_mut().is_none_or(|rows| rows.next() == Some(&true)) {
            *most
        } else {
            Verdict::No
        }
    };
    Ok(chunk.slotted()?.slots.iter().map(verdict).collect())
}

/// Says no of each event whose time is outside `range`.
fn keep_times(
    chunk: &mut PartialChunk<'_>,
    range: &RangeInclusive<i128>,
    verdicts: &mut [Verdict],
) -> Result<()> {
    let (layout, times) = chunk.times()?;
    let since = i64::try_from(*range.start().max(&i64::MIN.into()));
    let until = i64::try_from(*range.end().min(&i64::MAX.into()));
    let (since, until) = since.ok().zip(until.ok()).unwrap_or((1, 0));
    let judge = |verdict: &mut Verdict, time: i64| {
        *verdict = if (since <= time) & (time <= until) { *verdict } else { Verdict::No };
    };
    let events = verdicts.iter_mut().zip(times);
    match layout.shapes.iter().all(|shape| shape.timed) {
        true => events.for_each(|(verdict, &time)| judge(verdict, time)),
        false => {
            let timed =
                events.zip(&layout.slots).filter(|(_, slot)| layout.shapes[**slot as usize].timed);
            timed.for_each(|((verdict, &time), _)| judge(verdict, time));
        }
    }
    Ok(())
}
