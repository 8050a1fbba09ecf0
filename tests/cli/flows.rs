//! `flow`, `why` of an event, summaries, `--safe` and `--ignore`.

use std::{fs, path::Path};

use crate::Shop;

/// The shop's folder, with a copy of a log from tests/fixtures.
fn with_fixture(name: &str) -> Shop {
    let (shop, fixtures) =
        (Shop::new(), Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/fixtures"));
    fs::copy(fixtures.join(name), shop.path("log.rwd")).unwrap();
    shop
}

#[test]
fn a_flow_in_json_has_the_objects_of_show() {
    let shop = with_fixture("tickets.rwd");
    let (all, flow) = (shop.json("show log.rwd"), shop.json("flow log.rwd 5:30"));
    assert!(flow.len() == 12 && flow.iter().all(|event| all.contains(event)));
    assert!(flow.iter().any(|event| event["duration_ns"].is_u64()));
    assert_eq!(shop.json("why log.rwd 5:31"), flow);
    assert_eq!(shop.json("flow log.rwd 5:31 --back"), flow);
}

#[test]
fn why_tells_an_event_from_a_fact() {
    let shop = Shop::new();
    assert_eq!(
        shop.column("why shop.rwd 'sold out'", "name"),
        "order debit queued picked sold out"
    );
    let error = |line| shop.run(line).stderr.lines().next().unwrap().to_owned();
    assert_eq!(error("why shop.rwd 'Blokced(1:1)'"), "error: unknown predicate `Blokced`");
    assert_eq!(error("why shop.rwd nothing"), "error: no event matches `nothing`");
    assert_eq!(shop.run("why shop.rwd 'Blocked(1:1)' --through lock").status, 2);
    assert_eq!(shop.run("flow shop.rwd 1:1 --through message").status, 2);
    assert!(!shop.text("flow shop.rwd looked").contains('\x1b'));
}

#[test]
fn a_released_log_has_flows_and_locks_though_it_stores_no_kinds() {
    let shop = with_fixture("v1/full.rwd");
    assert_eq!(shop.column("flow log.rwd 1:9", "id"), "1:9 2:8 2:9 2:10 2:11 2:12 1:13");
    let is_lock =
        |event: &&serde_json::Value| event["kind"] == "lock" && event["causes"][0].is_string();
    let locks = shop.json("show log.rwd").iter().filter(is_lock).count();
    let note = shop.run("query log.rwd 'Blocked(1:1)' --ignore lock").stderr;
    assert!(locks > 0 && note.contains(&format!("leaves out {locks} edge")), "{locks}: {note}");
}

#[test]
fn an_answer_without_some_edges_says_so() {
    let shop = Shop::new();
    let fact = "shop.rwd 'CauseStar(debit, picked)'";
    assert_eq!(shop.column(&format!("query {fact} --ignore message"), "answer"), "no");
    for line in [format!("query {fact}"), format!("why {fact}"), "plan shop.rwd debit".into()] {
        assert_eq!(shop.json(&line)[0].get("ignored"), None);
        let line = format!("{line} --ignore message");
        assert_eq!(shop.json(&line)[0]["ignored"][0], "message");
        assert!(shop.text(&line).lines().next().unwrap().ends_with(" (ignoring message)"));
    }
    let unmatched = shop.run(&format!("query {fact} --ignore lock@pool.rs"));
    assert!(unmatched.stdout.starts_with("yes") && unmatched.stderr.contains("matches no edge"));
    let misspelt = shop.run(&format!("query {fact} --ignore mesage"));
    assert!(misspelt.status == 2 && misspelt.stderr.contains("did you mean `message`?"));
}

#[test]
fn a_long_plan_is_listed_in_a_pipe_and_summed_up_on_request() {
    let shop = with_fixture("tickets.rwd");
    let events = shop.json("plan log.rwd 2:28")[0]["undo"].as_array().unwrap().len();
    let is_event = |line: &&str| line.starts_with("  ");
    assert_eq!(shop.text("plan log.rwd 2:28").lines().filter(is_event).count(), events);
    let summary = shop.text("plan log.rwd 2:28 --summary");
    let sum = |heading: &str| -> usize {
        let rows = summary.lines().skip_while(|line| !line.starts_with(heading)).skip(1);
        let count = |row: &str| row.split_whitespace().next().unwrap().parse::<usize>().unwrap();
        rows.take_while(is_event).map(count).sum()
    };
    assert_eq!(
        [sum("events by strand"), sum("events by root"), sum("warnings")],
        [events, events, 3]
    );
    assert!(summary.lines().count() < 24);
}

#[test]
fn a_safe_plan_has_both_bounds_and_marks_what_is_not_certain() {
    let shop = with_fixture("v1/lossy.rwd");
    let [plan, safe] =
        ["", "--safe"].map(|flag| shop.json(&format!("plan log.rwd 2:5 {flag}")).remove(0));
    let [least, most] = [&plan, &safe].map(|plan| plan["undo"].as_array().unwrap().len());
    assert!(least < most && safe["certain"] == least && safe["exact"] == false);
    assert_eq!(plan.get("certain"), None);
    let text = shop.text("plan log.rwd 2:5 --safe");
    let bounds =
        format!("At least {} events must be undone first, and at most {}.", least - 1, most - 1);
    assert!(text.starts_with("This plan is not exact") && text.contains(&bounds), "{text}");
    assert_eq!(text.lines().filter(|line| line.starts_with("? ")).count(), most - least);

    // A summary has no marks, and this tier has no flows.
    let summary = shop.text("plan log.rwd 2:5 --safe --summary");
    assert!(summary.contains(&format!("of which {} may not be needed", most - least)), "{summary}");
    assert!(summary.ends_with("`--all` lists them.\n"), "{summary}");
}

#[test]
fn a_log_without_kinds_does_not_claim_to_have_no_locks() {
    let said = with_fixture("v1/core.rwd").run("plan log.rwd 2:5 --ignore lock").stderr;
    assert!(said.contains("matches no edge whose kind the log knows"), "{said}");
}

#[test]
fn a_strand_is_not_denied_a_name_that_the_log_has_given_up() {
    let shop = with_fixture("tickets.rwd");
    shop.run("pack log.rwd -o small.rwd --budget 250 --method newest");
    let strands = shop.text("info small.rwd");
    let nameless = strands.lines().filter(|line| line.ends_with(" ?")).count();
    let gap = format!("the log has given up the name of {nameless} strands");
    let refused = shop.run("show small.rwd --strand axum-0.8.9").stderr;
    assert!(refused.contains(&format!("known to be named `axum-0.8.9`, but {gap}")), "{refused}");
    let warned = |strand| {
        let line = format!("export small.rwd --to dot -o {strand}.dot --strand {strand}");
        shop.run(&line).stderr.contains(&format!("more strands may match: {gap}"))
    };
    assert!(warned("till") && !warned("1"));
}
