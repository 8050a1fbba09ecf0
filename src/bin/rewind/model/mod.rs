//! `query`, `why` and `core` on a model file.

pub mod flags;
mod sentence;
pub mod table;

use std::{collections::HashSet, io::Write, path::Path};

pub use flags::Flags;
use sentence::Sentence;
use serde_json::json;
use tracing_rewind::{
    Answer,
    logic::{Atom, Closure, Model, Question, Reason, Step},
    text::Escaped,
};

use crate::{
    failure::{Outcome, warn},
    output::Output,
    rules::Rules,
};

/// A deeper step shows its depth as a number, or a long chain would print mostly spaces.
const MAX_INDENT: usize = 24;

/// Reads a model, and warns about what looks like a mistake.
pub fn read(path: &Path) -> Outcome<Model> {
    let model = Model::read(path)?;
    model.warnings().iter().for_each(warn);
    Ok(model)
}

pub fn query(
    path: &Path,
    rules: Option<Rules>,
    flags: &Flags,
    facts: &[String],
    output: &mut Output,
) -> Outcome {
    let model = read(path)?;
    let questions = facts.iter().map(|fact| model.question(fact)).collect::<Result<Vec<_>, _>>()?;
    let closure = model.closure_for(&flags.options(rules), &questions)?;
    warn_undefined(&closure, &questions);
    for (question, text) in questions.iter().zip(facts) {
        if let Some(fact) = question.fact() {
            answer(&fact, closure.holds(question)?, output)?;
            continue;
        }
        let mut matching = closure.matching(question)?.peekable();
        if matching.peek().is_none() && !output.json {
            writeln!(output, "no fact matches {}", Escaped(text.trim()))?;
        }
        matching.try_for_each(|fact| answer(&fact, true, output))?;
    }
    Ok(())
}

pub fn why(
    path: &Path,
    rules: Option<Rules>,
    flags: &Flags,
    fact: &str,
    output: &mut Output,
) -> Outcome {
    let model = read(path)?;
    let question = [model.question(fact)?];
    let closure = model.closure_for(&flags.options(rules), &question)?;
    warn_undefined(&closure, &question);
    let steps = closure.why(&question[0])?;
    match question[0].fact() {
        Some(fact) if steps.is_empty() => answer(&fact, false, output),
        _ => steps.iter().try_for_each(|step| print_step(step, output)),
    }
}

pub fn core(path: &Path, rules: Option<Rules>, flags: &Flags, output: &mut Output) -> Outcome {
    let closure = read(path)?.closure(&flags.options(rules))?;
    for fact in closure.core()? {
        match output.json {
            true => output.object(&json!({ "fact": fact }))?,
            false => writeln!(output, "{fact}")?,
        }
    }
    Ok(())
}

/// A no may only mean that the question belongs to another discipline.
fn warn_undefined(closure: &Closure, questions: &[Question]) {
    let mut seen = HashSet::new();
    for question in questions.iter().filter(|q| seen.insert(q.predicate()) && !closure.defines(q)) {
        let name = question.predicate();
        warn(format!("no fact states {name} and no rule in force derives it, so it never holds"));
    }
}

fn answer(fact: &Atom, holds: bool, output: &mut Output) -> Outcome {
    #[derive(serde::Serialize)]
    struct Line<'a> {
        fact: &'a Atom,
        answer: Answer,
    }
    let answer = Answer::from(holds);
    match output.json {
        true => Ok(output.object(&Line { fact, answer })?),
        false => Ok(writeln!(output, "{answer:<3} {}", Sentence { fact, holds })?),
    }
}

fn print_step(Step { fact, depth, reason, .. }: &Step, output: &mut Output) -> Outcome {
    let (kind, rule) = match reason {
        Reason::Logged => ("logged", None),
        Reason::Background => ("background", None),
        Reason::Rule(name) => ("rule", Some(&**name)),
        _ => ("derived above", None),
    };
    if output.json {
        let line = json!({ "fact": fact, "answer": Answer::Yes, "depth": depth, "reason": kind, "rule": rule });
        return Ok(output.object(&line)?);
    }
    let indent = "  ".repeat(MAX_INDENT.min(*depth));
    let level = if *depth > MAX_INDENT { format!("({depth}) ") } else { String::new() };
    let reason = match rule {
        Some(line) if line.starts_with("line") => format!("rule at {line}"),
        Some(name) => format!("rule {name}"),
        None => kind.to_owned(),
    };
    Ok(writeln!(output, "{indent}{level}{}  [{reason}]", Sentence { fact, holds: true })?)
}
