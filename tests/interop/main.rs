//! Import, export and merge, as users meet them.

#![cfg(feature = "cli")]

mod export;
mod fuzz;
mod limits;
mod merge;
mod shiviz;
mod spans;
mod support;
mod variants;
