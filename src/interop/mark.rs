//! The field in which an import keeps what a later merge or export needs of the file.

use std::{collections::BTreeMap, sync::Arc};

use serde::{Deserialize, Serialize};

use crate::event::{Event, MARK, Value};

/// What the steps of one span are to each other, where one ended before the next began.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize, clap::ValueEnum)]
#[serde(rename_all = "lowercase")]
pub enum Siblings {
    /// The later one may depend on the earlier one
    #[default]
    Unknown,
    /// It does
    Ordered,
    /// It does not
    Independent,
}

/// The content of the field `rewind.import`. On a span's opening, the fields are in this order: its
/// ids, its own fields, this mark, its scope's fields, its resource's. An event of a ShiViz log has
/// a mark only if `absent` is not empty.
#[derive(Default, Serialize, Deserialize)]
#[serde(default)]
pub struct ImportMark {
    /// The files lack the span's parent, whose id is then the opening's third field.
    #[serde(skip_serializing_if = "is_default")]
    pub orphan: bool,
    /// The span has links, which are in the field just before the mark.
    #[serde(skip_serializing_if = "is_default")]
    pub links: bool,
    /// How many of the fields after the mark are the scope's.
    #[serde(skip_serializing_if = "is_default")]
    pub scope: usize,
    #[serde(skip_serializing_if = "is_default")]
    pub siblings: Siblings,
    /// The file is known to have lost spans.
    #[serde(skip_serializing_if = "is_default")]
    pub partial: bool,
    /// By host: the tick that the event newly depends on, where the files lack that event.
    #[serde(skip_serializing_if = "is_default")]
    pub absent: BTreeMap<String, u64>,
}

pub fn is_default<T: Default + PartialEq>(value: &T) -> bool {
    *value == T::default()
}

impl ImportMark {
    /// The event's mark, and its index among the values.
    pub fn of(event: &Event) -> Option<(usize, Self)> {
        let values = event.values.as_ref()?;
        let at = values.iter().position(|(name, _)| &**name == MARK)?;
        let Value::Formatted(text) = &values[at].1 else { return None };
        Some((at, serde_json::from_str(text).ok()?))
    }

    pub fn field(&self) -> (Arc<str>, Value) {
        (MARK.into(), Value::Formatted(serde_json::to_string(self).unwrap_or_default()))
    }
}
