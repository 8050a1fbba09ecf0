//! `rewind compare`.

use std::{collections::BTreeMap, io::Write, path::PathBuf};

use serde::Serialize;
use tracing_rewind::budget::{self, Comparison};

use crate::{
    failure::Outcome,
    input::{LogArgs, open_log},
    output::Output,
    words,
};

#[derive(clap::Args)]
pub struct Args {
    #[command(flatten)]
    log: LogArgs,
    /// A log that was packed from LOG
    packed: PathBuf,
}

/// What `pack`, `compare` and `curve` all say of a packed log.
#[derive(Serialize)]
pub struct Figures {
    pub bytes: u64,
    judgments: u64,
    lost: u64,
    violation: u8,
    fidelity: f64,
    exact_plans: f64,
    known_exact_plans: f64,
    predicates: BTreeMap<&'static str, Share>,
    /// Null unless the counts are sampled.
    margins: Option<Margins>,
}

#[derive(Serialize)]
struct Share {
    judgments: u64,
    lost: u64,
    fidelity: f64,
}

#[derive(Serialize)]
struct Margins {
    lost: f64,
    fidelity: f64,
    exact_plans: f64,
}

impl Figures {
    pub fn new(bytes: u64, comparison: &Comparison) -> Self {
        let predicates = comparison.predicates().map(|(predicate, judgments, lost, fidelity)| {
            (predicate.as_str(), Share { judgments, lost, fidelity })
        });
        Self {
            bytes,
            judgments: comparison.judgments(),
            lost: comparison.lost(),
            violation: (comparison.lost() > 0).into(),
            fidelity: comparison.fidelity(),
            exact_plans: comparison.exact_plans(),
            known_exact_plans: comparison.known_exact_plans(),
            predicates: predicates.collect(),
            margins: comparison.margins().map(
                |budget::Margins { lost, fidelity, exact_plans, .. }| Margins {
                    lost,
                    fidelity,
                    exact_plans,
                },
            ),
        }
    }
}

pub fn run(args: Args, out: &mut Output) -> Outcome {
    let (log, packed) = (args.log.open()?, open_log(&args.packed, None)?);
    let comparison = budget::compare(&log, &packed)?;
    if out.json {
        return Ok(out.object(&Figures::new(packed.bytes(), &comparison))?);
    }
    let share = percent(packed.bytes() as f64 / log.bytes() as f64);
    writeln!(out, "size         {}, {share} of the log", words::size(packed.bytes()))?;
    writeln!(out, "tier         {}", packed.tier())?;
    writeln!(out, "discipline   {}", log.discipline())?;
    let margin = comparison.margins().map(|it| format!(" ± {:.0}", it.lost)).unwrap_or_default();
    writeln!(
        out,
        "lost (L)     {}{margin} of {} judgments",
        comparison.lost(),
        comparison.judgments()
    )?;
    writeln!(out, "violated (V) {}", if comparison.lost() > 0 { "yes" } else { "no" })?;
    summary(&comparison, out)?;
    writeln!(out, "\n{:<16}{:>16}{:>16}{:>12}", "predicate", "judgments", "lost", "fidelity")?;
    for (predicate, judgments, lost, fidelity) in comparison.predicates() {
        writeln!(out, "{predicate:<16}{judgments:>16}{lost:>16}{:>12}", percent(fidelity))?;
    }
    Ok(())
}

/// Fidelity, and the share of exact plans that belongs beside it.
pub fn summary(comparison: &Comparison, out: &mut Output) -> Outcome {
    let sampled = |margin: f64| format!(" ± {} (sampled, 95% interval)", percent(margin));
    let margins = comparison.margins().filter(|_| comparison.exact_plans() < 1.0);
    let [fidelity, plans] =
        margins.map(|it| [it.fidelity, it.exact_plans].map(sampled)).unwrap_or_default();
    writeln!(out, "fidelity     {}{fidelity}", percent(comparison.fidelity()))?;
    write!(out, "exact plans  {}{plans}", percent(comparison.exact_plans()))?;
    if comparison.known_exact_plans() < 1.0 {
        let (known, asked) = (percent(comparison.known_exact_plans()), comparison.plans_asked());
        write!(out, "; the packed log can vouch for {known} ({asked} asked)")?;
    }
    Ok(writeln!(out)?)
}

/// A share, with as many decimals as it takes to tell it from none and from all.
pub fn percent(share: f64) -> String {
    let distance = 100.0 * share.min((1.0 - share).abs());
    let decimals =
        if distance == 0.0 { 0.0 } else { (1.0 - distance.log10().floor()).clamp(1.0, 14.0) };
    format!("{:.*}%", decimals as usize, 100.0 * share)
}
