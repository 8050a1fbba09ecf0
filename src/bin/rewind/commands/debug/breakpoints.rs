//! `break`, `watch` and `delete`.

use std::io::Write;

use serde_json::json;
use tracing::Level;
use tracing_rewind::{
    debugger::{Breakpoint, Condition},
    text::{Escaped, counted, field_and_value, quoted, unquoted},
};

use super::{session::Session, table::first_word};
use crate::{
    failure::{Failure, Outcome},
    output::Output,
};

impl Session<'_> {
    pub fn set_break(&mut self, text: &str) -> Outcome {
        if !text.is_empty() {
            let condition = self.named_condition(text)?.unwrap_or_else(|| condition(text));
            return print(self.debugger.add_breakpoint(condition)?, self.out);
        }
        if self.debugger.breakpoints().is_empty() && !self.out.json {
            writeln!(self.out, "there are no breakpoints")?;
        }
        self.debugger.breakpoints().iter().try_for_each(|breakpoint| print(breakpoint, self.out))
    }

    /// `text` as several conditions, or with `first:` or `last:`, if it matches nothing as one.
    fn named_condition(&self, text: &str) -> Outcome<Option<Condition>> {
        let is_compound = quoted(text).is_none() && text.contains([' ', ':', '<', '>', '!']);
        let simple = condition(text);
        if !is_compound
            || matches!(simple, Condition::Level(_))
            || !self.debugger.clone().add_breakpoint(simple)?.events().is_empty()
        {
            return Ok(None);
        }
        if text.starts_with("first:") || text.starts_with("last:") {
            return Ok(self.log.find(text).ok().map(Condition::At));
        }
        let several = Condition::Matching(text.into());
        let is_met = !self.debugger.clone().add_breakpoint(several.clone())?.events().is_empty();
        Ok(is_met.then_some(several))
    }

    pub fn set_watch(&mut self, text: &str) -> Outcome {
        print(self.debugger.add_breakpoint(Condition::Watch(unquoted(text).into()))?, self.out)
    }

    pub fn delete(&mut self, text: &str) -> Outcome {
        let all = self.debugger.breakpoints().iter().map(Breakpoint::number);
        let numbers: Vec<_> = all.filter(|&it| text.is_empty() || text.parse() == Ok(it)).collect();
        if numbers.is_empty() && !text.is_empty() {
            let cause = format!("there is no breakpoint `{text}`");
            return Err(Failure::new(cause, "`break` lists them with their numbers"));
        }
        let deleted = numbers.iter().filter(|&&it| self.debugger.remove_breakpoint(it)).count();
        Ok(match self.out.json {
            true => self.out.object(&json!({ "deleted": numbers })),
            false => writeln!(self.out, "deleted {}", counted(deleted as u64, "breakpoint")),
        }?)
    }
}

fn condition(text: &str) -> Condition {
    // `Level` also parses digits, which here are text.
    let level = |word: &str| word.parse::<Level>().ok().filter(|_| word.parse::<u8>().is_err());
    let after_keyword = || Some(first_word(text)).filter(|it| it.0 == "level").map(|it| it.1);
    if let Some(text) = quoted(text) {
        Condition::Text(text.into())
    } else if let Ok(id) = text.parse() {
        Condition::At(id)
    } else if let Some(level) = level(after_keyword().unwrap_or(text)) {
        Condition::Level(level)
    } else if let Some((name, value)) = field_and_value(text).filter(|it| !it.0.contains(' ')) {
        Condition::Field(name.into(), value.into())
    } else {
        Condition::Text(text.into())
    }
}

/// "breakpoint 2 (level WARN)".
pub fn describe(breakpoint: &Breakpoint) -> String {
    format!("breakpoint {} ({})", breakpoint.number(), Escaped(condition_text(breakpoint)))
}

fn condition_text(breakpoint: &Breakpoint) -> String {
    match breakpoint.condition() {
        Condition::At(id) => format!("event {id}"),
        Condition::Text(text) => format!("text `{text}`"),
        Condition::Level(level) => format!("level {level}"),
        Condition::Field(name, value) => format!("{name}={value}"),
        Condition::Matching(text) => format!("`{text}`"),
        Condition::Watch(name) => format!("watch {name}"),
        other => format!("{other:?}"),
    }
}

fn print(breakpoint: &Breakpoint, out: &mut Output) -> Outcome {
    let (matches, unreadable) = (breakpoint.events().len() as u64, breakpoint.unreadable());
    if out.json {
        return Ok(out.object(&json!({
            "breakpoint": breakpoint.number(),
            "condition": condition_text(breakpoint),
            "matches": matches,
            "unreadable": unreadable,
        }))?);
    }
    write!(out, "{} matches {}", describe(breakpoint), counted(matches, "event"))?;
    if unreadable > 0 {
        write!(out, "; it cannot judge {} without detail", counted(unreadable, "event"))?;
    }
    Ok(writeln!(out)?)
}
