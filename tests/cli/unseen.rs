//! Kinds of edge, and what the program says of causes that were not recorded.

use insta::assert_snapshot;
use serde_json::json;

use crate::Shop;

/// A shop that also has `hooked.rwd`:
///
/// ```text
/// 1 main            1 listening, 2 served (<- 2:1 unknown, 3:1 message)
/// 2 src/main.rs:42  1 set (<- 1:1 spawn), 2 woken (by 4:1, unexplained)
/// 3 src/main.rs:42  1 get (<- 1:1 spawn, 2:1 lock)
/// 4 pool            1 hashed
/// ```
fn hooked() -> Shop {
    let shop = Shop::new();
    std::fs::write(shop.path("hooked.rwd"), include_bytes!("../fixtures/hooked.rwd")).unwrap();
    shop
}

fn debug(shop: &Shop, script: &str) -> String {
    let mut command = assert_cmd::Command::from_std(shop.command("debug hooked.rwd"));
    let output = command.write_stdin(script).output().unwrap();
    String::from_utf8([output.stdout, output.stderr].concat()).unwrap()
}

#[test]
fn show_gives_each_causes_kind_and_finds_every_strand_with_a_label() {
    let shop = hooked();
    assert_snapshot!(shop.text("show hooked.rwd"), @r"
    1:1 main           listening
    2:1 src/main.rs:42 set <- 1:1 (spawn)
    2:2 src/main.rs:42 woken
    3:1 src/main.rs:42 get <- 1:1 (spawn), 2:1 (lock at src/<b>\u{1b}[2Jstore.rs:17)
    1:2 main           served <- 2:1, 3:1 (message)
    4:1 pool           hashed
    ");
    let events = shop.json("show hooked.rwd");
    let event = |name| events.iter().find(|event| event["name"] == name).unwrap();
    assert_eq!(event("served")["via"], json!([null, "message"]));
    assert_eq!(event("served").get("via_location"), None);
    assert_eq!(event("get")["via"], json!(["spawn", "lock"]));
    let lock = json!({"file": "src/<b>\x1b[2Jstore.rs", "line": 17});
    assert_eq!(event("get")["via_location"], json!([null, lock]));
    assert_eq!(shop.column("show hooked.rwd --strand src/main.rs:42", "id"), "2:1 2:2 3:1");
}

#[test]
fn info_says_what_was_hooked() {
    let shop = hooked();
    let info = shop.json("info hooked.rwd").remove(0);
    let keys = ["hooked", "unhooked", "unexplained_strands"].map(|key| info[key].clone());
    assert_eq!(keys, [json!(["std", "tokio"]), json!(["rayon"]), json!(1)]);
    assert_snapshot!(shop.text("info hooked.rwd").split_once("complete    yes\n").unwrap().1, @r"
    hooked      std, tokio
    unhooked    rayon
    strands     4
      1:1 to 1:2           main
      2:1 to 2:2           src/main.rs:42
      3:1 to 3:1           src/main.rs:42
      4:1 to 4:1           pool (unexplained)
    note: answers cover recorded causes only: nothing is known to have started 1 strand, and the build did not hook rayon. To record the rest, pass a `tracing_rewind::token()` with each message or job that no hook sees
    ");
}

#[test]
fn each_command_that_answers_says_once_what_it_has_not_seen() {
    let shop = hooked();
    let remedies = [("shop.rwd", "`cargo rewind run`"), ("hooked.rwd", "rayon. To record")];
    for (log, remedy) in remedies {
        for command in [
            "info {}",
            "query {} 'Blocked(1:1)' 'In(1:1)'",
            "plan {} 1:1",
            "why {} 'In(1:1)'",
            "debug {}",
        ] {
            for flags in ["", "--json"] {
                let ran = shop.run(&format!("{} {flags}", command.replace("{}", log)));
                let in_text = command.starts_with("info") && flags.is_empty();
                let (told, other) =
                    if in_text { (ran.stdout, ran.stderr) } else { (ran.stderr, ran.stdout) };
                assert_eq!(told.matches("recorded causes only").count(), 1, "{command} {flags}");
                assert!(told.contains(remedy) && !other.contains("recorded causes only"), "{told}");
            }
        }
    }
    let released = concat!(env!("CARGO_MANIFEST_DIR"), "/tests/fixtures/v1/full.rwd");
    assert_eq!(shop.run(&format!("plan '{released}' 1:1")).stderr, "");
}

#[test]
fn hops_have_kinds_and_a_wake_is_not_blamed_on_packing() {
    let shop = hooked();
    let lines = [
        "why hooked.rwd 'CauseStar(set, get)'",
        "why hooked.rwd 'CauseStar(hashed, get)'",
        "why hooked.rwd 'CauseStar(hashed, woken)'",
        "plan hooked.rwd hashed",
    ];
    assert_snapshot!(lines.map(|line| shop.text(line)).concat(), @r"
    yes CauseStar(2:1, 3:1): 3:1 `get` depends on 2:1 `set`
      because   2:1      src/main.rs:42: set
      causes    3:1      src/main.rs:42: get (via lock at src/<b>\u{1b}[2Jstore.rs:17)
    no  CauseStar(4:1, 3:1): no recorded cause leads from 4:1 `hashed` to 3:1 `get`
      because no recorded cause leads from either to the other
    unknown CauseStar(4:1, 2:2): the log cannot tell whether 2:2 `woken` depends on 4:1 `hashed`
      because an unexplained wake of a task could change the answer
    This plan is not exact: an unexplained wake of a task could add to it.
    At least 0 events must be undone first, and at most 1.
    It has only those that must be. `--safe` has all that may.
    nothing in the log blocks 4:1 `hashed`
    ");
}

#[test]
fn the_debugger_follows_kinds_and_copes_with_a_shared_label() {
    let script = "why CauseStar(get, served)\nwhere src/main.rs:42\nback src/main.rs:42\n\
        rollback hashed\nrollback message served\nreplay message get\nrollback spawn 3\n";
    assert_snapshot!(debug(&hooked(), script), @r"
    yes CauseStar(3:1, 1:2): 1:2 `served` depends on 3:1 `get`
      because   3:1      src/main.rs:42: get
      causes    1:2      main: served (via message)
    2:2      src/main.rs:42: woken
    3:1      src/main.rs:42: get
    This plan is not exact: an unexplained wake of a task could add to it.
    At least 0 events must be undone first, and at most 1.
    It has only those that must be. `--safe` has all that may.
    undid 1 event
      4:1      pool: hashed
    undid 2 events
      1:2      main: served
      3:1      src/main.rs:42: get
    redid 2 events
      3:1      src/main.rs:42: get
      1:2      main: served
    undid 5 events
      1:2      main: served
      3:1      src/main.rs:42: get
      2:2      src/main.rs:42: woken
      2:1      src/main.rs:42: set
      1:1      main: listening
    note: answers cover recorded causes only: nothing is known to have started 1 strand, and the build did not hook rayon. To record the rest, pass a `tracing_rewind::token()` with each message or job that no hook sees
    error: 2 strands are named `src/main.rs:42`
    hint: give a number, such as 2
    ");
}

#[test]
fn a_merged_log_has_the_builds_and_the_unexplained_strands_of_its_parts() {
    let shop = hooked();
    assert_eq!(shop.run("merge shop.rwd hooked.rwd -o both.rwd").status, 0);
    let info = shop.json("info both.rwd").remove(0);
    assert_eq!((&info["unhooked"], &info["unexplained_strands"]), (&json!(["rayon"]), &json!(2)));
}
