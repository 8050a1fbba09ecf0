//! The window against the whole run.

use super::*;
use crate::graph::Window;

#[test]
fn a_window_is_exact_about_the_events_that_it_holds() {
    for seed in 0..90 {
        let (steps, mut rng) = random_run(seed, 60);
        let truth = Naive::of(&steps);
        let capacity = rng.random_range(1..25);
        let (mut window, mut arrived, mut horizon) = (Window::new(capacity), Vec::new(), 0);
        for step in &steps {
            window.append(step.first, step.count, &step.causes);
            arrived.extend(step.events());
            assert_eq!(window.appended(), arrived.len() as u64);
            match rng.random_range(0..10) {
                0 => {
                    let count = rng.random_range(0..=arrived.len());
                    window.forget_before(count as u64);
                    horizon = horizon.max(count);
                }
                1..4 => window.update_core(),
                4 | 5 => {
                    let len = window.closure().graph().len() as usize;
                    let allowed = arrived.len() - horizon;
                    assert!((capacity.min(allowed)..=allowed.min(2 * capacity)).contains(&len));
                    assert_holds(window.closure(), &arrived[arrived.len() - len..], &truth);
                }
                _ => {}
            }
        }
    }
}

fn assert_holds(closure: &Closure, held: &[EventId], truth: &Naive) {
    let mut core = truth.core_edges();
    core.retain(|edge| held.contains(&edge.cause) && held.contains(&edge.effect));
    assert_eq!(closure.graph().core_edges(), core);
    for &a in held {
        let inv = Discipline::InverseCausal;
        assert_eq!(
            closure.answer(Fact::blocked(a), inv),
            truth.holds(Fact::blocked(a), inv).into()
        );
        let whole = truth.plan(a, inv).iter().all(|cause| held.contains(cause));
        assert_eq!(closure.plan(a, inv).is_exact(), whole);
        assert!(closure.plan(a, Discipline::Causal).is_exact());
        for &b in held {
            assert_eq!(closure.answer(Fact::cause_star(a, b), inv), truth.precedes(a, b).into());
        }
    }
}

#[test]
fn a_window_that_was_not_told_every_cause_is_never_wrong() {
    for seed in 0..60 {
        let (mut steps, mut rng) = random_run(seed, 18);
        let mut window = Window::new(rng.random_range(2..14));
        for step in &steps {
            let mut causes = step.causes.clone();
            if rng.random_bool(0.5) {
                causes.retain(|&cause| window.closure().graph().contains(cause));
                if causes.len() < step.causes.len() {
                    window.lost_cause(step.first);
                }
            } else if seed % 2 == 0 && rng.random_bool(0.2) {
                causes.clear();
                window.doubt(step.first);
            }
            window.append(step.first, step.count, &causes);
        }
        if seed % 3 == 0 {
            steps.push(Step {
                first: id(7, 1),
                count: 1,
                causes: vec![steps[steps.len() - 1].first],
            });
            window.events_dropped();
        }
        assert_sound(window.closure(), &Naive::of(&steps));
        assert!(
            !window.closure().core(Discipline::Causal).is_exact()
                || window.closure().graph().len() >= 18
        );
    }
}

#[test]
fn a_doubt_outlives_its_event() {
    // In truth 2:1 -> 1:1 -> 3:1, but 1:1 arrived before its cause.
    let mut window = Window::new(10);
    window.append(id(1, 1), 1, &[]);
    window.doubt(id(1, 1));
    window.append(id(2, 1), 1, &[]);
    window.forget_before(1);
    assert_eq!(window.closure().graph().len(), 1);
    window.append(id(3, 1), 1, &[id(1, 1)]);
    let answer = window.closure().answer(Fact::cause_star(id(2, 1), id(3, 1)), Discipline::Causal);
    assert_eq!(answer, Answer::Unknown);
}

#[test]
fn doubts_past_counting_put_the_whole_window_in_doubt() {
    let mut window = Window::new(2);
    window.append(id(1, 1), 1, &[]);
    window.append(id(2, 1), 1, &[]);
    (2..5000).for_each(|strand| window.doubt(id(strand, 1)));
    let closure = window.closure();
    assert_eq!(closure.doubts()[0].to, [id(1, 1), id(2, 1)]);
    assert_eq!(
        closure.answer(Fact::cause_star(id(1, 1), id(2, 1)), Discipline::Causal),
        Answer::Unknown
    );
}
