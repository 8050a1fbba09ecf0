//! Exports. `.ci/steps/exports` has other tools' parsers read them too.

use parquet::file::reader::{FileReader, SerializedFileReader};
use serde_json::{Value, json};

use crate::{shiviz::assert_clock_order, support::*};

const TALK: &str =
    "a {\"a\":1}\nask \"<b>\" \\N &amp;\nb {\"b\":1}\nidle\nb {\"b\":2,\"a\":1}\nwork\n";

#[test]
fn shiviz_keeps_the_order_there_and_back() {
    let desk = Desk::new();
    for seed in 0..4 {
        let stamps = simulate(seed, 5, 80);
        desk.import("a.rwd", &govector(&stamps));
        desk.run(0, "export a.rwd --to shiviz -o a.log");
        assert_clock_order(&import(desk.read("a.log")).0, &stamps);
    }
}

#[test]
fn shiviz_tells_strands_of_one_name_apart() {
    let desk = Desk::new();
    desk.import(
        "a.rwd",
        &request(&[span(1, 0, 1, 9), span(2, 1, 2, 3)]).replace("shop", "my shop"),
    );
    desk.run(0, "export a.rwd --to shiviz -o a.log");
    let (log, _) = import(desk.read("a.log"));
    assert_eq!(
        Vec::from_iter(log.strands().iter().map(|it| it.name())),
        ["my_shop#1", "my_shop#2"]
    );
    assert_eq!(edges(&log), edges(&desk.log("a.rwd")));
}

#[test]
fn an_incomplete_order_is_never_passed_off_as_complete() {
    let desk = Desk::new();
    desk.import("a.rwd", "a {\"a\":2}\nx\na {\"a\":5}\ny\nb {\"b\":1,\"a\":4}\nz\n");
    for format in ["shiviz", "otlp", "perfetto", "dot", "parquet"] {
        let (stdout, stderr) =
            desk.run(0, &format!("export a.rwd --json --to {format} -o {format}"));
        assert!(stdout.contains("\"exact\":false") && stderr.contains("a part of its order"));
    }
    assert!(desk.read("shiviz").ends_with("a {\"a\":2}\ny\nb {\"b\":1, \"a\":1}\nz\n"));
}

#[test]
fn otlp_keeps_imported_spans_there_and_back() {
    let desk = Desk::new();
    let target = json!([{"traceId": format!("{:032x}", 0xABC), "spanId": format!("{:016x}", 2)}]);
    let late = with(span(2, 1, 20, 30), "events", json!([{"name": "late", "timeUnixNano": 999}]));
    let spans = [span(1, 7, 10, 90), late, with(span(3, 1, 40, 95), "links", target)];
    desk.import("a.rwd", &request(&spans));
    assert_eq!(desk.run(0, "export a.rwd --to otlp -o a.json").1, "");
    let (before, after) = (desk.log("a.rwd"), import(desk.read("a.json")).0);
    let essence = |log| {
        let ids = |it: &tracing_rewind::Event| {
            ["span_id", "parent_span_id"].map(|id| it.field(id).cloned())
        };
        Vec::from_iter(events(log).iter().map(|it| (it.id(), it.time(), it.strand_name(), ids(it))))
    };
    assert_eq!((edges(&after), essence(&after)), (edges(&before), essence(&before)));
}

#[test]
fn otlp_gives_a_strand_without_spans_one_span_and_links() {
    let desk = Desk::new();
    desk.import("a.rwd", TALK);
    assert!(desk.run(0, "export a.rwd --to otlp -o a.json").1.contains("times were made up"));
    let request: Value = desk.read("a.json").parse().unwrap();
    let spans = &request["resourceSpans"][0]["scopeSpans"][0]["spans"];
    assert_eq!((&spans[0]["name"], &spans[1]["events"][1]["name"]), (&json!("a"), &json!("work")));
    assert_eq!(spans[1]["links"][0]["spanId"], spans[0]["spanId"].as_str().unwrap());
}

#[test]
fn dot_draws_the_chosen_slice_and_keeps_text_as_text() {
    let desk = Desk::new();
    desk.import("a.rwd", TALK);
    let nodes = |slice: &str| {
        let (graph, _) = desk.run(0, &format!("export a.rwd --to dot -o /dev/stdout {slice}"));
        let nodes = graph.lines().filter(|line| line.contains("[label="));
        nodes.map(|line| line.trim()[1..4].to_owned()).collect::<Vec<_>>().join(" ")
    };
    assert_eq!(nodes("--plan ask"), "1:1 2:2");
    assert_eq!(nodes("--strand b"), "2:1 2:2");
    assert_eq!(nodes("--around work --depth 1"), "1:1 2:1 2:2");
    desk.run(0, "export a.rwd --to dot -o a.dot");
    assert!(desk.read("a.dot").contains(r#"label="1:1 ask \"<b>\" \\N &amp;amp;""#));
    assert!(desk.run(1, "export a.rwd --to dot -o a.dot --max-events 2").1.contains("--around"));
    desk.run(2, "export a.rwd --to otlp -o a.json --plan ask");
    desk.run(1, "export a.rwd --to dot -o a.rwd");
}

#[test]
fn parquet_has_a_row_for_each_event_and_each_edge() {
    let desk = Desk::new();
    desk.import("a.rwd", TALK);
    desk.run(0, "export a.rwd --to parquet -o fleet/a");
    let rows = |table: &str| {
        let file = std::fs::File::open(desk.0.path().join(format!("fleet/a/{table}.parquet")));
        let reader = SerializedFileReader::new(file.unwrap()).unwrap();
        Vec::from_iter(reader.get_row_iter(None).unwrap().map(|row| row.unwrap().to_string()))
    };
    let run = desk.log("a.rwd").run();
    let edge = format!(
        "{{cause_run: \"{run}\", cause_strand: 1, cause_seq: 1, \
         effect_run: \"{run}\", effect_strand: 2, effect_seq: 2}}"
    );
    assert_eq!((rows("events").len(), rows("edges")), (3, vec![edge]));
}

#[test]
fn packed_logs_export_and_merge() {
    let (desk, stamps) = (Desk::new(), simulate(7, 4, 60));
    desk.import("a.rwd", &govector(&stamps));
    desk.import("b.rwd", TALK);
    for tier in ["outline", "core"] {
        desk.run(0, &format!("pack a.rwd --tier {tier} -o packed.rwd"));
        for format in ["shiviz", "otlp", "perfetto", "dot", "parquet"] {
            desk.run(0, &format!("export packed.rwd --to {format} -o {format}"));
        }
        assert_clock_order(&import(desk.read("shiviz")).0, &stamps);
        desk.run(0, "merge packed.rwd b.rwd -o all.rwd");
        let log = desk.log("all.rwd");
        assert_eq!((log.tier().as_str(), log.len()), (tier, 63));
    }
}
