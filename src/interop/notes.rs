//! What an import skipped or found odd, gathered by kind, with the places where it was.

use std::fmt;

use serde::Serialize;

/// A line of one of an import's files, or a message of one that has no lines.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub struct FileLine {
    /// Counts from 0.
    pub file: u32,
    /// Counts from 1. The file as a whole is 0.
    pub line: u64,
}

/// One kind of warning, with the places that it is about.
#[derive(Clone, Debug, PartialEq, Eq, Serialize)]
pub struct Note {
    /// What was found, and what was done about it.
    pub what: &'static str,
    /// How often.
    pub count: u64,
    /// The first lines where it was, counted from 1. In a binary file they count messages.
    pub lines: Vec<u64>,
    /// The file of each of `lines`. Empty if the import has only one file.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub files: Vec<String>,
    /// More about the first case.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub detail: Option<String>,
    #[serde(skip)]
    places: String,
}

impl fmt::Display for Note {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let colon = if self.places.is_empty() { "" } else { ": " };
        write!(f, "{}{colon}{}", self.places, self.what)?;
        if let Some(detail) = &self.detail {
            write!(f, ": {detail}")?;
        }
        if self.count > self.lines.len() as u64 {
            write!(f, " ({} times)", self.count)?;
        }
        Ok(())
    }
}

struct Tally {
    what: &'static str,
    count: u64,
    /// The first ones, sorted.
    places: Vec<FileLine>,
    /// Whether `places` leaves some out.
    more: bool,
    detail: Option<String>,
}

impl Tally {
    const LISTED: usize = 20;

    fn list(&mut self, place: FileLine) {
        if let Err(at) = self.places.binary_search(&place) {
            self.places.insert(at, place);
            self.more |= self.places.len() > Self::LISTED;
            self.places.truncate(Self::LISTED);
        }
    }
}

struct File {
    name: String,
    is_binary: bool,
}

#[derive(Default)]
pub struct Notes {
    list: Vec<Tally>,
    /// The last is the one that is being read.
    files: Vec<File>,
    /// The number of the first of `files`.
    first: u32,
}

impl Notes {
    /// Notes for the next file, to be appended to these.
    pub fn for_next_file(&self, name: String) -> Self {
        let files = vec![File { name, is_binary: false }];
        Self { list: Vec::new(), files, first: self.files.len() as u32 }
    }

    /// The file that is being read has messages instead of lines.
    pub fn count_messages(&mut self) {
        self.files.last_mut().into_iter().for_each(|file| file.is_binary = true);
    }

    /// That `line` of the file that is being read.
    pub fn place(&self, line: u64) -> FileLine {
        FileLine { file: self.first + self.files.len().saturating_sub(1) as u32, line }
    }

    pub fn add(&mut self, line: u64, what: &'static str) {
        self.add_at(self.place(line), what);
    }

    pub fn add_at(&mut self, place: FileLine, what: &'static str) {
        let note = self.note(what);
        note.count += 1;
        note.list(place);
    }

    pub fn add_with(&mut self, line: u64, what: &'static str, detail: impl fmt::Display) {
        self.add(line, what);
        self.detail(what, detail);
    }

    /// Says more about the first case of `what`.
    pub fn detail(&mut self, what: &'static str, detail: impl fmt::Display) {
        const LONGEST: usize = 200;
        let brief = || detail.to_string().chars().take(LONGEST).collect();
        self.note(what).detail.get_or_insert_with(brief);
    }

    /// Takes over the notes of `other`. They are about its own file if it names one, and else about
    /// the file that is being read.
    pub fn append(&mut self, other: Self) {
        self.files.extend(other.files);
        let file = self.place(0).file;
        for Tally { what, count, places, more, detail } in other.list {
            let note = self.note(what);
            note.count += count;
            note.more |= more;
            note.detail = note.detail.take().or(detail);
            places.into_iter().for_each(|place| note.list(FileLine { file, ..place }));
        }
    }

    /// Forgets the notes, and keeps the files.
    pub fn clear(&mut self) {
        self.list.clear();
    }

    pub fn count(&self, what: &str) -> u64 {
        self.list.iter().find(|note| note.what == what).map_or(0, |note| note.count)
    }

    /// `message`, and below it the notes, which tell why nothing could be read.
    pub fn explain(&self, message: &str) -> String {
        self.finish().iter().fold(message.to_owned(), |text, note| format!("{text}\n{note}"))
    }

    /// Places that are sorted by file, in words: `lines 1, 3`, or `a.log, line 1; b.log, line 3`.
    pub fn describe(&self, places: &[FileLine]) -> String {
        let of_file = |places: &[FileLine]| {
            let lines = places.iter().filter(|it| it.line > 0).map(|it| it.line.to_string());
            let lines: Vec<_> = lines.collect();
            let file = self.files.get((places[0].file - self.first) as usize);
            let unit = if file.is_some_and(|file| file.is_binary) { "message" } else { "line" };
            let plural = if lines.len() == 1 { "" } else { "s" };
            let lines = (!lines.is_empty()).then(|| format!("{unit}{plural} {}", lines.join(", ")));
            Vec::from_iter(self.name(places[0]).into_iter().chain(lines)).join(", ")
        };
        Vec::from_iter(places.chunk_by(|a, b| a.file == b.file).map(of_file)).join("; ")
    }

    pub fn finish(&self) -> Vec<Note> {
        let note = |it: &Tally| Note {
            what: it.what,
            count: it.count,
            lines: it.places.iter().map(|place| place.line).collect(),
            files: it.places.iter().filter_map(|&place| self.name(place)).collect(),
            detail: it.detail.clone(),
            places: self.describe(&it.places) + if it.more { ", ..." } else { "" },
        };
        self.list.iter().map(note).collect()
    }

    pub fn has_several_files(&self) -> bool {
        self.files.len() > 1
    }

    /// The only file needs no name.
    fn name(&self, place: FileLine) -> Option<String> {
        self.has_several_files().then(|| self.files[place.file as usize].name.clone())
    }

    fn note(&mut self, what: &'static str) -> &mut Tally {
        let at = self.list.iter().position(|note| note.what == what).unwrap_or_else(|| {
            let places = Vec::new();
            self.list.push(Tally { what, count: 0, places, more: false, detail: None });
            self.list.len() - 1
        });
        &mut self.list[at]
    }
}
