//! The log of a program that dies.

use std::{
    io::{BufRead, BufReader},
    os::unix::process::ExitStatusExt,
    process::Stdio,
    sync::{
        Arc,
        atomic::{AtomicU64, Ordering::SeqCst},
    },
    time::Duration,
};

use rand::{RngExt, SeedableRng, rngs::Xoshiro256PlusPlus};
use tracing::{Level, info};
use tracing_rewind::{Answer, Flaw, Kind, Log, Recorder, sync, thread};

use crate::support::{Child, Run, number};

/// Waits, without asking for a flush, until the log has `events`.
fn await_events(recorder: &Recorder, events: u64) {
    while Log::open(recorder.path()).unwrap().len() < events {
        std::thread::sleep(Duration::from_millis(5));
    }
}

/// Logs once, and then sleeps for ever.
fn start_idle_thread() {
    let (logged, wait) = std::sync::mpsc::channel();
    std::thread::spawn(move || {
        info!("idle");
        logged.send(()).unwrap();
        loop {
            std::thread::park();
        }
    });
    wait.recv().unwrap();
}

/// Numbers go from a producer to a consumer until the process is killed. It prints a line for
/// each number of consumed ones that has reached the log by the recorder's own timer.
fn work_until_killed(recorder: &Recorder) {
    start_idle_thread();
    let (sender, receiver) = sync::bounded(8);
    let consumed = Arc::new(AtomicU64::new(0));
    let count = consumed.clone();
    thread::spawn(move || (0..u64::MAX).try_for_each(|n| sender.send(n)));
    thread::spawn(move || {
        for n in receiver {
            info!(n, "consumed");
            count.store(n + 1, SeqCst);
        }
    });
    loop {
        let count = consumed.load(SeqCst);
        let log = || Log::open(recorder.path()).unwrap();
        // The consumer records two events a number, and is the last of four strands.
        while log().strands().get(3).is_none_or(|consumer| consumer.last().seq() < 2 * count) {
            std::thread::sleep(Duration::from_millis(2));
        }
        println!("written {count}");
    }
}

/// Kills the child at random moments, and gives each log with the count that must be in it.
pub fn kill_at_random(child: &mut Child, rounds: u64, mut check: impl FnMut(Run, u64)) {
    for seed in 0..rounds {
        let mut rng = Xoshiro256PlusPlus::seed_from_u64(seed);
        let mut process = child.command.stdout(Stdio::piped()).spawn().unwrap();
        let mut lines = BufReader::new(process.stdout.take().unwrap()).lines().map(Result::unwrap);
        let mut counts =
            lines.by_ref().filter_map(|line| line.strip_prefix("written ")?.parse().ok());
        let written = counts.nth(rng.random_range(1..8)).unwrap();
        std::thread::sleep(Duration::from_micros(rng.random_range(0..20_000)));
        process.kill().unwrap();
        assert_eq!(process.wait().unwrap().signal(), Some(9));
        check(Run::open(&child.path), written);
    }
}

#[test]
fn a_killed_program_leaves_a_log_with_no_holes_from_busy_and_idle_threads() {
    let mut child = Child::of(|path| {
        let builder = tracing_rewind::builder(path).flush_interval(Duration::from_millis(10));
        work_until_killed(&builder.init().unwrap());
    });
    kill_at_random(&mut child, 8, |run, written| {
        assert_eq!(
            run.log.damage().iter().map(|damage| damage.flaw()).collect::<Vec<_>>(),
            [Flaw::CutShort]
        );
        let numbers: Vec<_> = run.events.iter().filter_map(|event| number(event, "n")).collect();
        assert!(
            numbers.len() as u64 >= written && numbers.iter().copied().eq(0..numbers.len() as u64)
        );
        let sends = run.of_kind(Kind::Send);
        assert!(
            run.of_kind(Kind::Recv)
                .iter()
                .zip(sends)
                .all(|(recv, send)| recv.causes().contains(&send.id()))
        );
        assert_eq!(run.log.blocked(run.id("idle")).unwrap(), Answer::Unknown);
    });
    assert_eq!(
        child.path.parent().unwrap().read_dir().unwrap().count(),
        8,
        "each restart keeps the earlier logs"
    );
}

#[test]
fn abort_and_exit_lose_nothing_that_the_timer_has_flushed() {
    let mut child = Child::of(|path| {
        let recorder = tracing_rewind::init(path).unwrap();
        start_idle_thread();
        info!("main");
        await_events(&recorder, 2);
        if std::env::var_os("ABORT").is_some() {
            std::process::abort()
        } else {
            std::process::exit(3)
        }
    });
    for status in [Some(3), None] {
        assert_eq!(child.output().status.code(), status);
        assert_eq!(Run::open(&child.path).lines(), ["idle", "main"]);
        child.command.env("ABORT", "1");
    }
}

#[test]
fn a_panic_is_in_the_file_before_the_previous_hook_runs() {
    let line = line!() + 9;
    let mut child = Child::of(|path| {
        std::panic::set_hook(Box::new(|_| {
            eprintln!("previous hook");
            std::process::abort();
        }));
        let _recorder = tracing_rewind::builder(path).flush_interval(Duration::MAX).init().unwrap();
        start_idle_thread();
        let _span = tracing::info_span!("work").entered();
        panic!("out of {}", "cheese");
    });
    assert!(String::from_utf8_lossy(&child.output().stderr).contains("previous hook"));
    let run = Run::open(&child.path);
    let panic = run.event("out of cheese");
    assert_eq!((panic.level(), panic.span()), (Some(Level::ERROR), Some(run.id("work"))));
    assert_eq!((panic.file(), panic.line()), (Some(file!()), Some(line)));
    assert_eq!(panic.field("location").unwrap().to_string(), format!("{}:{line}:9", file!()));
    assert_eq!(run.events.len(), 3);
}

#[test]
fn a_forked_child_neither_hangs_nor_writes() {
    let (run, _) = Child::of(|path| {
        let recorder = tracing_rewind::builder(path).queue_batches(1).init().unwrap();
        info!("before");
        // SAFETY: the child only logs, which the recorder must make safe, and then exits.
        let forked = unsafe { libc::fork() };
        if forked == 0 {
            (0..20_000).for_each(|n| info!(n, token = %tracing_rewind::token(), "child"));
            let fine = recorder.flush().is_ok() && recorder.live().core().is_none();
            drop(recorder);
            // SAFETY: it ends the process, and takes no pointers.
            unsafe { libc::_exit((!fine).into()) };
        }
        let mut status = -1;
        // SAFETY: `status` outlives the call.
        assert_eq!((unsafe { libc::waitpid(forked, &raw mut status, 0) }, status), (forked, 0));
        info!("after");
    })
    .run();
    assert_eq!(run.lines(), ["before", "after"]);
    assert!(run.log.is_complete());
}
