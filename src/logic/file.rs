//! Reading a model file, and telling it from other files.

use std::{borrow::Cow, fs::File, io::Read, path::Path};

use super::{Model, lexer::Position, parser::Parser, syntax::Vocabulary};
use crate::{
    error::{Error, ErrorKind, Result},
    text,
};

const MAX_FILE_BYTES: u64 = 16 << 20;

const IMPORT: &str = "for a ShiViz, OTLP or Jaeger trace, run `rewind import` first";

impl Model {
    /// Reads a model file: UTF-8 or UTF-16, with any line endings, of at most 16 MiB.
    pub fn read(path: impl AsRef<Path>) -> Result<Self> {
        let path = path.as_ref();
        let mut bytes = Vec::new();
        let read =
            File::open(path).and_then(|file| file.take(MAX_FILE_BYTES + 1).read_to_end(&mut bytes));
        read.map_err(|error| Error::io("read", path, &error))?;
        let foreign = |error: Error| {
            let hint = format!("{}; {IMPORT}", error.hint().unwrap_or_default());
            error
                .with_hint(hint)
                .at(format_args!("{} is neither a rewind log nor a model", path.display()))
        };
        if bytes.len() as u64 > MAX_FILE_BYTES {
            let cause = format!("it is larger than the {} MiB of a model", MAX_FILE_BYTES >> 20);
            return Err(foreign(Error::new(ErrorKind::Limit, cause).with_hint("split the model")));
        }
        let text = text::decode(&bytes).map_err(|error| foreign(locate(error, &bytes)))?;
        let mut parser = Parser::new(&text, Cow::Owned(Vocabulary::default()));
        match (Self::parse(&mut parser), parser.recognised) {
            (Ok(model), true) => Ok(model),
            (Ok(_), false) => {
                let cause =
                    if text.is_empty() { "it is empty" } else { "it has no facts or rules" };
                let hint = "a model holds facts such as `Cause(a, b).` and `In(b).`";
                Err(foreign(Position { line: 1, column: 1 }.error(ErrorKind::Syntax, cause, hint)))
            }
            (Err(error), true) => Err(error.at(path.display())),
            (Err(error), false) => Err(foreign(error)),
        }
    }
}

/// Restates a failure to decode with the position of the first byte that is not UTF-8.
fn locate(error: Error, bytes: &[u8]) -> Error {
    let first = bytes.utf8_chunks().next().map(|chunk| (chunk.valid(), chunk.invalid()));
    match first {
        Some((valid, [byte, ..])) if !valid.contains('\0') && !matches!(bytes[0], 0xFE | 0xFF) => {
            let last_line = valid.rsplit('\n').next().unwrap_or_default();
            let at =
                Position { line: valid.split('\n').count(), column: last_line.chars().count() + 1 };
            at.error(
                ErrorKind::Syntax,
                format!("byte {byte:#04x} is not UTF-8 text"),
                "save a model as UTF-8",
            )
        }
        _ => error.at(Position { line: 1, column: 1 }),
    }
}
