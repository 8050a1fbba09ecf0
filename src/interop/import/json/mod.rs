//! Finds the spans in JSON documents, whichever tool wrapped them and in whatever order of keys.

mod jaeger;
mod otlp;
mod scanner;
mod values;

use std::io::BufRead;

use foldhash::HashMap;
use scanner::{Scanner, Stop};
use serde::de::DeserializeOwned;

use super::{
    Format, Notes,
    spans::{GroupId, Spans},
    syntax,
};
use crate::Result;

/// Whether a text that starts with `head` is JSON. A ShiViz log may start with `[INFO]`.
pub fn is_json(head: &[u8]) -> bool {
    // These give away a file whose first line is cut off, or is a comment.
    const KEYS: [&[u8]; 3] = [b"\"resourceSpans\"", b"\"batches\"", b"\"spanID\""];
    let has = |key: &&[u8]| head.windows(key.len()).any(|piece| piece == *key);
    let mut marks = head.iter().filter(|byte| !byte.is_ascii_whitespace());
    matches!((marks.next(), marks.next()), (Some(b'{'), Some(b'"' | b'}')))
        || matches!(head.trim_ascii_start(), [b'[', rest @ ..]
            if matches!(rest.trim_ascii_start(), [b'{', ..] | [b']'] | [b']', b'\r' | b'\n', ..]))
        || (head.windows(2).any(|pair| pair == b"\n{") && KEYS.iter().any(has))
}

pub fn read(text: impl BufRead, notes: &mut Notes) -> Result<(Format, Spans)> {
    let scanner = Scanner::new(text);
    let mut reader = Reader { scanner, spans: Spans::default(), notes, format: None, known: false };
    while let Some(line) = reader.scanner.next_document()? {
        let before = reader.spans.len();
        reader.known = false;
        match reader.document(0) {
            Ok(()) if reader.known => {}
            Ok(()) => reader.notes.add(line, "skipped JSON that is neither OTLP nor Jaeger"),
            Err(Stop::Fatal(error)) => return Err(error),
            Err(Stop::Broken(why)) => {
                reader.spans.truncate(before);
                let broken = reader.scanner.line();
                let detail = format_args!("{why} on line {broken}");
                reader.notes.add_with(line, "skipped a broken JSON document", detail);
                let last = reader.scanner.abandon_document()?;
                let what = "skipped, since no document starts there";
                (broken + 1..=last).for_each(|line| reader.notes.add(line, what));
            }
        }
    }
    match reader.format.filter(|_| reader.spans.len() > 0) {
        Some(format) => Ok((format, reader.spans)),
        None => Err(syntax(
            notes.explain("no span could be read"),
            "OTLP JSON has `resourceSpans` or `batches`, and Jaeger JSON has `spans`; \
             a ShiViz log that starts like JSON needs --regex",
        )),
    }
}

struct Reader<'a, R> {
    scanner: Scanner<R>,
    spans: Spans,
    notes: &'a mut Notes,
    /// That of the first span.
    format: Option<Format>,
    /// Whether the open document has had a key of either format.
    known: bool,
}

impl<R: BufRead> Reader<'_, R> {
    /// How many lists and wrappers may enclose a trace.
    const WRAPPERS: usize = 8;

    fn document(&mut self, depth: usize) -> Result<(), Stop> {
        match self.scanner.peek()? {
            b'[' if depth < Self::WRAPPERS => self.list(|reader| reader.document(depth + 1)),
            b'{' if depth < Self::WRAPPERS => self.envelope(depth),
            _ if depth == 0 => Err(Stop::Broken("an object was expected")),
            _ => self.scanner.skip(),
        }
    }

    fn envelope(&mut self, depth: usize) -> Result<(), Stop> {
        let mut processes = HashMap::default();
        self.object(|reader, key| {
            match key {
                "resourceSpans" | "resource_spans" | "batches" => reader.list(Self::resource)?,
                "spans" => reader.list(|reader| reader.jaeger_span(&mut processes))?,
                "resourceMetrics" | "resourceLogs" | "resourceProfiles" | "resource_metrics"
                | "resource_logs" => {
                    reader.notes.add(reader.scanner.line(), "skipped metrics, logs or profiles");
                    reader.scanner.skip()?;
                }
                "processes" => {
                    return reader.object(|reader, name| {
                        let group = jaeger::process_named(name, &mut processes, &mut reader.spans);
                        reader.group(|process: jaeger::Process, spans| process.fill(group, spans))
                    });
                }
                // Jaeger's query API, its version 3, and Tempo's version 2.
                "data" | "result" | "trace" => return reader.document(depth + 1),
                _ => return reader.scanner.skip(),
            }
            reader.known = true;
            Ok(())
        })
    }

    fn resource(&mut self) -> Result<(), Stop> {
        self.grouping(|reader, key, resource| match key {
            "resource" => reader.group(|it: otlp::Resource, spans| it.fill(resource, spans)),
            "scopeSpans"
            | "scope_spans"
            | "instrumentationLibrarySpans"
            | "instrumentation_library_spans" => reader.list(|reader| reader.scope(resource)),
            _ => reader.scanner.skip(),
        })
    }

    fn scope(&mut self, resource: GroupId) -> Result<(), Stop> {
        self.grouping(|reader, key, scope| match key {
            "scope" | "instrumentationLibrary" | "instrumentation_library" => {
                reader.group(|it: otlp::Scope, spans| it.fill(scope, spans))
            }
            "spans" => reader.list(|reader| {
                let Some((line, span)) = reader.span::<otlp::Span>(Format::Otlp)? else {
                    return Ok(());
                };
                Ok(reader.spans.add(span.into(), (resource, Some(scope)), line)?)
            }),
            _ => reader.scanner.skip(),
        })
    }

    /// Walks an object whose spans share a group. One without spans leaves nothing in memory.
    fn grouping(
        &mut self,
        mut member: impl FnMut(&mut Self, &str, GroupId) -> Result<(), Stop>,
    ) -> Result<(), Stop> {
        let (before, group) = (self.spans.len(), self.spans.new_group());
        let walked = self.object(|reader, key| member(reader, key, group));
        if self.spans.len() == before {
            self.spans.drop_groups_from(group);
        }
        walked
    }

    fn jaeger_span(&mut self, processes: &mut HashMap<String, GroupId>) -> Result<(), Stop> {
        let Some((line, mut span)) = self.span::<jaeger::Span>(Format::Jaeger)? else {
            return Ok(());
        };
        let process = span.take_process(processes, &mut self.spans);
        Ok(self.spans.add(span.into(), (process, None), line)?)
    }

    fn span<T: DeserializeOwned>(&mut self, format: Format) -> Result<Option<(u64, T)>, Stop> {
        self.format.get_or_insert(format);
        self.parse("skipped a span that cannot be read")
    }

    fn group<T: DeserializeOwned>(&mut self, fill: impl FnOnce(T, &mut Spans)) -> Result<(), Stop> {
        let what = "skipped a resource, scope or process that cannot be read";
        if let Some((_, Some(group))) = self.parse(what)? {
            fill(group, &mut self.spans);
        }
        Ok(())
    }

    /// The next value and its line. If it does not parse, `what` is noted.
    fn parse<T: DeserializeOwned>(&mut self, what: &'static str) -> Result<Option<(u64, T)>, Stop> {
        let (line, text) = self.scanner.value()?;
        let parsed = values::parse(text).map_err(|why| self.notes.add_with(line, what, why));
        Ok(parsed.ok().map(|value| (line, value)))
    }

    fn list(&mut self, mut item: impl FnMut(&mut Self) -> Result<(), Stop>) -> Result<(), Stop> {
        if self.scanner.enter(b'[')? {
            while self.scanner.next_item()? {
                item(self)?;
            }
        }
        Ok(())
    }

    fn object(
        &mut self,
        mut member: impl FnMut(&mut Self, &str) -> Result<(), Stop>,
    ) -> Result<(), Stop> {
        if self.scanner.enter(b'{')? {
            while let Some(key) = self.scanner.next_key()? {
                member(self, &key)?;
            }
        }
        Ok(())
    }
}
