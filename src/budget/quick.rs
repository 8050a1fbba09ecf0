//! Fading that costs a small part of what recording did, for when there is no time for better.

use std::cmp::Reverse;

use foldhash::HashMap;
use parking_lot::Mutex;

use super::{
    fade::{joined, scan, settle_keys, span},
    frames::{self, Local},
};
use crate::{
    error::Result,
    event::{Doubt, Edge, EventId, Sources, StrandId, Tier},
    store::{self, Effort, LogFile, Messages, RawFile, Structure},
};

/// This many edges, in a causal order, share one doubt.
const EDGES_A_DOUBT: usize = 960;
/// The most that are kept of them.
const KEPT: usize = 48;

/// Like [`fade`](super::fade), but the file is larger or knows less.
///
/// An outline is a copy of the frames of full `files`, and so is a lossy file that is made of lossy
/// ones. A core keeps the edges that others imply. Any other lossy file keeps one edge in 20 at
/// most, without weighing them.
pub(crate) fn fade_quickly(
    files: Vec<RawFile>,
    to: Tier,
    messages: &Mutex<Messages>,
) -> Result<Vec<u8>> {
    let is_lossy =
        |file: &RawFile| store::read_header(file).is_ok_and(|it| it.0.tier == Tier::Lossy);
    if to <= Tier::Outline || files.iter().all(is_lossy) {
        let count = |source| LogFile::scan_keeping(source, |structure| structure.events());
        let (files, events): (Vec<_>, Vec<_>) =
            files.into_iter().map(count).collect::<Result<_>>()?;
        let (header, ending) = span(&files, to.max(Tier::Outline))?;
        let files: Vec<_> = files.into_iter().zip(events).collect();
        return store::copy_frames(&files, header, ending, messages);
    }
    let (files, mut structures) = scan(files)?;
    let (header, ending) = span(&files, to)?;
    if header.tier == Tier::Core {
        return Ok(frames::encode_with(Effort::Fast, header, &joined(structures)?, ending));
    }
    settle_keys(&files, &mut structures);
    let mut frames = joined(structures)?;
    frames.iter_mut().try_for_each(thin)?;
    Ok(frames::encode(header, &frames, ending))
}

/// Keeps the last edge between each of the busiest pairs of strands, now and then, and doubts the
/// rest. Doubts about single edges are merged with them.
fn thin(frame: &mut Structure) -> Result<()> {
    let graph = Local::new(frame)?.graph;
    let mut edges: Vec<_> = frame.edges.drain(..).map(|edge| (edge, true)).collect();
    frame.doubts.retain(|doubt| match (doubt.listed_sources(), &doubt.to[..]) {
        (&[cause], &[effect]) if !doubt.hides_events => {
            edges.push((Edge { effect, cause }, false));
            false
        }
        _ => true,
    });
    // In this order, no doubt leads into an earlier one and on into the past.
    edges.sort_by_cached_key(|(edge, _)| graph.order_key(edge.effect).map(|(depth, _)| depth));
    for edges in edges.chunks(EDGES_A_DOUBT) {
        let mut kept = busiest(edges.iter().filter(|(_, is_known)| *is_known).map(|it| it.0));
        kept.sort_unstable();
        let lost = edges.iter().map(|it| it.0).filter(|edge| kept.binary_search(edge).is_err());
        let from = outermost(lost.clone().map(|edge| edge.cause), u64::max);
        let to = outermost(lost.map(|edge| edge.effect), u64::min);
        if !to.is_empty() {
            frame.doubts.push(Doubt { from: Sources::UpTo(from), to, hides_events: false });
        }
        frame.edges.extend(kept);
    }
    frame.edges.sort_unstable();
    frame.edges.dedup();
    Ok(())
}

/// The last of `edges` between each of the pairs of strands that have the most.
fn busiest(edges: impl Iterator<Item = Edge>) -> Vec<Edge> {
    let mut pairs = HashMap::<[StrandId; 2], (usize, Edge)>::default();
    for edge in edges {
        let pair = pairs.entry([edge.cause.strand, edge.effect.strand]).or_insert((0, edge));
        *pair = (pair.0 + 1, edge);
    }
    let mut pairs: Vec<_> = pairs.into_values().collect();
    pairs.sort_unstable_by_key(|&(count, edge)| (Reverse(count), edge));
    pairs.into_iter().take(KEPT).map(|(_, edge)| edge).collect()
}

/// For each strand, the one of `events` whose seq `pick` prefers. Sorted.
fn outermost(events: impl Iterator<Item = EventId>, pick: fn(u64, u64) -> u64) -> Vec<EventId> {
    let mut seqs = HashMap::<StrandId, u64>::default();
    for id in events {
        seqs.entry(id.strand).and_modify(|seq| *seq = pick(*seq, id.seq)).or_insert(id.seq);
    }
    let mut events: Vec<_> = seqs.into_iter().map(|(strand, seq)| strand.event(seq)).collect();
    events.sort_unstable();
    events
}
