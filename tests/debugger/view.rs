//! What `rewind view` puts in a page.

use base64::{Engine, engine::general_purpose::STANDARD};
use serde_json::{Value, json};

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
