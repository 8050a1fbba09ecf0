//! The core edges: those that no other path implies.
//!
//! Three judges take turns, cheapest first. Appending settles an edge that is the only way out of
//! its strand. A short search back from the effect settles most others. A sweep forward from the
//! cause settles the rest, and shares its work among all the edges that leave one strand.

use std::{cell::OnceCell, cmp::Reverse};

use super::{
    Graph,
    directions::{Backward, Forward},
    hops::{Hop, Hops},
    strand::{Point, Verdict},
    walk::Walk,
};
use crate::event::Edge;

/// The most edges that `update_core` follows to judge one.
const EFFORT: usize = 32;

impl Graph {
    /// Judges the edges appended since the last call, with a bounded effort for each.
    pub fn update_core(&mut self) {
        if self.unseen.is_empty() {
            return;
        }
        Walk::with(self.strands.len(), |walk| {
            while let Some((strand, index)) = self.unseen.pop() {
                let link = self.strand(strand).links[index];
                let edge = (link.cause(), Point { strand, pos: link.at });
                let backward = Backward { graph: self, floor: self.depth(link.cause()) };
                let verdict = self.look_back(edge, &backward, EFFORT, walk);
                self.strands[strand as usize].links[index] = link.judged(verdict);
            }
        });
    }

    /// The edges that no other path implies, sorted.
    pub fn core_edges(&self) -> Vec<Edge> {
        let (mut core, mut open) = (Vec::new(), Vec::new());
        let mut keep = |cause, effect| {
            core.push(Edge { effect: self.id(effect), cause: self.id(cause) });
        };
        for (strand, slot) in self.strands.iter().zip(0..) {
            for link in &strand.links {
                let effect = Point { strand: slot, pos: link.at };
                match link.verdict() {
                    Verdict::Core => keep(link.cause(), effect),
                    Verdict::Open => open.push((link.cause(), strand.depth(link.at), effect)),
                    Verdict::Implied => {}
                }
            }
        }
        open.sort_unstable_by_key(|&(cause, depth, _)| (Reverse(cause), depth));
        let deepest = OnceCell::new();
        Walk::with_two(self.strands.len(), |ahead, behind| {
            for edges in open.chunk_by(|a, b| a.0.strand == b.0.strand) {
                ahead.clear();
                let (forward, exits) = (Forward::new(self), self.exits().of(edges[0].0.strand));
                let sweep = Sweep { graph: self, forward, deepest: &deepest, ahead, behind, exits };
                sweep.judge(edges, &mut keep);
            }
        });
        core.sort_unstable();
        core
    }

    /// Searches for `cause` from the other direct causes of `effect`, over at most `effort` edges.
    fn look_back(
        &self,
        (cause, effect): (Point, Point),
        backward: &impl Hops,
        effort: usize,
        walk: &mut Walk,
    ) -> Verdict {
        let links = self.strand(effect.strand).links_at(effect.pos);
        let Some(mut effort) = effort.checked_sub(links.len()) else { return Verdict::Open };
        let previous = effect.pos.checked_sub(1).map(|pos| Point { pos, ..effect });
        let others = links.iter().map(|link| link.cause()).filter(|&other| other != cause);
        walk.clear();
        previous.into_iter().chain(others).for_each(|seed| walk.visit(seed.mirror(), backward));
        match walk.finds(cause.mirror(), backward, &mut effort) {
            Some(true) => Verdict::Implied,
            Some(false) => Verdict::Core,
            None => Verdict::Open,
        }
    }
}

/// The descendants of ever earlier events of one strand, explored only as deep as a verdict needs.
struct Sweep<'a> {
    graph: &'a Graph,
    forward: Forward<'a>,
    deepest: &'a OnceCell<DeepestCauses>,
    ahead: &'a mut Walk,
    behind: &'a mut Walk,
    /// The edges that leave the strand and that the sweep has yet to take in.
    exits: &'a [Hop],
}

impl Sweep<'_> {
    /// `open` holds causes, latest first, and for one cause its effects by rising depth.
    fn judge(mut self, open: &[(Point, u64, Point)], keep: &mut impl FnMut(Point, Point)) {
        let mut siblings = Vec::new();
        for edges in open.chunk_by(|a, b| a.0 == b.0) {
            let cause = edges[0].0;
            while let Some((hop, rest)) =
                self.exits.split_last().filter(|(hop, _)| hop.at >= cause.pos)
            {
                self.exits = rest;
                if hop.at > cause.pos {
                    self.reach(hop.to);
                } else {
                    siblings.push((self.graph.depth(hop.to), hop.to));
                }
            }
            // One effect of a cause can imply only the deeper ones.
            siblings.sort_unstable_by_key(|&sibling| Reverse(sibling));
            for &(_, depth, effect) in edges {
                while let Some((_, sibling)) = siblings.pop_if(|sibling| sibling.0 < depth) {
                    self.reach(sibling);
                }
                if !self.implies(cause, effect, depth) {
                    keep(cause, effect);
                }
            }
            siblings.drain(..).for_each(|(_, sibling)| self.reach(sibling));
        }
    }

    fn implies(&mut self, cause: Point, effect: Point, depth: u64) -> bool {
        let (mut steps, mut next_look) = (0, 4);
        while !self.ahead.has(effect) {
            if self.ahead.top_rank() <= u64::MAX - depth {
                return false;
            }
            steps += 1;
            // Either direction can be far the longer, so each gets a share of the effort.
            if steps == next_look {
                next_look *= 4;
                let deepest = self.deepest.get_or_init(|| DeepestCauses::new(self.graph));
                let backward = Backward { graph: self.graph, floor: self.graph.depth(cause) };
                let backward = Pruned { backward, deepest };
                match self.graph.look_back((cause, effect), &backward, next_look, self.behind) {
                    Verdict::Open => {}
                    verdict => return verdict == Verdict::Implied,
                }
            }
            self.ahead.step_ranked(&self.forward);
        }
        true
    }

    fn reach(&mut self, point: Point) {
        self.ahead.visit_ranked(point, &self.forward);
    }
}

/// For each link, the greatest depth among the causes of that link and its strand's earlier ones.
///
/// It is far below the link's own depth on a strand that works through a backlog. That is worth
/// its memory only while the core is being found.
struct DeepestCauses {
    /// By strand, where its entries end.
    ends: Vec<usize>,
    depths: Vec<u64>,
}

impl DeepestCauses {
    fn new(graph: &Graph) -> Self {
        let (mut ends, mut depths) = (Vec::new(), Vec::with_capacity(graph.edge_count()));
        for strand in &graph.strands {
            let mut deepest = 0;
            for link in &strand.links {
                deepest = deepest.max(graph.depth(link.cause()));
                depths.push(deepest);
            }
            ends.push(depths.len());
        }
        Self { ends, depths }
    }
}

/// Leaves a strand as soon as all its remaining causes lie below the floor.
struct Pruned<'a> {
    backward: Backward<'a>,
    deepest: &'a DeepestCauses,
}

impl Hops for Pruned<'_> {
    fn seek(&self, from: Point) -> usize {
        self.backward.seek(from)
    }

    fn get(&self, strand: u32, index: usize) -> Option<Hop> {
        let hop = self.backward.get(strand, index)?;
        let DeepestCauses { ends, depths } = self.deepest;
        (depths[ends[strand as usize] - 1 - index] >= self.backward.floor).then_some(hop)
    }
}
