//! Input that is very large, very deep, or past a limit.

use std::io::{Read, repeat};

use tracing_rewind::{
    Answer, ErrorKind, EventId,
    interop::import::{Import, Options},
};

use crate::support::*;

fn past_limit(input: impl Read) -> String {
    let error = Import::read(input, &Options::default()).err().unwrap();
    assert_eq!(error.kind(), ErrorKind::Limit, "{error}");
    error.to_string()
}

#[test]
fn an_endless_line_or_span_is_refused() {
    assert_eq!(past_limit(repeat(b'x')), "line 1 is longer than 16 MiB");
    let span = b"{\"spans\":[\n{\"operationName\":\"".chain(repeat(b'x'));
    assert_eq!(past_limit(span), "line 2: a span, resource or key is over 16 MiB");
}

#[test]
fn a_decompression_bomb_is_refused() {
    let line = [&[b' '; 1 << 20][..], b"\n"].concat();
    let bomb = zstd::encode_all(&line[..], 1).unwrap().repeat(10_000);
    assert_eq!(past_limit(&bomb[..]), "the zstd data expands over 250 times");
}

#[test]
fn a_span_of_countless_empty_parts_is_refused() {
    let text = format!(r#"{{"spans":[{{"spanID":"1","tags":[{}{{}}]}}]}}"#, "{},".repeat(500_000));
    assert_eq!(past_limit(text.as_bytes()), "line 1: a span or resource has over 1000000 parts");
}

/// Resources without spans must take no memory, or this bomb would exhaust it before reaching its
/// limit.
#[cfg(target_os = "linux")]
#[test]
fn a_bomb_of_empty_resources_is_refused_under_a_memory_cap() {
    let folder = Folder::new();
    let pack = |text: &str| zstd::encode_all(text.as_bytes(), 1).unwrap();
    let empties = pack(&"{},".repeat(1 << 20)).repeat(1000);
    folder.write("bomb", [pack(r#"{"resourceSpans":["#), empties].concat());
    let script = r#"ulimit -d 65536 && exec "$0" import bomb -o bomb.rwd"#;
    let mut shell = assert_cmd::Command::new("sh");
    shell.current_dir(&folder.0).args(["-c", script, env!("CARGO_BIN_EXE_rewind")]);
    let stderr = shell.assert().code(1).get_output().stderr.clone();
    assert!(String::from_utf8(stderr).unwrap().contains("expands over 250 times"));
}

#[test]
fn huge_clocks_are_refused() {
    for tick in ["4000000000", "1e30", "99999999999999999999999"] {
        let text = format!("a {{\"a\":1, \"b\":{tick}}}\nx\n");
        assert_eq!(past_limit(text.as_bytes()), "line 1: a clock has an entry above 100000000");
    }
    let text = "a {\"a\":1}\nx\na {\"a\":99999999}\ny\n";
    assert_eq!(past_limit(text.as_bytes()), "line 3: the hosts skip more than 10000000 ticks");
}

#[test]
fn deep_json_overflows_no_stack() {
    let nested =
        |open: &str, close: &str| format!("{}1{}", open.repeat(100_000), close.repeat(100_000));
    assert!(refusal(nested("{\"data\":", "}")).starts_with("no span could be read"));
    let deep = nested("[", "]");
    let spans = format!(
        r#"{{"spanID":"1","unknown":{deep}}},{{"spanID":"2","tags":[{{"value":{deep}}}]}}"#
    );
    let (log, notes) = import(format!(r#"{{"warnings":{deep},"spans":[{spans}]}}"#));
    assert_eq!(log.strands().len(), 1);
    assert_eq!(notes, ["line 1: skipped a span that cannot be read: recursion limit exceeded"]);
}

#[test]
fn spans_nested_100_000_deep_overflow_no_stack() {
    const DEPTH: u64 = 100_000;
    // Each child starts before its parent, so that the first search goes the whole way up.
    let span = |id: u64| {
        let (parent, start) = (id - 1, DEPTH + 1 - id);
        format!(r#"{{"spanID":"{id}","parentSpanID":"{parent}","startTime":{start},"duration":1}}"#)
    };
    let spans: Vec<_> = (1..=DEPTH).map(span).collect();
    let (log, _) = import(format!(r#"{{"spans":[{}]}}"#, spans.join(",")));
    let (root, leaf) = (EventId::new(DEPTH, 1), EventId::new(1, 2));
    assert_eq!(log.must_undo_before(root, leaf).unwrap(), Answer::Yes);
}
