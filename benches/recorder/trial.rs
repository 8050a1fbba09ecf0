//! One workload under one recorder, in a process of its own.

use std::{
    path::Path,
    process::{Command, Stdio},
    time::Instant,
};

use serde::{Deserialize, Serialize};

use crate::{
    allocations, calls::Calls, count, formatted, messages, sinks::Sink, stress, workloads,
};

const CHILD: &str = "child";

/// All but `peak` and `calls` are per record.
#[derive(Clone, Copy, Serialize, Deserialize)]
pub struct Figures {
    /// Nanoseconds of wall time until the workload returns.
    pub app: f64,
    /// Nanoseconds of CPU on all threads, from before the recorder starts until its file is done.
    pub cpu: f64,
    pub bytes: f64,
    /// MiB that the whole process had resident.
    pub peak: f64,
    pub allocations: f64,
    pub app_allocations: f64,
    pub calls: Calls,
}

impl Figures {
    pub fn median(runs: impl Iterator<Item = Self>) -> Self {
        let runs: Vec<_> = runs.collect();
        let of = |figure: fn(&Self) -> f64| median(runs.iter().map(figure));
        Self {
            app: of(|f| f.app),
            cpu: of(|f| f.cpu),
            bytes: of(|f| f.bytes),
            peak: of(|f| f.peak),
            calls: Calls {
                p99: of(|f| f.calls.p99),
                p9999: of(|f| f.calls.p9999),
                longest: of(|f| f.calls.longest),
            },
            ..runs[0]
        }
    }
}

pub fn median(figures: impl Iterator<Item = f64>) -> f64 {
    let mut figures: Vec<_> = figures.collect();
    figures.sort_by(f64::total_cmp);
    figures[figures.len() / 2]
}

/// The median, and in brackets the least and the most.
pub fn spread(ratios: impl Iterator<Item = f64> + Clone) -> String {
    let (least, most) =
        (ratios.clone().fold(f64::MAX, f64::min), ratios.clone().fold(0.0, f64::max));
    format!("{:.2} ({least:.2}-{most:.2})", median(ratios))
}

#[derive(Clone, Copy, Serialize, Deserialize)]
pub struct Trial<'a> {
    sink: Sink,
    workload: &'a str,
    records: u64,
    is_counting: bool,
    is_timing_calls: bool,
    is_skimmed: bool,
    cap: Option<u64>,
}

impl<'a> Trial<'a> {
    pub fn new(sink: Sink, workload: &'a str, records: u64) -> Self {
        let (is_counting, is_timing_calls, is_skimmed, cap) = Default::default();
        Self { sink, workload, records, is_counting, is_timing_calls, is_skimmed, cap }
    }

    /// Counts allocations too, which spoils the times.
    pub fn counting(self) -> Self {
        Self { is_counting: true, ..self }
    }

    /// Times each call too, which spoils the other times.
    pub fn timing_calls(self) -> Self {
        Self { is_timing_calls: true, ..self }
    }

    /// Checks the log's structure afterwards, instead of reading each record back.
    pub fn skimmed(self) -> Self {
        Self { is_skimmed: true, ..self }
    }

    /// Records into a folder with this `max_bytes`, which keeps only part of the records.
    pub fn capped(self, bytes: u64) -> Self {
        Self { cap: Some(bytes), ..self.skimmed() }
    }

    pub fn measure(&self) -> Figures {
        self.measure_into(&tempfile::tempdir().unwrap().path().join("log"))
    }

    pub fn measure_into(&self, path: &Path) -> Figures {
        let mut command = Command::new(std::env::current_exe().unwrap());
        command
            .args([CHILD, &serde_json::to_string(self).unwrap()])
            .arg(path)
            .env_remove("RUST_LOG");
        let output = command.stderr(Stdio::inherit()).output().unwrap();
        assert!(output.status.success(), "{} failed on {}", self.sink.name(), self.workload);
        serde_json::from_slice(&output.stdout).unwrap()
    }
}

/// Runs the trial that `arguments` describe, if they describe one, and prints its figures.
pub fn run_if_child(arguments: &[String]) -> bool {
    let [role, trial, path] = arguments else { return false };
    if role != CHILD {
        return false;
    }
    let trial @ Trial { sink, workload: name, records, cap, .. } =
        serde_json::from_str(trial).unwrap();
    let workload = match name {
        "messages" => messages::prepare(records),
        "formatted" => formatted::prepare(records),
        _ => workloads::prepare(name, records).or_else(|| stress::prepare(name, records)).unwrap(),
    };
    if trial.is_counting {
        allocations::start();
    }

    let cpu = cpu_nanos();
    let finish = sink.install(path.as_ref(), cap, trial.is_timing_calls);
    let start = Instant::now();
    let records = workload();
    let app = start.elapsed().as_nanos() as f64;
    finish();
    let (cpu, peak, (all, in_app)) =
        (cpu_nanos() - cpu, peak_mib("self").unwrap(), allocations::counts());

    let path = Path::new(path);
    if sink != Sink::Floor && !trial.is_skimmed && stress::makes_records(name) {
        assert_eq!(count::records(sink, path), records, "records are missing");
    }
    let each = |total: f64| total / records as f64;
    let figures = Figures {
        app: each(app),
        cpu: each(cpu),
        bytes: each(count::bytes(sink, path, cap) as f64),
        peak,
        allocations: each(all as f64),
        app_allocations: each(in_app as f64),
        calls: Calls::so_far(),
    };
    println!("{}", serde_json::to_string(&figures).unwrap());
    true
}

fn cpu_nanos() -> f64 {
    let mut time = libc::timespec { tv_sec: 0, tv_nsec: 0 };
    // SAFETY: `time` outlives the call.
    unsafe { libc::clock_gettime(libc::CLOCK_PROCESS_CPUTIME_ID, &raw mut time) };
    time.tv_sec as f64 * 1e9 + time.tv_nsec as f64
}

/// The most memory that a running process has had resident. Linux only.
pub fn peak_mib(process: &str) -> Option<f64> {
    let status = std::fs::read_to_string(format!("/proc/{process}/status")).ok()?;
    let kib = status.lines().find_map(|line| line.strip_prefix("VmHWM:")?.strip_suffix("kB"))?;
    Some(kib.trim().parse::<f64>().ok()? / 1024.0)
}
