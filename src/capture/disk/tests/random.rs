//! Fails each kind of file operation at random, beside a program that keeps its own vector clocks.
//!
//! `REWIND_FAULT_SEEDS` says how many runs to try. A seed fixes the faults and each thread's
//! choices, but not how the threads interleave.

use std::{
    collections::{BTreeSet, VecDeque},
    ops::Range,
    panic::{AssertUnwindSafe, catch_unwind},
    path::Path,
    sync::{
        Arc,
        atomic::{AtomicBool, AtomicU64, Ordering::SeqCst},
        mpsc,
    },
    time::Duration,
};

use parking_lot::Mutex;
use rand::{RngExt, SeedableRng, rngs::Xoshiro256PlusPlus as Rng};
use tracing::{dispatcher::with_default, info};

use super::{fail_if, folder_bytes, reported, subscribe};
use crate::{
    capture::{
        Recorder, Token, WhenFull,
        disk::faults::{Injection, Operation},
    },
    event::{Answer, EventId, Fact, Tier},
    replay::Log,
    store::{self, LogFile, RawFile},
};

const ACTORS: usize = 3;
const STEPS: u64 = 1200;
/// About how many file operations that many steps of each actor take.
const OPERATIONS: u64 = 900;

/// A disk whose time is the count of operations.
#[derive(Default)]
struct Disk {
    time: AtomicU64,
    outages: Vec<(Operation, Range<u64>)>,
    /// From then on nothing reaches the disk, as if the process had been killed.
    death: Option<u64>,
    is_sound: AtomicBool,
    /// Writes wait for it.
    stall: Mutex<()>,
    /// The events of the files that were deleted while no other file covered them.
    deleted: AtomicU64,
}

impl Disk {
    fn new(rng: &mut Rng, operations: u64) -> Self {
        use Operation::*;
        let mut outages = Vec::new();
        for _ in 0..rng.random_range(1..8) {
            let start = rng.random_range(0..operations);
            let longest = 1 << rng.random_range(0..9);
            let span = start..start + rng.random_range(1..=longest);
            let all = [Create, Open, Write, Truncate, Sync, Rename, Delete];
            outages.extend(
                all.into_iter().filter(|_| rng.random_ratio(1, 3)).map(|it| (it, span.clone())),
            );
        }
        let death = rng.random_ratio(1, 3).then(|| rng.random_range(0..operations));
        Self { outages, death, ..Self::default() }
    }

    fn judge(&self, operation: Operation, path: &Path) -> std::io::Result<()> {
        if operation == Operation::Write {
            drop(self.stall.lock());
        }
        let now = self.time.fetch_add(1, SeqCst);
        let is_out = self.outages.iter().any(|(it, span)| *it == operation && span.contains(&now));
        let is_dead = self.death.is_some_and(|death| now >= death);
        fail_if(is_dead || (is_out && !self.is_sound.load(SeqCst)))?;
        if operation == Operation::Delete && store::is_segment(path.file_name().unwrap()) {
            self.deleted.fetch_add(events_only_in(path), SeqCst);
        }
        Ok(())
    }
}

fn events_only_in(path: &Path) -> u64 {
    let (file, frames) = LogFile::scan(RawFile::open(path).unwrap()).unwrap();
    let paths = store::segment_paths(path.parent().unwrap()).unwrap();
    let is_covered = paths.iter().rfind(|other| other.as_path() < path).is_some_and(|older| {
        let (header, _) = store::read_header(&RawFile::open(older).unwrap()).unwrap();
        header.segments.last >= file.header.segments.last
    });
    if is_covered { 0 } else { frames.iter().map(|frame| frame.events()).sum() }
}

type Clock = [u64; ACTORS];

/// An event whose id the program knows.
#[derive(Clone, Copy)]
struct Probe {
    id: EventId,
    actor: usize,
    clock: Clock,
}

impl Probe {
    fn precedes(&self, other: &Self) -> bool {
        self.id != other.id && self.clock[self.actor] <= other.clock[self.actor]
    }
}

enum Message {
    Token(Token),
    Key(u64),
}

#[derive(Default)]
struct Program {
    steps: u64,
    /// By receiver.
    mail: [Mutex<VecDeque<(Message, Clock)>>; ACTORS],
    probes: Mutex<Vec<Probe>>,
    emitted: AtomicU64,
}

impl Program {
    /// Each step records one event.
    fn act(&self, actor: usize, mut rng: Rng, recorder: &Recorder, stalls: Option<&Disk>) {
        let (mut clock, mut stall) = (Clock::default(), None);
        for step in 0..self.steps {
            clock[actor] += 1;
            self.emitted.fetch_add(1, SeqCst);
            let choice = rng.random_range(0..10);
            let addressee = &self.mail[(actor + rng.random_range(1..ACTORS)) % ACTORS];
            match (choice < 4).then(|| self.mail[actor].lock().pop_front()).flatten() {
                Some((message, sent)) => {
                    clock = std::array::from_fn(|at| clock[at].max(sent[at]));
                    match message {
                        Message::Token(token) => token.receive(),
                        Message::Key(key) => info!(rewind_recv = key),
                    }
                }
                None if choice < 7 => {
                    let token = crate::capture::token();
                    self.probes.lock().extend(token.event().map(|id| Probe { id, actor, clock }));
                    if rng.random() {
                        addressee.lock().push_back((Message::Token(token), clock));
                    }
                }
                None if choice == 7 => {
                    let key: u64 = rng.random();
                    info!(rewind_send = key);
                    addressee.lock().push_back((Message::Key(key), clock));
                }
                None => info!(noise = &rng.random::<[u8; 32]>()[..]),
            }
            match stalls {
                Some(disk) if step % 500 == 200 => {
                    stall = Some(disk.stall.lock());
                    self.clog(recorder);
                }
                Some(_) if step % 500 == 230 => stall = None,
                _ if stall.is_none() && rng.random_ratio(1, 60) => _ = recorder.flush(),
                _ if rng.random_ratio(1, 16) => std::thread::yield_now(),
                _ => {}
            }
        }
    }

    /// Fills the queue of a recorder that cannot write.
    fn clog(&self, recorder: &Recorder) {
        let before = recorder.dropped();
        for _ in (0..1000).take_while(|_| recorder.dropped() == before) {
            self.emitted.fetch_add(1, SeqCst);
            info!(padding = &[0u8; 500][..]);
        }
    }
}

/// What all runs have met, which shows that the test reaches what it is about.
#[derive(Clone, Copy, Debug, Default)]
struct Tally {
    kills: u64,
    dropped: u64,
    lost: u64,
    sacrificed: u64,
    lossy_logs: u64,
    yes: u64,
    no: u64,
    unknown: u64,
}

fn check_answers(log: &Log, probes: &[Probe], rng: &mut Rng, tally: &mut Tally) {
    for _ in 0..if probes.is_empty() { 0 } else { 1500 } {
        let (at, reach) = (rng.random_range(0..probes.len()), 1 << rng.random_range(1..11));
        let near = rng.random_range(at.saturating_sub(reach)..probes.len().min(at + reach));
        let (a, b) = (probes[at], probes[near]);
        let answer = log.answer(Fact::cause_star(a.id, b.id)).unwrap();
        assert_ne!(answer, (!a.precedes(&b)).into(), "{} before {}", a.id, b.id);
        assert!(!a.precedes(&b) || log.blocked(a.id).unwrap() != Answer::No, "{}", a.id);
        *match answer {
            Answer::Yes => &mut tally.yes,
            Answer::No => &mut tally.no,
            Answer::Unknown => &mut tally.unknown,
        } += u64::from(a.actor != b.actor);
    }
}

fn run(seed: u64, tally: &Mutex<Tally>) {
    let (mut rng, folder) = (Rng::seed_from_u64(seed), tempfile::tempdir().unwrap());
    // Only a long run under the least cap reaches the lossy tier, and deletes its start.
    let is_long = seed.is_multiple_of(16);
    let (scale, caps) = if is_long { (6, 8 << 10..9 << 10) } else { (1, 8 << 10..24 << 10) };
    let path = folder.path().join("app.rwd");
    let disk = Arc::new(Disk::new(&mut rng, scale * OPERATIONS));
    let cap = (is_long || rng.random_ratio(7, 8)).then(|| rng.random_range(caps));
    let drops = rng.random_ratio(1, 3);
    let interval = if rng.random() { Duration::from_millis(2) } else { Duration::MAX };
    let mut builder =
        crate::capture::builder(&path).fsync(rng.random_ratio(1, 4)).flush_interval(interval);
    if let Some(cap) = cap {
        builder = builder.max_bytes(cap);
    }
    if drops {
        builder = builder.when_full(WhenFull::Drop).queue_batches(1);
    }
    let (recorder, dispatch) = subscribe(builder.clone());
    let judge = disk.clone();
    let injection = Injection::new(&path, move |operation, path| judge.judge(operation, path));

    let program = Program { steps: scale * STEPS, ..Program::default() };
    std::thread::scope(|scope| {
        for actor in 0..ACTORS {
            let (program, recorder, dispatch) = (&program, &recorder, &dispatch);
            let (rng, stalls) = (Rng::from_rng(&mut rng), (drops && actor == 0).then_some(&*disk));
            scope.spawn(move || {
                with_default(dispatch, || program.act(actor, rng, recorder, stalls))
            });
        }
    });
    let _ = recorder.flush();
    disk.is_sound.store(true, SeqCst);
    // A step of fading may have failed just now, so the first frame may still be refused.
    let mut last = None;
    for _ in 0..2 {
        let _ = recorder.flush();
        program.emitted.fetch_add(1, SeqCst);
        last = with_default(&dispatch, crate::capture::token).event();
    }
    let dropped = recorder.dropped();
    let (lost, sacrificed) = reported(recorder.finish());
    drop(injection);

    assert!(cap.is_none_or(|cap| folder_bytes(&path) <= cap));
    let is_killed = disk.death.is_some_and(|death| disk.time.load(SeqCst) > death);
    let mut log = Log::open(&path).unwrap();
    let deleted = disk.deleted.load(SeqCst);
    assert_eq!(log.len() + dropped + lost + deleted, program.emitted.load(SeqCst));
    assert!(sacrificed <= deleted);
    assert!(log.damage().iter().filter_map(|damage| damage.lost_events()).sum::<u64>() <= lost);
    if is_killed {
        // The next run may fade and delete some of what is left.
        let total = cap.map_or(1 << 20, |cap| cap + rng.random_range(cap / 2..cap));
        subscribe(builder.max_total_bytes(total)).0.finish().unwrap();
        log = Log::open(path.with_extension("1.rwd")).unwrap();
    } else {
        assert!(log.event(last.unwrap()).unwrap().time.is_some(), "recording has not resumed");
    }
    log.verify().unwrap();
    let tally = &mut *tally.lock();
    check_answers(&log, &program.probes.lock(), &mut rng, tally);
    tally.kills += u64::from(is_killed);
    tally.lossy_logs += u64::from(log.tier() == Tier::Lossy);
    tally.dropped += dropped;
    if !is_killed {
        (tally.lost, tally.sacrificed) = (tally.lost + lost, tally.sacrificed + sacrificed);
    }
}

#[test]
fn no_fault_hangs_the_recorder_or_makes_an_answer_wrong_and_every_loss_is_counted() {
    const HANG: Duration = Duration::from_secs(300);
    /// A run waits for the disk and for its other threads most of the time.
    const AT_ONCE: u64 = 4;
    let seeds = std::env::var("REWIND_FAULT_SEEDS").map_or(24, |seeds| seeds.parse().unwrap());
    let (tally, (done, results)) = (Arc::new(Mutex::default()), mpsc::channel::<(u64, bool)>());
    let mut running = BTreeSet::new();
    for seed in 0..seeds + AT_ONCE {
        if seed >= AT_ONCE && !running.is_empty() {
            let Ok((ended, has_passed)) = results.recv_timeout(HANG) else {
                panic!("seeds {running:?} hang")
            };
            assert!(has_passed, "seed {ended} fails");
            running.remove(&ended);
        }
        if seed < seeds {
            let (tally, done) = (tally.clone(), done.clone());
            let attempt = AssertUnwindSafe(move || run(seed, &tally));
            std::thread::spawn(move || done.send((seed, catch_unwind(attempt).is_ok())));
            running.insert(seed);
        }
    }
    let tally @ Tally { kills, dropped, lost, sacrificed, lossy_logs, yes, no, unknown } =
        *tally.lock();
    println!("{seeds} seeds: {tally:?}");
    assert!(seeds < 24 || ![kills, dropped, lost, sacrificed, yes, no, unknown].contains(&0));
    assert!(seeds < 100 || lossy_logs > 0);
}
