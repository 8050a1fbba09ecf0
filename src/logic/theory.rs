//! The disciplines as rule text, and the rules that apply to one model.

use std::sync::{Arc, LazyLock};

use super::{
    Model, Options,
    syntax::{Guard, Relation, Rule, Term, Test, Vocabulary},
};
use crate::event::{Discipline, Predicate};

const R1: &str = "
    Cause(?t, ?u) :- Pre(?p, ?t), Inhib(?p, ?u).
    CauseStar(?t, ?u) :- Cause(?t, ?u).
    CauseStar(?t, ?v) :- CauseStar(?t, ?u), CauseStar(?u, ?v).";
const R2: &str = "Conf(?t, ?u) :- Pre(?p, ?t), Pre(?p, ?u), ?t != ?u.";
const CC1: &str = "In(?u) :- In(?t), CauseStar(?u, ?t).";
const CC2: &str = "
    NonMax(?t) :- In(?t), CauseStar(?t, ?u), In(?u).
    Blocked(?t) :- NonMax(?t).
    MustUndoBefore(?t, ?u) :- In(?t), In(?u), CauseStar(?t, ?u).";
const CR1: &str = "
    NonMaxSust(?t) :- In(?t), Sust(?t, ?u), In(?u).
    Blocked(?t) :- NonMaxSust(?t).";
const IC1: &str = "
    CausePresent(?u, ?t) :- In(?u), CauseStar(?u, ?t).
    Blocked(?t) :- CausePresent(?u, ?t).";
/// Applies unless the model has its own `Sust`.
const SUST: &str = "Sust(?t, ?u) :- CauseStar(?t, ?u).";
/// The first rule also asks that t precede u in the canonical order.
const SUMMARY: &str = "
    Summ(?t, ?u) :- In(?t), In(?u), Conc(?t, ?u).
    In(?t) :- Summ(?t, ?u).
    In(?u) :- Summ(?t, ?u).";

/// The built-in rules. They name only built-in predicates and no constant, so their numbering is
/// valid in every model.
static BUILT_IN: LazyLock<Vec<Rule>> = LazyLock::new(|| {
    let groups = [("R1", R1), ("R2", R2), ("CC1", CC1), ("CC2", CC2), ("CR1", CR1), ("IC1", IC1)];
    let mut rules = Vec::new();
    for (name, text) in groups.into_iter().chain([("sust", SUST), ("summary", SUMMARY)]) {
        let model: Model = text.parse().expect("the built-in rules are well formed");
        rules.extend(model.rules.into_iter().map(|rule| Rule { name: name.into(), ..rule }));
    }
    for rule in rules.iter_mut().filter(|rule| rule.head.relation == Predicate::Summ.into()) {
        rule.guards.push(Guard { terms: [0, 1].map(Term::Variable), test: Test::Precedes });
    }
    rules
});

/// A discipline's rules by name, and its rollback judgments.
fn definition(discipline: Option<Discipline>) -> (&'static [&'static str], &'static [Predicate]) {
    use Predicate::*;
    match discipline {
        Some(Discipline::Causal) => {
            (&["R1", "R2", "CC1", "CC2"], &[Blocked, NonMax, MustUndoBefore])
        }
        Some(Discipline::CauseRespecting) => (&["R1", "R2", "CC1", "CR1"], &[Blocked, NonMaxSust]),
        Some(Discipline::InverseCausal) => (&["R1", "R2", "IC1"], &[Blocked, CausePresent]),
        None => (&[], &[]),
    }
}

/// Everything about a closure that does not depend on the log.
#[derive(Debug)]
pub(super) struct Theory {
    pub vocabulary: Arc<Vocabulary>,
    pub options: Options,
    pub rules: Vec<Rule>,
    /// By relation: whether its stated facts belong to the log.
    pub logged: Vec<bool>,
    /// By relation: whether its facts are rollback judgments.
    pub judgments: Vec<bool>,
    /// Whether `Conc` is computed from the structure.
    pub concurrency: bool,
    /// `Conc` and `Sust` are quadratic, so they are left out unless something needs them.
    pub left_out: Vec<Relation>,
}

impl Theory {
    pub fn new(model: &Model, options: &Options, asked: &[Relation]) -> Self {
        use Predicate::{Conc, In, Summ, Sust};
        let (names, judgments) = definition(options.discipline);
        let summaries = options.summaries || model.mentions(Summ);
        let mut left_out = Vec::new();
        let mut supply = |predicate: Predicate, needed: bool| {
            let wanted = asked.contains(&predicate.into()) || model.mentions(predicate);
            let offered = options.discipline.is_some() || needed;
            let supplied = offered && !model.defines(predicate);
            if supplied && !needed && !wanted {
                left_out.push(predicate.into());
            }
            supplied && (needed || wanted)
        };
        let (concurrency, sust) = (supply(Conc, summaries), supply(Sust, names.contains(&"CR1")));
        let applies = |rule: &&Rule| match &*rule.name {
            "sust" => sust,
            "summary" => summaries,
            name => names.contains(&name),
        };
        let flags = |built_in: &[Predicate], own: &[Relation]| {
            let mut flags = vec![false; model.vocabulary.arities.len()];
            let all = built_in.iter().map(|&predicate| predicate.into()).chain(own.iter().copied());
            all.for_each(|relation: Relation| flags[relation.index()] = true);
            flags
        };
        Self {
            vocabulary: model.vocabulary.clone(),
            options: *options,
            rules: BUILT_IN.iter().filter(applies).chain(&model.rules).cloned().collect(),
            logged: flags(&[In, Summ], &model.logged),
            judgments: flags(judgments, &model.judgments),
            concurrency,
            left_out,
        }
    }
}
