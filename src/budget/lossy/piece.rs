//! One frame of the core tier, ready to be made lossy.

use std::rc::Rc;

use foldhash::{HashMap, HashSet};

use super::{
    cover::{Cover, Uncovered},
    scope::Scope,
    worth::Worth,
};
use crate::{
    budget::{
        count::{Sample, ordered_pairs},
        frames::{self, Local},
        links::{Link, Spot, Strands},
    },
    error::Result,
    event::{Discipline, Doubt, Edge, Sources, StrandName},
    graph::Graph,
    store::{Ending, Header, Portion, Structure},
};

/// With more strands than this, methods are measured on a sample.
const DRAWS: usize = 256;

/// A strand that sends to more strands than this is talkative.
const TALKATIVE: u32 = 8;

pub struct Piece {
    header: Header,
    pub scope: Scope,
    /// How many frames share the time that there is, this one included.
    pub frames: usize,
    /// What the frame holds besides edges and doubts.
    rest: Structure,
    /// The doubts that it had already.
    pub doubts: Vec<Doubt>,
    /// What stating the number of earlier events adds to the frame's size.
    preamble: u64,
    graph: Graph,
    pub strands: Strands,
    sample: Sample,
    /// Sorted.
    pub core: Vec<Link>,
    /// By strand: how many other strands it sends to.
    audiences: Vec<u32>,
    /// The size of the frame as it is.
    pub whole: u64,
    /// That size without the names of its strands, where they may be given up.
    pub nameless: u64,
    /// The least size that it can be given.
    pub smallest: u64,
    /// The rankings that `greedy` has made, by the shift of their grid.
    pub rankings: HashMap<u32, Rc<[Link]>>,
}

impl Piece {
    pub fn new(
        header: Header,
        mut frame: Structure,
        events_before: u64,
        scope: Scope,
    ) -> Result<Self> {
        let Local { graph, far } = Local::new(&frame)?;
        let strands = Strands::new(&graph);
        let mut core: Vec<_> = graph.edges().map(|edge| strands.link(&graph, edge)).collect();
        core.sort_unstable();
        let mut doubts = std::mem::take(&mut frame.doubts);
        doubts.extend(far.into_iter().map(|Edge { effect, cause }| Doubt {
            from: Sources::UpTo(vec![cause]),
            to: vec![effect],
            hides_events: false,
        }));
        frame.edges = Vec::new();
        let mut piece = Self {
            header,
            scope,
            frames: 1,
            rest: frame,
            doubts,
            preamble: u64::from(events_before.checked_ilog2().unwrap_or(0) / 7),
            sample: Sample::new(&strands, DRAWS),
            audiences: audiences(&strands, &core),
            graph,
            strands,
            core,
            whole: 0,
            nameless: 0,
            smallest: 0,
            rankings: HashMap::default(),
        };
        piece.whole = piece.size(&piece.whole_frame(usize::MAX));
        piece.nameless = match scope {
            Scope::Log => piece.size(&piece.whole_frame(0)),
            Scope::Segments => piece.whole,
        };
        // A few edges can take less than a doubt about them.
        piece.smallest = piece.size(&piece.edgeless_frame(0)).min(piece.nameless).min(piece.whole);
        Ok(piece)
    }

    pub fn portions(&self) -> &[Portion] {
        &self.rest.portions
    }

    pub fn graph(&self) -> &Graph {
        &self.graph
    }

    pub fn is_talkative(&self, strand: u32) -> bool {
        self.audiences[strand as usize] > TALKATIVE
    }

    pub fn discipline(&self) -> Discipline {
        self.header.discipline
    }

    /// What its rollback judgments are worth.
    pub fn worth(&self) -> Worth {
        Worth::judgments(self.discipline(), self.strands.events())
    }

    pub fn uncovered(&self) -> Uncovered<'_> {
        Uncovered { strands: &self.strands, core: &self.core, doubts: &self.doubts }
    }

    /// The frame with these sorted edges and these doubts, where the first `named` portions have names.
    pub fn frame(&self, edges: Vec<Edge>, doubts: Vec<Doubt>, named: usize) -> Structure {
        let mut frame = Structure { edges, doubts, ..self.rest.clone() };
        if self.scope == Scope::Log {
            frame
                .portions
                .iter_mut()
                .skip(named)
                .for_each(|portion| portion.name = StrandName::Lost);
        }
        frame
    }

    /// The frame with every edge.
    pub fn whole_frame(&self, named: usize) -> Structure {
        self.frame(self.graph.edges().collect(), self.doubts.clone(), named)
    }

    /// The frame with no edge, and the loosest doubts.
    pub fn edgeless_frame(&self, named: usize) -> Structure {
        self.frame(
            Vec::new(),
            Cover::loosest(self.scope).doubts(self.uncovered(), &self.core),
            named,
        )
    }

    /// The bytes that `frame` takes in the file.
    pub fn size(&self, frame: &Structure) -> u64 {
        let file = frames::encode(self.header, std::slice::from_ref(frame), Ending::Open);
        (file.len() - Header::BYTES) as u64 + self.preamble
    }

    /// The strongest edge that `link` entails with its ends on the grid of `1 << shift` events.
    ///
    /// An end stays where the grid has no place for it, and where it alone may block its event.
    pub fn weaken(&self, link: Link, shift: u32) -> Link {
        let Edge { mut effect, mut cause } = self.strands.edge(link);
        let (mask, last) = ((1 << shift) - 1, |spot: Spot| self.strands.last_pos(spot.strand));
        let (back, forward) = (cause.seq & mask, effect.seq.wrapping_neg() & mask);
        if back <= link.cause.pos.into() && link.cause.pos < last(link.cause) {
            cause.seq -= back;
        }
        if forward <= (last(link.effect) - link.effect.pos).into() && link.effect.pos > 0 {
            effect.seq += forward;
        }
        self.strands.link(&self.graph, Edge { effect, cause })
    }

    /// What the order of `edges` is worth in judgments, beyond program order.
    pub fn score(&self, edges: &[Edge]) -> f64 {
        let mut links: Vec<_> =
            edges.iter().map(|&edge| self.strands.link(&self.graph, edge)).collect();
        links.sort_unstable();
        let worth = self.worth();
        let mut blocked: Vec<_> = links.iter().filter_map(|&link| self.blocks(link)).collect();
        blocked.sort_unstable();
        blocked.dedup();
        worth.of(ordered_pairs(&self.strands, &links, &self.sample), blocked.len())
    }

    /// The strand of the event that `link` blocks, if program order does not block it.
    pub fn blocks(&self, Link { effect, cause, .. }: Link) -> Option<u32> {
        match self.discipline() {
            Discipline::InverseCausal => (effect.pos == 0).then_some(effect.strand),
            Discipline::Causal | Discipline::CauseRespecting => {
                (cause.pos == self.strands.last_pos(cause.strand)).then_some(cause.strand)
            }
        }
    }
}

fn audiences(strands: &Strands, links: &[Link]) -> Vec<u32> {
    let pairs: HashSet<_> =
        links.iter().map(|link| (link.cause.strand, link.effect.strand)).collect();
    let mut audiences = vec![0; strands.lens.len()];
    pairs.into_iter().for_each(|(sender, _)| audiences[sender as usize] += 1);
    audiences
}
