//! What is running on this thread. In a hooked build the hooks know, and otherwise only tokio does.

use crate::{capture::queue::stamp::Caller, event::Build};

/// How a thread or a task started.
#[derive(Clone, Copy)]
#[cfg_attr(not(rewind_hooked), allow(dead_code, reason = "only hooks see a start"))]
pub enum Origin {
    Unseen,
    /// A hook saw it spawned, there. One without a site is part of the program's own start.
    Seen(Option<Caller>),
}

#[cfg(rewind_hooked)]
pub use hooked::*;
#[cfg(not(rewind_hooked))]
pub use plain::*;

#[cfg(rewind_hooked)]
mod hooked {
    use std::{collections::BTreeSet, sync::LazyLock};

    use rewind_hooks::builds;
    pub use rewind_hooks::{aloud, forget_latest, take_wakes};

    use super::*;

    /// Whether a task may run without the hooks' knowing.
    pub static MAY_BE_UNHOOKED: LazyLock<bool> = LazyLock::new(|| {
        builds().next().is_none() || builds().any(|build| build.unhooked.contains(&"tokio"))
    });

    /// The id of the running task.
    #[inline(always)]
    pub fn current_task() -> Option<u64> {
        // tokio also names a task that has ended, while another strand drops its output.
        rewind_hooks::current_task().or_else(|| MAY_BE_UNHOOKED.then(tokio_task)?)
    }

    /// That of the running task, or else of this thread, which may be the one that `is_first`.
    pub fn origin(is_task: bool, is_first: impl FnOnce() -> bool) -> Origin {
        match if is_task { rewind_hooks::task_site() } else { rewind_hooks::thread_site() } {
            site @ Some(_) => Origin::Seen(site),
            None if !is_task && is_first() => Origin::Seen(None),
            None => Origin::Unseen,
        }
    }

    pub fn build() -> Build {
        let names = |part: fn(&rewind_hooks::Build) -> &'static [&'static str]| -> Vec<String> {
            BTreeSet::from_iter(builds().flat_map(part))
                .into_iter()
                .map(ToString::to_string)
                .collect()
        };
        let (hooked, unhooked) = (names(|build| build.hooked), names(|build| build.unhooked));
        let is_unknown = hooked.is_empty() && !unhooked.iter().any(|name| name == "std");
        Build { hooked: if is_unknown { vec!["std".into()] } else { hooked }, unhooked }
    }

    /// Until the result is dropped, what this thread does makes no edge.
    pub fn quiet() -> impl Sized {
        rewind_hooks::Quiet::for_recorder()
    }
}

#[cfg(not(rewind_hooked))]
mod plain {
    use super::*;

    #[inline(always)]
    pub fn current_task() -> Option<u64> {
        tokio_task()
    }

    pub fn origin(_is_task: bool, _is_first: impl FnOnce() -> bool) -> Origin {
        Origin::Unseen
    }

    #[inline(always)]
    pub fn take_wakes() {}

    #[inline(always)]
    pub fn forget_latest() {}

    #[inline(always)]
    pub fn aloud<T>(work: impl FnOnce() -> T) -> T {
        work()
    }

    pub fn build() -> Build {
        Build::default()
    }

    pub fn quiet() -> impl Sized {}
}

/// The id of the running task, as tokio itself tells it.
#[inline]
fn tokio_task() -> Option<u64> {
    #[cfg(feature = "tokio")]
    {
        use std::hash::{Hash, Hasher};

        /// An id gives its number away only by printing or hashing, and hashing is free.
        struct Number(u64);

        impl Hasher for Number {
            fn write_u64(&mut self, number: u64) {
                self.0 = number;
            }

            fn write(&mut self, bytes: &[u8]) {
                self.0 = bytes.iter().rfold(self.0, |n, &byte| n.rotate_left(8) ^ u64::from(byte));
            }

            fn finish(&self) -> u64 {
                self.0
            }
        }

        tokio::task::try_id().map(|id| {
            let mut number = Number(0);
            id.hash(&mut number);
            number.finish()
        })
    }
    #[cfg(not(feature = "tokio"))]
    None
}
