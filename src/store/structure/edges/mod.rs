//! The edges section, and the doubts and barriers sections that stand for edges which were given up.
//!
//! docs/internals/format-edges.md specifies them. Edges have two forms: columns, which are quick to write,
//! and an arithmetic code, which takes about two thirds of their bytes.

mod arithmetic;
mod coded;
mod marks;
mod model;
mod predictor;
#[cfg(test)]
mod tests;

use self::{
    arithmetic::{Decoder, Encoder},
    coded::{Codec, by_run},
};
use super::{Run, barriers::Barriers};
use crate::{
    Result,
    event::{Doubt, Edge},
    store::{
        bytes::{Cursor, malformed, size, total},
        column::{ids, ints},
        section::{Effort, Packer, Section, Tag},
    },
};

// The first byte of the edges section.
const COLUMNS: u8 = 0;
const CODED: u8 = 1;

/// Appends the edges section. With time to spare, it tries both forms.
pub fn put(packer: &mut Packer, payload: &mut Vec<u8>, runs: &[Run], edges: &[Edge]) {
    let start = payload.len();
    packer.put(payload, Tag::Edges, |out| put_columns(out, runs, edges));
    if packer.effort == Effort::Small {
        let middle = payload.len();
        packer.put(payload, Tag::Edges, |out| put_coded(out, runs, edges));
        // Only zstd sees a long pattern that repeats exactly.
        let is_shorter = payload.len() - middle < middle - start;
        payload.drain(if is_shorter { start..middle } else { middle..payload.len() });
    }
}

pub fn get(cursor: &mut Cursor<'_>, runs: &[Run]) -> Result<Vec<Edge>> {
    let edges = match cursor.byte()? {
        COLUMNS => get_columns(cursor, runs)?,
        CODED => Codec::new(Decoder::new(cursor), runs).edges(&[])?,
        _ => return Err(malformed("its edges have an unknown form")),
    };
    let mut rest = &edges[..];
    for run in runs {
        let inside = |edge: &&Edge| {
            edge.effect.strand == run.strand && run.seqs().contains(&edge.effect.seq)
        };
        rest = &rest[rest.iter().take_while(inside).count()..];
    }
    if rest.is_empty() { Ok(edges) } else { Err(malformed("an edge ends outside its chunk")) }
}

fn put_columns(out: &mut Section, runs: &[Run], edges: &[Edge]) {
    let (mut counts, mut steps) = (Vec::new(), Vec::new());
    for (run, edges) in runs.iter().zip(by_run(runs, edges)) {
        let mut seq = run.first;
        for edge in edges {
            steps.push(edge.effect.seq.wrapping_sub(seq));
            seq = edge.effect.seq;
        }
        counts.push(edges.len() as u64);
    }
    out.bytes.push(COLUMNS);
    ints::put(out, counts);
    ints::put(out, steps);
    ids::put(out, edges.iter().map(|edge| edge.cause));
}

fn get_columns(cursor: &mut Cursor<'_>, runs: &[Run]) -> Result<Vec<Edge>> {
    let counts = ints::get(cursor, runs.len())?;
    let count = total(&counts);
    cursor.reserve::<Edge>(count)?;
    let mut rest = ints::get(cursor, count)?.into_iter().zip(ids::get(cursor, count)?);
    let mut edges = Vec::with_capacity(count);
    for (run, count) in runs.iter().zip(counts) {
        let mut seq = run.first;
        for (step, cause) in rest.by_ref().take(size(count)) {
            seq = seq.saturating_add(step);
            edges.push(Edge { effect: run.strand.event(seq), cause });
        }
    }
    Ok(edges)
}

// Only reading can fail.
fn put_coded(out: &mut Section, runs: &[Run], edges: &[Edge]) {
    out.bytes.push(CODED);
    let _ = Codec::new(Encoder::new(&mut out.bytes), runs).edges(edges);
}

pub fn put_doubts(out: &mut Section, runs: &[Run], doubts: &[Doubt]) {
    let _ = Codec::new(Encoder::new(&mut out.bytes), runs).doubts(doubts);
}

pub fn get_doubts(cursor: &mut Cursor<'_>, runs: &[Run]) -> Result<Vec<Doubt>> {
    Codec::new(Decoder::new(cursor), runs).doubts(&[])
}

pub fn put_barriers(out: &mut Section, runs: &[Run], barriers: &Barriers) {
    let _ = marks::Codec::new(Encoder::new(&mut out.bytes)).barriers(runs, barriers);
}

pub fn get_barriers(cursor: &mut Cursor<'_>, runs: &[Run]) -> Result<Barriers> {
    marks::Codec::new(Decoder::new(cursor)).barriers(runs, &Barriers::default())
}
