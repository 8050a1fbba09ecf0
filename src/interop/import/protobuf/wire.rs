//! Walks the outer layers of a message, which `prost` could only take whole or not at all.

use prost::decode_length_delimiter;

/// The fields of a message that hold bytes, each with its number. The last may be cut short.
pub struct ByteFields<'a> {
    rest: &'a [u8],
    /// The message turned out to be cut short or malformed.
    pub is_broken: bool,
}

impl<'a> ByteFields<'a> {
    pub fn new(message: &'a [u8]) -> Self {
        Self { rest: message, is_broken: false }
    }

    /// The next field's number, and its bytes unless it is a number.
    fn field(&mut self) -> Option<(usize, Option<&'a [u8]>)> {
        let key = decode_length_delimiter(&mut self.rest).ok().filter(|key| key >> 3 > 0)?;
        match key & 7 {
            0 => _ = decode_length_delimiter(&mut self.rest).ok()?,
            1 => _ = self.rest.split_off(..8)?,
            5 => _ = self.rest.split_off(..4)?,
            2 => {
                let length = decode_length_delimiter(&mut self.rest).ok()?;
                self.is_broken |= length > self.rest.len();
                return Some((key >> 3, self.rest.split_off(..length.min(self.rest.len()))));
            }
            _ => return None,
        }
        Some((key >> 3, None))
    }
}

impl<'a> Iterator for ByteFields<'a> {
    type Item = (usize, &'a [u8]);

    fn next(&mut self) -> Option<Self::Item> {
        while !self.rest.is_empty() {
            match self.field() {
                Some((number, Some(bytes))) => return Some((number, bytes)),
                Some(_) => {}
                None => (self.rest, self.is_broken) = (&[], true),
            }
        }
        None
    }
}
