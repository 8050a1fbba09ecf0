//! Exports. `.ci/steps/exports` has other tools' parsers read them too.

use parquet::file::reader::{FileReader, SerializedFileReader};
use serde_json::{Value, json};
use tracing_rewind::{Answer, Event, EventId, Kind, Log};

use crate::{shiviz::assert_clock_order, support::*};

const TALK: &str =
    "a {\"a\":1}\nask \"<b>\" \\N &amp;\nb {\"b\":1}\nidle\nb {\"b\":2,\"a\":1}\nwork\n";

#[test]
fn shiviz_keeps_the_order_there_and_back() {
    let folder = Folder::new();
    for seed in 0..4 {
        let stamps = simulate(seed, 5, 80);
        folder.import("a.rwd", &govector(&stamps));
        folder.run(0, "export a.rwd --to shiviz -o a.log");
        assert_clock_order(&import(folder.read("a.log")).0, &stamps);
    }
}

#[test]
fn shiviz_tells_strands_of_one_name_apart() {
    let folder = Folder::new();
    folder.import(
        "a.rwd",
        &request_of("my shop", &[span(1, 0, 1, 9), span(2, 1, 2, 3)]).replace("s2", "s1"),
    );
    folder.run(0, "export a.rwd --to shiviz -o a.log");
    let (log, _) = import(folder.read("a.log"));
    assert_eq!(
        Vec::from_iter(log.strands().iter().map(|it| it.name())),
        ["my_shop/s1#1", "my_shop/s1#2"]
    );
    assert_eq!(edges(&log), edges(&folder.log("a.rwd")));
}

#[test]
fn an_incomplete_order_is_never_passed_off_as_complete() {
    let folder = Folder::new();
    folder.import("a.rwd", "a {\"a\":2}\nx\na {\"a\":5}\ny\nb {\"b\":1,\"a\":4}\nz\n");
    for format in ["shiviz", "otlp", "perfetto", "dot", "parquet"] {
        let (stdout, stderr) =
            folder.run(0, &format!("export a.rwd --json --to {format} -o {format}"));
        assert!(stdout.contains("\"exact\":false") && stderr.contains("order is not known"));
    }
    assert!(folder.read("shiviz").ends_with("a {\"a\":2}\ny\nb {\"b\":1, \"a\":1}\nz\n"));
}

#[test]
fn shiviz_gets_no_host_that_every_javascript_object_has() {
    let folder = Folder::new();
    folder.import("a.rwd", "toString {\"toString\":1}\nx\n");
    folder.run(0, "export a.rwd --to shiviz -o a.log");
    assert!(folder.read("a.log").ends_with("toString#1 {\"toString#1\":1}\nx\n"));
}

#[test]
fn otlp_gives_back_an_imported_request_as_it_came() {
    let list = json!({"arrayValue": {"values": [{"intValue": "1"}, {"doubleValue": 2.0}, {},
        {"kvlistValue": {"values": [{"key": "k", "value": {"stringValue": "[1]"}}]}}]}});
    let attributes = json!([
        {"key": "list", "value": list}, {"key": "bytes", "value": {"bytesValue": "AQI="}},
        attribute("span_id", "mine"), attribute("links", "[]"), attribute("span.kind", "other"),
        attribute("host.name", "own"), attribute("rewind.import", "text"),
    ]);
    let link = json!({"traceId": format!("{:032x}", 7), "spanId": format!("{:016x}", 8), "flags": 256,
        "traceState": "c=d", "attributes": [{"key": "list", "value": list}], "droppedAttributesCount": 4});
    let event = json!({"name": "late", "timeUnixNano": "999", "droppedAttributesCount": 5,
        "attributes": [attribute("message", "inner")]});
    let mut span = span(1, 9, 10, 90);
    let parts = json!({"kind": 3, "flags": 257, "traceState": "a=b", "attributes": attributes,
        "links": [link], "events": [event], "status": {"code": 2, "message": "no"},
        "droppedAttributesCount": 1, "droppedEventsCount": 2, "droppedLinksCount": 3});
    span.as_object_mut().unwrap().extend(parts.as_object().unwrap().clone());
    let request = json!({"resourceSpans": [{
        "resource": {"attributes": [attribute("service.name", "shop"), attribute("host.name", "h1")]},
        "scopeSpans": [{"spans": [span],
            "scope": {"name": "lib", "version": "0.3", "attributes": [attribute("host.name", "s")]}}],
    }]});
    assert_eq!(exported(&import(request.to_string()).0).parse::<Value>().unwrap(), request);
}

#[test]
fn otlp_keeps_jaegers_errors_and_references_and_the_numbers_of_strands() {
    let mut trace = crate::spans::jaeger();
    trace["spans"][0]["tags"][0]["type"] = json!("string");
    trace["spans"][1]["processID"] = json!("p2");
    trace["spans"][1]["startTime"] = json!(1);
    trace["processes"]["p2"] = json!({"serviceName": "bank"});
    let before = import(trace.to_string()).0;
    let (text, after) = (exported(&before), import(exported(&before)).0);
    assert_eq!(text.matches(r#""status":{"code":2}"#).count(), 1);
    assert_eq!(edges(&after), edges(&before));
    assert_eq!(order(&after, "3:2", "1:3"), Answer::No);
    let names = |log: &Log| Vec::from_iter(log.strands().iter().map(|it| it.name()));
    assert_eq!(names(&after), names(&before));
    assert_eq!(events(&import(exported(&after)).0), events(&after));
}

/// By the id that each event had before its export: the one that it has now.
fn former_ids(log: &Log) -> Vec<(EventId, EventId)> {
    let events = events(log);
    let former = |it: &Event| match it.kind() {
        Some(Kind::Close) => log.event(it.span()?).unwrap().field("rewind.closing").cloned(),
        _ => it.field("rewind.id").cloned(),
    };
    events
        .iter()
        .filter_map(|it| Some((former(it)?.to_string().parse().unwrap(), it.id())))
        .collect()
}

#[test]
fn otlp_keeps_the_order_of_a_log_that_has_no_spans() {
    let before = import(govector(&simulate(3, 4, 60))).0;
    let after = import(exported(&before)).0;
    let ids = former_ids(&after);
    assert_eq!(ids.len(), 60);
    for (a, b) in ids.iter().flat_map(|a| ids.iter().map(move |b| (a, b))) {
        assert_eq!(
            after.must_undo_before(a.1, b.1).unwrap(),
            before.must_undo_before(a.0, b.0).unwrap()
        );
    }
}

#[test]
fn otlp_keeps_the_order_of_spans_that_one_thread_recorded_in_turn() {
    let folder = Folder::new();
    crate::merge::record(&folder, "a.rwd", || {
        tracing::info_span!("first").in_scope(|| tracing::info!("inside"));
        tracing::info_span!("second", error = "true").in_scope(|| {});
    });
    let text = exported(&folder.log("a.rwd"));
    assert_eq!(text.matches(r#""status":{"code":2}"#).count(), 1);
    let log = import(text).0;
    assert_eq!(
        [order(&log, "1:3", "second"), order(&log, "second", "1:3")],
        [Answer::Yes, Answer::No]
    );
}

#[test]
fn otlp_tells_of_a_cause_that_the_log_has_lost() {
    let before = import("a {\"a\":1}\nx\na {\"a\":3,\"b\":1}\ny\nb {\"b\":1}\nz\n").0;
    assert!(exported(&before).contains("droppedLinksCount"));
}

#[test]
fn otlp_gives_a_strand_without_spans_one_span_and_links() {
    let folder = Folder::new();
    folder.import("a.rwd", TALK);
    assert!(folder.run(0, "export a.rwd --to otlp -o a.json").1.contains("times were made up"));
    let request: Value = folder.read("a.json").parse().unwrap();
    let spans = &request["resourceSpans"][0]["scopeSpans"][0]["spans"];
    assert_eq!((&spans[0]["name"], &spans[1]["events"][1]["name"]), (&json!("a"), &json!("work")));
    assert_eq!(spans[1]["links"][0]["spanId"], spans[0]["spanId"].as_str().unwrap());
}

#[test]
fn dot_draws_the_chosen_slice_and_keeps_text_as_text() {
    let folder = Folder::new();
    folder.import("a.rwd", TALK);
    let nodes = |slice: &str| {
        let (graph, _) = folder.run(0, &format!("export a.rwd --to dot -o /dev/stdout {slice}"));
        let nodes = graph.lines().filter(|line| line.contains("[label="));
        nodes.map(|line| line.trim()[1..4].to_owned()).collect::<Vec<_>>().join(" ")
    };
    assert_eq!(nodes("--plan ask"), "1:1 2:2");
    assert_eq!(nodes("--strand b"), "2:1 2:2");
    assert_eq!(nodes("--around work --depth 1"), "1:1 2:1 2:2");
    folder.run(0, "export a.rwd --to dot -o a.dot");
    assert!(folder.read("a.dot").contains(r#"label="1:1 ask \"<b>\" \\N &amp;amp;""#));
    assert!(folder.run(1, "export a.rwd --to dot -o a.dot --max-events 2").1.contains("--around"));
    folder.run(2, "export a.rwd --to otlp -o a.json --plan ask");
    folder.run(1, "export a.rwd --to dot -o a.rwd");
}

#[test]
fn parquet_has_a_row_for_each_event_and_each_edge() {
    let folder = Folder::new();
    folder.import("a.rwd", TALK);
    folder.run(0, "export a.rwd --to parquet -o fleet/a");
    let rows = |table: &str| {
        let file = std::fs::File::open(folder.0.path().join(format!("fleet/a/{table}.parquet")));
        let reader = SerializedFileReader::new(file.unwrap()).unwrap();
        Vec::from_iter(reader.get_row_iter(None).unwrap().map(|row| row.unwrap().to_string()))
    };
    let run = folder.log("a.rwd").run();
    let edge = format!(
        "{{cause_run: \"{run}\", cause_strand: 1, cause_seq: 1, \
         effect_run: \"{run}\", effect_strand: 2, effect_seq: 2}}"
    );
    assert_eq!((rows("events").len(), rows("edges")), (3, vec![edge]));
}

#[test]
fn packed_logs_export_and_merge() {
    let (folder, stamps) = (Folder::new(), simulate(7, 4, 60));
    folder.import("a.rwd", &govector(&stamps));
    folder.import("b.rwd", TALK);
    for tier in ["outline", "core"] {
        folder.run(0, &format!("pack a.rwd --tier {tier} -o packed.rwd"));
        for format in ["shiviz", "otlp", "perfetto", "dot", "parquet"] {
            folder.run(0, &format!("export packed.rwd --to {format} -o {format}"));
        }
        assert_clock_order(&import(folder.read("shiviz")).0, &stamps);
        folder.run(0, "merge packed.rwd b.rwd -o all.rwd");
        let log = folder.log("all.rwd");
        assert_eq!((log.tier().as_str(), log.len()), (tier, 63));
    }
}
