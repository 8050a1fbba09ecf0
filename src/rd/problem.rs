//! The rate-distortion problem of one log: its matrices on the core, and rates for the whole log.

use foldhash::HashMap;

use super::{Channel, Matrix, Point, Rate, Solver, Source, Summaries, invalid};
use crate::{
    error::{Error, ErrorKind, Result},
    logic::{Atom, Closure, Editor, FactId, Loss},
};

/// What replacing one logged fact by a reconstruction symbol costs.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Measure {
    /// The Jaccard distortion between the two closures.
    Semantic,
    /// The number of rollback judgments that change.
    Rollback,
}

/// The reconstruction symbols.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Alphabet {
    /// The logged facts.
    Log,
    /// The logged facts, then pair summaries. The closure needs
    /// [`Options::summaries`](crate::logic::Options::summaries) to hold any.
    Sum(Summaries),
    /// These facts. They must be admissible: each must be in the closure.
    Facts(Vec<Atom>),
}

/// One log as a source of facts, with what each single edit costs.
///
/// Redundant facts cost nothing under an admissible alphabet, so only the core has matrices.
/// Rates, distortions and channels are those of the whole log.
///
/// ```
/// use tracing_rewind::logic::{Model, Options};
/// use tracing_rewind::rd::{Alphabet, Measure, Problem, Summaries};
///
/// let mut options = Options::default();
/// options.summaries = true;
/// let closure = "In(a). In(b). In(c).".parse::<Model>()?.closure(&options)?;
/// let problem = Problem::new(&closure, &Alphabet::Sum(Summaries::default()), Problem::MAX_CELLS)?;
/// let rate = problem.rate(Measure::Semantic, 0.0)?.upper();
/// assert!((rate - (3_f64.log2() - 1.0)).abs() < 1e-6);
/// # Ok::<(), tracing_rewind::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct Problem {
    log: Vec<Atom>,
    /// Positions in `log`.
    core: Vec<usize>,
    alphabet: Vec<Atom>,
    closure_size: usize,
    semantic: Matrix,
    rollback: Matrix,
    source: Source,
    solver: Solver,
}

impl Problem {
    /// The usual limit on core facts times reconstruction symbols.
    pub const MAX_CELLS: u64 = 5_000_000;

    /// The problem of a closure's log, with every logged fact equally likely.
    pub fn new(closure: &Closure, alphabet: &Alphabet, max_cells: u64) -> Result<Self> {
        if closure.log.is_empty() {
            let hint = "state facts such as In(a), or name a predicate with @logged";
            return Err(invalid("nothing is logged, so there is no source", hint));
        }
        let mut editor = Editor::new(closure)?;
        let core = editor.core()?;
        let symbols = alphabet.symbols(closure, &core)?;
        if core.len() as u64 * symbols.len() as u64 > max_cells {
            let (rows, columns) = (core.len(), symbols.len());
            let cause = format!("a matrix of {rows} by {columns} has more than {max_cells} cells");
            let hint = "raise the limit with --max-cells, or use fewer summaries";
            return Err(Error::new(ErrorKind::Limit, cause).with_hint(hint));
        }
        let columns: HashMap<_, _> = symbols.iter().copied().zip(0..).collect();
        let closure_size = closure.facts().len();
        let (mut semantic, mut rollback) = (Matrix::new(symbols.len()), Matrix::new(symbols.len()));
        for &fact in &core {
            let (deleted, repairs) =
                editor.replace(fact, |symbol| columns.get(&symbol).copied())?;
            let push = |matrix: &mut Matrix, cost: &dyn Fn(Loss) -> f64| {
                matrix
                    .push(repairs.iter().map(|&(column, loss)| (column, cost(loss))), cost(deleted))
            };
            // An admissible edit only shrinks the closure, so the union is the original.
            push(&mut semantic, &|loss| loss.facts as f64 / closure_size as f64)?;
            push(&mut rollback, &|loss| loss.judgments as f64)?;
        }
        Ok(Self {
            log: closure.log(),
            core: core.iter().map(|fact| closure.log.partition_point(|f| f < fact)).collect(),
            alphabet: closure.atoms(&symbols),
            closure_size,
            semantic,
            rollback,
            source: Source::uniform(closure.log.len()),
            solver: Solver::default(),
        })
    }

    /// Uses another distribution, with a probability for each fact of [`Problem::log`].
    pub fn with_source(self, source: Source) -> Result<Self> {
        source.over(self.log.len())?;
        Ok(Self { source, ..self })
    }

    /// Uses another stopping rule.
    #[must_use]
    pub fn with_solver(self, solver: Solver) -> Self {
        Self { solver, ..self }
    }

    /// The source symbols, which are the rows of every channel.
    pub fn log(&self) -> &[Atom] {
        &self.log
    }

    /// The core's positions in the log. These are the rows of the matrices.
    pub fn core(&self) -> &[usize] {
        &self.core
    }

    /// The reconstruction symbols, which are the columns.
    pub fn alphabet(&self) -> &[Atom] {
        &self.alphabet
    }

    /// The distribution of the logged facts.
    pub fn source(&self) -> &Source {
        &self.source
    }

    /// The costs for the core. It also gives the zero-distortion sets and the hypergraph.
    pub fn matrix(&self, measure: Measure) -> &Matrix {
        match measure {
            Measure::Semantic => &self.semantic,
            Measure::Rollback => &self.rollback,
        }
    }

    /// P_A: the probability that a logged fact is in the core.
    pub fn core_mass(&self) -> f64 {
        // The ratio is exactly 1 for a whole log, which a sum of rounded terms need not be.
        self.core_weights().fold(0.0, |sum, p| sum + p)
            / self.source.probabilities().iter().sum::<f64>()
    }

    /// The channel that keeps the core, and turns every other fact into the first logged one.
    /// Its columns are positions in the log.
    pub fn core_only(&self) -> Channel {
        Channel::keeping(
            (0..self.log.len()).map(|row| self.core.binary_search(&row).is_ok().into()),
        )
    }

    /// The entropy of the confusability hypergraph, for a fact drawn from the core. It is infinite
    /// if some core fact that occurs has no free reconstruction.
    pub fn hypergraph_entropy(&self, measure: Measure) -> Result<Rate> {
        self.core_rate_at(measure, 0.0)
    }

    /// R_sem(D) or R_rb(L): the least rate at which the expected cost is at most `distortion`.
    pub fn rate(&self, measure: Measure, distortion: f64) -> Result<Rate> {
        let mass = self.core_mass();
        Ok(self.core_rate_at(measure, distortion / mass.max(f64::MIN_POSITIVE))?.times(mass))
    }

    /// The least expected cost at rate 0.
    pub fn zero_rate_threshold(&self, measure: Measure) -> Result<f64> {
        let Some(source) = self.core_source() else { return Ok(0.0) };
        Ok(self.core_mass() * self.matrix(measure).zero_rate_threshold(&source)?)
    }

    /// A rate at which one edit changes the rollback observable with probability at most
    /// `violation`: R_sem(violation / |closure|), or the tighter R_rb(violation).
    pub fn safe_rate(&self, measure: Measure, violation: f64) -> Result<Rate> {
        if !(0.0..=1.0).contains(&violation) {
            return Err(invalid(format!("{violation} is not a probability"), "give 0 to 1"));
        }
        match measure {
            Measure::Semantic => self.rate(measure, violation / self.closure_size as f64),
            Measure::Rollback => self.rate(measure, violation),
        }
    }

    /// The best channel at `beta`. It is solved on the core; a redundant fact is then given the
    /// core's output distribution, so that it adds neither rate nor distortion.
    pub fn point(&self, measure: Measure, beta: f64) -> Result<Point> {
        let rows = self.log.len();
        let Some(source) = self.core_source() else {
            let channel = Channel::constant(rows, self.alphabet.len());
            return Ok(Point { channel, rate: 0.0, distortion: 0.0, gap: 0.0 });
        };
        let (core, mass) =
            (self.solver.solve(&source, self.matrix(measure), beta)?, self.core_mass());
        let channel = core.channel.lift(&source, &self.core, rows)?;
        let rate = channel.mutual_information(&self.source)?;
        Ok(Point { channel, rate, distortion: mass * core.distortion, gap: mass * core.gap })
    }

    fn core_weights(&self) -> impl Iterator<Item = f64> {
        self.core.iter().map(|&row| self.source.probabilities()[row])
    }

    /// `None` if no core fact ever occurs.
    fn core_source(&self) -> Option<Source> {
        Source::new(self.core_weights()).ok()
    }

    fn core_rate_at(&self, measure: Measure, distortion: f64) -> Result<Rate> {
        let Some(source) = self.core_source() else { return Ok(Rate::exactly(0.0)) };
        self.solver.rate_at(&source, self.matrix(measure), distortion)
    }
}

impl Alphabet {
    fn symbols(&self, closure: &Closure, core: &[FactId]) -> Result<Vec<FactId>> {
        let hint = "a reconstruction may use only facts of the log's closure, and needs one";
        match self {
            Self::Log => Ok(closure.log.clone()),
            Self::Sum(summaries) => {
                Ok([closure.log.clone(), summaries.choose(closure, core)].concat())
            }
            Self::Facts(atoms) if atoms.is_empty() => Err(invalid("the alphabet is empty", hint)),
            Self::Facts(atoms) => {
                let refuse = |atom| {
                    invalid(format!("{atom} is not admissible: the log does not entail it"), hint)
                };
                let find = |atom| closure.find(atom).ok_or_else(|| refuse(atom));
                let mut symbols = atoms.iter().map(find).collect::<Result<Vec<_>>>()?;
                let mut seen = foldhash::HashSet::default();
                symbols.retain(|&symbol| seen.insert(symbol));
                Ok(symbols)
            }
        }
    }
}
