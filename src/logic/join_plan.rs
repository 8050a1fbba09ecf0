//! Join plans for rules, and the indexes that they read.

use foldhash::HashMap;
use smallvec::SmallVec;

use super::{
    facts::{FactId, Facts},
    options::Quota,
    syntax::{Constant, Guard, Pattern, Relation, Rule, Term},
    theory::Theory,
};
use crate::error::Result;

/// A rule's place in its theory.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) struct RuleId(pub u32);

/// How to find a rule's instances, given a fact for one of its patterns.
pub(super) struct JoinPlan<'t> {
    pub id: RuleId,
    pub rule: &'t Rule,
    /// The first stage matches the given fact.
    pub stages: Vec<Stage<'t>>,
    /// It does not start from facts that its own rule derived: see [`Purpose::Saturation`].
    pub seeds_only: bool,
}

pub(super) struct Stage<'t> {
    pub pattern: &'t Pattern,
    /// The pattern's place in the body. The head has none.
    pub premise: Option<usize>,
    /// Bit i: argument i has a value before this stage.
    pub known: u32,
    /// Bit i: argument i gives its variable a value.
    pub binds: u32,
    /// `None` if every argument is known, so that the fact is looked up directly.
    pub index: Option<IndexId>,
    pub guards: Vec<Guard>,
}

#[derive(Clone, Copy)]
pub(super) struct IndexId(u32);

/// The facts of `relation`, grouped by the arguments in `known`.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
struct IndexShape {
    relation: Relation,
    known: u32,
    /// Leaves out what this rule derived.
    except: Option<RuleId>,
}

/// All the indexes that some plans read.
pub(super) struct Indexes {
    ids: HashMap<IndexShape, IndexId>,
    by_relation: Vec<Vec<(IndexId, IndexShape)>>,
    /// The keys of all indexes, each with its index in place of a relation.
    keys: Facts,
    /// For each key, its facts in the order added.
    lists: Vec<SmallVec<[FactId; 4]>>,
}

impl Indexes {
    pub fn new(theory: &Theory) -> Self {
        let by_relation = vec![Vec::new(); theory.vocabulary.arities.len()];
        Self { ids: HashMap::default(), by_relation, keys: Facts::default(), lists: Vec::new() }
    }

    /// Enters `fact`, which `rule` derived. All plans must have been made by now.
    pub fn add(
        &mut self,
        facts: &Facts,
        fact: FactId,
        rule: Option<RuleId>,
        quota: &mut Quota,
    ) -> Result<()> {
        for &(index, shape) in &self.by_relation[facts.relation(fact).index()] {
            if shape.except.is_some() && shape.except == rule {
                continue;
            }
            let key: SmallVec<[Constant; 4]> = masked(facts.arguments(fact), shape.known).collect();
            let (list, new) = self.keys.insert(Relation(index.0), &key);
            if new {
                self.lists.push(SmallVec::new());
            }
            self.lists[list.index()].push(fact);
            quota.store(facts.len(), if new { 8 + key.len() } else { 1 })?;
        }
        Ok(())
    }

    pub fn list(&self, index: IndexId, key: &[Constant]) -> &[FactId] {
        self.keys.find(Relation(index.0), key).map_or(&[], |list| &self.lists[list.index()])
    }

    fn request(&mut self, shape: IndexShape) -> IndexId {
        let next = IndexId(self.ids.len() as u32);
        *self.ids.entry(shape).or_insert_with(|| {
            self.by_relation[shape.relation.index()].push((next, shape));
            next
        })
    }
}

/// The items whose bit is set in `mask`.
fn masked<T: Copy>(items: &[T], mask: u32) -> impl Iterator<Item = T> {
    items.iter().enumerate().filter(move |(at, _)| mask >> at & 1 == 1).map(|(_, &item)| item)
}

/// What a set of plans is for.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Purpose {
    /// Enough instances from each new premise to reach the closure.
    ///
    /// Every fact of a transitive relation is a path of seeds, the facts that transitivity did not
    /// derive. So its first premise may range over seeds alone, and a chain takes quadratic time
    /// instead of cubic.
    Saturation,
    /// Every instance that has a given premise.
    Consequences,
    /// Every instance that has a given head.
    Derivations,
}

/// Plans by the relation of the fact that they start from.
pub(super) fn plans<'t>(
    theory: &'t Theory,
    purpose: Purpose,
    indexes: &mut Indexes,
) -> Vec<Vec<JoinPlan<'t>>> {
    let mut plans: Vec<Vec<JoinPlan>> =
        theory.vocabulary.arities.iter().map(|_| Vec::new()).collect();
    for (id, rule) in (0..).map(RuleId).zip(&theory.rules) {
        let linear = purpose == Purpose::Saturation && rule.is_transitive();
        let starts = match purpose {
            Purpose::Derivations => vec![None],
            _ => (0..rule.body.len()).map(Some).collect(),
        };
        for start in starts {
            let mut stages = order(rule, start);
            for stage in &mut stages[1..] {
                let (Pattern { relation, terms }, known) = (stage.pattern, stage.known);
                let except = (linear && stage.premise == Some(0)).then_some(id);
                let partial = (known.count_ones() as usize) < terms.len();
                stage.index = partial
                    .then(|| indexes.request(IndexShape { relation: *relation, known, except }));
            }
            let plans = &mut plans[stages[0].pattern.relation.index()];
            plans.push(JoinPlan { id, rule, stages, seeds_only: linear && start == Some(0) });
        }
    }
    plans
}

/// The stages of a join. It starts at premise `start`, or else at the head, and always goes on to
/// the premise with the most known arguments.
fn order(rule: &Rule, start: Option<usize>) -> Vec<Stage<'_>> {
    let mut bound = vec![false; rule.variables];
    let mut guards = rule.guards.clone();
    let mut left: Vec<_> = (0..rule.body.len()).filter(|&at| Some(at) != start).collect();
    let mut stages = vec![stage(rule, start, &mut bound, &mut guards)];
    loop {
        let unknown = |&at: &usize| {
            let terms = &rule.body[left[at]].terms;
            let known = terms.iter().filter(|term| is_known(term, &bound)).count();
            (known < terms.len(), std::cmp::Reverse(known))
        };
        let Some(best) = (0..left.len()).min_by_key(unknown) else { return stages };
        stages.push(stage(rule, Some(left.remove(best)), &mut bound, &mut guards));
    }
}

fn stage<'t>(
    rule: &'t Rule,
    premise: Option<usize>,
    bound: &mut [bool],
    guards: &mut Vec<Guard>,
) -> Stage<'t> {
    let pattern = premise.map_or(&rule.head, |at| &rule.body[at]);
    let terms = || pattern.terms.iter().enumerate();
    let known = terms().map(|(at, term)| u32::from(is_known(term, bound)) << at).sum();
    let mut binds = 0;
    for (at, term) in terms() {
        if let Term::Variable(variable) = *term {
            binds |= u32::from(!std::mem::replace(&mut bound[variable], true)) << at;
        }
    }
    let ready = |guard: &mut Guard| guard.terms.iter().all(|term| is_known(term, bound));
    Stage {
        pattern,
        premise,
        known,
        binds,
        index: None,
        guards: guards.extract_if(.., ready).collect(),
    }
}

fn is_known(term: &Term, bound: &[bool]) -> bool {
    !matches!(*term, Term::Variable(variable) if !bound[variable])
}
