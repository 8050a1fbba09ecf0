//! Seeded mutation of valid files. `REWIND_FUZZ_ROUNDS` makes it longer.

use indicatif::ProgressBar;
use rand::{RngExt, seq::IndexedRandom};
use serde_json::json;
use tracing_rewind::{
    Log,
    interop::{
        export::{Export, Slice},
        import::Options,
    },
};

use crate::{forms::binary_forms, spans::jaeger, support::*};

const PIECES: &[&str] = &[
    "{",
    "}",
    "[",
    "]",
    "\"",
    "\\",
    ",",
    ":",
    "\n",
    "\r",
    "\n{",
    " ",
    "-",
    "0",
    "1",
    "2",
    "null",
    "é",
    "\u{FEFF}",
    "\0",
    "1e999",
    "9223372036854775807",
    "170141183460469231731687303715884105727",
    "\\ud800",
    "(",
    ")",
    "|",
    "*",
    "?",
    "^",
    "=== x ===\n",
    "(?<clock>",
    "\\u00",
];

fn seeds() -> Vec<Vec<u8>> {
    let clocks = govector(&simulate(1, 3, 9));
    let header = "(?<host>[\\w-]*) (?<clock>{.{1,99}})\\n(?<event>.*)\n^=== (?<trace>.*) ===$\n";
    let list = json!({"kvlistValue": {"values": [{"key": "k", "value": {"intValue": "1"}}]}});
    let linked = with(span(2, 1, 2, 3), "links", json!([span(3, 0, 0, 0)]));
    let rich =
        with(span(3, 2, 1, 9), "events", json!([{"attributes": [{"key": "a", "value": list}]}]));
    let otlp = format!("{}\n{}\n", request(&[span(1, 0, 1, 9), linked]), request(&[rich]));
    let texts =
        [format!("{header}{clocks}=== b ===\n{clocks}"), clocks, otlp, jaeger().to_string()];
    let packed = [gzip(texts[1].as_bytes()), zstd::encode_all(texts[2].as_bytes(), 1).unwrap()];
    texts.into_iter().map(String::into_bytes).chain(packed).chain(binary_forms()).collect()
}

fn mutate(bytes: &mut Vec<u8>, rng: &mut impl RngExt) {
    let start = rng.random_range(0..=bytes.len());
    let end = bytes.len().min(start + rng.random_range(0..40));
    let piece = PIECES.choose(rng).unwrap().bytes();
    let digit = bytes[start..].iter().position(u8::is_ascii_digit).map(|at| start + at);
    match (rng.random_range(0..8), digit) {
        (0, _) => drop(bytes.drain(start..end)),
        (1, _) => drop(bytes.splice(start..start, piece)),
        (2, _) => drop(bytes.splice(start..end, [rng.random()])),
        (3, _) => {
            let (copy, at) = (bytes[start..end].to_vec(), rng.random_range(0..=bytes.len()));
            bytes.splice(at..at, copy);
        }
        (4, Some(at)) => drop(bytes.splice(at..=at, piece)),
        (_, Some(at)) => bytes[at] = rng.random_range(b'0'..=b'9'),
        _ => bytes.truncate(start),
    }
}

/// Checks that `bytes` give an error with a hint, or a log that opens and exports. Gives which.
fn survives(bytes: &[u8]) -> bool {
    let (file, summary) = match convert(bytes, &Options::default()) {
        Ok(done) => done,
        Err(error) => {
            assert!(error.hint().is_some(), "{error}");
            return false;
        }
    };
    let log = Log::from_bytes(file).unwrap();
    assert!(log.is_complete());
    assert_eq!(events(&log).len() as u64, summary.events);
    let bar = ProgressBar::hidden();
    let mut export = Export::new(&log, "fuzz", &bar);
    let (mut shiviz, mut otlp) = (Vec::new(), Vec::new());
    export.shiviz(&mut shiviz).unwrap();
    export.otlp(&mut otlp).unwrap();
    export.perfetto(Vec::new()).unwrap();
    export.dot(&Slice::Around(log.strands()[0].first(), 3), 1000, Vec::new()).unwrap();
    assert_eq!(import(shiviz).0.len(), log.len());
    assert!(import(otlp).0.len() >= log.len());
    true
}

#[test]
fn mutated_files_give_a_log_or_an_error() {
    let rounds = std::env::var("REWIND_FUZZ_ROUNDS").map_or(400, |it| it.parse().unwrap());
    let (seeds, mut imported) = (seeds(), 0);
    for round in 0..rounds {
        let mut rng = rng(round);
        let mut bytes = seeds.choose(&mut rng).unwrap().clone();
        for _ in 0..rng.random_range(1..5) {
            mutate(&mut bytes, &mut rng);
        }
        let outcome = std::panic::catch_unwind(|| survives(&bytes));
        let failed = |_| panic!("round {round}: b\"{}\"", bytes.escape_ascii());
        imported += u64::from(outcome.unwrap_or_else(failed));
    }
    assert!(imported > rounds / 4 && imported < rounds, "{imported} of {rounds}");
}

/// An input on which the import must not panic.
#[test]
fn an_integer_past_64_bits_may_be_in_a_list_or_a_link() {
    let wide = json!({"intValue": i128::MAX.to_string()});
    let list =
        json!([{"key": "list", "value": {"arrayValue": {"values": [wide, {"intValue": 1e300}]}}}]);
    let links = json!([{"spanId": "2", "attributes": [{"key": "wide", "value": wide}]}]);
    let (log, _) =
        import(request(&[with(with(span(1, 0, 1, 2), "attributes", list), "links", links)]));
    let field = |name| events(&log)[0].field(name).unwrap().to_string();
    assert_eq!(
        field("list").parse::<serde_json::Value>().unwrap(),
        json!([i128::MAX.to_string(), 1e300])
    );
    assert!(field("links").contains(&i128::MAX.to_string()));
}
