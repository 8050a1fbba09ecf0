//! The recorder in a hooked build, against the peer in a plain one.

use std::{
    fs,
    path::{Path, PathBuf},
    process::Command,
};

use crate::{copy_file, summary};

pub const WORKLOADS: [&str; 3] = ["async", "mini-redis", "axum"];
pub const DEPENDENCIES: &str = r#"
[dependencies.tracing-perfetto-file]
version = "0.1.1"

[dependencies.zstd]
version = "0.14"
default-features = false
"#;

/// Puts the program `peers` into the package at `app`.
pub fn add_program(root: &Path, app: &Path) {
    let folder = app.join("src/bin/peers");
    fs::create_dir_all(&folder).unwrap();
    for source in ["hooked/program/main.rs", "recorder/perfetto.rs", "recorder/workloads.rs"] {
        let source = root.join("benches").join(source);
        copy_file(&source, &folder.join(source.file_name().unwrap()));
    }
}

/// The nanoseconds and the bytes of a record or a request.
fn measure(program: &Path, recorder: &str, workload: &str) -> [f64; 2] {
    let folder = tempfile::tempdir().unwrap();
    let mut command = Command::new(program);
    command.args([recorder, workload]).arg(folder.path().join("log")).env_remove("RUST_LOG");
    let output = command.output().unwrap();
    assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
    let text = String::from_utf8(output.stdout).unwrap();
    let figures: Vec<f64> = text.split_whitespace().map(|it| it.parse().unwrap()).collect();
    figures.try_into().unwrap()
}

pub fn run([plain, hooked]: &[PathBuf; 2], workloads: &[&str], rounds: usize) {
    println!(
        "| workload | recorder | ns | bytes | time / perfetto | time / perfetto-zstd | bytes / perfetto-zstd |"
    );
    println!("|---|---|---|---|---|---|---|");
    let settings = [
        (hooked, "rewind"),
        (hooked, "rewind-layer"),
        (plain, "perfetto"),
        (plain, "perfetto-zstd"),
    ];
    for workload in workloads {
        let round = |_| settings.map(|(program, recorder)| measure(program, recorder, workload));
        let rounds: Vec<_> = (0..rounds).map(round).collect();
        for (at, (_, recorder)) in settings.iter().enumerate() {
            let own =
                |figure: usize, digits| summary(rounds.iter().map(|it| it[at][figure]), digits);
            let ratio = |peer: usize, figure: usize| {
                summary(rounds.iter().map(|it| it[at][figure] / it[peer][figure]), 2)
            };
            let cells = [own(0, 0), own(1, 2), ratio(2, 0), ratio(3, 0), ratio(3, 1)];
            println!("| {workload} | {recorder} | {} |", cells.join(" | "));
        }
    }
}
