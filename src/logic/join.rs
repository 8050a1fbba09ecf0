//! Runs a join plan, which finds the instances of one rule, one at a time.

use super::{
    facts::{FactId, Facts},
    join_plan::{Indexes, JoinPlan, Stage},
    options::Quota,
    syntax::{Constant, Term},
};
use crate::error::Result;

/// A backtracking search. It borrows no facts between instances, so the caller may add some.
pub(super) struct Join<'a> {
    plan: &'a JoinPlan<'a>,
    indexes: &'a Indexes,
    /// Per stage entered: the candidates that are left.
    pending: Vec<Candidates<'a>>,
    scratch: &'a mut Scratch,
}

/// A join's values. One serves many joins in turn, to spare them allocations.
#[derive(Default)]
pub(super) struct Scratch {
    bindings: Vec<Constant>,
    premises: Vec<FactId>,
    tuple: Vec<Constant>,
}

enum Candidates<'a> {
    One(Option<FactId>),
    Many(std::slice::Iter<'a, FactId>),
}

impl<'a> Join<'a> {
    pub fn new(
        plan: &'a JoinPlan<'a>,
        start: FactId,
        indexes: &'a Indexes,
        scratch: &'a mut Scratch,
    ) -> Self {
        scratch.bindings.resize(plan.rule.variables, 0);
        scratch.premises.resize(plan.rule.body.len(), start);
        let mut pending = Vec::with_capacity(plan.stages.len());
        pending.push(Candidates::One(Some(start)));
        Self { plan, indexes, pending, scratch }
    }

    /// Moves to the next instance whose other premises are all `usable`. False if there is none.
    pub fn advance(
        &mut self,
        facts: &Facts,
        quota: &mut Quota,
        usable: impl Fn(FactId) -> bool,
    ) -> Result<bool> {
        while let Some(candidates) = self.pending.last_mut() {
            let candidate = match candidates {
                Candidates::One(fact) => fact.take(),
                Candidates::Many(facts) => facts.next().copied(),
            };
            let Some(fact) = candidate else {
                self.pending.pop();
                continue;
            };
            quota.step()?;
            let depth = self.pending.len() - 1;
            if (depth == 0 || usable(fact)) && self.bind(&self.plan.stages[depth], fact, facts) {
                let Some(next) = self.plan.stages.get(depth + 1) else { return Ok(true) };
                let candidates = self.candidates(next, facts);
                self.pending.push(candidates);
            }
        }
        Ok(false)
    }

    /// The current instance's premises, in the order of the rule's body.
    pub fn premises(&self) -> &[FactId] {
        &self.scratch.premises
    }

    /// The arguments of the current instance's head.
    pub fn head(&mut self) -> &[Constant] {
        self.values(&self.plan.rule.head.terms, u32::MAX)
    }

    fn values(&mut self, terms: &[Term], mask: u32) -> &[Constant] {
        let Scratch { bindings, tuple, .. } = self.scratch;
        tuple.clear();
        for (at, term) in terms.iter().enumerate() {
            if mask >> at & 1 == 1 {
                tuple.push(term.value(bindings));
            }
        }
        tuple
    }

    fn candidates(&mut self, stage: &Stage<'_>, facts: &Facts) -> Candidates<'a> {
        let indexes = self.indexes;
        let key = self.values(&stage.pattern.terms, stage.known);
        match stage.index {
            Some(index) => Candidates::Many(indexes.list(index, key).iter()),
            None => Candidates::One(facts.find(stage.pattern.relation, key)),
        }
    }

    /// Whether `fact` fits the stage's pattern and guards.
    fn bind(&mut self, stage: &Stage<'_>, fact: FactId, facts: &Facts) -> bool {
        let Scratch { bindings, premises, .. } = self.scratch;
        for (at, &argument) in facts.arguments(fact).iter().enumerate() {
            match stage.pattern.terms[at] {
                Term::Variable(variable) if stage.binds >> at & 1 == 1 => {
                    bindings[variable] = argument
                }
                term if term.value(bindings) != argument => return false,
                _ => {}
            }
        }
        if let Some(at) = stage.premise {
            premises[at] = fact;
        }
        stage.guards.iter().all(|guard| guard.holds(bindings))
    }
}
