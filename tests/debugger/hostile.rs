//! Markup and escape codes in logged text stay text, in every command.

use std::fs;

use tracing::{error, info, info_span};
use tracing_rewind::text::is_active;

use crate::support::{Folder, LOG, text};

/// A literal, since `tracing` takes names and targets in no other form.
macro_rules! hostile {
    () => {
        "EVIL\x1b[2J\x1b]0;x\x07\u{9b}31m\r\n\u{202e}</script><img src=x onerror=alert(1)>"
    };
}
const HOSTILE: &str = hostile!();

fn recorded() -> Folder {
    Folder::recording(HOSTILE, || {
        let _span = info_span!(target: hostile!(), hostile!(), plain = HOSTILE).entered();
        let dispatch = tracing::dispatcher::get_default(Clone::clone);
        let log = || {
            let cause: Box<dyn std::error::Error> = HOSTILE.into();
            error!(target: hostile!(), shown = %HOSTILE, cause = &*cause, { hostile!() } = 1, "{HOSTILE}");
            info!(plain = HOSTILE, rewind_send = HOSTILE, "{HOSTILE}");
        };
        let work = move || tracing::dispatcher::with_default(&dispatch, log);
        let child = tracing_rewind::thread::Builder::new().name(HOSTILE.into()).spawn(work);
        log();
        child.unwrap().join().unwrap();
    })
}

/// Runs a command as text and as JSON, and says whether it printed any of the logged text.
fn prints_inertly(folder: &Folder, arguments: &[&str], input: &str) -> bool {
    let printed = [&[][..], &["--json"]].map(|flags| {
        let output = folder.attempt(&[arguments, flags].concat(), input);
        let printed = text(&output.stdout) + &text(&output.stderr);
        assert!(matches!(output.status.code(), Some(0 | 1)), "{arguments:?}: {printed}");
        assert!(!printed.contains(|c| is_active(c) && c != '\n'), "{arguments:?}: {printed:?}");
        printed
    });
    printed[0].contains("EVIL")
}

#[test]
fn every_debugger_command_prints_logged_text_inertly() {
    let folder = recorded();
    let scripts = [
        "back",
        "back 2",
        "rc\nstep 1 9",
        "rc\nwhere",
        "rollback 1:1",
        "rollback EVIL",
        "rc\nreplay 2:2",
        "break error\nrc",
        "watch plain\nrc\nrc\nc",
        "back\nwhere",
        "list 2",
        "flow 1:1",
        "why 2:2",
        "plan --summary 1:1",
        "rn 2\nn",
        "print plain",
        "print cause",
        "races shown",
        "rollback 2:2\nfrontier",
        "query Cause(?x, ?y)",
        "why CauseStar(1:1, 2:2)",
        "break EVIL\x1b[2J\nwatch \x1b\nprint \x1b\nraces \x1b\nrollback span \x1b\n\x1b",
    ];
    for script in scripts {
        assert!(prints_inertly(&folder, &["debug", LOG], script), "{script}");
    }
}

#[test]
fn every_other_command_prints_logged_text_inertly() {
    let folder = recorded();
    let run = |line: &str| prints_inertly(&folder, &Vec::from_iter(line.split(' ')), "");
    let showing = [
        "info run.rwd",
        "show run.rwd --source",
        "query run.rwd Blocked(?x)",
        "plan run.rwd 1:1",
        "plan run.rwd EVIL",
        "why run.rwd CauseStar(1:1,2:2)",
        "view run.rwd -o page.html --around EVIL",
        "export run.rwd --to dot -o /dev/stdout",
        "export run.rwd --to shiviz -o /dev/stdout",
        "export run.rwd --to otlp -o /dev/stdout",
    ];
    for line in showing {
        assert!(run(line), "{line}");
    }
    let others = [
        "core run.rwd",
        "verify run.rwd",
        "rd run.rwd",
        "pack run.rwd --tier outline -o packed.rwd",
        "compare run.rwd packed.rwd",
        "curve run.rwd",
        "merge run.rwd -o merged.rwd",
        "export run.rwd --to otlp -o run.json",
        "import run.json -o imported.rwd",
    ];
    for line in others {
        run(line);
    }
    assert!(["packed", "merged", "imported"].iter().all(|log| run(&format!("show {log}.rwd"))));
}

#[test]
fn no_logged_text_and_no_file_name_reaches_the_markup_of_a_page() {
    let folder = recorded();
    let name = "<img src=EVIL>.rwd";
    fs::rename(folder.path(LOG), folder.path(name)).unwrap();
    folder.run(&["view", name, "-o", "page.html"], "");
    assert!(!text(&folder.read("page.html")).contains("<img"));
    assert_eq!(crate::view::data(&folder)["title"], name);
}
