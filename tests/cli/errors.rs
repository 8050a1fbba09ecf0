//! Bad input, damaged logs, and exit statuses.

use std::fs;

use insta::assert_snapshot;

use crate::Shop;

/// The status and the stderr of each command, none of which prints a result.
fn failures(shop: &Shop, lines: &[&str]) -> String {
    let describe = |line: &&str| {
        let ran = shop.run(line);
        assert_eq!(ran.stdout, "", "{line}");
        format!("$ {line} -> {}\n{}", ran.status, ran.stderr)
    };
    lines.iter().map(describe).collect()
}

#[cfg(unix)]
#[test]
fn a_missing_empty_or_foreign_file_gets_its_cause_and_a_hint() {
    let shop = Shop::new();
    fs::write(shop.path("empty.rwd"), "").unwrap();
    fs::write(shop.path("foreign.rwd"), "{\"resourceSpans\": []}").unwrap();
    fs::create_dir(shop.path("folder")).unwrap();
    let lines = ["info absent.rwd", "core empty.rwd", "verify foreign.rwd", "show folder"];
    assert_snapshot!(failures(&shop, &lines), @r"
    $ info absent.rwd -> 1
    error: cannot read absent.rwd: No such file or directory (os error 2)
    hint: check the path, and that every folder in it exists
    $ core empty.rwd -> 1
    error: empty.rwd is empty
    hint: a recorder writes a log's header as it starts; check the path
    $ verify foreign.rwd -> 1
    error: foreign.rwd is not a rewind log
    hint: to read a ShiViz, OTLP or Jaeger file, convert it with `rewind import`
    $ show folder -> 1
    error: folder is a folder with no segments of a log
    hint: give a .rwd file, or the folder that a recorder was given
    ");
}

#[test]
fn an_unknown_event_or_a_misspelt_predicate_gets_its_cause_and_a_hint() {
    let lines = [
        "plan shop.rwd 1:9",
        "query shop.rwd 'In(1:1)' 'Blocked(4:1)'",
        "plan shop.rwd refund",
        "plan shop.rwd ked",
        "why shop.rwd 'Blokced(1:1)'",
        "query shop.rwd 'Blocked 1:1'",
        "show shop.rwd --strand cook",
        "core shop.rwd --discipline none",
    ];
    assert_snapshot!(failures(&Shop::new(), &lines), @r"
    $ plan shop.rwd 1:9 -> 1
    error: the log has no event 1:9
    hint: strand 1 runs from 1:1 to 1:4; `rewind show` lists the events
    $ query shop.rwd 'In(1:1)' 'Blocked(4:1)' -> 1
    error: the log has no event 4:1
    hint: its strands go from 1 to 3; `rewind show` lists the events
    $ plan shop.rwd refund -> 1
    error: no event matches `refund`
    hint: give an id such as 3:17, a field=value, or a piece of a message; `rewind show` lists the events
    $ plan shop.rwd ked -> 1
    error: `ked` matches 2 events:
      2:1 picked rewind_recv=7
      3:1 looked\u{1b}[2J\nforged line
    hint: give the id of the one that you mean, add a field=value, or say 'first:ked' or 'last:ked'
    $ why shop.rwd 'Blokced(1:1)' -> 1
    error: unknown predicate `Blokced`
    hint: did you mean `Blocked`?
    $ query shop.rwd 'Blocked 1:1' -> 1
    error: `Blocked 1:1` is not a fact
    hint: a fact looks like 'Blocked(3:17)' or 'MustUndoBefore(1:2, 3:17)'
    $ show shop.rwd --strand cook -> 1
    error: the log has no strand `cook`
    hint: `rewind info` lists the strands
    $ core shop.rwd --discipline none -> 2
    error: `--discipline none` is for model files, and a log has no rules of its own
    hint: choose causal, cr or inv
    ");
}

#[test]
fn verify_tells_clean_cut_short_and_corrupt_apart() {
    let shop = Shop::new();
    let bytes = fs::read(shop.path("shop.rwd")).unwrap();
    let mut flipped = bytes.clone();
    flipped[45] ^= 1;
    fs::write(shop.path("cut.rwd"), &bytes[..bytes.len() - 3]).unwrap();
    fs::write(shop.path("flipped.rwd"), flipped).unwrap();

    for (name, exit, status) in
        [("shop", 0, "clean"), ("cut", 3, "cut short"), ("flipped", 3, "corrupt")]
    {
        let ran = shop.run(&format!("verify {name}.rwd"));
        assert!(ran.status == exit && ran.stdout.starts_with(status), "{}", ran.stdout);
    }
    let verdict: serde_json::Value = shop.run("verify flipped.rwd --json").stdout.parse().unwrap();
    let place = &verdict["damage"][0];
    assert_eq!(place["offset"], 26);
    assert_eq!(verdict["events"].as_u64().unwrap() + place["lost_events"].as_u64().unwrap(), 7);

    let ran = shop
        .run("query cut.rwd 'Blocked(2:2)' 'MustUndoBefore(1:1, 2:2)' 'MustUndoBefore(1:4, 2:2)'");
    let answers: Vec<_> = ran.stdout.lines().map(|line| line.split(' ').next().unwrap()).collect();
    assert_eq!((ran.status, answers), (0, vec!["unknown", "yes", "no"]));
    assert!(ran.stderr.starts_with("warning: cut.rwd: cut short at byte"), "{}", ran.stderr);
    assert!(shop.run("plan cut.rwd debit").stdout.contains("This plan is not exact"));
}
