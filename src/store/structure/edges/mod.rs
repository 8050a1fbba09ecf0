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
    coded::{Codec, by_portion},
};
use super::{Portion, barriers::Barriers};
use crate::{
    error::Result,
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
pub fn put(packer: &mut Packer, payload: &mut Vec<u8>, portions: &[Portion], edges: &[Edge]) {
    let start = payload.len();
    packer.put(payload, Tag::Edges, |out| put_columns(out, portions, edges));
    if packer.effort == Effort::Small {
        let middle = payload.len();
        packer.put(payload, Tag::Edges, |out| put_coded(out, portions, edges));
        // Only zstd sees a long pattern that repeats exactly.
        let is_shorter = payload.len() - middle < middle - start;
        payload.drain(if is_shorter { start..middle } else { middle..payload.len() });
    }
}

pub fn get(cursor: &mut Cursor<'_>, portions: &[Portion]) -> Result<Vec<Edge>> {
    let edges = match cursor.byte()? {
        COLUMNS => get_columns(cursor, portions)?,
        CODED => Codec::new(Decoder::new(cursor), portions).edges(&[])?,
        _ => return Err(malformed("its edges have an unknown form")),
    };
    let mut rest = &edges[..];
    for portion in portions {
        let inside = |edge: &&Edge| {
            edge.effect.strand == portion.strand && portion.seqs().contains(&edge.effect.seq)
        };
        rest = &rest[rest.iter().take_while(inside).count()..];
    }
    if rest.is_empty() { Ok(edges) } else { Err(malformed("an edge ends outside its chunk")) }
}

fn put_columns(out: &mut Section, portions: &[Portion], edges: &[Edge]) {
    let (mut counts, mut steps) = (Vec::new(), Vec::new());
    for (portion, edges) in portions.iter().zip(by_portion(portions, edges)) {
        let mut seq = portion.first;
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

fn get_columns(cursor: &mut Cursor<'_>, portions: &[Portion]) -> Result<Vec<Edge>> {
    let counts = ints::get(cursor, portions.len())?;
    let count = total(&counts);
    cursor.reserve::<Edge>(count)?;
    let mut rest = ints::get(cursor, count)?.into_iter().zip(ids::get(cursor, count)?);
    let mut edges = Vec::with_capacity(count);
    for (portion, count) in portions.iter().zip(counts) {
        let mut seq = portion.first;
        for (step, cause) in rest.by_ref().take(size(count)) {
            seq = seq.saturating_add(step);
            edges.push(Edge { effect: portion.strand.event(seq), cause });
        }
    }
    Ok(edges)
}

// Only reading can fail.
fn put_coded(out: &mut Section, portions: &[Portion], edges: &[Edge]) {
    out.bytes.push(CODED);
    let _ = Codec::new(Encoder::new(&mut out.bytes), portions).edges(edges);
}

pub fn put_doubts(out: &mut Section, portions: &[Portion], doubts: &[Doubt]) {
    let _ = Codec::new(Encoder::new(&mut out.bytes), portions).doubts(doubts);
}

pub fn get_doubts(cursor: &mut Cursor<'_>, portions: &[Portion]) -> Result<Vec<Doubt>> {
    Codec::new(Decoder::new(cursor), portions).doubts(&[])
}

pub fn put_barriers(out: &mut Section, portions: &[Portion], barriers: &Barriers) {
    let _ = marks::Codec::new(Encoder::new(&mut out.bytes)).barriers(portions, barriers);
}

pub fn get_barriers(cursor: &mut Cursor<'_>, portions: &[Portion]) -> Result<Barriers> {
    marks::Codec::new(Decoder::new(cursor)).barriers(portions, &Barriers::default())
}
