//! Finds a graph's longest paths, and makes its [`Spine`] of them.

use super::{
    dag::Graph,
    directions::Backward,
    sorted::count_below,
    spine::{Labels, Spine},
    strand::Point,
};

pub(super) fn spine(graph: &Graph) -> Spine {
    let exits = graph.exits();
    let parts = connected_parts(graph);
    let path = longest_paths(graph, &parts);
    let strands = graph.strands.len();
    let backward = Backward { graph, floor: 0 };
    let earliest_first = path.iter().rev().map(|&(point, place)| (point.mirror(), place));
    Spine {
        parts,
        joins: Labels::new(strands, earliest_first, &backward),
        leaves: Labels::new(strands, path.iter().copied(), exits),
    }
}

/// For each strand, the lowest slot among the strands that edges connect it with.
fn connected_parts(graph: &Graph) -> Vec<u32> {
    fn root(parts: &mut [u32], mut slot: u32) -> u32 {
        while parts[slot as usize] != slot {
            parts[slot as usize] = parts[parts[slot as usize] as usize];
            slot = parts[slot as usize];
        }
        slot
    }
    let mut parts: Vec<u32> = (0..graph.strands.len() as u32).collect();
    graph.pairs().for_each(|(cause, effect)| {
        let (a, b) = (root(&mut parts, cause.strand), root(&mut parts, effect.strand));
        parts[a.max(b) as usize] = a.min(b);
    });
    for slot in 0..parts.len() {
        parts[slot] = parts[parts[slot] as usize];
    }
    parts
}

/// The events of each part's spine at which an edge starts or ends, with their depths, each spine
/// from its end to its start.
fn longest_paths(graph: &Graph, parts: &[u32]) -> Vec<(Point, u64)> {
    let mut deepest = vec![None; parts.len()];
    for ((strand, slot), &part) in graph.strands.iter().zip(0..).zip(parts) {
        let last = Point { strand: slot, pos: strand.len - 1 };
        deepest[part as usize] = deepest[part as usize].max(Some((graph.depth(last), last)));
    }
    let mut path = Vec::new();
    for (mut depth, mut point) in deepest.into_iter().flatten() {
        loop {
            path.push((point, depth));
            let strand = graph.strand(point.strand);
            let exits = graph.exits().of(point.strand);
            let exit = exits[..count_below(exits, point.pos, |hop| hop.at)].last();
            let links = &strand.links[..strand.links_through(point.pos)];
            let entering = links.iter().rev().take_while(|link| link.at == point.pos);
            if point.pos > 0 && strand.depth(point.pos - 1) + 1 == depth {
                let link = links.get(links.len().wrapping_sub(1 + entering.count()));
                let pos = link.map(|link| link.at).max(exit.map(|hop| hop.at)).unwrap_or(0);
                depth -= point.pos - pos;
                point.pos = pos;
            } else {
                let mut causes = entering.map(|link| link.cause());
                let Some(cause) = causes.find(|&cause| graph.depth(cause) + 1 == depth) else {
                    break;
                };
                (point, depth) = (cause, depth - 1);
            }
        }
    }
    path
}
