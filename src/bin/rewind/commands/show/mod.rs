//! `rewind show`.

mod filter;
mod json;
mod text;

use crate::{
    failure::{Outcome, warn},
    input::LogArgs,
    output::Output,
};

#[derive(clap::Args)]
pub struct Args {
    #[command(flatten)]
    log: LogArgs,
    /// Add each event's source file and line
    #[arg(long)]
    source: bool,
    #[command(flatten)]
    filter: filter::Filter,
}

pub fn run(args: Args, out: &mut Output) -> Outcome {
    let log = args.log.open()?;
    let mut filter = args.filter.for_log(&log)?;
    let mut lines = text::Lines::new(&log, args.source, out.colour);
    let mut shown = false;
    for event in log.events() {
        let event = event?;
        let wanted = filter.admits(&event);
        shown |= wanted;
        match out.json {
            true if wanted => out.object(&json::Object::new(&event))?,
            true => {}
            false => lines.next(&event, wanted.then_some(out))?,
        }
    }
    if !shown {
        warn(if log.is_empty() { "the log has no events" } else { "no event passes the filters" });
    }
    Ok(())
}
