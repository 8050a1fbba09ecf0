//! Logs that have lost edges or events, against the run that they came from.

use super::*;
use crate::event::{Doubt, Sources};

/// Gives up some edges, each under a doubt that may be wider than it need be and may be shared.
fn lose_edges(truth: &Naive, rng: &mut Rng) -> (Naive, Vec<Doubt>) {
    let (mut kept, mut doubts) = (Vec::new(), Vec::<Doubt>::new());
    let share = rng.random_range(0.05..0.4);
    for &edge in &truth.edges {
        if !rng.random_bool(share) {
            kept.push(edge);
            continue;
        }
        let from = edge.cause.strand.event(edge.cause.seq + rng.random_range(0..2));
        let to = edge.effect.strand.event(edge.effect.seq.saturating_sub(rng.random_range(0..2)));
        if doubts.is_empty() || rng.random_bool(0.7) {
            let from = if rng.random_bool(0.1) { Sources::Anywhere } else { Sources::UpTo(vec![]) };
            doubts.push(Doubt { from, to: Vec::new(), hides_events: false });
        }
        let doubt = doubts.last_mut().unwrap();
        doubt.to.push(to);
        if let Sources::UpTo(sources) = &mut doubt.from {
            sources.push(from);
        }
    }
    (Naive::new(truth.events.clone(), kept), doubts)
}

/// Every edge that the doubts allow.
fn doubted_edges(log: &Naive, doubts: &[Doubt]) -> Vec<Edge> {
    let covers = |doubt: &Doubt, a: EventId, b: EventId| {
        doubt.to.iter().any(|to| to.strand == b.strand && to.seq <= b.seq)
            && match &doubt.from {
                Sources::Anywhere => true,
                Sources::UpTo(from) => {
                    from.iter().any(|it| it.strand == a.strand && it.seq >= a.seq)
                }
            }
    };
    let pairs = log.pairs().filter(|&(a, b)| doubts.iter().any(|doubt| covers(doubt, a, b)));
    pairs.map(|(cause, effect)| Edge { effect, cause }).collect()
}

#[test]
fn lost_edges_never_make_an_answer_wrong() {
    for seed in 0..45 {
        let (steps, mut rng) = random_run(seed, 18);
        let truth = Naive::of(&steps);
        let (log, doubts) = lose_edges(&truth, &mut rng);
        assert_sound(&Closure::new(log.build(&mut rng), doubts, seed % 2 == 0), &truth);
    }
}

#[test]
fn an_answer_is_unknown_only_where_the_bounds_differ() {
    let mut unknown = 0;
    for seed in 0..200 {
        let (steps, mut rng) = random_run(seed, 24);
        let truth = Naive::of(&steps);
        let (lower, doubts) = lose_edges(&truth, &mut rng);
        let edges = [lower.edges.clone(), doubted_edges(&lower, &doubts)].concat();
        let upper = Naive::new(lower.events.clone(), edges);
        let closure = Closure::new(lower.build(&mut rng), doubts, false);
        let possible = |a: EventId, b: EventId| {
            lower.precedes(a, b)
                || (a.strand != b.strand && upper.precedes(a, b) && !lower.precedes(b, a))
        };
        for (a, b) in lower.pairs() {
            let answer = closure.answer(Fact::cause_star(a, b), Discipline::Causal);
            assert_ne!(answer, (!truth.precedes(a, b)).into());
            assert!(answer != Answer::No || !possible(a, b), "{a} {b} {closure:?}");
            if answer == Answer::Unknown {
                assert!(possible(a, b) && !lower.precedes(a, b), "{a} {b} {closure:?}");
                unknown += 1;
            }
        }
        for &target in &lower.events {
            let effects = lower.select(|id| possible(target, id) && !lower.precedes(target, id));
            let causes = lower.select(|id| possible(id, target) && !lower.precedes(id, target));
            for (discipline, more) in
                [(Discipline::Causal, effects), (Discipline::InverseCausal, causes)]
            {
                let blocked = closure.answer(Fact::blocked(target), discipline);
                let certain =
                    closure.plan(target, discipline).is_exact() && blocked != Answer::Unknown;
                assert!(certain || !more.is_empty(), "{target} under {discipline}: {closure:?}");

                let safe = closure.safe_plan(target, discipline);
                let extra = lower.select(|id| safe.contains(id) && !safe.is_certain(id));
                assert!(safe.is_exact() || extra == more, "{safe:?}: {closure:?}");
                // Only a cycle of the upper bound excuses an order that it does not allow.
                let undo: Vec<_> = safe.undo().filter(|&id| id != target).collect();
                for (index, &first) in undo.iter().enumerate() {
                    assert!(undo[index..].iter().all(|&later| {
                        !upper.undone_first(later, first, discipline)
                            || upper.undone_first(first, later, discipline)
                    }));
                }
            }
        }
    }
    assert!(unknown > 1000);
}

/// The log that holds only the events which `keep` accepts, with the doubt that covers the rest.
fn lose_events(truth: &Naive, keep: impl Fn(EventId) -> bool) -> (Naive, Doubt) {
    let mut edges = truth.edges.clone();
    edges.retain(|edge| keep(edge.cause) && keep(edge.effect));
    let crossing = || truth.pairs().filter(|&(a, b)| truth.direct(a, b));
    let from = crossing().filter(|&(a, b)| keep(a) && !keep(b)).map(|(a, _)| a).collect();
    let to = crossing().filter(|&(a, b)| !keep(a) && keep(b)).map(|(_, b)| b).collect();
    let doubt = Doubt { from: Sources::UpTo(from), to, hides_events: true };
    (Naive::new(truth.select(keep), edges), doubt)
}

#[test]
fn lost_events_never_make_an_answer_wrong() {
    for seed in 0..45 {
        let (steps, mut rng) = random_run(seed, 18);
        let truth = Naive::of(&steps);
        let kept: BTreeMap<_, _> = (truth.strands().into_iter())
            .map(|(strand, seqs)| {
                (strand, rng.random_range(0..3)..=seqs.end() - rng.random_range(0..2))
            })
            .collect();
        let (log, doubt) = lose_events(&truth, |id| kept[&id.strand].contains(&id.seq));
        let (log, mut doubts) = lose_edges(&log, &mut rng);
        doubts.push(doubt);
        assert_sound(&Closure::new(log.build(&mut rng), doubts, false), &truth);
    }
}

#[test]
fn losing_both_ends_of_a_run_leaves_the_order_between_exact() {
    for seed in 0..20 {
        let (steps, mut rng) = random_run(seed, 20);
        let truth = Naive::of(&steps);
        let middle: Vec<_> = steps.iter().flat_map(Step::events).skip(4).take(12).collect();
        let (log, doubt) = lose_events(&truth, |id| middle.contains(&id));
        let deleted = Doubt { from: Sources::UpTo(Vec::new()), ..doubt };
        let cut_short = Doubt { from: Sources::Anywhere, to: Vec::new(), hides_events: true };
        let closure = Closure::new(log.build(&mut rng), vec![deleted, cut_short], false);
        assert_sound(&closure, &truth);
        for (a, b) in truth.pairs() {
            let inside = middle.contains(&a) && middle.contains(&b);
            let expected = if inside { truth.precedes(a, b).into() } else { Answer::Unknown };
            assert_eq!(closure.answer(Fact::cause_star(a, b), Discipline::Causal), expected);
        }
        assert!(!closure.core(Discipline::Causal).is_exact());
    }
}

#[test]
fn an_exact_plan_says_if_a_doubt_may_reverse_two_of_its_events() {
    // 2:1 and 3:1 both depend on 1:1, and the plan undoes 3:1 first.
    let orders = |doubted: &[(u64, u64)]| {
        let strands = [1, 2, 3].map(|strand| (StrandId::new(strand), 1..=1));
        let edges = [2, 3].map(|strand| Edge { effect: id(strand, 1), cause: id(1, 1) });
        let doubt = |&(from, to): &(u64, u64)| Doubt {
            from: Sources::UpTo(vec![id(from, 1)]),
            to: vec![id(to, 1)],
            hides_events: false,
        };
        let graph = Graph::build(strands.into(), edges).unwrap();
        let closure = Closure::new(graph, doubted.iter().map(doubt).collect(), false);
        let plans = [Closure::plan, Closure::safe_plan];
        let plans = plans.map(|plan| plan(&closure, id(1, 1), Discipline::Causal));
        assert!(plans.iter().all(Plan::is_exact));
        plans.map(|plan| plan.is_ordered())
    };
    assert_eq!(orders(&[(2, 3)]), [true, true]);
    assert_eq!(orders(&[(3, 2)]), [false, true]);
    assert_eq!(orders(&[(2, 3), (3, 2)]), [false, false]);
}

#[test]
fn a_doubt_may_start_at_an_event_that_another_hides() {
    // 1:1 -> 2:1 -> 3:1, where the file ends before 2:1 and packing gave up the second edge.
    let strands = [1, 3].map(|strand| (StrandId::new(strand), 1..=1));
    let doubts = vec![
        Doubt { from: Sources::Anywhere, to: Vec::new(), hides_events: true },
        Doubt { from: Sources::UpTo(vec![id(2, 1)]), to: vec![id(3, 1)], hides_events: false },
    ];
    let closure = Closure::new(Graph::build(strands.into(), Vec::new()).unwrap(), doubts, false);
    let answer = |a, b| closure.answer(Fact::cause_star(a, b), Discipline::Causal);
    assert_eq!(
        [answer(id(1, 1), id(3, 1)), answer(id(3, 1), id(1, 1))],
        [Answer::Unknown, Answer::No]
    );
}

#[test]
fn an_edge_that_stands_in_for_another_is_not_a_direct_cause() {
    // Packing put 1:1 -> 2:2 in place of 1:2 -> 2:1.
    let strands = [1, 2].map(|strand| (StrandId::new(strand), 1..=2));
    let (cause, effect) = (id(1, 1), id(2, 2));
    let graph = Graph::build(strands.into(), vec![Edge { effect, cause }]).unwrap();
    let doubt =
        Doubt { from: Sources::UpTo(vec![id(1, 2)]), to: vec![id(2, 1)], hides_events: false };
    let closure = Closure::new(graph, vec![doubt], true);
    let answer =
        |predicate| closure.answer(Fact::binary(predicate, cause, effect), Discipline::Causal);
    assert_eq!(
        [Predicate::Cause, Predicate::CauseStar].map(answer),
        [Answer::Unknown, Answer::Yes]
    );
    let listed = closure.matches(Predicate::Cause, [Some(cause), None], Discipline::Causal);
    assert!(listed.eq([Fact::binary(Predicate::Cause, cause, id(1, 2))]));
}
