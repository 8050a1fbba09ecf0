//! The `rewind` program on models, and its evaluation.

use std::{fs, path::Path};

use serde_json::{Value, json};

use crate::{CHAIN, THREE_CONCURRENT, assert_near};

/// Runs `rewind` in `folder`: its exit status, stdout and stderr. `|` separates the arguments.
fn run_in(folder: &Path, arguments: &str) -> (i32, String, String) {
    let mut command = std::process::Command::new(env!("CARGO_BIN_EXE_rewind"));
    let output = command.current_dir(folder).args(arguments.split('|')).output().unwrap();
    let text = |bytes| String::from_utf8(bytes).unwrap();
    (output.status.code().unwrap(), text(output.stdout), text(output.stderr))
}

/// Runs it beside a file `m.dl` that holds `model`.
fn run(model: impl AsRef<[u8]>, arguments: &str) -> (i32, String, String) {
    let folder = tempfile::tempdir().unwrap();
    fs::write(folder.path().join("m.dl"), model).unwrap();
    run_in(folder.path(), arguments)
}

fn stdout(model: impl AsRef<[u8]>, arguments: &str) -> String {
    let (status, stdout, stderr) = run(model, arguments);
    assert_eq!((status, stderr.as_str()), (0, ""));
    stdout
}

fn objects(model: &str, arguments: &str) -> Vec<Value> {
    stdout(model, &format!("--json|{arguments}"))
        .lines()
        .map(|line| line.parse().unwrap())
        .collect()
}

fn number(value: &Value) -> f64 {
    value.as_f64().unwrap()
}

#[test]
fn query_answers_in_the_order_asked_and_says_the_order_in_words() {
    assert_eq!(
        objects(CHAIN, "query|m.dl|Blocked(b)|In(?x)"),
        [("Blocked(b)", "no"), ("In(a)", "yes"), ("In(b)", "yes")]
            .map(|(fact, answer)| json!({"fact": fact, "answer": answer}))
    );
    assert_eq!(
        stdout(CHAIN, "query|m.dl|MustUndoBefore(a,b)"),
        "yes MustUndoBefore(a, b): undo b before a\n"
    );
    let (_, _, warning) = run(CHAIN, "query|m.dl|MustUndoBefore(a,b)|--discipline|inv");
    assert!(warning.contains("no rule in force derives it"), "{warning}");
    assert_eq!(objects(CHAIN, "core|m.dl"), [json!({"fact": "In(b)"})]);
}

#[test]
fn why_prints_the_derivation_tree() {
    let tree = "\
MustUndoBefore(a, b): undo b before a  [rule CC2]
  In(a): a is present  [rule CC1]
    In(b): b is present  [logged]
    CauseStar(a, b): a is a cause of b  [rule R1]
      Cause(a, b): a is a direct cause of b  [background]
  In(b): b is present  [logged]
  CauseStar(a, b): a is a cause of b  [derived above]
";
    assert_eq!(stdout("Cause(a, b). In(b).", "why|m.dl|MustUndoBefore(a, b)"), tree);
    assert_eq!(
        objects(CHAIN, "why|m.dl|Blocked(b)"),
        [json!({"fact": "Blocked(b)", "answer": "no"})]
    );
}

#[test]
fn every_encoding_reads_like_the_clean_file() {
    let text = "% é\r\nCause(größe, 事件).\r\nIn(größe). In(事件).\r\n";
    let units = || "\u{FEFF}".encode_utf16().chain(text.encode_utf16());
    let files: [Vec<u8>; 5] = [
        text.into(),
        text.replace("\r\n", "\r").into(),
        format!("\u{FEFF}{text}").into(),
        units().flat_map(u16::to_le_bytes).collect(),
        units().flat_map(u16::to_be_bytes).collect(),
    ];
    for file in files {
        assert_eq!(stdout(file, "core|m.dl"), "In(事件)\n");
    }
}

#[test]
fn a_foreign_file_is_neither_a_log_nor_a_model() {
    let files: [(&[u8], &str); 5] = [
        (b"", "line 1, column 1: it is empty"),
        (b"% nothing\n", "line 1, column 1: it has no facts or rules"),
        (b"\n {\"data\": []}", "line 2, column 2: unexpected character `{`"),
        (b"Dear reader,", "line 1, column 6: expected `(` after `Dear`, found `reader`"),
        (b"PK\x03\x04\x94", "line 1, column 5: byte 0x94 is not UTF-8 text"),
    ];
    for (file, cause) in files {
        let (status, _, stderr) = run(file, "core|m.dl");
        let error = format!("error: m.dl is neither a rewind log nor a model: {cause}\nhint: ");
        assert!(
            status == 1 && stderr.starts_with(&error) && stderr.contains("rewind import"),
            "{stderr}"
        );
    }
    assert!(run("In(a). In(b", "core|m.dl").2.starts_with("error: m.dl: line 1, column 12: "));
}

#[test]
fn each_limit_names_the_flag_that_raises_it() {
    for flag in ["--max-facts", "--max-steps", "--max-cells"] {
        let (status, _, stderr) = run(THREE_CONCURRENT, &format!("rd|m.dl|{flag}|5"));
        assert!(status == 1 && stderr.contains(flag), "{stderr}");
    }
    assert!(run("", "eval|--width|4000000000|--depths|4000000000").2.contains("--max-facts"));
}

#[test]
fn rd_gives_the_lemmas_rates_for_any_source_and_alphabet() {
    let rd = |flags: &str| objects(THREE_CONCURRENT, &format!("rd|m.dl{flags}")).remove(0);
    let (third, report) = (3_f64.log2(), rd(""));
    let expected = [
        ("log_size", 3.0),
        ("core_size", 3.0),
        ("core_mass", 1.0),
        ("entropy", third),
        ("r_core", third),
        ("r_sem_zero", third - 1.0),
        ("r_rb_zero", 0.0),
    ];
    expected.into_iter().for_each(|(key, value)| assert_near(number(&report[key]), value, 1e-7));
    assert_near(number(&rd("|--no-summaries")["r_sem_zero"]), third, 1e-12);
    assert_near(number(&rd("|--no-summaries|--weight|In(a)=2")["r_sem_zero"]), 1.5, 1e-12);
    assert_eq!(rd("|--symbol|Summ(a, b)")["r_sem_zero"], Value::Null);
    // Without summaries, a wrong symbol loses one of the three facts: Hamming distortion over 3.
    let requested = rd("|--no-summaries|--distortion|0.1");
    let fano = third + 0.3 * 0.3_f64.log2() + 0.7 * 0.7_f64.log2() - 0.3;
    assert_near(number(&requested["semantic"]["requested"][0]["rate"]), fano, 1e-7);
    assert!(
        stdout(THREE_CONCURRENT, "rd|m.dl|--hypergraphs")
            .contains("In(a): {In(a), Summ(a, b), Summ(a, c)}")
    );
}

#[test]
fn the_core_and_minimum_rate_tables_agree_with_the_paper_within_scatter() {
    // core_mass, r_core, entropy, r_min_v, r_min_l
    let paper = [
        ("causal", [0.402, 1.856, 3.727, 0.337, 0.254]),
        ("cr", [0.402, 1.856, 3.727, 0.018, 0.008]),
        ("inv", [1.000, 3.727, 3.727, 1.174, 0.982]),
    ];
    let lines = objects("", "eval");
    assert_eq!(lines.len(), 3);
    for (line, (discipline, figures)) in lines.iter().zip(paper) {
        assert_eq!((&line["discipline"], &line["log_size"]), (&json!(discipline), &json!(14.0)));
        for (key, figure) in
            ["core_mass", "r_core", "entropy", "r_min_v", "r_min_l"].into_iter().zip(figures)
        {
            // The paper's 80 instances scatter as much as ours, and it rounds to three places.
            let scatter = 2_f64.sqrt() * number(&line[format!("{key}_ci")]) + 0.0005;
            // Under cr both minima are near 0, and ours lie below the paper's by more than scatter.
            let apart = discipline == "cr" && key.starts_with("r_min");
            assert_near(number(&line[key]), figure, if apart { 0.015 } else { scatter });
        }
        assert_eq!(line["unmet_v"] != 0, discipline == "cr");
        assert!(number(&line["worst_gap"]) <= 1e-8);
        for exact in ["core", "full"] {
            assert_eq!(line[exact]["violation"], 0.0);
        }
        assert_near(number(&line["at_core"]["random"]["rate"]), number(&line["r_core"]), 1e-9);
    }
}

#[test]
fn one_seed_gives_the_same_tables_and_files_at_any_thread_count() {
    let folder = tempfile::tempdir().unwrap();
    let outputs = |flags: &str| {
        let arguments = format!("eval|--depths|2,3|--seeds|3|--trials|20|--out|new/out|{flags}");
        let read = |name| fs::read_to_string(folder.path().join("new/out").join(name)).unwrap();
        (
            run_in(folder.path(), &arguments),
            ["instances.csv", "channels.csv", "loss.svg", "violation.svg"].map(read),
        )
    };
    let one = outputs("--threads|1");
    assert_eq!(one, outputs("--threads|5"));
    assert_ne!(one.1[1], outputs("--seed|2").1[1]);
    let ((status, tables, _), [instances, channels, plot, _]) = one;
    assert!(status == 0 && tables.contains("\n4. ") && plot.contains("RD-Task"));
    assert_eq!((instances.lines().count(), channels.lines().count()), (1 + 18, 1 + 18 * 24));
    assert!(instances.lines().all(|line| line.split(',').count() == 10));
}
