//! What lossy logs miss and add in their plans, and what packing them costs.
//!
//! `cargo bench --bench packing` runs every part; a name after `--` runs one: `methods`, `favour` or
//! `growth`. Any other argument is the path of one more log for `methods` and `favour`.

mod logs;
#[path = "../messages/workload.rs"]
mod workload;

use std::{env, fs, path::Path, process::Command, time::Instant};

use tracing::Level;
use tracing_rewind::{
    EventId, Log, Tier,
    budget::{Favour, Method, Pack, compare, pack},
};

/// The budgets, in percent of the core tier.
const BUDGETS: [u64; 6] = [5, 10, 25, 50, 75, 90];
const PARTS: [&str; 3] = ["methods", "favour", "growth"];
const SAMPLES: &str = "../shared/data";

fn main() {
    let args: Vec<_> = env::args().skip(1).filter(|arg| !arg.starts_with('-')).collect();
    match args.iter().map(String::as_str).collect::<Vec<_>>()[..] {
        ["record", name, events, path] => {
            return record(name, events.parse().expect("a count"), path);
        }
        ["pack", path] => return time_packing(path),
        _ => {}
    }
    let (parts, given): (Vec<_>, Vec<_>) =
        args.into_iter().partition(|arg| PARTS.contains(&&**arg));
    let runs = |part: &str| parts.is_empty() || parts.iter().any(|chosen| chosen == part);
    let folder = tempfile::tempdir().expect("make a folder");
    let path = |name: &str| folder.path().join(name).display().to_string();
    let recorded = |name: &str, events: u64| {
        let path = path(&format!("{name}-{events}"));
        in_own_process(&["record", name, &events.to_string(), &path]);
        path
    };
    let messages = recorded("messages", 100_000);
    if runs("methods") {
        println!("missed + extra events for each plan, at a share of the core tier");
        let rings = [("ring", true), ("one-way ring", false)].map(|(name, both_ways)| {
            fs::write(path("ring.log"), logs::ring(40_000, both_ways)).expect("write the ring");
            import(&path("ring.log"), r"(?<host>\S*) (?<clock>{.*})\n(?<event>.*)", &path(name));
            path(name)
        });
        let samples = samples().into_iter().map(|(file, regex)| {
            let log = path(file.trim_start_matches("shiviz/"));
            import(&format!("{SAMPLES}/{file}"), &regex, &log);
            log
        });
        let logs = [messages.clone()].into_iter().chain(rings).chain(samples);
        logs.chain(given.iter().cloned()).for_each(|path| methods(&path));
    }
    if runs("favour") {
        println!("plans that call themselves exact, without and with the favour");
        [&messages].into_iter().chain(&given).for_each(|path| favour(path));
    }
    if runs("growth") {
        println!("opening, packing to a quarter of the core tier, and measuring");
        for (name, events) in [("messages", 250_000), ("tasks", 250_000)] {
            [events, 4 * events]
                .iter()
                .for_each(|&it| in_own_process(&["pack", &recorded(name, it)]));
        }
    }
}

/// A process has one global subscriber, and one peak of memory.
fn in_own_process(args: &[&str]) {
    let status = Command::new(env::current_exe().expect("own path")).args(args).status();
    assert!(status.expect("start a process").success());
}

fn record(name: &str, events: u64, path: &str) {
    // With its closings, sends and receives, 7 records of `messages` are 17 events of a log.
    let messages = workload::prepare(events * 7 / 17);
    let recorder = tracing_rewind::init(path).expect("start the recorder");
    if name == "tasks" {
        logs::tasks(events)
    } else {
        _ = messages()
    }
    recorder.finish().expect("finish the log");
}

/// The ShiViz samples that hold one run, if they are there, each with its regex.
fn samples() -> Vec<(String, String)> {
    let sources = fs::read_to_string(format!("{SAMPLES}/SOURCES.tsv")).unwrap_or_default();
    let rows = sources.lines().map(|line| line.split('\t').collect::<Vec<_>>());
    let rows = rows.filter(|row| row[0].starts_with("shiviz/") && !row[0].contains("multiple"));
    rows.map(|row| (row[0].to_owned(), row[7].to_owned())).collect()
}

fn import(from: &str, regex: &str, to: &str) {
    let mut rewind = Command::new(env!("CARGO_BIN_EXE_rewind"));
    let output =
        rewind.args(["import", from, "--regex", regex, "-o", to]).output().expect("import");
    assert!(output.status.success(), "{output:?}");
}

/// The log, after a line about it, and the size of its core tier.
fn open(path: &str) -> (Log, u64) {
    let log = Log::open(path).expect("open the log");
    let core = pack(&log).to_tier(Tier::Core).expect("pack").as_bytes().len() as u64;
    let name = Path::new(path).file_name().expect("a file").display();
    println!("  {name}: {} events, {} strands, core {core} bytes", log.len(), log.strands().len());
    (log, core)
}

/// `None` below the smallest possible file.
fn packed(pack: Pack<'_>, budget: u64) -> Option<Log> {
    Some(Log::from_bytes(pack.to_budget(budget).ok()?.into_bytes()).expect("open"))
}

fn methods(path: &str) {
    let (log, core) = open(path);
    for percent in BUDGETS {
        let loss = |pack| {
            let comparison = compare(&log, &packed(pack, core * percent / 100)?).expect("compare");
            Some(comparison.missed() + comparison.extra())
        };
        let Some(default) = loss(pack(&log)) else { continue };
        let losses =
            Method::ALL.iter().map(|&method| loss(pack(&log).method(method)).expect("fits"));
        let losses: Vec<_> = losses.collect();
        let (greedy, task) = (losses[0], losses[1]);
        let best = losses.iter().copied().fold(default, f64::min);
        let ratio = |a: f64, b: f64| if a == b { 1.0 } else { a / b };
        let each =
            Method::ALL.iter().zip(&losses).map(|(method, loss)| format!(" {method} {loss:<7.1}"));
        println!(
            "    {percent:>2}%:{}  default/greedy {:.2}, rd-task/best {:.2}",
            each.collect::<String>(),
            ratio(default, greedy),
            ratio(task, best)
        );
    }
}

fn favour(path: &str) {
    let (log, core) = open(path);
    let events: Vec<_> = log.events().map(|event| event.expect("an event")).collect();
    let serious = events.iter().filter(|it| it.level().is_some_and(|level| level <= Level::WARN));
    let warnings: Vec<_> = serious.map(|event| event.id()).collect();
    let recent: Vec<_> = events[events.len() * 9 / 10..].iter().map(|event| event.id()).collect();
    let exact = |pack, budget, ids: &[EventId]| {
        let (packed, some) = (packed(pack, budget)?, ids.iter().step_by(ids.len() / 200 + 1));
        let exact = some.clone().filter(|&&id| packed.plan(id).expect("a plan").is_exact());
        Some(format!("{}%", 100 * exact.count() / some.count().max(1)))
    };
    for percent in [10, 25, 50] {
        let both = |favour, ids| {
            let packs = [pack(&log), pack(&log).favour(favour)];
            let [plain, favoured] = packs.map(|pack| exact(pack, core * percent / 100, ids));
            Some(format!("{} and {}", plain?, favoured?))
        };
        if let Some((recent, serious)) =
            both(Favour::Recent, &recent).zip(both(Favour::Warnings, &warnings))
        {
            println!(
                "    {percent:>2}%: the last tenth {recent}; {} warnings {serious}",
                warnings.len()
            );
        }
    }
}

fn time_packing(path: &str) {
    let (_, core) = open(path);
    let start = Instant::now();
    let log = Log::open(path).expect("open the log");
    let small = packed(pack(&log), core / 4).expect("a quarter of the core holds the strands");
    let packing = start.elapsed().as_secs_f64();
    let comparison = compare(&log, &small).expect("compare");
    let status = fs::read_to_string("/proc/self/status").unwrap_or_default();
    let peak = status.lines().find_map(|line| line.strip_prefix("VmHWM:")).unwrap_or("unknown");
    println!(
        "    {packing:.1} s to pack, {:.1} s in all, peak {}; missed + extra {:.0}",
        start.elapsed().as_secs_f64(),
        peak.trim(),
        comparison.missed() + comparison.extra()
    );
}
