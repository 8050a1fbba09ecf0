//! `rewind info`.

use std::{collections::BTreeMap, io::Write};

use serde::Serialize;
use tracing::Level;
use tracing_rewind::{
    Discipline, Log, Tier,
    search::Overview,
    text::{Elapsed, Escaped, counted},
};

use crate::{
    failure::Outcome,
    input::{LogArgs, qualify_answers},
    memory,
    output::Output,
    words,
};

#[derive(clap::Args)]
pub struct Args {
    #[command(flatten)]
    log: LogArgs,
}

#[derive(Serialize)]
struct Info<'a> {
    format_version: u32,
    discipline: Discipline,
    tier: Tier,
    events: u64,
    strands: usize,
    edges: u64,
    dropped: u64,
    bytes: u64,
    complete: bool,
    run: String,
    hooked: &'a [String],
    unhooked: &'a [String],
    unexplained_strands: usize,
    first_time: Option<String>,
    last_time: Option<String>,
    without_time: u64,
    levels: BTreeMap<&'static str, u64>,
    without_callsite: u64,
}

pub fn run(args: Args, out: &mut Output) -> Outcome {
    memory::keep_freed();
    let log = args.log.open()?;
    let overview = log.overview()?;
    let count = |level: Level| (level.as_str(), overview.levels.get(&level).copied().unwrap_or(0));
    let info = Info {
        format_version: log.format_version(),
        discipline: log.discipline(),
        tier: log.tier(),
        events: log.len(),
        strands: log.strands().len(),
        edges: log.edge_count(),
        dropped: log.dropped(),
        bytes: log.bytes(),
        complete: log.is_complete(),
        run: log.run().to_string(),
        hooked: log.hooked(),
        unhooked: log.unhooked(),
        unexplained_strands: log.unexplained_strands().count(),
        first_time: overview.times.and_then(|(first, _)| words::timestamp(first)),
        last_time: overview.times.and_then(|(_, last)| words::timestamp(last)),
        without_time: overview.without_time,
        levels: [Level::ERROR, Level::WARN, Level::INFO, Level::DEBUG, Level::TRACE]
            .map(count)
            .into(),
        without_callsite: overview.without_callsite,
    };
    if out.json {
        qualify_answers(&log);
        return Ok(out.object(&info)?);
    }
    let each = match info.events {
        0 => String::new(),
        events => format!(", {:.2} bytes an event", info.bytes as f64 / events as f64),
    };
    writeln!(out, "run         {} (format version {})", info.run, info.format_version)?;
    writeln!(out, "discipline  {}", info.discipline)?;
    writeln!(out, "tier        {}", tiers(&log))?;
    writeln!(out, "events      {}", info.events)?;
    writeln!(out, "time        {}", times(&info, &overview))?;
    writeln!(out, "levels      {}", levels(&overview, info.events))?;
    writeln!(out, "edges       {}", info.edges)?;
    writeln!(out, "dropped     {}", info.dropped)?;
    writeln!(out, "size        {}{each}", words::size(info.bytes))?;
    writeln!(out, "complete    {}", if info.complete { "yes" } else { "no" })?;
    if log.starts_late() {
        writeln!(out, "history     the start of the run has been deleted")?;
    }
    match info.hooked {
        [] => writeln!(out, "hooked      nothing"),
        names => writeln!(out, "hooked      {}", Escaped(names.join(", "))),
    }?;
    if !info.unhooked.is_empty() {
        writeln!(out, "unhooked    {}", Escaped(info.unhooked.join(", ")))?;
    }
    strands(&log, out)?;
    if let Some(caveat) = log.caveat() {
        writeln!(out, "note: {caveat}")?;
    }
    Ok(())
}

fn times(info: &Info<'_>, overview: &Overview) -> String {
    let (Some(first), Some(last), Some(times)) =
        (&info.first_time, &info.last_time, overview.times)
    else {
        return "unknown".to_owned();
    };
    let length = Elapsed(times.1.duration_since(times.0).unwrap_or_default());
    match overview.without_time {
        0 => format!("{first} to {last} ({length})"),
        count => format!("{first} to {last} ({length}); unknown for {}", counted(count, "event")),
    }
}

fn levels(overview: &Overview, events: u64) -> String {
    let levels = overview.levels.iter().map(|(level, &count)| (count, level.as_str()));
    let none = events - overview.without_callsite - overview.levels.values().sum::<u64>();
    let all = levels.chain([(none, "without a level"), (overview.without_callsite, "unknown")]);
    let parts: Vec<_> =
        all.filter(|it| it.0 > 0).map(|(count, what)| format!("{count} {what}")).collect();
    if parts.is_empty() { "none".to_owned() } else { parts.join(", ") }
}

/// The tier, or of a folder, how much it holds of each.
fn tiers(log: &Log) -> String {
    if log.files().count() == 1 {
        return log.tier().to_string();
    }
    let share = |&tier: &Tier| {
        let sizes: Vec<_> = log.files().filter(|file| file.1 == tier).map(|file| file.2).collect();
        let (files, size) = (counted(sizes.len() as u64, "file"), words::size(sizes.iter().sum()));
        (!sizes.is_empty()).then(|| format!("{tier} ({files}, {size})"))
    };
    Tier::ALL.iter().rev().filter_map(share).collect::<Vec<_>>().join(", then ")
}

fn strands(log: &Log, out: &mut Output) -> Outcome {
    const LISTED: usize = 12;
    writeln!(out, "strands     {}", log.strands().len())?;
    let unexplained: Vec<_> = log.unexplained_strands().take(LISTED).collect();
    for strand in log.strands().iter().take(LISTED) {
        let range = format!("{} to {}", strand.first(), strand.last());
        let mark = if unexplained.contains(&strand) { " (unexplained)" } else { "" };
        writeln!(out, "  {range:<20} {}{mark}", Escaped(strand.name()))?;
    }
    if log.strands().len() > LISTED {
        writeln!(out, "  and {} more", log.strands().len() - LISTED)?;
    }
    Ok(())
}
