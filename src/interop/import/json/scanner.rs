//! Walks JSON as a stream, and hands over one value at a time.
//!
//! A file of a million spans is often one document on one line, so it cannot be parsed whole.
//! `serde_json` parses the values. What it cannot do, and this does, is to give each one's line,
//! bound its size, and go on after a broken line.

use std::io::BufRead;

use crate::{
    error::Error,
    interop::{import::decode, limits},
};

pub enum Stop {
    /// The document is not JSON from here on. A later one may be.
    Broken(&'static str),
    Fatal(Error),
}

impl From<Error> for Stop {
    fn from(error: Error) -> Self {
        Self::Fatal(error)
    }
}

const CUT_SHORT: Stop = Stop::Broken("it is cut short");

/// Whether `byte` cannot occur in JSON. A crash may leave zeros in a file, after which the next run
/// appends.
pub fn is_stray(byte: u8) -> bool {
    (byte.is_ascii_control() && !byte.is_ascii_whitespace()) || byte >= 0xF8
}

/// Where the scanner stands.
struct Position {
    line: u64,
    at_line_start: bool,
    /// The latest byte outside white space.
    last: u8,
    /// The line on which the open document starts.
    document: Option<u64>,
    /// Whether the previous document took one line.
    one_per_line: bool,
}

impl Position {
    fn pass(&mut self, byte: u8) {
        self.at_line_start = byte == b'\n';
        self.line += u64::from(self.at_line_start);
        if !byte.is_ascii_whitespace() {
            self.last = byte;
        }
    }

    /// Whether `byte` starts a new document, so that the open one was left unfinished.
    fn is_interrupted_by(&self, byte: u8) -> bool {
        let Some(start) = self.document.filter(|_| self.at_line_start && byte == b'{') else {
            return false;
        };
        !matches!(self.last, b'[' | b',' | b':') || (self.one_per_line && self.line == start + 1)
    }
}

/// The state of the search for the end of one value.
#[derive(Default)]
struct Progress {
    depth: u64,
    /// Objects, lists and commas so far.
    parts: usize,
    in_string: bool,
    escaped: bool,
    done: bool,
}

impl Progress {
    /// Passes what belongs to the value at the start of `bytes`, and gives its length.
    fn pass(&mut self, bytes: &[u8], position: &mut Position) -> (usize, Option<Stop>) {
        for (at, &byte) in bytes.iter().enumerate() {
            if self.in_string {
                match byte {
                    b'\n' => return (at, Some(Stop::Broken("a line ends inside a string"))),
                    _ if self.escaped => self.escaped = false,
                    b'\\' => self.escaped = true,
                    b'"' => (self.in_string, self.done) = (false, self.depth == 0),
                    _ => {}
                }
            } else {
                match byte {
                    _ if position.is_interrupted_by(byte) => return (at, Some(CUT_SHORT)),
                    b',' | b']' | b'}' | ..=b' ' if self.depth == 0 => {
                        self.done = true;
                        return (at, None);
                    }
                    b'"' => self.in_string = true,
                    b'[' | b'{' => self.depth += 1,
                    b']' | b'}' => (self.done, self.depth) = (self.depth == 1, self.depth - 1),
                    _ => {}
                }
                self.parts += usize::from(matches!(byte, b'[' | b'{' | b','));
                position.pass(byte);
            }
            if self.done {
                return (at + 1, None);
            }
        }
        (bytes.len(), None)
    }
}

pub struct Scanner<R> {
    input: R,
    position: Position,
    value: Vec<u8>,
}

impl<R: BufRead> Scanner<R> {
    /// The text starts on `line`.
    pub fn new(input: R, line: u64) -> Self {
        let position =
            Position { line, at_line_start: true, last: 0, document: None, one_per_line: false };
        Self { input, position, value: Vec::new() }
    }

    pub fn line(&self) -> u64 {
        self.position.line
    }

    /// Goes to the next document, if there is one, and gives its line.
    pub fn next_document(&mut self) -> Result<Option<u64>, Error> {
        self.position.one_per_line |= self.position.document == Some(self.position.line);
        // Files that were joined with `cat` have byte-order marks in the middle.
        let is_blank = |byte: u8| byte.is_ascii_whitespace() || matches!(byte, 0xEF | 0xBB | 0xBF);
        self.position.document =
            self.pass_while(|byte, _| is_blank(byte))?.map(|_| self.position.line);
        self.position.at_line_start = false;
        Ok(self.position.document)
    }

    /// Passes stray bytes before a document. Gives whether there were any.
    pub fn skip_strays(&mut self) -> Result<bool, Error> {
        let mut found = false;
        self.pass_while(|byte, _| {
            found |= is_stray(byte);
            is_stray(byte)
        })?;
        self.position.document.take_if(|_| found);
        Ok(found)
    }

    /// Passes the rest of a broken document: all before the next line that starts with a brace.
    /// Gives the last line that had more than white space, and whether any of it looked like JSON.
    pub fn abandon_document(&mut self) -> Result<(u64, bool), Error> {
        self.position.document = None;
        let (mut last, mut has_json) = (0, false);
        self.pass_while(|byte, position| {
            let passes = !(position.at_line_start && byte == b'{');
            if passes && !byte.is_ascii_whitespace() {
                last = position.line;
                has_json |= matches!(byte, b'"' | b'}');
            }
            passes
        })?;
        Ok((last, has_json))
    }

    /// The next byte that is not white space.
    pub fn peek(&mut self) -> Result<u8, Stop> {
        let byte = self.pass_while(|byte, _| byte.is_ascii_whitespace())?;
        byte.filter(|&byte| !self.position.is_interrupted_by(byte)).ok_or(CUT_SHORT)
    }

    /// Steps into the list or object that `opening` starts. False if there is a null instead.
    pub fn enter(&mut self, opening: u8) -> Result<bool, Stop> {
        match self.peek()? {
            b'n' if self.value()?.1 == b"null" => Ok(false),
            _ if self.eat(opening)? => Ok(true),
            _ if opening == b'[' => Err(Stop::Broken("a list was expected")),
            _ => Err(Stop::Broken("an object was expected")),
        }
    }

    /// Steps to the next item of a list, or out of the list.
    pub fn next_item(&mut self) -> Result<bool, Stop> {
        self.next_member(b'[', b']')
    }

    /// Steps to the next value of an object and gives its key, or steps out of the object.
    pub fn next_key(&mut self) -> Result<Option<String>, Stop> {
        if !self.next_member(b'{', b'}')? {
            return Ok(None);
        }
        let key = serde_json::from_str(&String::from_utf8_lossy(self.value()?.1));
        match key {
            Ok(key) if self.eat(b':')? => Ok(Some(key)),
            _ => Err(Stop::Broken("a key in double quotes and a colon were expected")),
        }
    }

    /// The next value's line and bytes.
    pub fn value(&mut self) -> Result<(u64, &[u8]), Stop> {
        let line = self.pass_value(true)?;
        Ok((line, &self.value))
    }

    /// Passes the next value, whatever its size and depth.
    pub fn skip(&mut self) -> Result<(), Stop> {
        self.pass_value(false).map(drop)
    }

    fn next_member(&mut self, opening: u8, closing: u8) -> Result<bool, Stop> {
        if self.eat(closing)? {
            Ok(false)
        } else if self.position.last == opening || self.eat(b',')? {
            Ok(true)
        } else {
            Err(Stop::Broken("a comma was expected"))
        }
    }

    fn eat(&mut self, wanted: u8) -> Result<bool, Stop> {
        let found = self.peek()? == wanted;
        if found {
            self.position.pass(wanted);
            self.input.consume(1);
        }
        Ok(found)
    }

    fn pass_value(&mut self, keep: bool) -> Result<u64, Stop> {
        if matches!(self.peek()?, b',' | b']' | b'}' | ..=b' ') {
            return Err(Stop::Broken("a value was expected"));
        }
        let (line, mut progress) = (self.position.line, Progress::default());
        self.value.clear();
        while !progress.done {
            let bytes = self.input.fill_buf().map_err(decode::unreadable)?;
            let (length, stop) = progress.pass(bytes, &mut self.position);
            let stop = stop.or(bytes.is_empty().then_some(CUT_SHORT));
            if keep {
                self.value.extend_from_slice(&bytes[..length]);
            }
            self.input.consume(length);
            stop.map_or(Ok(()), Err)?;
            if self.value.len() > limits::ITEM_BYTES {
                let most = limits::ITEM_BYTES >> 20;
                let message = format!("line {line}: a span, resource or key is over {most} MiB");
                return Err(limits::past(message, "remove it from the file").into());
            }
            if keep && progress.parts > limits::ITEM_PARTS {
                let most = limits::ITEM_PARTS;
                let message = format!("line {line}: a span or resource has over {most} parts");
                return Err(limits::past(message, "remove it from the file").into());
            }
        }
        Ok(line)
    }

    /// Consumes bytes while `passes` accepts them, and gives the first that it refuses.
    fn pass_while(
        &mut self,
        mut passes: impl FnMut(u8, &Position) -> bool,
    ) -> Result<Option<u8>, Error> {
        loop {
            let bytes = self.input.fill_buf().map_err(decode::unreadable)?;
            let mut length = 0;
            while bytes.get(length).is_some_and(|&byte| passes(byte, &self.position)) {
                self.position.pass(bytes[length]);
                length += 1;
            }
            let (next, is_end) = (bytes.get(length).copied(), bytes.is_empty());
            self.input.consume(length);
            if next.is_some() || is_end {
                return Ok(next);
            }
        }
    }
}
