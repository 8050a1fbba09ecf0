//! Narrows the events that pass a filter to the last ones, or to those around some others.

use std::ops::Range;

use super::{
    causes::Chunks, filter::Filter, judge::Judge, parallel, pick::Picker, verdict::Judged,
};
use crate::{
    error::Result,
    replay::files::{ChunkIndex, Files},
    store::PartialChunk,
};

/// Which events to give.
#[derive(Clone, Debug, Default)]
pub struct Search {
    /// What they pass.
    pub filter: Filter,
    /// Only so many from the end. With a context, so many of its centres.
    pub last: Option<u64>,
    /// Only those near some others.
    pub context: Option<Context>,
    /// Whether the caller will ask for the [spans](super::Enclosing) that they are in.
    pub with_spans: bool,
}

/// Some events, and so many before and after each.
#[derive(Clone, Debug)]
pub struct Context {
    /// They are given whether or not they pass the search's own filter.
    pub centres: Filter,
    /// How many events before each.
    pub before: u64,
    /// How many events after each.
    pub after: u64,
}

/// A search's filters. The events that pass either are its *candidates*, and the *position* of one
/// is the number of those before it.
pub struct Judges<'a> {
    pub filter: Judge<'a>,
    pub centres: Option<Judge<'a>>,
}

impl<'a> Judges<'a> {
    pub fn new(search: &'a Search, files: &'a Files) -> Result<Self> {
        let centres = search.context.as_ref().map(|it| it.centres.prepare(files)).transpose()?;
        Ok(Self { filter: search.filter.prepare(files)?, centres })
    }

    /// The chunk, the verdicts on being a candidate, and those on being a centre.
    pub fn read(&self, index: ChunkIndex) -> Result<(PartialChunk<'a>, Judged, Judged)> {
        let (mut chunk, mut judged) = self.filter.read(index)?;
        let Some(centres) = &self.centres else { return Ok((chunk, judged, Judged::default())) };
        let centres = centres.judge(index, &mut chunk)?;
        judged.passed = judged.passed.with(centres.passed.ranges());
        judged.unknown = judged.unknown.with(centres.unknown.ranges());
        Ok((chunk, judged, centres))
    }
}

/// The candidates that a search gives.
#[derive(Default)]
pub struct Window {
    /// The chunks that have any, ascending, each with the position of its first candidate.
    pub chunks: Vec<(ChunkIndex, u64)>,
    /// Their positions: ascending, with a gap between any two ranges.
    pub ranges: Vec<Range<u64>>,
    /// The positions of the centres, ascending.
    pub centres: Vec<u64>,
    /// How many events could not be judged, where they could have changed the window.
    pub unjudged: u64,
}

impl Window {
    /// The last `count` candidates. It reads no further back than it must.
    pub fn last(judge: &Judge<'_>, count: u64) -> Result<Self> {
        let (mut window, mut found, mut counts) = (Self::default(), 0, Vec::new());
        let read = |index| judge.read(index).map(|(_, it)| (it.passed.len(), it.unknown.len()));
        parallel::map_chunks(judge.files, judge.chunks().rev(), read, |chunks| -> Result<()> {
            while found < count
                && let Some((index, judged)) = chunks.next()
            {
                let (passed, unknown) = judged?;
                (found, window.unjudged) = (found + passed, window.unjudged + unknown);
                counts.push((index, passed));
            }
            Ok(())
        })?;
        window.ranges.push(found.saturating_sub(count)..found);
        window.find_chunks(counts.into_iter().rev());
        Ok(window)
    }

    /// The candidates in `context`, around all centres or the `last` ones.
    pub fn around(
        log: &dyn Chunks,
        judges: &Judges<'_>,
        context: &Context,
        last: Option<u64>,
    ) -> Result<Self> {
        let read = |index| -> Result<_> {
            let (chunk, Judged { passed, unknown }, centres) = judges.read(index)?;
            let (count, mut positions) = (passed.len(), Vec::new());
            if !centres.passed.is_empty() {
                let (mut picker, mut next) = (Picker::new(log, index, chunk, passed, false)?, 0..);
                while let batch @ [_, ..] = &picker.batch()?[..] {
                    let all = batch.iter().zip(&mut next);
                    let own = all.filter(|(spot, _)| centres.passed.contains(spot.index as usize));
                    positions.extend(own.map(|(_, position)| position));
                }
            }
            Ok((count, unknown.len(), positions))
        };
        let (mut window, mut found, mut counts) = (Self::default(), 0, Vec::new());
        parallel::map_chunks(log.files(), log.files().chunks(), read, |chunks| -> Result<()> {
            for (index, judged) in chunks {
                let (count, unknown, positions): (_, _, Vec<u64>) = judged?;
                window.centres.extend(positions.iter().map(|position| found + position));
                (found, window.unjudged) = (found + count, window.unjudged + unknown);
                counts.push((index, count));
            }
            Ok(())
        })?;
        let early = (window.centres.len() as u64).saturating_sub(last.unwrap_or(u64::MAX));
        window.centres.drain(..early as usize);
        for &centre in &window.centres {
            let start = centre.saturating_sub(context.before);
            let end = (centre + 1).saturating_add(context.after);
            match window.ranges.last_mut() {
                Some(range) if start <= range.end => range.end = end,
                _ => window.ranges.push(start..end),
            }
        }
        window.find_chunks(counts.into_iter());
        Ok(window)
    }

    /// `counts` are the numbers of candidates in the chunks, ascending.
    fn find_chunks(&mut self, counts: impl Iterator<Item = (ChunkIndex, u64)>) {
        let mut position = 0;
        for (index, count) in counts.filter(|&(_, count)| count > 0) {
            if self.range_from(position).is_some_and(|range| range.start < position + count) {
                self.chunks.push((index, position));
            }
            position += count;
        }
    }

    /// The range that has `position`, or else the next one.
    pub fn range_from(&self, position: u64) -> Option<&Range<u64>> {
        self.ranges.get(self.ranges.partition_point(|range| range.end <= position))
    }
}
