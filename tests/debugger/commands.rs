//! Each command, on the run of [`Folder::shop`].

use insta::assert_snapshot;
use serde_json::{Value, json};

use crate::support::{Folder, LOG, text};

fn objects(script: &str) -> Vec<Value> {
    Folder::shop().objects(&["debug", LOG], script)
}

fn column(objects: &[Value], key: &str) -> Value {
    objects.iter().filter_map(|object| object.get(key)).cloned().collect()
}

#[test]
fn an_illegal_step_is_refused_and_names_what_blocks_it() {
    assert_snapshot!(Folder::shop().debug("back stores\nback shop 9\nback 2 9\nrb 1:3\nstep 2\nstep"), @"
    refused: 2:3 `low` is blocked: undo 1:5 `join thread` first
      `rollback 2:3` does all that it takes
    undid 4 events
      1:7      shop: close order
      1:6      shop: shipped
      1:5      shop: join thread
      1:4      shop: counted item=\"nail\"
    refused: 1:3 `spawn thread` is blocked: undo 2:1 `asked` first
      `rollback 1:3` does all that it takes
    undid 3 events
      2:3      stores: low rewind_write=\"shelf\" stock=1
      2:2      stores: picked rewind_recv=\"m1\" item=\"nail\" stock=5
      2:1      stores: asked stock=5
    strand 2 has nothing left to undo
    undid 1 event
      1:3      shop: spawn thread
    refused: 2:1 `asked` is blocked: redo 1:3 `spawn thread` first
      `replay 2:1` does all that it takes
    refused: 2:1 `asked` is blocked: redo 1:3 `spawn thread` first
      `replay 2:1` does all that it takes
    ");
}

#[test]
fn a_span_a_message_a_spawn_and_a_write_can_be_the_target() {
    let targets = ["span order", "message m1", "message picked", "spawn stores", "write shelf"];
    let script = targets.map(|it| format!("rollback {it}\nreplay {it}\ncontinue\n")).concat();
    let expected = ["1:1", "1:7", "1:2", "2:2", "1:2", "2:2", "1:3", "1:3", "2:3", "2:3"];
    assert_eq!(column(&objects(&script), "target"), json!(expected));

    assert_eq!(objects("rollback span counted item=nail")[0]["target"], "1:1");
    let writes = objects("rollback write stock\nrollback write stock\nreplay write stock");
    assert_eq!(column(&writes, "target"), json!(["2:3", "2:2", "2:2"]));
}

#[test]
fn a_bare_replay_redoes_the_rollbacks_from_the_latest() {
    let objects = objects("rollback shipped\nrollback low\nreplay\nreplay\nreplay");
    assert_eq!(column(&objects, "redo"), json!([["2:3", "1:5"], ["1:6", "1:7"]]));
    assert_eq!(objects[4]["error"], "there is no rollback to redo");
}

#[test]
fn each_kind_of_breakpoint_stops_a_run_in_both_directions() {
    let cases = [
        ("break warn", json!(["2:3", "2:3"])),
        ("break \"warn\"", json!([])),
        ("break cked", json!(["2:2", "2:2"])),
        ("break picked stock=5", json!(["2:2", "2:2"])),
        ("break ked stock>1", json!(["2:2", "2:1", "2:1", "2:2"])),
        ("break stock!=5", json!(["2:3", "2:3"])),
        ("break ked stock>5", json!([])),
        ("break first:stock=5", json!(["2:1", "2:1"])),
        ("break 1:4", json!(["1:4", "1:4"])),
        ("break stock=5", json!(["2:2", "2:1", "2:1", "2:2"])),
        ("watch stock", json!(["2:3", "2:1", "2:1", "2:3"])),
        ("watch shelf", json!(["2:3", "2:3"])),
        ("watch shelf\nbreak 1:4\ndelete 1", json!(["1:4", "1:4"])),
    ];
    for (command, stops) in cases {
        let objects = objects(&format!("{command}\nrc\nrc\nrc\nc\nc\nc"));
        assert_eq!(column(&objects, "event"), stops, "{command}");
    }
}

#[test]
fn questions_speak_of_the_present_state() {
    let script = "rollback low\nwhere\nprint stock\nprint shelf\nfrontier\nquery Blocked(picked)\n\
                  why Blocked(placed)\nwhy MustUndoBefore(1:1, low)\nquery MustUndoBefore(1:3, ?x)\nraces item";
    assert_snapshot!(Folder::shop().debug(script), @r#"
    undid 4 events
      1:7      shop: close order
      1:6      shop: shipped
      1:5      shop: join thread
      2:3      stores: low rewind_write="shelf" stock=1
    1:4      shop: counted item="nail"
               in order number=7 (1:1)
    2:2      stores: picked rewind_recv="m1" item="nail" stock=5
    stock = 5, set by
      2:2      stores: picked rewind_recv="m1" item="nail" stock=5
    no present event sets `shelf`
    can be undone now
      1:4      shop: counted item="nail"
      2:2      stores: picked rewind_recv="m1" item="nail" stock=5
    can be redone now
      2:3      stores: low rewind_write="shelf" stock=1
    no  Blocked(2:2): 2:2 `picked` is not blocked: by the recorded causes, it can be undone now
    yes Blocked(1:2): 1:2 `placed` is blocked
      because   1:2      shop: placed rewind_send="m1" item="nail"
      precedes  1:3      shop: spawn thread
    no  MustUndoBefore(1:1, 2:3): 2:3 `low` is undone
    yes MustUndoBefore(1:3, 1:4): undo 1:4 `counted` before 1:3 `spawn thread`
    yes MustUndoBefore(1:3, 2:1): undo 2:1 `asked` before 1:3 `spawn thread`
    yes MustUndoBefore(1:3, 2:2): undo 2:2 `picked` before 1:3 `spawn thread`
    item="nail": 1:4 and 2:2 are unordered
      1:4      shop: counted item="nail"
      2:2      stores: picked rewind_recv="m1" item="nail" stock=5
    "#);
}

#[test]
fn under_inv_the_start_of_a_strand_is_undone_first() {
    let script = "back stores\nback shop 3\nback stores\nwhere\nstep shop";
    let objects = Folder::shop().objects(&["debug", LOG, "--discipline", "inv"], script);
    assert_eq!(column(&objects, "undo"), json!([[], ["1:1", "1:2", "1:3"], ["2:1"]]));
    assert_eq!(column(&objects, "blocked_by"), json!(["1:3", "2:1"]));
    assert_eq!(column(&objects, "first"), json!(["1:4", "2:2"]));
}

#[test]
fn an_error_is_reported_and_the_session_goes_on() {
    let script = "\u{FEFF}stpe\r\n# a comment\r\n\r\nback 9\nback 1 0\nrollback\nfrontier now\n\
                  rollback 1:99\nlimit 1\nrollback shipped\nquit\nwhere";
    let output = Folder::shop().attempt(&["debug", LOG], script);
    assert!(output.status.success());
    assert_snapshot!(text(&output.stderr), @"
    error: unknown command `stpe`
    hint: did you mean `step`?
    error: the log has no strand `9`
    hint: `rewind info` lists the strands
    error: `0` is not a count
    hint: give a whole number from 1
    error: `rollback` needs an argument
    hint: write `rollback TARGET`
    error: `frontier` takes no argument
    hint: write `frontier`
    error: the log has no event 1:99
    hint: strand 1 runs from 1:1 to 1:7; `rewind show` lists the events
    ");
    assert_snapshot!(text(&output.stdout), @"
    undid 2 events
      1:7      shop: close order
      and 1 more event; `limit none` lists all
    ");
}

#[test]
fn input_that_is_not_text_ends_the_session_with_its_cause() {
    for input in [b"w\0h\0".to_vec(), b"caf\xE9".to_vec(), vec![b'x'; 2 << 20]] {
        let output = Folder::shop().attempt(&["debug", LOG], input);
        assert_eq!(output.status.code(), Some(1));
        assert!(text(&output.stderr).starts_with("error: cannot read the commands: a line is"));
    }
}

#[test]
fn every_command_takes_any_argument_on_any_log_and_is_in_the_manual() {
    let manual = include_str!("../../docs/debugger.md");
    let usages = column(&objects("help"), "usage");
    let usages = usages.as_array().unwrap().iter().map(|usage| usage.as_str().unwrap());
    let arguments = [
        "",
        "\"",
        "=",
        "(",
        "1:0",
        "1 18446744073709551615",
        "span 1:1",
        "é on é",
        "--through",
        "--safe 1:1 --all",
    ];
    let mut script = String::new();
    for usage in usages.filter(|&usage| usage != "quit") {
        assert!(manual.contains(&format!("`{}`", usage.replace('|', "\\|"))), "{usage}");
        let name = usage.split(' ').next().unwrap();
        script.extend(arguments.map(|argument| format!("{name} {argument}\n")));
    }
    script.push_str("help quit");
    for folder in [Folder::shop(), Folder::recording("idle", || {})] {
        for discipline in ["causal", "inv"] {
            let command = ["debug", LOG, "--discipline", discipline];
            assert!(folder.run(&command, &script).ends_with("Leave the debugger\n"));
            assert_eq!(folder.objects(&command, &script).last().unwrap()["usage"], "quit");
        }
    }
}
