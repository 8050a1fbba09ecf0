//! Every fact that follows from a model, and what can be read off them.

use std::{collections::BTreeSet, sync::Arc};

use foldhash::HashSet;

use super::{
    Atom, Model, Options, Question,
    concurrency::give_concurrency,
    facts::{FactId, Facts},
    saturate::{Saturation, Supports},
    syntax::Constant,
    theory::Theory,
};
use crate::{
    error::{Error, ErrorKind, Result},
    event::Predicate,
};

/// The closure of a log: its facts, the background facts, and all that the rules derive from them.
#[derive(Debug)]
pub struct Closure {
    pub(super) theory: Arc<Theory>,
    pub(super) facts: Facts,
    pub(super) supports: Supports,
    /// In the canonical order, which is that of their numbers.
    pub(crate) log: Vec<FactId>,
}

impl Model {
    /// The closure of the model's logged facts.
    pub fn closure(&self, options: &Options) -> Result<Closure> {
        self.closure_for(options, &[])
    }

    /// The closure, with `Conc` and `Sust` if `questions` ask about them. Otherwise those two are
    /// worked out only where a rule needs them, since they hold for most pairs of events.
    pub fn closure_for(&self, options: &Options, questions: &[Question]) -> Result<Closure> {
        let asked: Vec<_> = questions.iter().map(|question| question.pattern.relation).collect();
        let theory = Arc::new(Theory::new(self, options, &asked));
        let mut saturation = Saturation::new(&theory);
        let mut log = Vec::new();
        for fact in self.facts.ids() {
            let relation = self.facts.relation(fact);
            let given = saturation.give(relation, self.facts.arguments(fact))?;
            log.extend(given.filter(|_| theory.logged[relation.index()]));
        }
        saturation.run()?;
        if theory.concurrency {
            give_concurrency(&mut saturation)?;
            saturation.run()?;
        }
        let Saturation { facts, supports, .. } = saturation;
        Ok(Closure { theory, facts, supports, log })
    }
}

impl Closure {
    /// The closure of another log, with the same rules and the same background, `Conc` included.
    pub fn with_log(&self, log: &[Atom]) -> Result<Self> {
        let mut saturation = Saturation::new(&self.theory);
        for fact in self.facts.ids().filter(|&fact| self.is_given(fact) && !self.is_logged(fact)) {
            saturation.give(self.facts.relation(fact), self.facts.arguments(fact))?;
        }
        let mut given = Vec::new();
        for atom in log {
            let (relation, arguments) = self.theory.vocabulary.resolve(atom).ok_or_else(|| {
                Error::new(ErrorKind::Invalid, format!("{atom} has a name that the model lacks"))
                    .with_hint("use facts about this model's predicates and constants")
            })?;
            given.extend(saturation.give(relation, &arguments)?);
        }
        saturation.run()?;
        let Saturation { facts, supports, .. } = saturation;
        Ok(Self { theory: self.theory.clone(), facts, supports, log: given })
    }

    /// Every fact: the stated ones first, then the others as they were derived.
    pub fn facts(&self) -> impl ExactSizeIterator<Item = Atom> {
        self.facts.ids().map(|fact| self.atom(fact))
    }

    /// Whether `atom` is in the closure.
    pub fn contains(&self, atom: &Atom) -> bool {
        self.find(atom).is_some()
    }

    /// Whether the fact holds; for a pattern, whether any fact matches.
    pub fn holds(&self, question: &Question) -> Result<bool> {
        Ok(!self.select(question)?.is_empty())
    }

    /// The facts that match, in the canonical order of their arguments.
    pub fn matching(&self, question: &Question) -> Result<impl Iterator<Item = Atom>> {
        Ok(self.select(question)?.into_iter().map(|fact| self.atom(fact)))
    }

    /// Whether any fact states, or any rule in force derives, the predicate of `question`.
    pub fn defines(&self, question: &Question) -> bool {
        let relation = question.pattern.relation;
        self.theory.rules.iter().any(|rule| rule.head.relation == relation)
            || self.theory.concurrency && relation == Predicate::Conc.into()
            || self.facts.of(relation).next().is_some()
    }

    /// The logged facts, in the canonical order.
    pub fn log(&self) -> Vec<Atom> {
        self.atoms(&self.log)
    }

    /// `In(t)` for each present event t that is a cause of no other present event.
    pub fn frontier(&self) -> Vec<Atom> {
        let present = |event| self.facts.find(Predicate::In.into(), &[event]).is_some();
        let causes = self.pairs(Predicate::CauseStar).filter(|&(_, [t, u])| t != u && present(u));
        let causes: HashSet<_> = causes.map(|(_, [t, _])| t).collect();
        let events = self.facts.of(Predicate::In.into());
        events
            .filter(|&fact| !causes.contains(&self.arguments(fact)[0]))
            .map(|fact| self.atom(fact))
            .collect()
    }

    /// The rollback observable: the facts that are rollback judgments.
    pub fn rollback_observable(&self) -> BTreeSet<Atom> {
        self.facts
            .ids()
            .filter(|&fact| self.is_judgment(fact))
            .map(|fact| self.atom(fact))
            .collect()
    }

    /// Whether both have the same rollback observable.
    pub fn rollback_equivalent(&self, other: &Self) -> bool {
        self.rollback_loss(other) == 0
    }

    /// The number of rollback judgments that hold in one closure and not in the other.
    pub fn rollback_loss(&self, other: &Self) -> usize {
        self.rollback_observable().symmetric_difference(&other.rollback_observable()).count()
    }

    /// The share of the facts of either closure that are not in both. Two empty ones give 0.
    pub fn jaccard_distortion(&self, other: &Self) -> f64 {
        let both = self.facts().filter(|atom| other.contains(atom)).count();
        let either = self.facts.len() + other.facts.len() - both;
        (either - both) as f64 / either.max(1) as f64
    }

    pub(super) fn select(&self, question: &Question) -> Result<Vec<FactId>> {
        let relation = question.pattern.relation;
        if !Arc::ptr_eq(&question.vocabulary, &self.theory.vocabulary) {
            return Err(Error::new(ErrorKind::Invalid, "the question belongs to another model")
                .with_hint("parse it with the model that this closure came from"));
        } else if self.theory.left_out.contains(&relation) {
            let cause = format!("this closure was made without {}", question.predicate());
            return Err(Error::new(ErrorKind::Invalid, cause)
                .with_hint("pass the question to Model::closure_for"));
        } else if let Some(arguments) = question.ground() {
            return Ok(self.facts.find(relation, &arguments).into_iter().collect());
        }
        let mut found: Vec<_> = self
            .facts
            .of(relation)
            .filter(|&fact| question.matches(self.arguments(fact)))
            .collect();
        found.sort_unstable_by_key(|&fact| self.arguments(fact));
        Ok(found)
    }

    pub(crate) fn find(&self, atom: &Atom) -> Option<FactId> {
        let (relation, arguments) = self.theory.vocabulary.resolve(atom)?;
        self.facts.find(relation, &arguments)
    }

    pub(crate) fn atom(&self, fact: FactId) -> Atom {
        self.theory.vocabulary.atom(self.facts.relation(fact), self.arguments(fact))
    }

    pub(crate) fn atoms(&self, facts: &[FactId]) -> Vec<Atom> {
        facts.iter().map(|&fact| self.atom(fact)).collect()
    }

    pub(crate) fn arguments(&self, fact: FactId) -> &[Constant] {
        self.facts.arguments(fact)
    }

    /// The facts of a binary `predicate`, with their arguments.
    pub(crate) fn pairs(
        &self,
        predicate: Predicate,
    ) -> impl Iterator<Item = (FactId, [Constant; 2])> {
        self.facts
            .of(predicate.into())
            .filter_map(|fact| Some((fact, self.arguments(fact).try_into().ok()?)))
    }

    pub(crate) fn is(&self, fact: FactId, predicate: Predicate) -> bool {
        self.facts.relation(fact) == predicate.into()
    }

    /// Whether `fact` is logged or background.
    pub(crate) fn is_given(&self, fact: FactId) -> bool {
        self.supports.rule(fact).is_none()
    }

    pub(crate) fn is_logged(&self, fact: FactId) -> bool {
        self.log.binary_search(&fact).is_ok()
    }

    pub(super) fn is_judgment(&self, fact: FactId) -> bool {
        self.theory.judgments[self.facts.relation(fact).index()]
    }
}
