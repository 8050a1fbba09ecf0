use super::{discipline, open};
use crate::{
    budget::{Method, compare, compare::compare_with, pack},
    error::ErrorKind,
    event::{Answer, Fact, Tier},
    replay::Log,
    testing::Sample,
};

/// A log packed into `percent` of its core tier.
fn thinned(log: &Log, method: Method, percent: u64) -> Log {
    let budget = pack(log).to_tier(Tier::Core).unwrap().len() * percent / 100;
    open(pack(log).method(method).to_budget(budget).unwrap().as_bytes())
}

#[test]
fn counts_equal_those_of_asking_every_fact() {
    for seed in 0..9 {
        let sample = Sample::new(seed, [3, 9, 20][seed as usize / 3], 130);
        let log = open(&sample.encode(50)).with_discipline(discipline(seed));
        let packed = thinned(&log, Method::ALL[seed as usize % 5], 70);
        let comparison = compare(&log, &packed).unwrap();
        for (predicate, judgments, lost, _) in comparison.predicates() {
            let pairs = sample.ids().flat_map(|a| sample.ids().map(move |b| (a, b)));
            let facts = pairs.filter(|(a, b)| predicate.arity() == 2 || a == b);
            let facts: Vec<_> = facts.map(|(a, b)| Fact::binary(predicate, a, b)).collect();
            let count = |log: &Log| {
                facts.iter().filter(|&&fact| log.answer(fact).unwrap() == Answer::Yes).count()
                    as u64
            };
            assert_eq!(
                (judgments, lost),
                (count(&log), count(&log) - count(&packed)),
                "{predicate}"
            );
        }
        let unknown = |truth: bool| {
            let pairs = sample.ids().flat_map(|a| sample.ids().map(move |b| (a, b)));
            let answers = pairs.filter(|&(a, b)| sample.precedes(a, b) == truth);
            let answers = answers.map(|(a, b)| packed.answer(Fact::cause_star(a, b)).unwrap());
            answers.filter(|&answer| answer == Answer::Unknown).count() as f64 / 130.0
        };
        assert_eq!([comparison.missed(), comparison.extra()], [true, false].map(unknown));
        assert_eq!((comparison.extra_margin(), comparison.detail()), (None, 0.0));
        let plans = || sample.ids().map(|id| (log.plan(id).unwrap(), packed.plan(id).unwrap()));
        let same = plans().filter(|(original, kept)| original.len() == kept.len()).count();
        let known = plans().filter(|(_, kept)| kept.is_exact()).count();
        assert!(same < 130 && comparison.margins().is_none());
        let shares = [comparison.exact_plans(), comparison.known_exact_plans()];
        assert_eq!(shares.map(|share| (share * 130.0).round() as usize), [same, known]);
    }
}

#[test]
fn sampled_intervals_mostly_hold_the_exact_counts() {
    let mut inside = 0;
    for seed in 0..6 {
        let log = open(&Sample::new(seed, 150, 600).encode(600));
        let packed = thinned(&log, Method::Random, 80);
        let [exact, sampled] =
            [usize::MAX, 100].map(|draws| compare_with(&log, &packed, draws).unwrap());
        let margins = sampled.margins().unwrap();
        assert!(margins.lost < 0.5 * exact.lost() as f64);
        inside += u32::from(exact.lost().abs_diff(sampled.lost()) as f64 <= margins.lost)
            + u32::from((exact.fidelity() - sampled.fidelity()).abs() <= margins.fidelity)
            + u32::from((exact.exact_plans() - sampled.exact_plans()).abs() <= margins.exact_plans)
            + u32::from(Some((exact.missed() - sampled.missed()).abs()) <= sampled.missed_margin())
            + u32::from(Some((exact.extra() - sampled.extra()).abs()) <= sampled.extra_margin());
    }
    assert!(inside >= 25, "{inside} of 30");
}

#[test]
fn logs_that_do_not_belong_together_are_refused() {
    let log = open(&Sample::new(1, 4, 200).encode(50));
    let (packed, other) =
        (thinned(&log, Method::Random, 70), open(&Sample::new(2, 4, 90).encode(50)));
    for (first, second, says) in
        [(&packed, &log, "only the second"), (&log, &other, "different events")]
    {
        let error = compare(first, second).unwrap_err();
        assert!(error.kind() == ErrorKind::Invalid && error.to_string().contains(says), "{error}");
    }
}
