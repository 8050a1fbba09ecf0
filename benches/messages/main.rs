//! Packs recordings of a message-heavy program, and follows its orders.
//!
//! `cargo bench --bench messages` runs every part; a name after `--` runs one: `tiers`, `methods`,
//! `answers`, `growth` or `flows`. `record EVENTS PATH` only records the workload.

mod workload;

use std::{env, fs, path::Path, process::Command, time::Instant};

use rand::{RngExt, SeedableRng, rngs::Xoshiro256PlusPlus};
use tracing_rewind::{
    Answer, Event, Fact, Log, Tier,
    budget::{Method, compare, pack},
};

/// With its closings, sends and receives, 7 records of the workload are 17 events of a log.
const RECORDS_TO_EVENTS: (u64, u64) = (7, 17);
const SIZES: [u64; 2] = [100_000, 1_000_000];

/// Measures the recording at a path.
type Part = fn(&str);

fn main() {
    let args: Vec<_> = env::args().skip(1).filter(|arg| !arg.starts_with('-')).collect();
    match args.iter().map(String::as_str).collect::<Vec<_>>()[..] {
        ["record", events, path] => return record(events.parse().expect("a count"), path),
        ["pack", path] => return time_packing(path),
        _ => {}
    }
    let folder = tempfile::tempdir().expect("make a folder");
    let paths = SIZES.map(|events| {
        let path = folder.path().join(format!("{events}.rwd")).display().to_string();
        in_own_process(&["record", &events.to_string(), &path]);
        path
    });
    let parts: [(&str, Part); 5] = [
        ("tiers", tiers),
        ("methods", methods),
        ("answers", answers),
        ("growth", |path| in_own_process(&["pack", path])),
        ("flows", flows),
    ];
    for (name, part) in parts {
        if args.is_empty() || args.iter().any(|chosen| chosen == name) {
            println!("{name}");
            paths.iter().for_each(|path| part(path));
            println!();
        }
    }
}

/// A process has one global subscriber, and one peak of memory.
fn in_own_process(args: &[&str]) {
    let status = Command::new(env::current_exe().expect("own path")).args(args).status();
    assert!(status.expect("start a process").success());
}

fn record(events: u64, path: &str) {
    let work = workload::prepare(events * RECORDS_TO_EVENTS.0 / RECORDS_TO_EVENTS.1);
    let recorder = tracing_rewind::init(path).expect("start the recorder");
    work();
    recorder.finish().expect("finish the log");
}

fn open(path: impl AsRef<Path>) -> Log {
    Log::open(path).expect("open the log")
}

fn size(log: &Log, tier: Tier) -> u64 {
    pack(log).to_tier(tier).expect("pack").as_bytes().len() as u64
}

fn tiers(path: &str) {
    let log = open(path);
    println!("  {} events, {} edges: full {} bytes", log.len(), log.edge_count(), log.bytes());
    for tier in [Tier::Outline, Tier::Core] {
        let bytes = size(&log, tier);
        println!(
            "    {tier:<8}{bytes:>9} bytes, {:.1}%",
            100.0 * bytes as f64 / log.bytes() as f64
        );
    }
}

fn methods(path: &str) {
    let log = open(path);
    let budget = size(&log, Tier::Core) / 4;
    println!("  {} events in {budget} bytes, a quarter of the core tier", log.len());
    let measure = |&method: &Method| {
        let packed = pack(&log).method(method).to_budget(budget).expect("pack");
        compare(&log, &Log::from_bytes(packed.into_bytes()).expect("open")).expect("compare")
    };
    let random = measure(&Method::Random).lost() as f64;
    for method in Method::ALL {
        let comparison = measure(method);
        let (lost, plans) = (comparison.lost(), 100.0 * comparison.exact_plans());
        let (ratio, fidelity) = (lost as f64 / random, 100.0 * comparison.fidelity());
        println!(
            "    {method:<8}lost {lost:>13}, {ratio:>8.2} of random's; fidelity {fidelity:.3}%, exact plans {plans:.1}%"
        );
    }
}

/// How many of the true no answers the doubts leave standing.
fn answers(path: &str) {
    let log = open(path);
    let packed = pack(&log).method(Method::Greedy).to_budget(size(&log, Tier::Core) / 4);
    let packed = Log::from_bytes(packed.expect("pack").into_bytes()).expect("open");
    let ids: Vec<_> = log.events().map(|event| event.expect("an event").id()).collect();
    let mut rng = Xoshiro256PlusPlus::seed_from_u64(1);
    for reach in [ids.len(), 1000, 100] {
        let fact = |_| {
            let a = rng.random_range(0..ids.len());
            let b = rng.random_range(a.saturating_sub(reach)..ids.len().min(a + reach));
            Fact::must_undo_before(ids[a], ids[b])
        };
        let denies = |log: &Log, fact: &Fact| log.answer(*fact).expect("an answer") == Answer::No;
        let denied: Vec<_> = (0..3000).map(fact).filter(|fact| denies(&log, fact)).collect();
        let kept = denied.iter().filter(|fact| denies(&packed, fact)).count();
        println!("  {} events, pairs within {reach}: {}%", ids.len(), 100 * kept / denied.len());
    }
}

/// The flows of 100 orders from the middle of the log, beside opening it and one order's plan.
fn flows(path: &str) {
    fn timed<T>(work: impl FnOnce() -> T) -> (T, f64) {
        let start = Instant::now();
        (work(), 1e3 * start.elapsed().as_secs_f64())
    }
    let log = open(path);
    let is_order = |event: &Event| event.name() == Some("accepted");
    let later = log.events().skip(log.len() as usize / 2).map(|event| event.expect("an event"));
    let orders: Vec<_> = later.filter(is_order).map(|event| event.id()).take(101).collect();

    let (log, opening) = timed(|| open(path));
    let flow = |&order: &_| log.flow(order, &[]).expect("a flow").len();
    let (events, first) = timed(|| flow(&orders[0]));
    let (_, others) = timed(|| orders[1..].iter().map(flow).sum::<u64>());
    let plan = log.plan(orders[0]).expect("a plan");
    let (_, listing) = timed(|| log.lookup(plan.undo()).count());
    println!(
        "  {:>8} events: open {opening:.1} ms; first flow {first:.1} ms, {events} events; \
         later ones {:.2} ms each; listing its plan {listing:.0} ms, {} events",
        log.len(),
        others / 100.0,
        plan.len()
    );
}

fn time_packing(path: &str) {
    let start = Instant::now();
    let log = open(path);
    let packed = pack(&log).to_budget(size(&log, Tier::Core) / 4).expect("pack");
    let (seconds, events) = (start.elapsed().as_secs_f64(), log.len());
    let status = fs::read_to_string("/proc/self/status").unwrap_or_default();
    let peak = status.lines().find_map(|line| line.strip_prefix("VmHWM:")).unwrap_or("unknown");
    let (each, method) = (1e6 * seconds / events as f64, packed.method().expect("a lossy log"));
    println!(
        "  {events:>8} events: {seconds:.1} s, {each:.1} µs each, peak {}, by {method}",
        peak.trim()
    );
}
