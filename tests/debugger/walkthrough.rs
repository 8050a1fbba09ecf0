//! Runs the commands of docs/walkthrough.md, and compares their output with the page's.

use std::process::Command;

use crate::support::{Folder, text};

const PAGE: &str = include_str!("../../docs/walkthrough.md");
const RECORD: &str = "cargo run --example bank -- bank.rwd";

/// Each line of the page's console blocks that starts with `prompt`, and the output under it.
fn exchanges(prompt: &str) -> Vec<(&'static str, String)> {
    let blocks = PAGE.split("```console\n").skip(1).map(|rest| rest.split("```").next().unwrap());
    let mut all: Vec<(&str, String)> = Vec::new();
    for line in blocks.flat_map(str::lines) {
        match line.starts_with("$ ") || line.starts_with("(rewind) ") {
            true => all.push((line, String::new())),
            false => all.last_mut().unwrap().1 += &format!("{line}\n"),
        }
    }
    all.into_iter()
        .filter_map(|(line, output)| Some((line.strip_prefix(prompt)?, output)))
        .collect()
}

fn record_bank() -> Folder {
    assert!(PAGE.contains(RECORD));
    let folder = Folder::empty();
    let mut cargo = Command::new(env!("CARGO"));
    cargo.args(["run", "--offline", "--example", "bank", "--"]).arg(folder.path("bank.rwd"));
    let output = cargo.current_dir(env!("CARGO_MANIFEST_DIR")).output().unwrap();
    assert!(output.status.success(), "{}", text(&output.stderr));
    folder
}

#[test]
fn the_walkthrough_prints_what_its_page_says() {
    let folder = record_bank();
    let (mut script, mut transcript) = (String::new(), String::new());
    for (command, output) in exchanges("(rewind) ") {
        script += &format!("{command}\n");
        transcript += &output;
        assert_eq!(folder.run(&["debug", "bank.rwd"], &script), transcript, "after `{command}`");
    }
    assert!(transcript.contains("are unordered"));

    for (command, _) in exchanges("$ rewind ") {
        folder.run(&Vec::from_iter(command.split(' ')), "");
    }
    assert!(folder.path("bank.html").exists());
}
