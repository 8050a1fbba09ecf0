//! Turns tokens into statements, with a position and a hint for each mistake.

use std::borrow::Cow;

use super::{
    lexer::{Lexer, Position, Token},
    syntax::{Guard, MAX_CONSTANTS, Names, Pattern, Relation, Rule, Term, Test, Vocabulary},
};
use crate::{
    error::{Error, ErrorKind, Result},
    text::{Escaped, closest, counted},
};

const MAX_ARGUMENTS: usize = 16;
const MAX_PREDICATES: u32 = 10_000;
const MAX_CONDITIONS: usize = 32;

const FORMS: &str =
    "a fact looks like Cause(a, b). and a rule like In(?t) :- Cause(?t, ?u), In(?u).";

pub(super) enum Statement<'a> {
    /// Has no variables.
    Fact(Pattern),
    Rule(Rule),
    /// Predicates by name, since they may first appear further down.
    Logged(Vec<(&'a str, Position)>),
    Query(Vec<(&'a str, Position)>),
}

pub(super) struct Parser<'a> {
    lexer: Lexer<'a>,
    /// The token after the last one taken, if it has been read, and where the last one ended.
    peeked: Option<(Token<'a>, Position, Position)>,
    /// A model owns its vocabulary and adds to it. A question borrows one, and cannot.
    pub vocabulary: Cow<'a, Vocabulary>,
    /// The current statement's variables, each with its first position.
    variables: Vec<(&'a str, Position)>,
    /// Whether the text has had a whole `Name(...)` or directive, so it is meant as a model.
    pub recognised: bool,
}

impl<'a> Parser<'a> {
    pub fn new(text: &'a str, vocabulary: Cow<'a, Vocabulary>) -> Self {
        let lexer = Lexer::new(text);
        Self { lexer, peeked: None, vocabulary, variables: Vec::new(), recognised: false }
    }

    /// The next statement and where it starts.
    pub fn statement(&mut self) -> Result<Option<(Statement<'a>, Position)>> {
        self.variables.clear();
        let (token, start) = self.take()?;
        let statement = match token {
            Token::End => return Ok(None),
            Token::Directive("logged") => Statement::Logged(self.directive()?),
            Token::Directive("query") => Statement::Query(self.directive()?),
            Token::Name(name) => self.clause(name, start)?,
            Token::Directive(_) => {
                let hint = "the directives are @logged and @query";
                return Err(syntax(start, format!("unknown directive {token}"), hint));
            }
            _ => return Err(expected("a fact or a rule", &token, start, FORMS)),
        };
        Ok(Some((statement, start)))
    }

    /// The whole text as one pattern, with the number of its variables.
    pub fn question(&mut self) -> Result<(Pattern, usize)> {
        let hint = "a fact looks like 'Blocked(a)', and a pattern like 'MustUndoBefore(a, ?x)'";
        let pattern = match self.take()? {
            (Token::Name(name), at) => self.pattern(name, at)?,
            (token, at) => return Err(expected("a fact", &token, at, hint)),
        };
        self.accept(".")?;
        match self.take()? {
            (Token::End, _) => Ok((pattern, self.variables.len())),
            (token, at) => Err(expected("one fact only", &token, at, hint)),
        }
    }

    fn take(&mut self) -> Result<(Token<'a>, Position)> {
        self.peeked.take().map_or_else(|| self.lexer.token(), |(token, at, _)| Ok((token, at)))
    }

    fn peek(&mut self) -> Result<&(Token<'a>, Position, Position)> {
        let peeked = match self.peeked.take() {
            Some(peeked) => peeked,
            None => {
                let after_last = self.lexer.position;
                let (token, at) = self.lexer.token()?;
                (token, at, after_last)
            }
        };
        Ok(self.peeked.insert(peeked))
    }

    fn accept(&mut self, mark: &'static str) -> Result<bool> {
        let found = self.peek()?.0 == Token::Mark(mark);
        if found {
            self.peeked = None;
        }
        Ok(found)
    }

    /// A mark that is missing at the end of a line is reported there, not on the next line.
    fn require(&mut self, mark: &'static str, wanted: &str, hint: &str) -> Result<()> {
        if self.accept(mark)? {
            return Ok(());
        }
        let (token, at, after_last) = self.peek()?;
        Err(expected(wanted, token, *if at.line > after_last.line { after_last } else { at }, hint))
    }

    fn directive(&mut self) -> Result<Vec<(&'a str, Position)>> {
        self.recognised = true;
        let hint = "a directive looks like @logged Cause. or @query Prevent, Conf.";
        let mut names = Vec::new();
        while names.is_empty() || self.accept(",")? {
            match self.take()? {
                (Token::Name(name), at) => names.push((name, at)),
                (token, at) => return Err(expected("a predicate", &token, at, hint)),
            }
        }
        self.require(".", "`,` or `.`", hint)?;
        Ok(names)
    }

    fn clause(&mut self, name: &str, start: Position) -> Result<Statement<'a>> {
        let head = self.pattern(name, start)?;
        if self.accept(":-")? {
            return self.rule(head, start).map(Statement::Rule);
        }
        self.require(".", "`.` or `:-`", "end each fact and rule with a full stop")?;
        match self.variables.first() {
            None => Ok(Statement::Fact(head)),
            Some(&(name, at)) => {
                let hint = "a fact holds only constants; a rule binds its variables after `:-`";
                Err(syntax(at, format!("unsafe variable ?{name} in a fact"), hint))
            }
        }
    }

    fn rule(&mut self, head: Pattern, start: Position) -> Result<Rule> {
        let name = format!("line {}", start.line).into();
        let mut rule = Rule { name, head, body: Vec::new(), guards: Vec::new(), variables: 0 };
        self.condition(&mut rule)?;
        while self.accept(",")? {
            if rule.body.len() + rule.guards.len() == MAX_CONDITIONS {
                let cause = format!("the rule has more than {MAX_CONDITIONS} conditions");
                return Err(start.error(ErrorKind::Limit, cause, "split it into several rules"));
            }
            self.condition(&mut rule)?;
        }
        self.require(
            ".",
            "`,` or `.`",
            "put commas between conditions and a full stop after them",
        )?;
        rule.variables = self.variables.len();
        for (variable, &(name, at)) in self.variables.iter().enumerate() {
            if !rule.body.iter().any(|premise| premise.terms.contains(&Term::Variable(variable))) {
                let cause = format!("unsafe variable ?{name}: no fact in the rule's body binds it");
                return Err(syntax(at, cause, format!("add a condition such as In(?{name})")));
            }
        }
        if rule.body.is_empty() {
            return Err(syntax(start, "the rule's body has no fact".into(), FORMS));
        }
        Ok(rule)
    }

    fn condition(&mut self, rule: &mut Rule) -> Result<()> {
        let (token, at) = self.take()?;
        match (&token, &self.peek()?.0) {
            (Token::Name("not"), Token::Name(_) | Token::Mark("(")) => {
                let hint =
                    "derive positive evidence instead, as Blocked does for `cannot be undone`";
                return Err(syntax(at, "Horn rules have no negation".into(), hint));
            }
            (&Token::Name(name), next) if *next != Token::Mark("!=") => {
                rule.body.push(self.pattern(name, at)?);
            }
            _ => {
                let left = self.term(token, at)?;
                self.require("!=", "`!=`", "a condition is a fact, or a test such as ?a != ?b")?;
                let (token, at) = self.take()?;
                rule.guards
                    .push(Guard { terms: [left, self.term(token, at)?], test: Test::Differs });
            }
        }
        Ok(())
    }

    fn pattern(&mut self, name: &str, start: Position) -> Result<Pattern> {
        self.require("(", &format!("`(` after `{name}`"), FORMS)?;
        let mut arguments = Vec::new();
        if !self.accept(")")? {
            while arguments.is_empty() || self.accept(",")? {
                if arguments.len() == MAX_ARGUMENTS {
                    let cause = format!("{name} has more than {MAX_ARGUMENTS} arguments");
                    return Err(start.error(
                        ErrorKind::Limit,
                        cause,
                        "split it into several facts",
                    ));
                }
                let (token, at) = self.take()?;
                arguments.push(self.term(token, at)?);
            }
            let hint = "arguments are constants or ?variables with commas between; \
                        a name with spaces or punctuation needs double quotes";
            self.require(")", "`,` or `)`", hint)?;
        }
        self.recognised = true;
        Ok(Pattern { relation: self.relation(name, arguments.len(), start)?, terms: arguments })
    }

    fn relation(&mut self, name: &str, given: usize, at: Position) -> Result<Relation> {
        let relation = Relation(match &mut self.vocabulary {
            Cow::Borrowed(known) => known_name(&known.relations, "predicate", name, at)?,
            Cow::Owned(vocabulary) => {
                let number =
                    new_name(&mut vocabulary.relations, "predicate", name, MAX_PREDICATES, at)?;
                if number as usize == vocabulary.arities.len() {
                    vocabulary.arities.push(given);
                }
                number
            }
        });
        let arity = self.vocabulary.arities[relation.index()];
        if arity == given {
            return Ok(relation);
        }
        let cause = format!("{name} takes {}, not {given}", counted(arity as u64, "argument"));
        let example: Vec<_> = ('a'..).take(arity).map(String::from).collect();
        let hint = format!("a predicate keeps one arity: write {name}({})", example.join(", "));
        Err(syntax(at, cause, hint))
    }

    fn term(&mut self, token: Token<'a>, at: Position) -> Result<Term> {
        let name = match &token {
            Token::Name(name) => *name,
            Token::Quoted(name) => name,
            &Token::Variable(name) => {
                let known = self.variables.iter().position(|seen| seen.0 == name && name != "_");
                return Ok(Term::Variable(known.unwrap_or_else(|| {
                    self.variables.push((name, at));
                    self.variables.len() - 1
                })));
            }
            _ => return Err(expected("a constant or a ?variable", &token, at, FORMS)),
        };
        Ok(Term::Constant(match &mut self.vocabulary {
            Cow::Borrowed(known) => known_name(&known.constants, "constant", name, at)?,
            Cow::Owned(vocabulary) => {
                new_name(&mut vocabulary.constants, "constant", name, MAX_CONSTANTS, at)?
            }
        }))
    }
}

fn new_name(names: &mut Names, noun: &str, name: &str, limit: u32, at: Position) -> Result<u32> {
    let number = names.intern(name);
    let cause = || format!("the model has more than {limit} {noun}s");
    if number < limit { Ok(number) } else { Err(at.error(ErrorKind::Limit, cause(), "split it")) }
}

/// The number of `name`, or an error that suggests a name of `names`.
pub(super) fn known_name(names: &Names, noun: &str, name: &str, at: Position) -> Result<u32> {
    const SHOWN: usize = 20;
    names.find(name).ok_or_else(|| {
        let hint = match closest(name, names.iter()) {
            Some(closest) => format!("did you mean `{}`?", Escaped(closest)),
            None if names.iter().len() == 0 => format!("the model has no {noun}s"),
            None => {
                let first = names.iter().take(SHOWN).collect::<Vec<_>>().join(", ");
                let more = if names.iter().len() > SHOWN { ", ..." } else { "" };
                format!("the model's {noun}s are {}{more}", Escaped(first))
            }
        };
        syntax(at, format!("unknown {noun} `{}`", Escaped(name)), hint)
    })
}

fn syntax(at: Position, cause: String, hint: impl Into<String>) -> Error {
    at.error(ErrorKind::Syntax, cause, hint)
}

fn expected(wanted: &str, found: &Token<'_>, at: Position, hint: &str) -> Error {
    syntax(at, format!("expected {wanted}, found {found}"), hint)
}
