//! `rewind flow`.

use clap::builder::{PossibleValuesParser, TypedValueParser};
use tracing_rewind::{EdgeKind, Flow, Log};

use super::show::json;
use crate::{
    failure::{Outcome, remark},
    input::{LogArgs, qualify_answers},
    output::Output,
    trace::{self, Way},
};

#[derive(clap::Args)]
pub struct Args {
    #[command(flatten)]
    log: LogArgs,
    /// An id such as 3:17, or conditions such as 'accepted order=7'
    event: String,
    /// Follow it backwards, to what led to the event
    #[arg(long)]
    back: bool,
    #[command(flatten)]
    through: Through,
}

#[derive(clap::Args)]
pub struct Through {
    /// Go on into other work, over edges of these kinds
    #[arg(long, value_name = "KIND", value_delimiter = ',')]
    #[arg(value_parser = PossibleValuesParser::new(["data", "lock"]).try_map(|it| it.parse::<EdgeKind>()))]
    pub through: Vec<EdgeKind>,
}

pub fn run(args: Args, out: &mut Output) -> Outcome {
    let log = args.log.open()?;
    let (start, through) = (log.find(&args.event)?, &args.through.through);
    match args.back {
        true => print(&log, &log.flow_back(start, through)?, Way::Back, out),
        false => print(&log, &log.flow(start, through)?, Way::Forward, out),
    }
}

pub fn print(log: &Log, flow: &Flow, way: Way, out: &mut Output) -> Outcome {
    qualify_answers(log);
    trace::warn_if_cut_short(flow);
    out.page();
    if out.json {
        return log
            .lookup(flow.events())
            .try_for_each(|it| Ok(out.object(&json::Object::new(&it?))?));
    }
    trace::write_heading(log, flow, way, out)?;
    trace::write_summary_if_long(log, flow, out)?;
    trace::write_steps(log, flow, 0..flow.steps().len(), out)?;
    out.finish()?;
    trace::through_hint(flow).into_iter().for_each(remark);
    Ok(())
}
