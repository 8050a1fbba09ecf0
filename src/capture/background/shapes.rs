//! Finds the shape of each arriving event, from its source and the types of its values.

use std::sync::Arc;

use foldhash::HashMap;
use tracing::{Level, Metadata};

use super::arrival::Arrival;
use crate::{
    Kind, Value,
    capture::{
        batch::{PANIC_FIELDS, Source},
        signature,
    },
    event::Site,
    store::{Encoder, Shape, ShapeRef, packed::Type},
};

pub struct Shapes {
    /// The shape that each of some sources had last, by a hash of the source.
    recent: Box<[Recent; Self::RECENT]>,
    all: Table,
}

struct Recent {
    /// [`Recent::NEVER`] where the source and the short signature are not all that matters.
    source: u64,
    signature: u64,
    shape: ShapeRef,
}

impl Recent {
    const NEVER: u64 = u64::MAX;
}

impl Shapes {
    const RECENT: usize = 1024;

    pub fn new() -> Self {
        let shape = Shape::placeholder();
        let vacant = |_| Recent { source: Recent::NEVER, signature: 0, shape: shape.clone() };
        Self { recent: Box::new(std::array::from_fn(vacant)), all: Table::default() }
    }

    /// The event's shape, and the values that go with it.
    #[inline(always)]
    pub fn of<'a>(
        &mut self,
        arrival: &Arrival<'a>,
        encoder: &mut Encoder,
    ) -> (&ShapeRef, &'a [u8]) {
        let (address, via) = match arrival.entry.source {
            Source::Callsite(metadata) => (std::ptr::from_ref(metadata).addr(), 0),
            Source::Wrapper(via, caller) => (std::ptr::from_ref(caller).addr(), via as u64 + 1),
            Source::Panic => (0, 0),
        };
        // No address uses its top byte.
        let source = (address as u64) << 8 | via << 4 | arrival.entry.kind as u64;
        let signature = arrival.entry.signature;
        let slot = ((source ^ signature).wrapping_mul(0x9E37_79B9_7F4A_7C15) >> 54) as usize;
        let (recent, long) = (&mut self.recent[slot % Self::RECENT], arrival.entry.long_fields);
        // As one comparison of arrays, this stalls on the stores that have just built them.
        let mut values = arrival.values;
        if (recent.source ^ source) | (recent.signature ^ signature) | u64::from(long) != 0 {
            values = self.all.refill(recent, source, *arrival, encoder);
        }
        (&recent.shape, values)
    }
}

#[derive(Default)]
struct Table {
    /// By source, kind and signature, and then by the values that give a relayed event its site.
    shapes: HashMap<Vec<u8>, ShapeRef>,
    /// About the bytes that `shapes` takes.
    weight: usize,
    key: Vec<u8>,
}

impl Table {
    /// Relayed events can name any number of sites. Past this, shapes are numbered afresh.
    const MOST_BYTES: usize = 4 << 20;

    /// Puts the event's shape in `recent`, and gives the values that go with it.
    #[cold]
    #[inline(never)]
    fn refill<'a>(
        &mut self,
        recent: &mut Recent,
        source: u64,
        arrival: Arrival<'a>,
        encoder: &mut Encoder,
    ) -> &'a [u8] {
        let own = relays(arrival.entry.source).then(|| own_bytes(&arrival));
        let shape = self.look_up(source, &arrival, own, encoder);
        let source =
            if own.is_some() || arrival.entry.long_fields > 0 { Recent::NEVER } else { source };
        *recent = Recent { source, signature: arrival.entry.signature, shape };
        &arrival.values[..own.unwrap_or(arrival.values.len())]
    }

    /// `own_bytes` is given for a relayed event.
    fn look_up(
        &mut self,
        source: u64,
        arrival: &Arrival<'_>,
        own_bytes: Option<usize>,
        encoder: &mut Encoder,
    ) -> ShapeRef {
        self.key.clear();
        self.key.extend([source, arrival.entry.signature].map(u64::to_le_bytes).as_flattened());
        self.key.extend(arrival.entry.long_fields.to_le_bytes());
        self.key.extend_from_slice(arrival.long_signature);
        self.key.extend_from_slice(own_bytes.map_or(&[], |own| &arrival.values[own..]));
        if let Some(shape) = self.shapes.get(&self.key) {
            return shape.clone();
        }
        let shape = encoder.number(shape(arrival, own_bytes.is_some()));
        self.weight += self.key.len() + 256 + shape.shape.weight();
        if self.weight > Self::MOST_BYTES {
            (self.shapes, self.weight) = Default::default();
        }
        self.shapes.insert(self.key.clone(), shape.clone());
        shape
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
    signature::fields(arrival.entry.signature, arrival.long_signature).map(move |(index, kind)| {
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
