//! `info`, `show` and `stats`.

use std::{
    io::{BufRead, BufReader},
    process::Stdio,
    time::Duration,
};

use insta::assert_snapshot;
use serde_json::json;
use tracing_rewind::{Builder, text::Elapsed};
use tracing_subscriber::prelude::*;

use crate::Shop;

#[test]
fn info_has_the_fixed_keys() {
    let shop = Shop::new();
    let mut info = shop.json("info shop.rwd --discipline inv").remove(0);
    assert_eq!(info["run"].take().as_str().unwrap().len(), 16);
    let events = shop.json("show shop.rwd");
    let bytes = shop.path("shop.rwd").metadata().unwrap().len();
    let expected = json!({
        "format_version": 1, "discipline": "inv", "tier": "full", "events": 7, "strands": 3,
        "edges": 1, "dropped": 0, "bytes": bytes, "complete": true, "run": null,
        "hooked": [], "unhooked": [], "unexplained_strands": 1,
        "first_time": events[0]["time"], "last_time": events[6]["time"], "without_time": 0,
        "levels": {"ERROR": 0, "WARN": 1, "INFO": 6, "DEBUG": 0, "TRACE": 0}, "without_callsite": 0,
    });
    assert_eq!(info, expected);
}

#[test]
fn show_reads_like_the_fmt_layer() {
    let shown = Shop::new().text("show shop.rwd");
    let untimed = shown.lines().map(|line| line.split_once("Z  ").unwrap().1);
    let untimed: Vec<_> = untimed.map(|line| line.split(" after ").next().unwrap()).collect();
    assert_snapshot!(untimed.join("\n"), @r#"
    INFO 1:1 clerk   shop: open order id=7 item="lamp"
    INFO 1:2 clerk   order{id=7 item="lamp"}: shop: debit amount=12.5
    INFO 1:3 clerk   order{id=7 item="lamp"}: shop: queued rewind_send=7
    INFO 1:4 clerk   shop: close order
    INFO 2:1 packer  store: picked rewind_recv=7 <- 1:3 (message)
    WARN 2:2 packer  store: sold out left=0 big=340282366920938463463374607431768211455 ok=true
    INFO 3:1 auditor audit: looked\u{1b}[2J\nforged line
    "#);
}

#[test]
fn json_keeps_types_spans_and_causes() {
    let shop = Shop::new();
    let mut events = shop.json("show shop.rwd");
    assert!(
        events[1]["time"].take().as_str().unwrap().ends_with('Z')
            && events[1]["line"].take().is_u64()
    );
    let debit = json!({
        "id": "1:2", "strand_name": "clerk", "seq": 2, "kind": "event", "name": "debit", "level": "INFO",
        "target": "shop", "time": null, "span": "1:1", "fields": {"amount": 12.5}, "causes": [],
        "via": [], "file": "tests/cli/main.rs", "line": null,
    });
    assert_eq!(events[1], debit);
    assert_eq!(
        (&events[4]["causes"], &events[6]["name"]),
        (&json!(["1:3"]), &json!("looked\x1b[2J\nforged line"))
    );
    assert!(shop.text("show shop.rwd --json").contains(&format!(r#""big":{},"#, u128::MAX)));
}

#[test]
fn filters_choose_events() {
    let shop = Shop::new();
    let fifth = shop.json("show shop.rwd")[4]["time"].as_str().unwrap().to_owned();
    let cases = [
        ("--strand packer --strand 3", "2:1 2:2 3:1"),
        ("--level warn", "2:2"),
        ("--text lamp", "1:1"),
        ("--field rewind_send=7", "1:3"),
        ("--field left --field ok=true", "2:2"),
        (&format!("--since {fifth}"), "2:1 2:2 3:1"),
        ("--until 1h --strand 1", "1:1 1:2 1:3 1:4"),
        ("-t store -t audit", "2:1 2:2 3:1"),
        ("-i -g SOLD", "2:2"),
        ("--field 'amount>12' --field 'amount<=12.5'", "1:2"),
        ("--field 'big>340282366920938463463374607431768211454'", "2:2"),
        ("--field item=lamp", "1:1"),
        ("--field item=lamp --inherit", "1:1 1:2 1:3 1:4"),
        ("item=lamp amount!=3", "1:2"),
        ("--span debit", "1:1 1:2 1:3 1:4"),
        ("-n 2", "2:2 3:1"),
        ("-n 1 -t shop", "1:4"),
        ("-p warn -B 1", "2:1 2:2"),
        ("--around picked -C 1", "1:4 2:1 2:2"),
        ("--around 'debit id=7' -t store", "1:2 2:1 2:2"),
        ("--around last:level=info -A 5", "3:1"),
    ];
    for (filters, ids) in cases {
        assert_eq!(shop.column(&format!("show shop.rwd {filters}"), "id"), ids, "{filters}");
    }
    assert_eq!(
        shop.run("show shop.rwd --since 1h").stderr,
        "warning: no event passes the filters\n"
    );
}

#[test]
fn a_closing_has_its_duration_and_stats_has_the_slowest_span() {
    let shop = Shop::new();
    let events = shop.json("show shop.rwd");
    let time = |at: usize| events[at]["time"].as_str().unwrap().parse::<jiff::Timestamp>().unwrap();
    let nanos = time(3).duration_since(time(0)).as_nanos() as u64;
    assert_eq!(events[3]["duration_ns"], nanos);
    let elapsed = Elapsed(Duration::from_nanos(nanos));
    assert!(shop.text("show shop.rwd").contains(&format!("close order after {elapsed}\n")));

    let span = shop.json("stats shop.rwd --sort max").remove(0);
    let keys = ["name", "count", "events", "max_ns", "slowest"].map(|key| span[key].clone());
    assert_eq!(keys, [json!("order"), json!(1), json!(2), json!(nanos), json!("1:1")]);
    assert!(
        shop.text("stats shop.rwd")
            .ends_with(&format!("{elapsed}  1:1 order id=7 item=\"lamp\"\n"))
    );
    assert_eq!(shop.column("stats shop.rwd -p warn", "name"), "sold out");
}

#[test]
fn a_fact_takes_every_way_of_naming_an_event() {
    let facts = r#"'Cause(first:level=info, "debit" item="lamp")' 'Cause(queued id=7, close order)' 'In(last:out)'"#;
    let named = Shop::new().column(&format!("query shop.rwd {facts}"), "fact");
    assert_eq!(named, "Cause(1:1, 1:2) Cause(1:3, 1:4) In(2:2)");
}

#[test]
fn a_context_marks_its_centres_and_its_gaps() {
    let shown = Shop::new().text("show shop.rwd -g 7 -C 0");
    let marks: Vec<_> = shown.lines().map(|line| &line[..2]).collect();
    assert_eq!(marks, ["> ", "--", "> ", "--", "> ", "> "]);
}

#[test]
fn filters_and_names_say_what_they_cannot_judge() {
    let shop = Shop::new();
    shop.text("pack shop.rwd -o core.rwd --tier core");
    shop.text("pack shop.rwd -o outline.rwd --tier outline");
    let none = "warning: no event is known to pass the filters\n";
    let all = "warning: the filters cannot judge 7 events without detail\n";
    for filter in
        ["core.rwd -p warn", "outline.rwd --since 0s", "outline.rwd id=7", "core.rwd -t shop -n 1"]
    {
        assert_eq!(shop.run(&format!("show {filter}")).stderr, format!("{none}{all}"), "{filter}");
    }
    assert_eq!(shop.run("stats outline.rwd id=7").stderr, format!("{all}{none}"));
    // What the outline keeps, it judges in full.
    assert_eq!(shop.column("show outline.rwd -p warn", "id"), "2:2");
    assert_eq!(shop.column("show outline.rwd --span debit", "id"), "1:1 1:2 1:3 1:4");
    assert_eq!(
        shop.run("stats outline.rwd").stderr,
        "warning: durations leave out 1 span whose times the log lacks\n"
    );
    let refused = shop.run("plan outline.rwd id=7").stderr;
    assert!(
        refused.contains("matches `id=7`, but it cannot be judged on 7 events without detail"),
        "{refused}"
    );

    // The largest budget below the full tier keeps the warning whole, and not the first event.
    let partial = (1..20)
        .rev()
        .map(|more| shop.path("outline.rwd").metadata().unwrap().len() + 10 * more)
        .find(|budget| {
            shop.run(&format!("pack shop.rwd -o part.rwd --budget {budget}"));
            shop.json("show part.rwd")[0]["fields"].is_null()
        });
    let ran = shop.run("plan part.rwd left=0");
    assert!(partial.is_some() && ran.stdout.starts_with("2:2"), "{}", ran.stderr);
    assert!(
        ran.stderr.starts_with("warning: `left=0` is taken as 2:2, but it cannot be judged on ")
    );
}

#[test]
fn follow_prints_each_event_once_while_a_file_or_a_folder_grows() {
    for cap in [None, Some(64 << 10)] {
        let shop = Shop::new();
        let builder =
            cap.into_iter().fold(tracing_rewind::builder(shop.path("live")), Builder::max_bytes);
        let (layer, recorder) = builder.build().unwrap();
        let _guard = tracing_subscriber::registry().with(layer).set_default();
        let (span, mut numbers) = (tracing::info_span!("serve", port = 80).entered(), 0..);
        let mut write = |count| {
            let noise = |n: u64| n.wrapping_mul(0x9E37_79B9_7F4A_7C15).swap_bytes();
            numbers.by_ref().take(count).for_each(|n| tracing::info!(noise = noise(n), n));
            recorder.flush().unwrap();
        };
        write(30);
        let mut command = shop.command("show live -f port=80 --field n");
        let mut child = command.stdout(Stdio::piped()).stderr(Stdio::null()).spawn().unwrap();
        let mut lines = BufReader::new(child.stdout.take().unwrap()).lines().map(Result::unwrap);
        let mut expect = |numbers: std::ops::Range<u64>| {
            for (n, line) in numbers.map(|n| (n, lines.next().unwrap())) {
                assert!(
                    line.contains("serve{port=80}: ") && line.ends_with(&format!(" n={n}")),
                    "{line}"
                );
            }
        };
        expect(20..30);
        for round in 0..4 {
            write(500);
            expect(30 + 500 * round..530 + 500 * round);
        }
        drop(span);
        recorder.finish().unwrap();
        assert!(lines.next().is_none() && child.wait().unwrap().success());
    }
}

#[test]
#[cfg(target_os = "linux")]
fn only_long_output_at_a_terminal_goes_through_the_pager() {
    use std::{
        os::fd::{FromRawFd, OwnedFd},
        ptr::{null, null_mut},
    };
    let shop = Shop::new();
    for (line, ws_row, is_paged) in [
        ("show shop.rwd", 5, true),
        ("show shop.rwd", 50, false),
        ("show shop.rwd --no-pager", 5, false),
    ] {
        let (mut ours, mut theirs) = (0, 0);
        let size = libc::winsize { ws_row, ws_col: 300, ws_xpixel: 0, ws_ypixel: 0 };
        // SAFETY: the pointers outlive the call, which opens two descriptors that nothing else owns.
        let [_ours, theirs] = unsafe {
            assert_eq!(libc::openpty(&mut ours, &mut theirs, null_mut(), null(), &size), 0);
            [ours, theirs].map(|descriptor| OwnedFd::from_raw_fd(descriptor))
        };
        let mut command = shop.command(line);
        command.envs([("REWIND_PAGER", "cat > paged"), ("TERM", "xterm"), ("NO_COLOR", "1")]);
        assert!(command.stdout(theirs).status().unwrap().success());
        let paged = std::fs::read_to_string(shop.path("paged")).ok();
        assert_eq!(paged, is_paged.then(|| shop.text(line)), "{line}");
        let _ = std::fs::remove_file(shop.path("paged"));
    }
}

#[test]
fn completions_know_the_flags() {
    let shop = Shop::new();
    for shell in ["bash", "zsh", "fish"] {
        assert!(shop.text(&format!("completions {shell}")).contains("ignore-case"), "{shell}");
    }
}

#[test]
fn a_closed_pipe_is_silent() {
    let shop = Shop::new();
    for line in ["show shop.rwd", "plan shop.rwd 1:1 --json", "core shop.rwd"] {
        let (reader, writer) = std::io::pipe().unwrap();
        drop(reader);
        let output = shop.command(line).stdout(writer).stderr(Stdio::piped()).output().unwrap();
        let stderr = String::from_utf8(output.stderr).unwrap();
        let complaint = stderr.lines().find(|line| !line.starts_with("note: "));
        assert_eq!((output.status.code(), complaint), (Some(0), None), "{line}");
    }
}
