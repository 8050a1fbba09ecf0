//! Imports of random runs, held against their true causes. `REWIND_FUZZ_ROUNDS` makes them longer.

use std::collections::BTreeMap;

use rand::RngExt;
use tracing_rewind::{Answer, EventId, Kind, Log};

use crate::{runs::Run, support::*};

fn seeds(usual: u64) -> std::ops::Range<u64> {
    0..std::env::var("REWIND_FUZZ_ROUNDS").map_or(usual, |it| it.parse().unwrap())
}

/// By two events of the run: whether the log puts the first before the second.
fn answers(run: &Run, log: &Log) -> BTreeMap<(usize, usize), Answer> {
    let mut ids = Vec::<(usize, EventId)>::new();
    for opening in events(log).iter().filter(|it| it.kind() == Some(Kind::Open)) {
        let span = &run.spans[opening.name().unwrap()[1..].parse::<usize>().unwrap()];
        let own = (1..).map(|seq| opening.id().strand().event(seq));
        ids.extend(span.moments.iter().copied().zip(own));
    }
    assert_eq!(ids.len() as u64, log.len());
    let pairs = ids.iter().flat_map(|a| ids.iter().map(move |b| (a, b)));
    pairs.map(|(a, b)| ((a.0, b.0), log.must_undo_before(a.1, b.1).unwrap())).collect()
}

/// Checks each yes and no, and adds to the counts of yes, no and unknown.
fn check(seed: u64, run: &Run, log: &Log, counts: &mut [usize; 3]) {
    for ((a, b), answer) in answers(run, log) {
        let truth = run.precedes(a, b).into();
        assert!(answer == truth || answer == Answer::Unknown, "seed {seed}: {a}, {b} is {answer}");
        counts[answer as usize] += 1;
    }
}

#[test]
fn no_answer_is_false_under_skew_and_loss() {
    for (loss, settled) in [(0.0, 0.75), (0.15, 0.35)] {
        let mut counts = [0; 3];
        for seed in seeds(120) {
            let mut run = Run::new(seed, true);
            let kept = run.sample(loss);
            if !kept.is_empty() {
                check(seed, &run, &import(run.otlp(kept)).0, &mut counts);
            }
        }
        let [yes, no, unknown] = counts;
        println!("loss {loss}: {yes} yes, {no} no, {unknown} unknown");
        let share = (yes + no) as f64 / (yes + no + unknown) as f64;
        assert!(yes > 0 && (settled..1.0).contains(&share), "{counts:?}");
    }
}

#[test]
fn ordered_siblings_settle_more_of_a_run_whose_steps_are_ordered() {
    let (folder, mut unknown, mut ordered) = (Folder::new(), [0; 3], [0; 3]);
    for seed in seeds(30) {
        let run = Run::new(seed, false);
        folder.write("run.jsonl", run.otlp(0..run.spans.len()));
        folder.run(0, "import run.jsonl --siblings ordered -o run.rwd");
        check(seed, &run, &folder.log("run.rwd"), &mut ordered);
        check(seed, &run, &import(folder.read("run.jsonl")).0, &mut unknown);
    }
    assert!(ordered[0] > unknown[0] && ordered[2] < unknown[2], "{ordered:?} {unknown:?}");
}

#[test]
fn importing_apart_and_merging_is_importing_together() {
    for seed in seeds(24) {
        let (folder, mut run, mut rng) = (Folder::new(), Run::new(seed, true), rng(seed));
        let mut files = [const { Vec::new() }; 3];
        for span in run.sample(0.1) {
            let by_service = run.spans[span].service % 3;
            files[if seed % 2 == 0 { by_service } else { rng.random_range(0..3) }].push(span);
        }
        let flags = ["", " --siblings ordered", " --siblings independent"][seed as usize % 3];
        let (mut texts, mut logs) = (Vec::new(), Vec::new());
        for (spans, name) in files.into_iter().zip(["a", "b", "c"]).filter(|it| !it.0.is_empty()) {
            folder.write(name, run.otlp(spans));
            folder.run(0, &format!("import {name} -o {name}.rwd{flags}"));
            texts.push(name);
            logs.push(format!("{name}.rwd"));
        }
        let Some((last, others)) = logs.split_last().filter(|it| !it.1.is_empty()) else {
            continue;
        };
        folder.run(0, &format!("import {} -o together.rwd{flags}", texts.join(" ")));
        folder.run(0, &format!("merge {} -o merged.rwd", logs.join(" ")));
        folder.run(0, &format!("merge {} -o some.rwd", others.join(" ")));
        folder.run(0, &format!("merge some.rwd {last} -o again.rwd"));
        let expected = answers(&run, &folder.log("together.rwd"));
        for name in ["merged.rwd", "again.rwd"] {
            assert!(answers(&run, &folder.log(name)) == expected, "seed {seed}: {name}");
        }
    }
}

#[test]
fn an_export_to_otlp_imports_as_the_same_log() {
    for seed in seeds(40) {
        let mut run = Run::new(seed, true);
        let kept = run.sample(0.1);
        let before = import(run.otlp(kept.into_iter().chain([0]))).0;
        let after = import(exported(&before)).0;
        assert_eq!(events(&after), events(&before), "seed {seed}");
        assert!(answers(&run, &after) == answers(&run, &before), "seed {seed}");
    }
}

#[test]
fn the_hosts_of_a_shiviz_log_join_whether_imported_together_or_merged() {
    for seed in seeds(6) {
        let (folder, stamps) = (Folder::new(), simulate(seed, 3, 60));
        // One host's log is in two files, as rotation leaves it.
        let file = |it: &ClockedEvent| {
            if it.host == "h0" && it.tick() > 5 { "h3".into() } else { it.host.clone() }
        };
        for name in ["h0", "h1", "h2", "h3"] {
            let own: Vec<_> = stamps.iter().filter(|it| file(it) == name).cloned().collect();
            folder.write(name, govector(&own));
            folder.run(0, &format!("import {name} -o {name}.rwd"));
        }
        assert_eq!(folder.run(0, "import h0 h1 h2 h3 -o together.rwd").1, "");
        crate::shiviz::assert_clock_order(&folder.log("together.rwd"), &stamps);
        folder.run(0, "merge h0.rwd h1.rwd h2.rwd h3.rwd -o merged.rwd");
        folder.run(0, "merge h0.rwd h1.rwd -o some.rwd");
        folder.run(0, "merge some.rwd h2.rwd h3.rwd -o again.rwd");
        for log in ["merged.rwd", "again.rwd"].map(|name| folder.log(name)) {
            let id = |it: &ClockedEvent| {
                EventId::new(file(it)[1..].parse::<u64>().unwrap() + 1, it.tick())
            };
            for (a, b) in stamps.iter().flat_map(|a| stamps.iter().map(move |b| (a, b))) {
                let answer = log.must_undo_before(id(a), id(b)).unwrap();
                assert_eq!(answer, a.precedes(b).into(), "seed {seed}: {} {}", id(a), id(b));
            }
        }
    }
}
