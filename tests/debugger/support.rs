//! A folder to work in, the program, and a small recorded run.

use std::{fs, path::PathBuf, process::Output, thread};

use assert_cmd::Command;
use serde_json::Value;
use tempfile::TempDir;
use tracing::{Dispatch, dispatcher, info, info_span, warn};
use tracing_subscriber::prelude::*;

/// The log that every folder starts with.
pub const LOG: &str = "run.rwd";

pub struct Folder(TempDir);

impl Folder {
    pub fn empty() -> Self {
        Self(TempDir::new().unwrap())
    }

    /// Records `program` as [`LOG`], on a thread called `name`.
    pub fn recording(name: &str, program: fn()) -> Self {
        let folder = Self::empty();
        let (layer, recorder) = tracing_rewind::builder(folder.path(LOG)).build().unwrap();
        let dispatch = Dispatch::new(tracing_subscriber::registry().with(layer));
        let work = move || dispatcher::with_default(&dispatch, program);
        thread::Builder::new().name(name.into()).spawn(work).unwrap().join().unwrap();
        recorder.finish().unwrap();
        folder
    }

    /// ```text
    /// 1 shop    1 open order, 2 placed, 3 spawn, 4 counted, 5 join, 6 shipped, 7 close
    /// 2 stores  1 asked (<- 1:3), 2 picked (<- 1:2), 3 low (-> 1:5)
    /// ```
    pub fn shop() -> Self {
        Self::recording("shop", || {
            let _order = info_span!("order", number = 7).entered();
            info!(rewind_send = "m1", item = "nail", "placed");
            let dispatch = dispatcher::get_default(Dispatch::clone);
            let work = move || {
                dispatcher::with_default(&dispatch, || {
                    info!(stock = 5, "asked");
                    info!(rewind_recv = "m1", item = "nail", stock = 5, "picked");
                    warn!(rewind_write = "shelf", stock = 1, "low");
                });
            };
            let stores = tracing_rewind::thread::Builder::new().name("stores".into()).spawn(work);
            info!(item = "nail", "counted");
            stores.unwrap().join().unwrap();
            info!("shipped");
        })
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    pub fn read(&self, name: &str) -> Vec<u8> {
        fs::read(self.path(name)).unwrap()
    }

    pub fn attempt(&self, arguments: &[&str], input: impl Into<Vec<u8>>) -> Output {
        let mut command = Command::new(env!("CARGO_BIN_EXE_rewind"));
        command.current_dir(&self.0).env("NO_COLOR", "1").args(arguments);
        command.write_stdin(input).output().unwrap()
    }

    /// The output of a command that must succeed.
    pub fn run(&self, arguments: &[&str], input: &str) -> String {
        let output = self.attempt(arguments, input);
        assert!(output.status.success(), "{arguments:?}: {}", text(&output.stderr));
        text(&output.stdout)
    }

    pub fn objects(&self, arguments: &[&str], input: &str) -> Vec<Value> {
        let lines = self.run(&[arguments, &["--json"]].concat(), input);
        lines.lines().map(|line| serde_json::from_str(line).unwrap()).collect()
    }

    pub fn debug(&self, script: &str) -> String {
        self.run(&["debug", LOG], script)
    }
}

pub fn text(bytes: &[u8]) -> String {
    String::from_utf8(bytes.to_vec()).unwrap()
}
