//! The messages that have never varied, which the outline tier keeps as their events' names.
//!
//! A writer knows them for free, and so spares fading from decoding any detail.

use foldhash::HashMap;

use super::Shape;

/// By the id of a shape that has a message: that message, unless it has varied.
#[derive(Default)]
pub struct Messages {
    by_shape: HashMap<u64, Option<Box<str>>>,
    /// About the bytes that it has ever taken.
    weight: usize,
}

impl Messages {
    /// Past this, new shapes count as varying.
    const MOST_BYTES: usize = 1 << 20;
    const LONGEST: usize = 4 << 10;

    /// Takes the `only` message that a shape has in one chunk, or `None` if it has several.
    pub(super) fn note(&mut self, shape: u64, only: Option<&[u8]>) {
        if let Some(known) = self.by_shape.get_mut(&shape) {
            known.take_if(|known| Some(known.as_bytes()) != only);
        } else if self.weight < Self::MOST_BYTES {
            let text = only.filter(|text| text.len() <= Self::LONGEST);
            self.weight += 64 + text.map_or(0, <[u8]>::len);
            self.by_shape
                .insert(shape, text.and_then(|text| str::from_utf8(text).ok()).map(Into::into));
        }
    }

    /// The name that every event of the shape with this `id` has, if they share one.
    pub(super) fn name(&self, id: u64, shape: &Shape) -> Option<String> {
        match shape.message() {
            Some(_) => self.by_shape.get(&id)?.as_deref().map(str::to_owned),
            None => {
                shape.site.as_ref()?.name.clone().or(shape.fields.as_ref().map(|_| String::new()))
            }
        }
    }
}
