//! Codes numbers bit by bit, and learns as it goes how likely each bit is.
//!
//! A number has a field and two contexts. What was seen in the field is a prior for the first
//! context, and that for both together, so a context costs little before it has been seen often.

use super::arithmetic::{CERTAIN, Coder};

/// Contexts are below this.
pub const CONTEXTS: usize = 32;

/// What a number is.
#[derive(Clone, Copy)]
pub enum Field {
    Header,
    Count,
    Class,
    Strand,
    FirstEffect,
    Effect,
    FirstCause,
    Cause,
    Remainder,
    // Of barriers only.
    Whole,
    Stride,
    Form,
    Cut,
    Left,
    Mean,
    Scale,
    Weight,
    Cells,
    Hub,
}
const FIELDS: usize = Field::Hub as usize + 1;

/// A distance as a context: itself while small, and then its length in bits.
pub fn bucket(distance: u64) -> usize {
    if distance < 16 {
        distance as usize
    } else {
        (12 + distance.ilog2() as usize).min(CONTEXTS - 1)
    }
}

/// The bits of a longer number, below its highest, are taken to be even.
const LONGEST_MODELLED: u32 = 7;
/// The nodes before this one are the steps of a length in unary, and those after it are bits.
const SIGN: usize = 64;
const NODES: usize = SIGN + (1 << LONGEST_MODELLED);

// How many sightings a prior is worth: even odds for a length or a sign, even odds for another
// bit, and the estimate of the context above.
const LENGTH_PRIOR: u32 = 1;
const BIT_PRIOR: u32 = 24;
const CONTEXT_PRIOR: u32 = 16;
/// No bit is taken to be less likely than this.
const LEAST: u32 = 16;

#[derive(Clone, Copy, Default)]
struct Counts {
    ones: u8,
    all: u8,
}

pub struct Model<C> {
    pub coder: C,
    /// For each field and contexts, one more than the index of its tree, once it has one.
    places: Vec<u16>,
    trees: Vec<[Counts; NODES]>,
}

impl<C: Coder> Model<C> {
    pub fn new(coder: C) -> Self {
        Self { coder, places: vec![0; FIELDS * (CONTEXTS + 1).pow(2)], trees: Vec::new() }
    }

    pub fn number(&mut self, field: Field, contexts: [usize; 2], value: u64) -> u64 {
        let trees = self.trees_of(field, contexts);
        self.magnitude(trees, value)
    }

    /// Codes `value` as its distance from `expected`, in wrapping arithmetic.
    pub fn near(&mut self, field: Field, contexts: [usize; 2], expected: u64, value: u64) -> u64 {
        let (trees, distance) =
            (self.trees_of(field, contexts), value.wrapping_sub(expected) as i64);
        match self.magnitude(trees, distance.unsigned_abs()) {
            0 => expected,
            magnitude if self.bit(trees, SIGN, distance < 0) => expected.wrapping_sub(magnitude),
            magnitude => expected.wrapping_add(magnitude),
        }
    }

    fn trees_of(&mut self, field: Field, [first, second]: [usize; 2]) -> [usize; 3] {
        [(0, 0), (first + 1, 0), (first + 1, second + 1)].map(|(first, second)| {
            let place = &mut self.places
                [(field as usize * (CONTEXTS + 1) + first) * (CONTEXTS + 1) + second];
            if *place == 0 {
                self.trees.push([Counts::default(); NODES]);
                *place = self.trees.len() as u16;
            }
            usize::from(*place - 1)
        })
    }

    fn magnitude(&mut self, trees: [usize; 3], value: u64) -> u64 {
        let mut length = 0;
        while length < 64 && self.bit(trees, length as usize, value >> length != 0) {
            length += 1;
        }
        let mut number = u64::from(length > 0);
        for place in (0..length.max(1) - 1).rev() {
            let bit = value >> place & 1 == 1;
            let bit = match length {
                ..=LONGEST_MODELLED => {
                    self.bit(trees, SIGN + (1 << (length - 1)) + number as usize, bit)
                }
                _ => self.coder.bit(bit, CERTAIN / 2),
            };
            number = number << 1 | u64::from(bit);
        }
        number
    }

    #[inline]
    fn bit(&mut self, trees: [usize; 3], node: usize, bit: bool) -> bool {
        let (mut probability, mut prior) =
            (CERTAIN / 2, if node <= SIGN { LENGTH_PRIOR } else { BIT_PRIOR });
        for tree in trees {
            let Counts { ones, all } = self.trees[tree][node];
            probability =
                (u32::from(ones) * CERTAIN + prior * probability) / (u32::from(all) + prior);
            prior = CONTEXT_PRIOR;
        }
        let bit = self.coder.bit(bit, probability.clamp(LEAST, CERTAIN - LEAST));
        for tree in trees {
            let counts = &mut self.trees[tree][node];
            if counts.all == u8::MAX {
                *counts = Counts { ones: counts.ones / 2, all: counts.all / 2 };
            }
            *counts = Counts { ones: counts.ones + u8::from(bit), all: counts.all + 1 };
        }
        bit
    }
}
