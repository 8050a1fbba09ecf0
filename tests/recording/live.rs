//! Live answers against the file's, and both against a closure that is worked out naively.

use std::collections::{BTreeMap, BTreeSet};

use tracing::info;
use tracing_rewind::{Answer, Discipline, Event, EventId, Fact, Log, Predicate};

use crate::{
    clocks::World,
    support::{Recording, Run, elsewhere},
};

/// Each event's direct causes and all of its ancestors.
struct Naive(BTreeMap<EventId, (Vec<EventId>, BTreeSet<EventId>)>);

impl Naive {
    fn new(events: &[Event]) -> Self {
        let mut naive = Self(BTreeMap::new());
        for event in events {
            let id = event.id();
            let previous = (id.seq() > 1).then(|| id.strand().event(id.seq() - 1));
            let direct: Vec<_> = event.causes().iter().copied().chain(previous).collect();
            let ancestors = direct.iter().flat_map(|cause| naive.0[cause].1.iter().chain([cause]));
            naive.0.insert(id, (direct.clone(), ancestors.copied().collect()));
        }
        naive
    }

    fn precedes(&self, a: EventId, b: EventId) -> bool {
        self.0[&b].1.contains(&a)
    }

    /// Whether `first` must be undone before `second`.
    fn blocks(&self, first: EventId, second: EventId, discipline: Discipline) -> bool {
        match discipline {
            Discipline::InverseCausal => self.precedes(first, second),
            _ => self.precedes(second, first),
        }
    }

    fn core(&self, discipline: Discipline) -> BTreeSet<Fact> {
        let inverse = discipline == Discipline::InverseCausal;
        let kept =
            |&&id: &&EventId| inverse || !self.0.keys().any(|&other| self.precedes(id, other));
        let present =
            self.0.keys().filter(kept).map(|&id| Fact::new(Predicate::In, &[id]).unwrap());
        let edges = self.0.iter().flat_map(|(&effect, (direct, _))| {
            let needed = move |&&cause: &&EventId| {
                cause.strand() != effect.strand()
                    && !direct.iter().any(|&other| self.precedes(cause, other))
            };
            direct.iter().filter(needed).map(move |&cause| Fact::cause_star(cause, effect))
        });
        present.chain(edges).collect()
    }
}

#[test]
fn live_and_offline_answers_equal_the_naive_closure() {
    for (seed, &discipline) in (0..3).zip(Discipline::ALL) {
        let recording = Recording::start(|builder| builder.discipline(discipline));
        recording.run(|| World::on_threads(seed));
        let (live, path) = (recording.recorder.live(), recording.recorder.path().to_owned());
        let core = live.core().unwrap();
        recording.recorder.flush().unwrap();
        let events = Run::open(&path).events;
        let (naive, ids) = (Naive::new(&events), events.iter().map(Event::id));
        let plans: Vec<_> =
            ids.clone().map(|id| (live.blocked(id), live.plan(id).unwrap())).collect();
        let pairs: Vec<_> = ids
            .clone()
            .step_by(17)
            .flat_map(|a| ids.clone().step_by(7).map(move |b| (a, b)))
            .collect();
        let orders: Vec<_> = pairs.iter().map(|&(a, b)| live.must_undo_before(a, b)).collect();

        recording.recorder.finish().unwrap();
        let log = Log::open(&path).unwrap();
        assert!(core.is_exact() && log.core().is_exact());
        assert_eq!(core.facts().collect::<BTreeSet<_>>(), naive.core(discipline));
        assert_eq!(log.core().facts().collect::<BTreeSet<_>>(), naive.core(discipline));
        for ((a, b), answer) in pairs.into_iter().zip(orders) {
            let holds = discipline == Discipline::Causal && naive.precedes(a, b);
            assert_eq!((answer, log.must_undo_before(a, b).unwrap()), (holds.into(), holds.into()));
        }
        for (id, (blocked, plan)) in ids.clone().zip(plans) {
            let blockers: BTreeSet<_> =
                ids.clone().filter(|&other| naive.blocks(other, id, discipline)).collect();
            assert_eq!([blocked, log.blocked(id).unwrap()], [(!blockers.is_empty()).into(); 2]);
            let mut undo: Vec<_> = plan.undo().collect();
            assert_eq!(undo, log.plan(id).unwrap().undo().collect::<Vec<_>>());
            assert!(
                plan.is_exact()
                    && undo.windows(2).all(|pair| !naive.blocks(pair[1], pair[0], discipline))
            );
            assert_eq!(undo.pop(), Some(id));
            assert_eq!(undo.into_iter().collect::<BTreeSet<_>>(), blockers);
        }
    }
}

#[test]
fn beyond_its_window_the_recorder_says_unknown_and_is_never_wrong() {
    let recording = Recording::start(|builder| builder.live_window(100));
    recording.run(|| World::on_threads(5));
    let live = recording.recorder.live();
    let run = recording.finish();
    let (naive, ids) = (Naive::new(&run.events), run.events.iter().map(Event::id));
    for &discipline in Discipline::ALL {
        let live = live.clone().with_discipline(discipline);
        let mut known = 0;
        for id in ids.clone() {
            let blockers = ids.clone().filter(|&other| naive.blocks(other, id, discipline)).count();
            assert_ne!(live.blocked(id), (blockers == 0).into());
            if let Some(plan) = live.plan(id) {
                assert!(!plan.is_exact() || plan.len() == blockers as u64 + 1);
                known += 1;
            }
        }
        assert!((100..=200).contains(&known), "{known}");
        assert_eq!(live.blocked(EventId::new(1, 1)), Answer::Unknown);
        assert!(!live.core().unwrap().is_exact());
    }
}

#[test]
fn a_question_sees_what_an_idle_thread_has_just_recorded() {
    let recording = Recording::start(|builder| builder.flush_interval(std::time::Duration::MAX));
    let live = recording.recorder.live();
    recording.run(|| {
        let token = tracing_rewind::token();
        let send = token.event().unwrap();
        assert_eq!(live.blocked(send), Answer::No);
        let handled = elsewhere(|| {
            token.receive();
            info!("handled");
            live.last_event().unwrap()
        });
        assert_eq!(live.must_undo_before(send, handled), Answer::Yes);
        assert_eq!(live.blocked(EventId::new(9, 9)), Answer::Unknown);
    });
}
