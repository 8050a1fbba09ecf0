//! `rewind curve`.

use std::{io::Write, path::PathBuf};

use serde::Serialize;
use tracing_rewind::budget::{Curve, CurvePoint};

use super::{
    compare::{Figures, percent},
    pack::{Budget, Choices},
};
use crate::{
    failure::{Failure, Outcome},
    input::LogArgs,
    output::{Output, protect_inputs, write_file},
};

#[derive(clap::Args)]
pub struct Args {
    #[command(flatten)]
    log: LogArgs,
    /// Draw the curve in this file too
    #[arg(long, value_name = "FILE.svg")]
    plot: Option<PathBuf>,
    /// The sizes to try, such as 512,2KiB,5% [default: ten, up to the core tier]
    #[arg(long, value_name = "BYTES", value_delimiter = ',')]
    budget: Vec<Budget>,
    #[command(flatten)]
    choices: Choices,
}

#[derive(Serialize)]
struct Object {
    method: &'static str,
    budget: u64,
    information_bits: Option<f64>,
    #[serde(flatten)]
    figures: Figures,
}

pub fn run(args: Args, out: &mut Output) -> Outcome {
    let inputs = [&*args.log.path];
    args.plot.iter().try_for_each(|path| protect_inputs(path, &inputs))?;
    let log = args.log.open()?;
    let budgets: Vec<_> = args.budget.iter().map(|budget| budget.bytes(&log)).collect();
    let curve = args.choices.pack(&log).curve(&budgets)?;
    if let Some(path) = &args.plot {
        let svg = curve.plot()?;
        write_file(path, &inputs, |file| {
            file.write_all(svg.as_bytes()).map_err(|error| Failure::file("write", path, &error))
        })?;
    }
    if !out.json {
        return table(&curve, out);
    }
    for CurvePoint { method, budget, bytes, information, comparison, .. } in curve.points() {
        let figures = Figures::new(*bytes, comparison);
        out.object(&Object {
            method: method.as_str(),
            budget: *budget,
            information_bits: *information,
            figures,
        })?;
    }
    Ok(())
}

fn table(curve: &Curve, out: &mut Output) -> Outcome {
    let mut row = |[method, budget, bytes, information, fidelity, plans, known]: [&str; 7]| {
        writeln!(
            out,
            "{method:<8}{budget:>10}{bytes:>10}{information:>13}{fidelity:>13}{plans:>13}{known:>13}"
        )
    };
    row(["method", "budget", "bytes", "information", "fidelity", "exact plans", "vouched for"])?;
    for CurvePoint { method, budget, bytes, information, comparison, .. } in curve.points() {
        row([
            method.as_str(),
            &budget.to_string(),
            &bytes.to_string(),
            &information.map_or("-".to_owned(), |bits| format!("{:.0}", bits / 8.0)),
            &percent(comparison.fidelity()),
            &percent(comparison.exact_plans()),
            &percent(comparison.known_exact_plans()),
        ])?;
    }
    let tiers: Vec<_> =
        curve.tiers().iter().map(|(tier, bytes)| format!("{tier} {bytes}")).collect();
    writeln!(out, "\nTiers that lose nothing, in bytes: {}.", tiers.join(", "))?;
    if curve.points().iter().any(|point| point.information.is_some()) {
        writeln!(out, "Information is the test channels' mutual information, in bytes too.")?;
    }
    if curve.points().iter().any(|point| point.comparison.margins().is_some()) {
        writeln!(out, "The shares are sampled; --json gives their intervals.")?;
    }
    Ok(())
}
