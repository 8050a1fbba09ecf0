//! The tagged, separately compressed parts of a chunk.

use std::borrow::Cow;

use zstd::zstd_safe::{
    self, CCtx, CParameter, InBuffer, OutBuffer, ResetDirective, zstd_sys::ZSTD_EndDirective,
};

use super::{
    bytes::{Cursor, malformed, past_limit, put_varint, size},
    limits,
};
use crate::error::Result;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Tag {
    Strands = 1,
    Edges = 2,
    Doubts = 3,
    Drops = 4,
    Remotes = 5,
    Keys = 6,
    Origins = 7,
    Build = 8,
    FollowsDoubt = 9,
    Barriers = 10,
    Shapes = 16,
    Outline = 17,
    Detail = 18,
    Vias = 19,
}

/// How hard zstd works.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Effort {
    /// For the recorder, and for trial encodings.
    Fast,
    /// For a file that is written once, offline.
    Small,
}

/// A section's bytes before compression.
#[derive(Default)]
pub struct Section {
    pub bytes: Vec<u8>,
    /// Where zstd is to end a block, and so start a new Huffman table.
    breaks: Vec<usize>,
}

impl Section {
    /// Below this, a Huffman table of its own costs a column more than it saves.
    const OWN_BLOCK_BYTES: usize = 128;

    pub fn varint(&mut self, value: u64) {
        put_varint(&mut self.bytes, value);
    }

    pub fn count(&mut self, count: usize) {
        self.varint(count as u64);
    }

    /// Appends bytes whose statistics differ from their neighbours'.
    pub fn block(&mut self, fill: impl FnOnce(&mut Vec<u8>)) {
        let start = self.bytes.len();
        fill(&mut self.bytes);
        if self.bytes.len() - start >= Self::OWN_BLOCK_BYTES {
            // A column's few header bytes are cheaper inside its block than in one of their own.
            if start - self.breaks.last().unwrap_or(&0) > 16 {
                self.breaks.push(start);
            }
            self.breaks.push(self.bytes.len());
        }
    }
}

/// Compresses sections, keeping its buffers from one to the next.
pub struct Packer {
    pub effort: Effort,
    /// `None` if zstd could not get memory. Sections are then stored as they are.
    context: Option<CCtx<'static>>,
    section: Section,
    compressed: Vec<u8>,
}

impl Packer {
    /// zstd's own framing outweighs any gain on fewer bytes.
    const SMALLEST_GAIN: usize = 24;

    pub fn new(effort: Effort) -> Self {
        let level = match effort {
            Effort::Fast => 1,
            Effort::Small => 9,
        };
        let context = CCtx::try_create().and_then(|mut context| {
            // In packed numbers, shorter matches are chance, and cost more than they save.
            if effort == Effort::Fast {
                context.set_parameter(CParameter::MinMatch(7)).ok()?;
            }
            context.set_parameter(CParameter::CompressionLevel(level)).ok().map(|_| context)
        });
        Self { effort, context, section: Section::default(), compressed: Vec::new() }
    }

    /// Appends to `payload` the section that `fill` writes.
    pub fn put(&mut self, payload: &mut Vec<u8>, tag: Tag, fill: impl FnOnce(&mut Section)) {
        self.section.bytes.clear();
        self.section.breaks.clear();
        fill(&mut self.section);
        let shrank = self.section.bytes.len() >= Self::SMALLEST_GAIN
            && self.compress().is_some_and(|length| length < self.section.bytes.len());
        let stored = if shrank { &self.compressed } else { &self.section.bytes };
        put_stored(payload, (tag as u8, shrank, stored));
    }

    fn compress(&mut self) -> Option<usize> {
        let Section { bytes, breaks } = &self.section;
        let context = self.context.as_mut()?;
        context.reset(ResetDirective::SessionOnly).ok()?;
        context.set_pledged_src_size(Some(bytes.len() as u64)).ok()?;
        self.compressed.clear();
        self.compressed.reserve(bytes.len());
        let mut output = OutBuffer::around(&mut self.compressed);
        let mut start = 0;
        for end in breaks.iter().copied().filter(|&end| end < bytes.len()).chain([bytes.len()]) {
            let directive = match end < bytes.len() {
                true => ZSTD_EndDirective::ZSTD_e_flush,
                false => ZSTD_EndDirective::ZSTD_e_end,
            };
            let mut input = InBuffer::around(&bytes[start..end]);
            let unwritten = context.compress_stream2(&mut output, &mut input, directive).ok()?;
            // The output is full, so the section did not shrink.
            if unwritten > 0 || input.pos() < end - start {
                return None;
            }
            start = end;
        }
        Some(output.pos())
    }
}

fn put_stored(payload: &mut Vec<u8>, (tag, is_compressed, bytes): (u8, bool, &[u8])) {
    payload.push(tag);
    put_varint(payload, (bytes.len() as u64) << 1 | u64::from(is_compressed));
    payload.extend_from_slice(bytes);
}

/// The sections of a chunk, as they are stored.
#[derive(Default)]
pub struct Sections<'a> {
    /// Tag, whether it is compressed, and bytes.
    stored: Vec<(u8, bool, &'a [u8])>,
}

impl<'a> Sections<'a> {
    pub fn parse(cursor: &mut Cursor<'a>) -> Result<Self> {
        let mut stored: Vec<(u8, bool, &[u8])> = Vec::new();
        while !cursor.is_empty() {
            let (tag, length) = (cursor.byte()?, cursor.varint()?);
            if stored.last().is_some_and(|&(previous, ..)| previous >= tag) {
                return Err(malformed("its sections are out of order"));
            }
            stored.push((tag, length & 1 == 1, cursor.take(size(length >> 1))?));
        }
        Ok(Self { stored })
    }

    pub fn has(&self, tag: Tag) -> bool {
        self.stored.iter().any(|section| section.0 == tag as u8)
    }

    /// Appends to `payload` those whose tags are `wanted`, as they are.
    pub fn copy(&self, payload: &mut Vec<u8>, wanted: impl Fn(u8) -> bool) {
        self.stored.iter().filter(|it| wanted(it.0)).for_each(|&it| put_stored(payload, it));
    }

    /// The bytes that a section takes in the file.
    pub fn stored_bytes(&self, tag: Tag) -> usize {
        self.stored.iter().find(|section| section.0 == tag as u8).map_or(0, |it| it.2.len())
    }

    /// The same sections, as if the chunk did not have these.
    pub fn without(mut self, tags: &[Tag]) -> Self {
        self.stored.retain(|section| tags.iter().all(|&tag| section.0 != tag as u8));
        self
    }

    /// The decompressed bytes of a section, if the chunk has it.
    pub fn get(&self, tag: Tag) -> Result<Option<Cow<'a, [u8]>>> {
        match self.stored.iter().find(|section| section.0 == tag as u8) {
            None => Ok(None),
            Some(&(_, false, bytes)) => Ok(Some(bytes.into())),
            Some(&(_, true, bytes)) => Ok(Some(decompress(bytes)?.into())),
        }
    }

    /// Decodes a section, or gives the default if the chunk does not have it.
    pub fn read<T: Default>(
        &self,
        tag: Tag,
        decode: impl FnOnce(&mut Cursor<'_>) -> Result<T>,
    ) -> Result<T> {
        self.get(tag)?.map_or_else(|| Ok(T::default()), |bytes| decode(&mut Cursor::new(&bytes)))
    }
}

fn decompress(bytes: &[u8]) -> Result<Vec<u8>> {
    let claimed = zstd_safe::get_frame_content_size(bytes).ok().flatten();
    let length = size(claimed.ok_or_else(|| malformed("a section does not state its size"))?);
    if length > limits::FRAME_BYTES {
        return Err(past_limit("bytes in a section", limits::FRAME_BYTES));
    }
    let mut content = Vec::with_capacity(length);
    zstd_safe::decompress(&mut content, bytes)
        .map_err(|_| malformed("a section does not decompress"))?;
    Ok(content)
}
