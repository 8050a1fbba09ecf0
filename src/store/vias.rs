//! The vias section: what made each of a chunk's edges. No query reads it.

use foldhash::HashMap;

use super::{
    KeyOp, Structure,
    bytes::{Cursor, size},
    column::{ints, texts},
    section::{Section, Sections, Tag},
};
use crate::{
    error::Result,
    event::{Edge, EdgeKind, Event, EventId, Via},
};

/// A via that an [`Encoder`](super::Encoder) knows. It holds for all of that encoder's files.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct ViaId(u32);

impl ViaId {
    pub const UNKNOWN: Self = Self(0);

    /// A kind without a location, for any encoder.
    pub const fn of(kind: EdgeKind) -> Self {
        Self(1 + kind as u32)
    }
}

/// The vias of one encoder.
pub struct ViaTable {
    /// By id.
    vias: Vec<Option<Via>>,
    located: HashMap<Via, ViaId>,
}

impl ViaTable {
    pub fn new() -> Self {
        let kinds = EdgeKind::ALL.iter().map(|&kind| Some(kind.into()));
        Self { vias: [None].into_iter().chain(kinds).collect(), located: HashMap::default() }
    }

    pub fn intern(&mut self, via: &Via) -> ViaId {
        if via.location().is_none() {
            return ViaId::of(via.kind());
        }
        *self.located.entry(via.clone()).or_insert_with(|| {
            self.vias.push(Some(via.clone()));
            ViaId(self.vias.len() as u32 - 1)
        })
    }

    fn get(&self, id: ViaId) -> &Option<Via> {
        &self.vias[id.0 as usize]
    }

    /// Leaves each of the sorted edges once, and parts them from their vias.
    pub fn settle(&mut self, mut pairs: Vec<(Edge, ViaId)>) -> (Vec<Edge>, Vec<ViaId>) {
        pairs.dedup_by(|next, kept| {
            let repeats = next.0 == kept.0;
            if repeats && next.1 != kept.1 {
                let via = Via::either(self.get(kept.1).clone(), self.get(next.1).clone());
                kept.1 = via.map_or(ViaId::UNKNOWN, |via| self.intern(&via));
            }
            repeats
        });
        pairs.into_iter().unzip()
    }

    /// Writes the vias that `ids` use, the commonest first, and which of them each edge has.
    pub fn put(&self, out: &mut Section, ids: &[ViaId]) {
        let mut uses = vec![0u32; self.vias.len()];
        ids.iter().for_each(|id| uses[id.0 as usize] += 1);
        let mut used: Vec<usize> = (0..uses.len()).filter(|&id| uses[id] > 0).collect();
        used.sort_by_key(|&id| std::cmp::Reverse(uses[id]));
        let mut indices = uses;
        used.iter().zip(0..).for_each(|(&id, index)| indices[id] = index);

        let vias = || used.iter().map(|&id| self.vias[id].as_ref());
        let locations = || vias().flatten().filter_map(Via::location);
        let code = |via: &Via| {
            2 * u64::from(ViaId::of(via.kind()).0) + LOCATED * u64::from(via.location().is_some())
        };
        out.count(used.len());
        ints::put(out, vias().map(|via| via.map_or(0, code)));
        ints::put(out, locations().map(|(_, line)| line.into()));
        texts::put(out, locations().map(|(file, _)| file.as_bytes()));
        ints::put_slice(out, &ids.iter().map(|id| indices[id.0 as usize]).collect::<Vec<_>>());
    }
}

/// The low bit of a via's code. The rest is 0 for an unknown via, or its kind's code plus 1.
const LOCATED: u64 = 1;

/// The via of each of a chunk's `edges` edges.
fn get(cursor: &mut Cursor<'_>, edges: usize) -> Result<Vec<Option<Via>>> {
    let count = cursor.count::<[Via; 4]>()?;
    let codes = ints::get(cursor, count)?;
    let located = codes.iter().filter(|&code| code & LOCATED != 0).count();
    let (lines, files) = (ints::get(cursor, located)?, texts::get(cursor, located)?);
    let (mut table, mut rows) = (Vec::with_capacity(count), 0..);
    for code in codes {
        let row = if code & LOCATED != 0 { rows.next() } else { None };
        // A kind that a later release adds is unknown to this one.
        let kind = size(code / 2).checked_sub(1).and_then(|code| EdgeKind::ALL.get(code));
        table.push(match (kind, row) {
            (Some(EdgeKind::Lock), Some(row)) => {
                cursor.reserve::<u8>(files.get(row).len())?;
                Some(Via::lock(&files.text(row), lines[row] as u32))
            }
            _ => kind.map(|&kind| kind.into()),
        });
    }
    let via = |index| table.get(size(index)).cloned().ok_or_else(ints::unknown_entry);
    ints::get(cursor, edges)?.into_iter().map(via).collect()
}

/// The vias of the edges that end in one chunk.
#[derive(Default)]
pub struct Vias(Vec<(Edge, Option<Via>)>);

impl Vias {
    /// `keyed` are the edges that the chunk's key steps gave, each with its step's operation.
    pub(super) fn read(sections: &Sections<'_>, keyed: &[(Edge, KeyOp)]) -> Result<Self> {
        if !sections.has(Tag::Vias) && keyed.is_empty() {
            return Ok(Self::default());
        }
        let edges = Structure::get_edges(sections, &Structure::get_portions(sections)?)?;
        let mut vias = sections.read(Tag::Vias, |cursor| get(cursor, edges.len()))?;
        vias.resize(edges.len(), None);
        let keyed = keyed.iter().map(|&(edge, op)| (edge, Some(op.edge_kind().into())));
        let mut all = edges.into_iter().zip(vias).chain(keyed).collect();
        Via::settle(&mut all);
        Ok(Self(all))
    }

    pub fn of(&self, edge: Edge) -> Option<Via> {
        let at = self.0.binary_search_by_key(&edge, |&(edge, _)| edge).ok()?;
        self.0[at].1.clone()
    }

    /// Every edge with its via, ascending, unless no via is known.
    pub(super) fn into_edges(self) -> Option<Vec<(Edge, Option<Via>)>> {
        Some(self.0).filter(|edges| !edges.is_empty())
    }

    /// Gives `event` these `causes`, which are ascending, each with its via.
    pub fn attach(&self, event: &mut Event, causes: Vec<EventId>) {
        let effect = event.id;
        event.vias = causes.iter().map(|&cause| self.of(Edge { effect, cause })).collect();
        event.causes = causes;
    }

    /// About the memory that it takes.
    pub fn weight(&self) -> usize {
        size_of_val(&self.0[..])
    }
}
