//! `rewind view`.

use std::{io::Write, path::PathBuf, time::SystemTime};

use serde_json::json;
use tracing_rewind::{
    Log,
    text::{Escaped, counted},
    view::{Page, Scope},
};

use crate::{
    failure::{Failure, Outcome, warn},
    input::{IgnoreArgs, LogArgs, qualify_answers},
    moment::Moment,
    output::{Output, protect_inputs, write_file},
    words,
};

#[derive(clap::Args)]
pub struct Args {
    #[command(flatten)]
    log: LogArgs,
    /// The HTML file to write
    #[arg(short, long, value_name = "FILE")]
    output: PathBuf,
    #[command(flatten)]
    ignore: IgnoreArgs,
    /// Show the events around this one, and select it
    #[arg(long, value_name = "EVENT", help_heading = "Slice")]
    around: Option<String>,
    /// Only from this time on: RFC 3339, or a distance from the first event such as 1.5s
    #[arg(long, value_name = "TIME", help_heading = "Slice")]
    since: Option<Moment>,
    /// Only up to this time
    #[arg(long, value_name = "TIME", help_heading = "Slice")]
    until: Option<Moment>,
    /// The most events to show [default: 200000, or 10000 with --around]
    #[arg(long, value_name = "N", help_heading = "Slice")]
    #[arg(value_parser = clap::value_parser!(u32).range(1..=i64::from(Scope::MOST)))]
    events: Option<u32>,
}

pub fn run(args: Args, out: &mut Output) -> Outcome {
    let (input, path) = (&*args.log.path, &*args.output);
    protect_inputs(path, &[input])?;
    let log = args.ignore.apply(args.log.open()?)?;
    if !log.ignored().is_empty() {
        qualify_answers(&log);
    }
    let around = args.around.as_ref().map(|text| log.find(text)).transpose()?;
    let scope = Scope {
        around,
        since: args.since.map(|moment| resolve(moment, &log)).transpose()?,
        until: args.until.map(|moment| resolve(moment, &log)).transpose()?,
        events: args.events.unwrap_or(if around.is_some() { 10_000 } else { 200_000 }),
    };
    let title = input.file_name().unwrap_or(input.as_os_str()).to_string_lossy();
    let page = Page::new(&log, &title, &scope)?;
    if page.is_truncated() && around.is_none() && args.events.is_none() {
        warn(format!(
            "the page has room for the last {} only; choose others with --around, --since or \
             --until, or more with --events",
            counted(scope.events.into(), "event")
        ));
    }
    let html = page.html()?;
    write_file(path, &[input], |file| {
        file.write_all(html.as_bytes()).map_err(|error| Failure::file("write", path, &error))
    })?;

    let (events, slice, bytes) = (page.events(), page.is_slice(), html.len() as u64);
    if out.json {
        return Ok(out.object(&json!({ "events": events, "slice": slice, "bytes": bytes }))?);
    }
    let content = match slice {
        true => format!("a slice of {events} of the log's {}", counted(log.len(), "event")),
        false => counted(events, "event"),
    };
    Ok(writeln!(out, "wrote {}: {content}, {}", Escaped(path.display()), words::size(bytes))?)
}

fn resolve(moment: Moment, log: &Log) -> Outcome<SystemTime> {
    let start = log.events().flatten().find_map(|event| event.time()).ok_or_else(|| {
        Failure::new("the log has no times to slice by", "choose a slice with --around")
    })?;
    (moment.resolve(start))
        .ok_or_else(|| Failure::usage("the time is too far away", "give a shorter distance"))
}
