//! The report as text.

use std::io::{self, Write};

use tracing_rewind::{logic::Atom, text::counted};

use super::report::{Hypergraph, MeasureReport, Report};
use crate::model::table::{self, row};

pub fn print(to: &mut impl Write, report: &Report<'_>) -> io::Result<()> {
    let facts = |count: usize| counted(count as u64, "fact");
    let summaries = match report.summaries_available {
        0 => String::new(),
        all => format!(", with {} of the closure's {all} pair summaries", report.summaries),
    };
    let sizes = [
        row(&["log", &facts(report.log_size)]),
        row(&[
            "core",
            &format!("{}, with mass P_A = {:.4}", facts(report.core_size), report.core_mass),
        ]),
        row(&["closure", &facts(report.closure_size)]),
        row(&["alphabet", &format!("{}{summaries}", facts(report.alphabet_size))]),
    ];
    table::print(to, 2, &sizes)?;
    writeln!(to, "\nRates, in bits per symbol")?;
    let rates = [
        row(&["H(S)", &bits(report.entropy), "keeps every fact"]),
        row(&["R_core", &bits(report.r_core), "keeps the core"]),
        row(&["R_sem(0)", &bits(report.r_sem_zero), "no single edit changes the closure"]),
        row(&["R_rb(0)", &bits(report.r_rb_zero), "no single edit changes a rollback judgment"]),
    ];
    table::print(to, 3, &rates)?;
    writeln!(to, "\nR_sem(D), where D is the Jaccard distortion of the closure")?;
    curve(to, &report.semantic, "R_sem", "D")?;
    writeln!(to, "\nR_rb(L), where L is the number of rollback judgments lost")?;
    curve(to, &report.rollback, "R_rb", "L")
}

fn bits(rate: f64) -> String {
    if rate.is_finite() { format!("{rate:.4}") } else { "infinite".to_owned() }
}

fn curve(
    to: &mut impl Write,
    results: &MeasureReport<'_>,
    name: &str,
    letter: &str,
) -> io::Result<()> {
    // Three significant digits at the threshold, which a large closure makes small.
    let threshold = results.zero_rate_threshold;
    let digits = if threshold > 0.0 {
        (2.0 - threshold.log10().floor()).clamp(4.0, 12.0) as usize
    } else {
        4
    };
    let mut rows = vec![row(&["beta", letter, "rate"])];
    for point in &results.curve {
        rows.push(vec![
            point.beta.to_string(),
            format!("{:.digits$}", point.distortion),
            bits(point.rate),
        ]);
    }
    table::print(to, 0, &rows)?;
    writeln!(to, "The rate is 0 from {letter} = {threshold:.digits$}.")?;
    writeln!(to, "The hypergraph's entropy is {}.", bits(results.hypergraph_entropy))?;
    for at in &results.requested {
        writeln!(to, "{name}({}) = {}", at.distortion, bits(at.rate))?;
    }
    for safe in &results.safe {
        let (rate, most) = (bits(safe.rate), safe.violation);
        writeln!(
            to,
            "The rate that keeps the probability of a violation at most {most} is {rate}."
        )?;
    }
    results.hypergraph.iter().try_for_each(|graph| hypergraph(to, graph))
}

fn hypergraph(to: &mut impl Write, graph: &Hypergraph<'_>) -> io::Result<()> {
    let set =
        |facts: &[&Atom]| facts.iter().map(ToString::to_string).collect::<Vec<_>>().join(", ");
    writeln!(to, "Each core fact, and what replaces it at no cost:")?;
    for zero in &graph.zero_sets {
        writeln!(to, "  {}: {{{}}}", zero.fact, set(&zero.symbols))?;
    }
    writeln!(to, "The hypergraph's maximal edges:")?;
    graph.hyperedges.iter().try_for_each(|edge| writeln!(to, "  {{{}}}", set(edge)))
}
