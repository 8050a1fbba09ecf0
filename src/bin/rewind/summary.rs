//! A long plan or flow, in a few lines.

use std::{collections::HashMap, io::Write};

use tracing_rewind::{
    Log, Summary,
    text::{Escaped, counted},
};

use crate::{failure::Outcome, words};

/// More events than this get a summary.
pub const LONGEST_LIST: u64 = 40;
/// The most rows in each part.
const ROWS: usize = 8;

/// Whether to say where each strand is cut.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Strands {
    /// A plan that takes the rest of each strand.
    CutAtFirst,
    /// A plan that takes the start of each.
    CutAtLast,
    Omitted,
}

pub fn write(log: &Log, summary: &Summary, strands: Strands, out: &mut impl Write) -> Outcome {
    let most = summary
        .root_spans
        .iter()
        .map(|it| it.events)
        .chain(summary.strands.iter().map(|it| it.events));
    let width = most.chain([summary.outside_spans]).max().unwrap_or(0).to_string().len() + 2;
    if strands != Strands::Omitted {
        write_cuts(log, summary, strands, width, out)?;
    }
    if summary.outside_spans > 0 || !summary.root_spans.is_empty() {
        writeln!(out, "events by root span:")?;
    }
    for it in summary.root_spans.iter().take(ROWS) {
        let name = if it.name.is_empty() { "(lost)" } else { &it.name };
        writeln!(
            out,
            "{:>width$}  {}, in {}",
            it.events,
            Escaped(name),
            counted(it.spans, "span")
        )?;
    }
    write_rest(summary.root_spans.iter().map(|it| it.events), "other name", width, out)?;
    if summary.outside_spans > 0 {
        writeln!(out, "{:>width$}  in no span", summary.outside_spans)?;
    }

    if !summary.problems.is_empty() {
        writeln!(out, "warnings and errors, with the first of each:")?;
    } else if summary.without_detail == 0 {
        writeln!(out, "no warnings or errors")?;
    }
    for problem in summary.problems.iter().take(ROWS) {
        let first = words::listed(&log.event(problem.first)?);
        writeln!(out, "{:>width$}  {:<5} {first}", problem.count, problem.level)?;
    }
    write_rest(summary.problems.iter().map(|it| it.count), "other callsite", width, out)?;
    if summary.without_detail > 0 {
        let count = counted(summary.without_detail, "event");
        writeln!(out, "the log has no span or level for {count}")?;
    }
    Ok(())
}

/// A row for each strand. If there are many, those of one name share a row.
fn write_cuts(
    log: &Log,
    summary: &Summary,
    side: Strands,
    width: usize,
    out: &mut impl Write,
) -> Outcome {
    let (mut rows, mut places) = (Vec::new(), HashMap::new());
    for (at, strand) in summary.strands.iter().enumerate() {
        let (first, count) = (strand.first, strand.events);
        let is_few = summary.strands.len() <= 2 * ROWS;
        let name = log.strand(first.strand()).map(|strand| strand.name()).unwrap_or_default();
        let key = if is_few { at.to_string() } else { family(&name).into() };
        let place = *places.entry(key).or_insert(rows.len());
        if place == rows.len() {
            let offset = if side == Strands::CutAtLast { count - 1 } else { 0 };
            rows.push((0, 0, first.strand().event(first.seq() + offset)));
        }
        rows[place].0 += count;
        rows[place].1 += 1;
    }
    rows.sort_by_key(|&(events, ..)| std::cmp::Reverse(events));
    let side = if side == Strands::CutAtLast { "up to" } else { "from" };
    writeln!(out, "events by strand, {side} where each is cut:")?;
    for &(events, strands, cut) in rows.iter().take(2 * ROWS) {
        write!(out, "{events:>width$}  {}", words::listed(&log.event(cut)?))?;
        match strands - 1 {
            0 => writeln!(out),
            others => writeln!(out, ", and {} like it", counted(others, "strand")),
        }?;
    }
    let rest = rows.iter().skip(2 * ROWS);
    if let (events @ 1.., strands) = rest.fold((0, 0), |sum, row| (sum.0 + row.0, sum.1 + row.1)) {
        writeln!(out, "{events:>width$}  on {}", counted(strands, "other strand"))?;
    }
    Ok(())
}

/// What a strand's name shares with others of its kind. A line number tells two kinds apart.
fn family(name: &str) -> &str {
    let stem = name.trim_end_matches(|c: char| c.is_ascii_digit());
    if stem.ends_with(':') { name } else { stem }
}

/// One row for all that come after the first [`ROWS`].
fn write_rest(
    counts: impl Iterator<Item = u64>,
    noun: &str,
    width: usize,
    out: &mut impl Write,
) -> Outcome {
    if let (events @ 1.., rows) = counts.skip(ROWS).fold((0, 0), |sum, it| (sum.0 + it, sum.1 + 1))
    {
        writeln!(out, "{events:>width$}  under {}", counted(rows, noun))?;
    }
    Ok(())
}
