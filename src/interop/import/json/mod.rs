//! Finds the spans in JSON documents, whichever tool wrapped them and in whatever order of keys.

mod jaeger;
mod otlp;
mod scanner;
mod values;

use std::io::BufRead;

use foldhash::HashMap;
use scanner::{Scanner, Stop};
use serde::de::DeserializeOwned;

use serde_json::Value as Json;

use super::{
    decode,
    intake::{Format, Intake},
};
use crate::{
    error::Result,
    interop::spans::{GroupId, model::NewGroup},
};

/// Whether `head` has a key of OTLP or Jaeger. That identifies a file even if its first line is cut
/// off, or is a comment.
pub fn has_known_key(head: &[u8]) -> bool {
    const KEYS: [&[u8]; 4] =
        [b"\"resourceSpans\"", b"\"resourceLogs\"", b"\"batches\"", b"\"spanID\""];
    KEYS.iter().any(|key| head.windows(key.len()).any(|piece| piece == *key))
}

/// Whether a text that starts with `head` is JSON. A ShiViz log may start with `[INFO]`.
pub fn is_json(head: &[u8]) -> bool {
    let head = &head[head.iter().take_while(|&&byte| scanner::is_stray(byte)).count()..];
    let mut marks = head.iter().filter(|byte| !byte.is_ascii_whitespace());
    matches!((marks.next(), marks.next()), (Some(b'{'), Some(b'"' | b'}')))
        || matches!(head.trim_ascii_start(), [b'[', rest @ ..]
            if matches!(rest.trim_ascii_start(), [b'{', ..] | [b']'] | [b']', b'\r' | b'\n', ..]))
        || (head.windows(2).any(|pair| pair == b"\n{") && has_known_key(head))
}

const NO_DOCUMENT: &str = "no object starts";

/// Reads every document of `text`, which starts on `line`.
pub fn read(text: impl BufRead, line: u64, intake: &mut Intake<'_>) -> Result<()> {
    let mut reader = Reader { scanner: Scanner::new(text, line), intake, document: <_>::default() };
    while let Some(line) = reader.scanner.next_document()? {
        if reader.scanner.skip_strays()? {
            reader.intake.lose(line, "skipped stray bytes before a document");
            continue;
        }
        let before = reader.intake.spans.len();
        let outcome = reader.document(0);
        let Document { is_known, is_partial, errors } = std::mem::take(&mut reader.document);
        let intake = &mut *reader.intake;
        intake.is_known |= is_known;
        if is_known && is_partial {
            intake.lose(line, "the trace is marked as partial, so spans are missing");
        }
        for error in &errors {
            intake.lose_with(line, Intake::API_ERROR, error);
        }
        match outcome {
            Ok(()) if is_known || !errors.is_empty() => {}
            Ok(()) => intake.notes.add(line, "skipped JSON that is neither OTLP nor Jaeger"),
            Err(Stop::Fatal(error)) => return Err(error),
            Err(Stop::Broken(why)) => {
                let broken = reader.scanner.line();
                let (last, has_json) = reader.scanner.abandon_document()?;
                // Text around the JSON, such as a comment or a title, is not a loss of spans.
                let is_loss = has_json || why != NO_DOCUMENT;
                if is_loss {
                    let what = "skipped the rest of a broken JSON document";
                    intake.lose_with(line, what, format_args!("{why} on line {broken}"));
                    intake.spans.name_lost_resources(before);
                }
                let what = "skipped, since no document starts there";
                (broken + u64::from(is_loss)..=last).for_each(|line| intake.notes.add(line, what));
            }
        }
    }
    Ok(())
}

/// What a document says beside its spans.
#[derive(Default)]
struct Document {
    /// It has a key of either format.
    is_known: bool,
    is_partial: bool,
    /// The errors that Jaeger's API reported in it.
    errors: Vec<String>,
}

struct Reader<'a, 'b, R> {
    scanner: Scanner<R>,
    intake: &'a mut Intake<'b>,
    document: Document,
}

impl<R: BufRead> Reader<'_, '_, R> {
    /// How many lists and wrappers may enclose a trace.
    const WRAPPERS: usize = 8;

    fn document(&mut self, depth: usize) -> Result<(), Stop> {
        match self.scanner.peek()? {
            b'[' if depth < Self::WRAPPERS => self.list(|reader| reader.document(depth + 1)),
            b'{' if depth < Self::WRAPPERS => self.envelope(depth),
            _ if depth == 0 => Err(Stop::Broken(NO_DOCUMENT)),
            _ => self.scanner.skip(),
        }
    }

    fn envelope(&mut self, depth: usize) -> Result<(), Stop> {
        let mut processes = HashMap::default();
        self.object(|reader, key| {
            match key {
                "resourceSpans" | "resource_spans" | "batches" | "resourceLogs"
                | "resource_logs" => reader.list(Self::resource)?,
                "spans" => reader.list(|reader| reader.jaeger_span(&mut processes))?,
                "resourceMetrics" | "resourceProfiles" | "resource_metrics" => {
                    reader.intake.skip_metrics(reader.scanner.line());
                    reader.scanner.skip()?;
                }
                "processes" => {
                    return reader.object(|reader, name| {
                        let group =
                            jaeger::process_named(name, &mut processes, reader.intake.spans);
                        reader.group::<jaeger::Process>(group)
                    });
                }
                // Jaeger's query API, its version 3, and Tempo's version 2.
                "data" | "result" | "trace" => return reader.document(depth + 1),
                "status" | "errors" | "error" if depth == 0 => return reader.verdict(key),
                _ => return reader.scanner.skip(),
            }
            reader.document.is_known = true;
            Ok(())
        })
    }

    /// Reads what Tempo's `status`, or Jaeger's `errors` or `error`, says of the answer.
    fn verdict(&mut self, key: &str) -> Result<(), Stop> {
        let json: Json = serde_json::from_slice(self.scanner.value()?.1).unwrap_or_default();
        self.document.is_partial |= key == "status" && (json == "PARTIAL" || json == 1);
        let errors = json.as_array().map_or(std::slice::from_ref(&json), Vec::as_slice);
        let name = if key == "error" { "message" } else { "msg" };
        let messages = errors.iter().filter_map(|error| error.get(name)?.as_str());
        self.document.errors.extend(messages.map(str::to_owned));
        Ok(())
    }

    fn resource(&mut self) -> Result<(), Stop> {
        self.document.is_known = true;
        self.grouping(|reader, key, resource| match key {
            "resource" => reader.group::<otlp::Resource>(resource),
            "scopeSpans"
            | "scope_spans"
            | "instrumentationLibrarySpans"
            | "instrumentation_library_spans"
            | "scopeLogs"
            | "scope_logs" => reader.list(|reader| reader.scope(resource)),
            _ => reader.scanner.skip(),
        })
    }

    fn scope(&mut self, resource: GroupId) -> Result<(), Stop> {
        self.grouping(|reader, key, scope| match key {
            "scope" | "instrumentationLibrary" | "instrumentation_library" => {
                reader.group::<otlp::Scope>(scope)
            }
            "spans" => reader.list(|reader| {
                let Some((line, span)) = reader.span::<otlp::Span>()? else { return Ok(()) };
                let (span, groups) = (super::otlp::Span::from(span), (resource, Some(scope)));
                Ok(reader.intake.add(Format::Otlp, span.into(), groups, line)?)
            }),
            "logRecords" | "log_records" => reader.list(|reader| {
                let what = "skipped a log record that cannot be read";
                let Some((line, it)) = reader.parse::<otlp::LogRecord>(what)? else {
                    return Ok(());
                };
                Ok(reader.intake.add_record(it.into(), (resource, Some(scope)), line)?)
            }),
            _ => reader.scanner.skip(),
        })
    }

    /// Walks a resource or a scope, with a new group for its spans. If it has none, the group is
    /// freed.
    fn grouping(
        &mut self,
        mut member: impl FnMut(&mut Self, &str, GroupId) -> Result<(), Stop>,
    ) -> Result<(), Stop> {
        let (before, group) = (self.intake.spans.items(), self.intake.spans.new_group());
        let walked = self.object(|reader, key| member(reader, key, group));
        if self.intake.spans.items() == before {
            self.intake.spans.drop_groups_from(group);
        }
        walked
    }

    fn jaeger_span(&mut self, processes: &mut HashMap<String, GroupId>) -> Result<(), Stop> {
        let Some((line, mut span)) = self.span::<jaeger::Span>()? else { return Ok(()) };
        let process = span.take_process(processes, self.intake.spans);
        Ok(self.intake.add(Format::Jaeger, span.into(), (process, None), line)?)
    }

    fn span<T: DeserializeOwned>(&mut self) -> Result<Option<(u64, T)>, Stop> {
        let span = self.parse(Intake::UNREADABLE_SPAN)?;
        self.intake.spans.partial |= span.is_none();
        Ok(span)
    }

    fn group<T: DeserializeOwned + Into<NewGroup>>(&mut self, id: GroupId) -> Result<(), Stop> {
        if let Some((_, Some(group))) = self.parse::<Option<T>>(Intake::UNREADABLE_GROUP)? {
            self.intake.spans.fill_group(id, group.into());
        }
        Ok(())
    }

    /// The next value and its line. If it does not parse, `what` is noted.
    fn parse<T: DeserializeOwned>(&mut self, what: &'static str) -> Result<Option<(u64, T)>, Stop> {
        let (notes, (line, bytes)) = (&mut self.intake.notes, self.scanner.value()?);
        let text = decode::utf8(bytes, line, notes);
        let parsed = values::parse(&text).map_err(|why| notes.add_with(line, what, why));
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
                if key.contains(char::REPLACEMENT_CHARACTER) {
                    let what = "skipped the value of a key that is not UTF-8 text";
                    self.intake.lose(self.scanner.line(), what);
                }
                member(self, &key)?;
            }
        }
        Ok(())
    }
}
