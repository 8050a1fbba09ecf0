//! What `rewind view` puts in a page.

use std::{path::Path, sync::Barrier, thread};

use base64::{Engine, engine::general_purpose::STANDARD};
use rand::{RngExt, SeedableRng, rngs::Xoshiro256PlusPlus};
use serde_json::{Value, json};
use tracing::{Dispatch, dispatcher, error, info, info_span, warn};
use tracing_subscriber::prelude::*;

use crate::{
    reduced::gossip,
    support::{Folder, LOG, text},
};

/// The data in the folder's `page.html`.
pub fn data(folder: &Folder) -> Value {
    let html = text(&folder.read("page.html"));
    let (_, rest) = html.split_once("application/octet-stream\">").unwrap();
    let packed = STANDARD.decode(rest.split_once('<').unwrap().0).unwrap();
    serde_json::from_reader(flate2::read::GzDecoder::new(&packed[..])).unwrap()
}

/// The sorted names on a page, and its notes.
fn page(folder: &Folder, flags: &[&str]) -> (Vec<String>, Value) {
    folder.run(&[&["view", LOG, "-o", "page.html"], flags].concat(), "");
    let data = data(folder);
    let mut names: Vec<String> = serde_json::from_value(data["events"]["names"].clone()).unwrap();
    names.sort();
    (names, data["notes"].clone())
}

fn shown(folder: &Folder, flags: &[&str]) -> Vec<String> {
    let events = folder.objects(&[&["show", LOG], flags].concat(), "");
    events.iter().map(|event| event["name"].as_str().unwrap().to_owned()).collect()
}

fn sorted(names: &[String]) -> Vec<String> {
    let mut names = names.to_vec();
    names.sort();
    names
}

#[test]
fn a_slice_has_the_events_around_one_and_says_that_it_is_a_slice() {
    let folder = gossip(100);
    let all = shown(&folder, &[]);
    assert_eq!(page(&folder, &[]), (sorted(&all), json!([])));
    assert_eq!(page(&folder, &["--events", "10"]).0, sorted(&all[90..]));
    let ids = folder.objects(&["show", LOG], "");
    for (at, events, expected) in
        [(50, "9", 46..55), (1, "9", 0..9), (99, "9", 91..100), (7, "1", 7..8)]
    {
        let id = ids[at]["id"].as_str().unwrap();
        let (names, notes) = page(&folder, &["--around", id, "--events", events]);
        assert_eq!(names, sorted(&all[expected]));
        let note = format!("This page is a slice: {events} of 100 events, around {id}.");
        assert!(notes[0].as_str().unwrap().starts_with(&note), "{notes}");
    }
}

#[test]
fn a_time_range_picks_the_events_that_show_picks() {
    let folder = Folder::recording("main", || {
        for round in 0..6 {
            tracing::info!("round {round}");
            std::thread::sleep(std::time::Duration::from_millis(1));
        }
    });
    let events = folder.objects(&["show", LOG], "");
    let [since, until] = [2, 4].map(|at| events[at]["time"].as_str().unwrap());
    let flags = ["--since", since, "--until", until];
    let (names, notes) = page(&folder, &flags);
    assert_eq!(names, ["round 2", "round 3", "round 4"]);
    assert_eq!(names, shown(&folder, &flags));
    assert!(notes[0].as_str().unwrap().contains("3 of 6 events, from a time range"));
}

#[test]
fn a_request_that_cannot_be_met_writes_nothing() {
    let cases = [
        (Folder::shop(), &["-o", LOG][..], "would change the input"),
        (Folder::shop(), &["-o", "page.html", "--since", "1h"], "no event is in the time range"),
        (
            Folder::shop(),
            &["-o", "page.html", "--around", "1:1", "--since", "1h"],
            "1:1 is outside",
        ),
        (Folder::shop(), &["-o", "page.html", "--around", "9:9"], "the log has no event 9:9"),
        (gossip(8), &["-o", "page.html", "--until", "1s"], "the log has no times"),
    ];
    for (folder, flags, cause) in cases {
        let before = folder.read(LOG);
        let output = folder.attempt(&[&["view", LOG], flags].concat(), "");
        assert_eq!(output.status.code(), Some(1));
        assert!(text(&output.stderr).contains(cause), "{}", text(&output.stderr));
        assert!(!folder.path("page.html").exists() && folder.read(LOG) == before);
    }
}

#[test]
fn the_times_of_a_slice_count_from_the_first_event_of_the_log() {
    let folder = Folder::shop();
    page(&folder, &[]);
    let whole = data(&folder)["events"].clone();
    page(&folder, &["--around", "shipped", "--events", "1"]);
    let slice = data(&folder)["events"].clone();
    assert_eq!((&whole["times"][0], &slice["times"]), (&json!(0), &json!([whole["times"][5]])));
    assert_eq!(slice["epoch"], whole["epoch"]);
}

/// Records threads that take turns at random work: spans, messages, keys, a lock and warnings.
fn random_work(seed: u64, path: &Path) {
    let (layer, recorder) = tracing_rewind::builder(path).build().unwrap();
    let dispatch = Dispatch::new(tracing_subscriber::registry().with(layer));
    let (lock, turns) = (tracing_rewind::sync::Mutex::new(()), Barrier::new(3));
    let work = |own: u32| {
        let _default = dispatcher::set_default(&dispatch);
        let (mut rng, mut spans) = (Xoshiro256PlusPlus::seed_from_u64(seed), Vec::new());
        for turn in 0..400_u32 {
            let (thread, action) = (rng.random_range(0..3), rng.random_range(0..12));
            let (key, sent) = (rng.random_range(0..3), turn.saturating_sub(rng.random_range(1..9)));
            match action {
                _ if thread != own => {}
                0 => spans.push(info_span!("job", turn).entered()),
                1 if spans.len() < 2 => spans.push(info_span!("part").entered()),
                1..=3 => drop(spans.pop()),
                4 | 5 => info!(rewind_recv = sent, "heard"),
                6 => warn!(rewind_write = key, "stored"),
                7 => error!(rewind_read = key, "looked"),
                8 => drop(lock.lock()),
                _ => info!(rewind_send = turn, "asked"),
            }
            turns.wait();
        }
        while spans.pop().is_some() {}
    };
    thread::scope(|scope| (0..3).for_each(|own| drop(scope.spawn(move || work(own)))));
    recorder.finish().unwrap();
}

#[test]
fn a_page_has_every_kind_of_link_that_its_flows_need() {
    for seed in 0..3 {
        // The checks of the page compare its flows with the program's on these logs.
        let folder = Folder::empty();
        random_work(seed, &folder.path(LOG));
        let kept = Path::new(env!("CARGO_TARGET_TMPDIR")).join(format!("random-{seed}.rwd"));
        std::fs::copy(folder.path(LOG), kept).unwrap();
        folder.run(&["view", LOG, "-o", "page.html"], "");
        let links = &data(&folder)["links"];
        let passages = links["passage"].as_array().unwrap();
        assert!([1, 3, 4].iter().all(|&it| passages.contains(&json!(it))), "{passages:?}");
        assert_eq!(links["outside"], json!([]));
    }
}
