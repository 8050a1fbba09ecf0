//! Portions a search. Chunks are judged and decoded on every core, and so are pages rendered.

use foldhash::HashMap;

use super::{
    causes::Chunks,
    filter::Filter,
    outer::{DEPTH, OuterSpans, RECORDS, Remainder},
    page::{Book, Page},
    parallel,
    pick::{Picker, Spot},
    unjudged::Unjudged,
    window::{Judges, Search, Window},
};
use crate::{
    error::{Error, Result},
    event::{Event, EventId, Kind},
    replay::{files::ChunkIndex, stream::Stream},
    store::{Chunk, Opening},
};

/// How a search went.
#[derive(Clone, Copy, Debug, Default)]
pub struct Outcome {
    /// How many events it gave.
    pub found: u64,
    /// What it could not judge.
    pub unjudged: Unjudged,
}

/// A chunk that has candidates.
struct Picked {
    picker: Picker,
    first_batch: Vec<Spot>,
    /// The places among the chunk's outer spans of those that the candidates need.
    wanted: Vec<usize>,
    remainder: Option<Remainder>,
}

impl Stream {
    /// Finds events, causes first and otherwise by time. `render` gets them a page at a time, on
    /// any thread, and `take` gets what it makes of each page, in order. It stops at an error.
    pub fn search<T: Send, E: From<Error>>(
        &self,
        search: &Search,
        render: impl Fn(&Page<'_>) -> T + Sync,
        mut take: impl FnMut(T) -> Result<(), E>,
    ) -> Result<Outcome, E> {
        let files = self.files();
        let judges = Judges::new(search, files)?;
        let window = match (&search.context, search.last) {
            (Some(context), last) => Some(Window::around(self, &judges, context, last)?),
            (None, Some(count)) => Some(Window::last(&judges.filter, count)?),
            (None, None) => None,
        };
        let chunks: Vec<_> = match &window {
            Some(window) => window.chunks.clone(),
            None => judges.filter.chunks().map(|index| (index, 0)).collect(),
        };
        let (mut found, mut unjudged) = (0, 0);
        let mut outer = OuterSpans::new(files, search.with_spans);
        let read = |index| pick(self, &judges, index, search.with_spans);
        parallel::map_chunks(
            files,
            chunks.iter().map(|it| it.0),
            read,
            |results| -> Result<(), E> {
                for ((index, result), &(_, position)) in results.zip(&chunks) {
                    let (unknown, picked) = result?;
                    unjudged += unknown;
                    let Some(Picked { mut picker, first_batch, wanted, remainder }) = picked else {
                        continue;
                    };
                    let spans = outer.find(index, &picker.chunk.spans.outer, &wanted)?;
                    remainder.into_iter().for_each(|remainder| outer.pass(index, remainder));
                    let records = records_by_span(&picker);
                    let (mut batch, mut skipped) = (first_batch, 0);
                    while !batch.is_empty() {
                        let window = window.as_ref();
                        let book = Book {
                            picker: &picker,
                            window,
                            outer: &spans,
                            records: &records,
                            position,
                        };
                        let pages = pages(&book, &batch, skipped);
                        found += pages.iter().map(|page| page.len() as u64).sum::<u64>();
                        parallel::map(&pages, &render, |mut rendered| {
                            (&mut rendered).try_for_each(&mut take)
                        })?;
                        skipped += batch.len();
                        batch = picker.batch()?;
                    }
                }
                Ok(())
            },
        )?;
        let unjudged = window.map_or(unjudged, |window| window.unjudged);
        Ok(Outcome { found, unjudged: self.unjudged_with(search, unjudged) })
    }

    /// What `search` cannot judge in the whole log.
    pub fn unjudged(&self, search: &Search) -> Result<Unjudged> {
        let judges = Judges::new(search, self.files())?;
        let read = |index| judges.read(index).map(|(_, judged, _)| judged.unknown.len());
        let count = parallel::map_chunks(self.files(), self.files().chunks(), read, |counts| {
            counts.map(|(_, count)| count).sum::<Result<u64>>()
        })?;
        Ok(self.unjudged_with(search, count))
    }

    fn unjudged_with(&self, search: &Search, without_detail: u64) -> Unjudged {
        let has_conditions = !search.filter.is_empty() || search.context.is_some();
        if has_conditions { Unjudged::new(self, without_detail) } else { Unjudged::default() }
    }

    /// Gives `take` every event, causes first, and otherwise by time. It stops at an error.
    pub fn for_each<E: From<Error>>(
        &self,
        mut take: impl FnMut(Event) -> Result<(), E>,
    ) -> Result<(), E> {
        let take_all = |events: Vec<Event>| events.into_iter().try_for_each(&mut take);
        self.search(&Search::default(), owned, take_all).map(drop)
    }

    /// Those of the events `ids` that the log has, in its order.
    pub fn events(&self, ids: Vec<EventId>) -> Result<Vec<Event>> {
        let (mut filter, mut events) = (Filter::default(), Vec::new());
        filter.events(ids);
        self.search(&Search { filter, ..Search::default() }, owned, |page| -> Result<()> {
            events.extend(page);
            Ok(())
        })?;
        Ok(events)
    }
}

fn owned(page: &Page<'_>) -> Vec<Event> {
    let mut events = Vec::with_capacity(page.len());
    page.for_each(|line, _| events.push(line.event.clone()));
    events
}

/// How many events of a chunk could not be judged, and its candidates, if it has any.
fn pick(
    log: &Stream,
    judges: &Judges<'_>,
    index: ChunkIndex,
    with_spans: bool,
) -> Result<(u64, Option<Picked>)> {
    let (chunk, judged, _) = judges.read(index)?;
    if judged.passed.is_empty() {
        return Ok((judged.unknown.len(), None));
    }
    let mut picker = Picker::new(log, index, chunk, judged.passed, with_spans)?;
    let first_batch = picker.batch()?;
    let chunk = &picker.chunk;
    let is_dense = 8 * first_batch.len() > chunk.len();
    let wanted = match is_dense && with_spans {
        true => (0..chunk.spans.outer.len()).collect(),
        false => wanted(chunk, &first_batch, with_spans),
    };
    // What this chunk needs of those before it, the next is likely to need of this one.
    let remainder = (is_dense || !wanted.is_empty()).then(|| Remainder::of(chunk, &[]));
    Ok((judged.unknown.len(), Some(Picked { picker, first_batch, wanted, remainder })))
}

/// The outer spans that the events at `spots` close or, `with_spans`, are in.
fn wanted(chunk: &Chunk, spots: &[Spot], with_spans: bool) -> Vec<usize> {
    let mut is_wanted = vec![false; chunk.spans.outer.len()];
    for mut at in spots.iter().map(|spot| spot.index as usize) {
        let depth =
            if with_spans { DEPTH } else { usize::from(chunk.kind(at) == Some(Kind::Close)) };
        for _ in 0..depth {
            match chunk.spans.of(at) {
                Opening::Here(opening) => at = opening,
                Opening::Outer(span) => {
                    is_wanted[span] = true;
                    break;
                }
                Opening::None => break,
            }
        }
    }
    (0..is_wanted.len()).filter(|&span| is_wanted[span]).collect()
}

fn records_by_span(picker: &Picker) -> HashMap<Opening, Vec<(u32, usize)>> {
    let mut by_span = HashMap::<_, Vec<_>>::default();
    for &record in &picker.records {
        let records = by_span.entry(picker.chunk.spans.of(record.0 as usize)).or_default();
        records.extend((records.len() < RECORDS).then_some(record));
    }
    by_span
}

/// Cuts the part of `batch` that is in the window into pages. `skipped` candidates of the chunk
/// come before it.
fn pages<'a>(book: &'a Book<'a>, batch: &'a [Spot], skipped: usize) -> Vec<Page<'a>> {
    const PAGE_BYTES: usize = 1 << 20;
    const PAGE_EVENTS: usize = 2048;
    let size = (PAGE_BYTES / book.picker.chunk.widest().max(1)).clamp(1, PAGE_EVENTS);
    let (first, mut pages, mut at) = (book.position + skipped as u64, Vec::new(), 0);
    let place = |position: u64| position.saturating_sub(first).min(batch.len() as u64) as usize;
    while at < batch.len() {
        let range = match book.window.map(|window| window.range_from(first + at as u64)) {
            None => at..batch.len(),
            Some(Some(range)) => place(range.start).max(at)..place(range.end),
            Some(None) => break,
        };
        at = range.end.min(range.start + size);
        if range.start < at {
            pages.push(Page {
                book,
                spots: &batch[range.start..at],
                skipped: skipped + range.start,
            });
        }
    }
    pages
}
