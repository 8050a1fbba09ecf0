//! One workload under one recorder, in a process of its own.

use std::{
    path::Path,
    process::{Command, Stdio},
    time::Instant,
};

use serde::{Deserialize, Serialize};

use crate::{allocations, count, messages, sinks::Sink, stress, workloads};

const CHILD: &str = "child";
const MAX_BYTES: &str = "MAX_BYTES";
const COUNT_ALLOCATIONS: &str = "COUNT_ALLOCATIONS";

/// All but `peak` are per record.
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
            ..runs[0]
        }
    }
}

pub fn median(figures: impl Iterator<Item = f64>) -> f64 {
    let mut figures: Vec<_> = figures.collect();
    figures.sort_by(f64::total_cmp);
    figures[figures.len() / 2]
}

pub struct Trial {
    sink: Sink,
    workload: &'static str,
    records: u64,
    counting: bool,
    cap: Option<u64>,
}

impl Trial {
    pub fn new(sink: Sink, workload: &'static str, records: u64) -> Self {
        Self { sink, workload, records, counting: false, cap: None }
    }

    /// Counts allocations too, which spoils the times.
    pub fn counting(self) -> Self {
        Self { counting: true, ..self }
    }

    /// Records into a folder with this `max_bytes`.
    pub fn capped(self, bytes: u64) -> Self {
        Self { cap: Some(bytes), ..self }
    }

    pub fn measure(&self) -> Figures {
        self.measure_into(&tempfile::tempdir().unwrap().path().join("log"))
    }

    pub fn measure_into(&self, path: &Path) -> Figures {
        let mut command = Command::new(std::env::current_exe().unwrap());
        command.args([CHILD, self.sink.name(), self.workload, &self.records.to_string()]).arg(path);
        command.env_remove("RUST_LOG").envs(self.counting.then_some((COUNT_ALLOCATIONS, "1")));
        command.envs(self.cap.map(|bytes| (MAX_BYTES, bytes.to_string())));
        let output = command.stderr(Stdio::inherit()).output().unwrap();
        assert!(output.status.success(), "{} failed on {}", self.sink.name(), self.workload);
        serde_json::from_slice(&output.stdout).unwrap()
    }
}

/// Runs the trial that `arguments` describe, if they describe one, and prints its figures.
pub fn run_if_child(arguments: &[String]) -> bool {
    let [role, sink, name, records, path] = arguments else { return false };
    let Some(&sink) = Sink::ALL.iter().find(|known| role == CHILD && known.name() == sink) else {
        return false;
    };
    let records = records.parse().unwrap();
    let workload = workloads::prepare(name, records).or_else(|| stress::prepare(name, records));
    let workload = workload.unwrap_or_else(|| messages::prepare(records));
    if std::env::var_os(COUNT_ALLOCATIONS).is_some() {
        allocations::start();
    }

    let cap = std::env::var(MAX_BYTES).ok().map(|bytes| bytes.parse().unwrap());

    let cpu = cpu_nanos();
    let finish = sink.install(path.as_ref(), cap);
    let start = Instant::now();
    let records = workload();
    let app = start.elapsed().as_nanos() as f64;
    finish();
    let (cpu, peak, (all, in_app)) =
        (cpu_nanos() - cpu, peak_mib("self").unwrap(), allocations::counts());

    let stored = count::records_and_bytes(sink, path.as_ref());
    if let (Some((arrived, _)), true) = (stored, stress::makes_records(name)) {
        assert_eq!(arrived, records, "records are missing");
    }
    let each = |total: f64| total / records as f64;
    let figures = Figures {
        app: each(app),
        cpu: each(cpu),
        bytes: each(stored.map_or(0, |(_, bytes)| bytes) as f64),
        peak,
        allocations: each(all as f64),
        app_allocations: each(in_app as f64),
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
