//! `rewind rd`.

mod report;
mod text;

use std::{collections::HashMap, path::PathBuf};

use report::Report;
use tracing_rewind::{
    eval::model_of,
    logic::{Atom, Closure, Model, Question},
    rd::{Alphabet, Problem, Source},
};

use crate::{
    failure::{Failure, Outcome},
    input::{is_log, open_log},
    model::{
        self,
        flags::{MatrixFlags, not_negative, probability},
    },
    output::Output,
    rules::Rules,
};

#[derive(clap::Args)]
pub struct Args {
    /// A model file, or a small log
    input: PathBuf,
    /// The rules; by default causal for a model, and a log's own
    #[arg(long, value_enum)]
    discipline: Option<Rules>,
    /// The curves' betas, with commas between. By default they span each curve
    #[arg(long, value_name = "BETA", value_delimiter = ',', value_parser = not_negative)]
    betas: Vec<f64>,
    /// Also give R_sem(D) at this Jaccard distortion
    #[arg(long, value_name = "D", value_delimiter = ',', value_parser = not_negative)]
    distortion: Vec<f64>,
    /// Also give R_rb(L) at this rollback loss
    #[arg(long, value_name = "L", value_delimiter = ',', value_parser = not_negative)]
    loss: Vec<f64>,
    /// Also give the rates that keep the probability of a violation at most this
    #[arg(long, value_name = "P", value_delimiter = ',', value_parser = probability)]
    violation: Vec<f64>,
    /// Also list each core fact's zero-distortion sets, and both hypergraphs
    #[arg(long)]
    hypergraphs: bool,
    /// Weigh the logged facts that match, as in 'In(a)=3'; the others weigh 1. Repeatable
    #[arg(long, value_name = "FACT=WEIGHT", value_parser = weight)]
    weight: Vec<(String, f64)>,
    /// Reconstruct with just the facts that match, which the log must entail. Repeatable
    #[arg(long, value_name = "FACT")]
    symbol: Vec<String>,
    #[command(flatten)]
    matrix: MatrixFlags,
}

fn weight(text: &str) -> Result<(String, f64), String> {
    let (fact, weight) = text.rsplit_once('=').ok_or("expected FACT=WEIGHT, such as 'In(a)=3'")?;
    Ok((fact.to_owned(), not_negative(weight)?))
}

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

/// A ground fact stays even if it does not hold, so that the admissibility check names it.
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
