//! Importing OTLP and Jaeger JSON.

use serde_json::{Value, json};
use tracing_rewind::{Answer, Log};

use crate::support::*;

fn fields(log: &Log, event: &str) -> Value {
    let event = log.event(log.find(event).unwrap()).unwrap();
    let fields = event.fields().unwrap().filter(|(name, _)| *name != "rewind.import");
    fields.map(|(name, value)| (name.to_owned(), json!(value))).collect()
}

fn link(id: u64) -> Value {
    json!({"traceId": format!("{:032x}", 0xABC), "spanId": format!("{id:016x}")})
}

#[test]
fn parents_enclose_only_the_children_that_end_first() {
    let (log, notes) =
        import(request(&[span(3, 1, 30, 200), span(2, 1, 20, 25), span(1, 0, 10, 100)]));
    assert_eq!((edges(&log), notes), ("2:2>1:2 1:1>2:1 1:1>3:1".to_owned(), Vec::new()));
    assert_eq!(order(&log, "s3", "s2"), Answer::No);
}

#[test]
fn skewed_clocks_decide_no_order() {
    let events =
        json!([{"name": "late", "timeUnixNano": 900}, {"name": "early", "timeUnixNano": 1}]);
    let (log, _) = import(request(&[span(1, 0, 50, 60), with(span(2, 1, 5, 6), "events", events)]));
    let names: Vec<_> =
        crate::support::events(&log).iter().map(|it| it.name().unwrap().to_owned()).collect();
    assert_eq!(names, ["s1", "s2", "early", "s1", "late", "s2"]);
}

#[test]
fn a_link_orders_openings_and_a_cycle_falls_back_on_the_closing() {
    let linked = |id, start, target| with(span(id, 0, start, 99), "links", json!([link(target)]));
    let (log, notes) = import(request(&[
        linked(1, 10, 2),
        linked(2, 20, 1),
        linked(3, 30, 4),
        span(4, 0, 40, 50),
    ]));
    assert_eq!(edges(&log), "2:1>1:2 1:1>2:1 4:1>3:2");
    assert_eq!(notes, [""; 0]);

    let (log, notes) = import(request(&[linked(1, 10, 2), linked(2, 10, 1)]));
    assert_eq!(edges(&log), "2:1>1:2 1:1>2:1");
    assert!(notes.len() == 1 && notes[0].contains("cycle"), "{notes:?}");

    let (log, _) = import(request(&[span(1, 2, 10, 20), span(2, 1, 11, 19), span(3, 3, 12, 13)]));
    assert_eq!(log.len(), 6);
    assert_eq!(fields(&log, "s3")["parent_span_id"], "0000000000000003");
}

#[test]
fn missing_parents_and_repeats_lose_nothing() {
    let spans = [span(1, 9, 1, 2), span(1, 9, 1, 2), with(span(1, 9, 3, 4), "name", json!("twin"))];
    let (log, notes) = import(request(&spans));
    assert_eq!((log.strands().len(), notes.len()), (2, 3), "{notes:?}");
    assert_eq!(fields(&log, "twin")["parent_span_id"], "0000000000000009");
}

#[test]
fn values_keep_their_types_and_every_digit() {
    let attributes = json!([
        {"key": "text", "value": {"intValue": "9007199254740993"}},
        {"key": "number", "value": {"intValue": -9007199254740993i64}},
        {"key": "float", "value": {"doubleValue": 2}},
        {"key": "nan", "value": {"doubleValue": "NaN"}},
        {"key": "bytes", "value": {"bytesValue": "AQI="}},
        {"key": "list", "value": {"arrayValue": {"values": [{"intValue": "1"}, {"kvlistValue":
            {"values": [{"key": "k", "value": {"boolValue": true}}]}}]}}},
        {"key": "span_id", "value": {"stringValue": "mine"}},
        {"key": "service.name", "value": {"stringValue": "half \\"}},
    ]);
    let span = with(span(0xAB, 0, 1, 2), "attributes", attributes);
    let text = request(&[with(span, "status", json!({"code": 2, "message": "no"}))]);
    let (log, _) = import(text.replace(r"half \\", r"half \ud83d"));
    let expected = json!({
        "trace_id": format!("{:032x}", 0xABC), "span_id": "00000000000000ab",
        "text": 9007199254740993i64, "number": -9007199254740993i64, "float": 2.0, "nan": "NaN",
        "bytes": [1, 2], "list": r#"[1,{"k":true}]"#, "attribute.span_id": "mine",
        "service.name": "half \u{FFFD}", "resource.service.name": "shop",
        "otel.status_code": "ERROR", "otel.status_description": "no",
    });
    assert_eq!(fields(&log, "1:1"), expected);
}

#[test]
fn every_dialect_gives_the_same_log() {
    let plain = request(&[with(span(1, 0, 1 << 60 | 1, 1 << 61), "kind", json!(3))]);
    let dialects = [
        plain
            .replace("resourceSpans", "batches")
            .replace("scopeSpans", "instrumentationLibrarySpans"),
        plain.replace("0000000000000001", "AAAAAAAAAAE=").replace(":3,", r#":"SPAN_KIND_CLIENT","#),
        plain
            .replace("abc", "ABC")
            .replace(r#""parentSpanId":"""#, r#""parentSpanId":"0000000000000000""#),
        plain.replace(r#""1152921504606846977""#, "1152921504606846977"),
        plain.replace(r#""1152921504606846977""#, r#"{"low":1,"high":268435456}"#),
        plain.replace("resourceSpans", "resource_spans").replace("spanId", "span_id"),
        format!(r#"{{"trace":{plain},"metrics":{{"inspectedBytes":"1"}}}}"#),
        format!(r#"{{"result":{plain}}}"#),
        format!("[\n{plain}\n]"),
        format!("{:#}", plain.parse::<Value>().unwrap()),
    ];
    let expected = events(&import(&plain).0);
    for text in dialects {
        assert_ne!(text, plain);
        let (log, notes) = import(&text);
        assert_eq!((events(&log), notes), (expected.clone(), Vec::new()), "{text}");
    }
}

#[test]
fn json_lines_go_on_after_whatever_is_not_a_span() {
    let line = |id| request(&[span(id, 0, id, 99)]);
    for cut in 1..line(2).len() {
        let lines = [
            &line(1),
            r#"{"resourceMetrics":[{"scopeMetrics":[]}]}"#,
            &line(2)[..cut],
            &request(&[json!({"name": "no id"}), span(3, 0, 3, 99)]),
            r#"{"other":1}"#,
        ];
        let (log, notes) = import(lines.join("\n"));
        let has_span = line(2)[..cut].contains("abc\"}");
        let spans = 2 + usize::from(has_span);
        assert_eq!((log.strands().len(), notes.len()), (spans, 4), "{cut}: {notes:?}");
        assert_eq!(notes[0], "line 2: skipped metrics or profiles");
        assert!(notes[1].starts_with("line 3: skipped the rest of a broken JSON document"));
        assert_eq!(notes[2], "line 4: skipped a span that cannot be read: missing field `spanId`");
    }
    assert!(refusal(&line(1)[..90]).ends_with("it is cut short on line 1"));
}

#[test]
fn text_leaves_out_what_spans_share_unless_asked() {
    let folder = Folder::new();
    let parent = with(span(1, 0, 1, 9), "attributes", json!([attribute("route", "/pay")]));
    folder.import("a.rwd", &request(&[parent, span(2, 1, 2, 3)]));
    let counts = |flags: &str| {
        let (text, _) = folder.run(0, &format!("show a.rwd --strand shop{flags}"));
        ["shop/s2", "service.name", "route", "rewind.import"].map(|it| text.matches(it).count())
    };
    assert_eq!([counts(""), counts(" --shared")], [[2, 0, 1, 0], [2, 2, 3, 0]]);
    assert_eq!(folder.run(0, "show a.rwd --strand shop/s2").0.lines().count(), 2);
    assert_eq!(folder.run(0, "show a.rwd --field service.name=shop").0.lines().count(), 2);
    folder.run(1, "show a.rwd --strand sho");
}

pub fn jaeger() -> Value {
    let span = |id: &str, relation: &str, start: u64| {
        let references = json!([{"refType": relation, "traceID": "t-1", "spanID": "00A"}]);
        json!({
            "traceID": "t-1", "spanID": id, "operationName": format!("op-{id}"), "processID": "p1",
            "startTime": start, "duration": 100 / start, "tags": null,
            "references": if id == "a" { Value::Null } else { references },
        })
    };
    let tags = json!([
        {"key": "error", "type": "bool", "value": "true"},
        {"key": "big", "type": "int64", "value": 9007199254740993i64},
    ]);
    let logs =
        json!([{"timestamp": 2, "fields": [{"key": "event", "type": "string", "value": "héllo"}]}]);
    let root = with(with(span("a", "", 1), "tags", tags), "logs", logs);
    json!({
        "spans": [root, span("b", "CHILD_OF", 2), span("c", "FOLLOWS_FROM", 4)],
        "processes": {"p1": {"serviceName": "shop", "tags": []}},
    })
}

#[test]
fn jaeger_is_read_wrapped_or_bare() {
    for text in [jaeger(), json!({"data": [jaeger()], "errors": null}), json!([jaeger()])] {
        let (log, notes) = import(text.to_string());
        assert_eq!((edges(&log), notes), ("2:2>1:3 1:1>2:1 1:1>3:1".to_owned(), Vec::new()));
        assert_eq!(listing(&log)[1], "1:2 shop/op-a: héllo");
        let expected = json!({"trace_id": "t-1", "span_id": "a", "error": true,
            "otel.status_code": "ERROR", "big": 9007199254740993i64, "service.name": "shop"});
        assert_eq!(fields(&log, "op-a"), expected);
    }
}
