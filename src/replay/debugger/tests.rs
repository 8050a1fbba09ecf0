//! The debugger against a plain set of events and vector clocks.

use std::collections::BTreeSet;

use rand::{RngExt, SeedableRng, rngs::Xoshiro256PlusPlus};
use tracing::Level;

use super::{Direction::*, *};
use crate::{
    event::{Answer, Discipline, Event, Fact, Kind, Predicate},
    store::{Header, LogFile, RawFile},
    testing::Sample,
};

type Set = BTreeSet<EventId>;

/// Calls `check` with random runs under every discipline.
fn for_each_run(events: usize, check: impl Fn(&Sample, &Log, &mut Xoshiro256PlusPlus)) {
    for seed in 0..20 {
        let sample = Sample::new(seed, 2 + seed as usize % 5, events);
        for &discipline in Discipline::ALL {
            let log = Log::from_bytes(sample.encode(16)).unwrap().with_discipline(discipline);
            check(&sample, &log, &mut Xoshiro256PlusPlus::seed_from_u64(seed));
        }
    }
}

fn present(debugger: &Debugger, sample: &Sample) -> Set {
    sample.ids().filter(|&id| debugger.is_present(id)).collect()
}

fn pick(log: &Log, rng: &mut Xoshiro256PlusPlus) -> EventId {
    let strand = &log.strands()[rng.random_range(0..log.strands().len())];
    strand.id.event(rng.random_range(strand.seqs()))
}

fn any_move<'log>(debugger: &mut Debugger<'log>, rng: &mut Xoshiro256PlusPlus) -> Change<'log> {
    let event = pick(debugger.log(), rng);
    let direction = if rng.random() { Undo } else { Redo };
    match rng.random_range(0..8) {
        6 => debugger.step_over(direction, event.strand, rng.random_range(1..4)).unwrap(),
        7 => (debugger.step_out(direction, event.strand))
            .unwrap_or_else(|_| debugger.safe_rollback(event).unwrap()),
        0 => debugger.rollback(event).unwrap(),
        1 | 2 => debugger.replay(event).unwrap(),
        3 => {
            debugger.add_breakpoint(Condition::At(event)).unwrap();
            debugger.run(direction)
        }
        _ => debugger.step(direction, event.strand, rng.random_range(1..6)).unwrap(),
    }
}

/// Whether no undone event has a present event that had to be undone before it.
fn is_allowed(state: &Set, sample: &Sample, discipline: Discipline) -> bool {
    let mut undone = sample.ids().filter(|id| !state.contains(id));
    undone.all(|id| sample.blockers(id, discipline).iter().all(|other| !state.contains(other)))
}

fn toggled(state: &Set, event: EventId) -> Set {
    state ^ &Set::from([event])
}

#[test]
fn every_listed_step_of_any_moves_leaves_an_allowed_state() {
    for_each_run(24, |sample, log, rng| {
        let (mut debugger, mut state) = (Debugger::new(log), Set::from_iter(sample.ids()));
        for _ in 0..25 {
            let change = any_move(&mut debugger, rng);
            for event in change.events() {
                assert_eq!(state.contains(&event), change.direction() == Undo);
                state = toggled(&state, event);
                assert!(is_allowed(&state, sample, log.discipline()));
            }
            if let Stop::Blocked { event, by } = change.stop() {
                assert!(!is_allowed(&toggled(&state, event), sample, log.discipline()));
                assert!(sample.precedes(event, by) || sample.precedes(by, event));
                assert_eq!(state.contains(&by), change.direction() == Undo);
            }
            assert!(change.is_exact());
            assert_eq!(present(&debugger, sample), state);
            assert_eq!(debugger.undone(), log.len() - state.len() as u64);
        }
    });
}

#[test]
fn a_rollback_is_minimal_and_replaying_what_it_undid_restores_the_state() {
    for_each_run(40, |sample, log, rng| {
        let mut debugger = Debugger::new(log);
        for _ in 0..20 {
            any_move(&mut debugger, rng);
            let (before, target) = (present(&debugger, sample), pick(log, rng));
            let rollback = debugger.rollback(target).unwrap();
            let required = sample.blockers(target, log.discipline()).into_iter().chain([target]);
            assert_eq!(Set::from_iter(rollback.events()), &Set::from_iter(required) & &before);

            let mut one_by_one = debugger.clone();
            rollback.events().for_each(|event| drop(one_by_one.replay(event).unwrap()));
            assert_eq!(present(&one_by_one, sample), before);
            debugger.revert(&rollback);
            assert_eq!(present(&debugger, sample), before);
        }
    });
}

#[test]
fn a_first_rollback_is_the_plan_and_a_first_replay_is_its_mirror() {
    for_each_run(30, |sample, log, _| {
        let inverse = log.discipline() == Discipline::InverseCausal;
        let mirror = if inverse { Discipline::Causal } else { Discipline::InverseCausal };
        for target in sample.ids() {
            let mut debugger = Debugger::new(log);
            assert!(
                debugger.rollback(target).unwrap().events().eq(log.plan(target).unwrap().undo())
            );
            assert_eq!(debugger.run(Undo).stop(), Stop::End);
            let needed =
                Set::from_iter(sample.blockers(target, mirror).into_iter().chain([target]));
            assert_eq!(Set::from_iter(debugger.replay(target).unwrap().events()), needed);
        }
    });
}

/// The paper's rules on the set `state`, and whether the debugger's answer to each is unknown.
fn unknown_answers(debugger: &Debugger, sample: &Sample, state: &Set) -> usize {
    let discipline = debugger.log().discipline();
    let inverse = discipline == Discipline::InverseCausal;
    let mut unknown = 0;
    let mut check = |fact, truth: bool| match debugger.answer(fact).unwrap() {
        Answer::Unknown => unknown += 1,
        answer => assert_eq!(answer, truth.into(), "{fact} under {discipline}"),
    };
    for a in sample.ids() {
        let waits = sample.blockers(a, discipline).iter().any(|id| state.contains(id));
        check(Fact::unary(Predicate::In, a), state.contains(&a));
        check(Fact::blocked(a), waits && (inverse || state.contains(&a)));
        for b in sample.ids() {
            let led = sample.precedes(a, b) && state.contains(&a);
            let undo_first = led && state.contains(&b) && discipline == Discipline::Causal;
            check(Fact::cause_star(a, b), sample.precedes(a, b));
            check(Fact::must_undo_before(a, b), undo_first);
            check(Fact::binary(Predicate::CausePresent, a, b), led && inverse);
        }
    }
    unknown
}

#[test]
fn answers_patterns_and_the_frontier_speak_of_the_present_state() {
    for_each_run(16, |sample, log, rng| {
        let mut debugger = Debugger::new(log);
        for _ in 0..6 {
            any_move(&mut debugger, rng);
            let state = present(&debugger, sample);
            assert_eq!(unknown_answers(&debugger, sample, &state), 0);
            let blocked = sample.ids().map(Fact::blocked);
            let blocked = blocked.filter(|&fact| debugger.answer(fact).unwrap() == Answer::Yes);
            let listed = debugger.matches(&log.pattern("Blocked(?x)").unwrap());
            assert_eq!(BTreeSet::from_iter(listed), blocked.collect());
            let legal = |&id: &EventId| is_allowed(&toggled(&state, id), sample, log.discipline());
            let free: Set = sample.ids().filter(legal).collect();
            assert_eq!(Set::from_iter(debugger.frontier(Undo)), &free & &state);
            assert_eq!(Set::from_iter(debugger.frontier(Redo)), &free - &state);
        }
    });
}

fn is_race(sample: &Sample, a: &Event, b: &Event) -> bool {
    let text = |event: &Event| event.field("value").map(ToString::to_string);
    let ordered = sample.precedes(a.id, b.id) || sample.precedes(b.id, a.id);
    a.id < b.id && text(a).is_some() && text(a) == text(b) && !ordered
}

fn races_of(sample: &Sample) -> BTreeSet<Set> {
    let pairs = sample.events.iter().flat_map(|a| sample.events.iter().map(move |b| (a, b)));
    pairs.filter(|(a, b)| is_race(sample, a, b)).map(|(a, b)| Set::from([a.id, b.id])).collect()
}

#[test]
fn races_are_the_unordered_pairs_with_one_value() {
    for seed in 0..20 {
        let sample = Sample::new(seed, 8, 200);
        let log = Log::from_bytes(sample.encode(64)).unwrap();
        let races: Vec<_> = Debugger::new(&log).races("value", None).unwrap().collect();
        let expected = races_of(&sample);
        assert!(!expected.is_empty() && races.iter().all(Race::is_certain));
        assert_eq!(races.len(), expected.len());
        assert_eq!(BTreeSet::from_iter(races.iter().map(|it| Set::from(it.events()))), expected);
    }
}

fn without_frame(sample: &Sample, per_frame: usize, lost: usize) -> Log {
    let mut bytes = sample.encode(per_frame);
    let (file, _) = LogFile::scan(RawFile::memory("log".as_ref(), bytes.clone())).unwrap();
    let frame = &file.frames[lost].bytes;
    assert!(frame.start >= Header::BYTES as u64);
    bytes.drain(frame.start as usize..frame.end as usize);
    Log::from_bytes(bytes).unwrap()
}

#[test]
fn nothing_wrong_is_said_of_a_log_that_has_lost_a_frame() {
    let (mut unknown, mut inexact, mut doubtful) = (0, 0, 0);
    for (seed, &discipline) in (0..36).zip(Discipline::ALL.iter().cycle()) {
        let sample = Sample::new(seed, 4, 32);
        let log = without_frame(&sample, 8, seed as usize % 4).with_discipline(discipline);
        let rng = &mut Xoshiro256PlusPlus::seed_from_u64(seed);
        let mut debugger = Debugger::new(&log);
        let target = pick(&log, rng);
        let rollback = debugger.rollback(target).unwrap();
        assert_eq!(rollback.is_exact(), log.plan(target).unwrap().is_exact());
        let required = sample.blockers(target, discipline).len() as u64 + 1;
        assert!(rollback.len() == required || !rollback.is_exact());
        inexact += usize::from(rollback.len() < required);
        let state = &Set::from_iter(sample.ids()) - &rollback.events().collect();
        unknown += unknown_answers(&debugger, &sample, &state);

        let sample = Sample::new(seed, 6, 160);
        let (log, true_races) = (without_frame(&sample, 40, seed as usize % 4), races_of(&sample));
        for race in Debugger::new(&log).races("value", None).unwrap() {
            let is_true = true_races.contains(&Set::from(race.events()));
            assert!(is_true || !race.is_certain());
            doubtful += usize::from(!is_true);
        }
    }
    assert!(unknown > 0 && inexact > 0 && doubtful > 0, "{unknown} {inexact} {doubtful}");
}

#[test]
fn runs_stop_at_the_same_events_in_both_directions_and_leave_them_present() {
    for_each_run(60, |sample, log, _| {
        let mut debugger = Debugger::new(log);
        debugger.add_breakpoint(Condition::Level(Level::WARN)).unwrap();
        let [mut back, forth] = [Undo, Redo].map(|direction| {
            let mut stops = Vec::new();
            while let Stop::Breakpoint { event, .. } = debugger.run(direction).stop() {
                assert!(debugger.frontier(Undo).any(|free| free == event));
                stops.push(event);
            }
            stops
        });
        back.reverse();
        assert_eq!(back, forth);
        let warnings = sample.events.iter().filter(|event| event.level() == Some(Level::WARN));
        assert_eq!(Set::from_iter(forth), warnings.map(Event::id).collect());
    });
}

#[test]
fn the_latest_values_are_those_that_no_present_one_follows() {
    for_each_run(40, |sample, log, rng| {
        let mut debugger = Debugger::new(log);
        debugger.rollback(pick(log, rng)).unwrap();
        let setters = sample.events.iter().filter(|event| event.field("index").is_some());
        let setters = &setters.map(Event::id).collect::<Set>() & &present(&debugger, sample);
        let last = setters.iter().filter(|&&a| !setters.iter().any(|&b| sample.precedes(a, b)));
        let latest = debugger.latest("index", None).unwrap();
        assert_eq!(Set::from_iter(latest.events().iter().map(Event::id)), last.copied().collect());
    });
}

#[test]
fn a_span_moves_with_every_event_inside_it() {
    for_each_run(40, |sample, log, _| {
        for opening in sample.events.iter().filter(|event| event.kind() == Some(Kind::Open)) {
            let mut debugger = Debugger::new(log);
            let is_inside = |event: &&Event| {
                let stack = debugger.span_stack(event).unwrap();
                event.span == Some(opening.id) || stack.iter().any(|span| span.id == opening.id)
            };
            let inside: Set =
                sample.events.iter().filter(is_inside).chain([opening]).map(Event::id).collect();
            let name = format!("index={}", opening.field("index").unwrap());
            debugger.rollback(debugger.find(Target::Span(&name), Undo).unwrap()).unwrap();
            assert!(present(&debugger, sample).is_disjoint(&inside));
            debugger.replay(debugger.find(Target::Span(&name), Redo).unwrap()).unwrap();
            assert!(present(&debugger, sample).is_superset(&inside));
        }
    });
}
