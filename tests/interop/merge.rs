//! Merging along keys. The unit tests of `merge` hold it against random runs and damage.

use tracing::info;
use tracing_rewind::{Answer, EdgeKind};
use tracing_subscriber::prelude::*;

use crate::support::*;

/// Writes the log `name`, of one strand. Each step is a message, then `>key` or `<key` or nothing.
fn process(folder: &Folder, name: &str, steps: &[&str]) {
    let regex =
        r"(?<host>\S+) (?<clock>{.*}) (?<event>\w+)(>(?<rewind_send>.+)|<(?<rewind_recv>.+))?";
    let lines =
        steps.iter().zip(1..).map(|(step, tick)| format!("main {{\"main\":{tick}}} {step}\n"));
    folder.import(&format!("{name}.rwd"), &format!("{regex}\n\n{}", String::from_iter(lines)));
}

#[test]
fn keys_become_edges_and_unmatched_receives_are_reported() {
    let folder = Folder::new();
    process(&folder, "client", &["ask>7", "thank<8"]);
    process(&folder, "server", &["boot", "work<7", "reply>8", "stray<9"]);
    let (stdout, stderr) = folder.run(0, "merge client.rwd server.rwd -o all.rwd");
    assert!(stdout.starts_with("wrote all.rwd: 6 events on 2 strands, with 2 new edges"));
    assert_eq!(
        stderr,
        "warning: 1 receive left unmatched:\n  2:4 receives key \"9\", which none of the logs sends\n"
    );
    let log = folder.log("all.rwd");
    assert_eq!((edges(&log), log.is_exact()), ("2:3>1:2 1:1>2:2".to_owned(), true));
    assert_eq!(log.strands()[1].name(), "server/main");
}

#[test]
fn a_receive_that_its_own_log_matches_stays_so() {
    let folder = Folder::new();
    process(&folder, "a", &["put>k", "get<k"]);
    process(&folder, "b", &["other>j"]);
    assert_eq!(folder.run(0, "merge a.rwd b.rwd -o all.rwd").1, "");
    assert_eq!(order(&folder.log("all.rwd"), "other", "get"), Answer::No);
}

#[test]
fn a_reply_with_the_key_of_its_request_is_not_lost() {
    let folder = Folder::new();
    process(&folder, "client", &["asking>7", "confirmed<7"]);
    process(&folder, "server", &["asked<7", "charged", "replying>7", "idle"]);
    let (_, stderr) = folder.run(0, "merge client.rwd server.rwd -o all.rwd");
    assert!(stderr.contains("1:2 receives key \"7\", which is sent more than once"), "{stderr}");
    let log = folder.log("all.rwd");
    assert_eq!(order(&log, "asking", "asked"), Answer::Yes);
    assert_eq!(
        ["charged", "idle"].map(|it| order(&log, it, "confirmed")),
        [Answer::Unknown, Answer::No]
    );
    assert!(!log.plan(log.find("charged").unwrap()).unwrap().is_exact());

    folder.run(0, "pack server.rwd --tier outline -o packed.rwd");
    folder.run(0, "merge client.rwd packed.rwd -o all.rwd");
    assert_eq!(order(&folder.log("all.rwd"), "2:2", "1:2"), Answer::Unknown);
}

#[test]
fn several_sends_leave_a_doubt() {
    let folder = Folder::new();
    process(&folder, "a", &["first>k", "after"]);
    process(&folder, "b", &["second>k"]);
    process(&folder, "c", &["get<k"]);
    assert!(folder.run(0, "merge a.rwd b.rwd c.rwd -o all.rwd").1.contains("sent more than once"));
    let answers = ["first", "second", "after"].map(|it| order(&folder.log("all.rwd"), it, "get"));
    assert_eq!(answers, [Answer::Unknown, Answer::Unknown, Answer::No]);
}

#[test]
fn keys_that_would_make_a_cycle_make_no_edge() {
    let folder = Folder::new();
    process(&folder, "a", &["hello>h", "get<x", "put>y"]);
    process(&folder, "b", &["hear<h", "take<y", "give>x"]);
    let (stdout, _) = folder.run(0, "merge a.rwd b.rwd -o all.rwd --json");
    assert_eq!(stdout.matches("\"reason\":\"cycle\"").count(), 2);
    let log = folder.log("all.rwd");
    assert_eq!((edges(&log), order(&log, "put", "take")), ("1:1>2:1".to_owned(), Answer::Unknown));
}

#[test]
fn a_run_may_be_given_once_and_no_input_is_overwritten() {
    let folder = Folder::new();
    process(&folder, "a", &["x"]);
    process(&folder, "b", &["y"]);
    folder.run(0, "merge a.rwd b.rwd -o all.rwd");
    assert!(folder.run(1, "merge a.rwd a.rwd -o out.rwd").1.contains("both hold run"));
    assert!(folder.run(1, "merge all.rwd b.rwd -o out.rwd").1.contains("all and b both hold run"));
    folder.run(1, "merge a.rwd b.rwd -o b.rwd");
    assert_eq!(folder.log("b.rwd").len(), 1);
}

/// Records `work` as the log `name`, as a process of its own would.
pub fn record<T>(folder: &Folder, name: &str, work: impl FnOnce() -> T) -> T {
    let (layer, recorder) = tracing_rewind::builder(folder.0.path().join(name)).build().unwrap();
    let result =
        tracing::subscriber::with_default(tracing_subscriber::registry().with(layer), work);
    recorder.finish().unwrap();
    result
}

#[test]
fn recorded_tokens_and_keys_join_processes() {
    let folder = Folder::new();
    let token = record(&folder, "client.rwd", || {
        info!(rewind_send = 7, "keyed");
        info!("request");
        tracing_rewind::token().to_string()
    });
    record(&folder, "server.rwd", || {
        info!("boot");
        info!(rewind_recv = "7", "fetched");
        token.parse::<tracing_rewind::Token>().unwrap().receive();
        info!("work");
    });
    assert!(folder.run(0, "merge server.rwd -o alone.rwd").1.contains("1:3 receives a token"));
    assert_eq!(folder.run(0, "merge client.rwd alone.rwd -o all.rwd").1, "");
    let log = folder.log("all.rwd");
    assert_eq!(edges(&log), "1:1>2:2 1:3>2:3");
    let vias = events(&log).iter().flat_map(|it| it.vias().to_vec()).collect::<Vec<_>>();
    assert_eq!(vias, [Some(EdgeKind::Message.into()), Some(EdgeKind::Message.into())]);
    assert_eq!(["work", "boot"].map(|it| order(&log, "request", it)), [Answer::Yes, Answer::No]);
}
