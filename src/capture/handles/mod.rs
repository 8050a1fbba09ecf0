//! What a program holds: the builder, the recorder, live questions and tokens.

pub mod builder;
mod exit;
mod install;
pub mod live;
pub mod recorder;
pub mod token;
