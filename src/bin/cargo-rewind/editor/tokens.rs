//! A source file as a flat list of tokens, and searching it.
//!
//! Searching tokens ignores layout and comments, as a parser does, and also looks into macros,
//! where much of tokio is.

use std::ops::Range;

use proc_macro2::{Delimiter, LexError, TokenStream, TokenTree};

pub struct Token {
    text: String,
    pub bytes: Range<usize>,
    /// If it opens a bracketed group, the index of the group's last token. Otherwise its own index.
    end: usize,
}

pub struct Tokens(Vec<Token>);

/// An item with a body in braces.
#[derive(Clone, Copy)]
pub struct Item {
    /// The indices of its keyword and of its braces.
    pub keyword: usize,
    pub open: usize,
    pub close: usize,
}

impl Tokens {
    pub fn of(source: &str) -> Result<Self, LexError> {
        let mut tokens = Self(Vec::new());
        tokens.extend(source.parse()?);
        Ok(tokens)
    }

    fn extend(&mut self, stream: TokenStream) {
        for tree in stream {
            let TokenTree::Group(group) = tree else {
                self.push(tree.to_string(), tree.span().byte_range());
                continue;
            };
            let (open, close) = match group.delimiter() {
                Delimiter::Parenthesis => ("(", ")"),
                Delimiter::Brace => ("{", "}"),
                Delimiter::Bracket | Delimiter::None => ("[", "]"),
            };
            let start = self.0.len();
            self.push(open.into(), group.span_open().byte_range());
            self.extend(group.stream());
            self.0[start].end = self.0.len();
            self.push(close.into(), group.span_close().byte_range());
        }
    }

    fn push(&mut self, text: String, bytes: Range<usize>) {
        self.0.push(Token { text, bytes, end: self.0.len() });
    }

    pub fn len(&self) -> usize {
        self.0.len()
    }

    fn text(&self, at: usize) -> &str {
        self.0.get(at).map_or("", |token| &token.text)
    }

    /// The indices from `at` to the end of its group, without those inside further groups.
    fn siblings(&self, at: usize) -> impl Iterator<Item = usize> {
        let next = |&at: &usize| self.0.get(at).map(|token| token.end + 1);
        std::iter::successors(Some(at), next)
            .take_while(|&at| !matches!(self.text(at), "" | ")" | "]" | "}"))
    }

    /// The indices in `range` that are not in a module of tests.
    fn outside_tests(&self, range: Range<usize>) -> impl Iterator<Item = usize> {
        let next = |&at: &usize| match [at, at + 1, at + 2].map(|at| self.text(at)) {
            ["mod", "test" | "tests", "{"] => Some(self.0[at + 2].end + 1),
            _ => Some(at + 1),
        };
        std::iter::successors(Some(range.start), next).take_while(move |&at| at < range.end)
    }

    /// The items that `head` names: `fn NAME`, `struct NAME`, or `impl` and some words of its head
    /// in their order.
    pub fn items(&self, range: Range<usize>, head: &str) -> Vec<Item> {
        let words = words(head);
        let item = |keyword: usize| {
            let open = self.siblings(keyword).find(|&at| matches!(self.text(at), "{" | ";"))?;
            let mut actual = (keyword..open).map(|at| self.text(at));
            let is_named = match words[0] {
                "impl" => words.iter().all(|word| actual.any(|text| text == *word)),
                _ => actual.take(words.len()).eq(words.iter().copied()),
            };
            let close = self.0[open].end;
            (is_named && close > open).then_some(Item { keyword, open, close })
        };
        self.outside_tests(range).filter(|&at| self.text(at) == words[0]).filter_map(item).collect()
    }

    /// The bytes of each match of `pattern`, in which `~` stands for the rest of a group. A pattern
    /// that starts with a name does not match in the middle of a path or of a chain of fields.
    pub fn matches(&self, range: Range<usize>, pattern: &str) -> Vec<Range<usize>> {
        let words = words(pattern);
        let continues_path = |at: usize| {
            let before = [2, 1].map(|back| self.text(at.wrapping_sub(back)));
            words[0].starts_with(is_in_word) && matches!(before, [_, "."] | [":", ":"])
        };
        let matched = |start: usize| {
            let end = words.iter().try_fold(start, |at, &word| match word {
                "~" => Some(self.siblings(at).last().map_or(at, |last| self.0[last].end + 1)),
                _ => (self.text(at) == word).then_some(at + 1),
            })?;
            Some(self.0[start].bytes.start..self.0[end - 1].bytes.end)
        };
        self.outside_tests(range).filter(|&at| !continues_path(at)).filter_map(matched).collect()
    }

    /// The bytes of a function's return type.
    pub fn return_type(&self, function: Item) -> Option<Range<usize>> {
        let mut head = self.siblings(function.keyword).take_while(|&at| at <= function.open);
        let parameters = head.find(|&at| self.text(at) == "(")?;
        let first = self.0[parameters].end + 3;
        let end = head.find(|&at| matches!(self.text(at), "where" | "{"))?;
        (first < end).then(|| self.0[first].bytes.start..self.0[end - 1].bytes.end)
    }

    /// The byte at which a function starts, after its attributes.
    pub fn start(&self, function: Item) -> usize {
        let is_qualifier = |&at: &usize| {
            let text = self.text(at);
            matches!(text, "pub" | "(" | "crate" | "super" | ")" | "const" | "unsafe" | "async")
        };
        let first = (0..function.keyword).rev().take_while(is_qualifier).last();
        self.0[first.unwrap_or(function.keyword)].bytes.start
    }
}

impl std::ops::Index<usize> for Tokens {
    type Output = Token;

    fn index(&self, at: usize) -> &Token {
        &self.0[at]
    }
}

fn is_in_word(letter: char) -> bool {
    letter.is_alphanumeric() || letter == '_'
}

/// The tokens of a pattern, whose brackets need not match.
fn words(mut pattern: &str) -> Vec<&str> {
    let mut words = Vec::new();
    while let Some(first) = pattern.chars().next() {
        let word_end = pattern.find(|letter| !is_in_word(letter)).unwrap_or(pattern.len());
        let (word, rest) = pattern.split_at(word_end.max(first.len_utf8()));
        words.extend((!first.is_whitespace()).then_some(word));
        pattern = rest;
    }
    words
}
