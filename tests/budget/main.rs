//! `rewind pack`, `compare` and `curve` on a recorded run, as a user runs them.

#![cfg(feature = "cli")]

#[path = "../../benches/messages/workload.rs"]
mod workload;

use std::{fs, process::Command, sync::LazyLock};

use serde_json::Value;
use tempfile::TempDir;

/// About 5,000 events.
static RECORDED: LazyLock<Vec<u8>> = LazyLock::new(|| {
    let folder = tempfile::tempdir().unwrap();
    let recorder = tracing_rewind::init(folder.path().join("shop.rwd")).unwrap();
    workload::prepare(2000)();
    recorder.finish().unwrap();
    fs::read(folder.path().join("shop.rwd")).unwrap()
});

/// A folder that holds `shop.rwd`.
struct Desk(TempDir);

impl Desk {
    fn new() -> Self {
        let desk = Self(tempfile::tempdir().unwrap());
        fs::write(desk.0.path().join("shop.rwd"), &*RECORDED).unwrap();
        desk
    }

    /// What the command prints, on stdout if it succeeds and on stderr if not.
    fn ends(&self, status: i32, line: &str) -> String {
        let mut rewind = Command::new(env!("CARGO_BIN_EXE_rewind"));
        let output = rewind.args(line.split(' ')).current_dir(self.0.path()).output().unwrap();
        assert_eq!(output.status.code(), Some(status), "{line}: {output:?}");
        String::from_utf8(if status == 0 { output.stdout } else { output.stderr }).unwrap()
    }

    fn objects(&self, line: &str) -> Vec<Value> {
        let printed = self.ends(0, &format!("{line} --json"));
        printed.lines().map(|object| serde_json::from_str(object).unwrap()).collect()
    }

    fn read(&self, name: &str) -> Option<Vec<u8>> {
        fs::read(self.0.path().join(name)).ok()
    }

    fn core_bytes(&self) -> u64 {
        self.objects("pack shop.rwd -o core.rwd --tier core")[0]["bytes"].as_u64().unwrap()
    }
}

#[test]
fn a_lossy_log_fits_says_its_method_and_opens_in_every_command() {
    let desk = Desk::new();
    let budget = desk.core_bytes() / 2;
    let said = desk.ends(0, &format!("pack shop.rwd -o small.rwd --budget {budget}"));
    assert!(["missed", "extra", "detail", "method"].iter().all(|it| said.contains(it)), "{said}");
    let compared = desk.objects("compare shop.rwd small.rwd").remove(0);
    let number = |key: &str| compared[key].as_f64().unwrap();
    assert_eq!(number("bytes"), desk.read("small.rwd").unwrap().len() as f64);
    assert!(number("bytes") <= budget as f64 && number("lost") > 0.0);
    assert!((number("fidelity") - (1.0 - number("lost") / number("judgments"))).abs() < 1e-12);
    assert!(number("missed") > 0.0 && number("extra") > 0.0 && number("detail") == 0.0);
    assert!(number("exact_plans") < number("fidelity"));

    assert_eq!(desk.objects("info small.rwd")[0]["tier"], "lossy");
    let shown = desk.objects("show small.rwd");
    let causes = shown.iter().filter_map(|event| event["causes"].as_array()).map(Vec::len);
    assert_eq!(desk.objects("info small.rwd")[0]["edges"], causes.sum::<usize>());
    assert_eq!(shown.len(), desk.objects("show shop.rwd").len());
    let others = [
        "verify",
        "core",
        "plan 2:3",
        "query Blocked(2:3)",
        "why Blocked(2:3)",
        "view -o a.html",
        "export --to dot -o a.dot",
    ];
    for line in others {
        let (command, rest) = line.split_once(' ').unwrap_or((line, ""));
        desk.ends(0, format!("{command} small.rwd {rest}").trim_end());
    }
}

#[test]
fn the_exact_tiers_lose_nothing_under_any_discipline() {
    let desk = Desk::new();
    for (tier, discipline) in [("outline", "cr"), ("core", "inv"), ("full", "causal")] {
        desk.ends(0, &format!("pack shop.rwd -o out.rwd --tier {tier} --discipline {discipline}"));
        let info = desk.objects("info out.rwd").remove(0);
        assert!(info["tier"] == tier && info["discipline"] == discipline, "{info}");
        let compared = desk.objects(&format!("compare shop.rwd out.rwd --discipline {discipline}"));
        assert!(compared[0]["lost"] == 0 && compared[0]["exact_plans"] == 1.0, "{}", compared[0]);
    }
}

#[test]
fn the_core_tier_says_that_its_detail_is_gone() {
    let said = Desk::new().ends(0, "pack shop.rwd -o core.rwd --tier core");
    assert!(
        said.contains("kept for 0% of the events; every message") && !said.contains("100%"),
        "{said}"
    );
}

#[test]
fn a_favour_keeps_the_last_plans_exact() {
    let desk = Desk::new();
    let line =
        format!("pack shop.rwd -o out.rwd --budget {} --favour recent", desk.core_bytes() / 2);
    assert!(desk.objects(&line)[0]["known_exact_plans"].as_f64() > Some(0.15));
    assert!(desk.ends(1, &format!("{line} --method greedy")).contains("cannot favour recent"));
}

#[test]
fn a_curve_runs_from_the_smallest_file_to_the_full_log() {
    let points = Desk::new().objects("curve shop.rwd --method newest");
    let [first, .., last] = &points[..] else { panic!("{points:?}") };
    assert!(
        first["tier"] == "lossy" && first["detail"] == 0.0 && first["missed"].as_f64() > Some(0.0)
    );
    assert!(last["tier"] == "full" && last["detail"] == 1.0 && last["missed"] == 0.0);
    assert!(points.is_sorted_by_key(|point| point["detail"].as_f64()));
}

/// The fixtures pin the bytes of the barriers section: never change them.
#[test]
fn stored_barriers_keep_their_meaning() {
    let open = |name| {
        let folder =
            std::path::Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/fixtures/barriers");
        tracing_rewind::Log::open(folder.join(name)).unwrap()
    };
    let (core, lossy) = (open("core.rwd"), open("lossy.rwd"));
    let comparison = tracing_rewind::budget::compare(&core, &lossy).unwrap();
    let totals =
        [comparison.missed(), comparison.extra()].map(|it| (it * core.len() as f64).round());
    assert_eq!((lossy.format_version(), totals), (1, [4_791_522.0, 5_025_400.0]));
}

#[test]
fn a_budget_is_bytes_a_size_or_a_share() {
    let desk = Desk::new();
    for (budget, bytes) in
        [("4096", 4096), ("5KiB", 5120), ("4.5kb", 4500), ("50%", RECORDED.len() / 2)]
    {
        assert_eq!(
            desk.objects(&format!("pack shop.rwd -o out.rwd --budget {budget}"))[0]["budget"],
            bytes
        );
        assert!(desk.read("out.rwd").unwrap().len() <= bytes);
    }
    for wrong in ["-5", "ten", "1.5", "3XB", "%"] {
        let said = desk.ends(2, &format!("pack shop.rwd -o out.rwd --budget {wrong}"));
        assert!(said.contains("such as 4096"), "{said}");
    }
}

#[test]
fn too_small_a_budget_names_the_size_that_works_and_writes_nothing() {
    let desk = Desk::new();
    let said = desk.ends(1, "pack shop.rwd -o out.rwd --budget 10");
    assert!(desk.read("out.rwd").is_none());
    let smallest: usize = said.split(' ').find_map(|word| word.parse().ok()).unwrap();
    desk.ends(0, &format!("pack shop.rwd -o out.rwd --method newest --budget {smallest}"));
    assert!(desk.read("out.rwd").unwrap().len() <= smallest);
}

#[test]
fn mistakes_are_refused_and_the_input_is_left_alone() {
    let desk = Desk::new();
    desk.ends(2, "pack shop.rwd -o out.rwd");
    desk.ends(2, "pack shop.rwd -o out.rwd --tier core --budget 999");
    assert!(
        desk.ends(2, "pack shop.rwd -o out.rwd --budget 999 --method gredy").contains("greedy")
    );
    desk.ends(1, "pack shop.rwd -o shop.rwd --tier core");
    desk.ends(1, "curve shop.rwd --plot shop.rwd");
    assert_eq!(desk.read("shop.rwd").unwrap(), *RECORDED);
}

#[test]
fn a_curve_has_every_method_and_a_drawing() {
    let desk = Desk::new();
    let core = desk.core_bytes();
    let points = desk.objects(&format!("curve shop.rwd --budget {},{core} --plot c.svg", core / 2));
    let svg = String::from_utf8(desk.read("c.svg").unwrap()).unwrap();
    assert_eq!(points.len(), 10);
    for (line, method) in points.chunks(2).zip(["greedy", "rd-task", "rd-sem", "newest", "random"])
    {
        assert!(line.iter().all(|point| point["method"] == method) && svg.contains(method));
        assert!(line[0]["bytes"].as_u64() <= line[0]["budget"].as_u64());
        assert!(line[0]["fidelity"].as_f64() < Some(1.0) && line[1]["fidelity"] == 1.0);
        assert_eq!(line[0]["information_bits"].is_f64(), method.starts_with("rd-"));
    }
    assert!(["core", "outline", "full"].iter().all(|tier| svg.contains(tier)));
}
