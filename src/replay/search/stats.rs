//! Counts, bytes and durations, by callsite.

use std::{sync::Arc, time::Duration};

use foldhash::HashMap;

use super::{
    causes::Chunks, filter::Filter, histogram::Histogram, judge::Judge, parallel,
    unjudged::Unjudged, verdict::Verdict,
};
use crate::{
    error::Result,
    event::{Event, EventId, Kind, Site},
    replay::{files::ChunkIndex, stream::Stream},
    store::Opening,
};

/// What fills a log, and what took time.
#[derive(Debug)]
pub struct Stats {
    /// In no stated order.
    pub callsites: Vec<Callsite>,
    /// The events that pass, and whose callsite the log has given up.
    pub without_callsite: u64,
    /// The spans whose openings pass, and which have no duration since the log does not close them.
    pub unclosed: u64,
    /// Those that have none since the log lacks one of their times.
    pub untimed: u64,
    /// The size on disk. What no callsite has is strands, causes, definitions and framing.
    pub bytes: u64,
    /// What the filter could not judge.
    pub unjudged: Unjudged,
}

/// One place in a program. A span's closings, records and links count towards its opening's.
#[derive(Debug)]
pub struct Callsite {
    /// One of its events, which tells its name, level, target, file and line.
    pub example: Event,
    /// How often it ran: its events, or of a span its openings.
    pub count: u64,
    /// All of its events.
    pub events: u64,
    /// An estimate, since they are compressed together with the others.
    pub bytes: u64,
    /// Of the spans whose openings pass, where the log has both times.
    pub durations: Option<Durations>,
}

/// How long the spans of one callsite were open.
#[derive(Debug)]
pub struct Durations {
    /// How many spans these figures are of.
    pub count: u64,
    /// Their sum.
    pub total: Duration,
    /// Within half a percent.
    pub median: Duration,
    /// Within half a percent.
    pub p99: Duration,
    /// The longest.
    pub max: Duration,
    /// The opening of the span that took longest.
    pub slowest: Event,
}

#[derive(Clone, Default)]
struct Tally {
    /// An event, and whether it is a closing, a record or a link, which makes a worse example.
    example: Option<(bool, EventId)>,
    count: u64,
    events: u64,
    bytes: f64,
    closed: u64,
    total: Duration,
    histogram: Histogram,
    /// Nanoseconds, and the opening.
    slowest: Option<(u64, EventId)>,
}

impl Tally {
    #[inline]
    fn close(&mut self, opened: i64, closed: i64, opening: impl FnOnce() -> EventId) {
        let nanos = closed.saturating_sub(opened).max(0) as u64;
        self.closed += 1;
        self.total = self.total.saturating_add(Duration::from_nanos(nanos));
        self.histogram.add(nanos);
        if self.slowest.is_none_or(|(longest, _)| nanos > longest) {
            self.slowest = Some((nanos, opening()));
        }
    }

    fn merge(&mut self, other: &Self) {
        self.example = self.example.into_iter().chain(other.example).min_by_key(|it| it.0);
        self.count += other.count;
        self.events += other.events;
        self.bytes += other.bytes;
        self.closed += other.closed;
        self.total = self.total.saturating_add(other.total);
        self.histogram.merge(&other.histogram);
        self.slowest = other.slowest.into_iter().chain(self.slowest).max_by_key(|it| it.0);
    }
}

/// What one chunk adds.
#[derive(Default)]
struct Part {
    /// By slot.
    tallies: Vec<(Option<Arc<Site>>, Tally)>,
    /// The openings that pass and that it does not close, each with its slot and time.
    open: Vec<(EventId, usize, Option<i64>)>,
    /// The spans of other chunks that it closes, each with the time.
    closed: Vec<(EventId, Option<i64>)>,
    untimed: u64,
    unknown: u64,
}

fn is_part_of_span(kind: Kind) -> bool {
    matches!(kind, Kind::Close | Kind::Record | Kind::Link)
}

fn tally(judge: &Judge<'_>, index: ChunkIndex) -> Result<Part> {
    let (mut chunk, judged) = judge.read(index)?;
    let mut part = Part { unknown: judged.unknown.len(), ..Part::default() };
    if !chunk.is_described() {
        part.tallies.push((None, Tally { events: judged.passed.len(), ..Tally::default() }));
        return Ok(part);
    }
    let bytes = if judged.passed.is_empty() { Vec::new() } else { chunk.bytes()? };
    let (layout, spans, times) = chunk.spans_and_times()?;
    let mut tallies = vec![Tally::default(); layout.shapes.len()];
    for at in judged.passed.iter() {
        let tally = &mut tallies[layout.slots[at] as usize];
        tally.events += 1;
        tally
            .example
            .get_or_insert_with(|| (layout.kind(at).is_some_and(is_part_of_span), layout.id(at)));
    }
    for ((tally, bytes), &all) in tallies.iter_mut().zip(bytes).zip(&layout.counts) {
        tally.bytes = bytes * tally.events as f64 / all.max(1) as f64;
        tally.count = if matches!(tally.example, Some((false, _))) { tally.events } else { 0 };
    }

    let time = |at: usize| layout.shape(at).filter(|shape| shape.timed).map(|_| times[at]);
    // From here on: whether it passes and is not closed.
    let mut verdicts = judged.spread(layout.len());
    for at in layout.of_kind(Kind::Close) {
        match (spans.of(at), time(at)) {
            (Opening::Here(opening), closed) if verdicts[opening] == Verdict::Yes => {
                verdicts[opening] = Verdict::No;
                let tally = &mut tallies[layout.slots[opening] as usize];
                match time(opening).zip(closed) {
                    Some((opened, closed)) => tally.close(opened, closed, || layout.id(opening)),
                    None => part.untimed += 1,
                }
            }
            (Opening::Outer(span), closed) => part.closed.push((spans.outer[span], closed)),
            _ => {}
        }
    }
    let open = layout.of_kind(Kind::Open).filter(|&at| verdicts[at] == Verdict::Yes);
    part.open = open.map(|at| (layout.id(at), layout.slots[at] as usize, time(at))).collect();
    part.tallies = layout.shapes.iter().map(|shape| shape.site.clone()).zip(tallies).collect();
    Ok(part)
}

/// The tallies of a whole log.
#[derive(Default)]
struct Sums {
    tallies: Vec<Tally>,
    /// The place of each callsite's tally.
    places: HashMap<Site, usize>,
    /// By opening: the place of its tally, and its time.
    open: HashMap<EventId, (usize, Option<i64>)>,
    untimed: u64,
    without_callsite: u64,
    unknown: u64,
}

impl Sums {
    fn add(&mut self, part: Part) {
        self.unknown += part.unknown;
        self.untimed += part.untimed;
        let mut places = Vec::new();
        for (site, tally) in part.tallies {
            places.push(site.map(|site| self.merge(Arc::unwrap_or_clone(site), &tally)));
            self.without_callsite += if places.last() == Some(&None) { tally.events } else { 0 };
        }
        for (span, closed) in part.closed {
            match (self.open.remove(&span), closed) {
                (Some((place, Some(opened))), Some(closed)) => {
                    self.tallies[place].close(opened, closed, || span)
                }
                (opening, _) => self.untimed += u64::from(opening.is_some()),
            }
        }
        let open = part.open.into_iter();
        self.open.extend(open.filter_map(|(id, slot, time)| Some((id, (places[slot]?, time)))));
    }

    fn merge(&mut self, mut site: Site, tally: &Tally) -> usize {
        if is_part_of_span(site.kind) {
            site.kind = Kind::Open;
        }
        // The outline tier moves a message into its site, and a folder may have both tiers.
        if site.kind == Kind::Event && site.line.is_some() {
            site.name = None;
        }
        let place = *self.places.entry(site).or_insert(self.tallies.len());
        self.tallies.resize_with(self.places.len(), Tally::default);
        self.tallies[place].merge(tally);
        place
    }
}

impl Stream {
    /// Sums up the events that pass `filter`.
    pub fn stats(&self, filter: &Filter) -> Result<Stats> {
        let (files, mut sums) = (self.files(), Sums::default());
        let judge = filter.prepare(files)?;
        parallel::map_chunks(
            files,
            files.chunks(),
            |index| tally(&judge, index),
            |mut parts| (&mut parts).try_for_each(|(_, part)| part.map(|part| sums.add(part))),
        )?;
        let ids = sums
            .tallies
            .iter()
            .flat_map(|it| [it.example.map(|it| it.1), it.slowest.map(|it| it.1)]);
        let events = self.events(ids.flatten().collect())?;
        let events: HashMap<_, _> = events.into_iter().map(|event| (event.id, event)).collect();
        let durations = |tally: &Tally| {
            let (max, slowest) = tally.slowest?;
            let percentile =
                |percent| Duration::from_nanos(tally.histogram.percentile(percent).min(max));
            Some(Durations {
                count: tally.closed,
                total: tally.total,
                median: percentile(50),
                p99: percentile(99),
                max: Duration::from_nanos(max),
                slowest: events.get(&slowest)?.clone(),
            })
        };
        let callsite = |tally: &Tally| {
            Some(Callsite {
                example: events.get(&tally.example?.1)?.clone(),
                count: tally.count,
                events: tally.events,
                bytes: tally.bytes as u64,
                durations: durations(tally),
            })
        };
        Ok(Stats {
            callsites: sums.tallies.iter().filter_map(callsite).collect(),
            without_callsite: sums.without_callsite,
            unclosed: sums.open.len() as u64,
            untimed: sums.untimed,
            bytes: files.iter().map(|file| file.source.length).sum(),
            unjudged: if filter.is_empty() {
                Unjudged::default()
            } else {
                Unjudged::new(self, sums.unknown)
            },
        })
    }
}
