//! `rewind why`.

use std::io::Write;

use serde::Serialize;
use tracing_rewind::{Answer, ErrorKind, EventId, Fact};

use super::flow;
use crate::{
    failure::{Failure, Outcome},
    input::{IgnoreArgs, InputArgs, qualify_answers},
    model,
    output::Output,
    trace::Way,
    words,
};

#[derive(clap::Args)]
pub struct Args {
    #[command(flatten)]
    input: InputArgs,
    /// A fact such as 'MustUndoBefore(1:2, 3:17)', or an event of a log
    #[arg(value_name = "FACT|EVENT")]
    fact: String,
    #[command(flatten)]
    through: flow::Through,
    #[command(flatten)]
    ignore: IgnoreArgs,
}

#[derive(Serialize)]
struct Object<'a> {
    fact: Fact,
    answer: Answer,
    /// Each event depends on the one before it.
    chain: &'a [EventId],
    #[serde(skip_serializing_if = "Vec::is_empty")]
    ignored: Vec<String>,
}

pub fn run(args: Args, out: &mut Output) -> Outcome {
    let InputArgs { path, discipline, model } = &args.input;
    let Some(log) = args.input.log()? else {
        args.ignore.refuse()?;
        return model::why(path, *discipline, model, &args.fact, out);
    };
    let log = args.ignore.apply(log)?;
    let pattern = match log.pattern(&args.fact) {
        Ok(pattern) => pattern,
        Err(error) => {
            // A message may have brackets too. If no event has it, a fact was meant.
            let event = log.find(&args.fact).map_err(|unfound| match unfound.kind() {
                ErrorKind::UnknownEvent if looks_like_fact(&args.fact) => error,
                _ => unfound,
            })?;
            let flow = log.flow_back(event, &args.through.through)?;
            return flow::print(&log, &flow, Way::Back, out);
        }
    };
    if !args.through.through.is_empty() {
        let cause = "`--through` is for an event, and a fact follows every edge";
        return Err(Failure::usage(cause, "leave it out, or use --ignore"));
    }
    let fact = pattern.fact().ok_or_else(|| {
        Failure::usage(
            "`why` explains one fact, not a pattern",
            "`rewind query` lists the facts that match",
        )
    })?;
    let explanation = log.explain(fact)?;
    let (answer, chain) = (explanation.answer(), explanation.chain());
    qualify_answers(&log);
    if out.json {
        return Ok(out.object(&Object { fact, answer, chain, ignored: words::ignored(&log) })?);
    }

    let events = fact.events();
    let names = [events[0], events[events.len() - 1]].map(|id| words::named(&log, id));
    writeln!(
        out,
        "{answer:<3} {fact}: {}{}",
        words::sentence(fact, answer, log.discipline(), &names),
        words::ignoring(&log)
    )?;
    words::write_grounds(&log, &explanation, out)
}

fn looks_like_fact(text: &str) -> bool {
    let name = text.split_once('(').map(|(name, _)| name.trim());
    name.is_some_and(|name| name.chars().all(|c| c.is_ascii_alphabetic()))
}
