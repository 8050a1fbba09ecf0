//! Shapes: a site, with the names and types of the values that an event has there.

use std::{cell::Cell, rc::Rc, sync::Arc};

use serde::{Deserialize, Serialize};
use tracing::Level;

use super::{
    bytes::malformed,
    limits,
    packed::Type,
    section::{Section, Sections, Tag},
};
use crate::{
    error::Result,
    event::{Kind, MESSAGE, Site},
};

/// A level's index is its code in a file.
const LEVELS: [Level; 5] = [Level::TRACE, Level::DEBUG, Level::INFO, Level::WARN, Level::ERROR];

/// Events of one shape share their columns.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Shape {
    pub site: Option<Arc<Site>>,
    pub timed: bool,
    /// `None` where the values were given up.
    pub fields: Option<Vec<(Arc<str>, Type)>>,
}

impl Shape {
    #[inline]
    pub fn kind(&self) -> Option<Kind> {
        self.site.as_ref().map(|site| site.kind)
    }

    /// The place among its values of a `tracing` event's message, which is that event's name.
    pub fn message(&self) -> Option<usize> {
        let mut fields = self.fields.iter().flatten();
        let at = fields.position(|(name, kind)| {
            &**name == MESSAGE && matches!(kind, Type::Str | Type::Formatted)
        });
        at.filter(|_| self.kind() == Some(Kind::Event))
    }

    pub fn is_bare(&self) -> bool {
        self.site.is_none() && !self.timed && self.fields.is_none()
    }

    /// Whether it has columns in the detail section.
    pub fn has_detail(&self) -> bool {
        self.timed || self.types().next().is_some()
    }

    #[inline]
    pub fn types(&self) -> impl Iterator<Item = Type> {
        self.fields.iter().flatten().map(|&(_, kind)| kind)
    }

    /// About the bytes that its definition takes.
    pub fn weight(&self) -> usize {
        let texts = self.site.iter().flat_map(|site| [&site.name, &site.target, &site.file]);
        let names = self.fields.iter().flatten().map(|(name, _)| name.len() + 2);
        16 + texts.flatten().map(String::len).sum::<usize>() + names.sum::<usize>()
    }
}

/// Numbers the shapes of one encoder.
#[derive(Default)]
pub struct Numbering(u64);

impl Numbering {
    /// Callers keep the result, to use it for every event of the shape.
    pub fn next(&mut self, shape: Shape) -> ShapeRef {
        self.0 += 1;
        Rc::new(Numbered { id: self.0 - 1, shape, slot: Cell::new(None), uses: Cell::new((0, 0)) })
    }
}

pub type ShapeRef = Rc<Numbered>;

pub struct Numbered {
    pub id: u64,
    pub shape: Shape,
    /// Its index among the shapes of the open chunk, if that chunk has used it.
    pub(super) slot: Cell<Option<u32>>,
    /// The file that used it last, and how many of that file's chunks did.
    pub(super) uses: Cell<(u32, u64)>,
}

impl Numbered {
    /// Counts a chunk's use, and says whether that chunk is to carry the definition.
    ///
    /// Defining a shape in every chunk would dwarf a quiet program's events. Defining it in the
    /// first two, and now and then again, means that no single lost frame takes it along.
    pub(super) fn is_due(&self, file: u32) -> bool {
        let (last_file, uses) = self.uses.get();
        let uses = if last_file == file { uses + 1 } else { 1 };
        self.uses.set((file, uses));
        uses <= 2 || uses.is_multiple_of(256)
    }
}

#[derive(Serialize, Deserialize)]
struct Definition {
    id: u64,
    site: Option<StoredSite>,
    timed: bool,
    fields: Option<Vec<(Arc<str>, Type)>>,
}

#[derive(Serialize, Deserialize)]
struct StoredSite {
    kind: u8,
    name: Option<String>,
    level: Option<u8>,
    target: Option<String>,
    file: Option<String>,
    line: Option<u32>,
}

impl StoredSite {
    fn new(site: &Site) -> Self {
        let Site { kind, name, level, target, file, line } = site.clone();
        let level = level.and_then(|level| LEVELS.iter().position(|&known| known == level));
        Self { kind: kind as u8, name, level: level.map(|code| code as u8), target, file, line }
    }

    fn site(self) -> Result<Arc<Site>> {
        let Self { kind, name, level, target, file, line } = self;
        let kind = *Kind::ALL.get(usize::from(kind)).ok_or_else(|| malformed("an unknown kind"))?;
        let level = level.and_then(|code| LEVELS.get(usize::from(code)).copied());
        Ok(Arc::new(Site { kind, name, level, target, file, line }))
    }
}

/// No definition comes near this, and one that claims more is refused before it is allocated.
const DEFINITION_BYTES: usize = 2 * limits::EVENT_BYTES;

fn config() -> impl bincode::config::Config {
    bincode::config::standard().with_limit::<DEFINITION_BYTES>()
}

pub(super) fn put<'a>(out: &mut Section, shapes: impl Iterator<Item = (u64, &'a Shape)>) {
    for (id, shape) in shapes {
        let Shape { site, timed, fields } = shape.clone();
        let site = site.as_deref().map(StoredSite::new);
        let definition = Definition { id, site, timed, fields };
        // Writing plain data to a vector cannot fail.
        let _ = bincode::serde::encode_into_std_write(definition, &mut out.bytes, config());
    }
}

/// The shapes that a chunk defines, with their ids.
pub(super) fn get(sections: &Sections<'_>) -> Result<Vec<(u64, Shape)>> {
    let bytes = sections.get(Tag::Shapes)?.unwrap_or_default();
    let mut budget = super::bytes::Cursor::new(&[]);
    let (mut rest, mut shapes) = (&bytes[..], Vec::new());
    while !rest.is_empty() {
        let (Definition { id, site, timed, fields }, length) =
            bincode::serde::decode_from_slice(rest, config())
                .map_err(|error| malformed(&format!("a shape does not decode ({error})")))?;
        rest = &rest[length..];
        budget.reserve::<(Shape, Site)>(1)?;
        budget.reserve::<[(Arc<str>, Type); 2]>(fields.as_ref().map_or(0, Vec::len))?;
        shapes.push((id, Shape { site: site.map(StoredSite::site).transpose()?, timed, fields }));
    }
    Ok(shapes)
}
