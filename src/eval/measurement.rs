//! Every method on one instance under one discipline.

use super::{instance::Instance, judgments::Judgments, random::generator, settings::Settings};
use crate::{
    error::Result,
    event::Discipline,
    logic::{Atom, Options},
    rd::{Channel, Measure, Problem, Source},
};

/// How one channel fares when every logged fact passes through it at once.
#[derive(Clone, Copy, Debug)]
pub(super) struct Outcome {
    /// I(S; Ŝ), in bits.
    pub(super) rate: f64,
    /// The mean number of rollback judgments lost.
    pub(super) loss: f64,
    /// The share of trials that lost any.
    pub(super) violation: f64,
    /// How far above the optimum Blahut-Arimoto may have stopped, in bits. A baseline has none.
    pub(super) gap: Option<f64>,
}

/// The results for one instance under one discipline.
#[derive(Clone, Debug)]
pub struct Measurement {
    pub(super) discipline: Discipline,
    pub(super) depth: u32,
    pub(super) seed: u64,
    pub(super) log_size: usize,
    pub(super) core_size: usize,
    pub(super) core_mass: f64,
    pub(super) entropy: f64,
    /// RD-Task at each beta.
    pub(super) task: Vec<Outcome>,
    /// RD-Sem at each beta.
    pub(super) semantic: Vec<Outcome>,
    /// Random dropping at each of RD-Task's rates.
    pub(super) dropping: Vec<Outcome>,
    /// Random dropping at the core-only rate.
    pub(super) dropping_at_core: Outcome,
    pub(super) core: Outcome,
    pub(super) full: Outcome,
}

/// Part of the seed of each method's trials, so that their random draws are independent.
#[derive(Clone, Copy)]
enum Method {
    Task,
    Semantic,
    Dropping,
    DroppingAtCore,
    Core,
    Full,
}

impl Measurement {
    pub(super) fn measure(
        settings: &Settings,
        discipline: Discipline,
        depth: u32,
        seed: u64,
    ) -> Result<Self> {
        let key = [seed, settings.width.into(), depth.into()];
        let instance =
            Instance::generate(settings.width as usize, depth as usize, &mut generator(&key));
        let options = Options {
            discipline: Some(discipline),
            summaries: settings.summaries.is_some(),
            ..settings.limits
        };
        let problem = Problem::new(
            &instance.model()?.closure(&options)?,
            &settings.alphabet(),
            settings.max_cells,
        )?;
        let trials = Trials {
            problem: &problem,
            judgments: Judgments::new(&instance, discipline),
            symbols: problem.alphabet().iter().map(events_of).collect(),
            count: settings.trials,
            key: [&key[..], &[discipline as u64]].concat(),
        };
        let task = trials.sweep(Method::Task, Measure::Rollback, &settings.betas)?;
        let dropping =
            |method, beta, rate| trials.run(method, beta, &dropping_at(problem.source(), rate)?);
        let matched = settings
            .betas
            .iter()
            .zip(&task)
            .map(|(&beta, task)| dropping(Method::Dropping, beta, task.rate));
        let core = trials.run(Method::Core, 0.0, &problem.core_only())?;
        Ok(Self {
            discipline,
            depth,
            seed,
            log_size: problem.log().len(),
            core_size: problem.core().len(),
            core_mass: problem.core_mass(),
            entropy: problem.source().entropy(),
            semantic: trials.sweep(Method::Semantic, Measure::Semantic, &settings.betas)?,
            dropping: matched.collect::<Result<_>>()?,
            dropping_at_core: dropping(Method::DroppingAtCore, 0.0, core.rate)?,
            full: trials.run(Method::Full, 0.0, &keeping(problem.source(), 1.0))?,
            task,
            core,
        })
    }

    /// The outcome of `sweep` whose rate is closest to the core-only rate.
    pub(super) fn nearest_core(&self, sweep: &[Outcome]) -> Outcome {
        let distance = |outcome: &Outcome| (outcome.rate - self.core.rate).abs();
        sweep.iter().fold(
            sweep[0],
            |best, next| if distance(next) < distance(&best) { *next } else { best },
        )
    }

    /// The least rate at which RD-Task meets each target: violation, then loss.
    pub(super) fn least_rates(&self, settings: &Settings) -> [Option<f64>; 2] {
        let least = |meets: &dyn Fn(&Outcome) -> bool| {
            self.task
                .iter()
                .filter(|outcome| meets(outcome))
                .map(|outcome| outcome.rate)
                .reduce(f64::min)
        };
        [
            least(&|task| task.violation <= settings.epsilon),
            least(&|task| task.loss <= settings.tau),
        ]
    }
}

/// The events that an `In` or `Summ` fact of an instance says are present.
pub(super) fn events_of(symbol: &Atom) -> Vec<usize> {
    symbol.arguments().map(|name| name.parse().expect("an instance's events are numbers")).collect()
}

fn keeping(source: &Source, probability: f64) -> Channel {
    Channel::keeping(source.probabilities().iter().map(|_| probability))
}

/// Random dropping at `rate`, by bisection: the rate grows with the probability of keeping a fact.
fn dropping_at(source: &Source, rate: f64) -> Result<Channel> {
    let (mut low, mut high) = (0.0, 1.0);
    for _ in 0..40 {
        let middle = (low + high) / 2.0;
        let below = keeping(source, middle).mutual_information(source)? < rate;
        (low, high) = if below { (middle, high) } else { (low, middle) };
    }
    Ok(keeping(source, if high == 1.0 { high } else { low }))
}

struct Trials<'a> {
    problem: &'a Problem,
    judgments: Judgments<'a>,
    /// For each symbol of the alphabet: the events that it says are present. The alphabet starts
    /// with the logged facts, so the baselines, which give only those, use this too.
    symbols: Vec<Vec<usize>>,
    count: u32,
    key: Vec<u64>,
}

impl Trials<'_> {
    fn sweep(&self, method: Method, measure: Measure, betas: &[f64]) -> Result<Vec<Outcome>> {
        let outcome = |&beta: &f64| {
            let point = self.problem.point(measure, beta)?;
            Ok(Outcome { gap: Some(point.gap()), ..self.run(method, beta, point.channel())? })
        };
        betas.iter().map(outcome).collect()
    }

    fn run(&self, method: Method, beta: f64, channel: &Channel) -> Result<Outcome> {
        let mut rng = generator(&[&self.key[..], &[method as u64, beta.to_bits()]].concat());
        let mut stated = vec![true; self.problem.log().len()];
        let all = self.judgments.count(&stated);
        let (mut loss, mut violations) = (0.0, 0.0);
        for _ in 0..self.count {
            stated.fill(false);
            for fact in 0..stated.len() {
                self.symbols[channel.sample(fact, &mut rng)].iter().for_each(|&t| stated[t] = true);
            }
            let lost = all - self.judgments.count(&stated);
            loss += lost as f64;
            violations += f64::from(lost > 0);
        }
        let (rate, count) =
            (channel.mutual_information(self.problem.source())?, f64::from(self.count));
        Ok(Outcome { rate, loss: loss / count, violation: violations / count, gap: None })
    }
}
