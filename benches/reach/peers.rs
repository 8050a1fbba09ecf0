//! The same questions, put to petgraph and to ascent.

use std::collections::HashMap;

use petgraph::{
    Directed,
    algo::{DfsSpace, has_path_connecting},
    graph::{DiGraph, NodeIndex},
    visit::{Dfs, Visitable},
};
use tracing_rewind::EventId;

use crate::shapes::Run;

/// Every direct dependency, program order included, between places in the run.
fn arcs(run: &Run) -> Vec<(u32, u32)> {
    let places: HashMap<_, _> = run.iter().map(|(event, _)| *event).zip(0..).collect();
    let mut arcs = Vec::new();
    for ((event, causes), place) in run.iter().zip(0..) {
        let previous = EventId::new(event.strand().get(), event.seq() - 1);
        let causes = causes.iter().chain([&previous]).filter_map(|cause| places.get(cause));
        arcs.extend(causes.map(|&cause| (cause, place)));
    }
    arcs
}

type Graph = petgraph::Graph<(), (), Directed>;

pub struct Petgraph {
    graph: Graph,
    space: DfsSpace<NodeIndex, <Graph as Visitable>::Map>,
}

impl Petgraph {
    pub fn new(run: &Run) -> Self {
        let mut graph = DiGraph::new();
        run.iter().for_each(|_| _ = graph.add_node(()));
        graph.extend_with_edges(arcs(run));
        Self { space: DfsSpace::new(&graph), graph }
    }

    pub fn precedes(&mut self, a: usize, b: usize) -> bool {
        let [from, to] = [a, b].map(NodeIndex::new);
        a != b && has_path_connecting(&self.graph, from, to, Some(&mut self.space))
    }

    /// By place, whether the event depends on `a`.
    pub fn descendants(&self, a: usize) -> Vec<bool> {
        let mut found = vec![false; self.graph.node_count()];
        let mut search = Dfs::new(&self.graph, NodeIndex::new(a));
        while let Some(node) = search.next(&self.graph) {
            found[node.index()] = node.index() != a;
        }
        found
    }
}

ascent::ascent! {
    struct Datalog;
    relation cause(u32, u32);
    relation must_undo_before(u32, u32);
    must_undo_before(a, b) <-- cause(a, b);
    must_undo_before(a, c) <-- must_undo_before(a, b), cause(b, c);
}

/// Every `MustUndoBefore` fact, as places in the run.
pub fn ascent_closure(run: &Run) -> Vec<(u32, u32)> {
    let mut program = Datalog { cause: arcs(run), ..Datalog::default() };
    program.run();
    program.must_undo_before
}
