mod damage;
mod doubts;
mod fuzz;
mod hooked;
mod ignoring;
mod long;
mod reading;
mod vias;

use super::Stream;
use crate::{
    error::Error,
    event::{Answer, Discipline, Event, Fact},
    replay::Log,
    store::RawFile,
    testing::Sample,
};

/// The events of `bytes`, read without the graph, and what stopped that.
fn streamed(bytes: &[u8], most: usize) -> (Vec<Event>, Option<Error>) {
    let (source, mut events) = (RawFile::memory("log".as_ref(), bytes.to_vec()), Vec::new());
    let read = Stream::from_files(vec![source], |_| {}).map_err(Some).and_then(|stream| {
        stream.for_each(|event| {
            events.push(event);
            if events.len() < most { Ok(()) } else { Err(None) }
        })
    });
    (events, read.err().flatten())
}

/// Checks every answer and plan of `bytes` against the run, and counts those that are unknown.
fn unknowns(bytes: &[u8], sample: &Sample) -> usize {
    let events: Vec<_> =
        Log::from_bytes(bytes.to_vec()).unwrap().events().map(Result::unwrap).collect();
    assert!(matches!(streamed(bytes, usize::MAX), (same, None) if same == events));
    let mut unknown = 0;
    for &discipline in Discipline::ALL {
        let log = Log::from_bytes(bytes.to_vec()).unwrap().with_discipline(discipline);
        let mut check = |fact, truth: bool| match log.answer(fact).unwrap() {
            Answer::Unknown => unknown += 1,
            answer => assert_eq!(answer, truth.into(), "{fact} under {discipline}"),
        };
        for a in sample.ids() {
            let mut blockers = sample.blockers(a, discipline);
            check(Fact::blocked(a), !blockers.is_empty());
            if discipline == Discipline::Causal {
                sample
                    .ids()
                    .for_each(|b| check(Fact::must_undo_before(a, b), sample.precedes(a, b)));
            }
            let Ok(plan) = log.plan(a) else { continue };
            blockers.push(a);
            assert!(plan.undo().all(|id| blockers.contains(&id)), "{a} under {discipline}");
            assert!(
                !plan.is_exact() || plan.len() == blockers.len() as u64,
                "{a} under {discipline}"
            );
        }
    }
    unknown
}
