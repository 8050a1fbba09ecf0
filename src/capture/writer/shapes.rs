//! Finds the shapes of a batch's events, from their sources and the types of their values.

use std::sync::Arc;

use foldhash::HashMap;
use tracing::{Level, Metadata};

use crate::{
    capture::queue::{
        batch::{Batch, Form, PANIC_FIELDS, RawSite, part},
        signature,
    },
    event::{Kind, Site, Value},
    store::{Numbering, Shape, ShapeRef, packed::Type},
};

#[derive(Default)]
pub struct Shapes {
    /// By site, kind and signature, and then by the values that give a relayed event its site.
    known: HashMap<Vec<u8>, ShapeRef>,
    /// About the bytes that `known` takes.
    weight: usize,
    numbering: Numbering,
    key: Vec<u8>,
}

/// What decides an event's shape.
#[derive(Clone, Copy)]
struct Sample<'a> {
    form: &'a Form,
    long_signature: &'a [u8],
    /// They matter only if it is relayed. Those of later events may follow.
    values: &'a [u8],
}

impl Shapes {
    /// Relayed events can name any number of sites. Past this, shapes are numbered afresh.
    const MOST_BYTES: usize = 4 << 20;

    /// The shapes that the `form` of each entry of `batch` then indexes. It takes the sites of
    /// relayed events out of their values.
    pub fn of(&mut self, batch: &mut Batch) -> Vec<ShapeRef> {
        let Batch { forms, extras, groups, entries, values, .. } = batch;
        let sample = |form: usize, values| {
            let form = &forms[form];
            Sample { form, long_signature: part(extras, &form.long), values }
        };
        let plain = (0..forms.len())
            .map(|form| (!relays(forms[form].site)).then(|| self.look_up(sample(form, &[]), None)));
        let plain: Vec<_> = plain.collect();
        if plain.iter().all(Option::is_some) {
            return plain.into_iter().flatten().collect();
        }

        let (mut shapes, mut kept, mut rest) = (Vec::new(), Vec::new(), &values[..]);
        let mut groups = groups.iter_mut().peekable();
        for entry in entries {
            if let Some(group) = groups.next_if(|next| next.entry as usize == shapes.len()) {
                group.value = kept.len() as u32;
            }
            let form = std::mem::replace(&mut entry.form, shapes.len() as u32) as usize;
            let (sample, relays) = (sample(form, rest), plain[form].is_none());
            let own =
                packed_bytes(fields(sample).take_while(|field| !(relays && is_relayed(field.0))));
            let all = if relays { packed_bytes(fields(sample)) } else { own };
            let relayed = || self.look_up(sample, Some(&rest[own..all]));
            shapes.push(plain[form].clone().unwrap_or_else(relayed));
            kept.extend_from_slice(&rest[..own]);
            rest = &rest[all..];
        }
        values.clear();
        values.extend_from_slice(&kept);
        shapes
    }

    /// `site` has the values that give a relayed event its site.
    fn look_up(&mut self, sample: Sample<'_>, site: Option<&[u8]>) -> ShapeRef {
        let Sample { form, long_signature: long, .. } = sample;
        let words = [form.site.key(form.kind), form.short, long.len() as u64];
        self.key.clear();
        for part in [words.map(u64::to_le_bytes).as_flattened(), long, site.unwrap_or_default()] {
            self.key.extend_from_slice(part);
        }
        if let Some(shape) = self.known.get(&self.key) {
            return shape.clone();
        }
        let shape = self.numbering.next(shape(sample, site.is_some()));
        self.weight += self.key.len() + 256 + shape.shape.weight();
        if self.weight > Self::MOST_BYTES {
            (self.known, self.weight) = Default::default();
        }
        self.known.insert(self.key.clone(), shape.clone());
        shape
    }
}

/// The `log` bridge has one callsite a level, and puts the real one in its last fields.
fn relays(site: RawSite) -> bool {
    match site {
        RawSite::Callsite(metadata) => {
            metadata.name() == "log event" && metadata.fields().field("log.target").is_some()
        }
        RawSite::Primitive(..) => false,
        RawSite::Panic => true,
    }
}

/// A value's name, type and bytes.
type Field<'a> = (&'static str, Type, &'a [u8]);

fn fields(sample: Sample<'_>) -> impl Iterator<Item = Field<'_>> {
    let Sample { form, long_signature, mut values } = sample;
    signature::fields(form.short, long_signature).map(move |(index, kind)| {
        let name = match form.site {
            RawSite::Callsite(metadata) => {
                metadata.fields().iter().nth(index).map(|field| field.name())
            }
            _ => PANIC_FIELDS.get(index).copied(),
        };
        (name.unwrap_or_default(), kind, kind.take(&mut values))
    })
}

fn is_relayed(name: &str) -> bool {
    name.starts_with("log.")
}

fn packed_bytes<'a>(fields: impl Iterator<Item = Field<'a>>) -> usize {
    fields.map(|(_, kind, bytes)| kind.width().unwrap_or(4 + bytes.len())).sum()
}

#[cold]
fn shape(sample: Sample<'_>, relays: bool) -> Shape {
    let kind = sample.form.kind;
    let mut site = match sample.form.site {
        RawSite::Callsite(metadata) => callsite(metadata, kind),
        RawSite::Primitive(primitive, caller) => Site {
            file: caller.map(|caller| caller.file().into()),
            line: caller.map(|caller| caller.line()),
            ..Site::new(kind, Some(primitive.name().into()))
        },
        RawSite::Panic => Site {
            level: Some(Level::ERROR),
            target: Some("panic".into()),
            ..Site::new(kind, None)
        },
    };
    let own = fields(sample).take_while(|&(name, ..)| !(relays && is_relayed(name)));
    let own: Vec<_> = own.map(|(name, kind, _)| (name.into(), kind)).collect();
    for (name, kind, bytes) in fields(sample).skip(own.len()) {
        match (name, kind.unpack(bytes)) {
            ("log.target", Value::Str(target)) => site.target = Some(target),
            ("log.file", Value::Str(file)) => site.file = Some(file),
            ("log.line", Value::U64(line)) => site.line = line.try_into().ok(),
            _ => {}
        }
    }
    Shape { site: Some(Arc::new(site)), timed: true, fields: Some(own) }
}

fn callsite(metadata: &Metadata<'_>, kind: Kind) -> Site {
    Site {
        kind,
        name: (kind != Kind::Event).then(|| metadata.name().into()),
        level: Some(*metadata.level()),
        target: Some(metadata.target().into()),
        file: metadata.file().map(Into::into),
        line: metadata.line(),
    }
}
