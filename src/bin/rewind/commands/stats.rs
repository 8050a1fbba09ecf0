//! `rewind stats`.

use std::{cmp::Reverse, io::Write};

use serde::Serialize;
use tracing_rewind::{
    Event, EventId, Kind,
    search::{Callsite, Durations, Filter, Stats},
    text::{Elapsed, Escaped, counted},
};

use crate::{
    failure::{Outcome, remark, warn},
    filter::{Anchors, FilterArgs, warn_of},
    input::LogArgs,
    memory,
    output::Output,
    strands, words,
};

#[derive(clap::Args)]
pub struct Args {
    #[command(flatten)]
    log: LogArgs,
    /// What comes first [default: bytes, and among durations the longest]
    #[arg(long, value_enum)]
    sort: Option<Sort>,
    #[command(flatten)]
    filter: FilterArgs,
}

#[derive(Clone, Copy, clap::ValueEnum)]
enum Sort {
    Bytes,
    Count,
    /// The most severe level
    Level,
    /// The most time in all
    Total,
    /// The longest span
    Max,
}

impl Sort {
    fn apply(self, callsites: &mut [&Callsite]) {
        callsites.sort_by_key(|callsite| {
            let durations = callsite.durations.as_ref();
            let key = match self {
                Self::Bytes => callsite.bytes.into(),
                Self::Count | Self::Level => callsite.count.into(),
                Self::Total => durations.map_or(0, |it| it.total.as_nanos() + 1),
                Self::Max => durations.map_or(0, |it| it.max.as_nanos() + 1),
            };
            let level = callsite.example.level().filter(|_| matches!(self, Self::Level));
            (level.is_none(), level, Reverse(key), callsite.example.id())
        });
    }
}

#[derive(Serialize)]
struct Object<'a> {
    kind: Option<Kind>,
    name: Option<&'a str>,
    level: Option<&'static str>,
    target: Option<&'a str>,
    file: Option<&'a str>,
    line: Option<u32>,
    count: u64,
    events: u64,
    bytes: u64,
    example: EventId,
    #[serde(flatten)]
    durations: Option<Times>,
}

#[derive(Serialize)]
struct Times {
    closed: u64,
    total_ns: u128,
    median_ns: u128,
    p99_ns: u128,
    max_ns: u128,
    slowest: EventId,
}

pub fn run(args: Args, out: &mut Output) -> Outcome {
    memory::keep_freed();
    let (mut search, mut filter) = (strands::Search::new(&args.filter.strand), Filter::default());
    let stream = args.log.stream(|strand| search.see(strand))?;
    let strands = (search.found()?, search.has_names());
    args.filter.narrow(&mut filter, &stream, strands, &mut Anchors::default())?;
    let stats = stream.stats(&filter)?;
    warn_of(stats.unjudged);
    if stats.without_callsite > 0 {
        warn(format!(
            "the log has given up the callsite of {}",
            counted(stats.without_callsite, "event")
        ));
    } else if stats.callsites.is_empty() {
        warn(if filter.is_empty() {
            "the log has no events"
        } else if stats.unjudged.is_empty() {
            "no event passes the filters"
        } else {
            "no event is known to pass the filters"
        });
    }
    if stats.untimed > 0 {
        warn(format!(
            "durations leave out {} whose times the log lacks",
            counted(stats.untimed, "span")
        ));
    }
    if stats.unclosed > 0 {
        remark(format!(
            "durations leave out {} that the log does not close",
            counted(stats.unclosed, "span")
        ));
    }
    let mut callsites: Vec<_> = stats.callsites.iter().collect();
    args.sort.unwrap_or(Sort::Bytes).apply(&mut callsites);
    out.page();
    if out.json {
        return Ok(callsites.into_iter().try_for_each(|callsite| out.object(&object(callsite)))?);
    }
    if !callsites.is_empty() {
        sizes(&stats, &callsites, filter.is_empty(), out)?;
    }
    args.sort.unwrap_or(Sort::Max).apply(&mut callsites);
    durations(&callsites, out)
}

fn object(callsite: &Callsite) -> Object<'_> {
    let Callsite { example, count, events, bytes, durations } = callsite;
    let times = |it: &Durations| Times {
        closed: it.count,
        total_ns: it.total.as_nanos(),
        median_ns: it.median.as_nanos(),
        p99_ns: it.p99.as_nanos(),
        max_ns: it.max.as_nanos(),
        slowest: it.slowest.id(),
    };
    Object {
        kind: example.kind(),
        name: example.name(),
        level: example.level().map(|level| level.as_str()),
        target: example.target(),
        file: example.file(),
        line: example.line(),
        count: *count,
        events: *events,
        bytes: *bytes,
        example: example.id(),
        durations: durations.as_ref().map(times),
    }
}

/// If they `are_all` of the log's, a last row has the rest of its bytes.
fn sizes(stats: &Stats, callsites: &[&Callsite], are_all: bool, out: &mut Output) -> Outcome {
    let size = |bytes| {
        format!("{:>10} {:>5.1}%", words::size(bytes), 100.0 * bytes as f64 / stats.bytes as f64)
    };
    writeln!(out, "{:>9} {:>10} {:>6} {:<5}  callsite", "count", "bytes", "share", "level")?;
    for Callsite { example, count, bytes, .. } in callsites {
        let level = example.level().map_or("", |level| level.as_str());
        write!(out, "{count:>9} {} {level:<5}  ", size(*bytes))?;
        if let Some(target) = example.target() {
            write!(out, "{}: ", Escaped(target))?;
        }
        write!(out, "{}", shortened(title(example)))?;
        match example.file().zip(example.line()) {
            Some((file, line)) => writeln!(out, " ({}:{line})", Escaped(file)),
            None => writeln!(out),
        }?;
    }
    if are_all {
        let rest = stats.bytes.saturating_sub(callsites.iter().map(|it| it.bytes).sum());
        writeln!(out, "{:>9} {} {:<5}  causes, strands and framing", "", size(rest), "")?;
    }
    Ok(())
}

fn durations(callsites: &[&Callsite], out: &mut Output) -> Outcome {
    let timed: Vec<_> = callsites.iter().filter_map(|it| it.durations.as_ref()).collect();
    if !timed.is_empty() {
        writeln!(
            out,
            "\n{:>9} {:>8} {:>8} {:>8} {:>8}  slowest",
            "closed", "total", "median", "p99", "max"
        )?;
    }
    for Durations { count, total, median, p99, max, slowest } in timed {
        let [total, median, p99, max] = [total, median, p99, max].map(|&it| Elapsed(it));
        let span = slowest.to_string();
        let span = shortened(span.strip_prefix("open ").unwrap_or(&span).to_owned());
        writeln!(
            out,
            "{count:>9} {total:>8} {median:>8} {p99:>8} {max:>8}  {} {span}",
            slowest.id()
        )?;
    }
    Ok(())
}

/// "span fulfil", "send channel", or the message of an event, else its fields.
fn title(event: &Event) -> String {
    let name = Escaped(event.name().unwrap_or_default());
    match event.kind() {
        Some(Kind::Open | Kind::Close | Kind::Record | Kind::Link) => format!("span {name}"),
        Some(Kind::Event) if !name.0.is_empty() => name.to_string(),
        _ => event.to_string(),
    }
}

fn shortened(mut text: String) -> String {
    const LONGEST: usize = 100;
    if let Some((at, _)) = text.char_indices().nth(LONGEST) {
        text.replace_range(at.., "…");
    }
    text
}
