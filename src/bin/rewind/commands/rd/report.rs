//! All that `rewind rd` prints. JSON has no infinity, so an infinite rate becomes null.

use serde::Serialize;
use tracing_rewind::{
    Result,
    logic::{Atom, Closure},
    rd::{Measure, Problem},
};

use super::args::Args;
use crate::failure::warn;

/// Rates are printed to four places, so a wider gap between their bounds gets a warning.
const VISIBLE_GAP: f64 = 5e-5;

#[derive(Serialize)]
pub struct Report<'a> {
    pub log_size: usize,
    pub core_size: usize,
    pub core_mass: f64,
    pub entropy: f64,
    pub r_core: f64,
    pub r_sem_zero: f64,
    pub r_rb_zero: f64,
    pub closure_size: usize,
    pub alphabet_size: usize,
    /// How many pair summaries the closure has, and how many of them the alphabet holds.
    pub summaries_available: usize,
    pub summaries: usize,
    pub semantic: MeasureReport<'a>,
    pub rollback: MeasureReport<'a>,
}

/// The results under one measure.
#[derive(Serialize)]
pub struct MeasureReport<'a> {
    pub hypergraph_entropy: f64,
    pub zero_rate_threshold: f64,
    pub curve: Vec<CurvePoint>,
    pub requested: Vec<Requested>,
    pub safe: Vec<Safe>,
    #[serde(flatten)]
    pub hypergraph: Option<Hypergraph<'a>>,
}

#[derive(Serialize)]
pub struct CurvePoint {
    pub beta: f64,
    pub distortion: f64,
    pub rate: f64,
    gap: f64,
}

#[derive(Serialize)]
pub struct Requested {
    pub distortion: f64,
    pub rate: f64,
}

#[derive(Serialize)]
pub struct Safe {
    pub violation: f64,
    pub rate: f64,
}

#[derive(Serialize)]
pub struct Hypergraph<'a> {
    pub zero_sets: Vec<ZeroSet<'a>>,
    pub hyperedges: Vec<Vec<&'a Atom>>,
}

#[derive(Serialize)]
pub struct ZeroSet<'a> {
    pub fact: &'a Atom,
    pub symbols: Vec<&'a Atom>,
}

impl<'a> Report<'a> {
    pub fn new(args: &Args, closure: &Closure, problem: &'a Problem) -> Result<Self> {
        let semantic = MeasureReport::new(args, problem, Measure::Semantic, &args.distortion)?;
        let rollback = MeasureReport::new(args, problem, Measure::Rollback, &args.loss)?;
        let is_summary = |atom: &Atom| atom.predicate() == "Summ";
        Ok(Self {
            log_size: problem.log().len(),
            core_size: problem.core().len(),
            core_mass: problem.core_mass(),
            entropy: problem.source().entropy(),
            r_core: problem.core_only().mutual_information(problem.source())?,
            r_sem_zero: problem.core_mass() * semantic.hypergraph_entropy,
            r_rb_zero: problem.core_mass() * rollback.hypergraph_entropy,
            closure_size: closure.facts().len(),
            alphabet_size: problem.alphabet().len(),
            summaries_available: closure.facts().filter(is_summary).count(),
            summaries: problem.alphabet().iter().filter(|atom| is_summary(atom)).count(),
            semantic,
            rollback,
        })
    }
}

impl<'a> MeasureReport<'a> {
    fn new(
        args: &Args,
        problem: &'a Problem,
        measure: Measure,
        distortions: &[f64],
    ) -> Result<Self> {
        let betas = if args.betas.is_empty() {
            problem.matrix(measure).betas()
        } else {
            args.betas.clone()
        };
        let point = |beta| {
            let point = problem.point(measure, beta)?;
            check(point.gap());
            Ok(CurvePoint {
                beta,
                distortion: point.distortion(),
                rate: point.rate(),
                gap: point.gap(),
            })
        };
        let reached = |rate: tracing_rewind::rd::Rate| {
            check(rate.upper() - rate.lower());
            rate.upper()
        };
        let requested = |&distortion: &f64| {
            Ok(Requested { distortion, rate: reached(problem.rate(measure, distortion)?) })
        };
        let safe = |&violation: &f64| {
            Ok(Safe { violation, rate: reached(problem.safe_rate(measure, violation)?) })
        };
        Ok(Self {
            hypergraph_entropy: reached(problem.hypergraph_entropy(measure)?),
            zero_rate_threshold: problem.zero_rate_threshold(measure)?,
            curve: betas.into_iter().map(point).collect::<Result<_>>()?,
            requested: distortions.iter().map(requested).collect::<Result<_>>()?,
            safe: args.violation.iter().map(safe).collect::<Result<_>>()?,
            hypergraph: args.hypergraphs.then(|| Hypergraph::new(problem, measure)),
        })
    }
}

fn check(gap: f64) {
    if gap > VISIBLE_GAP {
        warn(format!("Blahut-Arimoto ran out of iterations; a rate may be {gap:.4} bits too high"));
    }
}

impl<'a> Hypergraph<'a> {
    fn new(problem: &'a Problem, measure: Measure) -> Self {
        let matrix = problem.matrix(measure);
        let fact = |row: usize| &problem.log()[problem.core()[row]];
        let symbols =
            |row| matrix.zero_set(row).into_iter().map(|at| &problem.alphabet()[at]).collect();
        Self {
            zero_sets: (0..matrix.rows())
                .map(|row| ZeroSet { fact: fact(row), symbols: symbols(row) })
                .collect(),
            hyperedges: matrix
                .hyperedges()
                .into_iter()
                .map(|edge| edge.into_iter().map(fact).collect())
                .collect(),
        }
    }
}
