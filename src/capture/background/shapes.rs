//! Finds the shape of each arriving event, from its source and the types of its values.

use std::sync::Arc;

use foldhash::HashMap;
use tracing::{Level, Metadata};

use super::arrival::Arrival;
use crate::{
    Kind, Value,
    capture::batch::{PANIC_FIELDS, Source},
    event::Site,
    store::{Encoder, Shape, ShapeRef, packed::Type},
};

pub struct Shapes {
    /// The shape that each of some sources had last, by a hash of the source.
    recent: Box<[Option<Recent>; Self::RECENT]>,
    /// By source, kind and signature, and then by the values that give a relayed event its site.
    all: HashMap<Vec<u8>, ShapeRef>,
    /// About the bytes that `all` takes.
    weight: usize,
    key: Vec<u8>,
}

struct Recent {
    /// `None` for a relayed event, whose values must be looked at each time.
    source: Option<u64>,
    signature: Vec<u8>,
    shape: ShapeRef,
}

impl Shapes {
    const RECENT: usize = 1024;
    /// Relayed events can name any number of sites. Past this, shapes are numbered afresh.
    const MOST_BYTES: usize = 4 << 20;

    pub fn new() -> Self {
        let recent = Box::new([const { None }; Self::RECENT]);
        Self { recent, all: HashMap::default(), weight: 0, key: Vec::new() }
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
        let slot = (source.wrapping_mul(0x9E37_79B9_7F4A_7C15) >> 54) as usize % Self::RECENT;
        // A call to `memcmp` costs more than comparing these few bytes.
        let fits = |recent: &mut Recent| {
            recent.source == Some(source)
                && recent.signature.len() == arrival.signature.len()
                && recent
                    .signature
                    .iter()
                    .zip(arrival.signature)
                    .fold(0, |odd, (a, b)| odd | (a ^ b))
                    == 0
        };
        let mut values = arrival.values;
        let Self { recent, all, weight, key } = self;
        let stale = recent[slot].take_if(|recent| !fits(recent));
        let recent = recent[slot].get_or_insert_with(|| {
            let relays = relays(arrival.entry.source);
            values = &values[..if relays { own_bytes(arrival) } else { values.len() }];
            key.clear();
            key.extend(source.to_le_bytes().into_iter().chain(arrival.entry.fields.to_le_bytes()));
            key.extend_from_slice(arrival.signature);
            key.extend_from_slice(&arrival.values[values.len()..]);
            let shape = all.get(key).cloned().unwrap_or_else(|| {
                let shape = encoder.number(shape(arrival, relays));
                *weight += key.len() + 256 + shape.shape.weight();
                if *weight > Self::MOST_BYTES {
                    (*all, *weight) = Default::default();
                }
                all.insert(key.clone(), shape.clone());
                shape
            });
            let mut signature = stale.map(|stale| stale.signature).unwrap_or_default();
            arrival.signature.clone_into(&mut signature);
            Recent { source: (!relays).then_some(source), signature, shape }
        });
        (&recent.shape, values)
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
