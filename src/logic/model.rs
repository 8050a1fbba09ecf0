//! A parsed model, and questions about it.

use std::{borrow::Cow, str::FromStr, sync::Arc};

use foldhash::HashSet;

use super::{
    Atom,
    facts::Facts,
    lexer::Position,
    parser::{Parser, Statement, known_name},
    syntax::{Constant, Pattern, Relation, Rule, Term, Vocabulary},
};
use crate::{
    error::{Error, ErrorKind, Result},
    event::Predicate,
    text::{Escaped, closest},
};

/// Planning takes memory for each pair of a rule's premises, before any limit on facts applies.
const MAX_PREMISES: usize = 10_000;

/// Facts, rules and directives, as a model file states them. Parse one from text, or
/// [read](Model::read) it from a file.
#[derive(Clone, Debug)]
pub struct Model {
    pub(super) vocabulary: Arc<Vocabulary>,
    pub(super) facts: Facts,
    pub(super) rules: Vec<Rule>,
    pub(super) logged: Vec<Relation>,
    pub(super) judgments: Vec<Relation>,
}

/// A fact, or a pattern with `?x` variables, in the words of one [`Model`].
#[derive(Clone, Debug)]
pub struct Question {
    pub(super) vocabulary: Arc<Vocabulary>,
    pub(super) pattern: Pattern,
    variables: usize,
}

impl Question {
    /// The fact asked about, or `None` for a pattern with variables.
    pub fn fact(&self) -> Option<Atom> {
        Some(self.vocabulary.atom(self.pattern.relation, &self.ground()?))
    }

    /// The predicate's name.
    pub fn predicate(&self) -> &str {
        self.vocabulary.relations.name(self.pattern.relation.0)
    }

    pub(super) fn ground(&self) -> Option<Vec<Constant>> {
        (self.variables == 0).then(|| constants(&self.pattern).collect())
    }

    pub(super) fn matches(&self, arguments: &[Constant]) -> bool {
        let terms = &self.pattern.terms;
        terms.iter().zip(arguments).all(|(term, &argument)| match *term {
            Term::Constant(constant) => constant == argument,
            variable => terms.iter().zip(arguments).all(|(t, &a)| *t != variable || a == argument),
        })
    }
}

fn constants(pattern: &Pattern) -> impl Iterator<Item = Constant> {
    pattern.terms.iter().filter_map(|term| match *term {
        Term::Constant(constant) => Some(constant),
        Term::Variable(_) => None,
    })
}

/// A built-in predicate within a slip or two of `name`. Sharing a prefix is not enough, or
/// `Prevent` would pass for `Pre`.
fn built_in_like(name: &str) -> Option<&'static str> {
    let like = closest(name, Predicate::ALL.iter().map(|predicate| predicate.as_str()))?;
    let slips = strsim::osa_distance(&name.to_lowercase(), &like.to_lowercase());
    (slips * 4 <= like.len()).then_some(like)
}

impl FromStr for Model {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        Self::parse(&mut Parser::new(text, Cow::Owned(Vocabulary::default())))
    }
}

impl Model {
    pub(super) fn parse(parser: &mut Parser<'_>) -> Result<Self> {
        let (mut facts, mut rules, mut premises) = (Facts::default(), Vec::new(), 0);
        let (mut logged, mut judgments) = (Vec::new(), Vec::new());
        while let Some((statement, at)) = parser.statement()? {
            match statement {
                Statement::Fact(fact) => {
                    facts.insert(fact.relation, &constants(&fact).collect::<Vec<_>>());
                }
                Statement::Logged(names) => logged.extend(names),
                Statement::Query(names) => judgments.extend(names),
                Statement::Rule(rule) => {
                    premises += rule.body.len();
                    rules.push(rule);
                }
            }
            if premises > MAX_PREMISES {
                let cause = format!("the rules have more than {MAX_PREMISES} premises in all");
                let hint = "state the data as facts, and join them with a few rules";
                return Err(at.error(ErrorKind::Limit, cause, hint));
            }
        }
        let vocabulary = std::mem::take(&mut parser.vocabulary).into_owned();
        let resolve = |names: Vec<(&str, Position)>| -> Result<Vec<_>> {
            let find = |(name, at)| known_name(&vocabulary.relations, "predicate", name, at);
            names.into_iter().map(|name| find(name).map(Relation)).collect()
        };
        let (logged, judgments) = (resolve(logged)?, resolve(judgments)?);
        Ok(Self { vocabulary: Arc::new(vocabulary), facts, rules, logged, judgments })
    }

    /// Parses a fact or a pattern. A predicate or a constant that the model does not know is an
    /// error, so a misspelling is never answered with no.
    pub fn question(&self, text: &str) -> Result<Question> {
        let parsed = Parser::new(text, Cow::Borrowed(&self.vocabulary)).question();
        let (pattern, variables) =
            parsed.map_err(|error| error.at(format_args!("in `{}`", Escaped(text.trim()))))?;
        Ok(Question { vocabulary: self.vocabulary.clone(), pattern, variables })
    }

    /// What is legal here but probably a mistake, in sentences. At most ten of each kind.
    pub fn warnings(&self) -> Vec<String> {
        self.misspelt_predicates().take(10).chain(self.unmarked_variables().take(10)).collect()
    }

    /// Predicates that nothing defines, or that nothing uses and that resemble a built-in one.
    fn misspelt_predicates(&self) -> impl Iterator<Item = String> {
        let heads = self.rules.iter().map(|rule| rule.head.relation);
        let defined: HashSet<_> =
            self.facts.ids().map(|f| self.facts.relation(f)).chain(heads).collect();
        let premises = self.rules.iter().flat_map(|rule| &rule.body).map(|p| p.relation);
        let used: HashSet<_> = premises.chain(self.judgments.iter().copied()).collect();
        let own =
            (0..).map(Relation).zip(self.vocabulary.relations.iter()).skip(Predicate::ALL.len());
        own.filter_map(move |(relation, name)| {
            let like = built_in_like(name);
            let guess = like.map_or(String::new(), |like| format!("; did you mean {like}?"));
            match (defined.contains(&relation), used.contains(&relation)) {
                (false, _) => Some(format!("nothing states or derives {name}{guess}")),
                (true, false) => like.map(|_| format!("no rule uses {name}{guess}")),
                (true, true) => None,
            }
        })
    }

    /// Constants in premises that look like Prolog's variables and are in no fact.
    fn unmarked_variables(&self) -> impl Iterator<Item = String> {
        let mut seen: HashSet<_> =
            self.facts.ids().flat_map(|fact| self.facts.arguments(fact)).copied().collect();
        let in_premises = self.rules.iter().flat_map(|rule| {
            rule.body.iter().flat_map(constants).map(move |constant| (&rule.name, constant))
        });
        in_premises.filter_map(move |(line, constant)| {
            let name = Escaped(self.vocabulary.constants.name(constant));
            (name.0.starts_with(char::is_uppercase) && seen.insert(constant)).then(|| {
                format!("{line}: {name} is a constant that no fact has; a variable is ?{name}")
            })
        })
    }

    /// Whether the model has a fact of `predicate`, or a rule that derives one.
    pub(super) fn defines(&self, predicate: Predicate) -> bool {
        self.facts.of(predicate.into()).next().is_some()
            || self.rules.iter().any(|rule| rule.head.relation == predicate.into())
    }

    pub(super) fn mentions(&self, predicate: Predicate) -> bool {
        let in_rules = self.rules.iter().flat_map(Rule::patterns).map(|pattern| pattern.relation);
        let mut named = in_rules.chain(self.logged.iter().chain(&self.judgments).copied());
        named.any(|relation| relation == predicate.into()) || self.defines(predicate)
    }
}
