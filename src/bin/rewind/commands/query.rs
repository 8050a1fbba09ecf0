//! `rewind query`.

use std::{
    fs,
    io::{self, Read, Write},
    path::{Path, PathBuf},
};

use serde::Serialize;
use tracing_rewind::{Answer, Fact, Log, Pattern, Predicate, text};

use crate::{
    failure::{Failure, Outcome, warn},
    input::{IgnoreArgs, InputArgs, qualify_answers},
    model,
    output::Output,
    words,
};

#[derive(clap::Args)]
pub struct Args {
    #[command(flatten)]
    input: InputArgs,
    /// A fact such as 'Blocked(3:17)', or a pattern such as 'MustUndoBefore(3:17, ?x)'
    #[arg(value_name = "FACT", required_unless_present = "from")]
    facts: Vec<String>,
    /// Read more facts from this file, one a line; - is standard input
    #[arg(long, value_name = "FILE")]
    from: Option<PathBuf>,
    #[command(flatten)]
    ignore: IgnoreArgs,
}

#[derive(Serialize)]
struct Object<'a> {
    fact: Fact,
    answer: Answer,
    #[serde(skip_serializing_if = "<[_]>::is_empty")]
    ignored: &'a [String],
}

pub fn run(mut args: Args, out: &mut Output) -> Outcome {
    if let Some(path) = &args.from {
        let facts = read_facts(path)?;
        if facts.is_empty() {
            warn(format!("{} holds no facts", path.display()));
        }
        args.facts.extend(facts);
    }
    let InputArgs { path, discipline, model } = &args.input;
    let Some(log) = args.input.log()? else {
        args.ignore.refuse()?;
        return model::query(path, *discipline, model, &args.facts, out);
    };
    let log = args.ignore.apply(log)?;
    let patterns =
        args.facts.iter().map(|fact| log.pattern(fact)).collect::<Result<Vec<_>, _>>()?;
    qualify_answers(&log);
    let mut answers =
        Answers { log: &log, ignored: words::ignored(&log), out, pending: Vec::new() };
    for (pattern, text) in patterns.iter().zip(&args.facts) {
        match pattern.fact() {
            Some(fact) => answers.push(fact, log.answer(fact)?)?,
            None => list(pattern, text, &mut answers)?,
        }
    }
    answers.flush()
}

fn read_facts(path: &Path) -> Outcome<Vec<String>> {
    let mut bytes = Vec::new();
    let read = match path.as_os_str() == "-" {
        true => io::stdin().read_to_end(&mut bytes),
        false => fs::File::open(path).and_then(|mut file| file.read_to_end(&mut bytes)),
    };
    read.map_err(|error| Failure::file("read", path, &error))?;
    let text = text::decode(&bytes).map_err(|error| {
        Failure::new(format!("{}: {error}", path.display()), "save the file as UTF-8")
    })?;
    let lines = text.lines().map(str::trim);
    Ok(lines
        .filter(|line| !line.is_empty() && !line.starts_with(['%', '#']))
        .map(Into::into)
        .collect())
}

fn list(pattern: &Pattern, text: &str, answers: &mut Answers<'_>) -> Outcome {
    let (log, mut any) = (answers.log, false);
    for fact in log.matches(pattern) {
        answers.push(fact, Answer::Yes)?;
        any = true;
    }
    if let Some(reason) = words::never_derived(pattern.predicate(), log.discipline()) {
        warn(reason);
    } else if !log.is_exact() {
        warn(format!("more may match {text}: {} could hide them", log.uncertainty()));
    } else if !any && !answers.out.json {
        answers.flush()?;
        writeln!(answers.out, "no fact matches {}", text::Escaped(text))?;
    }
    Ok(())
}

/// Prints answers. Sentences go in batches, so that each frame is decoded once for many names.
struct Answers<'a> {
    log: &'a Log,
    out: &'a mut Output,
    ignored: Vec<String>,
    pending: Vec<(Fact, Answer)>,
}

impl Answers<'_> {
    const BATCH: usize = 1 << 14;

    fn push(&mut self, fact: Fact, answer: Answer) -> Outcome {
        if self.out.json {
            return Ok(self.out.object(&Object { fact, answer, ignored: &self.ignored })?);
        }
        self.pending.push((fact, answer));
        if self.pending.len() < Self::BATCH { Ok(()) } else { self.flush() }
    }

    fn flush(&mut self) -> Outcome {
        let ids = self.pending.iter().flat_map(|(fact, _)| fact.events()).copied();
        let mut names = ids
            .clone()
            .zip(self.log.lookup(ids))
            .map(|(id, event)| event.map_or_else(|_| id.to_string(), |event| words::label(&event)));
        // Counting what blocks an event walks the graph, which is too slow for a long list.
        let is_blocked = |(fact, _): &&(Fact, _)| fact.predicate() == Predicate::Blocked;
        let few = self.pending.iter().filter(is_blocked).count() <= 16;
        let ignoring = words::ignoring(self.log);
        for &(fact, answer) in &self.pending {
            let mut pair: [String; 2] = Default::default();
            pair.iter_mut()
                .zip(fact.events())
                .for_each(|(name, _)| *name = names.next().unwrap_or_default());
            let mut sentence = words::sentence(fact, answer, self.log.discipline(), &pair);
            if few && fact.predicate() == Predicate::Blocked && answer == Answer::Yes {
                let plan = self.log.plan(fact.events()[0])?;
                let least = if plan.is_exact() { "" } else { "at least " };
                let others = text::counted((plan.len() - 1).max(1), "event");
                sentence += &format!(": undo {least}{others} first");
            }
            writeln!(self.out, "{answer:<3} {fact}: {sentence}{ignoring}")?;
        }
        drop(names);
        self.pending.clear();
        Ok(())
    }
}
