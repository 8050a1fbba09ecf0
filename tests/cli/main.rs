//! The `rewind` program on a recorded log, as a user runs it.

#![cfg(feature = "cli")]

mod answers;
mod errors;
mod fixtures;
mod flows;
mod show;
mod unseen;

use std::{path::PathBuf, process::Command};

use serde_json::Value;
use tempfile::TempDir;
use tracing::{info, info_span, warn};
use tracing_subscriber::prelude::*;

/// A folder with `shop.rwd`: a clerk takes an order and sends it on, and an auditor looks on.
struct Shop(TempDir);

/// How a command ended.
struct Ran {
    status: i32,
    stdout: String,
    stderr: String,
}

impl Shop {
    fn new() -> Self {
        let shop = Self(tempfile::tempdir().unwrap());
        let (layer, recorder) = tracing_rewind::builder(shop.path("shop.rwd")).build().unwrap();
        let dispatch = tracing::Dispatch::new(tracing_subscriber::registry().with(layer));
        let on_thread = |name: &str, work: &(dyn Fn() + Sync)| {
            let thread = std::thread::Builder::new().name(name.into());
            let work = || tracing::dispatcher::with_default(&dispatch, work);
            std::thread::scope(|scope| thread.spawn_scoped(scope, work).unwrap().join().unwrap());
        };
        on_thread("clerk", &|| {
            let _span = info_span!(target: "shop", "order", id = 7, item = "lamp").entered();
            info!(target: "shop", amount = 12.5, "debit");
            info!(target: "shop", rewind_send = 7, "queued");
        });
        recorder.flush().unwrap();
        on_thread("packer", &|| {
            info!(target: "store", rewind_recv = 7, "picked");
            warn!(target: "store", left = 0, big = u128::MAX, ok = true, "sold out");
        });
        on_thread("auditor", &|| info!(target: "audit", "looked\x1b[2J\nforged line"));
        recorder.finish().unwrap();
        shop
    }

    fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    fn command(&self, line: &str) -> Command {
        let mut command = Command::new(env!("CARGO_BIN_EXE_rewind"));
        command
            .args(shlex::split(line).unwrap())
            .current_dir(self.0.path())
            .env_remove("CLICOLOR_FORCE");
        command
    }

    fn run(&self, line: &str) -> Ran {
        let output = self.command(line).output().unwrap();
        let text = |bytes| String::from_utf8(bytes).unwrap();
        Ran {
            status: output.status.code().unwrap(),
            stdout: text(output.stdout),
            stderr: text(output.stderr),
        }
    }

    /// The stdout of a command that succeeds without a warning. It may have a note.
    #[track_caller]
    fn text(&self, line: &str) -> String {
        let ran = self.run(line);
        let warning = ran.stderr.lines().find(|line| !line.starts_with("note: "));
        assert_eq!((ran.status, warning), (0, None), "{line}");
        ran.stdout
    }

    #[track_caller]
    fn json(&self, line: &str) -> Vec<Value> {
        self.text(&format!("{line} --json")).lines().map(|line| line.parse().unwrap()).collect()
    }

    /// One key of each object that a command prints.
    #[track_caller]
    fn column(&self, line: &str, key: &str) -> String {
        let values: Vec<_> =
            self.json(line).iter().map(|object| object[key].as_str().unwrap().to_owned()).collect();
        values.join(" ")
    }
}
