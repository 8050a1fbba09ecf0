//! Splits a model's text into tokens.

use std::fmt;

use crate::{
    error::{Error, ErrorKind, Result},
    text::{Escaped, is_active},
};

const MAX_NAME_BYTES: usize = 4096;

#[derive(Clone, Debug, PartialEq, Eq)]
pub(super) enum Token<'a> {
    Name(&'a str),
    Quoted(String),
    /// Without its `?`. The name `_` stands for a variable that is used nowhere else.
    Variable(&'a str),
    Directive(&'a str),
    /// One of [`MARKS`].
    Mark(&'static str),
    End,
}

const MARKS: [&str; 6] = ["(", ")", ",", ".", ":-", "!="];

impl fmt::Display for Token<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Name(text) | Self::Mark(text) => write!(f, "`{text}`"),
            Self::Quoted(text) => write!(f, "the string \"{}\"", Escaped(text)),
            Self::Variable(name) => write!(f, "`?{name}`"),
            Self::Directive(name) => write!(f, "`@{name}`"),
            Self::End => f.write_str("the end of the text"),
        }
    }
}

/// Both count from 1, and a column counts characters.
#[derive(Clone, Copy, Debug)]
pub(super) struct Position {
    pub line: usize,
    pub column: usize,
}

impl Position {
    pub fn error(
        self,
        kind: ErrorKind,
        cause: impl Into<String>,
        hint: impl Into<String>,
    ) -> Error {
        Error::new(kind, cause).with_hint(hint).at(self)
    }
}

impl fmt::Display for Position {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "line {}, column {}", self.line, self.column)
    }
}

pub(super) struct Lexer<'a> {
    rest: &'a str,
    /// Just after the last token.
    pub position: Position,
}

impl<'a> Lexer<'a> {
    pub fn new(text: &'a str) -> Self {
        let rest = text.strip_prefix('\u{FEFF}').unwrap_or(text);
        Self { rest, position: Position { line: 1, column: 1 } }
    }

    /// The next token and where it starts.
    pub fn token(&mut self) -> Result<(Token<'a>, Position)> {
        self.skip_blanks();
        let start = self.position;
        let token = match self.rest.chars().next() {
            None => Token::End,
            Some(quote @ ('"' | '\'')) => Token::Quoted(self.quoted(quote)?),
            Some('?') => Token::Variable(self.name_after_sign("a variable, such as ?x")?),
            Some('@') => Token::Directive(self.name_after_sign("@logged or @query")?),
            Some(first) => match MARKS.into_iter().find(|mark| self.rest.starts_with(mark)) {
                Some(mark) => {
                    self.take(mark.len());
                    Token::Mark(mark)
                }
                None => match self.name()? {
                    "" => return Err(stray(first, start)),
                    "_" => Token::Variable("_"),
                    name => Token::Name(name),
                },
            },
        };
        Ok((token, start))
    }

    fn take(&mut self, bytes: usize) -> &'a str {
        let taken;
        (taken, self.rest) = self.rest.split_at(bytes);
        for c in taken.chars() {
            let Position { line, column } = &mut self.position;
            (*line, *column) = if c == '\n' { (*line + 1, 1) } else { (*line, *column + 1) };
        }
        taken
    }

    fn skip_blanks(&mut self) {
        loop {
            self.take(self.rest.find(|c| !is_blank(c)).unwrap_or(self.rest.len()));
            if !self.rest.starts_with('%') {
                return;
            }
            self.take(self.rest.find(['\n', '\r']).unwrap_or(self.rest.len()));
        }
    }

    fn name(&mut self) -> Result<&'a str> {
        let length = name_length(self.rest);
        self.check_length(length)?;
        Ok(self.take(length))
    }

    fn name_after_sign(&mut self, example: &str) -> Result<&'a str> {
        let (start, sign) = (self.position, self.take(1));
        let cause = || format!("`{sign}` has no name after it");
        match self.name()? {
            "" => Err(start.error(ErrorKind::Syntax, cause(), format!("write {example}"))),
            name => Ok(name),
        }
    }

    fn check_length(&self, bytes: usize) -> Result<()> {
        if bytes <= MAX_NAME_BYTES {
            return Ok(());
        }
        let cause = format!("a name is longer than {MAX_NAME_BYTES} bytes");
        Err(self.position.error(ErrorKind::Limit, cause, "use a shorter name"))
    }

    fn quoted(&mut self, quote: char) -> Result<String> {
        let start = self.position;
        let mut text = String::new();
        let mut chars = self.rest[1..].chars();
        loop {
            match chars.next() {
                Some(c) if c == quote => break,
                Some('\\') => text.push(unescape(&mut chars).ok_or_else(|| {
                    let hint = r#"the escapes are \\, \", \', \n, \r, \t and \u{1b}"#;
                    start.error(ErrorKind::Syntax, "the string has an unknown escape", hint)
                })?),
                None | Some('\n') => {
                    let hint = format!("close it with {quote} on the same line");
                    return Err(start.error(ErrorKind::Syntax, "the string does not end", hint));
                }
                Some(c) => text.push(c),
            }
            self.check_length(text.len())?;
        }
        self.take(self.rest.len() - chars.as_str().len());
        Ok(text)
    }
}

fn unescape(chars: &mut std::str::Chars<'_>) -> Option<char> {
    match chars.next()? {
        'n' => Some('\n'),
        'r' => Some('\r'),
        't' => Some('\t'),
        'u' => {
            let (digits, rest) = chars.as_str().strip_prefix('{')?.split_once('}')?;
            *chars = rest.chars();
            char::from_u32(u32::from_str_radix(digits, 16).ok()?)
        }
        c => matches!(c, '\\' | '"' | '\'').then_some(c),
    }
}

/// Joining files leaves byte-order marks inside, and web pages leave zero-width spaces.
fn is_blank(c: char) -> bool {
    c.is_whitespace() || matches!(c, '\u{FEFF}' | '\u{200B}')
}

/// Quotes and commas that word processors and input methods put in place of the ASCII ones.
fn is_lookalike(c: char) -> bool {
    matches!(c, '\u{2018}'..='\u{201F}' | '，' | '（' | '）' | '。' | '．' | '？' | '≠')
}

/// The length of the name that `text` starts with. `:` and `.` count only inside one, as in `3:17`
/// and `1.5`, so they can also start `:-` and end a statement.
fn name_length(text: &str) -> usize {
    let mut previous = None;
    let ends = |&(at, c): &(usize, char)| {
        let after = &text[at + c.len_utf8()..];
        let inside = match (previous.replace(c), c) {
            (Some(_), '\'') => true,
            (Some(_), ':') => !after.starts_with('-'),
            (Some('0'..='9'), '.') => after.starts_with(|c: char| c.is_ascii_digit()),
            _ if c.is_ascii() => c.is_ascii_alphanumeric() || matches!(c, '_' | '-' | '+'),
            _ => !is_blank(c) && !is_active(c) && !is_lookalike(c),
        };
        !inside
    };
    text.char_indices().find(ends).map_or(text.len(), |(at, _)| at)
}

/// Whether `name` reads back as itself without quotes.
pub(super) fn is_bare(name: &str) -> bool {
    !matches!(name, "" | "_") && name_length(name) == name.len()
}

fn stray(c: char, at: Position) -> Error {
    let hint = match c {
        '#' | '/' => "a comment starts with %; a name with this character needs double quotes",
        '=' | '<' | '>' | '≠' => "the only comparison is !=; for equality, repeat the variable",
        '!' | '\\' | '~' => "Horn rules have no negation; the only comparison is !=",
        ';' | '|' => "a statement ends with `.`; for `or`, write two rules",
        _ if is_lookalike(c) => "use plain ASCII quotes and punctuation",
        _ => "a fact looks like In(a). and a name with other characters needs double quotes",
    };
    at.error(ErrorKind::Syntax, format!("unexpected character `{}`", Escaped(c)), hint)
}
