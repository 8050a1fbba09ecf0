//! From a file's bytes to UTF-8 text, as a stream: the one place that knows of compression,
//! encodings and line endings.

use std::{
    cell::Cell,
    io::{self, BufRead, BufReader, Cursor, Read},
    rc::Rc,
};

use encoding_rs::{UTF_16BE, UTF_16LE};
use encoding_rs_io::DecodeReaderBytesBuilder;

use super::syntax;
use crate::{Error, ErrorKind, Result, interop::limits};

const BUFFER: usize = 64 << 10;

/// The start of the text, and a reader of all of it.
pub fn open<'a>(input: impl Read + 'a) -> Result<(Vec<u8>, impl BufRead + 'a)> {
    let (start, bytes) = peek(decompress(input)?, 4)?;
    let unmarked = match start[..] {
        [0x89, b'R', b'W', b'D'] => {
            return Err(syntax("it is a log already", "the other commands read it as it is"));
        }
        [b'P', b'K', 3, 4] | [0xFD, b'7', b'z', b'X'] | [b'B', b'Z', b'h', b'1'..=b'9'] => {
            return Err(syntax("it is a zip, xz or bzip2 archive", "unpack it first"));
        }
        [0xFF, 0xFE, 0, 0] | [0, 0, 0xFE, 0xFF] => {
            return Err(syntax("it is UTF-32 text", "save the file as UTF-8"));
        }
        [1..=0x7F, 0, ..] => Some(UTF_16LE),
        [0, 1..=0x7F, ..] => Some(UTF_16BE),
        _ => None,
    };
    let mut decoder = DecodeReaderBytesBuilder::new();
    decoder.encoding(unmarked).utf8_passthru(true).strip_bom(true);
    let (head, text) = peek(decoder.build(bytes), BUFFER)?;
    if head.len() < BUFFER && head.trim_ascii().is_empty() {
        return Err(syntax("the file is empty", "check that the trace was written to it"));
    }
    Ok((head, BufReader::with_capacity(BUFFER, text)))
}

/// All of `text`, with every line ending in `\n`.
pub fn lines(mut text: impl BufRead) -> Result<String> {
    let (mut all, mut bytes) = (String::new(), Vec::new());
    for number in 1.. {
        bytes.clear();
        let mut limited = text.by_ref().take(limits::ITEM_BYTES as u64 + 1);
        if limited.read_until(b'\n', &mut bytes).map_err(unreadable)? == 0 {
            break;
        }
        if bytes.len() > limits::ITEM_BYTES {
            let message = format!("line {number} is longer than {} MiB", limits::ITEM_BYTES >> 20);
            return Err(limits::past(message, "check that the file is a ShiViz log"));
        }
        if all.len() + bytes.len() > limits::SHIVIZ_BYTES {
            let message = format!("the text is larger than {} GiB", limits::SHIVIZ_BYTES >> 30);
            return Err(limits::past(message, "import a part of it"));
        }
        // Files that were joined with `cat` have byte-order marks in the middle.
        let line = utf8(&bytes, number)?.trim_start_matches('\u{FEFF}');
        for piece in line.trim_end_matches(['\r', '\n']).split('\r') {
            all.push_str(piece);
            all.push('\n');
        }
    }
    Ok(all)
}

/// `bytes` start on `line`.
pub fn utf8(bytes: &[u8], line: u64) -> Result<&str> {
    str::from_utf8(bytes).map_err(|error| {
        let (valid, rest) = bytes.split_at(error.valid_up_to());
        let line = line + valid.iter().filter(|&&byte| byte == b'\n').count() as u64;
        let message = format!("line {line} is not UTF-8 text (byte {:#04x})", rest[0]);
        syntax(message, "save the file as UTF-8; of OTLP, only the JSON encoding is read")
    })
}

/// The error of a read from what [`open`] gave.
pub fn unreadable(error: io::Error) -> Error {
    error.downcast::<Error>().unwrap_or_else(|error| {
        Error::new(ErrorKind::Io, format!("cannot read it: {error}"))
            .with_hint("check the path and the disk")
    })
}

fn peek<R: Read>(mut input: R, bytes: usize) -> Result<(Vec<u8>, impl Read + use<R>)> {
    let mut head = Vec::new();
    input.by_ref().take(bytes as u64).read_to_end(&mut head).map_err(unreadable)?;
    Ok((head.clone(), Cursor::new(head).chain(input)))
}

fn decompress<'a>(input: impl Read + 'a) -> Result<Box<dyn Read + 'a>> {
    let (magic, input) = peek(input, 4)?;
    let consumed = Rc::new(Cell::new(0));
    let input = Counted { input, consumed: consumed.clone() };
    let (format, decoder): (_, Box<dyn Read>) = match magic[..] {
        [0x1F, 0x8B, ..] => ("gzip", Box::new(flate2::read::MultiGzDecoder::new(input))),
        // pzstd starts with a skippable frame.
        [0x28, 0xB5, 0x2F, 0xFD] | [0x50..=0x5F, 0x2A, 0x4D, 0x18] => {
            ("zstd", Box::new(zstd::Decoder::new(input).map_err(unreadable)?))
        }
        _ => return Ok(Box::new(input)),
    };
    Ok(Box::new(Expanding { format, decoder, consumed, produced: 0 }))
}

struct Counted<R> {
    input: R,
    consumed: Rc<Cell<u64>>,
}

impl<R: Read> Read for Counted<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        self.input.read(buffer).inspect(|&read| self.consumed.update(|sum| sum + read as u64))
    }
}

/// Stops a decompression bomb, and names the format in a decoder's errors.
struct Expanding<R> {
    format: &'static str,
    decoder: R,
    consumed: Rc<Cell<u64>>,
    produced: u64,
}

impl<R: Read> Read for Expanding<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let format = self.format;
        let read = self.decoder.read(buffer).map_err(|error| {
            let message = format!("the {format} data is damaged or cut short ({error})");
            let hint = format!("`{format} -dc` may recover a part of it, which can be imported");
            io::Error::new(error.kind(), syntax(message, hint))
        })?;
        self.produced += read as u64;
        if self.produced > limits::FREE_EXPANSION + limits::EXPANSION * self.consumed.get() {
            let message = format!("the {format} data expands over {} times", limits::EXPANSION);
            let hint = "if it is a real trace, decompress it first";
            return Err(io::Error::other(limits::past(message, hint)));
        }
        Ok(read)
    }
}
