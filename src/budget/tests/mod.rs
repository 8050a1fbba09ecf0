//! Packed logs against the runs that they came from, worked out naively.

mod comparing;
mod fading;
mod packing;

use crate::{
    event::{Answer, Discipline, EventId, Fact, Predicate},
    replay::Log,
    testing::Sample,
};

pub fn open(bytes: &[u8]) -> Log {
    Log::from_bytes(bytes.to_vec()).unwrap()
}

/// Checks every answer and plan of `log` against the run, and counts those that are not exact.
pub fn unknowns(log: &Log, sample: &Sample) -> usize {
    let (discipline, mut unknown) = (log.discipline(), 0);
    let is_known = |id: &EventId| log.closure().graph().contains(*id);
    for a in sample.ids().filter(is_known) {
        let mut check = |fact, truth: bool| match log.answer(fact).unwrap() {
            Answer::Unknown => unknown += 1,
            answer => assert_eq!(answer, truth.into(), "{fact} under {discipline}"),
        };
        let mut blockers = sample.blockers(a, discipline);
        check(Fact::blocked(a), !blockers.is_empty());
        for event in sample.events.iter().filter(|event| is_known(&event.id)) {
            let b = event.id;
            check(Fact::cause_star(a, b), sample.precedes(a, b));
            let is_direct =
                event.causes.contains(&a) || (a.strand == b.strand && a.seq + 1 == b.seq);
            // No tier below full promises to know every direct cause.
            let direct = log.answer(Fact::binary(Predicate::Cause, a, b)).unwrap();
            assert_ne!(direct, (!is_direct).into(), "Cause({a}, {b})");
        }
        let plan = log.plan(a).unwrap();
        blockers.push(a);
        assert!(plan.undo().all(|id| blockers.contains(&id)), "{a} under {discipline}");
        assert!(!plan.is_exact() || plan.len() == blockers.len() as u64, "{a} under {discipline}");
        unknown += usize::from(!plan.is_exact());

        let safe = log.safe_plan(a).unwrap();
        assert!(sample.ids().all(|id| safe.is_certain(id) == plan.contains(id)));
        let mut needed = blockers.iter().filter(|id| safe.is_safe() || is_known(id));
        assert!(needed.all(|&id| safe.contains(id)), "{a} under {discipline}");
        assert!(safe.is_safe() || log.closure().doubts().iter().any(|it| it.hides_events));
    }
    unknown
}

pub fn discipline(seed: u64) -> Discipline {
    Discipline::ALL[seed as usize % Discipline::ALL.len()]
}
