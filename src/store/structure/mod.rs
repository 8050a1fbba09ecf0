//! A chunk's structure: which events it holds and what caused them. It is all that a query reads.

pub mod barriers;
mod edges;
mod entries;
mod notes;
mod strands;

use self::barriers::Barriers;
pub use self::entries::{Origin, Remote, Run};
use super::{
    KeyStep,
    bytes::{Cursor, malformed},
    section::{Effort, Packer, Sections, Tag},
};
use crate::{
    EventId, Result,
    event::{Build, Doubt, Edge},
};

#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Structure {
    /// By strand, at most one for each.
    pub runs: Vec<Run>,
    /// Sorted. Each effect is in `runs`, and each cause there or in an earlier chunk.
    pub edges: Vec<Edge>,
    /// A doubt is about the whole log, but is lost with its chunk: store it with its `to`.
    pub doubts: Vec<Doubt>,
    /// More edges and doubts. Only a rewriter fills it in: reading gives what it stands for.
    pub barriers: Option<Box<Barriers>>,
    /// How many events the recorder dropped since the previous chunk.
    pub dropped: u64,
    /// Events that follow dropped ones in their strand, and how many those were.
    pub gaps: Vec<(EventId, u64)>,
    pub remotes: Vec<Remote>,
    /// In the order that they happened.
    pub keys: Vec<KeyStep>,
    pub origins: Vec<Origin>,
    /// Empty in all but a few frames of a file.
    pub build: Build,
    /// An earlier chunk has a doubt whose causes may be in this one. So if the chunks just before
    /// are lost, what they held may depend on events here.
    pub follows_doubt: bool,
    /// If frames are lost just before this one: how many events they held. It is stored as a
    /// skipped frame number, and only a rewriter fills it in.
    pub lost_before: Option<u64>,
}

impl Structure {
    pub fn events(&self) -> u64 {
        self.runs.iter().map(|run| run.count).sum()
    }

    /// How many runs, edges and other entries it has. Its memory is in proportion to that.
    pub fn items(&self) -> usize {
        let Self { runs, edges, doubts, gaps, remotes, keys, .. } = self;
        runs.len() + edges.len() + doubts.len() + gaps.len() + remotes.len() + keys.len()
    }

    pub fn is_empty(&self) -> bool {
        *self == Self::default()
    }

    pub(super) fn put(&self, packer: &mut Packer, payload: &mut Vec<u8>) {
        let Self { runs, dropped, gaps, remotes, keys, origins, build, .. } = self;
        if !runs.is_empty() {
            packer.put(payload, Tag::Strands, |out| strands::put(out, runs));
        }
        self.put_edges_and_doubts(runs, packer, payload);
        if *dropped > 0 || !gaps.is_empty() {
            packer.put(payload, Tag::Drops, |out| notes::put_drops(out, *dropped, gaps));
        }
        if !remotes.is_empty() {
            packer.put(payload, Tag::Remotes, |out| notes::put_remotes(out, remotes));
        }
        if !keys.is_empty() {
            packer.put(payload, Tag::Keys, |out| notes::put_keys(out, keys));
        }
        if !origins.is_empty() {
            packer.put(payload, Tag::Origins, |out| notes::put_origins(out, origins));
        }
        if !build.is_empty() {
            packer.put(payload, Tag::Build, |out| notes::put_build(out, build));
        }
        if self.follows_doubt {
            packer.put(payload, Tag::FollowsDoubt, |_| {});
        }
        self.put_barriers(runs, packer, payload);
    }

    fn put_edges_and_doubts(&self, runs: &[Run], packer: &mut Packer, payload: &mut Vec<u8>) {
        if !self.edges.is_empty() {
            edges::put(packer, payload, runs, &self.edges);
        }
        if !self.doubts.is_empty() {
            packer.put(payload, Tag::Doubts, |out| edges::put_doubts(out, runs, &self.doubts));
        }
    }

    fn put_barriers(&self, runs: &[Run], packer: &mut Packer, payload: &mut Vec<u8>) {
        if let Some(barriers) = &self.barriers {
            packer.put(payload, Tag::Barriers, |out| edges::put_barriers(out, runs, barriers));
        }
    }

    /// The bytes that its edges, doubts and barriers add to a frame of `runs`, written small.
    pub fn order_bytes(&self, runs: &[Run]) -> u64 {
        let (mut packer, mut payload) = (Packer::new(Effort::Small), Vec::new());
        self.put_edges_and_doubts(runs, &mut packer, &mut payload);
        self.put_barriers(runs, &mut packer, &mut payload);
        payload.len() as u64
    }

    /// Puts edges and doubts in place of its barriers, as reading a frame of `runs` does.
    pub fn expand(&mut self, runs: &[Run]) -> Result<()> {
        let Some(barriers) = self.barriers.take() else { return Ok(()) };
        let mut room = Cursor::new(&[]);
        let mut reserve = |entries| room.reserve::<[u8; Barriers::ENTRY_BYTES]>(entries);
        let unsplit = self.doubts.len().checked_sub(barriers.split);
        let split = self.doubts.split_off(unsplit.ok_or_else(|| malformed("it lacks a doubt"))?);
        reserve(barriers.entries())?;
        self.doubts.extend(barriers.parts(runs, &split, reserve)?);
        self.doubts.extend(barriers.indirect(runs));
        self.edges.extend(barriers.edges(runs));
        self.edges.sort();
        self.edges.dedup();
        Ok(())
    }

    pub(super) fn get(sections: &Sections<'_>) -> Result<Self> {
        let runs = Self::get_runs(sections)?;
        let (dropped, gaps) = sections.read(Tag::Drops, notes::get_drops)?;
        let barriers =
            |cursor: &mut Cursor<'_>| Ok(Some(edges::get_barriers(cursor, &runs)?.into()));
        let mut structure = Self {
            barriers: sections.read(Tag::Barriers, barriers)?,
            edges: sections.read(Tag::Edges, |cursor| edges::get(cursor, &runs))?,
            doubts: sections.read(Tag::Doubts, |cursor| edges::get_doubts(cursor, &runs))?,
            remotes: sections.read(Tag::Remotes, notes::get_remotes)?,
            keys: sections.read(Tag::Keys, notes::get_keys)?,
            origins: sections.read(Tag::Origins, notes::get_origins)?,
            build: sections.read(Tag::Build, notes::get_build)?,
            follows_doubt: sections.has(Tag::FollowsDoubt),
            lost_before: None,
            runs: Vec::new(),
            dropped,
            gaps,
        };
        structure.expand(&runs)?;
        Ok(Self { runs, ..structure })
    }

    /// Those of its barriers too.
    pub(super) fn get_edges(sections: &Sections<'_>, runs: &[Run]) -> Result<Vec<Edge>> {
        if sections.has(Tag::Barriers) {
            return Ok(Self::get(sections)?.edges);
        }
        sections.read(Tag::Edges, |cursor| edges::get(cursor, runs))
    }

    pub(super) fn get_runs(sections: &Sections<'_>) -> Result<Vec<Run>> {
        sections.read(Tag::Strands, strands::get)
    }
}
