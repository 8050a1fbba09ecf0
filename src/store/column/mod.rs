//! Columns: lists of one type, each stored in the way that suits its values.
//!
//! A column never states its length; the reader knows it from the context.

pub mod floats;
pub mod ids;
pub mod interner;
pub mod ints;
mod list;
mod planes;
mod templates;
pub mod texts;

#[cfg(test)]
mod tests;
