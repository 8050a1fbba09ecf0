//! The request around the spans.

use std::{
    collections::BTreeMap,
    io::{self, Write},
};

use serde::Serialize;

use crate::text::write_json;

/// Who emitted a span: its resource and its scope, each as JSON.
#[derive(Clone, PartialEq, Eq, PartialOrd, Ord)]
pub struct Emitter([Vec<u8>; 2]);

impl Emitter {
    pub fn new(resource: &impl Serialize, scope: &impl Serialize) -> Self {
        Self([encode(resource), encode(scope)])
    }
}

pub fn encode(value: &impl Serialize) -> Vec<u8> {
    let mut bytes = Vec::new();
    // This cannot fail: it writes to memory, and every map's keys are text.
    let _ = write_json(&mut bytes, value);
    bytes
}

/// Writes spans in batches, grouped by emitter, so that an emitter is not repeated for each span.
pub struct Request<W> {
    out: W,
    batch: BTreeMap<Emitter, Vec<Vec<u8>>>,
    spans: usize,
    /// The emitter of the latest span written, whose list of spans is still open.
    open: Option<Emitter>,
}

impl<W: Write> Request<W> {
    const BATCH: usize = 4096;

    pub fn start(mut out: W) -> io::Result<Self> {
        write!(out, r#"{{"resourceSpans":["#)?;
        Ok(Self { out, batch: BTreeMap::new(), spans: 0, open: None })
    }

    /// Adds a span whose position in the file does not matter.
    pub fn add(&mut self, emitter: Emitter, span: Vec<u8>) -> io::Result<()> {
        self.batch.entry(emitter).or_default().push(span);
        self.spans += 1;
        if self.spans.is_multiple_of(Self::BATCH) { self.flush() } else { Ok(()) }
    }

    /// Writes a span now, ahead of those that wait in the batch.
    pub fn write(&mut self, emitter: &Emitter, span: &[u8]) -> io::Result<()> {
        if self.open.as_ref() == Some(emitter) {
            self.out.write_all(b",")?;
        } else {
            let before: &[u8] = if self.open.is_some() { b"]}]}," } else { b"" };
            let Emitter([resource, scope]) = self.open.insert(emitter.clone());
            let pieces: [&[u8]; 6] = [
                before,
                br#"{"resource":"#,
                resource,
                br#","scopeSpans":[{"scope":"#,
                scope,
                br#","spans":["#,
            ];
            self.out.write_all(&pieces.concat())?;
        }
        self.out.write_all(span)
    }

    fn flush(&mut self) -> io::Result<()> {
        for (emitter, spans) in std::mem::take(&mut self.batch) {
            spans.iter().try_for_each(|span| self.write(&emitter, span))?;
        }
        Ok(())
    }

    pub fn finish(mut self) -> io::Result<()> {
        self.flush()?;
        writeln!(self.out, "{}]}}", if self.open.is_some() { "]}]}" } else { "" })
    }
}
