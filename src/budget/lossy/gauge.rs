//! Measures a lossy frame as a reader will see it: for each target, the events that answer unknown.
//! Those are the events that its plan misses, and those that its safe plan has in vain.

use super::piece::Piece;
use crate::{
    budget::{count::Sample, links::Spot},
    error::Result,
    event::StrandId,
    graph::{Closure, Graph, PlanSize},
    store::Structure,
};

/// The fewest strands and the most that plans are measured from, where there are more.
const DRAWS: [usize; 2] = [16, 256];

pub struct Gauge<'a> {
    piece: &'a Piece,
    sample: Sample,
}

impl<'a> Gauge<'a> {
    pub fn new(piece: &'a Piece) -> Self {
        let draws = piece.scope.care().gauging
            / piece.frames
            / (piece.core.len() + piece.strands.lens.len()).max(1);
        Self { piece, sample: Sample::new(&piece.strands, draws.clamp(DRAWS[0], DRAWS[1])) }
    }

    /// Whether it measures every target.
    pub fn is_exact(&self) -> bool {
        self.sample.is_all()
    }

    /// The sum over all targets, for the edges, doubts and barriers of `order`.
    pub fn total(&self, order: &Structure) -> Result<f64> {
        self.visit(order, |_, _| {})
    }

    /// The same, and shows `visit` each size of the plans that it measures.
    pub fn visit(
        &self,
        order: &Structure,
        mut visit: impl FnMut(StrandId, &PlanSize),
    ) -> Result<f64> {
        let Self { piece, sample } = self;
        let mut order = Structure {
            edges: order.edges.clone(),
            doubts: order.doubts.clone(),
            barriers: order.barriers.clone(),
            ..Structure::default()
        };
        order.expand(piece.portions())?;
        let graph = Graph::build(piece.graph().strands().collect(), order.edges)?;
        let closure = Closure::new(graph, order.doubts, true);
        let (mut sizes, mut total) = (closure.plan_sizes(piece.discipline()), 0.0);
        for (&strand, weight) in sample.strands.iter().zip(sample.weights()) {
            let strand = piece.strands.id(Spot { strand, pos: 0 }).strand;
            for size in sizes.of(strand) {
                total += weight * size.events() as f64 * (size.possible - size.certain) as f64;
                visit(strand, &size);
            }
        }
        Ok(total)
    }
}
