//! `rewind why`.

use std::io::Write;

use serde::Serialize;
use tracing_rewind::{Answer, Discipline, ErrorKind, EventId, Fact, Log, Predicate};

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
    let answer = log.answer(fact)?;
    let chain = chain(&log, fact, answer).unwrap_or_default();
    qualify_answers(&log);
    if out.json {
        return Ok(out.object(&Object {
            fact,
            answer,
            chain: &chain,
            ignored: words::ignored(&log),
        })?);
    }

    let events = fact.events();
    let names = [events[0], events[events.len() - 1]].map(|id| words::named(&log, id));
    writeln!(
        out,
        "{answer:<3} {fact}: {}{}",
        words::sentence(fact, answer, log.discipline(), &names),
        words::ignoring(&log)
    )?;
    words::write_chain(&log, &chain, out)?;
    if let (true, Some(reason)) = (chain.is_empty(), reason(&log, fact, answer)) {
        writeln!(out, "  {reason}")?;
    }
    Ok(())
}

fn looks_like_fact(text: &str) -> bool {
    let name = text.split_once('(').map(|(name, _)| name.trim());
    name.is_some_and(|name| name.chars().all(|c| c.is_ascii_alphabetic()))
}

/// The chain of causes that settles `fact`, one way or the other.
fn chain(log: &Log, fact: Fact, answer: Answer) -> Option<Vec<EventId>> {
    if answer == Answer::Unknown
        || words::never_derived(fact.predicate(), log.discipline()).is_some()
    {
        return None;
    }
    match *fact.events() {
        [a, b] => log.chain(a, b).or_else(|| log.chain(b, a)),
        [event] if fact.predicate() != Predicate::In => Some(match log.discipline() {
            Discipline::InverseCausal => vec![log.blocker(event)?, event],
            _ => vec![event, log.blocker(event)?],
        }),
        _ => None,
    }
}

/// What there is to say where no chain shows the answer.
fn reason(log: &Log, fact: Fact, answer: Answer) -> Option<String> {
    let inverse = log.discipline() == Discipline::InverseCausal;
    let reason = match (answer, fact.events()) {
        _ if words::never_derived(fact.predicate(), log.discipline()).is_some() => return None,
        (Answer::Unknown, _) => {
            return Some(format!("because {} could change the answer", log.uncertainty()));
        }
        (Answer::Yes, _) if fact.predicate() == Predicate::In => "because the log holds it",
        _ if fact.predicate() == Predicate::In => {
            "because the log holds every event of the run, and not this one"
        }
        (_, [a, b]) if a == b => "because they are the same event",
        (_, [_, _]) => "because no recorded cause leads from either to the other",
        (Answer::Yes, _) => "because of events that the log no longer has",
        _ if inverse => {
            "because it starts its strand, and no recorded cause leads to it from another"
        }
        _ => "because it ends its strand, and no recorded cause leads from it to another",
    };
    Some(reason.to_owned())
}
