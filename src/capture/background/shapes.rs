//! Finds the shape of each arriving event, from its source and the types of its values.

use std::sync::Arc;

use foldhash::HashMap;
use tracing::{Level, Metadata};

use super::journal::Arrival;
use crate::{
    Kind, Value,
    capture::{
        batch::{PANIC_FIELDS, Source},
        fields::SIGNATURE_BYTES,
    },
    event::Site,
    store::{Encoder, Shape, ShapeRef, packed::Type},
};

#[derive(Default)]
pub struct Shapes {
    /// By the source's address and the kind of event.
    sources: HashMap<(usize, u16), Variants>,
    /// The bytes of all keys in `Variants::others`.
    weight: usize,
    key: Vec<u8>,
}

/// The shapes of one source. A field that is sometimes empty makes for several.
#[derive(Default)]
struct Variants {
    /// Its values say where the event really comes from.
    relays: bool,
    /// The first one, which is most often the only one, by its signature.
    first: Option<(Vec<u8>, ShapeRef)>,
    /// By signature, and then by the values that give a relayed event its site.
    others: HashMap<Vec<u8>, ShapeRef>,
}

impl Shapes {
    /// Relayed events can name any number of sites. Past this, those are numbered afresh.
    const MOST_BYTES: usize = 2 << 20;

    /// The event's shape, and the values that go with it.
    #[inline]
    pub fn of<'a>(
        &mut self,
        arrival: &Arrival<'a>,
        encoder: &mut Encoder,
    ) -> (&ShapeRef, &'a [u8]) {
        let (source, kind) = (arrival.entry.source, arrival.entry.kind);
        if self.weight > Self::MOST_BYTES {
            *self = Self::default();
        }
        let key = match source {
            Source::Callsite(metadata) => (std::ptr::from_ref(metadata).addr(), kind as u16),
            Source::Wrapper(via, caller) => {
                (std::ptr::from_ref(caller).addr(), (via as u16 + 1) << 8 | kind as u16)
            }
            Source::Panic => (0, 0),
        };
        let variants = self
            .sources
            .entry(key)
            .or_insert_with(|| Variants { relays: relays(source), ..Variants::default() });
        let mut values = arrival.values;
        if variants.relays {
            values = &values[..own_bytes(arrival)];
        } else {
            let number = || (arrival.signature.to_vec(), encoder.number(shape(arrival, false)));
            let (signature, shape) = variants.first.get_or_insert_with(number);
            if signature == arrival.signature {
                return (shape, values);
            }
        }
        self.key.clear();
        self.key.extend(
            [arrival.signature, &[0xFF; SIGNATURE_BYTES], &arrival.values[values.len()..]]
                .into_iter()
                .flatten(),
        );
        if !variants.others.contains_key(&self.key) {
            let shape = shape(arrival, variants.relays);
            self.weight += self.key.len() + 256 + shape.weight();
            variants.others.insert(self.key.clone(), encoder.number(shape));
        }
        (&variants.others[&self.key], values)
    }
}

/// The `log` bridge has one callsite a level, and puts the real one in its last fields.
fn relays(source: Source) -> bool {
    match source {
        Source::Callsite(metadata) => {
            metadata.name() == "log event" && metadata.fields().field("log.target").is_some()
        }
        Source::Wrapper(..) => false,
        Source::Panic => true,
    }
}

/// The name, type and bytes of each of an event's values.
fn fields<'a>(arrival: &Arrival<'a>) -> impl Iterator<Item = (&'static str, Type, &'a [u8])> {
    let (source, mut values) = (arrival.entry.source, arrival.values);
    arrival.signature.as_chunks().0.iter().map(move |&[low, high, code]| {
        let (index, kind) =
            (usize::from(u16::from_le_bytes([low, high])), Type::ALL[usize::from(code)]);
        let name = match source {
            Source::Callsite(metadata) => {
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

/// How many bytes of a relayed event's values come before those that give its site.
fn own_bytes(arrival: &Arrival<'_>) -> usize {
    let own = fields(arrival).take_while(|&(name, ..)| !is_relayed(name));
    own.map(|(_, kind, bytes)| kind.width().unwrap_or(4 + bytes.len())).sum()
}

#[cold]
fn shape(arrival: &Arrival<'_>, relays: bool) -> Shape {
    let kind = arrival.entry.kind;
    let mut site = match arrival.entry.source {
        Source::Callsite(metadata) => callsite(metadata, kind),
        Source::Wrapper(via, caller) => Site {
            file: Some(caller.file().into()),
            line: Some(caller.line()),
            ..Site::new(kind, Some(via.name().into()))
        },
        Source::Panic => Site {
            level: Some(Level::ERROR),
            target: Some("panic".into()),
            ..Site::new(kind, None)
        },
    };
    let own = fields(arrival).take_while(|&(name, ..)| !(relays && is_relayed(name)));
    let own: Vec<_> = own.map(|(name, kind, _)| (name.into(), kind)).collect();
    for (name, kind, bytes) in fields(arrival).skip(own.len()) {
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
