//! The core edges: those that no other path implies.
//!
//! Three judges take turns, cheapest first. Appending settles an edge that is the only way out of
//! its strand. A short search back from the effect settles most others. A sweep forward from the
//! cause settles the rest, and shares its work among all the edges that leave one strand.

use std::cmp::Reverse;

use super::{
    Graph,
    hops::{Backward, Forward, Hop},
    strand::{Point, Verdict},
    walk::Walk,
};
use crate::event::Edge;

/// The most edges that the search back from one effect follows.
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
                let verdict = self.look_back(link.cause(), Point { strand, pos: link.at }, walk);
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
        Walk::with_two(self.strands.len(), |ahead, behind| {
            for edges in open.chunk_by(|a, b| a.0.strand == b.0.strand) {
                Sweep::new(self, edges[0].0.strand, ahead).judge(edges, behind, &mut keep);
            }
        });
        core.sort_unstable();
        core
    }

    /// Searches for `cause` from the other direct causes of `effect`, and may give up.
    fn look_back(&self, cause: Point, effect: Point, walk: &mut Walk) -> Verdict {
        let links = self.strand(effect.strand).links_at(effect.pos);
        let Some(mut effort) = EFFORT.checked_sub(links.len()) else { return Verdict::Open };
        let backward = Backward { graph: self, floor: self.depth(cause) };
        let previous = effect.pos.checked_sub(1).map(|pos| Point { pos, ..effect });
        let others = links.iter().map(|link| link.cause()).filter(|&other| other != cause);
        walk.clear();
        previous.into_iter().chain(others).for_each(|seed| walk.visit(seed.mirror(), &backward));
        match walk.finds(cause.mirror(), &backward, &mut effort) {
            Some(true) => Verdict::Implied,
            Some(false) => Verdict::Core,
            None => Verdict::Open,
        }
    }
}

/// The descendants of ever earlier events of one strand, explored only as deep as a verdict needs.
struct Sweep<'a> {
    graph: &'a Graph,
    walk: &'a mut Walk,
    /// The edges that leave the strand and that the sweep has yet to take in.
    exits: &'a [Hop],
    forward: Forward<'a>,
}

impl<'a> Sweep<'a> {
    fn new(graph: &'a Graph, strand: u32, walk: &'a mut Walk) -> Self {
        walk.clear();
        Self { graph, walk, exits: graph.exits().of(strand), forward: Forward::new(graph) }
    }

    /// `open` holds causes, latest first, and for one cause its effects by rising depth.
    fn judge(
        mut self,
        open: &[(Point, u32, Point)],
        spare: &mut Walk,
        keep: &mut impl FnMut(Point, Point),
    ) {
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
                if !self.implies(cause, effect, depth, spare) {
                    keep(cause, effect);
                }
            }
            siblings.drain(..).for_each(|(_, sibling)| self.reach(sibling));
        }
    }

    fn implies(&mut self, cause: Point, effect: Point, depth: u32, spare: &mut Walk) -> bool {
        let mut steps = 0;
        while !self.walk.has(effect) {
            if self.walk.top_rank() <= u32::MAX - depth {
                return false;
            }
            steps += 1;
            if steps == EFFORT / 4 {
                match self.graph.look_back(cause, effect, spare) {
                    Verdict::Open => {}
                    verdict => return verdict == Verdict::Implied,
                }
            }
            self.walk.step_ranked(&self.forward);
        }
        true
    }

    fn reach(&mut self, point: Point) {
        self.walk.visit_ranked(point, &self.forward);
    }
}
