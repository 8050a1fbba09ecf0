//! A chunk's structure: which events it holds and what caused them. It is all that a query reads.

pub mod barriers;
mod edges;
mod entries;
mod notes;
mod strands;

use self::barriers::Barriers;
pub use self::entries::{Origin, Portion, RemoteReceive};
use super::{
    KeyStep,
    bytes::{Cursor, malformed},
    section::{Effort, Packer, Sections, Tag},
};
use crate::{
    error::Result,
    event::{Build, Doubt, Edge, EventId},
};

#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Structure {
    /// By strand, at most one for each.
    pub portions: Vec<Portion>,
    /// Sorted. Each effect is in `portions`, and each cause there or in an earlier chunk.
    pub edges: Vec<Edge>,
    /// A doubt is about the whole log, but is lost with its chunk: store it with its `to`.
    pub doubts: Vec<Doubt>,
    /// More edges and doubts. Only a rewriter fills it in: reading gives what it stands for.
    pub barriers: Option<Box<Barriers>>,
    /// How many events the recorder dropped since the previous chunk.
    pub dropped: u64,
    /// Events that follow dropped ones in their strand, and how many those were.
    pub gaps: Vec<(EventId, u64)>,
    pub remotes: Vec<RemoteReceive>,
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
        self.portions.iter().map(|portion| portion.count).sum()
    }

    /// How many portions, edges and other entries it has. Its memory is in proportion to that.
    pub fn items(&self) -> usize {
        let Self { portions, edges, doubts, gaps, remotes, keys, .. } = self;
        portions.len() + edges.len() + doubts.len() + gaps.len() + remotes.len() + keys.len()
    }

    pub fn is_empty(&self) -> bool {
        *self == Self::default()
    }

    pub(super) fn put(&self, packer: &mut Packer, payload: &mut Vec<u8>) {
        let Self { portions, dropped, gaps, remotes, keys, origins, build, .. } = self;
        if !portions.is_empty() {
            packer.put(payload, Tag::Strands, |out| strands::put(out, portions));
        }
        self.put_edges_and_doubts(portions, packer, payload);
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
        self.put_barriers(portions, packer, payload);
    }

    fn put_edges_and_doubts(
        &self,
        portions: &[Portion],
        packer: &mut Packer,
        payload: &mut Vec<u8>,
    ) {
        if !self.edges.is_empty() {
            edges::put(packer, payload, portions, &self.edges);
        }
        if !self.doubts.is_empty() {
            packer.put(payload, Tag::Doubts, |out| edges::put_doubts(out, portions, &self.doubts));
        }
    }

    fn put_barriers(&self, portions: &[Portion], packer: &mut Packer, payload: &mut Vec<u8>) {
        if let Some(barriers) = &self.barriers {
            packer.put(payload, Tag::Barriers, |out| edges::put_barriers(out, portions, barriers));
        }
    }

    /// The bytes that its edges, doubts and barriers add to a frame of `portions`, written small.
    pub fn order_bytes(&self, portions: &[Portion]) -> u64 {
        let (mut packer, mut payload) = (Packer::new(Effort::Small), Vec::new());
        self.put_edges_and_doubts(portions, &mut packer, &mut payload);
        self.put_barriers(portions, &mut packer, &mut payload);
        payload.len() as u64
    }

    /// Puts edges and doubts in place of its barriers, as reading a frame of `portions` does.
    pub fn expand(&mut self, portions: &[Portion]) -> Result<()> {
        let Some(barriers) = self.barriers.take() else { return Ok(()) };
        let mut room = Cursor::new(&[]);
        let mut reserve = |entries| room.reserve::<[u8; Barriers::ENTRY_BYTES]>(entries);
        let unsplit = self.doubts.len().checked_sub(barriers.split);
        let split = self.doubts.split_off(unsplit.ok_or_else(|| malformed("it lacks a doubt"))?);
        reserve(barriers.entries())?;
        self.doubts.extend(barriers.parts(portions, &split, reserve)?);
        self.doubts.extend(barriers.indirect(portions));
        self.edges.extend(barriers.edges(portions));
        self.edges.sort();
        self.edges.dedup();
        Ok(())
    }

    pub(super) fn get(sections: &Sections<'_>) -> Result<Self> {
        let portions = Self::get_portions(sections)?;
        let (dropped, gaps) = sections.read(Tag::Drops, notes::get_drops)?;
        let barriers =
            |cursor: &mut Cursor<'_>| Ok(Some(edges::get_barriers(cursor, &portions)?.into()));
        let mut structure = Self {
            barriers: sections.read(Tag::Barriers, barriers)?,
            edges: sections.read(Tag::Edges, |cursor| edges::get(cursor, &portions))?,
            doubts: sections.read(Tag::Doubts, |cursor| edges::get_doubts(cursor, &portions))?,
            remotes: sections.read(Tag::Remotes, notes::get_remotes)?,
            keys: sections.read(Tag::Keys, notes::get_keys)?,
            origins: sections.read(Tag::Origins, notes::get_origins)?,
            build: sections.read(Tag::Build, notes::get_build)?,
            follows_doubt: sections.has(Tag::FollowsDoubt),
            lost_before: None,
            portions: Vec::new(),
            dropped,
            gaps,
        };
        structure.expand(&portions)?;
        Ok(Self { portions, ..structure })
    }

    /// Those of its barriers too.
    pub(super) fn get_edges(sections: &Sections<'_>, portions: &[Portion]) -> Result<Vec<Edge>> {
        if sections.has(Tag::Barriers) {
            return Ok(Self::get(sections)?.edges);
        }
        sections.read(Tag::Edges, |cursor| edges::get(cursor, portions))
    }

    pub(super) fn get_portions(sections: &Sections<'_>) -> Result<Vec<Portion>> {
        sections.read(Tag::Strands, strands::get)
    }
}
