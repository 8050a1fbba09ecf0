//! The edges section, and the doubts section that stands for edges which were given up.

use super::Run;
use crate::{
    EventId, Result,
    event::{Doubt, Edge, Sources},
    store::{
        bytes::{Cursor, malformed, size, total},
        column::{ids, ints},
        section::Section,
    },
};

pub fn put(out: &mut Section, runs: &[Run], edges: &[Edge]) {
    let (mut counts, mut steps) = (Vec::new(), Vec::new());
    let mut rest = edges;
    for run in runs {
        let count = rest.partition_point(|edge| edge.effect.strand <= run.strand);
        let mut seq = run.first;
        for edge in rest.split_off(..count).unwrap_or_default() {
            steps.push(edge.effect.seq.wrapping_sub(seq));
            seq = edge.effect.seq;
        }
        counts.push(count as u64);
    }
    ints::put(out, counts);
    ints::put(out, steps);
    ids::put(out, edges.iter().map(|edge| edge.cause));
}

pub fn get(cursor: &mut Cursor<'_>, runs: &[Run]) -> Result<Vec<Edge>> {
    let counts = ints::get(cursor, runs.len())?;
    let count = total(&counts);
    cursor.reserve::<Edge>(count)?;
    let mut rest = ints::get(cursor, count)?.into_iter().zip(ids::get(cursor, count)?);
    let mut edges = Vec::with_capacity(count);
    for (run, count) in runs.iter().zip(counts) {
        let mut seq = run.first;
        for (step, cause) in rest.by_ref().take(size(count)) {
            seq = seq.saturating_add(step);
            if seq > run.last() {
                return Err(malformed("an edge ends outside its chunk"));
            }
            edges.push(Edge { effect: run.strand.event(seq), cause });
        }
    }
    Ok(edges)
}

// A doubt's flags.
const ANYWHERE: u64 = 1;
const HIDES_EVENTS: u64 = 2;

fn listed_sources(doubt: &Doubt) -> &[EventId] {
    match &doubt.from {
        Sources::Anywhere => &[],
        Sources::UpTo(events) => events,
    }
}

pub fn put_doubts(out: &mut Section, doubts: &[Doubt]) {
    let flags = |doubt: &Doubt| {
        (ANYWHERE * u64::from(doubt.from == Sources::Anywhere))
            | (HIDES_EVENTS * u64::from(doubt.hides_events))
    };
    out.count(doubts.len());
    ints::put(out, doubts.iter().map(flags));
    ints::put(out, doubts.iter().map(|doubt| listed_sources(doubt).len() as u64));
    ints::put(out, doubts.iter().map(|doubt| doubt.to.len() as u64));
    ids::put(out, doubts.iter().flat_map(listed_sources).copied());
    ids::put(out, doubts.iter().flat_map(|doubt| &doubt.to).copied());
}

pub fn get_doubts(cursor: &mut Cursor<'_>) -> Result<Vec<Doubt>> {
    let count = cursor.count::<Doubt>()?;
    let mut column = || ints::get(cursor, count);
    let (flags, sources, targets) = (column()?, column()?, column()?);
    let mut from = ids::get(cursor, total(&sources))?.into_iter();
    let mut to = ids::get(cursor, total(&targets))?.into_iter();
    let doubt = |at: usize| {
        let listed = from.by_ref().take(size(sources[at])).collect();
        Doubt {
            from: if flags[at] & ANYWHERE != 0 { Sources::Anywhere } else { Sources::UpTo(listed) },
            to: to.by_ref().take(size(targets[at])).collect(),
            hides_events: flags[at] & HIDES_EVENTS != 0,
        }
    };
    Ok((0..count).map(doubt).collect())
}
