//! A recorded run as a model, so that the paper's definitions apply to it literally.

use crate::{
    error::{Error, ErrorKind, Result},
    event::{Fact, Predicate, Tier},
    logic::{Model, Options},
    replay::Log,
};

/// The all-in-log view of `log`: `In` for each event and `CauseStar` for each edge between strands
/// are logged, and program order is background. `options` supplies the limit on its size.
pub fn model_of(log: &Log, options: &Options) -> Result<Model> {
    let refuse = |cause: &str, hint: &str| {
        let cause = format!("{cause}, so its closure is not that of the run");
        Err(Error::new(ErrorKind::Invalid, cause).with_hint(hint))
    };
    if log.tier() == Tier::Lossy {
        return refuse("the log is lossy", "use the log that it was packed from");
    } else if !log.is_complete() || !log.is_exact() {
        return refuse(
            "the log is damaged, unfinished or has gaps",
            "`rewind verify` says what is lost",
        );
    }
    options.check_pairs(log.len()).map_err(|error| {
        let hint =
            format!("{}; `rewind curve` suits logs of any size", error.hint().unwrap_or_default());
        error.with_hint(hint)
    })?;
    let events = || log.strands().iter().flat_map(|s| s.seqs().map(|seq| s.id.event(seq)));
    let present = events().map(|event| Fact::unary(Predicate::In, event));
    let edges = log.closure().graph().edges().map(|edge| Fact::cause_star(edge.cause, edge.effect));
    let steps = events().zip(events().skip(1)).filter(|(a, b)| a.strand == b.strand);
    let order = steps.map(|(a, b)| Fact::binary(Predicate::Cause, a, b));
    let facts = present.chain(edges).chain(order).map(|fact| format!("{fact}.\n"));
    (facts.collect::<String>() + "@logged CauseStar.").parse()
}

/// `logic` is the specification of `graph`.
#[cfg(test)]
mod tests {
    use std::collections::BTreeSet;

    use super::*;
    use crate::{
        event::{Answer, Discipline},
        testing::Sample,
    };

    fn for_random_runs(check: impl Fn(&Sample, &Log, &Model, &Options)) {
        for seed in 0..60 {
            let sample = Sample::new(seed, 1 + seed as usize % 6, 1 + seed as usize % 23);
            for &discipline in Discipline::ALL {
                let log = Log::from_bytes(sample.encode(7)).unwrap().with_discipline(discipline);
                let options = Options {
                    discipline: Some(discipline),
                    summaries: seed % 2 == 0,
                    ..Options::default()
                };
                check(&sample, &log, &model_of(&log, &options).unwrap(), &options);
            }
        }
    }

    #[test]
    fn the_graph_answers_as_the_rules_do() {
        for_random_runs(|sample, log, model, options| {
            let asked = ["Conc(?a, ?b)", "Sust(?a, ?b)"].map(|text| model.question(text).unwrap());
            let closure =
                model.closure_for(&Options { summaries: true, ..*options }, &asked).unwrap();
            let mut facts: BTreeSet<Fact> =
                closure.facts().map(|atom| atom.to_string().parse().unwrap()).collect();
            // A log also calls an edge a direct cause, and takes a summary's events in either order.
            for event in &sample.events {
                facts.extend(
                    event.causes.iter().map(|&c| Fact::binary(Predicate::Cause, c, event.id)),
                );
            }
            let summaries = facts.iter().filter(|fact| fact.predicate == Predicate::Summ);
            let mirrored =
                summaries.map(|fact| Fact::binary(fact.predicate, fact.events[1], fact.events[0]));
            facts.extend(mirrored.collect::<Vec<_>>());
            for &predicate in Predicate::ALL {
                for (a, b) in sample.ids().flat_map(|a| sample.ids().map(move |b| (a, b))) {
                    let fact = Fact::new(predicate, &[a, b][..predicate.arity()]).unwrap();
                    let expected = Answer::from(facts.contains(&fact));
                    assert_eq!(log.answer(fact).unwrap(), expected, "{fact}, {}", log.discipline());
                }
            }
        });
    }

    #[test]
    fn the_graphs_core_is_the_deletion_scans() {
        for_random_runs(|_, log, model, options| {
            let scanned = model.closure(options).unwrap().core().unwrap();
            let scanned: BTreeSet<_> = scanned.iter().map(ToString::to_string).collect();
            assert_eq!(scanned, log.core().facts().map(|fact| fact.to_string()).collect());
        });
    }

    #[test]
    fn a_log_that_is_cut_short_or_too_large_is_refused() {
        let mut bytes = Sample::new(1, 3, 40).encode(7);
        let small = Options { max_facts: 700, ..Options::default() };
        let error = model_of(&Log::from_bytes(bytes.clone()).unwrap(), &small).unwrap_err();
        assert_eq!(error.to_string(), "the closure of 40 events has more than 700 facts");
        bytes.truncate(bytes.len() / 2);
        let error = model_of(&Log::from_bytes(bytes).unwrap(), &Options::default()).unwrap_err();
        assert!(error.to_string().starts_with("the log is damaged"), "{error}");
    }
}
