//! How long `rewind` takes to search and print a log, against the time that zstd takes only to
//! unpack the same run as JSON.
//!
//! `cargo bench --bench search` runs `requests` and `messages`; a name after `--` runs one.

#[path = "../messages/workload.rs"]
mod messages;
#[allow(dead_code)]
#[path = "../recorder/workloads.rs"]
#[rustfmt::skip]
mod workloads;

use std::{
    env,
    fs::File,
    io::{self, BufRead, BufReader, BufWriter, Write},
    path::Path,
    process::{Command, Stdio},
    sync::Mutex,
    time::{Duration, Instant},
};

use tracing_subscriber::fmt::format::FmtSpan;

const REWIND: &str = env!("CARGO_BIN_EXE_rewind");
const RECORDS: u64 = 2_000_000;
const ROUNDS: usize = 5;

/// Commands, with `LOG` for the log, and `FROM` and `UNTIL` for a millisecond in its middle.
const REQUESTS: &[&str] = &[
    "show LOG --field id=123456",
    "show LOG --text 123456",
    "show LOG --text timeout",
    "show LOG --text TIMEOUT -i",
    "show LOG --level error",
    "show LOG --field status=500",
    "show LOG --field bytes>65500",
    "show LOG id=123456",
    "show LOG --span id=123456",
    "show LOG --around id=123456",
    "show LOG --since FROM --until UNTIL",
    "show LOG -n 50",
    "query LOG Blocked(id=123456)",
    "query LOG Blocked(123456)",
    "query LOG 'Blocked(responded id=123456)'",
    "query LOG Blocked(last:status=500)",
    "info LOG",
    "stats LOG",
    "show LOG",
    "show LOG --json",
];

const MESSAGES: &[&str] = &[
    "show LOG --field order=123456",
    "show LOG --text timeout",
    "show LOG --level error",
    "show LOG --level warn",
    "show LOG order=123456",
    "show LOG --since FROM --until UNTIL",
    "show LOG -n 50",
    "query LOG Blocked(1:1)",
    "query LOG 'Blocked(accepted order=123456)'",
    "stats LOG",
    "show LOG",
    "show LOG --json",
];

fn main() {
    let args: Vec<_> = env::args().skip(1).filter(|arg| !arg.starts_with('-')).collect();
    if let [form, workload, path] = &args[..] {
        return record(form, workload, path.as_ref());
    }
    for (workload, commands) in [("requests", REQUESTS), ("messages", MESSAGES)] {
        if args.iter().all(|chosen| chosen == workload) {
            measure(workload, commands);
        }
    }
}

/// Runs a workload under the recorder, or under tracing's own JSON layer.
fn record(form: &str, workload: &str, path: &Path) {
    let work = match workload {
        "messages" => messages::prepare(RECORDS),
        _ => workloads::prepare(workload, RECORDS).expect("a workload"),
    };
    if form == "log" {
        let recorder = tracing_rewind::init(path).expect("start the recorder");
        work();
        return recorder.finish().expect("finish the log");
    }
    static PACKER: Mutex<Option<BufWriter<zstd::Encoder<'static, File>>>> = Mutex::new(None);
    struct Packed;
    impl Write for Packed {
        fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
            PACKER.lock().unwrap().as_mut().unwrap().write_all(bytes).map(|()| bytes.len())
        }

        fn flush(&mut self) -> io::Result<()> {
            Ok(())
        }
    }
    let packer = zstd::Encoder::new(File::create(path).unwrap(), 3).unwrap();
    *PACKER.lock().unwrap() = Some(BufWriter::with_capacity(1 << 17, packer));
    tracing_subscriber::fmt().json().with_span_events(FmtSpan::NEW).with_writer(|| Packed).init();
    work();
    let buffered = PACKER.lock().unwrap().take().unwrap();
    buffered.into_inner().ok().expect("write the JSON").finish().unwrap();
}

fn measure(workload: &str, commands: &[&str]) {
    let folder = tempfile::tempdir().unwrap();
    let [log, json] = ["log", "json"].map(|form| {
        // A process has one global subscriber.
        let (path, mut child) =
            (folder.path().join(form), Command::new(env::current_exe().unwrap()));
        assert!(
            child
                .args([form, workload])
                .arg(&path)
                .env_remove("RUST_LOG")
                .status()
                .unwrap()
                .success()
        );
        path
    });
    // A child's peak counts this process's memory too, so the log is not opened here.
    let info = Command::new(REWIND).args(["info", "--json"]).arg(&log).output().unwrap();
    let info: serde_json::Value = serde_json::from_slice(&info.stdout).unwrap();
    let time = |key: &str| info[key].as_str().unwrap().parse::<jiff::Timestamp>().unwrap();
    let middle = time("last_time").duration_since(time("first_time")).as_micros() / 2;
    let events = info["events"].as_u64().unwrap();
    let rewind = |line: &str| {
        let line = line
            .replace("FROM", &format!("{middle}us"))
            .replace("UNTIL", &format!("{}us", middle + 1000));
        let (mut words, mut command) = (shlex::split(&line).unwrap(), Command::new(REWIND));
        words[1] = log.display().to_string();
        command.args(words).stderr(Stdio::null());
        command
    };

    // They take turns, so that a slow moment hits all alike.
    let (mut baselines, mut times) = (Vec::new(), vec![Vec::new(); commands.len()]);
    for _ in 0..ROUNDS {
        baselines.push(timed(|| unpack(&json)));
        for (line, times) in commands.iter().zip(&mut times) {
            times.push(timed(|| {
                assert!(rewind(line).stdout(Stdio::null()).status().unwrap().success(), "{line}")
            }));
        }
    }
    let (baseline, megabytes) =
        (median(baselines), |path: &Path| path.metadata().unwrap().len() as f64 / 1e6);
    println!(
        "## {workload}\n\n{} events in {:.1} MB. As JSON through zstd they take {:.1} MB, and {baseline:.0} ms to unpack.\n",
        events,
        megabytes(&log),
        megabytes(&json),
    );
    println!("| command | lines | ms | of the baseline | peak MiB |\n|---|---|---|---|---|");
    for (line, times) in commands.iter().zip(times) {
        let (time, (lines, peak)) = (median(times), lines_and_peak(rewind(line)));
        assert!(!["show LOG", "show LOG --json"].contains(line) || lines == events, "{line}");
        println!("| `{line}` | {lines} | {time:.0} | {:.2} | {peak:.0} |", time / baseline);
    }
    println!();
}

/// What `zstd -t` does.
fn unpack(path: &Path) {
    let mut text =
        BufReader::with_capacity(1 << 17, zstd::Decoder::new(File::open(path).unwrap()).unwrap());
    while let length @ 1.. = text.fill_buf().unwrap().len() {
        text.consume(length);
    }
}

fn timed(work: impl FnOnce()) -> Duration {
    let start = Instant::now();
    work();
    start.elapsed()
}

/// In milliseconds.
fn median(mut times: Vec<Duration>) -> f64 {
    times.sort();
    times[times.len() / 2].as_secs_f64() * 1e3
}

/// How many lines a command prints, and the most MiB that it has resident.
#[expect(clippy::zombie_processes, reason = "`wait4` waits for it")]
fn lines_and_peak(mut command: Command) -> (u64, f64) {
    let mut child = command.stdout(Stdio::piped()).spawn().unwrap();
    let (mut text, mut lines) =
        (BufReader::with_capacity(1 << 16, child.stdout.take().unwrap()), 0);
    while text.skip_until(b'\n').unwrap() > 0 {
        lines += 1;
    }
    // SAFETY: all zeros are a valid `rusage`, and it outlives the call.
    let usage = unsafe {
        let mut usage = std::mem::zeroed::<libc::rusage>();
        libc::wait4(child.id() as i32, std::ptr::null_mut(), 0, &raw mut usage);
        usage
    };
    (lines, usage.ru_maxrss as f64 / 1024.0)
}
