use rand::{RngExt, SeedableRng, rngs::Xoshiro256PlusPlus};

use super::{floats, ids, interner::Interner, ints, texts};
use crate::{
    error::{ErrorKind, Result},
    event::EventId,
    store::{
        bytes::Cursor,
        section::{Effort, Packer, Section, Tag},
    },
};

const LENGTHS: [usize; 12] = [0, 1, 5, 6, 7, 8, 9, 255, 256, 257, 258, 3000];

fn round_trip<T>(put: impl FnOnce(&mut Section), get: impl FnOnce(&mut Cursor) -> Result<T>) -> T {
    let mut section = Section::default();
    put(&mut section);
    let mut cursor = Cursor::new(&section.bytes);
    let decoded = get(&mut cursor).unwrap();
    assert!(cursor.is_empty());
    decoded
}

fn bits_each(count: usize, put: impl FnOnce(&mut Section)) -> f64 {
    let mut payload = Vec::new();
    Packer::new(Effort::Fast).put(&mut payload, Tag::Detail, put);
    payload.len() as f64 * 8.0 / count as f64
}

#[test]
fn integers_of_every_width_and_pattern_come_back() {
    let mut rng = Xoshiro256PlusPlus::seed_from_u64(1);
    for count in LENGTHS {
        for width in 0..=64 {
            let base: u64 = rng.random();
            let pool: [u64; 3] = rng.random();
            for pattern in 0..4 {
                let value = |at: u64| {
                    let noise = rng.random::<u64>().unbounded_shr(64 - width);
                    match pattern {
                        0 => base.wrapping_add(noise),
                        1 => base.wrapping_mul(at).wrapping_add(noise),
                        2 if rng.random_ratio(1, 50) => rng.random(),
                        2 => noise,
                        _ => pool[noise as usize % 3],
                    }
                };
                let values: Vec<u64> = (0..count as u64).map(value).collect();
                let back =
                    round_trip(|out| ints::put(out, values.clone()), |c| ints::get(c, count));
                assert_eq!(back, values, "pattern {pattern}, width {width}");
                round_trip(|out| ints::put_slice(out, &values), |c| ints::skip(c, count));
                let small: Vec<_> = values.iter().map(|&value| value as u8 >> 2).collect();
                let back = round_trip(
                    |out| ints::put_slice(out, &small),
                    |c| ints::get_narrow::<u8>(c, count),
                );
                assert_eq!(back, small, "pattern {pattern}, width {width}");
            }
        }
    }
}

#[test]
fn floats_come_back_bit_for_bit() {
    let odd = [f64::NAN, -0.0, f64::INFINITY, 0.1 + 0.2, f64::MAX, 5e-324, 9.3e18, -1.25];
    for last in odd {
        let values = [0.0, 1.5, -99.99, 3.0, 4.0, 5.0, last].map(f64::to_bits);
        assert_eq!(round_trip(|out| floats::put(out, &values), |c| floats::get(c, 7)), values);
    }
}

#[test]
fn texts_come_back() {
    let mut rng = Xoshiro256PlusPlus::seed_from_u64(2);
    for count in LENGTHS {
        for pattern in 0..5 {
            let text = |_| match (pattern, rng.random::<u64>()) {
                (0, n) => format!("name-{}", n % 7).into_bytes(),
                (1, n) => format!("took {}.{:02} ms é{}", n % 1000, n % 11, n % 2).into_bytes(),
                (2, n) => format!("{}", n >> (n % 8)).into_bytes(),
                (3, n) => n.to_le_bytes()[..n as usize % 8].to_vec(),
                _ => Vec::new(),
            };
            let values: Vec<Vec<u8>> = (0..count).map(text).collect();
            let put = |out: &mut Section| texts::put(out, values.iter().map(Vec::as_slice));
            let back = round_trip(put, |cursor| texts::get(cursor, count));
            assert!((0..count).all(|row| back.get(row) == values[row]), "pattern {pattern}");
            round_trip(put, |cursor| texts::skip(cursor, count));
        }
    }
}

#[test]
fn ids_come_back() {
    let values = [(1, 5), (u64::MAX, 1), (1, 2), (2, u64::MAX), (2, 1), (1, 2), (3, 3)];
    let values = values.map(|(strand, seq)| EventId::new(strand, seq));
    assert_eq!(round_trip(|out| ids::put(out, values.into_iter()), |c| ids::get(c, 7)), values);
}

#[test]
fn columns_cost_about_their_entropy() {
    const COUNT: usize = 50_000;
    let mut rng = Xoshiro256PlusPlus::seed_from_u64(3);
    let uniform: Vec<u64> = (0..COUNT).map(|_| rng.random_range(0..10_000)).collect();
    let entropy = 10_000f64.log2();
    let near = |bits: f64, entropy: f64| assert!(bits < 1.05 * entropy + 0.01, "{bits} {entropy}");
    let ints = |map: fn(u64) -> u64| {
        bits_each(COUNT, |out| ints::put(out, uniform.iter().map(|&value| map(value))))
    };

    near(ints(|n| n), entropy);
    near(ints(|n| u64::from(n < 1000)), 0.469);
    near(ints(|n| (n % 100).wrapping_mul(0x9E37_79B9_7F4A_7C15)), 100f64.log2());
    near(bits_each(COUNT, |out| ints::put(out, (0..COUNT as u64).map(|n| n * 64))), 0.0);
    let prices: Vec<u64> = uniform.iter().map(|&n| (n as f64 / 100.0).to_bits()).collect();
    near(bits_each(COUNT, |out| floats::put(out, &prices)), entropy);
    let lines: Vec<_> = uniform.iter().zip(1..).map(|(n, i)| format!("job {i}: {n} ms")).collect();
    near(bits_each(COUNT, |out| texts::put(out, lines.iter().map(String::as_bytes))), entropy);
}

#[test]
fn a_constant_column_cannot_claim_gigabytes() {
    let error = ints::get(&mut Cursor::new(&[0, 0, 0]), 1 << 30).unwrap_err();
    assert_eq!(error.kind(), ErrorKind::Limit);
}

#[test]
fn a_text_with_the_byte_that_stands_for_a_number_comes_back() {
    for odd in [&b"job \xFE"[..], b"job \xFE1", b"\xFE"] {
        for place in [0, 50] {
            let mut values: Vec<_> = (0..100).map(|n| format!("job {n}").into_bytes()).collect();
            values[place] = odd.into();
            let put = |out: &mut Section| texts::put(out, values.iter().map(Vec::as_slice));
            let back = round_trip(put, |cursor| texts::get(cursor, 100));
            assert!((0..100).all(|row| back.get(row) == values[row]));
        }
    }
}

#[test]
fn a_column_that_starts_to_repeat_comes_back_and_soon_stores_each_text_once_again() {
    const ROWS: usize = 2000;
    let (mut rng, mut interner) = (Xoshiro256PlusPlus::seed_from_u64(4), Interner::default());
    let mut entries = Vec::new();
    for chunk in 0..10 {
        let text = |_| match (chunk, rng.random::<u64>()) {
            (0, n) => format!("{n:016x}"),
            (_, n) => format!("it was in room {:04}", n % 500),
        };
        let values: Vec<_> = (0..ROWS).map(text).collect();
        let indices: Vec<_> = values.iter().map(|text| interner.index(text.as_bytes())).collect();
        let put = |out: &mut Section| texts::put_interned(out, &interner, indices.into_iter());
        let back = round_trip(put, |cursor| texts::get(cursor, ROWS));
        assert!((0..ROWS).all(|row| back.text(row) == values[row]));
        entries.push(interner.entries.ends.len());
        interner.clear(ROWS);
    }
    assert!(entries[..8] == [ROWS; 8] && entries[8..].iter().all(|&count| count <= 500));
}
