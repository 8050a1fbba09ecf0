//! Importing several files, folders and stdin.

use assert_cmd::cargo::cargo_bin_cmd;
use serde_json::{Value, json};
use tracing_rewind::Answer;

use crate::support::*;

const CALL: &str = "2:2>1:2 1:1>2:1";

fn desk_with_a_call() -> Folder {
    let folder = Folder::new();
    std::fs::create_dir_all(folder.0.path().join("traces/deeper")).unwrap();
    folder.write("traces/a.json", request(&[span(1, 0, 1, 9)]));
    folder.write("traces/deeper/b.json.gz", gzip(request(&[span(2, 1, 2, 3)]).as_bytes()));
    folder
}

#[test]
fn files_folders_and_stdin_give_one_log() {
    let folder = desk_with_a_call();
    for paths in ["traces", "traces/deeper traces/a.json", "traces traces/a.json"] {
        // The log of one round lies in the folder for the next.
        assert_eq!(folder.run(0, &format!("import {paths} -o traces/all.rwd")).1, "");
        assert_eq!(edges(&folder.log("traces/all.rwd")), CALL);
    }
    let mut command = cargo_bin_cmd!("rewind");
    command.current_dir(&folder.0).args(["import", "-", "traces/deeper", "-o", "piped.rwd"]);
    command.write_stdin(folder.read("traces/a.json")).assert().success();
    assert_eq!(edges(&folder.log("piped.rwd")), CALL);
    assert!(folder.run(1, "import traces -o traces/a.json").1.contains("would change the input"));
}

#[test]
fn a_stray_file_is_skipped_in_a_folder_and_refused_by_name() {
    let folder = desk_with_a_call();
    folder.write("traces/README", "What we saw.\n");
    folder.write("traces/.hidden", request(&[span(7, 0, 1, 2)]));
    folder.write("empty", "");
    folder.write("orphan", request(&[span(5, 4, 20, 30)]));
    let (stdout, stderr) = folder.run(0, "import traces empty orphan -o all.rwd --json");
    assert!(
        stderr.starts_with("warning: traces/README; empty: skipped a file that gives no event")
    );
    assert!(stderr.ends_with("warning: orphan, line 1: a span's parent is not in the file\n"));
    let summary: Value = stdout.parse().unwrap();
    assert_eq!(
        (&summary["strands"], &summary["notes"][1]["files"]),
        (&json!(3), &json!(["orphan"]))
    );
    let (_, stderr) = folder.run(1, "import traces/a.json traces/README -o all.rwd");
    assert!(stderr.starts_with("error: traces/README: it is not OTLP"), "{stderr}");
    assert!(folder.run(1, "import traces absent -o all.rwd").1.contains("absent"));
}

#[test]
fn files_that_cannot_be_one_run_are_refused() {
    let folder = desk_with_a_call();
    folder.write("one", "a {\"a\":1}\nx\n");
    folder.write("two", "a {\"a\":1}\ny\n");
    assert!(
        folder.run(1, "import one traces -o all.rwd").1.contains("import each kind on its own")
    );
    let (_, stderr) = folder.run(1, "import one two -o all.rwd");
    assert!(stderr.contains("one, line 1 and two, line 1 both have tick 1"), "{stderr}");
    assert!(folder.run(1, "import one --siblings ordered -o all.rwd").1.contains("has no spans"));
}

#[test]
fn a_span_that_two_merged_logs_hold_has_its_order_in_both() {
    let folder = Folder::new();
    folder.import("a.rwd", &request(&[span(1, 0, 1, 9), span(2, 1, 2, 3)]));
    folder.import("b.rwd", &request(&[span(1, 0, 1, 9), span(3, 1, 2, 4)]));
    folder.run(0, "merge a.rwd b.rwd -o all.rwd");
    let log = folder.log("all.rwd");
    for (cause, effect) in [("1:1", "4:1"), ("3:1", "2:1"), ("4:2", "1:2"), ("1:1", "3:2")] {
        assert_eq!(order(&log, cause, effect), Answer::Yes, "{cause} {effect}");
    }
    assert!(log.is_exact());
}

#[test]
fn a_packed_import_is_not_independent_of_another() {
    let folder = Folder::new();
    let halves = [
        [request(&[span(1, 0, 1, 9)]), request(&[span(2, 1, 2, 3)])],
        ["a {\"a\":1}\nx\n".into(), "b {\"a\":1,\"b\":1}\ny\n".into()],
    ];
    for ([first, second], tier) in halves.iter().flat_map(|it| [(it, "outline"), (it, "core")]) {
        folder.import("a.rwd", first);
        folder.import("b.rwd", second);
        folder.run(0, &format!("pack b.rwd --tier {tier} -o packed.rwd"));
        let (stdout, _) = folder.run(0, "merge a.rwd packed.rwd -o all.rwd --json");
        assert!(stdout.contains(r#""unordered":["packed"]"#), "{stdout}");
        assert_eq!(order(&folder.log("all.rwd"), "1:1", "2:1"), Answer::Unknown);
    }
}

#[test]
fn a_host_that_two_merged_logs_have_is_not_guessed() {
    let folder = Folder::new();
    folder.import("a.rwd", "a {\"a\":1}\nx\n");
    folder.import("b.rwd", "a {\"a\":1}\ny\n");
    folder.import("c.rwd", "c {\"a\":1,\"c\":1}\nz\n");
    assert!(
        folder.run(0, "merge a.rwd b.rwd c.rwd -o all.rwd").1.contains("depends on host \"a\"")
    );
    assert_eq!(
        ["1:1", "2:1"].map(|it| order(&folder.log("all.rwd"), it, "3:1")),
        [Answer::Unknown; 2]
    );
}
