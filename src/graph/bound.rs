//! Search in the upper bound of the order, where cycles leave no depths to prune by.

use super::{
    hops::{Hop, HopTable, Hops},
    strand::Point,
    walk::Walk,
};

/// Hops that may form cycles, each with its height: the longest path from it, where a cycle counts
/// as one step. Height never rises along a path.
#[derive(Debug)]
pub(super) struct Bound {
    pub table: HopTable,
    heights: Vec<u32>,
}

impl Bound {
    pub fn new(nodes: usize, pairs: impl Iterator<Item = (Point, Point)> + Clone) -> Self {
        let table = HopTable::new(nodes, pairs);
        // A search that may take one hop may also take the next of its strand, or go on from its end.
        let onward: Vec<_> = (0..nodes as u32)
            .flat_map(|strand| table.of(strand).iter().enumerate().map(move |hop| (strand, hop)))
            .map(|(strand, (index, hop))| {
                [table.number(strand, index + 1), table.number(hop.to.strand, table.seek(hop.to))]
            })
            .collect();
        Self { heights: heights(&onward), table }
    }

    /// The hops that can lead to `goal`.
    pub fn towards(&self, goal: Point) -> impl Hops {
        Above { bound: self, floor: self.height(goal) }
    }

    /// The height of the first hop that `point` leads to, or 0 if there is none.
    pub fn height(&self, point: Point) -> u32 {
        self.table.number(point.strand, self.table.seek(point)).map_or(0, |hop| self.heights[hop])
    }
}

/// Whether a path leads from `from` to `to`, which is on another strand. It searches from
/// both ends until they meet on a strand or either runs out. `backward` is mirrored.
pub(super) fn connects(
    strands: usize,
    (from, forward): (Point, &impl Hops),
    (to, backward): (Point, &impl Hops),
) -> bool {
    Walk::with_two(strands, |ahead, behind| {
        ahead.visit(from, forward);
        behind.visit(to.mirror(), backward);
        loop {
            let Some(point) = behind.step(backward) else { return false };
            if ahead.has(point.mirror()) {
                return true;
            }
            let Some(point) = ahead.step(forward) else { return false };
            if behind.has(point.mirror()) {
                return true;
            }
        }
    })
}

struct Above<'a> {
    bound: &'a Bound,
    floor: u32,
}

impl Hops for Above<'_> {
    fn seek(&self, from: Point) -> usize {
        self.bound.table.seek(from)
    }

    fn get(&self, strand: u32, index: usize) -> Option<Hop> {
        let Bound { table, heights } = self.bound;
        table
            .get(strand, index)
            .filter(|_| table.number(strand, index).is_some_and(|hop| heights[hop] >= self.floor))
    }
}

/// Tarjan's strongly connected components, which finishes a component after all that it leads to.
fn heights(onward: &[[Option<usize>; 2]]) -> Vec<u32> {
    // 0 until a node's component is finished.
    let mut heights = vec![0; onward.len()];
    // For a node on `open`, the lowest place there that it is known to lead to.
    let mut lowest = vec![None; onward.len()];
    let (mut open, mut path) = (Vec::new(), Vec::new());
    for root in 0..onward.len() {
        let mut entering = Some(root).filter(|&root| lowest[root].is_none());
        loop {
            if let Some(node) = entering {
                lowest[node] = Some(open.len());
                path.push((node, open.len()));
                open.push(node);
            }
            let Some(&(node, place)) = path.last() else { break };
            let next = |node: usize| onward[node].into_iter().flatten();
            entering = next(node).find(|&next| lowest[next].is_none());
            if entering.is_some() {
                continue;
            }
            path.pop();
            for next in next(node).filter(|&next| heights[next] == 0) {
                lowest[node] = lowest[node].min(lowest[next]);
            }
            if lowest[node] == Some(place) {
                let below = open[place..].iter().flat_map(|&node| next(node));
                let height =
                    below.map(|next| heights[next]).max().unwrap_or(0u32).saturating_add(1);
                open.drain(place..).for_each(|node| heights[node] = height);
            }
        }
    }
    heights
}
