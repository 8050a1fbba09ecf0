mod damage;
mod fuzz;
mod reading;

use crate::{Answer, Discipline, Fact, Log, testing::Sample};

/// Checks every answer and plan of `bytes` against the run, and counts those that are unknown.
fn unknowns(bytes: &[u8], sample: &Sample) -> usize {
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
