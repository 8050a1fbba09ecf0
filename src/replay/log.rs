//! Opening a log, and what it says about itself.

use std::{fmt, path::Path};

use super::{
    assemble::{Assembler, Contents},
    cache::Cache,
    files::Files,
    ignore::Ignore,
    starts,
    strand::Strand,
};
use crate::{
    error::Result,
    event::{Build, Discipline, Doubt, EventId, RunId, Start, StrandId, Tier},
    graph::Closure,
    store::{self, Damage, Header, Origin, RawFile, RemoteReceive},
};

/// A recorded run.
///
/// Opening checks every checksum and builds the graph of causes, which takes memory per strand and
/// per edge, not per event. Names, times and fields are decoded only when events are asked for.
///
/// A damaged log, or one that is still being written, opens with all of its intact frames.
/// [`damage`](Self::damage) then says what is wrong, and answers are unknown where it matters.
pub struct Log {
    header: Header,
    bytes: u64,
    damage: Vec<Damage>,
    pub(super) closure: Closure,
    /// Edges that others imply may be missing.
    pub(super) is_reduced: bool,
    pub(super) ignored: Vec<(Ignore, u64)>,
    pub(super) contents: Contents,
    pub(super) files: Files,
    pub(super) cache: Cache,
}

impl Log {
    /// Opens a log: a file, or the folder of a recorder that has `max_bytes`.
    pub fn open(path: impl AsRef<Path>) -> Result<Self> {
        Self::from_files(store::open_files(path.as_ref())?)
    }

    /// Opens a log that is in memory.
    pub fn from_bytes(bytes: Vec<u8>) -> Result<Self> {
        Self::from_files(vec![RawFile::memory(Path::new("the log"), bytes)])
    }

    /// `sources` are one run's files, oldest first.
    pub(crate) fn from_files(sources: Vec<RawFile>) -> Result<Self> {
        let mut assembler = Assembler::default();
        let files = Files::scan(sources, |structure| structure, |step| assembler.take(step))?;
        let (header, (graph, doubts, mut contents)) =
            (files.header(), assembler.finish(files.iter().count())?);
        let is_reduced = header.tier != Tier::Full
            || contents.has_weaker_edges
            || files.iter().any(|file| !file.header_is_intact);
        let closure = Closure::new(graph, doubts, is_reduced);
        starts::settle(&mut contents, &closure, header.tier, files.has_beginning());
        Ok(Self {
            header,
            bytes: files.iter().map(|file| file.source.length).sum(),
            damage: files.damage(),
            closure,
            is_reduced,
            ignored: Vec::new(),
            contents,
            files,
            cache: Cache::default(),
        })
    }

    /// The same log, answering under `discipline` instead of the one that it was recorded with.
    #[must_use]
    pub fn with_discipline(mut self, discipline: Discipline) -> Self {
        self.header.discipline = discipline;
        self
    }

    /// The discipline that answers and plans follow.
    pub fn discipline(&self) -> Discipline {
        self.header.discipline
    }

    /// The version of the file format.
    pub fn format_version(&self) -> u32 {
        store::FORMAT_VERSION.into()
    }

    /// The id of the recorded run.
    pub fn run(&self) -> RunId {
        self.header.run
    }

    /// What the log holds of every event. Of a folder, that is the tier of its most faded segment.
    pub fn tier(&self) -> Tier {
        self.header.tier
    }

    /// The tier and the size of each of its files, oldest first.
    pub fn files(&self) -> impl Iterator<Item = (&Path, Tier, u64)> {
        self.files.iter().map(|file| (&*file.source.path, file.header.tier, file.source.length))
    }

    /// The number of events.
    pub fn len(&self) -> u64 {
        self.contents.events
    }

    /// Whether there are no events.
    pub fn is_empty(&self) -> bool {
        self.len() == 0
    }

    /// The strands, in ascending order.
    pub fn strands(&self) -> &[Strand] {
        &self.contents.strands
    }

    /// The strand `id`.
    pub fn strand(&self, id: StrandId) -> Option<&Strand> {
        self.contents.strand(id)
    }

    /// The number of direct dependencies between strands.
    pub fn edge_count(&self) -> u64 {
        self.closure.graph().edge_count() as u64
    }

    /// How many events a recorder in dropping mode lost.
    pub fn dropped(&self) -> u64 {
        self.contents.dropped
    }

    /// The size on disk.
    pub fn bytes(&self) -> u64 {
        self.bytes
    }

    /// Whether the recorder finished the log, and every byte of it is intact.
    pub fn is_complete(&self) -> bool {
        self.damage.is_empty()
    }

    /// Whether every answer is yes or no, and every plan exact, as to the recorded causes.
    pub fn is_exact(&self) -> bool {
        self.closure.doubts().is_empty()
    }

    /// Whether the start of the run is gone, because a recorder with `max_bytes` deleted it, or
    /// because the log was deleted or truncated while it was being written.
    pub fn starts_late(&self) -> bool {
        self.header.segments.first > 0
    }

    /// The crates whose spawns, messages and locks `cargo rewind` hooked. Empty for any other build.
    pub fn hooked(&self) -> &[String] {
        &self.contents.build.hooked
    }

    /// The crates of a hooked build that are known to pass messages unseen.
    pub fn unhooked(&self) -> &[String] {
        &self.contents.build.unhooked
    }

    /// The threads and tasks that nothing is known to have started, besides the one that started
    /// the run. Any at all are a sign that the program has causes which were not recorded.
    ///
    /// A strand whose start the log has lost or given up is not among them.
    pub fn unexplained_strands(&self) -> impl Iterator<Item = &Strand> {
        self.strands().iter().filter(|strand| strand.start == Start::Unexplained)
    }

    /// Each damaged place, file by file.
    pub fn damage(&self) -> &[Damage] {
        &self.damage
    }

    pub(crate) fn build(&self) -> &Build {
        &self.contents.build
    }

    /// What a rewritten log must state about the start of `strand`.
    pub(crate) fn start(&self, strand: StrandId) -> Start {
        self.strand(strand).map_or(Start::Unstated, |strand| strand.start)
    }

    pub(crate) fn closure(&self) -> &Closure {
        &self.closure
    }

    /// The doubts that a rewritten log must store, beside `dropped` and each `dropped_before`.
    pub(crate) fn doubts(&self) -> &[Doubt] {
        &self.contents.doubts
    }

    /// The events that follow dropped ones, each with their number, in no stated order.
    pub(crate) fn gaps(&self) -> impl Iterator<Item = (EventId, u64)> {
        self.contents.gaps.iter().map(|(&id, &count)| (id, count))
    }

    /// Receives of tokens that other runs sent.
    pub(crate) fn remotes(&self) -> &[RemoteReceive] {
        &self.contents.remotes
    }

    /// The runs that a merged log was made of. Empty for any other log.
    pub(crate) fn origins(&self) -> &[Origin] {
        &self.contents.origins
    }
}

impl fmt::Debug for Log {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Log")
            .field("run", &self.run())
            .field("discipline", &self.discipline())
            .field("tier", &self.tier())
            .field("events", &self.len())
            .finish_non_exhaustive()
    }
}
