//! The index that makes searches fast.

use std::sync::{OnceLock, atomic::AtomicUsize};

use super::{hops::HopTable, spine::Spine};

/// What a graph derives from its edges on demand, and drops when it changes.
#[derive(Debug, Default)]
pub(super) struct LazyIndex {
    pub exits: OnceLock<HopTable>,
    /// Never without `exits`.
    pub spine: OnceLock<Spine>,
    /// The steps that searches have taken without the index. It is built once they have cost about
    /// as much as building it, so neither one cold query nor a growing graph pays for it.
    pub spent: AtomicUsize,
}

impl LazyIndex {
    #[inline]
    pub fn clear(&mut self) {
        if self.exits.get_mut().is_some() {
            *self = Self::default();
        }
    }
}
