//! The paper's theorems as properties, with every matrix cell also worked out from its definition.

use rand::RngExt;
use tracing_rewind::{
    Discipline, ErrorKind,
    logic::{Atom, Closure},
    rd::{
        Alphabet, Matrix,
        Measure::{self, Rollback, Semantic},
        Problem, Solver, Source, Summaries,
    },
};

use crate::{
    CHAIN, Random, THREE_CONCURRENT, assert_near, close, for_seeds,
    naive::{Program, Structure},
    options, texts,
};

fn with_summaries(text: &str, discipline: Discipline) -> Closure {
    let mut options = options(discipline);
    options.summaries = true;
    close(text, options)
}

fn problem(closure: &Closure, alphabet: Alphabet) -> Problem {
    Problem::new(closure, &alphabet, Problem::MAX_CELLS).unwrap()
}

fn sum() -> Alphabet {
    Alphabet::Sum(Summaries::default())
}

/// A discipline in either view with summaries, or arbitrary rules with any admissible alphabet.
fn random_case(random: &mut Random) -> (Closure, Problem) {
    let (closure, alphabet) = if random.random_bool(0.6) {
        let view = if random.random_bool(0.3) { "@logged Cause." } else { "" };
        let text = Structure::random(random, 5).text() + view;
        (with_summaries(&text, Discipline::ALL[random.random_range(0..3)]), sum())
    } else {
        let closure = close(&Program::random(random).text(), options(None));
        let some = closure.facts().filter(|_| random.random_bool(0.3)).chain(closure.log());
        let alphabet = Alphabet::Facts(some.collect());
        (closure, alphabet)
    };
    let weights = closure.log().into_iter().map(|_| random.random_range(0.01..1.0));
    let problem = problem(&closure, alphabet).with_source(Source::new(weights).unwrap()).unwrap();
    (closure, problem)
}

/// Both matrices for the whole log, each cell from a fresh closure of the edited log.
fn by_definition(closure: &Closure, problem: &Problem) -> [(Measure, Matrix); 2] {
    let empty = || Matrix::new(problem.alphabet().len());
    let (mut semantic, mut rollback) = (empty(), empty());
    for row in 0..problem.log().len() {
        let costs = |symbol: &Atom| {
            let mut log = problem.log().to_vec();
            log[row] = symbol.clone();
            let edited = closure.with_log(&log).unwrap();
            (edited.jaccard_distortion(closure), edited.rollback_loss(closure) as f64)
        };
        let (distortions, losses): (Vec<_>, Vec<_>) = problem.alphabet().iter().map(costs).unzip();
        semantic.push_dense(&distortions).unwrap();
        rollback.push_dense(&losses).unwrap();
    }
    [(Semantic, semantic), (Rollback, rollback)]
}

fn cells(matrix: &Matrix) -> impl Iterator<Item = (usize, usize)> {
    (0..matrix.rows()).flat_map(|row| (0..matrix.columns()).map(move |column| (row, column)))
}

#[test]
fn incremental_edits_match_the_definition_and_redundant_facts_cost_nothing() {
    for_seeds(150, |random| {
        let (closure, problem) = random_case(random);
        for (measure, full) in by_definition(&closure, &problem) {
            for (row, column) in cells(&full) {
                let in_core = problem.core().binary_search(&row);
                let cost = in_core.map_or(0.0, |row| problem.matrix(measure).cost(row, column));
                assert_eq!(full.cost(row, column), cost, "{measure:?} at {row}, {column}");
            }
        }
    });
}

#[test]
fn the_factorised_curve_equals_the_one_on_the_full_source() {
    for_seeds(40, |random| {
        let (closure, problem) = random_case(random);
        let (solver, source) = (Solver::default(), problem.source());
        for (measure, full) in by_definition(&closure, &problem) {
            let threshold = full.zero_rate_threshold(source).unwrap();
            assert_near(problem.zero_rate_threshold(measure).unwrap(), threshold, 1e-12);
            for distortion in [0.0, 0.1, 0.6, 1.1].map(|share| share * threshold) {
                let direct = solver.rate_at(source, &full, distortion).unwrap();
                assert_near(direct.lower(), direct.upper(), 1e-6);
                assert_near(
                    problem.rate(measure, distortion).unwrap().upper(),
                    direct.upper(),
                    1e-6,
                );
            }
            // Marginal matching: the lifted channel lies on the full source's curve.
            let point = problem.point(measure, 0.7 / threshold.max(0.01)).unwrap();
            let cost = |(x, y)| {
                source.probabilities()[x] * point.channel().probability(x, y) * full.cost(x, y)
            };
            assert_near(cells(&full).map(cost).sum(), point.distortion(), 1e-12);
            let direct = solver.rate_at(source, &full, point.distortion()).unwrap();
            assert_near(point.rate(), direct.upper(), 1e-6);
        }
    });
}

#[test]
fn perfect_rollback_is_no_dearer_than_a_perfect_closure() {
    for_seeds(150, |random| {
        let (_, problem) = random_case(random);
        let [semantic, rollback] = [Semantic, Rollback].map(|m| problem.rate(m, 0.0).unwrap());
        assert!(rollback.lower() <= semantic.upper() + 1e-12);
        assert!(semantic.lower() <= problem.source().entropy() + 1e-12);
        let wider = problem.matrix(Rollback).hyperedges();
        for edge in problem.matrix(Semantic).hyperedges() {
            assert!(wider.iter().any(|wide| edge.iter().all(|row| wide.contains(row))));
        }
    });
}

#[test]
fn the_zero_rate_is_the_core_mass_times_the_entropy_of_the_hyperedges() {
    for_seeds(80, |random| {
        let (_, problem) = random_case(random);
        let weights = problem.core().iter().map(|&row| problem.source().probabilities()[row]);
        let Ok(core) = Source::new(weights) else { return };
        for measure in [Semantic, Rollback] {
            let edges = problem.matrix(measure).hyperedges();
            let mut membership = Matrix::new(edges.len());
            for row in 0..problem.core().len() {
                let holding = (0..edges.len()).filter(|&edge| edges[edge].contains(&row));
                membership.push_sparse(holding.map(|edge| (edge, 0.0))).unwrap();
            }
            let entropy = Solver::default().solve(&core, &membership, 0.0).unwrap().rate();
            assert_near(
                problem.rate(measure, 0.0).unwrap().upper(),
                problem.core_mass() * entropy,
                1e-7,
            );
        }
    });
}

#[test]
fn the_violation_bounds_hold_and_give_the_safe_rates() {
    for_seeds(40, |random| {
        let (closure, problem) = random_case(random);
        let [_, (_, losses)] = by_definition(&closure, &problem);
        let p = problem.source().probabilities();
        for (measure, scale) in [(Semantic, closure.facts().len() as f64), (Rollback, 1.0)] {
            let point = problem.point(measure, scale * random.random_range(1.0..6.0)).unwrap();
            let violating = cells(&losses).filter(|&(x, y)| losses.cost(x, y) > 0.0);
            let violation: f64 =
                violating.map(|(x, y)| p[x] * point.channel().probability(x, y)).sum();
            let bound = scale * point.distortion();
            assert!(violation <= bound + 1e-12, "{violation} > {bound}");
            if bound <= 1.0 {
                assert_near(problem.safe_rate(measure, bound).unwrap().upper(), point.rate(), 1e-6);
            }
        }
    });
}

#[test]
fn pair_summaries_save_one_bit_on_three_concurrent_events() {
    let closure = with_summaries(THREE_CONCURRENT, Discipline::Causal);
    let (summed, plain) = (problem(&closure, sum()), problem(&closure, Alphabet::Log));
    assert_near(summed.rate(Semantic, 0.0).unwrap().upper(), 3_f64.log2() - 1.0, 1e-7);
    assert_near(plain.rate(Semantic, 0.0).unwrap().upper(), 3_f64.log2(), 1e-12);
    assert_eq!(summed.rate(Rollback, 0.0).unwrap().upper(), 0.0);
    assert_eq!(summed.matrix(Semantic).hyperedges(), [[0, 1], [0, 2], [1, 2]]);
}

#[test]
fn an_alphabet_must_be_admissible_and_may_leave_the_rate_infinite() {
    let closure = close(CHAIN, options(Discipline::Causal));
    let foreign = close(CHAIN, options(Discipline::InverseCausal)).rollback_observable();
    let error =
        Problem::new(&closure, &Alphabet::Facts(foreign.into_iter().collect()), 99).unwrap_err();
    assert_eq!(error.to_string(), "Blocked(b) is not admissible: the log does not entail it");

    let only_a = problem(&closure, Alphabet::Facts(closure.log()[..1].to_vec()));
    assert_eq!(only_a.rate(Semantic, 0.0).unwrap().upper(), f64::INFINITY);
    let never_b = only_a.with_source(Source::new([1.0, 0.0]).unwrap()).unwrap();
    assert_eq!((never_b.core_mass(), never_b.rate(Semantic, 0.0).unwrap().upper()), (0.0, 0.0));
    assert_eq!(never_b.point(Semantic, 1.0).unwrap().channel().probability(1, 0), 1.0);

    assert_eq!(Problem::new(&closure, &Alphabet::Log, 1).unwrap_err().kind(), ErrorKind::Limit);
}

#[test]
fn each_way_of_pruning_keeps_the_summaries_that_it_should() {
    // a -> b -> d and a -> c -> e, beside f.
    let text = "In(a). In(b). In(c). In(d). In(e). In(f). Cause(a, b). Cause(a, c). Cause(b, d). Cause(c, e).";
    let closure = with_summaries(text, Discipline::Causal);
    let kept = |set: &dyn Fn(&mut Summaries)| {
        let mut summaries = Summaries::default();
        set(&mut summaries);
        let problem = problem(&closure, Alphabet::Sum(summaries));
        texts::<Vec<_>>(problem.alphabet()[6..].iter().map(|s| s.arguments().collect::<String>()))
            .join(" ")
    };
    assert_eq!(kept(&|_| ()), "af bc be bf cd cf de df ef");
    assert_eq!(kept(&|s| s.cap = 2), "af bc");
    assert_eq!(kept(&|s| s.max_distance = Some(3)), "bc be cd");
    assert_eq!(kept(&|s| s.core_only = true), "af be bf cd cf de df ef");
    assert_eq!(kept(&|s| s.per_event = Some(1)), "af bc de");
    let sample = |seed| kept(&|s| (s.cap, s.shuffle) = (3, Some(seed)));
    assert_eq!(sample(1), sample(1));
    let seen: std::collections::BTreeSet<_> =
        (0..40).flat_map(|seed| texts::<Vec<_>>(sample(seed).split(' '))).collect();
    assert_eq!((sample(1).len(), seen.len()), (8, 9));
}
