//! `rewind rd`.

mod args;
mod report;
mod text;

use std::collections::HashMap;

pub use args::Args;
use report::Report;
use tracing_rewind::{
    eval::model_of,
    logic::{Atom, Closure, Model, Question},
    rd::{Alphabet, Problem, Source},
};

use crate::{
    failure::{Failure, Outcome},
    input::{is_log, open_log},
    model,
    output::Output,
};

pub fn run(args: Args, output: &mut Output) -> Outcome {
    let mut options = args.matrix.closure.options(args.discipline);
    options.summaries = args.matrix.summaries().is_some();
    let model = if is_log(&args.input) {
        let log = open_log(&args.input, args.discipline)?;
        options.discipline = Some(log.discipline());
        model_of(&log, &options)?
    } else {
        model::read(&args.input)?
    };
    let symbols =
        args.symbol.iter().map(|text| model.question(text)).collect::<Result<Vec<_>, _>>()?;
    let closure = model.closure_for(&options, &symbols)?;
    let alphabet = match symbols.is_empty() {
        true => args.matrix.summaries().map_or(Alphabet::Log, Alphabet::Sum),
        false => Alphabet::Facts(listed(&closure, &symbols)?),
    };
    let mut problem = Problem::new(&closure, &alphabet, args.matrix.max_cells)?;
    if !args.weight.is_empty() {
        problem = problem.with_source(weighted(&model, &closure, &args.weight)?)?;
    }
    let report = Report::new(&args, &closure, &problem)?;
    match output.json {
        true => Ok(output.object(&report)?),
        false => Ok(text::print(output, &report)?),
    }
}

/// The facts that `--symbol` names. One without variables is kept even if it does not hold, so that
/// the admissibility check can name it in its error.
fn listed(closure: &Closure, symbols: &[Question]) -> Outcome<Vec<Atom>> {
    let mut facts = Vec::new();
    for symbol in symbols {
        match symbol.fact() {
            Some(fact) => facts.push(fact),
            None => facts.extend(closure.matching(symbol)?),
        }
    }
    Ok(facts)
}

fn weighted(model: &Model, closure: &Closure, weights: &[(String, f64)]) -> Outcome<Source> {
    let log = closure.log();
    let rows: HashMap<_, _> = log.iter().zip(0..).collect();
    let mut all = vec![1.0; log.len()];
    for (text, weight) in weights {
        let question = model.question(text)?;
        let matching: Vec<usize> =
            closure.matching(&question)?.filter_map(|fact| rows.get(&fact).copied()).collect();
        if matching.is_empty() {
            return Err(Failure::new(
                format!("no logged fact matches {text}"),
                "only logged facts have a weight",
            ));
        }
        matching.into_iter().for_each(|row| all[row] = *weight);
    }
    Ok(Source::new(all)?)
}
