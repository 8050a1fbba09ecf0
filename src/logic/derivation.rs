//! Why a fact holds: its derivation tree.

use std::sync::Arc;

use foldhash::HashSet;

use super::{Atom, Closure, Question};
use crate::error::{Error, ErrorKind, Result};

/// One fact in a derivation tree.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Step {
    /// The fact.
    pub fact: Atom,
    /// 0 for the fact asked about, and one more for each of a step's premises.
    pub depth: usize,
    /// Why it holds.
    pub reason: Reason,
}

/// Why the fact of a [`Step`] holds.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Reason {
    /// It is in the log.
    Logged,
    /// It is a background fact.
    Background,
    /// This rule derives it from the steps that follow: `CC1`, say, or `line 4` of the model.
    Rule(Arc<str>),
    /// An earlier step derived it. Not repeating that keeps the tree from growing exponentially.
    Earlier,
}

impl Closure {
    /// The derivation of a fact, with each step before its premises. Empty if it does not hold.
    pub fn why(&self, question: &Question) -> Result<Vec<Step>> {
        if question.ground().is_none() {
            return Err(Error::new(ErrorKind::Invalid, "a pattern has no derivation")
                .with_hint("list the facts that match with `rewind query`, then ask about one"));
        }
        let mut pending: Vec<_> = self.select(question)?.into_iter().map(|f| (f, 0)).collect();
        let (mut steps, mut derived) = (Vec::new(), HashSet::default());
        while let Some((fact, depth)) = pending.pop() {
            let reason = match self.supports.rule(fact) {
                None if self.is_logged(fact) => Reason::Logged,
                None => Reason::Background,
                Some(_) if !derived.insert(fact) => Reason::Earlier,
                Some(rule) => {
                    let premises = self.supports.premises(fact).iter().rev();
                    pending.extend(premises.map(|&premise| (premise, depth + 1)));
                    Reason::Rule(self.theory.rules[rule.0 as usize].name.clone())
                }
            };
            steps.push(Step { fact: self.atom(fact), depth, reason });
        }
        Ok(steps)
    }
}
