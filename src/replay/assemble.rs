//! Joins the structures of a log's chunks into one graph, and turns each loss into a doubt.

use foldhash::HashMap;

use super::{
    Strand,
    across::{Drops, KeyEdges},
    files::{ChunkIndex, Step},
    stitch::Resumed,
};
use crate::{
    error::{Error, ErrorKind, Result},
    event::{Build, Doubt, Edge, EventId, Sources, StrandId, StrandTable},
    graph::Graph,
    store::{KeyOp, Origin, Portion, RemoteReceive, Structure},
};

/// What the chunks say beside the graph.
#[derive(Default)]
pub struct Contents {
    /// Ascending.
    pub strands: Vec<Strand>,
    /// The first event of each portion, ascending, and the chunk that holds the portion.
    pub portions: Vec<(EventId, ChunkIndex)>,
    pub events: u64,
    pub dropped: u64,
    pub gaps: HashMap<EventId, u64>,
    pub remotes: Vec<RemoteReceive>,
    pub origins: Vec<Origin>,
    pub build: Build,
    /// By chunk: the edges that its key steps gave. Only they need the chunks before for their vias.
    pub keyed: Vec<Vec<(Edge, KeyOp)>>,
    /// All but those that `dropped` and `gaps` stand for.
    pub doubts: Vec<Doubt>,
    /// An edge into a resumed strand may start earlier than it did in the run.
    pub has_weaker_edges: bool,
}

#[derive(Default)]
pub struct Assembler {
    contents: Contents,
    strand_at: StrandTable,
    chunks: ChunkIndex,
    /// Left in their chunks' lists, since there may be millions.
    edges: Vec<Vec<Edge>>,
    resumed: Resumed,
    drops: Drops,
    /// The first chunk after the latest loss. Whatever was lost depends on earlier chunks only.
    /// Chunks that [follow a doubt](Structure::follows_doubt) count as part of the loss.
    loss: Option<ChunkIndex>,
    /// Any chunks after the last one are missing.
    is_cut: bool,
    /// Events that may depend on something lost.
    after_loss: Vec<EventId>,
    keys: KeyEdges,
    /// The first chunk after the latest loss of key steps.
    key_loss: Option<ChunkIndex>,
    after_key_loss: Vec<EventId>,
}

impl Assembler {
    pub fn take(&mut self, step: Step<Structure>) -> Result<()> {
        match step {
            Step::Chunk(structure) => self.add(structure)?,
            Step::LostChunks => {
                self.loss = Some(self.chunks);
                self.lose_keys();
            }
            Step::LostKeys => self.lose_keys(),
            Step::LostEnd => {
                self.is_cut = true;
                self.contents.doubts.push(hidden_effects());
            }
        }
        Ok(())
    }

    fn lose_keys(&mut self) {
        self.key_loss = Some(self.chunks);
        self.keys.lose();
    }

    fn add(&mut self, structure: Structure) -> Result<()> {
        self.drops.add(&structure);
        let Structure {
            portions,
            mut edges,
            doubts,
            dropped: _,
            gaps,
            remotes,
            keys,
            origins,
            build,
            follows_doubt,
            lost_before: _,
            barriers: _,
        } = structure;
        if self.loss == Some(self.chunks) && (follows_doubt || portions.is_empty()) {
            self.loss = Some(self.chunks + 1);
        }
        portions.into_iter().try_for_each(|portion| self.add_portion(portion))?;
        let mut keyed = Vec::new();
        let incomplete = keys.iter().filter(|step| !self.keys.add(step, &mut keyed));
        self.after_key_loss.extend(incomplete.map(|step| step.event));
        edges.extend(keyed.iter().map(|&(edge, _)| edge));
        self.edges.push(edges);
        let contents = &mut self.contents;
        contents.doubts.extend(doubts);
        contents.gaps.extend(gaps);
        contents.remotes.extend(remotes);
        contents.origins.extend(origins);
        contents.keyed.push(keyed);
        if !build.is_empty() {
            contents.build = build;
        }
        self.chunks += 1;
        Ok(())
    }

    fn add_portion(&mut self, portion: Portion) -> Result<()> {
        let (first, last, count) =
            (portion.strand.event(portion.first), portion.last(), portion.count);
        let strands = &mut self.contents.strands;
        match self.strand_at.get(portion.strand).map(|at| &mut strands[at as usize]) {
            Some(strand) if portion.first <= strand.last => {
                return Err(Error::new(
                    ErrorKind::Damaged,
                    format!("two frames hold event {first}"),
                )
                .with_hint("a faulty program wrote the log, or its files were mixed up"));
            }
            // Events in a hole stay in the graph: they happened, and later ones may name them.
            Some(strand) => {
                if portion.first > strand.last + 1 {
                    self.after_loss.push(portion.strand.event(strand.last + 1));
                }
                strand.last = last;
            }
            None => {
                if portion.first > 1 {
                    self.after_loss.push(first);
                } else if portion.resumes {
                    self.resumed.see(&portion);
                    self.after_loss.extend(self.loss.map(|_| first));
                }
                self.strand_at.insert(portion.strand, strands.len() as u32);
                strands.push(Strand::of(portion));
            }
        }
        self.contents.portions.push((first, self.chunks));
        self.contents.events += count;
        Ok(())
    }

    /// The graph, all of its doubts, and the rest. The chunks came from that many `files`.
    pub fn finish(mut self, files: usize) -> Result<(Graph, Vec<Doubt>, Contents)> {
        self.place_lost_causes();
        // Only a log that was rewritten as one file names sources in later chunks. If a loss comes
        // before its end, the chunks that follow a doubt account for them.
        self.fit_doubts(files == 1 && self.is_cut && self.loss.unwrap_or(0) == 0);
        // Each chunk's are sorted already, which a stable sort makes use of.
        self.contents.strands.sort_by_key(|strand| strand.id);
        self.contents.portions.sort();
        let stitches = self.resumed.edges(&self.contents.strands);
        self.contents.has_weaker_edges = self.loss > Some(0) && !stitches.is_empty();
        self.edges.push(stitches);

        let after_loss = std::mem::take(&mut self.after_loss);
        if self.loss.is_some() || !after_loss.is_empty() {
            self.doubt(self.loss.unwrap_or(0), after_loss, true);
        }
        let after_key_loss = std::mem::take(&mut self.after_key_loss);
        if let (Some(chunk), false) = (self.key_loss, after_key_loss.is_empty()) {
            self.doubt(chunk.max(self.loss.unwrap_or(0)), after_key_loss, self.loss.is_some());
        }

        let mut contents = self.contents;
        contents.dropped = self.drops.total();
        let mut doubts = contents.doubts.clone();
        if contents.dropped > 0 {
            let gaps = contents.gaps.keys().copied();
            let to = gaps.filter(|&id| contents.holds(id)).collect();
            doubts.push(Doubt { from: Sources::UpTo(Vec::new()), to, hides_events: true });
            doubts.push(hidden_effects());
        }
        let ranges = contents.strands.iter().map(|strand| (strand.id, strand.seqs())).collect();
        Ok((Graph::build(ranges, self.edges.into_iter().flatten())?, doubts, contents))
    }

    /// Deals with each edge whose cause no intact chunk holds.
    fn place_lost_causes(&mut self) {
        let strands = &mut self.contents.strands;
        let mut is_placed = |&Edge { effect, cause }: &Edge| {
            let at = self.strand_at.get(cause.strand);
            match at.map(|at| &mut strands[at as usize]) {
                Some(strand) if cause.seq >= strand.first => {
                    if cause.seq > strand.last {
                        self.after_loss.push(cause.strand.event(strand.last + 1));
                        strand.last = cause.seq;
                    }
                    true
                }
                _ => {
                    self.after_loss.push(effect);
                    false
                }
            }
        };
        self.edges.iter_mut().for_each(|edges| edges.retain(&mut is_placed));
    }

    /// Rewrites the stored doubts so that they name only events of the graph. A source that is
    /// missing may depend on any event, if it `may_be_later` than them all.
    fn fit_doubts(&mut self, may_be_later: bool) {
        let strands = &self.contents.strands;
        let range =
            |id: &EventId| self.strand_at.get(id.strand).map(|at| strands[at as usize].seqs());
        for doubt in &mut self.contents.doubts {
            doubt.to.retain_mut(|id| {
                range(id).is_some_and(|seqs| {
                    id.seq = id.seq.max(*seqs.start());
                    seqs.contains(&id.seq)
                })
            });
            let Sources::UpTo(sources) = &mut doubt.from else { continue };
            if sources.iter().any(|id| range(id).is_none_or(|seqs| !seqs.contains(&id.seq))) {
                self.after_loss.extend(&doubt.to);
                sources.retain_mut(|id| {
                    range(id).is_some_and(|seqs| {
                        id.seq = id.seq.min(*seqs.end());
                        seqs.contains(&id.seq)
                    })
                });
                if may_be_later {
                    doubt.from = Sources::Anywhere;
                }
            }
        }
    }

    /// Notes that `to` may depend on any event from before `chunk`.
    fn doubt(&mut self, chunk: ChunkIndex, mut to: Vec<EventId>, hides_events: bool) {
        let contents = &mut self.contents;
        let by_strand = contents.portions.chunk_by(|a, b| a.0.strand == b.0.strand);
        let latest = contents.strands.iter().zip(by_strand).filter_map(|(strand, portions)| {
            let later = portions.iter().find(|&&(_, holder)| holder >= chunk);
            let seq = later.map_or(strand.last, |(first, _)| first.seq - 1);
            (seq >= strand.first).then(|| strand.id.event(seq))
        });
        let from = Sources::UpTo(latest.collect());
        to.retain(|&id| contents.holds(id));
        to.sort_unstable();
        to.dedup_by_key(|id| id.strand);
        contents.doubts.push(Doubt { from, to, hides_events });
    }
}

/// Events are missing, and may depend on anything.
fn hidden_effects() -> Doubt {
    Doubt { from: Sources::Anywhere, to: Vec::new(), hides_events: true }
}

impl Contents {
    pub fn strand(&self, id: StrandId) -> Option<&Strand> {
        Some(&self.strands[self.strands.binary_search_by_key(&id, |strand| strand.id).ok()?])
    }

    /// Whether the graph has `id`, though it may be in a hole.
    pub fn holds(&self, id: EventId) -> bool {
        self.strand(id.strand).is_some_and(|strand| strand.seqs().contains(&id.seq))
    }

    /// The only chunk that can hold `id`.
    pub fn chunk_of(&self, id: EventId) -> Option<ChunkIndex> {
        let portions = &self.portions[..self.portions.partition_point(|&(first, _)| first <= id)];
        portions.last().filter(|(first, _)| first.strand == id.strand).map(|&(_, chunk)| chunk)
    }
}
