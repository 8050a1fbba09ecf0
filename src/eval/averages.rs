//! The four tables' figures for one discipline.

use super::{Estimate, Measurement, Settings, measurement::Outcome};
use crate::event::Discipline;

/// One channel's results, averaged over instances.
#[derive(Clone, Copy, Debug)]
pub struct Quality {
    pub rate: Estimate,
    pub loss: Estimate,
    pub violation: Estimate,
}

/// The least rate at which RD-Task meets a target, over the instances where some beta does.
#[derive(Clone, Copy, Debug)]
pub struct Minimum {
    pub rate: Estimate,
    /// The core-only rate less that rate, on the same instances.
    pub saving: Estimate,
    /// The instances left out.
    pub unmet: usize,
}

/// One discipline's means over instances.
#[derive(Clone, Debug)]
pub struct Averages {
    pub discipline: Discipline,
    pub instances: usize,
    pub log_size: Estimate,
    pub core_size: Estimate,
    pub core_mass: Estimate,
    pub entropy: Estimate,
    /// At each beta: RD-Task, RD-Sem, and random dropping at RD-Task's rate.
    pub sweep: Vec<[Quality; 3]>,
    /// The same three, as near to the core-only rate as each gets.
    pub at_core: [Quality; 3],
    pub core: Quality,
    pub full: Quality,
    pub violation_target: Minimum,
    pub loss_target: Minimum,
    /// At each beta: RD-Task's loss less RD-Sem's, instance by instance.
    pub inversion: Vec<Estimate>,
    /// The widest gap that any Blahut-Arimoto run left, in bits.
    pub worst_gap: f64,
}

impl Averages {
    /// One for each discipline of `settings`. `measurements` are what [`run`](super::run) gave for
    /// them.
    pub fn all(settings: &Settings, measurements: &[Measurement]) -> Vec<Self> {
        let groups = measurements.chunk_by(|a, b| a.discipline == b.discipline);
        groups.map(|measurements| Self::new(settings, measurements)).collect()
    }

    fn new(settings: &Settings, measurements: &[Measurement]) -> Self {
        let partial = |value: &dyn Fn(&Measurement) -> Option<f64>| {
            Estimate::of(measurements.iter().filter_map(|m| Some((m.depth, value(m)?))))
        };
        let mean = |value: &dyn Fn(&Measurement) -> f64| partial(&|m| Some(value(m)));
        let quality = |outcome: &dyn Fn(&Measurement) -> Outcome| Quality {
            rate: mean(&|m| outcome(m).rate),
            loss: mean(&|m| outcome(m).loss),
            violation: mean(&|m| outcome(m).violation),
        };
        let [violation_target, loss_target] = [0, 1].map(|target| {
            let least = |m: &Measurement| m.least_rates(settings)[target];
            Minimum {
                rate: partial(&least),
                saving: partial(&|m| Some(m.core.rate - least(m)?)),
                unmet: measurements.iter().filter(|m| least(m).is_none()).count(),
            }
        });
        let betas = || 0..settings.betas.len();
        let at_beta = |at: usize| {
            [quality(&|m| m.task[at]), quality(&|m| m.semantic[at]), quality(&|m| m.dropping[at])]
        };
        let solved = measurements.iter().flat_map(|m| m.task.iter().chain(&m.semantic));
        Self {
            discipline: measurements[0].discipline,
            instances: measurements.len(),
            log_size: mean(&|m| m.log_size as f64),
            core_size: mean(&|m| m.core_size as f64),
            core_mass: mean(&|m| m.core_mass),
            entropy: mean(&|m| m.entropy),
            sweep: betas().map(at_beta).collect(),
            at_core: [
                quality(&|m| m.nearest_core(&m.task)),
                quality(&|m| m.nearest_core(&m.semantic)),
                quality(&|m| m.dropping_at_core),
            ],
            core: quality(&|m| m.core),
            full: quality(&|m| m.full),
            violation_target,
            loss_target,
            inversion: betas().map(|at| mean(&|m| m.task[at].loss - m.semantic[at].loss)).collect(),
            worst_gap: solved.filter_map(|outcome| outcome.gap).fold(0.0, f64::max),
        }
    }
}
