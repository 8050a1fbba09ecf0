//! Unsigned numbers at one bit width, a byte plane at a time, with the outliers patched in.
//!
//! Each plane gets its own Huffman table from zstd, and narrow values share a byte, so a column
//! costs about its entropy even below one bit a value.

use std::ops::{BitAnd, BitOr};

use crate::{
    error::Result,
    store::{
        bytes::{Cursor, malformed, put_varint, size},
        section::Section,
    },
};

/// An unsigned number of at most 64 bits.
pub trait Word: Copy + Default + Into<u64> + BitOr<Output = Self> + BitAnd<Output = Self> {
    /// As many of the low bits of `value` as it holds.
    fn low(value: u64) -> Self;
}

impl Word for u8 {
    fn low(value: u64) -> Self {
        value as u8
    }
}

impl Word for u32 {
    fn low(value: u64) -> Self {
        value as u32
    }
}

impl Word for u64 {
    fn low(value: u64) -> Self {
        value
    }
}

/// The best width for some values, and the bits that they are expected to take at it.
#[derive(Clone, Copy)]
pub struct Fit {
    pub width: u32,
    pub bits: u64,
}

pub fn fit(values: impl Iterator<Item = u64>) -> Fit {
    fit_every(values, 1)
}

/// Lets each of `values` stand for `stride` of them.
fn fit_every(values: impl Iterator<Item = u64>, stride: usize) -> Fit {
    let mut with_length = [0u64; 65];
    for value in values {
        with_length[(64 - value.leading_zeros()) as usize] += stride as u64;
    }
    let count: u64 = with_length.iter().sum();
    let (mut outliers, mut high_bits) = (0, 0);
    let mut best = Fit { width: 64, bits: count * 64 };
    for width in (0..64).rev() {
        outliers += with_length[width as usize + 1];
        high_bits += outliers;
        let bits = count * u64::from(width) + outliers * patch_bits(count, outliers) + high_bits;
        if bits <= best.bits {
            best = Fit { width, bits };
        }
    }
    best
}

/// About what the position of one of `outliers` among `count` values takes once compressed.
fn patch_bits(count: u64, outliers: u64) -> u64 {
    match count.checked_div(outliers) {
        // Enough patches for a Huffman table of their own, and not so many that they are slow.
        Some(gap @ 8..) if outliers >= 256 => u64::from(gap.ilog2()) + 3,
        _ => 14,
    }
}

/// The planes of a width: each one's shift, and the bits that a value takes in it.
fn planes(width: u32) -> impl Iterator<Item = (u32, u32)> {
    (0..width).step_by(8).map(move |shift| (shift, (width - shift).min(8).next_power_of_two()))
}

/// `all_bits` are those that any value has. If it is 0, the values are taken to be 0.
pub fn put<T: Word>(out: &mut Section, values: &[T], all_bits: u64) {
    // A prime stride does not fall in with a column's period.
    let stride = if values.len() > 1 << 12 { 17 } else { 1 };
    let fit = || fit_every(values.iter().step_by(stride).map(|&value| value.into()), stride);
    let width = if all_bits == 0 { 0 } else { fit().width };
    let mask = u64::MAX.unbounded_shr(64 - width);
    let outliers = if all_bits > mask { places_above(values, mask) } else { Vec::new() };
    out.bytes.push(width as u8 | u8::from(!outliers.is_empty()) << 7);
    for (shift, bits) in planes(width) {
        let part = |value: T| (value.into() >> shift) as u8 & (mask >> shift) as u8;
        out.block(|bytes| match bits {
            1 => pack::<8, T>(bytes, values, part),
            2 => pack::<4, T>(bytes, values, part),
            4 => pack::<2, T>(bytes, values, part),
            _ => bytes.extend(values.iter().map(|&value| part(value))),
        });
    }
    if !outliers.is_empty() {
        out.count(outliers.len());
        let mut next = 0;
        out.block(|bytes| {
            for &at in &outliers {
                put_varint(bytes, (at - next) as u64);
                next = at + 1;
            }
        });
        out.block(|bytes| {
            outliers.iter().for_each(|&at| put_varint(bytes, values[at].into() >> width))
        });
    }
}

/// The indices of the values above `mask`, which has all bits below some bit.
fn places_above<T: Word>(values: &[T], mask: u64) -> Vec<usize> {
    let (mut places, (groups, rest)) = (Vec::new(), values.as_chunks::<16>());
    let mut scan = |start: usize, group: &[T]| {
        // Most groups have none, and that is quick to see.
        if group.iter().fold(T::default(), |bits, &value| bits | value).into() > mask {
            let mut above =
                group.iter().rfold(0u32, |bits, &value| bits << 1 | u32::from(value.into() > mask));
            while above != 0 {
                places.push(start + above.trailing_zeros() as usize);
                above &= above - 1;
            }
        }
    };
    groups.iter().zip((0..).step_by(16)).for_each(|(group, start)| scan(start, group));
    scan(values.len() - rest.len(), rest);
    places
}

/// Appends the `part` of each value, `N` to a byte.
fn pack<const N: usize, T: Word>(bytes: &mut Vec<u8>, values: &[T], part: impl Fn(T) -> u8) {
    let byte = |group: &[T]| group.iter().rfold(0, |byte, &value| byte << (8 / N) | part(value));
    let (groups, rest) = values.as_chunks::<N>();
    bytes.extend(groups.iter().map(|group| byte(group)));
    bytes.extend((!rest.is_empty()).then(|| byte(rest)));
}

/// A column's width, and whether it has patches.
fn get_header(cursor: &mut Cursor<'_>) -> Result<(u32, bool)> {
    let header = cursor.byte()?;
    let (width, patched) = (u32::from(header & 0x7F), header >= 0x80);
    if width > 64 - u32::from(patched) {
        return Err(malformed("a column is wider than 64 bits"));
    }
    Ok((width, patched))
}

/// The caller has reserved the memory for `count` values.
pub fn get<T: Word>(cursor: &mut Cursor<'_>, count: usize) -> Result<Vec<T>> {
    let (width, patched) = get_header(cursor)?;
    // With room for the rest of the last byte, and for the one more value of a column of differences.
    let mut values = vec![T::default(); (count + 1).next_multiple_of(8)];
    for (shift, bits) in planes(width) {
        let bytes = cursor.take(count.div_ceil(8 / bits as usize))?;
        match bits {
            1 => unpack::<8, T>(&mut values, bytes, shift),
            2 => unpack::<4, T>(&mut values, bytes, shift),
            4 => unpack::<2, T>(&mut values, bytes, shift),
            _ => unpack::<1, T>(&mut values, bytes, shift),
        }
    }
    values.truncate(count);
    if patched {
        let outliers = cursor.count::<u64>()?;
        let mut gaps = Cursor::new(cursor.varints(outliers)?);
        let mut next = 0usize;
        for _ in 0..outliers {
            let at = next.saturating_add(size(gaps.varint()?));
            let value = values.get_mut(at).ok_or_else(|| malformed("a patch misses its column"))?;
            *value = *value | T::low(cursor.varint()? << width);
            next = at + 1;
        }
    }
    Ok(values)
}

/// Adds a plane, which has `N` values to a byte, to `values`.
fn unpack<const N: usize, T: Word>(values: &mut [T], bytes: &[u8], shift: u32) {
    for (group, &byte) in values.as_chunks_mut::<N>().0.iter_mut().zip(bytes) {
        for (place, value) in group.iter_mut().enumerate() {
            let part = byte >> (place * (8 / N)) & u8::MAX >> (8 - 8 / N);
            *value = *value | T::low(u64::from(part) << shift);
        }
    }
}

/// Moves past a column without decoding it.
pub fn skip(cursor: &mut Cursor<'_>, count: usize) -> Result<()> {
    let (width, patched) = get_header(cursor)?;
    for (_, bits) in planes(width) {
        cursor.take(count.div_ceil(8 / bits as usize))?;
    }
    if patched {
        let outliers = size(cursor.varint()?);
        cursor.varints(outliers.saturating_mul(2))?;
    }
    Ok(())
}
