//! What an import skipped or found odd, gathered by kind, with line numbers.

use std::fmt;

use serde::Serialize;

/// All the places in a file where one thing was the matter.
#[derive(Clone, Debug, PartialEq, Eq, Serialize)]
pub struct Note {
    /// What was the matter, and what was done about it.
    pub what: &'static str,
    /// How often.
    pub count: u64,
    /// The first lines where it was, counted from 1.
    pub lines: Vec<u64>,
    /// More about the first case.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub detail: Option<String>,
    /// Whether `lines` leaves some out.
    #[serde(skip)]
    more: bool,
}

impl Note {
    const LISTED: usize = 20;

    fn list(&mut self, line: u64) {
        if let Err(at) = self.lines.binary_search(&line) {
            self.lines.insert(at, line);
            self.more |= self.lines.len() > Self::LISTED;
            self.lines.truncate(Self::LISTED);
        }
    }
}

impl fmt::Display for Note {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let lines: Vec<_> = self.lines.iter().map(u64::to_string).collect();
        let noun = if lines.len() == 1 { "line" } else { "lines" };
        let more = if self.more { ", ..." } else { "" };
        write!(f, "{noun} {}{more}: {}", lines.join(", "), self.what)?;
        if let Some(detail) = &self.detail {
            write!(f, ": {detail}")?;
        }
        if self.count > lines.len() as u64 {
            write!(f, " ({} times)", self.count)?;
        }
        Ok(())
    }
}

#[derive(Default)]
pub struct Notes(Vec<Note>);

impl Notes {
    pub fn add(&mut self, line: u64, what: &'static str) {
        let note = self.note(what);
        note.count += 1;
        note.list(line);
    }

    pub fn add_with(&mut self, line: u64, what: &'static str, detail: impl fmt::Display) {
        const LONGEST: usize = 200;
        self.add(line, what);
        let brief = || detail.to_string().chars().take(LONGEST).collect();
        self.note(what).detail.get_or_insert_with(brief);
    }

    pub fn append(&mut self, other: Self) {
        for Note { what, count, lines, detail, more } in other.0 {
            let note = self.note(what);
            note.count += count;
            note.more |= more;
            note.detail = note.detail.take().or(detail);
            lines.into_iter().for_each(|line| note.list(line));
        }
    }

    pub fn count(&self, what: &str) -> u64 {
        self.0.iter().find(|note| note.what == what).map_or(0, |note| note.count)
    }

    /// `message`, and below it the notes, which tell why nothing could be read.
    pub fn explain(&self, message: &str) -> String {
        self.0.iter().fold(message.to_owned(), |text, note| format!("{text}\n{note}"))
    }

    fn note(&mut self, what: &'static str) -> &mut Note {
        let at = self.0.iter().position(|note| note.what == what).unwrap_or_else(|| {
            self.0.push(Note { what, count: 0, lines: Vec::new(), detail: None, more: false });
            self.0.len() - 1
        });
        &mut self.0[at]
    }
}

impl From<Notes> for Vec<Note> {
    fn from(notes: Notes) -> Self {
        notes.0
    }
}
