//! The lossy tier: which edges and barriers to keep, and the doubts that cover the rest.
//!
//! `rd-task` designs a [mix](mix) of barriers and edges. Every other method ranks stand-ins for the
//! core's edges, and one encoder keeps as many from the top as fit. A stand-in is the edge itself, or
//! a weaker edge with its ends moved out to a grid, which takes fewer bits and which neighbouring
//! edges can share.

mod channel;
mod clocks;
mod cover;
mod fit;
mod gauge;
mod greedy;
mod mix;
mod piece;
mod scope;
mod thinner;
mod worth;

pub use self::{mix::Favoured, scope::Scope, thinner::Thinner};
