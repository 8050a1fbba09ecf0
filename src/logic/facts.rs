//! A set of ground facts, numbered in order of insertion and stored in one array.

use std::hash::{BuildHasher, Hasher};

use foldhash::quality::RandomState;

use super::syntax::{Constant, Relation};

/// A fact's number in its closure.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) struct FactId(pub(super) u32);

impl FactId {
    pub fn index(self) -> usize {
        self.0 as usize
    }
}

const VACANT: u32 = u32::MAX;

/// Joins mostly wait for memory, so this is smaller than a `HashMap`: 4 bytes a slot, and no
/// allocation for a fact.
#[derive(Clone, Debug)]
pub(super) struct Facts {
    /// Each fact's relation, then its arguments.
    words: Vec<u32>,
    /// Where each fact starts, and where the last one ends.
    bounds: Vec<u32>,
    /// Fact numbers by hash, probed linearly. A power of two long, and at most half full.
    /// The bits that a number leaves free hold more of the hash, so a collision fetches no fact.
    slots: Vec<u32>,
    hasher: RandomState,
}

impl Default for Facts {
    fn default() -> Self {
        Self {
            words: Vec::new(),
            bounds: vec![0],
            slots: vec![VACANT; 16],
            hasher: RandomState::default(),
        }
    }
}

impl Facts {
    pub fn len(&self) -> usize {
        self.bounds.len() - 1
    }

    pub fn ids(&self) -> impl ExactSizeIterator<Item = FactId> + use<> {
        (0..self.len() as u32).map(FactId)
    }

    /// The facts of one relation, by a scan of them all.
    pub fn of(&self, relation: Relation) -> impl Iterator<Item = FactId> {
        self.ids().filter(move |&fact| self.relation(fact) == relation)
    }

    pub fn relation(&self, fact: FactId) -> Relation {
        Relation(self.words[self.bounds[fact.index()] as usize])
    }

    pub fn arguments(&self, fact: FactId) -> &[Constant] {
        &self.words[self.bounds[fact.index()] as usize + 1..self.bounds[fact.index() + 1] as usize]
    }

    pub fn find(&self, relation: Relation, arguments: &[Constant]) -> Option<FactId> {
        self.probe(relation, arguments).ok()
    }

    /// The fact's number, and whether the fact is new.
    pub fn insert(&mut self, relation: Relation, arguments: &[Constant]) -> (FactId, bool) {
        let (slot, tag) = match self.probe(relation, arguments) {
            Ok(known) => return (known, false),
            Err(vacancy) => vacancy,
        };
        let fact = FactId(self.len() as u32);
        self.slots[slot] = tag | fact.0;
        self.words.push(relation.0);
        self.words.extend_from_slice(arguments);
        self.bounds.push(self.words.len() as u32);
        if self.len() * 2 > self.slots.len() {
            self.grow();
        }
        (fact, true)
    }

    /// The fact's number, or else the vacant slot where it belongs and its tag.
    fn probe(&self, relation: Relation, arguments: &[Constant]) -> Result<FactId, (usize, u32)> {
        let mut hasher = self.hasher.build_hasher();
        hasher.write_u32(relation.0);
        for &argument in arguments {
            hasher.write_u32(argument);
        }
        let (hash, mask) = (hasher.finish(), self.slots.len() - 1);
        let (mut slot, tag) = (hash as usize & mask, (hash >> 32) as u32 & !(mask as u32));
        while self.slots[slot] != VACANT {
            // If the slot has another tag, high bits remain set, and the result is no fact's
            // number.
            let fact = FactId(self.slots[slot] ^ tag);
            if fact.index() < self.len()
                && self.relation(fact) == relation
                && self.arguments(fact).iter().eq(arguments)
            {
                return Ok(fact);
            }
            slot = (slot + 1) & mask;
        }
        Err((slot, tag))
    }

    fn grow(&mut self) {
        self.slots = vec![VACANT; self.slots.len() * 2];
        for fact in self.ids() {
            if let Err((slot, tag)) = self.probe(self.relation(fact), self.arguments(fact)) {
                self.slots[slot] = tag | fact.0;
            }
        }
    }
}
