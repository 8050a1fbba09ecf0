//! Text from outside: decoding users' files, and keeping logged text inert in a terminal.

use std::fmt::{self, Write};

use crate::error::{Error, ErrorKind, Result};

/// Decodes a text file: UTF-8 or UTF-16, with or without a byte-order mark. Lines end in `\n`.
pub fn decode(bytes: &[u8]) -> Result<String> {
    let text = match bytes {
        [0xEF, 0xBB, 0xBF, rest @ ..] => utf8(rest)?,
        [0xFF, 0xFE, rest @ ..] => utf16(rest, u16::from_le_bytes)?,
        [0xFE, 0xFF, rest @ ..] => utf16(rest, u16::from_be_bytes)?,
        [1..=0x7F, 0, ..] => utf16(bytes, u16::from_le_bytes)?,
        [0, 1..=0x7F, ..] => utf16(bytes, u16::from_be_bytes)?,
        _ => utf8(bytes)?,
    };
    Ok(if text.contains('\r') { text.replace("\r\n", "\n").replace('\r', "\n") } else { text })
}

fn utf8(bytes: &[u8]) -> Result<String> {
    str::from_utf8(bytes).map(str::to_owned).map_err(|error| {
        let valid = &bytes[..error.valid_up_to()];
        let line = 1 + valid.iter().filter(|&&byte| byte == b'\n').count();
        let byte = bytes[valid.len()];
        undecodable(format!("line {line} is not UTF-8 text (byte {byte:#04x})"))
    })
}

fn utf16(bytes: &[u8], unit: fn([u8; 2]) -> u16) -> Result<String> {
    let (pairs, odd) = bytes.as_chunks();
    let text = char::decode_utf16(pairs.iter().map(|&pair| unit(pair))).collect();
    match (text, odd) {
        (Ok(text), []) => Ok(text),
        _ => Err(undecodable("the file starts as UTF-16 but is not valid UTF-16".into())),
    }
}

fn undecodable(message: String) -> Error {
    Error::new(ErrorKind::Syntax, message).with_hint("save the file as UTF-8")
}

/// Whether a terminal would act on `c`, or reorder or break the line at it, instead of showing it.
pub fn is_active(c: char) -> bool {
    c.is_control() || matches!(c, '\u{2028}'..='\u{202E}' | '\u{2066}'..='\u{2069}')
}

/// Displays its content on one line, with [active](is_active) characters as Rust escapes.
pub struct Escaped<T>(pub T);

impl<T: fmt::Display> fmt::Display for Escaped<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(Escaping(f), "{}", self.0)
    }
}

/// Whether `text` is printable ASCII throughout, which is quick to see and needs no escape.
#[inline]
pub(crate) fn is_plain(text: &str) -> bool {
    text.bytes().fold(true, |all, byte| all & matches!(byte, b' '..=b'~'))
}

/// Whether `text` needs no escape, also between double quotes.
#[inline]
pub fn is_plain_in_quotes(text: &str) -> bool {
    text.bytes().fold(true, |all, byte| {
        all & matches!(byte, b' '..=b'~') & (byte != b'"') & (byte != b'\\')
    })
}

/// Appends `text` as [`Escaped`] prints it.
#[inline]
pub fn push_escaped(out: &mut String, text: &str) {
    match is_plain(text) {
        true => out.push_str(text),
        false => _ = write!(out, "{}", Escaped(text)),
    }
}

struct Escaping<'a, 'f>(&'a mut fmt::Formatter<'f>);

impl Write for Escaping<'_, '_> {
    fn write_str(&mut self, mut text: &str) -> fmt::Result {
        while let Some((at, c)) = text.char_indices().find(|&(_, c)| is_active(c)) {
            write!(self.0, "{}{}", &text[..at], c.escape_default())?;
            text = &text[at + c.len_utf8()..];
        }
        self.0.write_str(text)
    }
}

/// Writes `value` as JSON that is safe for a terminal. JSON itself escapes only some of the
/// [active](is_active) characters.
#[cfg(feature = "cli")]
pub fn write_json(out: impl std::io::Write, value: &impl serde::Serialize) -> std::io::Result<()> {
    struct Inert;

    impl serde_json::ser::Formatter for Inert {
        fn write_string_fragment<W>(&mut self, out: &mut W, mut text: &str) -> std::io::Result<()>
        where
            W: ?Sized + std::io::Write,
        {
            while let Some((at, c)) = text.char_indices().find(|&(_, c)| is_active(c)) {
                write!(out, "{}\\u{:04x}", &text[..at], u32::from(c))?;
                text = &text[at + c.len_utf8()..];
            }
            out.write_all(text.as_bytes())
        }
    }

    Ok(value.serialize(&mut serde_json::Serializer::with_formatter(out, Inert))?)
}

/// What is inside the quotes, if `text` is quoted as a whole.
pub fn quoted(text: &str) -> Option<&str> {
    ['"', '\''].into_iter().find_map(|quote| text.strip_prefix(quote)?.strip_suffix(quote))
}

pub fn unquoted(text: &str) -> &str {
    quoted(text).unwrap_or(text)
}

/// `NAME=VALUE`, taken apart.
pub fn field_and_value(text: &str) -> Option<(&str, &str)> {
    text.split_once('=').map(|(name, value)| (name.trim(), unquoted(value.trim())))
}

/// The candidate that `word` is most likely a misspelling of.
pub fn closest<'a>(word: &str, candidates: impl IntoIterator<Item = &'a str>) -> Option<&'a str> {
    let word = word.to_lowercase();
    candidates
        .into_iter()
        .map(|candidate| (strsim::jaro_winkler(&word, &candidate.to_lowercase()), candidate))
        .filter(|&(likeness, _)| likeness > 0.8)
        .max_by(|a, b| a.0.total_cmp(&b.0))
        .map(|(_, candidate)| candidate)
}

/// `count` with `noun`, which takes an "s" unless there is one: "1 event", "2 events".
pub fn counted(count: u64, noun: &str) -> String {
    format!("{count} {noun}{}", if count == 1 { "" } else { "s" })
}

/// A duration to three digits or so, in the unit that suits it: "850ns", "12.3µs", "1.50s".
pub struct Elapsed(pub std::time::Duration);

impl Elapsed {
    /// Appends what it prints.
    pub fn push_to(&self, out: &mut String) {
        let nanos = self.0.subsec_nanos();
        let (whole, thousandths, unit) = match (self.0.as_secs(), nanos) {
            (0, ..1_000) => (nanos.into(), None, "ns"),
            (0, ..1_000_000) => ((nanos / 1_000).into(), Some(nanos % 1_000), "µs"),
            (0, _) => ((nanos / 1_000_000).into(), Some(nanos / 1_000 % 1_000), "ms"),
            (seconds, _) => (seconds, Some(nanos / 1_000_000), "s"),
        };
        out.push_str(itoa::Buffer::new().format(whole));
        if let (..100, Some(thousandths)) = (whole, thousandths) {
            let digit = |place: u32| char::from(b'0' + (thousandths / place % 10) as u8);
            out.extend(['.', digit(100)]);
            out.extend((whole < 10).then(|| digit(10)));
        }
        out.push_str(unit);
    }
}

impl fmt::Display for Elapsed {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut text = String::new();
        self.push_to(&mut text);
        f.pad(&text)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_encoding_decodes_to_the_same_text() {
        let units = || "In(é).\r\nIn(😀).\r".encode_utf16();
        let little: Vec<u8> = units().flat_map(u16::to_le_bytes).collect();
        let big: Vec<u8> = units().flat_map(u16::to_be_bytes).collect();
        let files = [
            "\u{FEFF}In(é).\r\nIn(😀).\n".as_bytes().to_vec(),
            [&[0xFF, 0xFE], &little[..]].concat(),
            [&[0xFE, 0xFF], &big[..]].concat(),
            little,
            big,
        ];
        for file in files {
            assert_eq!(decode(&file).unwrap(), "In(é).\nIn(😀).\n");
        }
    }

    #[test]
    fn a_legacy_code_page_is_refused_with_its_line() {
        let error = decode(b"a\ncaf\xE9").unwrap_err();
        assert_eq!(error.to_string(), "line 2 is not UTF-8 text (byte 0xe9)");
    }

    #[test]
    fn escape_codes_and_line_breaks_become_text() {
        let shown = Escaped("a\x1b[2J\n\u{9b}\u{202e}é").to_string();
        assert_eq!(shown, r"a\u{1b}[2J\n\u{9b}\u{202e}é");
    }
}
