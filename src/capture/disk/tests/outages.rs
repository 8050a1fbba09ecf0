//! One kind of failure at a time, and exactly what it costs.

use std::{path::PathBuf, sync::Arc, time::Duration};

use parking_lot::Mutex;
use rand::{RngExt, SeedableRng, rngs::Xoshiro256PlusPlus};
use tempfile::TempDir;
use tracing::Dispatch;

use super::{fail_if, folder_bytes, reported, subscribe};
use crate::{
    capture::{
        Recorder,
        disk::{
            Sink, SinkOptions,
            faults::{Injection, Operation},
        },
    },
    event::{Discipline, RunId, Tier},
    replay::Log,
    store::{Effort, Encoder, Ending, Flaw, Header, Segments},
};

const CAP: u64 = 64 << 10;
/// What a lack of file descriptors fails.
const OPENING: &[Operation] = &[Operation::Create, Operation::Open];

struct Rig {
    recorder: Recorder,
    dispatch: Dispatch,
    failing: Arc<Mutex<&'static [Operation]>>,
    emitted: u64,
    /// What the latest flush reported.
    counts: (u64, u64),
    path: PathBuf,
    _held: (Injection, TempDir),
}

impl Rig {
    /// A recorder whose folder is full, and has faded down to the core.
    fn full() -> Self {
        let folder = tempfile::tempdir().unwrap();
        let (path, failing) = (folder.path().join("log"), Arc::new(Mutex::new(&[][..])));
        let seen = failing.clone();
        let injection = Injection::new(&path, move |it, _| fail_if(seen.lock().contains(&it)));
        let builder = crate::capture::builder(&path).max_bytes(CAP).flush_interval(Duration::MAX);
        let (recorder, dispatch) = subscribe(builder);
        let mut rig = Self {
            recorder,
            dispatch,
            failing,
            emitted: 0,
            counts: (0, 0),
            path,
            _held: (injection, folder),
        };
        assert_eq!(rig.frames(150), (0, 0));
        rig
    }

    /// Flushes that many frames of ten events, and of about 1 KiB. Gives what is reported then.
    fn frames(&mut self, count: u64) -> (u64, u64) {
        let mut rng = Xoshiro256PlusPlus::seed_from_u64(self.emitted);
        self.emitted += 10 * count;
        tracing::dispatcher::with_default(&self.dispatch, || {
            for _ in 0..count {
                (0..10).for_each(|_| tracing::info!(noise = &rng.random::<[u8; 90]>()[..]));
                let _ = self.recorder.flush();
            }
        });
        self.counts = reported(self.recorder.flush());
        self.counts
    }

    fn during(&mut self, failing: &'static [Operation], frames: u64) -> (u64, u64) {
        *self.failing.lock() = failing;
        let counts = self.frames(frames);
        assert!(folder_bytes(&self.path) <= CAP);
        *self.failing.lock() = &[];
        counts
    }

    /// Records enough for all that is there to fade, and checks that every event is accounted for.
    fn recover(mut self) -> (Log, (u64, u64)) {
        let counts = self.counts;
        assert_eq!(self.frames(150), counts, "losses go on");
        assert_eq!(reported(self.recorder.finish()), counts);
        let log = Log::open(&self.path).unwrap();
        assert_eq!(log.len() + counts.0 + counts.1, self.emitted);
        assert!(!log.starts_late() && log.tier() == Tier::Core);
        (log, counts)
    }
}

#[test]
fn a_short_lack_of_descriptors_costs_nothing() {
    let mut rig = Rig::full();
    assert_eq!(rig.during(OPENING, 5), (0, 0));
    assert!(rig.recover().0.is_exact());
}

#[test]
fn a_long_lack_of_descriptors_spares_faded_history_and_recording_resumes() {
    let mut rig = Rig::full();
    let (lost, deleted) = rig.during(OPENING, 200);
    assert!(lost > 1000 && (1..600).contains(&deleted), "{lost}, {deleted}");
    rig.recover();
}

#[test]
fn while_nothing_can_fade_the_newest_events_are_kept() {
    let mut rig = Rig::full();
    let (lost, deleted) = rig.during(&[Operation::Open], 200);
    assert!(lost == 0 && deleted > 1000, "{lost}, {deleted}");
    rig.recover();
}

#[test]
fn a_failed_write_costs_only_its_own_events_after_fading_too() {
    for failing in [&[Operation::Write][..], &[Operation::Write, Operation::Truncate]] {
        let mut rig = Rig::full();
        assert_eq!(rig.during(failing, 1), (10, 0));
        let (log, _) = rig.recover();
        let [damage] = log.damage() else { panic!("{:?}", log.damage()) };
        assert_eq!((damage.flaw(), damage.lost_events()), (Flaw::MissingFrames, Some(10)));
        assert!(log.files().any(|(path, tier, _)| path == damage.path() && tier == Tier::Core));
    }
}

#[test]
fn a_run_that_uses_up_the_numbers_of_segments_goes_on_in_a_new_folder() {
    let folder = tempfile::tempdir().unwrap();
    let (path, last) = (folder.path().join("log"), u32::MAX);
    let segments = Segments { first: last, last };
    let header = Header { segments, ..Header::new(RunId(1), Discipline::Causal, Tier::Full) };
    let options = SinkOptions { max_bytes: Some(8 << 10), ..SinkOptions::default() };
    let mut sink = Sink::create(&path, header, options).unwrap();
    let mut encoder = Encoder::new(header, Effort::Fast);
    // Empty frames fill a segment too.
    (0..40).for_each(|_| sink.write(&mut encoder, Ending::Open));
    sink.write(&mut encoder, Ending::Run);
    sink.close().unwrap();
    let [old, new] = [path.with_extension("1"), path].map(|path| Log::open(path).unwrap());
    assert!(old.run() == new.run() && new.starts_late() && new.is_complete());
}
