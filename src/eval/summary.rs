//! The four tables' figures for one discipline.

use super::{Estimate, Outcome, Record, Settings};
use crate::Discipline;

/// An [`Outcome`], averaged over instances.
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
pub struct Summary {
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

impl Summary {
    /// One for each discipline of `settings`, from the records that they gave.
    pub fn all(settings: &Settings, records: &[Record]) -> Vec<Self> {
        let groups = records.chunk_by(|a, b| a.discipline == b.discipline);
        groups.map(|records| Self::new(settings, records)).collect()
    }

    fn new(settings: &Settings, records: &[Record]) -> Self {
        let partial = |value: &dyn Fn(&Record) -> Option<f64>| {
            Estimate::of(records.iter().filter_map(|r| Some((r.depth, value(r)?))))
        };
        let mean = |value: &dyn Fn(&Record) -> f64| partial(&|r| Some(value(r)));
        let quality = |outcome: &dyn Fn(&Record) -> Outcome| Quality {
            rate: mean(&|r| outcome(r).rate),
            loss: mean(&|r| outcome(r).loss),
            violation: mean(&|r| outcome(r).violation),
        };
        let [violation_target, loss_target] = [0, 1].map(|target| {
            let least = |r: &Record| r.least_rates(settings)[target];
            Minimum {
                rate: partial(&least),
                saving: partial(&|r| Some(r.core.rate - least(r)?)),
                unmet: records.iter().filter(|r| least(r).is_none()).count(),
            }
        });
        let betas = || 0..settings.betas.len();
        let at_beta = |at: usize| {
            [quality(&|r| r.task[at]), quality(&|r| r.semantic[at]), quality(&|r| r.dropping[at])]
        };
        let solved = records.iter().flat_map(|r| r.task.iter().chain(&r.semantic));
        Self {
            discipline: records[0].discipline,
            instances: records.len(),
            log_size: mean(&|r| r.log_size as f64),
            core_size: mean(&|r| r.core_size as f64),
            core_mass: mean(&|r| r.core_mass),
            entropy: mean(&|r| r.entropy),
            sweep: betas().map(at_beta).collect(),
            at_core: [
                quality(&|r| r.nearest_core(&r.task)),
                quality(&|r| r.nearest_core(&r.semantic)),
                quality(&|r| r.dropping_at_core),
            ],
            core: quality(&|r| r.core),
            full: quality(&|r| r.full),
            violation_target,
            loss_target,
            inversion: betas().map(|at| mean(&|r| r.task[at].loss - r.semantic[at].loss)).collect(),
            worst_gap: solved.filter_map(|outcome| outcome.gap).fold(0.0, f64::max),
        }
    }
}
