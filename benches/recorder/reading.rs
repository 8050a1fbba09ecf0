//! How long the program takes on a log of 10 million records, and how much memory `show` needs.

use std::{
    io::Read,
    path::Path,
    process::{Command, Stdio},
    time::Instant,
};

use tracing_rewind::Log;

use crate::{
    WORKLOADS,
    sinks::Sink,
    trial::{Trial, median, peak_mib},
};

const RECORDS: u64 = 10_000_000;

pub fn rewind(command: &str, log: &Path) -> Command {
    let mut rewind = Command::new(env!("CARGO_BIN_EXE_rewind"));
    rewind.arg(command).arg(log).stdout(Stdio::piped());
    rewind
}

pub fn run() {
    println!(
        "| workload | recording ms | cold query ms | ratio | show s | show peak MiB |\n|---|---|---|---|---|---|"
    );
    for workload in WORKLOADS.into_iter().chain(["spanned-tasks"]) {
        let folder = tempfile::tempdir().unwrap();
        let path = folder.path().join("log.rwd");
        let recording = Trial::new(Sink::Rewind, workload, RECORDS).measure_into(&path).app
            * RECORDS as f64
            / 1e6;
        let log = Log::open(&path).unwrap();
        let (first, last) = (log.strands()[0].first(), log.strands().last().unwrap().last());
        let query = median((0..5).map(|_| {
            let start = Instant::now();
            assert!(
                rewind("query", &path)
                    .arg(format!("MustUndoBefore({first}, {last})"))
                    .output()
                    .unwrap()
                    .status
                    .success()
            );
            start.elapsed().as_secs_f64() * 1e3
        }));
        let (seconds, peak) = show(&path, log.len());
        println!(
            "| {workload} | {recording:.0} | {query:.0} | {:.2} | {seconds:.1} | {peak:.0} |",
            query / recording
        );
    }
}

/// Its seconds and its peak MiB.
fn show(path: &Path, events: u64) -> (f64, f64) {
    let start = Instant::now();
    let mut show = rewind("show", path).spawn().unwrap();
    let (mut stdout, mut buffer) = (show.stdout.take().unwrap(), vec![0; 1 << 16]);
    let (mut lines, mut peak) = (0, 0.0);
    while let read @ 1.. = stdout.read(&mut buffer).unwrap() {
        lines += buffer[..read].iter().filter(|&&byte| byte == b'\n').count() as u64;
        peak = peak_mib(&show.id().to_string()).unwrap_or(peak);
    }
    assert!(show.wait().unwrap().success() && lines == events);
    (start.elapsed().as_secs_f64(), peak)
}
