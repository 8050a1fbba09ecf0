//! Reads a log's events without building its graph.

use std::{collections::BTreeMap, path::Path};

use foldhash::{HashMap, HashSet};

use super::{
    Strand,
    across::{Drops, KeyEdges},
    files::{ChunkIndex, Files, Step},
    search::Chunks,
    stitch::Resumed,
};
use crate::{
    error::Result,
    event::{Edge, EventId, StrandId, Via},
    store::{self, Damage, Key, KeyOp, PartialChunk, RawFile, Reading, Structure},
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

impl Stream {
    /// Opens a file or a folder, and checks every checksum. `visit` gets each strand, in parts.
    pub fn open(path: &Path, visit: impl FnMut(&Strand)) -> Result<Self> {
        Self::from_files(store::open_files(path)?, visit)
    }

    pub(crate) fn from_files(
        sources: Vec<RawFile>,
        mut visit: impl FnMut(&Strand),
    ) -> Result<Self> {
        let (mut drops, mut resumed) = (Drops::default(), Resumed::default());
        // Only the keys that some event's causes depend on need to be followed.
        let (mut keys, mut chunks, mut key_losses) = (HashSet::default(), 0, Vec::new());
        let keep = |structure: Structure| {
            drops.add(&structure);
            keys.extend(structure.keys.into_iter().filter(|it| !it.silent).map(|step| step.key));
            structure.portions.iter().for_each(|portion| resumed.see(portion));
            structure.portions.into_iter().for_each(|portion| visit(&Strand::of(portion)));
        };
        let files = Files::scan_reading(sources, Reading::WithoutEdges, keep, |step| {
            match step {
                Step::Chunk(()) => chunks += 1,
                Step::LostChunks | Step::LostKeys => key_losses.push(chunks),
                Step::LostEnd => {}
            }
            Ok(())
        })?;

        let has_lost_chunks = files.has_lost_chunks();
        let mut firsts = has_lost_chunks.then(HashMap::default);
        let mut strands = BTreeMap::<StrandId, Strand>::new();
        for chunk in files.chunks().filter(|_| has_lost_chunks || !resumed.is_empty()) {
            for portion in files.portions(chunk)? {
                if let Some(firsts) = &mut firsts {
                    firsts.entry(portion.strand).or_insert(portion.first);
                }
                if resumed.concerns(&portion.name) {
                    strands.insert(portion.strand, Strand::of(portion));
                }
            }
        }
        let stitches = resumed.edges(strands.values());
        let keyed = keyed(&files, &keys, &key_losses)?;
        Ok(Self { files, dropped: drops.total(), keyed, stitches, firsts })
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
        for first in chunk.layout.portions.iter().map(|portion| portion.strand.event(portion.first))
        {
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
    let (mut edges, mut keyed) = (KeyEdges::default(), HashMap::default());
    for index in files.chunks().filter(|_| !keys.is_empty()) {
        if losses.binary_search(&index).is_ok() {
            edges.lose();
        }
        for step in files.structure(index)?.keys.iter().filter(|step| keys.contains(&step.key)) {
            edges.add(step, keyed.entry(index).or_default());
        }
    }
    Ok(keyed)
}
