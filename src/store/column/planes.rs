//! Unsigned numbers at one bit width, a byte plane at a time, with the outliers patched in.
//!
//! Each plane gets its own Huffman table from zstd, and narrow values share a byte, so a column
//! costs about its entropy even below one bit a value.

use crate::{
    Result,
    store::{
        bytes::{Cursor, malformed, put_varint, size},
        section::Section,
    },
};

/// The best width for some values, and the bits that they are expected to take at it.
#[derive(Clone, Copy)]
pub struct Fit {
    pub width: u32,
    pub bits: u64,
}

pub fn fit(values: impl Iterator<Item = u64>) -> Fit {
    /// About what an outlier's position and high bits take once compressed.
    const OUTLIER_BITS: u64 = 14;
    let mut with_length = [0u64; 65];
    values.for_each(|value| with_length[(64 - value.leading_zeros()) as usize] += 1);
    let count: u64 = with_length.iter().sum();
    let (mut outliers, mut high_bits) = (0, 0);
    let mut best = Fit { width: 64, bits: count * 64 };
    for width in (0..64).rev() {
        outliers += with_length[width as usize + 1];
        high_bits += outliers;
        let bits = count * u64::from(width) + outliers * OUTLIER_BITS + high_bits;
        if bits <= best.bits {
            best = Fit { width, bits };
        }
    }
    best
}

/// The planes of a width: each one's shift, and the bits that a value takes in it.
fn planes(width: u32) -> impl Iterator<Item = (u32, u32)> {
    (0..width).step_by(8).map(move |shift| (shift, (width - shift).min(8).next_power_of_two()))
}

pub fn put(out: &mut Section, values: &[u64]) {
    let width = fit(values.iter().copied()).width;
    let mask = u64::MAX.unbounded_shr(64 - width);
    let outliers: Vec<usize> = (0..values.len()).filter(|&at| values[at] > mask).collect();
    out.bytes.push(width as u8 | u8::from(!outliers.is_empty()) << 7);
    for (shift, bits) in planes(width) {
        let part = |value: u64| ((value & mask) >> shift) as u8;
        let pack = |group: &[u64]| group.iter().rfold(0, |byte, &v| byte << bits | part(v));
        out.block(|bytes| match bits {
            8 => bytes.extend(values.iter().map(|&value| part(value))),
            _ => bytes.extend(values.chunks(8 / bits as usize).map(pack)),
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
        out.block(|bytes| outliers.iter().for_each(|&at| put_varint(bytes, values[at] >> width)));
    }
}

/// The caller has reserved the memory for `count` values.
pub fn get(cursor: &mut Cursor<'_>, count: usize) -> Result<Vec<u64>> {
    let header = cursor.byte()?;
    let (width, patched) = (u32::from(header & 0x7F), header >= 0x80);
    if width > 64 - u32::from(patched) {
        return Err(malformed("a column is wider than 64 bits"));
    }
    let mut values = vec![0u64; count];
    for (shift, bits) in planes(width) {
        let per_byte = 8 / bits as usize;
        let bytes = cursor.take(count.div_ceil(per_byte))?;
        for (group, &byte) in values.chunks_mut(per_byte).zip(bytes) {
            for (value, place) in group.iter_mut().zip(0..) {
                *value |= (u64::from(byte) >> (place * bits) & ((1 << bits) - 1)) << shift;
            }
        }
    }
    if patched {
        let outliers = cursor.count::<u64>()?;
        let gaps = (0..outliers).map(|_| cursor.varint()).collect::<Result<Vec<_>>>()?;
        let mut next = 0usize;
        for gap in gaps {
            let at = next.saturating_add(size(gap));
            let value = values.get_mut(at).ok_or_else(|| malformed("a patch misses its column"))?;
            *value |= cursor.varint()? << width;
            next = at + 1;
        }
    }
    Ok(values)
}
