//! A piece of a ShiViz log's text that knows its line numbers.

use regex::Regex;

#[derive(Clone, Copy)]
pub struct Excerpt<'a> {
    pub text: &'a str,
    /// The number of its first line.
    pub line: u64,
    /// The `trace` group of the delimiter before it.
    pub label: Option<&'a str>,
}

impl<'a> Excerpt<'a> {
    pub fn first_line(self) -> &'a str {
        self.text.lines().next().unwrap_or_default()
    }

    pub fn after(self, bytes: usize) -> Self {
        let (before, text) = self.text.split_at(bytes.min(self.text.len()));
        Self { text, line: self.line + line_breaks(before), ..self }
    }

    pub fn after_first_line(self) -> Self {
        self.after(self.first_line().len() + 1)
    }

    /// The pieces between the matches of `delimiter`.
    pub fn split(self, delimiter: &Regex) -> impl Iterator<Item = Self> {
        let mut rest = self;
        let matches = delimiter.captures_iter(self.text).map(Some).chain([None]);
        matches.map(move |groups| {
            let Some(groups) = groups else { return rest };
            let (found, offset) = (groups.get_match(), self.text.len() - rest.text.len());
            let excerpt = Self { text: &self.text[offset..found.start()], ..rest };
            let label = groups.name("trace").map(|label| label.as_str().trim());
            rest = Self { label, ..rest.after(found.end() - offset) };
            excerpt
        })
    }
}

pub fn line_breaks(text: &str) -> u64 {
    text.matches('\n').count() as u64
}
