//! Answers without some edges, and summaries, against naive versions.

use std::collections::{BTreeMap, BTreeSet};

use crate::{
    budget::pack,
    event::{Answer, EdgeKind, Event, EventId, Kind, Tier, Via},
    replay::{Ignore, Log},
    testing::Sample,
};

type Ancestors = BTreeMap<EventId, BTreeSet<EventId>>;

/// What each event depends on, over program order and the edges that `keeps`.
fn ancestors(sample: &Sample, keeps: impl Fn(Option<&Via>) -> bool) -> Ancestors {
    let mut all = Ancestors::new();
    for event in &sample.events {
        let previous = (event.id.seq > 1).then(|| event.id.strand.event(event.id.seq - 1));
        let causes = event.causes_with_vias().filter(|it| keeps(it.1)).map(|it| it.0);
        let own = causes.chain(previous).flat_map(|it| all[&it].iter().copied().chain([it]));
        all.insert(event.id, own.collect());
    }
    all
}

fn ignoring(bytes: &[u8], rule: &str) -> Log {
    Log::from_bytes(bytes.to_vec()).unwrap().ignoring([rule.parse().unwrap()]).unwrap()
}

/// A sample in which every edge has a kind, and every lock a place.
fn known(seed: u64) -> Sample {
    let mut sample = Sample::new(seed, 5, 60);
    for via in sample.events.iter_mut().flat_map(|event| &mut event.vias) {
        if via.as_ref().is_none_or(|via| *via == EdgeKind::Lock.into()) {
            *via = Some(Via::lock("pool-1.2/src/lib.rs", 7));
        }
    }
    sample
}

#[test]
fn an_ignored_edge_orders_nothing_and_a_packed_log_never_gets_that_wrong() {
    type IsLeftOut = fn(&Via) -> bool;
    let rules: [(&str, IsLeftOut); 5] = [
        ("lock", |via| via.kind() == EdgeKind::Lock),
        ("message", |via| via.kind() == EdgeKind::Message),
        ("lock@pool-1.2", |via| via.location().is_some_and(|it| it.1 == 7)),
        ("lock@./src/é2.rs", |via| via.location().is_some_and(|it| it.0 == "src/é2.rs")),
        ("lock@é3.rs:8", |via| via.location() == Some(("src/é3.rs", 8))),
    ];
    let (mut changed, mut unknown) = (0, 0);
    for seed in 0..4 {
        let sample = known(seed);
        let full = sample.encode(25);
        let log = Log::from_bytes(full.clone()).unwrap();
        let packed = [Tier::Outline, Tier::Core].map(|it| pack(&log).to_tier(it).unwrap());
        for (rule, is_left_out) in rules {
            let truth = ancestors(&sample, |via| !is_left_out(via.unwrap()));
            let exact = ignoring(&full, rule);
            let packed = packed.each_ref().map(|it| ignoring(it.as_bytes(), rule));
            assert_eq!(exact.ignored()[0].1, log.edge_count() - exact.edge_count());
            for (a, b) in sample.ids().flat_map(|a| sample.ids().map(move |b| (a, b))) {
                let holds = truth[&b].contains(&a);
                assert_eq!(exact.must_undo_before(a, b).unwrap(), holds.into(), "{rule}");
                changed += usize::from(holds != sample.precedes(a, b));
                for log in &packed {
                    match log.must_undo_before(a, b).unwrap() {
                        Answer::Unknown => unknown += usize::from(holds),
                        answer => assert_eq!(answer, holds.into(), "{rule}: {a}, {b}"),
                    }
                }
            }
        }
    }
    assert!(changed > 100 && unknown > 0, "{changed}, {unknown}");
}

#[test]
fn a_log_that_ignores_edges_is_not_packed() {
    let log = ignoring(&known(0).encode(25), "lock");
    let pack = pack(&log);
    for error in [pack.to_tier(Tier::Full).err(), pack.to_budget(200).err(), pack.curve(&[]).err()]
    {
        assert!(error.unwrap().to_string().contains("ignores lock edges cannot be packed"));
    }
}

#[test]
fn an_edge_of_unknown_kind_leaves_its_order_unknown() {
    let sample = Sample::new(3, 5, 60);
    let log = ignoring(&sample.encode(25), "data");
    let is_kept = |via: &Via| via.kind() != EdgeKind::Data;
    let least = ancestors(&sample, |via| via.is_some_and(is_kept));
    let most = ancestors(&sample, |via| via.is_none_or(is_kept));
    let mut unknown = 0;
    for (a, b) in sample.ids().flat_map(|a| sample.ids().map(move |b| (a, b))) {
        match log.must_undo_before(a, b).unwrap() {
            Answer::Yes => assert!(most[&b].contains(&a)),
            Answer::No => assert!(!most[&b].contains(&a)),
            Answer::Unknown => unknown += usize::from(!least[&b].contains(&a)),
        }
    }
    assert!(unknown > 0);
}

#[test]
fn a_rule_prints_as_it_parses_and_a_mistake_is_named() {
    for text in ["data", "lock@src/a.rs", "lock@C:\\a.rs:12"] {
        assert_eq!(text.parse::<Ignore>().unwrap().to_string(), text);
    }
    let error = |text: &str| text.parse::<Ignore>().unwrap_err().to_string();
    assert_eq!(error("lokc"), "unknown kind of edge `lokc`");
    assert_eq!(error("data@a.rs"), "`data@a.rs` names no lock");
    assert_eq!(error("lock@"), "`lock@` names no lock");
}

#[test]
fn a_summary_counts_what_a_list_of_the_events_has() {
    let mut sample = Sample::new(5, 4, 400);
    for site in sample.events.iter_mut().flat_map(|event| &mut event.site) {
        std::sync::Arc::make_mut(site).line = Some(1);
    }
    let log = Log::from_bytes(sample.encode(90)).unwrap();
    let plan = log.plan(sample.events[150].id).unwrap();
    let summary = log.summarize(plan.undo()).unwrap();
    let events: Vec<_> = sample.events.iter().filter(|it| plan.contains(it.id)).collect();
    let root = |event: &Event| {
        let parent = |id: &EventId| sample.events.iter().find(|it| it.id == *id).unwrap().span;
        let own = (event.kind() == Some(Kind::Open)).then_some(event.id);
        std::iter::successors(event.span.or(own), parent).last()
    };
    let roots: Vec<_> = events.iter().filter_map(|it| root(it)).collect();
    let [spans] = &summary.root_spans[..] else { panic!("{summary:?}") };
    assert_eq!((&*spans.name, spans.events), ("work", roots.len() as u64));
    assert_eq!(spans.spans, BTreeSet::from_iter(&roots).len() as u64);
    assert_eq!(summary.outside_spans, plan.len() - spans.events);

    let is_warning =
        |it: &&&Event| it.level() == Some(tracing::Level::WARN) && it.kind() == Some(Kind::Event);
    let warnings: Vec<_> = events.iter().filter(is_warning).collect();
    let [problem] = &summary.problems[..] else { panic!("{summary:?}") };
    assert_eq!((problem.first, problem.count), (warnings[0].id, warnings.len() as u64));
    assert_eq!(summary.strands.len(), 4);
    for (first, count) in summary.strands.iter().map(|it| (it.first, it.events)) {
        let own: Vec<_> = events.iter().filter(|it| it.id.strand == first.strand).collect();
        assert_eq!((first, count), (own[0].id, own.len() as u64));
    }
}
