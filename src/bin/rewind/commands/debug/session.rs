//! One session: its state, and what its commands share.

use std::io::Write;

use serde::Serialize;
use tracing_rewind::{
    Discipline, Log, Strand, StrandId, Tier, Uncertainty,
    debugger::{Change, Debugger},
    text::{counted, unquoted},
};

use crate::{
    failure::{Failure, Outcome, warn},
    output::Output,
    words,
};

pub struct Session<'a> {
    pub log: &'a Log,
    pub debugger: Debugger<'a>,
    pub out: &'a mut Output,
    /// The most lines in a list.
    pub limit: usize,
    /// The strand of the latest move.
    pub current: Option<StrandId>,
    /// The rollbacks that a bare `replay` redoes, the latest last.
    pub rollbacks: Vec<Change<'a>>,
    /// Whether a person types and reads, so that a long list may give way to its summary.
    pub is_at_terminal: bool,
    pub ended: bool,
}

impl<'a> Session<'a> {
    pub fn new(log: &'a Log, out: &'a mut Output, limit: usize) -> Self {
        let debugger = Debugger::new(log);
        Self {
            log,
            debugger,
            out,
            limit,
            current: None,
            rollbacks: Vec::new(),
            is_at_terminal: false,
            ended: false,
        }
    }

    /// The strand that `text` is the number or the name of.
    pub fn strand(&self, text: &str) -> Outcome<&'a Strand> {
        let text = unquoted(text);
        let found = crate::strands::find(self.log, &[text])?;
        self.log.strand(found[0]).filter(|_| found.len() == 1).ok_or_else(|| {
            let cause = format!("{} strands are named `{text}`", found.len());
            Failure::new(cause, format!("give a number, such as {}", found[0]))
        })
    }

    /// Prints as JSON an answer that depends on the log's edges, with the rules of `--ignore`.
    pub fn answer(&mut self, answer: &impl Serialize) -> Outcome {
        #[derive(Serialize)]
        struct Object<T> {
            #[serde(flatten)]
            answer: T,
            #[serde(skip_serializing_if = "Vec::is_empty")]
            ignored: Vec<String>,
        }
        Ok(self.out.object(&Object { answer, ignored: words::ignored(self.log) })?)
    }

    pub fn is_inverse(&self) -> bool {
        self.log.discipline() == Discipline::InverseCausal
    }

    /// Ends a list that had `count` entries before the limit cut it.
    pub fn note_left_out(&mut self, count: u64, noun: &str) -> Outcome {
        if let more @ 1.. = count.saturating_sub(self.limit as u64) {
            writeln!(self.out, "  and {}; `limit none` lists all", counted(more, noun))?;
        }
        Ok(())
    }

    /// Prints `entries` up to the limit without counting the rest. Says whether there were any.
    pub fn list_lazily<T>(
        &mut self,
        mut entries: impl Iterator<Item = T>,
        mut print: impl FnMut(&mut Self, T) -> Outcome,
    ) -> Outcome<bool> {
        let mut any = false;
        for entry in entries.by_ref().take(self.limit) {
            print(self, entry)?;
            any = true;
        }
        if !self.out.json && entries.next().is_some() {
            writeln!(self.out, "and more; `limit none` lists all")?;
        }
        Ok(any)
    }

    /// Says that what was just printed is not exact, and what the missing part could do.
    pub fn note_doubt(&mut self, could: &str) -> Outcome {
        self.note(self.log.uncertainty(), could)
    }

    /// Like [`note_doubt`](Self::note_doubt), for an answer that also needs the events' fields.
    pub fn note_doubt_or_detail(&mut self, could: &str) -> Outcome {
        let uncertainty = self.log.uncertainty();
        let is_full = self.log.tier() == Tier::Full;
        self.note(if is_full { uncertainty } else { uncertainty.with_loss() }, could)
    }

    fn note(&mut self, uncertainty: Uncertainty, could: &str) -> Outcome {
        let doubt = format!("{uncertainty} could {could}");
        match self.out.json {
            true => warn(doubt),
            false => writeln!(self.out, "This is not exact: {doubt}.")?,
        }
        Ok(())
    }

    pub fn set_limit(&mut self, text: &str) -> Outcome {
        self.limit = match text {
            "none" => usize::MAX,
            _ => count(text)?.try_into().unwrap_or(usize::MAX),
        };
        Ok(())
    }

    pub fn quit(&mut self) -> Outcome {
        self.ended = true;
        Ok(())
    }
}

pub fn count(text: &str) -> Outcome<u64> {
    text.parse().ok().filter(|&count| count > 0).ok_or_else(|| {
        Failure::new(format!("`{text}` is not a count"), "give a whole number from 1")
    })
}
