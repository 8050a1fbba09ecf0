//! Semi-naive saturation: each fact in turn is joined with those before it, and never again.

use super::{
    facts::{FactId, Facts},
    join::{Join, Scratch},
    join_plan::{Indexes, JoinPlan, Purpose, RuleId, plans},
    options::Quota,
    syntax::{Constant, Relation},
    theory::Theory,
};
use crate::error::Result;

/// For each fact, the first rule instance that derived it. Its premises have lower numbers.
#[derive(Debug, Default)]
pub(super) struct Supports {
    /// The rule, which a given fact lacks, and where the premises end.
    entries: Vec<(Option<RuleId>, u32)>,
    premises: Vec<FactId>,
}

impl Supports {
    pub fn rule(&self, fact: FactId) -> Option<RuleId> {
        self.entries[fact.index()].0
    }

    /// Empty for a given fact.
    pub fn premises(&self, fact: FactId) -> &[FactId] {
        let start = fact.index().checked_sub(1).map_or(0, |before| self.entries[before].1);
        &self.premises[start as usize..self.entries[fact.index()].1 as usize]
    }

    fn push(&mut self, rule: Option<RuleId>, premises: &[FactId]) {
        self.premises.extend_from_slice(premises);
        self.entries.push((rule, self.premises.len() as u32));
    }
}

/// A closure that is being computed. More facts may be given between calls of `run`.
pub(super) struct Saturation<'t> {
    pub facts: Facts,
    pub supports: Supports,
    pub quota: Quota,
    plans: Vec<Vec<JoinPlan<'t>>>,
    /// The indexes hold only the first `joined` facts.
    indexes: Indexes,
    joined: u32,
}

impl<'t> Saturation<'t> {
    pub fn new(theory: &'t Theory) -> Self {
        let mut indexes = Indexes::new(theory);
        let plans = plans(theory, Purpose::Saturation, &mut indexes);
        let quota = Quota::new(&theory.options);
        Self {
            facts: Facts::default(),
            supports: Supports::default(),
            quota,
            plans,
            indexes,
            joined: 0,
        }
    }

    /// Adds a fact that needs no derivation. Gives its number if it is new.
    pub fn give(&mut self, relation: Relation, arguments: &[Constant]) -> Result<Option<FactId>> {
        let (fact, new) = self.facts.insert(relation, arguments);
        if new {
            self.supports.push(None, &[]);
            self.quota.store(self.facts.len(), arguments.len() + 1)?;
        }
        Ok(new.then_some(fact))
    }

    /// Derives facts until no rule gives a new one.
    pub fn run(&mut self) -> Result<()> {
        let Self { facts, supports, quota, plans, indexes, joined } = self;
        let mut scratch = Scratch::default();
        while (*joined as usize) < facts.len() {
            let fact = FactId(*joined);
            let rule = supports.rule(fact);
            *joined += 1;
            indexes.add(facts, fact, rule, quota)?;
            let plans = plans[facts.relation(fact).index()].iter();
            for plan in plans.filter(|plan| !plan.seeds_only || rule != Some(plan.id)) {
                let mut join = Join::new(plan, fact, indexes, &mut scratch);
                while join.advance(facts, quota, |other| other <= fact)? {
                    if facts.insert(plan.rule.head.relation, join.head()).1 {
                        supports.push(Some(plan.id), join.premises());
                        quota.store(
                            facts.len(),
                            plan.rule.head.terms.len() + 1 + plan.rule.body.len(),
                        )?;
                    }
                }
            }
        }
        Ok(())
    }
}
