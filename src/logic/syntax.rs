//! Predicates, constants and rules, with numbers in place of names.

use std::sync::Arc;

use foldhash::HashMap;

use super::Atom;
use crate::event::Predicate;

/// A constant's place in the canonical order, which is the order of first appearance.
pub(crate) type Constant = u32;

/// Every constant is below this.
pub(super) const MAX_CONSTANTS: u32 = 1_000_000;

/// A predicate of a model. Those of [`Predicate`] come first, in its order.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) struct Relation(pub u32);

impl Relation {
    pub fn index(self) -> usize {
        self.0 as usize
    }
}

impl From<Predicate> for Relation {
    fn from(predicate: Predicate) -> Self {
        Self(predicate as u32)
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Term {
    /// Numbered from 0 within its rule.
    Variable(usize),
    Constant(Constant),
}

impl Term {
    pub fn value(self, bindings: &[Constant]) -> Constant {
        match self {
            Self::Variable(variable) => bindings[variable],
            Self::Constant(constant) => constant,
        }
    }
}

/// A fact that may hold variables.
#[derive(Clone, Debug)]
pub(super) struct Pattern {
    pub relation: Relation,
    pub terms: Vec<Term>,
}

/// A condition on two terms, which the body binds.
#[derive(Clone, Copy, Debug)]
pub(super) struct Guard {
    pub terms: [Term; 2],
    pub test: Test,
}

#[derive(Clone, Copy, Debug)]
pub(super) enum Test {
    Differs,
    /// In the canonical order. Only the summary rule uses it.
    Precedes,
}

impl Guard {
    pub fn holds(&self, bindings: &[Constant]) -> bool {
        let [left, right] = self.terms.map(|term| term.value(bindings));
        match self.test {
            Test::Differs => left != right,
            Test::Precedes => left < right,
        }
    }
}

/// Its body is not empty, and binds every variable.
#[derive(Clone, Debug)]
pub(super) struct Rule {
    /// `CC1`, or `line 4` for a model's own.
    pub name: Arc<str>,
    pub head: Pattern,
    pub body: Vec<Pattern>,
    pub guards: Vec<Guard>,
    pub variables: usize,
}

impl Rule {
    pub fn patterns(&self) -> impl Iterator<Item = &Pattern> {
        self.body.iter().chain([&self.head])
    }

    /// Whether this is `P(?a, ?c) :- P(?a, ?b), P(?b, ?c)`, with the body in either order.
    pub fn is_transitive(&self) -> bool {
        let [first, second] = &self.body[..] else { return false };
        let chains = |first: &Pattern, second: &Pattern| match (&*first.terms, &*second.terms) {
            (&[a, b], &[also_b, c]) => b == also_b && self.head.terms == [a, c],
            _ => false,
        };
        self.variables == 3
            && self.guards.is_empty()
            && self.body.iter().all(|premise| premise.relation == self.head.relation)
            && (chains(first, second) || chains(second, first))
    }
}

/// Names, numbered in order of first appearance.
#[derive(Clone, Debug, Default)]
pub(super) struct Names {
    names: Vec<Arc<str>>,
    numbers: HashMap<Arc<str>, u32>,
}

impl Names {
    pub fn find(&self, name: &str) -> Option<u32> {
        self.numbers.get(name).copied()
    }

    pub fn intern(&mut self, name: &str) -> u32 {
        self.find(name).unwrap_or_else(|| {
            let (name, number) = (Arc::<str>::from(name), self.names.len() as u32);
            self.names.push(name.clone());
            self.numbers.insert(name, number);
            number
        })
    }

    pub fn name(&self, number: u32) -> &Arc<str> {
        &self.names[number as usize]
    }

    pub fn iter(&self) -> impl ExactSizeIterator<Item = &str> {
        self.names.iter().map(|name| &**name)
    }
}

/// A model's predicates and constants.
#[derive(Clone, Debug)]
pub(super) struct Vocabulary {
    pub relations: Names,
    pub arities: Vec<usize>,
    pub constants: Names,
}

impl Default for Vocabulary {
    fn default() -> Self {
        let mut relations = Names::default();
        for predicate in Predicate::ALL {
            relations.intern(predicate.as_str());
        }
        let arities = Predicate::ALL.iter().map(|predicate| predicate.arity()).collect();
        Self { relations, arities, constants: Names::default() }
    }
}

impl Vocabulary {
    pub fn atom(&self, relation: Relation, arguments: &[Constant]) -> Atom {
        Atom {
            predicate: self.relations.name(relation.0).clone(),
            arguments: arguments.iter().map(|&c| self.constants.name(c).clone()).collect(),
        }
    }

    /// The numbers of `atom`, if all of its names are known.
    pub fn resolve(&self, atom: &Atom) -> Option<(Relation, Vec<Constant>)> {
        let relation = Relation(self.relations.find(atom.predicate())?);
        let arguments: Vec<_> =
            atom.arguments().map(|name| self.constants.find(name)).collect::<Option<_>>()?;
        (arguments.len() == self.arities[relation.index()]).then_some((relation, arguments))
    }
}
