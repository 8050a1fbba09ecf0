//! Fading is careful while the writer leaves it time, and never holds the writer up for that.

use std::{
    path::Path,
    sync::{
        Arc,
        atomic::{AtomicU64, Ordering::SeqCst},
    },
    thread,
    time::Duration,
};

use parking_lot::Mutex;
use rand::{RngExt, SeedableRng, rngs::Xoshiro256PlusPlus};
use tracing::Dispatch;

use super::{folder_bytes, subscribe};
use crate::{
    capture::{
        Recorder,
        disk::faults::{Injection, Operation},
    },
    event::Tier,
    replay::Log,
    store::{LogFile, RawFile, segment_name},
};

const CAP: u64 = 64 << 10;
const PAUSE: Duration = Duration::from_millis(8);

fn start(path: &Path) -> (Recorder, Dispatch) {
    subscribe(crate::capture::builder(path).max_bytes(CAP).flush_interval(Duration::MAX))
}

/// Writes ten events as a frame of about 1 KiB.
fn frame((recorder, dispatch): &(Recorder, Dispatch), rng: &mut Xoshiro256PlusPlus) {
    tracing::dispatcher::with_default(dispatch, || {
        (0..10).for_each(|_| tracing::info!(noise = &rng.random::<[u8; 90]>()[..]));
    });
    recorder.flush().unwrap();
}

fn first_file(path: &Path) -> LogFile {
    LogFile::scan(RawFile::open(&path.join(segment_name(0))).unwrap()).unwrap().0
}

#[test]
fn a_slow_writer_gets_outlines_whose_frames_are_merged() {
    let folder = tempfile::tempdir().unwrap();
    let (path, rng) = (folder.path().join("log"), &mut Xoshiro256PlusPlus::seed_from_u64(0));
    let recording = start(&path);
    while folder_bytes(&path) <= CAP / 4 * 3 && first_file(&path).header.tier == Tier::Full {
        frame(&recording, rng);
        thread::sleep(PAUSE);
    }
    while first_file(&path).header.tier == Tier::Full {
        thread::sleep(PAUSE);
    }
    assert_eq!(first_file(&path).frames.len(), 1);
}

#[test]
fn the_writer_goes_on_while_a_careful_step_takes_for_ever() {
    let folder = tempfile::tempdir().unwrap();
    let (path, rng) = (folder.path().join("log"), &mut Xoshiro256PlusPlus::seed_from_u64(0));
    let (gate, arrivals) = (Arc::new(Mutex::new(())), Arc::new(AtomicU64::new(0)));
    let (recording, held, counted) = (start(&path), gate.clone(), arrivals.clone());
    let _injection = Injection::new(&path, move |operation, _| {
        if operation == Operation::Open && thread::current().name() == Some("tracing-rewind-care") {
            counted.fetch_add(1, SeqCst);
            drop(held.lock());
        }
        Ok(())
    });
    let closed = gate.lock();
    for _ in 0..200 {
        frame(&recording, rng);
        if arrivals.load(SeqCst) == 0 {
            thread::sleep(PAUSE);
        }
    }
    assert_eq!(arrivals.load(SeqCst), 1);
    assert!(first_file(&path).header.tier == Tier::Core && folder_bytes(&path) <= CAP);
    drop(closed);
    recording.0.finish().unwrap();
    let log = Log::open(&path).unwrap();
    assert!(log.is_exact() && log.len() == 2000);
}
