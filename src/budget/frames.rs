//! Structure-only frames: joining them, their own graphs, and their bytes.

use std::collections::{BTreeMap, btree_map::Entry};

use crate::{
    error::{Error, ErrorKind, Result},
    event::{Build, Edge, EventId, StrandId},
    graph::Graph,
    store::{Effort, Encoder, Ending, Header, Portion, Structure},
};

/// The most [`items`] in a frame that is made here. A reader takes a million.
pub const FRAME_ITEMS: usize = 800_000;

/// The most events in a frame that is made here, so that its [`Local`] graph counts in 32 bits.
pub const FRAME_EVENTS: u64 = 1 << 30;

/// About how many portions, edges and other entries a reader must hold for `frame`.
pub fn items(frame: &Structure) -> usize {
    let doubted = frame.doubts.iter().map(|doubt| doubt.to.len() + doubt.listed_sources().len());
    let long_keys = frame.keys.iter().map(|step| step.key.len() / 32);
    frame.items() + doubted.chain(long_keys).sum::<usize>()
}

/// Moves everything but the portions, edges and build of `from`, and what it follows, to the end of `to`.
pub fn move_notes(from: Structure, to: &mut Structure) {
    let Structure {
        portions: _,
        edges: _,
        build: _,
        barriers: _,
        doubts,
        dropped,
        gaps,
        remotes,
        keys,
        origins,
        follows_doubt: _,
        lost_before: _,
    } = from;
    to.doubts.extend(doubts);
    to.dropped = to.dropped.saturating_add(dropped);
    to.gaps.extend(gaps);
    to.remotes.extend(remotes);
    to.keys.extend(keys);
    to.origins.extend(origins);
}

/// States `build` in two frames, so that losing one does not lose it.
pub fn state_build(frames: &mut [Structure], build: &Build) {
    frames.iter_mut().take(2).for_each(|frame| frame.build = build.clone());
}

/// The portions and edges of consecutive frames, as one frame. Only the first may follow a loss.
pub fn join(frames: &[Structure]) -> Result<Structure> {
    let mut portions = BTreeMap::<StrandId, Portion>::new();
    for portion in frames.iter().flat_map(|frame| &frame.portions) {
        match portions.entry(portion.strand) {
            Entry::Vacant(place) => drop(place.insert(portion.clone())),
            Entry::Occupied(known) if known.get().last() + 1 == portion.first => {
                known.into_mut().count += portion.count;
            }
            Entry::Occupied(_) => {
                let message =
                    format!("strand {} breaks off before event {}", portion.strand, portion.first);
                return Err(Error::new(ErrorKind::Damaged, message)
                    .with_hint("`rewind pack` rewrites a log that has lost events"));
            }
        }
    }
    let mut edges: Vec<_> = frames.iter().flat_map(|frame| &frame.edges).copied().collect();
    edges.sort_unstable();
    let first = frames.iter().find(|frame| !frame.portions.is_empty());
    Ok(Structure {
        portions: portions.into_values().collect(),
        edges,
        follows_doubt: first.is_some_and(|frame| frame.follows_doubt),
        lost_before: frames.first().and_then(|frame| frame.lost_before),
        ..Structure::default()
    })
}

/// The portion of `strand`.
pub fn portion_of(portions: &[Portion], strand: StrandId) -> Option<&Portion> {
    portions.binary_search_by_key(&strand, |portion| portion.strand).ok().map(|at| &portions[at])
}

/// The causes of `effect` among sorted `edges`.
pub fn causes(edges: &[Edge], effect: EventId) -> Vec<EventId> {
    let onwards = &edges[edges.partition_point(|edge| edge.effect < effect)..];
    onwards.iter().take_while(|edge| edge.effect == effect).map(|edge| edge.cause).collect()
}

/// The order that one frame shows by itself.
pub struct Local {
    /// Its strands reach back to the causes that lie in earlier frames.
    pub graph: Graph,
    /// The edges whose causes lie too far back for a graph to span.
    pub far: Vec<Edge>,
}

impl Local {
    pub fn new(frame: &Structure) -> Result<Self> {
        let inside = |edge: &Edge| {
            portion_of(&frame.portions, edge.cause.strand)
                .is_some_and(|portion| portion.first <= edge.cause.seq)
        };
        let mut ranges = BTreeMap::new();
        for Edge { cause, .. } in frame.edges.iter().filter(|edge| !inside(edge)) {
            let (first, last) = ranges.entry(cause.strand).or_insert((cause.seq, cause.seq));
            (*first, *last) = (cause.seq.max(*first), cause.seq.max(*last));
        }
        let reach = (1 << 31) / ranges.len().max(1) as u64;
        ranges.extend(
            frame.portions.iter().map(|portion| (portion.strand, (portion.first, portion.last()))),
        );
        let floors: BTreeMap<_, _> =
            ranges.iter().map(|(&strand, range)| (strand, range.0.saturating_sub(reach))).collect();

        let is_near = |edge: &Edge| floors.get(&edge.cause.strand) <= Some(&edge.cause.seq);
        let (near, far): (Vec<_>, _) = frame.edges.iter().copied().partition(is_near);
        for Edge { cause, .. } in &near {
            ranges.entry(cause.strand).and_modify(|(first, _)| *first = cause.seq.min(*first));
        }
        let ranges = ranges.into_iter().map(|(strand, (first, last))| (strand, first..=last));
        Ok(Self { graph: Graph::build(ranges.collect(), near)?, far })
    }

    /// The frame's edges, without those that its others imply. Sorted.
    pub fn core_edges(&self) -> Vec<Edge> {
        let mut edges = self.graph.core_edges();
        edges.extend(&self.far);
        edges.sort_unstable();
        edges
    }
}

/// A whole file of `frames`, of which there is at least one.
pub fn encode(header: Header, frames: &[Structure], ending: Ending) -> Vec<u8> {
    encode_with(Effort::Small, header, frames, ending)
}

pub fn encode_with(
    effort: Effort,
    header: Header,
    frames: &[Structure],
    ending: Ending,
) -> Vec<u8> {
    let (mut encoder, mut bytes) = (Encoder::new(header, effort), header.encode());
    for (at, frame) in frames.iter().enumerate() {
        let ending = if at + 1 == frames.len() { ending } else { Ending::Open };
        encoder.seal_structure(frame, ending, &mut bytes);
    }
    bytes
}
