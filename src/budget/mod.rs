//! Smaller logs.

mod fade;
mod frames;
mod outline;

pub(crate) use fade::fade;
