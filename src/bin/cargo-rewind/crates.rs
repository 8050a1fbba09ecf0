//! What a hooked build does with each crate.

use crate::{editor::Editor, edits};

/// The `std` that a crate is compiled with.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Std {
    Facade,
    /// For a crate whose own locks and threads are not the program's communication. It must have
    /// none of the facade's types in its API.
    Real,
}

#[derive(Clone, Copy)]
pub enum Treatment {
    /// It is compiled unedited, with this `std`.
    Plain(Std),
    /// It is compiled unedited, and the log names it as a crate whose messages or locks are not
    /// seen.
    Unseen,
    Edited(Edited),
    /// tracing-rewind itself.
    Recorder,
}

#[derive(Clone, Copy)]
pub struct Edited {
    pub edit: fn(&Editor),
    pub std: Std,
    /// The major and minor number of the oldest version that the edits are known to be right for.
    pub oldest: (u64, u64),
    /// A feature without which it cannot link the hooks.
    pub needs_feature: Option<&'static str>,
    /// A feature that is turned off, since it would only put hooked locks inside the crate.
    pub drops_feature: Option<&'static str>,
    /// Whether a log lists it when it is hooked.
    pub is_listed: bool,
}

/// Crates with channels, locks, queues, executors or stores of their own.
const UNSEEN: &[&str] = &[
    "arc-swap",
    "async-broadcast",
    "async-channel",
    "async-executor",
    "async-lock",
    "async-std",
    "bus",
    "compio",
    "concurrent-queue",
    "crossbeam-deque",
    "crossbeam-queue",
    "crossbeam-skiplist",
    "crossfire",
    "dashmap",
    "disruptor",
    "evmap",
    "flume",
    "flurry",
    "futures-intrusive",
    "glommio",
    "kanal",
    "left-right",
    "libsqlite3-sys",
    "librocksdb-sys",
    "loole",
    "moka",
    "monoio",
    "oneshot",
    "papaya",
    "postage",
    "rayon",
    "ringbuf",
    "rtrb",
    "scc",
    "smol",
    "tachyonix",
    "thingbuf",
];

pub fn treatment(package: &str) -> Treatment {
    let edited = |edit, oldest, needs_feature| Edited {
        edit,
        std: Std::Real,
        oldest,
        needs_feature,
        drops_feature: None,
        is_listed: true,
    };
    Treatment::Edited(match package {
        "tokio" => Edited {
            drops_feature: Some("parking_lot"),
            ..edited(edits::tokio::edit, (1, 45), None)
        },
        "parking_lot" => edited(edits::parking_lot::edit, (0, 11), None),
        "crossbeam-channel" => edited(edits::crossbeam::edit, (0, 5), Some("std")),
        "futures-channel" => edited(edits::futures_channel::edit, (0, 3), Some("std")),
        "futures-util" => {
            Edited { is_listed: false, ..edited(edits::futures_util::edit, (0, 3), Some("std")) }
        }
        "tokio-util" => Edited {
            std: Std::Facade,
            is_listed: false,
            ..edited(edits::tokio::util::edit, (0, 0), None)
        },
        "tracing-core" => {
            Edited { is_listed: false, ..edited(edits::tracing::edit, (0, 1), Some("std")) }
        }
        "tracing-rewind" => return Treatment::Recorder,
        // Tables of threads and of signal handlers.
        "sharded-slab" | "thread_local" | "signal-hook-registry" | "mio" | "parking_lot_core" => {
            return Treatment::Plain(Std::Real);
        }
        _ if UNSEEN.contains(&package) => return Treatment::Unseen,
        _ => return Treatment::Plain(Std::Facade),
    })
}
