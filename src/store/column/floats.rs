//! Columns of floats. Most logged floats are short decimals, and those are stored as integers.

use super::ints;
use crate::{
    error::Result,
    store::{
        bytes::{Cursor, malformed},
        section::Section,
    },
};

const SCALES: [f64; 10] = [1e0, 1e1, 1e2, 1e3, 1e4, 1e5, 1e6, 1e7, 1e8, 1e9];
/// In place of a number of decimals: the column holds the floats' own bits.
const BITS: u8 = 0xFF;

/// Takes each float's bits.
pub fn put(out: &mut Section, floats: &[u64]) {
    for (decimals, scale) in SCALES.into_iter().enumerate() {
        let scaled = floats.iter().map(|&bits| {
            // Unlike `round`, this needs no call. A wrong result fails the comparison below.
            let scaled = f64::from_bits(bits) * scale;
            let whole = (scaled + 0.499_f64.copysign(scaled)) as i64 as u64;
            (unscale(whole, scale) == bits).then_some(whole)
        });
        if let Some(scaled) = scaled.collect::<Option<Vec<_>>>() {
            out.bytes.push(decimals as u8);
            return ints::put_slice(out, &scaled);
        }
    }
    out.bytes.push(BITS);
    ints::put_slice(out, floats);
}

fn unscale(whole: u64, scale: f64) -> u64 {
    (whole as i64 as f64 / scale).to_bits()
}

/// Gives each float's bits.
pub fn get(cursor: &mut Cursor<'_>, count: usize) -> Result<Vec<u64>> {
    let decimals = cursor.byte()?;
    let stored = ints::get(cursor, count)?;
    match SCALES.get(usize::from(decimals)) {
        Some(&scale) => Ok(stored.into_iter().map(|whole| unscale(whole, scale)).collect()),
        None if decimals == BITS => Ok(stored),
        None => Err(malformed("a float column has an unknown scale")),
    }
}

/// Moves past a column without decoding it.
pub fn skip(cursor: &mut Cursor<'_>, count: usize) -> Result<()> {
    cursor.byte()?;
    ints::skip(cursor, count)
}
