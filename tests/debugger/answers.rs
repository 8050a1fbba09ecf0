//! The debugger's flows, summaries and safe plans are those of the program's own commands.

use serde_json::{Value, json};

use crate::{
    reduced::gossip,
    support::{Folder, LOG},
};

/// A hooked run with edges of every kind, as [`LOG`].
fn hooked() -> Folder {
    let folder = Folder::empty();
    let fixture = concat!(env!("CARGO_MANIFEST_DIR"), "/tests/fixtures/hooked.rwd");
    std::fs::copy(fixture, folder.path(LOG)).unwrap();
    folder
}

fn ids(objects: &[Value]) -> Value {
    objects.iter().map(|object| object["id"].clone()).collect()
}

#[test]
fn a_flow_is_that_of_the_program_wherever_its_flags_stand() {
    let (folder, mut lengths) = (hooked(), Vec::new());
    for event in ["1:1", "3:1"] {
        for flags in ["", "--back", "--through data,lock", "--through=lock --back"] {
            let command = [vec!["flow", LOG, event], flags.split_whitespace().collect()].concat();
            let mut expected = folder.objects(&command, "");
            expected.iter_mut().for_each(|object| object["present"] = json!(true));
            for line in [format!("flow {flags} {event}"), format!("flow {event} {flags}")] {
                assert_eq!(folder.objects(&["debug", LOG], &line), expected, "{line}");
                assert!(folder.debug(&line).starts_with(&folder.run(&command, "")), "{line}");
            }
            lengths.push(expected.len());
        }
    }
    assert!(lengths.iter().any(|&length| length > 2), "{lengths:?}");
}

#[test]
fn why_adds_what_led_to_an_event_and_a_flow_says_how_much_is_undone() {
    let folder = Folder::shop();
    let why = &folder.objects(&["debug", LOG], "why picked")[0];
    assert_eq!((&why["fact"], &why["chain"]), (&json!("Blocked(2:2)"), &json!(["2:2", "2:3"])));
    assert_eq!(why["flow"], ids(&folder.objects(&["why", LOG, "picked"], "")));
    assert!(folder.debug("why picked").contains(&folder.run(&["why", LOG, "picked"], "")));
    let text = folder.debug("rollback shipped\nlimit 2\nflow 1:1\nflow --back shipped");
    for part in ["Undone now: 2 events", "\nand 8 more events", "\nafter 6 more events"] {
        assert!(text.contains(part), "{text}");
    }
}

#[test]
fn list_names_the_sender_of_a_message() {
    let folder = Folder::shop();
    let objects = folder.objects(&["debug", LOG], "list stores");
    let senders: Value = objects.iter().map(|object| object["senders"].clone()).collect();
    assert_eq!(senders, json!([null, ["1:2"], null]));
    assert!(folder.debug("list stores").contains("stock=5 <- 1:2 shop\n"));
}

#[test]
fn a_summary_is_that_of_the_plan_and_a_script_gets_it_only_by_asking() {
    let folder = gossip(100);
    let rows = |text: String| -> Vec<String> {
        text.lines().skip(1).filter(|line| !line.contains('`')).map(Into::into).collect()
    };
    for discipline in ["causal", "inv"] {
        let run = |words: &[&str], input| {
            rows(folder.run(&[words, &["--discipline", discipline]].concat(), input))
        };
        let expected = run(&["plan", LOG, "2:12", "--summary"], "");
        assert!(expected.len() > 4);
        assert_eq!(run(&["debug", LOG], "rollback 2:12 --summary"), expected);
        assert_eq!(run(&["debug", LOG], "plan --summary 2:12"), expected);
    }
    assert!(folder.debug("rollback 1:1").lines().count() > 80);
}

#[test]
fn a_safe_rollback_is_the_safe_plan_and_both_forms_open_with_the_bounds() {
    let folder = gossip(600);
    folder.run(&["pack", LOG, "--tier", "core", "-o", "core.rwd"], "");
    let budget = (folder.read("core.rwd").len() * 2 / 3).to_string();
    folder.run(&["pack", LOG, "--budget", &budget, "-o", "lossy.rwd"], "");
    let mut widened = 0;
    for (discipline, target) in [("causal", "2:70"), ("inv", "2:70"), ("causal", "4:150")] {
        let plan = ["plan", "lossy.rwd", target, "--safe", "--discipline", discipline];
        let debug = ["debug", "lossy.rwd", "--discipline", discipline];
        let expected = &folder.objects(&plan, "")[0];
        let script = format!("plan --safe {target}\nrollback {target} --safe\nreplay\nreplay");
        let objects = folder.objects(&debug, &script);
        assert_eq!(objects[0], objects[1]);
        for key in ["undo", "exact", "certain", "safe"] {
            assert_eq!(objects[1][key], expected[key], "{key}");
        }
        let length = expected["undo"].as_array().unwrap().len();
        assert_eq!(objects[2]["redo"].as_array().unwrap().len(), length);
        if expected["certain"] != length {
            widened += 1;
            let text = folder.run(&plan, "");
            let bounds: String = text.split_inclusive('\n').take(2).collect();
            for command in ["plan", "rollback", "rollback --safe"] {
                let text = folder.run(&debug, &format!("{command} {target}"));
                assert!(text.starts_with(&bounds), "{text}");
                assert_eq!(text.contains("\n? "), command.ends_with("safe"));
            }
        }
    }
    assert!(widened > 0);
}

#[test]
fn each_answer_without_some_edges_says_so() {
    let folder = Folder::shop();
    let debug = ["debug", LOG, "--ignore", "join"];
    assert_eq!(folder.objects(&debug, "rollback low")[0]["undo"], json!(["2:3"]));
    for line in [
        "plan low",
        "rollback low",
        "back stores",
        "back shop 9",
        "rn stores",
        "rc",
        "frontier",
        "flow low",
        "why low",
        "query Blocked(low)",
        "races item",
    ] {
        assert!(folder.run(&debug, line).contains(" (ignoring join)"), "{line}");
        assert!(folder.objects(&debug, line).iter().all(|it| it["ignored"] == json!(["join"])));
    }
}
