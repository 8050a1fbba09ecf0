//! Makes one file of several by copying their frames, less the detail. Only shapes are decoded.

use std::sync::Arc;

use foldhash::HashMap;
use parking_lot::Mutex;

use super::{
    Effort, Ending, Header, LogFile, Messages, Shape,
    bytes::{malformed, put_varint},
    frame::{self, Head},
    section::{Packer, Sections, Tag},
    shape,
};
use crate::{
    error::Result,
    event::{Kind, Site},
};

/// A file with this `header` that has the structure, outline and vias of consecutive `files`,
/// frame for frame. Each comes with the number of events in each of its frames.
///
/// Files with shapes must come from one encoder, which has noted its `messages`.
pub fn copy_frames(
    files: &[(LogFile, Vec<u64>)],
    header: Header,
    ending: Ending,
    messages: &Mutex<Messages>,
) -> Result<Vec<u8>> {
    let mut shapes = Definitions { packer: Packer::new(Effort::Fast), seen: HashMap::default() };
    let (mut bytes, mut payload) = (header.encode(), Vec::new());
    let (mut number, mut events_before) = (0u32, 0u64);
    let mut left: usize = files.iter().map(|(file, _)| file.frames.len()).sum();
    for (file, events) in files {
        for (frame, &events) in file.frames.iter().zip(events) {
            left -= 1;
            payload.clear();
            file.with_sections(frame, |sections| {
                sections.copy(&mut payload, |tag| tag < Tag::Shapes as u8);
                shapes.put(sections, messages, &mut payload)?;
                sections
                    .copy(&mut payload, |tag| tag == Tag::Outline as u8 || tag == Tag::Vias as u8);
                Ok(())
            })?;
            if let Some(lost) = frame.lost_before {
                (number, events_before) =
                    (number.wrapping_add(1), events_before.saturating_add(lost));
            } else if payload.is_empty() && left > 0 {
                continue;
            }
            let content = if payload.is_empty() { frame::NOTHING } else { frame::CHUNK };
            let ending = if left == 0 { ending } else { Ending::Open };
            Head { content, ending, number, length: 0 }.put(&mut bytes, header.marker(), |out| {
                put_varint(out, events_before);
                out.extend_from_slice(&payload);
            });
            (number, events_before) =
                (number.wrapping_add(1), events_before.saturating_add(events));
        }
    }
    Ok(bytes)
}

struct Definitions {
    packer: Packer,
    /// By id: each shape as the inputs define it, its outline, and how many frames have defined it.
    seen: HashMap<u64, (Shape, Shape, u32)>,
}

impl Definitions {
    /// Appends the outlines of the shapes that a frame defines. Two definitions of each are enough
    /// to outlast a lost frame.
    fn put(
        &mut self,
        sections: &Sections<'_>,
        messages: &Mutex<Messages>,
        payload: &mut Vec<u8>,
    ) -> Result<()> {
        let mut due = Vec::new();
        for (id, shape) in shape::get(sections)? {
            let first = || (shape.clone(), outline(id, &shape, &messages.lock()), 0);
            let (known, outline, count) = self.seen.entry(id).or_insert_with(first);
            if *known != shape {
                return Err(malformed("two shapes have the same id"));
            }
            *count += 1;
            due.extend((*count <= 2).then(|| (id, outline.clone())));
        }
        if !due.is_empty() {
            let due = due.iter().map(|(id, shape)| (*id, shape));
            self.packer.put(payload, Tag::Shapes, |out| shape::put(out, due));
        }
        Ok(())
    }
}

/// `shape` without times and values.
fn outline(id: u64, shape: &Shape, messages: &Messages) -> Shape {
    let site = shape.site.as_ref().map(|site| match site.kind {
        Kind::Event => Arc::new(Site { name: messages.name(id, shape), ..Site::clone(site) }),
        _ => site.clone(),
    });
    Shape { site, timed: false, fields: None }
}
