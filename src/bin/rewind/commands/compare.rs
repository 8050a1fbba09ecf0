//! `rewind compare`.

use std::{collections::BTreeMap, io::Write, path::PathBuf};

use serde::Serialize;
use tracing_rewind::{
    Tier,
    budget::{self, Comparison},
};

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
    missed: f64,
    extra: f64,
    detail: f64,
    /// Each is null unless its mean is sampled.
    missed_margin: Option<f64>,
    extra_margin: Option<f64>,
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
            missed: comparison.missed(),
            extra: comparison.extra(),
            detail: comparison.detail(),
            missed_margin: comparison.missed_margin(),
            extra_margin: comparison.extra_margin(),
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
    losses(&comparison, packed.tier(), out)?;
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

/// What matters most of a packed log of this `tier`: how far its plans are off, and its detail.
pub fn losses(comparison: &Comparison, tier: Tier, out: &mut Output) -> Outcome {
    let means = [
        (
            "missed",
            comparison.missed(),
            comparison.missed_margin(),
            "that a plan should undo and does not",
        ),
        (
            "extra",
            comparison.extra(),
            comparison.extra_margin(),
            "that `plan --safe` undoes in vain",
        ),
    ];
    for (name, events, margin, meaning) in means {
        let margin = margin.map(|it| format!(" ± {}", mean(it))).unwrap_or_default();
        writeln!(out, "{name:<13}{}{margin} events on average {meaning}", mean(events))?;
    }
    let others = match tier {
        _ if comparison.detail() == 1.0 => "",
        Tier::Full => "",
        Tier::Outline => "; the rest keep only their callsite, span and any fixed message",
        _ if comparison.detail() == 0.0 => "; every message, name, level, time and field is gone",
        _ => "; the rest have no message, name, level, time or field",
    };
    Ok(writeln!(
        out,
        "detail       kept for {} of the events{others}",
        percent(comparison.detail())
    )?)
}

/// A mean count, with two significant digits or more, so that only nothing prints as 0.
pub fn mean(events: f64) -> String {
    let decimals = if events > 0.0 { (1.0 - events.log10().floor()).max(0.0) } else { 0.0 };
    format!("{events:.*}", decimals as usize)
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
