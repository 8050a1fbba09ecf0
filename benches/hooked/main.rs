//! What hooks cost: `tests/hooked/src/bin/cost.rs`, built plainly and by `cargo rewind`.
//!
//! `cargo bench --bench hooked` runs both parts; `cost` or `peers` after `--` runs one. Further words
//! choose workloads and `rounds=N`. Each round runs four settings one after another, and each figure
//! is the median over rounds of a comparison within one round.

#[path = "../recorder/options.rs"]
mod options;
mod peers;

use std::{
    fs,
    path::{Path, PathBuf},
    process::Command,
};

use options::Options;

const OPERATIONS: [&str; 11] = [
    "std-mutex",
    "std-read",
    "parking-lot-mutex",
    "tokio-mutex",
    "std-message",
    "tokio-message",
    "logged-message",
    "logged-handover",
    "silent-handover",
    "silent-round-trip",
    "spawn",
];
const SERVICES: [&str; 2] = ["mini-redis", "axum"];

fn copy(from: &Path, to: &Path) {
    fs::create_dir_all(to).unwrap();
    for entry in fs::read_dir(from).unwrap().map(Result::unwrap) {
        let (from, to) = (entry.path(), to.join(entry.file_name()));
        if from.is_dir() {
            copy(&from, &to);
        } else {
            copy_file(&from, &to);
        }
    }
}

/// Leaves an equal file alone, so that nothing is built again.
fn copy_file(from: &Path, to: &Path) {
    if fs::read(from).ok() != fs::read(to).ok() {
        fs::copy(from, to).unwrap();
    }
}

/// Builds `program` with `cargo`, and gives its path.
fn build(cargo: &str, app: &Path, program: &str) -> PathBuf {
    let output = Command::new(cargo)
        .args(["build", "--release", "--features=services", "--bin", program])
        .args(["--message-format=json-render-diagnostics", "--target-dir=target"])
        .current_dir(app)
        .stderr(std::process::Stdio::inherit())
        .output()
        .unwrap();
    assert!(output.status.success());
    let messages = serde_json::Deserializer::from_slice(&output.stdout).into_iter();
    let program = |message: serde_json::Value| message["executable"].as_str().map(PathBuf::from);
    messages.flatten().find_map(program).unwrap()
}

/// The nanoseconds an operation, and the bytes of the log.
fn measure(program: &Path, workload: &str, is_recorded: bool) -> (f64, f64) {
    let folder = tempfile::tempdir().unwrap();
    let log = folder.path().join("run.rwd");
    let mut command = Command::new(program);
    command.arg(workload).args(is_recorded.then_some(&log)).env_remove("RUST_LOG");
    let output = command.output().unwrap();
    assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
    let nanos = String::from_utf8(output.stdout).unwrap().trim().parse().unwrap();
    (nanos, fs::metadata(log).map_or(0.0, |file| file.len() as f64))
}

/// The median, and the quartiles in brackets.
fn summary(values: impl Iterator<Item = f64>, digits: usize) -> String {
    let mut values: Vec<_> = values.collect();
    values.sort_by(f64::total_cmp);
    let [low, median, high] = [1, 2, 3].map(|quarter| values[(values.len() - 1) * quarter / 4]);
    format!("{median:.digits$} ({low:.digits$} to {high:.digits$})")
}

fn main() {
    let root = env!("CARGO_MANIFEST_DIR");
    let app = Path::new(env!("CARGO_TARGET_TMPDIR")).join("hooked");
    copy(&Path::new(root).join("tests/hooked"), &app);
    let manifest = fs::read_to_string(app.join("Cargo.toml.in")).unwrap();
    let manifest = manifest.replace("\"LIBRARY\"", &format!("{root:?}")) + peers::DEPENDENCIES;
    fs::write(app.join("Cargo.toml"), manifest).unwrap();
    peers::add_program(root.as_ref(), &app);
    let cargos = [env!("CARGO"), env!("CARGO_BIN_EXE_cargo-rewind")];
    let options = Options(std::env::args().skip(1).collect());
    for part in options.chosen(&["cost", "peers"], |part| part) {
        let programs = cargos.map(|cargo| build(cargo, &app, part));
        match part {
            "cost" => cost(&programs, &options),
            _ => peers::run(&programs, &options.workloads(&peers::WORKLOADS), options.rounds(9)),
        }
    }
}

fn cost(programs: &[PathBuf; 2], options: &Options) {
    println!(
        "workload | ns with the recorder alone | hooked | hooked, with no recorder | log, hooked / alone"
    );
    for workload in options.workloads(&[&OPERATIONS[..], &SERVICES].concat()) {
        let is_service = SERVICES.contains(&workload);
        // By whether it records, and then by whether it is hooked. The two take turns to go first.
        let round = |round: usize| {
            [false, true].map(|is_recorded| {
                let mut pair = [round % 2, 1 - round % 2]
                    .map(|at| measure(&programs[at], workload, is_recorded));
                pair.rotate_left(round % 2);
                pair
            })
        };
        let rounds: Vec<_> =
            (0..options.rounds(if is_service { 41 } else { 13 })).map(round).collect();
        let change = |setting: usize| {
            let pairs = rounds.iter().map(|round| round[setting].map(|(nanos, _)| nanos));
            match is_service {
                true => {
                    summary(pairs.map(|[plain, hooked]| 100.0 * plain / hooked), 1)
                        + " % of the throughput"
                }
                false => summary(pairs.map(|[plain, hooked]| hooked - plain), 0) + " ns more",
            }
        };
        let alone = summary(rounds.iter().map(|round| round[1][0].0), 0);
        let [(_, plain_bytes), (_, hooked_bytes)] = rounds[0][1];
        println!(
            "{workload} | {alone} | {} | {} | {hooked_bytes} / {plain_bytes} bytes",
            change(1),
            change(0)
        );
    }
}
