//! Reads a log's events without building its graph.

use std::{collections::BTreeMap, path::Path};

use foldhash::{HashMap, HashSet};

use super::{
    Strand,
    files::{ChunkIndex, Files, Step},
    search::Chunks,
    stitch::{self, Owner},
};
use crate::{
    Damage, EventId, Result, StrandId, Via,
    event::Edge,
    store::{self, Key, KeyOp, KeyTable, PartialChunk, Reading, Source, Structure},
};

/// The same events as [`Log::events`](super::Log::events), in memory that does not grow with the
/// events, edges or strands of a whole log.
///
/// A frame holds nearly all causes of its events. Opening finds out which others matter, and only
/// those are remembered: the keys that the recorder left to the reader, the tasks that it forgot
/// and met again, and where each strand starts in a log that has lost some.
pub struct Stream {
    files: Files,
    dropped: u64,
    /// By chunk: the edges that its key steps give.
    keyed: HashMap<ChunkIndex, Vec<(Edge, KeyOp)>>,
    /// Ascending.
    stitches: Vec<Edge>,
    /// If chunks are lost: the first `seq` that is left of each strand.
    firsts: Option<HashMap<StrandId, u64>>,
}

/// What the first look at all structures finds.
#[derive(Default)]
struct Survey {
    dropped: u64,
    /// The dropped events that gaps account for. A gap is written earlier than the count.
    marked: u64,
    /// The keys that any event's causes depend on.
    keys: HashSet<Key>,
    resumed: HashSet<StrandId>,
    resumers: HashSet<Owner>,
}

impl Survey {
    fn add(&mut self, structure: &Structure) {
        let Structure { runs, dropped, gaps, keys, .. } = structure;
        self.dropped = self.dropped.saturating_add(*dropped);
        self.marked = gaps.iter().fold(self.marked, |sum, &(_, gap)| sum.saturating_add(gap));
        self.keys.extend(keys.iter().filter(|step| !step.silent).map(|step| step.key.clone()));
        for run in runs.iter().filter(|run| run.resumes && run.first == 1) {
            self.resumed.insert(run.strand);
            self.resumers.extend(Owner::of(&run.name));
        }
    }
}

impl Stream {
    /// Opens a file or a folder, and checks every checksum. `visit` gets each strand, in parts.
    pub fn open(path: &Path, visit: impl FnMut(&Strand)) -> Result<Self> {
        Self::from_sources(store::open_files(path)?, visit)
    }

    pub(crate) fn from_sources(
        sources: Vec<Source>,
        mut visit: impl FnMut(&Strand),
    ) -> Result<Self> {
        let (mut survey, mut chunks, mut key_losses) = (Survey::default(), 0, Vec::new());
        let keep = |structure: Structure| {
            survey.add(&structure);
            structure.runs.into_iter().for_each(|run| visit(&Strand::of(run)));
        };
        let files = Files::scan_reading(sources, Reading::WithoutEdges, keep, |step| {
            match step {
                Step::Chunk(()) => chunks += 1,
                Step::LostChunks | Step::LostKeys => key_losses.push(chunks),
                Step::LostEnd => {}
            }
            Ok(())
        })?;

        let Survey { dropped, marked, keys, resumed, resumers } = survey;
        let has_lost_chunks = files.has_lost_chunks();
        let mut firsts = has_lost_chunks.then(HashMap::default);
        let mut strands = BTreeMap::<StrandId, Strand>::new();
        for chunk in files.chunks().filter(|_| has_lost_chunks || !resumers.is_empty()) {
            for run in files.runs(chunk)? {
                if let Some(firsts) = &mut firsts {
                    firsts.entry(run.strand).or_insert(run.first);
                }
                if Owner::of(&run.name).is_some_and(|owner| resumers.contains(&owner)) {
                    strands.insert(run.strand, Strand::of(run));
                }
            }
        }
        let stitches = stitch::edges(&strands.into_values().collect::<Vec<_>>(), &resumed);
        let keyed = keyed(&files, &keys, &key_losses)?;
        Ok(Self { files, dropped: dropped.max(marked), keyed, stitches, firsts })
    }

    /// Each damaged place, file by file.
    pub fn damage(&self) -> Vec<Damage> {
        self.files.damage()
    }

    /// How many events a recorder in dropping mode lost.
    pub fn dropped(&self) -> u64 {
        self.dropped
    }
}

impl Chunks for Stream {
    fn files(&self) -> &Files {
        &self.files
    }

    fn dropped(&self) -> u64 {
        self.dropped
    }

    fn edges(
        &self,
        index: ChunkIndex,
        chunk: &PartialChunk<'_>,
    ) -> Result<Vec<(Edge, Option<Via>)>> {
        let mut edges = chunk.edges(self.keyed.get(&index).map_or(&[], Vec::as_slice))?;
        for first in chunk.layout.runs.iter().map(|run| run.strand.event(run.first)) {
            let stitch = self.stitches.binary_search_by_key(&first, |edge| edge.effect);
            edges.extend(stitch.map(|at| (self.stitches[at], None)));
        }
        let is_left = |cause: EventId| {
            let first = |firsts: &HashMap<_, u64>| firsts.get(&cause.strand).copied();
            self.firsts.as_ref().map_or(Some(0), first).is_some_and(|first| first <= cause.seq)
        };
        edges.retain(|(edge, _)| edge.cause.strand != edge.effect.strand && is_left(edge.cause));
        if !edges.is_sorted_by(|a, b| a.0 < b.0) {
            edges.sort_by_key(|&(edge, _)| edge);
            edges.dedup_by_key(|&mut (edge, _)| edge);
        }
        Ok(edges)
    }
}

/// By chunk: the edges that the steps with `keys` give. The state of all keys is lost before each
/// of the chunks `losses`, which are ascending.
fn keyed(
    files: &Files,
    keys: &HashSet<Key>,
    losses: &[ChunkIndex],
) -> Result<HashMap<ChunkIndex, Vec<(Edge, KeyOp)>>> {
    let (mut table, mut causes) = (KeyTable::default(), Vec::new());
    let mut keyed = HashMap::<_, Vec<_>>::default();
    for index in files.chunks().filter(|_| !keys.is_empty()) {
        if losses.binary_search(&index).is_ok() {
            table = KeyTable::default();
        }
        for step in files.structure(index)?.keys.iter().filter(|step| keys.contains(&step.key)) {
            table.apply((step.event, step.op, &step.key), &mut causes, || true);
            for cause in causes.drain(..).filter(|_| !step.silent) {
                keyed.entry(index).or_default().push((Edge { effect: step.event, cause }, step.op));
            }
        }
    }
    Ok(keyed)
}
