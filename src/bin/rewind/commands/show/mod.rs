//! `rewind show`.

mod clock;
pub(super) mod json;
mod json_lines;
mod text;

use std::io::Write;

use tracing_rewind::{
    Stream,
    search::{self, Break, Context, Filter, Follower, Growth, Page, Search},
};

use crate::{
    failure::{Failure, Outcome, warn},
    filter::{self, Anchors, FilterArgs},
    input::LogArgs,
    memory,
    output::Output,
    strands,
};

/// How many events `--follow` starts with, and `--around` has on each side, unless told otherwise.
const FEW: u64 = 10;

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
    /// Only the last N events that pass
    #[arg(long, short = 'n', value_name = "N", visible_aliases = ["last", "tail"])]
    lines: Option<u64>,
    /// Print the last 10 events, and then new ones as they are written, until the recorder finishes
    #[arg(long, short, conflicts_with_all = ["around", "context", "before_context", "after_context"])]
    follow: bool,
    /// With --follow, start with all events
    #[arg(long, requires = "follow", conflicts_with = "lines")]
    no_tail: bool,
    /// Print this event with 10 before and after it. Filters then choose among those
    #[arg(long, value_name = "EVENT")]
    around: Option<String>,
    /// Also print N events before and after each one that passes
    #[arg(long, short = 'C', value_name = "N")]
    context: Option<u64>,
    /// Also print N events before each one that passes
    #[arg(long, short = 'B', value_name = "N")]
    before_context: Option<u64>,
    /// Also print N events after each one that passes
    #[arg(long, short = 'A', value_name = "N")]
    after_context: Option<u64>,
    #[command(flatten)]
    filter: FilterArgs,
}

pub fn run(args: Args, out: &mut Output) -> Outcome {
    memory::keep_freed();
    if args.follow {
        return follow(&args, out);
    }
    let (mut strands, mut widths) =
        (strands::Search::new(&args.filter.strand), text::Widths::default());
    let (mut filter, mut has_events) = (Filter::default(), false);
    let stream = args.log.stream(|strand| {
        has_events = true;
        strands.see(strand);
        widths.fit(strand);
    })?;
    let strands = (strands.found()?, strands.has_names());
    args.filter.narrow(&mut filter, &stream, strands, &mut Anchors::default())?;
    let search = Search { with_spans: !out.json, ..args.search(filter, &stream)? };

    out.page();
    let printed = print(&args, &stream, &search, widths, out);
    if matches!(printed, Err(Failure::ClosedPipe)) && out.is_paged() {
        // Whoever leaves the pager early must still learn what they were not shown.
        let left = out.finish();
        filter::warn_of(stream.unjudged(&search)?);
        return Ok(left?);
    }
    let outcome = printed?;
    out.finish()?;
    if outcome.found == 0 && args.lines != Some(0) {
        warn(match has_events {
            true if outcome.unjudged.is_empty() => "no event passes the filters",
            true => "no event is known to pass the filters",
            false => "the log has no events",
        });
    }
    filter::warn_of(outcome.unjudged);
    Ok(())
}

impl Args {
    fn search(&self, filter: Filter, stream: &Stream) -> Outcome<Search> {
        let sides = [self.before_context, self.after_context].map(|side| side.or(self.context));
        let sides = (sides != [None, None]).then(|| sides.map(|side| side.unwrap_or(0)));
        let (filter, centres, [before, after]) = match (&self.around, sides) {
            (None, None) => return Ok(Search { filter, last: self.lines, ..Search::default() }),
            (None, Some(sides)) => (Filter::default(), filter, sides),
            (Some(text), sides) => {
                let mut centres = Filter::default();
                centres.events(vec![filter::event(stream, text)?.id()]);
                (filter, centres, sides.unwrap_or([FEW; 2]))
            }
        };
        let context = Some(Context { centres, before, after });
        Ok(Search { filter, last: self.lines, context, ..Search::default() })
    }
}

fn follow(args: &Args, out: &mut Output) -> Outcome {
    let (mut follower, mut widths) = (Follower::new(&args.log.path), text::Widths::default());
    let is_bounded = args.no_tail || args.filter.has_start();
    let mut last = args.lines.or((!is_bounded).then_some(FEW));
    let (mut anchors, mut lost) = (Anchors::default(), 0);
    loop {
        let mut strands = strands::Search::new(&args.filter.strand);
        let growth = follower.wait(|strand| {
            strands.see(strand);
            widths.fit(strand);
        })?;
        let Some(Growth { stream, news: mut filter, after }) = growth else { return Ok(()) };
        match after {
            Some(Break::Overtaken) => {
                warn("the recorder deleted events before they could be shown")
            }
            Some(Break::NewRun) => {
                warn("the log has started again, with another run");
                (anchors, lost) = (Anchors::default(), 0);
            }
            None => {}
        }
        let strands = (strands.found_so_far(), strands.has_names());
        args.filter.narrow(&mut filter, &stream, strands, &mut anchors)?;
        let search = Search { filter, last: last.take(), context: None, with_spans: !out.json };
        let without_detail = print(args, &stream, &search, widths, out)?.unjudged.without_detail;
        out.flush()?;
        // Each loss is told once, and the deletion of what has been shown is none.
        let earlier = std::mem::replace(&mut lost, stream.lost());
        if lost > earlier {
            warn(format!(
                "the log has lost {}",
                tracing_rewind::text::counted(lost - earlier, "event")
            ));
        }
        filter::warn_of(search::Unjudged { without_detail, ..search::Unjudged::default() });
    }
}

fn print(
    args: &Args,
    stream: &Stream,
    search: &Search,
    widths: text::Widths,
    out: &mut Output,
) -> Outcome<search::Outcome> {
    let (json, marks_centres) = (out.json, search.context.is_some());
    let Args { source, shared, .. } = *args;
    let format =
        text::Format::new(widths, text::Extras { source, shared, marks_centres }, out.colour);
    let render = |page: &Page<'_>| if json { json_lines::page(page) } else { format.page(page) };
    stream.search(search, render, |text| Ok(out.write_all(text.as_bytes())?))
}
