//! Runs the commands of docs/walkthrough.md, and compares their output with the page's.

use std::{env, fs, process::Command};

use crate::support::{Folder, text};

const PAGE: &str = include_str!("../../docs/walkthrough.md");
const RECORD: &str = "cargo run --example bank -- bank.rwd";

/// The page's part on the bank, and its part on the service.
fn parts() -> (&'static str, &'static str) {
    PAGE.split_once("\n## A service").unwrap()
}

/// Each line of the part's console blocks that starts with `prompt`, and the output under it.
fn exchanges(part: &'static str, prompt: &str) -> Vec<(&'static str, String)> {
    let blocks = part.split("```console\n").skip(1).map(|rest| rest.split("```").next().unwrap());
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
    for (command, output) in exchanges(parts().0, "(rewind) ") {
        script += &format!("{command}\n");
        transcript += &output;
        assert_eq!(folder.run(&["debug", "bank.rwd"], &script), transcript, "after `{command}`");
    }
    assert!(transcript.contains("are unordered"));

    for (command, _) in exchanges(parts().0, "$ rewind ") {
        folder.run(&Vec::from_iter(command.split(' ')), "");
    }
    assert!(folder.path("bank.html").exists());
}

/// What a line says of an event that the program logged, without ids, times and causes.
fn logged(line: &str) -> Option<String> {
    let (_, rest) = ["INFO ", "WARN "].iter().find_map(|level| line.split_once(level))?;
    let words = rest.split([',', '<']).next()?.split_whitespace().skip(1);
    Some(Vec::from_iter(words).join(" "))
}

/// The page quotes the run in tests/fixtures. `.ci/steps/hooked-programs` also names a new run in
/// `REWIND_TICKETS_LOG`, which must log the same.
#[test]
fn the_walkthrough_finds_the_services_bug() {
    let (folder, new_run) = (Folder::empty(), env::var("REWIND_TICKETS_LOG").ok());
    let quoted = concat!(env!("CARGO_MANIFEST_DIR"), "/tests/fixtures/tickets.rwd");
    fs::copy(new_run.as_deref().unwrap_or(quoted), folder.path("tickets.rwd")).unwrap();
    let lines = |text: &str| -> Vec<String> {
        let comparable = |line: &str| match new_run.is_some() && line != "…" {
            true => logged(line),
            false => Some(line.to_owned()),
        };
        text.lines().filter_map(comparable).collect()
    };
    let run = |command| {
        let words = shlex::split(command).unwrap();
        folder.run(&Vec::from_iter(words.iter().map(String::as_str)), "")
    };
    let exchanges = exchanges(parts().1, "$ rewind ");
    assert_eq!(exchanges.len(), 6);
    for (command, expected) in exchanges {
        let (printed, expected) = (lines(&run(command)), lines(&expected));
        if !expected.iter().any(|line| line == "…") {
            assert_eq!(printed, expected, "{command}");
        }
        let mut rest = printed.iter();
        for line in expected.iter().filter(|line| *line != "…") {
            assert!(rest.any(|it| it == line), "`{command}` lacks `{line}`: {printed:#?}");
        }
    }

    let orders = |command| {
        let words = run(command);
        let orders = words
            .split("order=")
            .skip(1)
            .map(|it| it.split([' ', '\n', ':']).next().unwrap().parse().unwrap());
        Vec::from_iter(std::collections::BTreeSet::<u32>::from_iter(orders))
    };
    assert_eq!(orders("flow tickets.rwd 'asking order=30' --through data"), [30, 34, 41, 45]);
    assert_eq!(orders("stats tickets.rwd"), [30]);
}
