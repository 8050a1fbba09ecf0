//! Graphs without doubts, built offline and by appending.

use super::*;
use crate::{
    error::ErrorKind,
    graph::{Core, Plan, Window},
};

fn each_graph(seeds: u64, size: usize, check: impl Fn(Graph, &Naive)) {
    for seed in 0..seeds {
        let (steps, mut rng) = random_run(seed, size);
        let naive = Naive::of(&steps);
        check(naive.build(&mut rng), &naive);
        check(appended(&steps, &mut rng), &naive);
    }
}

#[test]
fn a_graph_holds_what_it_was_given() {
    each_graph(60, 30, |graph, naive| {
        assert_eq!(graph.len(), naive.events.len() as u64);
        assert_eq!(graph.strands().collect::<Vec<_>>(), naive.strands());
        assert_eq!(graph.edges().collect::<Vec<_>>(), naive.edges);
        assert_eq!(graph.edge_count(), naive.edges.len());
        for &event in &naive.events {
            let across = |a: EventId, b: EventId| a.strand != b.strand && naive.direct(a, b);
            assert!(graph.causes(event).eq(naive.select(|cause| across(cause, event))));
            assert!(graph.effects(event).eq(naive.select(|effect| across(event, effect))));
        }
    });
}

#[test]
fn order_and_core_edges_equal_the_naive_ones() {
    each_graph(60, 150, |graph, naive| {
        assert_eq!(graph.core_edges(), naive.core_edges());
        for (index, (a, b)) in naive.pairs().step_by(7).enumerate() {
            if index == 1000 {
                graph.index();
            }
            assert_eq!(graph.precedes(a, b), naive.precedes(a, b), "{a} {b}");
        }
    });
}

#[test]
fn every_fact_and_plan_is_exact_and_true() {
    each_graph(24, 18, |graph, naive| {
        let closure = Closure::new(graph, Vec::new(), false);
        assert_sound(&closure, naive);
        for &discipline in Discipline::ALL {
            for fact in Predicate::ALL.iter().flat_map(|&predicate| naive.facts(predicate)) {
                assert_ne!(closure.answer(fact, discipline), Answer::Unknown);
            }
            assert!(naive.events.iter().all(|&event| closure.plan(event, discipline).is_exact()));
            assert_eq!(
                closure.answer(Fact::unary(Predicate::In, id(7, 7)), discipline),
                Answer::No
            );
        }
    });
}

#[test]
fn the_core_is_the_frontier_and_the_edges_that_nothing_implies() {
    each_graph(60, 30, |graph, naive| {
        let closure = Closure::new(graph, Vec::new(), false);
        for &discipline in Discipline::ALL {
            let inv = discipline == Discipline::InverseCausal;
            let present =
                naive.select(|event| inv || !naive.holds(Fact::blocked(event), discipline));
            let mut facts: Vec<_> = (present.into_iter().map(|id| Fact::unary(Predicate::In, id)))
                .chain(naive.core_edges().iter().map(|it| Fact::cause_star(it.cause, it.effect)))
                .collect();
            facts.sort();
            let core = closure.core(discipline);
            assert_eq!((core.len(), core.is_exact()), (facts.len() as u64, true));
            assert_eq!(core.facts().collect::<Vec<_>>(), facts);
        }
    });
}

#[test]
fn cuts_come_in_order_of_longest_path_then_strand() {
    each_graph(60, 30, |graph, naive| {
        let depths = naive.cheapest(&naive.events, |_, _| -1);
        let seeds = [naive.events[3], naive.events[20]];
        let after = naive.select(|id| seeds.iter().any(|&it| it == id || naive.precedes(it, id)));
        let before = naive.select(|id| seeds.iter().any(|&it| it == id || naive.precedes(id, it)));
        for (cut, mut events) in [
            (graph.all(), naive.events.clone()),
            (graph.descendants(seeds), after),
            (graph.ancestors(seeds), before),
        ] {
            events.sort_by_key(|event| (-depths[event], event.strand));
            assert!(events.is_sorted_by_key(|&event| graph.order_key(event)));
            assert_eq!(graph.in_order(&cut).collect::<Vec<_>>(), events);
            assert!(graph.in_reverse(&cut).eq(events.into_iter().rev()));
        }
    });
}

#[test]
fn a_chain_crosses_the_fewest_edges() {
    each_graph(30, 25, |graph, naive| {
        let closure = Closure::new(graph, Vec::new(), false);
        for &a in &naive.events {
            let crossings = naive.cheapest(&[a], |a, b| (a.strand != b.strand).into());
            for &b in &naive.events {
                let chain = closure.chain(a, b);
                assert_eq!(chain.is_some(), naive.precedes(a, b));
                let Some(chain) = chain else { continue };
                assert_eq!(chain.len() as i64, 2 + 2 * crossings[&b]);
                assert_eq!((chain[0], chain[chain.len() - 1]), (a, b));
                assert!(chain.chunks(2).all(|it| it[0].strand == it[1].strand && it[0] <= it[1]));
                assert!(chain[1..].chunks_exact(2).all(|edge| naive.direct(edge[0], edge[1])));
            }
        }
    });
}

#[test]
fn leaving_out_implied_edges_puts_only_cause_in_doubt() {
    for seed in 0..20 {
        let (steps, mut rng) = random_run(seed, 18);
        let truth = Naive::of(&steps);
        let full = Closure::new(truth.build(&mut rng), Vec::new(), false);
        let graph = Graph::build(truth.strands(), truth.core_edges()).unwrap();
        let reduced = Closure::new(graph, Vec::new(), true);
        for (a, b) in truth.pairs() {
            let kept = reduced.graph().causes(b).any(|cause| cause == a);
            let open = a.strand != b.strand && truth.precedes(a, b) && !kept;
            let expected = if open { Answer::Unknown } else { truth.direct(a, b).into() };
            assert_eq!(
                reduced.answer(Fact::binary(Predicate::Cause, a, b), Discipline::Causal),
                expected
            );
        }
        for &discipline in Discipline::ALL {
            assert_eq!(reduced.core(discipline), full.core(discipline));
            assert!(
                truth
                    .events
                    .iter()
                    .all(|&id| reduced.plan(id, discipline) == full.plan(id, discipline))
            );
        }
    }
}

#[test]
fn impossible_graphs_are_refused() {
    let refusal = |ranges: &[(u64, RangeInclusive<u64>)], edges: &[(EventId, EventId)]| {
        let strands = ranges.iter().map(|(strand, seqs)| (StrandId::new(*strand), seqs.clone()));
        let edges = edges.iter().map(|&(cause, effect)| Edge { effect, cause });
        let error = Graph::build(strands.collect(), edges).unwrap_err();
        (error.kind(), error.to_string())
    };
    let damaged = |message: &str| (ErrorKind::Damaged, message.to_owned());
    let two = [(1, 1..=3), (2, 5..=6)];
    let circle = [(id(1, 2), id(2, 5)), (id(2, 6), id(1, 1))];
    assert_eq!(refusal(&two, &circle), damaged("event 1:2 depends on itself"));
    assert_eq!(refusal(&two, &[(id(1, 2), id(1, 2))]), damaged("event 1:2 depends on itself"));
    assert_eq!(
        refusal(&two, &[(id(2, 4), id(1, 1))]),
        damaged("1:1 depends on 2:4, but there is no event 2:4")
    );
    assert_eq!(refusal(&[(1, 1..=1), (1, 2..=2)], &[]), damaged("strand 1 is listed twice"));
    assert_eq!(refusal(&[(1, 0..=u64::MAX)], &[]).0, ErrorKind::Limit);
    assert_eq!(refusal(&[(1, 1..=(1 << 62) - 1), (2, 1..=1)], &[]).0, ErrorKind::Limit);
}

#[test]
fn random_edges_are_refused_exactly_when_they_form_a_cycle() {
    let mut refused = 0;
    for seed in 0..200 {
        let (steps, mut rng) = random_run(seed, 12);
        let Naive { events, mut edges, .. } = Naive::of(&steps);
        let [effect, cause] = [(); 2].map(|()| events[rng.random_range(0..events.len())]);
        edges.push(Edge { effect, cause });
        let naive = Naive::new(events, edges);
        let cyclic = naive.events.iter().any(|&event| naive.precedes(event, event));
        assert_eq!(Graph::build(naive.strands(), naive.edges).is_err(), cyclic);
        refused += u32::from(cyclic);
    }
    assert!(refused > 20);
}

#[test]
fn appends_that_break_the_rules_leave_a_valid_graph() {
    let numbers = [0, 1, 2, 3, 9, u32::MAX.into(), u64::MAX - 1, u64::MAX];
    for seed in 0..300 {
        let mut rng = Rng::seed_from_u64(seed);
        let (mut graph, mut window) = (Graph::default(), Window::new(seed as usize % 7));
        for _ in 0..12 {
            let [a, b, count] = [(); 3].map(|()| numbers[rng.random_range(0..numbers.len())]);
            let [first, cause] = [a, b].map(|seq| id(rng.random_range(1..4), seq));
            graph.append(first, count, &[cause, first]);
            window.append(first, count, &[cause, first]);
            graph.update_core();
        }
        for graph in [&graph, window.closure().graph()] {
            let rebuilt = Graph::build(graph.strands().collect(), graph.edges()).unwrap();
            assert_eq!((rebuilt.len(), rebuilt.core_edges()), (graph.len(), graph.core_edges()));
        }
    }
}

const _: () = {
    const fn is_shareable<T: Send + Sync>() {}
    is_shareable::<(Window, Closure, Plan, Core)>();
};
