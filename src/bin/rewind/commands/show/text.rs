//! Events as lines, after the manner of tracing's own fmt output.

use std::{fmt::Write, ops::Range};

use anstyle::{AnsiColor, Style};
use foldhash::HashMap;
use tracing::Level;
use tracing_rewind::{
    Event, Strand, StrandId,
    search::{Enclosing, Line, Page, SpanState},
    text::{Elapsed, Escaped, counted, push_escaped},
};

use super::clock::{Clock, push_id, push_number};

/// How many spans of a context are shown, from the innermost.
const DEPTH: usize = 16;
/// A span that records for ever, or has a huge value, must not swell every line inside it.
const FIELD_BYTES: usize = 512;

/// Of the columns of ids and of strands' names.
#[derive(Clone, Copy, Default)]
pub struct Widths {
    id: usize,
    name: usize,
}

impl Widths {
    pub fn fit(&mut self, strand: &Strand) {
        let digits = |number: u64| 1 + number.max(1).ilog10() as usize;
        self.id = self.id.max(digits(strand.id().get()) + 1 + digits(strand.last().seq()));
        self.name = self.name.max(strand.name().chars().count().min(20));
    }
}

/// What a line has on request.
pub struct Extras {
    pub source: bool,
    pub shared: bool,
    /// A `>` for each centre of a context.
    pub marks_centres: bool,
}

/// The codes that start and end a style. They are empty without colours.
struct Paint(String, String);

impl Paint {
    #[inline(always)]
    fn around(&self, out: &mut String, fill: impl FnOnce(&mut String)) {
        if self.0.is_empty() {
            return fill(out);
        }
        out.push_str(&self.0);
        fill(out);
        out.push_str(&self.1);
    }
}

pub struct Format {
    widths: Widths,
    extras: Extras,
    dim: Paint,
    bold: Paint,
    cause: Paint,
    /// Each level's column, with the space after it.
    levels: [(Level, String); 5],
}

/// What the lines of one page have in common.
#[derive(Default)]
struct Memory {
    clock: Clock,
    /// Each strand's column, with the spaces around it.
    strands: HashMap<StrandId, String>,
    /// Where each span is in `span_texts`.
    spans: HashMap<SpanState, Range<usize>>,
    span_texts: String,
    states: Vec<SpanState>,
}

impl Format {
    pub fn new(widths: Widths, extras: Extras, colour: bool) -> Self {
        use AnsiColor::*;
        let paint = |style: Style| match colour {
            true => Paint(format!("{style}"), format!("{style:#}")),
            false => Paint(String::new(), String::new()),
        };
        let colours = [
            (Level::INFO, Green),
            (Level::DEBUG, Blue),
            (Level::TRACE, Magenta),
            (Level::WARN, Yellow),
            (Level::ERROR, Red),
        ];
        let levels = colours.map(|(level, colour)| {
            let Paint(start, end) = paint(colour.on_default());
            (level, format!("{start}{:>5}{end} ", level.as_str()))
        });
        let [dim, bold, cause] =
            [Style::new().dimmed(), Style::new().bold(), Cyan.on_default()].map(paint);
        Self { widths, extras, dim, bold, cause, levels }
    }

    pub fn page(&self, page: &Page<'_>) -> String {
        let (mut out, mut memory) = (String::with_capacity(256 * page.len()), Memory::default());
        memory.spans.reserve(page.len() / 2);
        page.for_each(|line, spans| {
            self.start(&mut out, &line, &mut memory);
            self.context(&mut out, spans, &mut memory);
            self.end(&mut out, line.event);
        });
        out
    }

    /// The columns, and any lines that tell of a gap before them.
    fn start(&self, out: &mut String, line: &Line<'_>, memory: &mut Memory) {
        let (event, id) = (line.event, line.event.id());
        if line.follows_gap {
            out.push_str("--\n");
        }
        if event.dropped_before() > 0 {
            let count = counted(event.dropped_before(), "event");
            let _ = writeln!(out, "-- {count} of strand {} dropped here --", id.strand());
        }
        if self.extras.marks_centres {
            self.bold.around(out, |out| out.push_str(if line.is_centre { "> " } else { "  " }));
        }
        if event.unix_nanos().is_some() {
            self.dim.around(out, |out| _ = memory.clock.push(out, event));
            out.push(' ');
        }
        if event.kind().is_some() {
            let column = self.levels.iter().find(|(level, _)| Some(*level) == event.level());
            out.push_str(column.map_or("      ", |(_, column)| column));
        }
        let end = out.len() + self.widths.id;
        push_id(out, id);
        (out.len()..end).for_each(|_| out.push(' '));
        out.push_str(memory.strands.entry(id.strand()).or_insert_with(|| {
            format!(" {:<1$} ", Escaped(event.strand_name()).to_string(), self.widths.name)
        }));
    }

    /// `outer{a=1}:inner: `.
    fn context(&self, out: &mut String, spans: &mut Enclosing<'_>, memory: &mut Memory) {
        let Memory { spans: known, span_texts: texts, states, .. } = memory;
        spans.list(states);
        if states.len() > DEPTH {
            out.push_str("…:");
        }
        for &state in states.iter().take(DEPTH).rev() {
            let range = known.entry(state).or_insert_with(|| {
                let start = texts.len();
                self.span(texts, spans, state);
                start..texts.len()
            });
            out.push_str(&texts[range.clone()]);
        }
        if !states.is_empty() {
            out.push(' ');
        }
    }

    /// `outer{a=1}:`.
    fn span(&self, out: &mut String, spans: &mut Enclosing<'_>, state: SpanState) {
        let mut fields_start = None;
        spans.events(state, |event| {
            let start = *fields_start.get_or_insert_with(|| {
                self.bold.around(out, |out| push_escaped(out, event.name().unwrap_or_default()));
                out.len()
            });
            // An imported span has dozens, which every line inside it would repeat.
            if event.opens_imported_span() && !self.extras.shared {
                return;
            }
            for (name, value) in event.shown_fields(false) {
                if out.len() > start + FIELD_BYTES {
                    return;
                }
                out.push(if out.len() == start { '{' } else { ' ' });
                push_escaped(out, name);
                out.push('=');
                value.push_to(out);
                if out.len() > start + FIELD_BYTES {
                    out.truncate(out.ceil_char_boundary(start + FIELD_BYTES));
                    out.push('…');
                }
            }
        });
        if fields_start < Some(out.len()) {
            out.push('}');
        }
        out.push(':');
    }

    /// Where it happened, what happened, and its causes.
    fn end(&self, out: &mut String, event: &Event) {
        if let Some(target) = event.target() {
            self.dim.around(out, |out| {
                push_escaped(out, target);
                out.push(':');
            });
            out.push(' ');
        }
        if let (true, Some(file)) = (self.extras.source, event.file()) {
            self.dim.around(out, |out| {
                push_escaped(out, file);
                out.push(':');
                push_number(out, event.line().unwrap_or(0));
                out.push(':');
            });
            out.push(' ');
        }
        event.push_to(out, self.extras.shared);
        if let Some(duration) = event.duration() {
            out.push_str(" after ");
            self.bold.around(out, |out| Elapsed(duration).push_to(out));
        }
        for (at, (&cause, via)) in event.causes().iter().zip(event.vias()).enumerate() {
            self.cause.around(out, |out| {
                out.push_str(if at == 0 { " <- " } else { ", " });
                push_id(out, cause);
            });
            let Some(via) = via else { continue };
            out.push(' ');
            self.dim.around(out, |out| {
                out.push('(');
                match via.location() {
                    None => out.push_str(via.kind().as_str()),
                    Some(_) => _ = write!(out, "{via}"),
                }
                out.push(')');
            });
        }
        out.push('\n');
    }
}
