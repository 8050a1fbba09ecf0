//! Finds the new edges that would make an event depend on itself.

use super::{input::Input, spans::Reordered};
use crate::{
    event::{Edge, EventId},
    interop::digraph::{Digraph, Node},
};

/// Gives a test of whether an edge of `new` lies on a cycle, in the graph of `new`, the inputs' own
/// edges and those of `spans`.
pub fn test(
    inputs: &[Input<'_>],
    spans: &Reordered,
    new: &[Edge],
) -> impl Fn(&Edge) -> bool + use<> {
    let own = inputs.iter().filter(|input| !input.is_reordered).flat_map(|input| {
        let edges = input.log.closure().graph().edges();
        edges.map(|it| Edge { effect: input.moved(it.effect), cause: input.moved(it.cause) })
    });
    let edges: Vec<_> =
        own.chain(spans.edges.iter().map(|it| it.0)).chain(new.iter().copied()).collect();
    // Only the ends of edges are nodes: the events between them on a strand add no path.
    let mut ends: Vec<_> = edges.iter().flat_map(|edge| [edge.effect, edge.cause]).collect();
    ends.sort_unstable();
    ends.dedup();
    let node = |ends: &[EventId], id| ends.partition_point(|&end| end < id);
    let pair = |it: &Edge| (node(&ends, it.effect) as Node, node(&ends, it.cause) as Node);
    let steps = (1..ends.len()).filter(|&at| ends[at].strand == ends[at - 1].strand);
    let pairs: Vec<_> =
        edges.iter().map(pair).chain(steps.map(|at| (at as Node, at as Node - 1))).collect();
    let labels = Digraph::new(ends.len(), pairs.iter().copied()).components();
    move |edge| labels[node(&ends, edge.effect)] == labels[node(&ends, edge.cause)]
}
