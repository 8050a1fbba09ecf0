//! What `max_bytes` costs a program that logs at full speed, and how much history it keeps.

use tracing_rewind::{Log, Tier};

use crate::{
    WORKLOADS,
    calls::Calls,
    options::Options,
    sinks::Sink,
    trial::{Figures, Trial, spread},
};

#[derive(Clone, Copy)]
struct Cap {
    name: &'static str,
    bytes: u64,
    /// A run without the cap would write this many times as much.
    overrun: f64,
    rounds: usize,
}

/// Fading starts at three quarters of a cap, so even the larger one fades for half of its run.
const CAPS: [Cap; 2] = [
    Cap { name: "1MiB", bytes: 1 << 20, overrun: 8.0, rounds: 5 },
    Cap { name: "64MiB", bytes: 64 << 20, overrun: 1.5, rounds: 1 },
];

impl Cap {
    /// Runs of `workload` under this cap, and as long without it.
    fn trials(self, sink: Sink, workload: &'static str) -> [Trial<'static>; 2] {
        let bytes_each = Trial::new(Sink::Rewind, workload, 200_000).measure().bytes;
        let records = (self.overrun * self.bytes as f64 / bytes_each) as u64;
        let trial = Trial::new(sink, workload, records).skimmed();
        [trial.capped(self.bytes), trial]
    }
}

fn cases(options: &Options) -> impl Iterator<Item = (Cap, &'static str)> {
    let workloads = options.workloads(&WORKLOADS);
    let caps = options.chosen(&CAPS, |cap| cap.name).into_iter();
    caps.flat_map(move |cap| workloads.clone().into_iter().map(move |workload| (cap, workload)))
}

pub fn cost(options: &Options) {
    println!("| cap | workload | app ns | to uncapped | CPU ns | to uncapped | peak MiB |");
    println!("|---|---|---|---|---|---|---|");
    for (cap, workload) in cases(options) {
        let rounds = crate::rounds(options.rounds(cap.rounds), cap.trials(Sink::Rewind, workload));
        let ratio = |of: fn(&Figures) -> f64| spread(rounds.iter().map(|[a, b]| of(a) / of(b)));
        let [Figures { app, cpu, peak, .. }, _] = crate::medians(&rounds);
        let (name, to_app, to_cpu) = (cap.name, ratio(|it| it.app), ratio(|it| it.cpu));
        println!("| {name} | {workload} | {app:.0} | {to_app} | {cpu:.0} | {to_cpu} | {peak:.0} |");
    }
}

/// Only a layer can be timed from outside, so that is how the recorder runs here.
pub fn calls(options: &Options) {
    /// The peers write 90 bytes a record, so their runs are shorter, which favours their longest.
    const PEER_RECORDS: u64 = 1_000_000;
    println!("| workload | recorder | 99% ns | 99.99% µs | longest ms |\n|---|---|---|---|---|");
    let print = |workload: &str, recorder: &str, Calls { p99, p9999, longest }| {
        let (p9999, longest) = (p9999 / 1e3, longest / 1e6);
        println!("| {workload} | {recorder} | {p99:.0} | {p9999:.1} | {longest:.1} |");
    };
    for (cap, workload) in cases(options) {
        let trials = cap.trials(Sink::RewindLayer, workload).map(Trial::timing_calls);
        let rounds = crate::rounds(options.rounds(cap.rounds.min(3)), trials);
        let [capped, uncapped] = crate::medians(&rounds).map(|figures| figures.calls);
        print(workload, &format!("under {}", cap.name), capped);
        print(workload, "as long, uncapped", uncapped);
    }
    for workload in options.workloads(&WORKLOADS) {
        for sink in [Sink::Perfetto, Sink::PerfettoZstd, Sink::Json] {
            let records = if sink == Sink::Json { PEER_RECORDS / 5 } else { PEER_RECORDS };
            let trial = Trial::new(sink, workload, records).timing_calls();
            print(workload, sink.name(), trial.measure().calls);
        }
    }
}

/// The larger cap takes minutes, so it is measured only if it is named.
pub fn history(options: &Options) {
    let is_wanted =
        |cap: &Cap| cap.bytes == CAPS[0].bytes || options.0.iter().any(|it| it == cap.name);
    println!(
        "| cap | workload | rotation keeps | fading keeps | ratio | with exact answers | start deleted |"
    );
    println!("|---|---|---|---|---|---|---|");
    for (cap, workload) in cases(options).filter(|(cap, _)| is_wanted(cap)) {
        let folder = tempfile::tempdir().unwrap();
        let [whole, capped] = ["whole", "capped"].map(|name| folder.path().join(name));
        Trial::new(Sink::Rewind, workload, 500_000).measure_into(&whole);
        let [trial, _] = Cap { overrun: 24.0, ..cap }.trials(Sink::Rewind, workload);
        trial.measure_into(&capped);
        let (whole, capped) = (Log::open(whole).unwrap(), Log::open(capped).unwrap());

        // Rotation at its best: the whole cap, at the full tier's bytes an event.
        let rotation = cap.bytes * whole.len() / whole.bytes();
        let exact = capped.files().filter(|&(_, tier, _)| tier != Tier::Lossy);
        let exact: u64 = exact.map(|(path, ..)| Log::open(path).unwrap().len()).sum();
        let [ratio, exact] = [capped.len(), exact].map(|events| events as f64 / rotation as f64);
        let (name, kept, deleted) = (cap.name, capped.len(), capped.starts_late());
        println!(
            "| {name} | {workload} | {rotation} | {kept} | {ratio:.1} | {exact:.1} | {deleted} |"
        );
    }
}
