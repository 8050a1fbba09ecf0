//! The layers that put safe plans in order, for a reader that makes such plans itself.

use std::ops::RangeInclusive;

use super::{closure::Closure, cut::Cut};
use crate::event::StrandId;

impl Closure {
    /// The events of `cut` in order of id, as parts of strands that each lie in one layer. A safe
    /// plan goes by layer first, and then by the canonical order. Without doubts there are no parts.
    pub fn layers(&self, cut: &Cut) -> Vec<(u64, StrandId, RangeInclusive<u64>)> {
        self.doubt_index().map(|index| index.layers(&self.graph, cut)).unwrap_or_default()
    }
}
