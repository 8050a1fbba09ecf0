//! The core tier of a whole log, as structure-only frames.

use super::frames::{self, FRAME_EVENTS, portion_of};
use crate::{
    event::{Doubt, Edge, EventId, StrandId},
    replay::Log,
    store::{Portion, Structure},
};

/// The [items](frames::items) of a doubt from one event to another.
const DOUBT_ITEMS: usize = 3;

/// The frames of the log whose core edges are `edges`, each with about `most` items or fewer.
pub fn core_frames(log: &Log, edges: &[Edge], most: usize) -> Vec<Structure> {
    let mut frames = cut(log, edges, most);
    let frame_of = |frames: &[Structure], id: EventId| {
        let holds = |portion: &Portion| portion.seqs().contains(&id.seq);
        frames
            .iter()
            .position(|frame| portion_of(&frame.portions, id.strand).is_some_and(holds))
            .unwrap_or(0)
    };
    for &edge in edges {
        let at = frame_of(&frames, edge.effect);
        frames[at].edges.push(edge);
    }
    for &remote in log.remotes() {
        let at = frame_of(&frames, remote.event);
        frames[at].remotes.push(remote);
    }
    for doubt in log.doubts() {
        let mut targets = vec![Vec::new(); frames.len()];
        doubt.to.iter().for_each(|&to| targets[frame_of(&frames, to)].push(to));
        for (at, to) in targets.into_iter().enumerate() {
            if !to.is_empty() || (at == 0 && doubt.to.is_empty()) {
                frames[at].doubts.push(with_targets(doubt, to));
            }
        }
    }
    let mut gaps: Vec<_> = log.gaps().collect();
    gaps.sort_unstable();
    for gap in gaps {
        let at = frame_of(&frames, gap.0);
        frames[at].gaps.push(gap);
    }
    // The frames follow the known order, so what a doubt stands for may be in any of them.
    frames[1..].iter_mut().for_each(|frame| frame.follows_doubt = !log.is_exact());
    (frames[0].dropped, frames[0].origins) = (log.dropped(), log.origins().to_vec());
    frames::state_build(&mut frames, log.build());
    frames
}

/// The part of `doubt` that belongs in the frame which holds `to`.
pub fn with_targets(doubt: &Doubt, to: Vec<EventId>) -> Doubt {
    Doubt { from: doubt.from.clone(), to, hides_events: doubt.hides_events }
}

/// At least one frame, with only its portions. No event has a cause in a later frame.
fn cut(log: &Log, edges: &[Edge], most: usize) -> Vec<Structure> {
    // Resumed strands and keys have become edges of the log's graph.
    let portion = |strand: StrandId, first, last: u64| {
        let (name, start) = log.strand(strand).map(|it| (it.name.clone(), it.start))?;
        Some(Portion { strand, first, count: last - first + 1, name, resumes: false, start })
    };
    let frame = |portions: &mut dyn Iterator<Item = (StrandId, (u64, u64))>| Structure {
        portions: portions
            .filter_map(|(strand, (first, last))| portion(strand, first, last))
            .collect(),
        ..Structure::default()
    };
    // Each is counted with a doubt of its own and one source, as an unexplained wake has.
    let mut doubted: Vec<_> = log.doubts().iter().flat_map(|doubt| &doubt.to).copied().collect();
    doubted.sort_unstable();
    let graph = log.closure().graph();
    let items = log.strands().len() + edges.len() + DOUBT_ITEMS * doubted.len();
    if items <= most && graph.len() <= FRAME_EVENTS {
        return vec![frame(&mut log.strands().iter().map(|it| (it.id, (it.first, it.last))))];
    }
    // Each strand is cut before every event that has an edge or a doubt. The parts can then go in
    // the order of their first events.
    let firsts = log.strands().iter().map(|strand| strand.first());
    let effects = edges.iter().map(|edge| edge.effect);
    let mut starts: Vec<_> = firsts.chain(effects).chain(doubted.iter().copied()).collect();
    starts.sort_unstable();
    starts.dedup();
    let stretch = |(at, &id): (usize, &EventId)| {
        let next = starts.get(at + 1).filter(|next| next.strand == id.strand);
        let last = next.map_or(log.strand(id.strand)?.last, |next| next.seq - 1);
        Some((graph.order_key(id)?, id, last))
    };
    let mut stretches: Vec<_> = starts.iter().enumerate().filter_map(stretch).collect();
    stretches.sort_unstable();

    let (mut frames, mut portions) = (Vec::new(), std::collections::BTreeMap::new());
    let (mut items, mut events) = (0, 0);
    for (_, mut id, last) in stretches {
        while id.seq <= last {
            if items + portions.len() >= most || events == FRAME_EVENTS {
                frames.push(frame(&mut std::mem::take(&mut portions).into_iter()));
                (items, events) = (0, 0);
            }
            let count = (last - id.seq + 1).min(FRAME_EVENTS - events);
            portions.entry(id.strand).or_insert((id.seq, id.seq)).1 = id.seq + (count - 1);
            let doubts =
                doubted.partition_point(|&to| to <= id) - doubted.partition_point(|&to| to < id);
            items += frames::causes(edges, id).len() + DOUBT_ITEMS * doubts;
            (events, id.seq) = (events + count, id.seq + count);
        }
    }
    frames.push(frame(&mut portions.into_iter()));
    frames
}
