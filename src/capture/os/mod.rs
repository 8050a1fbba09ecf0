//! What the recorder needs of the system: locks, a clock, threads, forks and stderr.

pub mod lock;
mod polling_mutex;
pub mod process;
pub mod stderr;
pub mod ticks;
