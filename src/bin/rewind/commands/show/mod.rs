//! `rewind show`.

mod filter;
pub(super) mod json;
mod text;

use crate::{
    failure::{Outcome, warn},
    input::LogArgs,
    output::Output,
    strands::Search,
};

#[derive(clap::Args)]
pub struct Args {
    #[command(flatten)]
    log: LogArgs,
    /// Add each event's source file and line
    #[arg(long)]
    source: bool,
    /// Add what imported spans share: the fields of resources, scopes and enclosing spans
    #[arg(long)]
    shared: bool,
    #[command(flatten)]
    filter: filter::Filter,
}

pub fn run(args: Args, out: &mut Output) -> Outcome {
    let (mut search, mut widths) = (Search::new(&args.filter.strand), text::Widths::default());
    let stream = args.log.stream(|strand| {
        search.see(strand);
        widths.fit(strand);
    })?;
    let strands = search.found()?;
    let mut filter = args.filter.sieve(strands);
    let mut lines = text::Lines::new(widths, args.source, args.shared, out.colour);
    out.page();
    let (mut has_events, mut shown) = (false, false);
    stream.for_each(|event| -> Outcome {
        let wanted = filter.admits(&event);
        (has_events, shown) = (true, shown || wanted);
        match out.json {
            true if wanted => out.object(&json::Object::new(&event))?,
            true => {}
            false => lines.next(&event, wanted.then_some(out))?,
        }
        Ok(())
    })?;
    out.finish()?;
    if !shown {
        warn(if has_events { "no event passes the filters" } else { "the log has no events" });
    }
    Ok(())
}
