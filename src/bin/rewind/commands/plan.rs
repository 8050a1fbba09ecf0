//! `rewind plan`.

use std::io::{self, IsTerminal, Write};

use serde::{Serialize, Serializer};
use tracing_rewind::{Answer, Discipline, EventId, Log, Plan};

use crate::{
    failure::Outcome,
    input::{IgnoreArgs, LogArgs, qualify_answers},
    output::Output,
    summary::{self, Strands},
    words,
};

#[derive(clap::Args)]
pub struct Args {
    #[command(flatten)]
    log: LogArgs,
    /// An id such as 3:17, or conditions such as 'accepted order=7'
    event: String,
    /// Where the log has doubts, list all that may have to be undone, not only what must
    #[arg(long)]
    safe: bool,
    /// List every event, also at a terminal, where a long plan is summed up
    #[arg(long)]
    all: bool,
    /// Sum the plan up, also in a pipe or if it is short
    #[arg(long, conflicts_with = "all")]
    summary: bool,
    #[command(flatten)]
    ignore: IgnoreArgs,
}

#[derive(Serialize)]
struct Object<'a> {
    target: EventId,
    #[serde(serialize_with = "ids")]
    undo: &'a Plan,
    exact: bool,
    /// Given for a log that has doubts.
    #[serde(skip_serializing_if = "Option::is_none")]
    ordered: Option<bool>,
    #[serde(skip_serializing_if = "Option::is_none")]
    certain: Option<u64>,
    #[serde(skip_serializing_if = "Option::is_none")]
    safe: Option<bool>,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    ignored: Vec<String>,
}

fn ids<S: Serializer>(plan: &Plan, serializer: S) -> Result<S::Ok, S::Error> {
    serializer.collect_seq(plan.undo())
}

pub fn run(args: Args, out: &mut Output) -> Outcome {
    let log = args.ignore.apply(args.log.open()?)?;
    let target = log.find(&args.event)?;
    let plan = if args.safe { log.safe_plan(target) } else { log.plan(target) }?;
    qualify_answers(&log);
    if out.json {
        return Ok(out.object(&Object {
            target,
            undo: &plan,
            exact: plan.is_exact(),
            ordered: (!log.is_exact()).then(|| plan.is_ordered()),
            certain: args.safe.then(|| plan.certain()),
            safe: args.safe.then(|| plan.is_safe()),
            ignored: words::ignored(&log),
        })?);
    }

    out.page();
    if !plan.is_exact() {
        let upper = if args.safe { plan.clone() } else { log.safe_plan(target)? };
        writeln!(out, "This plan is not exact: {}", words::bounds(&log, &upper))?;
        if !args.safe && upper.len() > plan.len() {
            writeln!(out, "It has only those that must be. `--safe` has all that may.")?;
        }
    } else if !plan.is_ordered() {
        writeln!(out, "{}", words::order_in_doubt(&log))?;
        if !args.safe && log.safe_plan(target)?.is_ordered() {
            writeln!(out, "`--safe` has them in an order that is sure to be legal.")?;
        }
    }
    let is_long = plan.len() > summary::LONGEST_LIST && io::stdout().is_terminal();
    let is_summed_up = args.summary || is_long && !args.all;
    writeln!(out, "{}{}", verdict(&log, &plan, is_summed_up)?, words::ignoring(&log))?;
    if is_summed_up {
        let is_inverse = log.discipline() == Discipline::InverseCausal;
        let strands = if is_inverse { Strands::CutAtLast } else { Strands::CutAtFirst };
        summary::write(&log, &log.summarize(plan.undo())?, strands, out)?;
        write!(out, "`--all` lists them.")?;
        if log.event(target)?.kind().is_some() {
            write!(out, " `rewind flow` follows this piece of work alone.")?;
        }
        return Ok(writeln!(out)?);
    }
    for event in log.lookup(plan.undo()).filter(|_| plan.len() > 1) {
        let event = event?;
        if event.id() == target {
            writeln!(out, "and then")?;
        }
        let mark = if plan.is_certain(event.id()) { ' ' } else { '?' };
        writeln!(out, "{mark} {}", words::listed(&event))?;
    }
    Ok(())
}

fn verdict(log: &Log, plan: &Plan, is_summed_up: bool) -> Outcome<String> {
    let (name, others) = (words::named(log, plan.target()), plan.len() - 1);
    Ok(match (others, log.blocked(plan.target())?) {
        (0, Answer::No) => {
            format!("{name} is not blocked: by the recorded causes, it can be undone now")
        }
        (0, Answer::Yes) => format!("{name} is blocked by events that the log no longer has"),
        (0, Answer::Unknown) => format!("nothing in the log blocks {name}"),
        (_, blocked) if plan.certain() < plan.len() => format!(
            "{name} {} blocked: undo {} first, of which {} may not be needed",
            if blocked == Answer::Yes { "is" } else { "may be" },
            words::these(others),
            match is_summed_up {
                true => (plan.len() - plan.certain()).to_string(),
                false => "those marked ?".to_owned(),
            }
        ),
        _ => format!("{name} is blocked: undo {} first", words::these(others)),
    })
}
