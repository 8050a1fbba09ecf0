//! A binary arithmetic code, without carries.

use crate::{
    error::Result,
    store::bytes::{Cursor, malformed},
};

/// A probability of 1 is this much.
pub const CERTAIN: u32 = 1 << 16;

/// Writes bits or reads them, so that one description of a format does both.
pub trait Coder {
    /// Whether it reads. It then ignores the values that it is given.
    const READS: bool;

    /// Codes a bit that is 1 with this probability, and gives it.
    fn bit(&mut self, bit: bool, probability: u32) -> bool;

    /// Accounts for `count` items that are about to be read, and fails once the bytes have run out.
    fn reserve<T>(&mut self, count: usize) -> Result<()>;

    /// Ends the code.
    fn finish(self) -> Result<()>;
}

/// The numbers that the bits so far leave possible. Its ends differ in their top bytes.
struct Interval {
    low: u32,
    high: u32,
}

impl Interval {
    const WHOLE: Self = Self { low: 0, high: u32::MAX };

    /// The last number that stands for a 1.
    #[inline]
    fn split(&self, probability: u32) -> u32 {
        self.low
            + (u64::from(self.high - self.low) * u64::from(probability) / u64::from(CERTAIN)) as u32
    }

    /// Keeps one side of `split`, and hands over each top byte that this settles.
    #[inline]
    fn narrow(&mut self, bit: bool, split: u32, mut settled: impl FnMut(u8)) {
        (self.low, self.high) = if bit { (self.low, split) } else { (split + 1, self.high) };
        while (self.low ^ self.high) >> 24 == 0 {
            settled((self.low >> 24) as u8);
            (self.low, self.high) = (self.low << 8, self.high << 8 | 0xFF);
        }
    }
}

pub struct Encoder<'a> {
    interval: Interval,
    out: &'a mut Vec<u8>,
}

impl<'a> Encoder<'a> {
    pub fn new(out: &'a mut Vec<u8>) -> Self {
        Self { interval: Interval::WHOLE, out }
    }
}

impl Coder for Encoder<'_> {
    const READS: bool = false;

    #[inline]
    fn bit(&mut self, bit: bool, probability: u32) -> bool {
        self.interval.narrow(bit, self.interval.split(probability), |byte| self.out.push(byte));
        bit
    }

    fn reserve<T>(&mut self, _: usize) -> Result<()> {
        Ok(())
    }

    fn finish(self) -> Result<()> {
        // With the zeros that a reader adds, this is inside the interval.
        self.out.push((self.interval.low >> 24) as u8 + 1);
        Ok(())
    }
}

pub struct Decoder<'a, 'b> {
    interval: Interval,
    /// The next four bytes.
    number: u32,
    cursor: &'a mut Cursor<'b>,
    /// How many zeros have been read past the end.
    padding: usize,
}

impl<'a, 'b> Decoder<'a, 'b> {
    pub fn new(cursor: &'a mut Cursor<'b>) -> Self {
        let mut decoder = Self { interval: Interval::WHOLE, number: 0, cursor, padding: 0 };
        (0..4).for_each(|_| decoder.shift());
        decoder
    }

    fn shift(&mut self) {
        self.padding += usize::from(self.cursor.is_empty());
        let byte = if self.padding > 0 { 0 } else { self.cursor.byte().unwrap_or(0) };
        self.number = self.number << 8 | u32::from(byte);
    }
}

impl Coder for Decoder<'_, '_> {
    const READS: bool = true;

    #[inline]
    fn bit(&mut self, _: bool, probability: u32) -> bool {
        let (split, mut settled) = (self.interval.split(probability), 0);
        let bit = self.number <= split;
        self.interval.narrow(bit, split, |_| settled += 1);
        (0..settled).for_each(|_| self.shift());
        bit
    }

    fn reserve<T>(&mut self, count: usize) -> Result<()> {
        if self.padding > 3 {
            return Err(malformed("it ends inside a value"));
        }
        self.cursor.reserve::<T>(count)
    }

    fn finish(mut self) -> Result<()> {
        self.reserve::<()>(0)
    }
}
