//! Input that is very large, very deep, or past a limit.

use std::io::{Read, repeat};

use tracing_rewind::{
    Answer, ErrorKind, EventId,
    interop::import::{Options, Trace},
};

use crate::support::*;

fn past_limit(input: impl Read) -> String {
    let error = Trace::read(input, &Options::default()).err().unwrap();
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
