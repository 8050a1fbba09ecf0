//! What the rules of order read: the spans, their events, their clocks and their references.

use super::{bounds::Numbering, clocks::Clocks, ties::Ties};
use crate::interop::{
    digraph::Node,
    spans::{Spans, stored::StoredSpan},
};

/// A span is named by its index in `spans`.
pub struct Evidence<'a> {
    pub spans: &'a Spans,
    pub events: &'a Numbering,
    pub clocks: Clocks,
    pub ties: Ties<'a>,
}

impl Evidence<'_> {
    pub fn span(&self, span: Node) -> &StoredSpan {
        &self.spans.list[span as usize]
    }

    pub fn all(&self) -> std::ops::Range<Node> {
        0..self.spans.len() as Node
    }
}
