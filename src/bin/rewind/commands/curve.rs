//! `rewind curve`.

use std::{io::Write, path::PathBuf};

use serde::Serialize;
use tracing_rewind::{
    Tier,
    budget::{Curve, CurvePoint},
};

use super::{
    compare::{Figures, mean, percent},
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
    /// The sizes to try, such as 512,2KiB,5% [default: from the smallest file to the full log]
    #[arg(long, value_name = "BYTES", value_delimiter = ',')]
    budget: Vec<Budget>,
    #[command(flatten)]
    choices: Choices,
}

#[derive(Serialize)]
struct Object {
    method: &'static str,
    budget: u64,
    tier: Tier,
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
    for CurvePoint { method, budget, bytes, tier, information, comparison, .. } in curve.points() {
        let figures = Figures::new(*bytes, comparison);
        out.object(&Object {
            method: method.as_str(),
            budget: *budget,
            tier: *tier,
            information_bits: *information,
            figures,
        })?;
    }
    Ok(())
}

fn table(curve: &Curve, out: &mut Output) -> Outcome {
    let mut row = |[first, rest @ ..]: [&str; 10]| {
        let widths = [10, 10, 9, 9, 8, 13, 13, 13, 13];
        let rest: String =
            rest.iter().zip(widths).map(|(cell, width)| format!("{cell:>width$}")).collect();
        writeln!(out, "{first:<8}{rest}")
    };
    row([
        "method",
        "budget",
        "bytes",
        "missed",
        "extra",
        "detail",
        "exact plans",
        "vouched for",
        "fidelity",
        "information",
    ])?;
    // From the core tier up, all methods give the same file.
    let last = curve.points().last().map(|point| point.method);
    let points =
        curve.points().iter().filter(|it| it.tier == Tier::Lossy || Some(it.method) == last);
    for CurvePoint { method, budget, bytes, tier, information, comparison, .. } in points {
        row([
            if *tier == Tier::Lossy { method.as_str() } else { tier.as_str() },
            &budget.to_string(),
            &bytes.to_string(),
            &mean(comparison.missed()),
            &mean(comparison.extra()),
            &percent(comparison.detail()),
            &percent(comparison.exact_plans()),
            &percent(comparison.known_exact_plans()),
            &percent(comparison.fidelity()),
            &information.map_or("-".to_owned(), |bits| format!("{:.0}", bits / 8.0)),
        ])?;
    }
    writeln!(
        out,
        "\nMissed and extra are the mean events that a plan lacks, and that a safe plan undoes in vain."
    )?;
    writeln!(out, "Detail is the share of events that keep their times and fields.")?;
    let tiers: Vec<_> =
        curve.tiers().iter().map(|(tier, bytes)| format!("{tier} {bytes}")).collect();
    writeln!(out, "Tiers whose plans are exact, in bytes: {}.", tiers.join(", "))?;
    if curve.points().iter().any(|point| point.information.is_some()) {
        writeln!(out, "Information is the test channels' mutual information, in bytes too.")?;
    }
    if curve.points().iter().any(|point| {
        point.comparison.extra_margin().is_some() || point.comparison.margins().is_some()
    }) {
        writeln!(out, "Some figures are sampled; --json gives their intervals.")?;
    }
    Ok(())
}
