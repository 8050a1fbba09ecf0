//! Varints, and a cursor that checks every length before anything is allocated.

use super::limits;
use crate::error::{Error, ErrorKind, Result};

pub fn put_varint(out: &mut Vec<u8>, mut value: u64) {
    while value >= 0x80 {
        out.push(value as u8 | 0x80);
        value >>= 7;
    }
    out.push(value as u8);
}

/// Maps a two's-complement number to an unsigned one, small magnitudes to small numbers.
pub fn zigzag(value: u64) -> u64 {
    (value << 1) ^ ((value as i64 >> 63) as u64)
}

pub fn unzigzag(value: u64) -> u64 {
    (value >> 1) ^ (value & 1).wrapping_neg()
}

/// Content that passed its checksum and still makes no sense.
pub fn malformed(what: &str) -> Error {
    Error::new(ErrorKind::Damaged, format!("a frame is malformed: {what}"))
        .with_hint("its checksum holds, so a faulty program wrote it; record or pack the log again")
}

pub fn past_limit(what: &str, limit: usize) -> Error {
    Error::new(ErrorKind::Limit, format!("a frame claims more than the limit of {limit} {what}"))
        .with_hint("no release writes such a frame; record or pack the log again")
}

pub struct Cursor<'a> {
    rest: &'a [u8],
    /// Memory that decoding may still take. A constant column takes no bytes in the file, so the
    /// input's length bounds nothing.
    allowance: usize,
}

impl<'a> Cursor<'a> {
    pub fn new(bytes: &'a [u8]) -> Self {
        Self { rest: bytes, allowance: limits::DECODED_BYTES }
    }

    pub fn is_empty(&self) -> bool {
        self.rest.is_empty()
    }

    /// The bytes that are still to be read.
    pub fn rest(&self) -> &'a [u8] {
        self.rest
    }

    /// The memory that has been reserved so far.
    pub fn reserved(&self) -> usize {
        limits::DECODED_BYTES - self.allowance
    }

    /// Accounts for `count` items of type `T` that are about to be allocated.
    pub fn reserve<T>(&mut self, count: usize) -> Result<()> {
        let left = count.checked_mul(size_of::<T>()).and_then(|n| self.allowance.checked_sub(n));
        self.allowance = left.ok_or_else(|| past_limit("decoded bytes", limits::DECODED_BYTES))?;
        Ok(())
    }

    #[inline]
    pub fn take(&mut self, count: usize) -> Result<&'a [u8]> {
        self.rest.split_off(..count).ok_or_else(|| malformed("it ends inside a value"))
    }

    #[inline]
    pub fn byte(&mut self) -> Result<u8> {
        Ok(self.take(1)?[0])
    }

    #[inline]
    pub fn varint(&mut self) -> Result<u64> {
        let mut value = 0;
        for shift in (0..64).step_by(7) {
            let byte = self.byte()?;
            value |= u64::from(byte & 0x7F) << shift;
            if byte < 0x80 {
                return Ok(value);
            }
        }
        Err(malformed("a number is longer than 64 bits"))
    }

    /// The bytes of the next `count` varints.
    pub fn varints(&mut self, mut count: usize) -> Result<&'a [u8]> {
        let all = self.rest;
        // Each takes at least a byte.
        while count > 0 {
            count = self.take(count)?.iter().filter(|&&byte| byte >= 0x80).count();
        }
        Ok(&all[..all.len() - self.rest.len()])
    }

    /// Reads the length of a list of `T`, and reserves its memory.
    pub fn count<T>(&mut self) -> Result<usize> {
        let count = size(self.varint()?);
        self.reserve::<T>(count)?;
        Ok(count)
    }
}

/// A stored number as a length or an index. One too large for memory fails the check that follows.
pub fn size(number: u64) -> usize {
    usize::try_from(number).unwrap_or(usize::MAX)
}

/// The sum of stored lengths, as [`size`] gives each.
pub fn total(lengths: &[u64]) -> usize {
    size(lengths.iter().fold(0, |sum: u64, &length| sum.saturating_add(length)))
}
