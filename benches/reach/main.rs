//! `MustUndoBefore` beside petgraph's path search, and building the closure beside ascent.
//!
//! `cargo bench --bench reach` runs every part; a name after `--` runs one: `queries`, `growth`,
//! `upkeep` or `ascent`.

mod heap;
mod peers;
mod shapes;

use std::{hint::black_box, time::Instant};

use heap::measure;
use peers::Petgraph;
use rand::{RngExt, SeedableRng, rngs::Xoshiro256PlusPlus as Rng};
use shapes::{Run, generate};
use tracing_rewind::{Answer, Fact, Probe};

const EVENTS: usize = 1_000_000;
const QUERIES: usize = 200_000;
/// How many of the queries petgraph also answers.
const PEER_QUERIES: usize = 200;
/// A near pair is at most this many events apart in the run.
const NEAR: usize = 20_000;
const MIB: f64 = (1 << 20) as f64;
const ASCENT_CAP: f64 = 1024.0 * MIB;

fn main() {
    let parts: [(&str, fn()); 4] =
        [("queries", queries), ("growth", growth), ("upkeep", upkeep), ("ascent", ascent)];
    let chosen: Vec<_> = std::env::args().skip(1).filter(|arg| !arg.starts_with('-')).collect();
    for (name, part) in parts {
        if chosen.is_empty() || chosen.iter().any(|chosen| chosen == name) {
            part();
            println!();
        }
    }
}

fn fact(run: &Run, (a, b): (usize, usize)) -> Fact {
    Fact::must_undo_before(run[a].0, run[b].0)
}

fn random_pairs(events: usize, reach: usize) -> Vec<(usize, usize)> {
    let mut rng = Rng::seed_from_u64(2);
    let pair = |_| {
        let a = rng.random_range(0..events);
        (a, rng.random_range(a.saturating_sub(reach)..events.min(a + reach)))
    };
    (0..QUERIES).map(pair).collect()
}

/// Each answer with its time in nanoseconds, one reading of the clock included.
fn time_each<Q: Copy>(queries: &[Q], mut ask: impl FnMut(Q) -> Answer) -> Vec<(Answer, u128)> {
    let time = |&query| {
        let start = Instant::now();
        (black_box(ask(black_box(query))), start.elapsed().as_nanos())
    };
    queries.iter().map(time).collect()
}

/// The median and the 99th percentile of the times of one answer, or of all.
fn percentiles(timed: &[(Answer, u128)], only: Option<Answer>) -> [u128; 2] {
    let chosen = timed.iter().filter(|(answer, _)| only.is_none_or(|only| only == *answer));
    let mut times: Vec<_> = chosen.map(|&(_, time)| time).collect();
    times.sort_unstable();
    [50, 99].map(|percent| times.get(times.len() * percent / 100).copied().unwrap_or(0))
}

fn queries() {
    println!("MustUndoBefore at {EVENTS} events, in ns: median / 99th percentile\n");
    println!("| shape | pairs | share of yes | all | yes | no | petgraph | times faster |");
    println!("|---|---|---|---|---|---|---|---|");
    for shape in shapes::QUERIED {
        let run = generate(shape, EVENTS);
        let (probe, mut petgraph) = (Probe::append(&run), Petgraph::new(&run));
        let mut rng = Rng::seed_from_u64(3);
        let lossy = probe.reopen(|| rng.random_bool(0.25))().unwrap();
        for (pairs, probe, reach) in
            [("any", &probe, EVENTS), ("near", &probe, NEAR), ("any, lossy", &lossy, EVENTS)]
        {
            print!("| {} | {pairs} ", shape.0);
            compare(&run, probe, &mut petgraph, &random_pairs(EVENTS, reach));
        }
        for &(a, _) in &random_pairs(EVENTS, EVENTS)[..5] {
            for (b, holds) in petgraph.descendants(a).into_iter().enumerate() {
                assert_eq!(probe.answer(fact(&run, (a, b))), holds.into());
            }
        }
    }
}

/// Times the second half of `pairs`. The first half warms it up, so no query is asked twice.
fn time_warm(run: &Run, probe: &Probe, pairs: &[(usize, usize)]) -> Vec<(Answer, u128)> {
    let facts: Vec<_> = pairs.iter().map(|&pair| fact(run, pair)).collect();
    time_each(&facts, |fact| probe.answer(fact)).split_off(QUERIES / 2)
}

fn compare(run: &Run, probe: &Probe, petgraph: &mut Petgraph, pairs: &[(usize, usize)]) {
    let ours = time_warm(run, probe, pairs);
    let sample = &pairs[QUERIES / 2..][..PEER_QUERIES];
    let theirs = time_each(sample, |(a, b)| petgraph.precedes(a, b).into());
    for ((answer, _), (truth, _)) in ours.iter().zip(&theirs) {
        assert!(answer == truth || *answer == Answer::Unknown);
    }
    let yes = ours.iter().filter(|(answer, _)| *answer == Answer::Yes).count();
    print!("| {}% ", 100 * yes / ours.len());
    for only in [None, Some(Answer::Yes), Some(Answer::No)] {
        let [median, tail] = percentiles(&ours, only);
        print!("| {median} / {tail} ");
    }
    let [ours, theirs] = [ours, theirs].map(|timed| percentiles(&timed, None)[0]);
    println!("| {theirs} | {} |", theirs / ours);
}

fn growth() {
    println!("MustUndoBefore on any pair, in ns: median / 99th percentile\n");
    println!("| shape | 100,000 events | 1 million | 10 million |\n|---|---|---|---|");
    for shape in shapes::QUERIED {
        print!("| {} ", shape.0);
        for events in [EVENTS / 10, EVENTS, EVENTS * 10] {
            let run = generate(shape, events);
            let probe = Probe::append(&run);
            probe.warm();
            let timed = time_warm(&run, &probe, &random_pairs(events, events));
            let [median, tail] = percentiles(&timed, None);
            print!("| {median} / {tail} ");
        }
        println!("|");
    }
}

fn upkeep() {
    println!("Upkeep at {EVENTS} events: times in ns an event, sizes in bytes an event\n");
    println!(
        "| shape | edges | core | append | rest of core | open | core after open | index | size appended | size opened | live | live peak MiB |"
    );
    println!("|---|---|---|---|---|---|---|---|---|---|---|---|");
    for shape in shapes::QUERIED.into_iter().chain(shapes::OTHERS) {
        let run = generate(shape, EVENTS);
        let last = fact(&run, (EVENTS - 50_000, EVENTS - 1));
        let appended = measure(|| Probe::append(&run));
        let index = measure(|| appended.value.warm());
        let core = measure(|| appended.value.edges());
        let mut seconds = 0.0;
        let opened = measure(|| {
            let open = measure(appended.value.reopen(|| false));
            seconds = open.seconds;
            open.value.unwrap()
        });
        let opened_core = measure(|| opened.value.edges());
        let opened_index = measure(|| opened.value.warm());
        assert_eq!(core.value, opened_core.value);
        let live = measure(|| Probe::live(&run, 100_000, last));
        assert_eq!(live.value, opened.value.answer(last));

        print!("| {} | {} | {} ", shape.0, core.value.0, core.value.1);
        for seconds in [appended.seconds, core.seconds, seconds, opened_core.seconds, index.seconds]
        {
            print!("| {:.0} ", seconds * 1e9 / EVENTS as f64);
        }
        for bytes in
            [appended.held + index.held, opened.held + opened_core.held + opened_index.held]
        {
            print!("| {:.1} ", bytes / EVENTS as f64);
        }
        println!("| {:.0} | {:.1} |", live.seconds * 1e9 / EVENTS as f64, live.peak / MIB);
    }
}

fn ascent() {
    println!("The closure of {}, until ascent passes {} MiB\n", shapes::CHATTY.0, ASCENT_CAP / MIB);
    println!(
        "| events | facts | ascent ms | ascent MiB | our ms | our MiB | times faster | times smaller |"
    );
    println!("|---|---|---|---|---|---|---|---|");
    for events in [1000, 4000].into_iter().chain((7000..).step_by(1000)) {
        let run = generate(shapes::CHATTY, events);
        let theirs = measure(|| peers::ascent_closure(&run));
        if theirs.peak > ASCENT_CAP {
            return println!("\nAt {events} events ascent takes {:.0} MiB.", theirs.peak / MIB);
        }
        let ours = measure(|| {
            let probe = Probe::append(&run);
            probe.warm();
            probe
        });
        let holds = |pair| ours.value.answer(fact(&run, pair)) == Answer::Yes;
        let pairs = (0..events).flat_map(|a| (0..events).map(move |b| (a, b)));
        assert_eq!(pairs.filter(|&pair| holds(pair)).count(), theirs.value.len());
        assert!(theirs.value.iter().all(|&(a, b)| holds((a as usize, b as usize))));
        print!("| {events} | {} ", theirs.value.len());
        print!("| {:.0} | {:.0} ", theirs.seconds * 1e3, theirs.peak / MIB);
        print!("| {:.2} | {:.2} ", ours.seconds * 1e3, ours.peak / MIB);
        println!("| {:.0} | {:.0} |", theirs.seconds / ours.seconds, theirs.peak / ours.peak);
    }
}
