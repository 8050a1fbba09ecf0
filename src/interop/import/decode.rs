//! From a file's bytes to what a parser reads, as a stream: the one place that knows of compression,
//! encodings and line endings.

use std::{
    borrow::Cow,
    cell::Cell,
    io::{self, BufRead, BufReader, Cursor, Read},
    rc::Rc,
};

use encoding_rs::{UTF_16BE, UTF_16LE};
use encoding_rs_io::DecodeReaderBytesBuilder;

use super::errors::syntax;
use crate::{
    error::{Error, ErrorKind, Result},
    interop::{limits, notes::Notes},
};

const BUFFER: usize = 64 << 10;

/// Decompresses one file, and counts the bytes in and out to stop a decompression bomb.
#[derive(Clone, Default)]
pub struct Decompressor(Rc<Counts>);

#[derive(Default)]
struct Counts {
    consumed: Cell<u64>,
    produced: Cell<u64>,
    /// The name of the compression, if its data ended early.
    cut: Cell<Option<&'static str>>,
}

impl Decompressor {
    /// The start of the file's content, and a reader of all of it.
    pub fn open<'a>(&self, input: impl Read + 'a) -> Result<(Vec<u8>, impl Read + 'a)> {
        peek(self.decompress(Counted { input, decompressor: self.clone() })?, BUFFER)
    }

    /// Bytes that are not compressed pass as they are.
    pub fn decompress<'a>(&self, input: impl Read + 'a) -> Result<Box<dyn Read + 'a>> {
        let (magic, input) = peek(input, 4)?;
        let (format, decoder): (_, Box<dyn Read>) = match magic[..] {
            [0x1F, 0x8B, ..] => ("gzip", Box::new(flate2::read::MultiGzDecoder::new(input))),
            _ if is_zstd(&magic) => {
                ("zstd", Box::new(zstd::Decoder::new(input).map_err(unreadable)?))
            }
            _ => return Ok(Box::new(input)),
        };
        Ok(Box::new(Expanding { format, decoder, decompressor: self.clone() }))
    }

    /// Notes it if compressed data ended early, and gives whether it did.
    pub fn note_cut(&self, notes: &mut Notes) -> bool {
        let what = "the compressed data is cut short, and was read as far as it goes";
        self.0.cut.take().inspect(|format| notes.add_with(0, what, format)).is_some()
    }
}

pub fn is_zstd(bytes: &[u8]) -> bool {
    // pzstd starts with a skippable frame.
    matches!(bytes, [0x28, 0xB5, 0x2F, 0xFD, ..] | [0x50..=0x5F, 0x2A, 0x4D, 0x18, ..])
}

/// The start of the text in UTF-8, and a reader of all of it. `bytes` start with `head`.
pub fn text<R: Read>(head: &[u8], bytes: R) -> Result<(Vec<u8>, impl BufRead + use<R>)> {
    // UTF-16 without a byte-order mark has many zeros. A single zero is only damage.
    let unmarked = match head {
        [1..=0x7F, 0, rest @ ..] if rest.contains(&0) => Some(UTF_16LE),
        [0, 1..=0x7F, rest @ ..] if rest.contains(&0) => Some(UTF_16BE),
        _ => None,
    };
    let mut decoder = DecodeReaderBytesBuilder::new();
    decoder.encoding(unmarked).utf8_passthru(true).strip_bom(true);
    let (head, text) = peek(decoder.build(bytes), BUFFER)?;
    Ok((head, BufReader::with_capacity(BUFFER, text)))
}

/// Whether a text that starts with `head` has nothing in it.
pub fn is_blank(head: &[u8]) -> bool {
    head.len() < BUFFER && head.trim_ascii().is_empty()
}

/// All of `text`, with every line ending in `\n`.
pub fn lines(mut text: impl BufRead, notes: &mut Notes) -> Result<String> {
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
        let line = utf8(&bytes, number, notes);
        let line = line.trim_start_matches('\u{FEFF}');
        for piece in line.trim_end_matches(['\r', '\n']).split('\r') {
            all.push_str(piece);
            all.push('\n');
        }
    }
    Ok(all)
}

/// `bytes` start on `line`.
pub fn utf8<'a>(bytes: &'a [u8], line: u64, notes: &mut Notes) -> Cow<'a, str> {
    str::from_utf8(bytes).map(Cow::from).unwrap_or_else(|error| {
        let (valid, rest) = bytes.split_at(error.valid_up_to());
        let line = line + valid.iter().filter(|&&byte| byte == b'\n').count() as u64;
        note_stray_byte(rest[0], line, notes);
        String::from_utf8_lossy(bytes)
    })
}

pub fn note_stray_byte(byte: u8, line: u64, notes: &mut Notes) {
    notes.add_with(line, "replaced bytes that are not UTF-8 text", format_args!("{byte:#04x}"));
}

/// The error of a read from what [`Decompressor::open`] gave.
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

struct Counted<R> {
    input: R,
    decompressor: Decompressor,
}

impl<R: Read> Read for Counted<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let consumed = &self.decompressor.0.consumed;
        self.input.read(buffer).inspect(|&read| consumed.update(|sum| sum + read as u64))
    }
}

/// Stops a decompression bomb, and names the format in a decoder's errors.
struct Expanding<R> {
    format: &'static str,
    decoder: R,
    decompressor: Decompressor,
}

impl<R: Read> Read for Expanding<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let (format, Counts { consumed, produced, cut }) = (self.format, &*self.decompressor.0);
        let read = self.decoder.read(buffer).or_else(|error| {
            if error.kind() == io::ErrorKind::UnexpectedEof {
                cut.set(Some(format));
                return Ok(0);
            }
            let message = format!("the {format} data is damaged ({error})");
            let hint = format!("`{format} -dc` may recover a part of it, which can be imported");
            Err(io::Error::new(error.kind(), syntax(message, hint)))
        })?;
        produced.update(|sum| sum + read as u64);
        if produced.get() > limits::FREE_EXPANSION + limits::EXPANSION * consumed.get() {
            let message = format!("the {format} data expands over {} times", limits::EXPANSION);
            let hint = "if it is a real trace, decompress it first";
            return Err(io::Error::other(limits::past(message, hint)));
        }
        Ok(read)
    }
}
