//! Records real programs through the public API, and reads their logs back.

mod causes;
mod clocks;
mod composition;
#[cfg(unix)]
mod crashes;
#[cfg(unix)]
mod dropping;
#[cfg(unix)]
mod files;
mod filtering;
mod flows;
mod folder;
mod forgetting;
mod handover;
mod harm;
mod init;
mod lifetime;
mod live;
#[cfg(feature = "tokio")]
mod mini_redis;
#[cfg(feature = "tokio")]
mod redis;
mod restarts;
mod support;
#[cfg(unix)]
mod tampering;
mod tracing_facts;
mod wrappers;
