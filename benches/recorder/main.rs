//! What recording costs, beside the peers. Every run is a process of its own.
//!
//! `cargo bench --bench recorder` runs every part; a name after `--` runs one: `cost`, `cap`,
//! `calls`, `history`, `growth`, `memory`, `wrappers`, `reading` or `sizes`. Further words choose
//! workloads, a cap (`1MiB`, `64MiB`) and `rounds=N`. Logs named after `sizes` are measured too.

mod allocations;
mod calls;
mod cap;
mod count;
mod formatted;
#[path = "../messages/workload.rs"]
mod messages;
mod options;
mod perfetto;
mod reading;
#[path = "../../tests/recording/redis.rs"]
mod redis;
mod sinks;
mod sizes;
mod stress;
mod trial;
#[rustfmt::skip]
mod workloads;

use options::Options;
use sinks::Sink;
use trial::{Figures, Trial, spread};

const WORKLOADS: [&str; 4] = ["events", "requests", "async", "messages"];
const RECORDS: u64 = 2_000_000;
const ROUNDS: usize = 9;

type Part = fn(&Options);

fn main() {
    let arguments: Vec<_> = std::env::args().skip(1).filter(|arg| !arg.starts_with('-')).collect();
    if trial::run_if_child(&arguments) {
        return;
    }
    let options = Options(arguments.get(1..).unwrap_or_default().to_vec());
    let parts: [(&str, Part); 9] = [
        ("cost", cost),
        ("cap", cap::cost),
        ("calls", cap::calls),
        ("history", cap::history),
        ("growth", growth),
        ("memory", memory),
        ("wrappers", wrappers),
        ("reading", |_| reading::run()),
        ("sizes", |options| sizes::run(&options.0)),
    ];
    let is_known = |chosen: &String| parts.iter().any(|(name, _)| name == chosen);
    assert!(arguments.first().is_none_or(is_known), "the parts are {:?}", parts.map(|it| it.0));
    for (name, part) in parts {
        if arguments.first().is_none_or(|chosen| chosen == name) {
            println!("## {name}\n");
            part(&options);
            println!();
        }
    }
}

/// Each round's figures of `trials`. They take turns, so that a slow moment hits all alike.
fn rounds<const N: usize>(count: usize, trials: [Trial; N]) -> Vec<[Figures; N]> {
    (0..count).map(|_| trials.each_ref().map(Trial::measure)).collect()
}

fn medians<const N: usize>(rounds: &[[Figures; N]]) -> [Figures; N] {
    std::array::from_fn(|at| Figures::median(rounds.iter().map(|round| round[at])))
}

fn cost(options: &Options) {
    println!("| workload | recorder | app ns | CPU ns | bytes |\n|---|---|---|---|---|");
    let mut ratios = Vec::new();
    for workload in options.workloads(&[&WORKLOADS[..], &["formatted"]].concat()) {
        // JSON is ten times slower than the rest, and costs the same per record at any length.
        // A record of `messages` takes ten times as long as the others.
        let most = if workload == "messages" { RECORDS / 4 } else { RECORDS };
        let records = |sink| if sink == Sink::Json { RECORDS / 20 } else { most };
        let trials = Sink::ALL.map(|sink| Trial::new(sink, workload, records(sink)));
        // The first round reads every record back, which takes longer than recording it.
        let mut rounds = rounds(1, trials);
        rounds.extend(self::rounds(options.rounds(ROUNDS) - 1, trials.map(Trial::skimmed)));
        for (sink, Figures { app, cpu, bytes, .. }) in Sink::ALL.iter().zip(medians(&rounds)) {
            println!("| {workload} | {} | {app:.0} | {cpu:.0} | {bytes:.2} |", sink.name());
        }
        for ours in [Sink::Rewind, Sink::RewindLayer] {
            // Within a round, since the machine's speed drifts from one to the next.
            let ratio = |figure: fn(&Figures) -> f64, peer: Sink| {
                let of = |round: &[Figures; 6]| {
                    figure(&round[ours as usize]) / figure(&round[peer as usize])
                };
                spread(rounds.iter().map(of))
            };
            let cells = [
                ratio(|figures| figures.app, Sink::Perfetto),
                ratio(|figures| figures.app, Sink::Floor),
                ratio(|figures| figures.cpu, Sink::PerfettoZstd),
                ratio(|figures| figures.bytes, Sink::PerfettoZstd),
            ];
            ratios.push(format!("| {workload} | {} | {} |", ours.name(), cells.join(" | ")));
        }
    }
    println!(
        "\n| workload | recorder | app / perfetto | app / floor | CPU / perfetto-zstd | bytes / perfetto-zstd |"
    );
    println!("|---|---|---|---|---|---|\n{}", ratios.join("\n"));
}

fn growth(options: &Options) {
    println!(
        "| workload | records | app ns | CPU ns | bytes | peak MiB |\n|---|---|---|---|---|---|"
    );
    for workload in options.workloads(&WORKLOADS) {
        for records in [100_000, 1_000_000, 10_000_000] {
            let trial = Trial::new(Sink::Rewind, workload, records).skimmed();
            let Figures { app, cpu, bytes, peak, .. } =
                Figures::median((0..options.rounds(3)).map(|_| trial.measure()));
            println!("| {workload} | {records} | {app:.0} | {cpu:.0} | {bytes:.2} | {peak:.0} |");
        }
    }
}

fn memory(_: &Options) {
    println!(
        "| workload | records | peak MiB | of the floor | allocations a record | in the app |"
    );
    println!("|---|---|---|---|---|---|");
    let stress = [("tasks", 1_000_000), ("spanned-tasks", 3_000_000), ("keys", 1_000_000)];
    for (workload, records) in WORKLOADS.map(|name| (name, 10_000_000)).into_iter().chain(stress) {
        let [floor, ours] = [Sink::Floor, Sink::Rewind]
            .map(|sink| Trial::new(sink, workload, records).counting().skimmed().measure());
        let (all, app) =
            (ours.allocations - floor.allocations, ours.app_allocations - floor.app_allocations);
        println!(
            "| {workload} | {records} | {:.0} | {:.0} | {all:.4} | {app:.4} |",
            ours.peak, floor.peak
        );
    }
}

fn wrappers(options: &Options) {
    let names = ["events", "bare-channel", "channel", "bare-lock", "lock"];
    let [event, pairs @ ..] = medians(&rounds(
        options.rounds(ROUNDS),
        names.map(|name| Trial::new(Sink::Rewind, name, RECORDS)),
    ));
    println!(
        "| one use of a | bare ns | wrapped ns | extra, in events of {:.0} ns |\n|---|---|---|---|",
        event.app
    );
    for (name, [bare, wrapped]) in ["channel", "lock"].iter().zip(pairs.as_chunks().0) {
        let extra = (wrapped.app - bare.app) / event.app;
        println!("| {name} | {:.0} | {:.0} | {extra:.2} |", bare.app, wrapped.app);
    }
}
