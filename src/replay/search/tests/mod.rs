//! Holds the search equal to a filter over all built events.

mod logs;
mod naive;
mod names;

use std::{collections::HashMap, time::Duration};

use rand::{RngExt, SeedableRng};

use self::{
    logs::{Opened, Rng, forms, sample},
    naive::{Condition, Naive},
};
use super::{Context, Filter, Outcome, Page, Search, verdict::Verdict};
use crate::{
    error::Error,
    event::{Event, EventId, Kind, Value},
};

/// `REWIND_SEARCH_SEEDS` makes the tests run longer.
fn seeds() -> std::ops::Range<u64> {
    0..std::env::var("REWIND_SEARCH_SEEDS").map_or(16, |seeds| seeds.parse().unwrap())
}

/// An event, whether it is a centre and follows a gap, and the events of its spans.
type Found = (Event, (bool, bool), Vec<Vec<EventId>>);

fn run(opened: &Opened, search: &Search) -> (Vec<Found>, Outcome) {
    let render = |page: &Page<'_>| {
        let (mut found, mut states) = (Vec::new(), Vec::new());
        page.for_each(|line, spans| {
            if search.with_spans {
                spans.list(&mut states);
            }
            let ids = |&state| {
                let mut ids = Vec::new();
                spans.events(state, |event| ids.push(event.id));
                ids
            };
            found.push((
                line.event.clone(),
                (line.is_centre, line.follows_gap),
                states.iter().map(ids).collect(),
            ));
        });
        found
    };
    let mut found = Vec::new();
    let outcome = opened.stream.search(search, render, |page| {
        found.extend(page);
        Ok::<_, Error>(())
    });
    (found, outcome.unwrap())
}

/// A random filter, and its verdict on each event.
fn random_filter(opened: &Opened, rng: &mut Rng) -> (Filter, Vec<Verdict>, String) {
    let conditions: Vec<_> =
        (0..rng.random_range(1..3)).map(|_| Condition::random(&opened.events, rng)).collect();
    let (mut filter, naive) = (Filter::default(), Naive::new(&opened.events));
    conditions.iter().for_each(|condition| condition.add_to(&mut filter));
    let verdict = |event| conditions.iter().map(|it| naive.judge(it, event)).min().unwrap();
    (filter, opened.events.iter().map(verdict).collect(), format!("{conditions:?}"))
}

fn passing<'a>(opened: &'a Opened, verdicts: &[Verdict]) -> Vec<&'a Event> {
    opened
        .events
        .iter()
        .zip(verdicts)
        .filter(|(_, it)| **it == Verdict::Yes)
        .map(|(event, _)| event)
        .collect()
}

fn duration(naive: &Naive<'_>, event: &Event) -> Option<Duration> {
    let opening = naive.by_id.get(&event.span?).filter(|_| event.kind() == Some(Kind::Close))?;
    Some(Duration::from_nanos((event.time? - opening.time?).max(0) as u64))
}

#[test]
fn a_filter_gives_and_counts_what_a_naive_one_does() {
    let (mut selective, mut doubtful) = (0, 0);
    for seed in seeds() {
        let rng = &mut Rng::seed_from_u64(seed);
        for (form, opened) in forms(seed).iter().enumerate() {
            let naive = Naive::new(&opened.events);
            for _ in 0..if form < 2 { 24 } else { 8 } {
                let (filter, verdicts, about) = random_filter(opened, rng);
                let about = format!("seed {seed}, form {form}: {about}");
                let last = rng.random_ratio(1, 4).then(|| rng.random_range(0..60));
                let (found, outcome) = run(opened, &Search { filter, last, ..Search::default() });
                let mut expected = passing(opened, &verdicts);
                expected.drain(..expected.len().saturating_sub(last.unwrap_or(u64::MAX) as usize));
                let ids = |events: &[&Event]| Vec::from_iter(events.iter().map(|event| event.id));
                let found: Vec<_> = found.iter().map(|it| &it.0).collect();
                assert_eq!(ids(&found), ids(&expected), "{about}");
                assert_eq!(found, expected, "{about}");
                assert!(found.iter().all(|it| it.duration() == duration(&naive, it)), "{about}");

                // With a count, it need not look further back than the first event that it gives.
                let first = expected.first().filter(|_| last == Some(expected.len() as u64));
                let from = first
                    .map_or(0, |first| opened.events.iter().position(|it| it == *first).unwrap());
                let unknown = |from| {
                    verdicts[from..].iter().filter(|&&it| it == Verdict::Unknown).count() as u64
                };
                let counted = outcome.unjudged.without_detail;
                assert!(
                    last == Some(0) || (unknown(from)..=unknown(0)).contains(&counted),
                    "{about}"
                );
                assert_eq!(
                    outcome.unjudged.lost > 0 || outcome.unjudged.uncounted,
                    form == 1,
                    "{about}"
                );
                selective += usize::from((2..20).contains(&found.len()));
                doubtful += usize::from(counted > 0 && !found.is_empty());
            }
        }
    }
    assert!(selective > 100 && doubtful > 30, "{selective} selective, {doubtful} doubtful");
}

#[test]
fn the_order_is_causes_first_and_then_by_time() {
    for seed in seeds() {
        let sample = sample(seed, 200);
        let (mut left, mut expected) = (Vec::from_iter(&sample.events), Vec::<EventId>::new());
        while !left.is_empty() {
            let is_ready = |event: &Event| {
                let is_cause = |it: &&Event| {
                    event.causes.contains(&it.id)
                        || it.id == event.id.strand.event(event.id.seq - 1)
                };
                !left.iter().any(is_cause)
            };
            let mut by_time = left.clone();
            by_time.sort_by_key(|event| (event.time, event.id));
            expected.push(by_time.into_iter().find(|event| is_ready(event)).unwrap().id);
            left.retain(|event| Some(&event.id) != expected.last());
        }
        assert_eq!(
            Vec::from_iter(Opened::new(sample.encode(200)).events.iter().map(Event::id)),
            expected
        );
    }
}

#[test]
fn each_event_has_its_spans_with_their_earlier_records() {
    // The last has a span with records that gets a child after it has closed.
    for seed in seeds().step_by(3).chain([30]) {
        let rng = &mut Rng::seed_from_u64(seed);
        for opened in &forms(seed)[..3] {
            let naive = Naive::new(&opened.events);
            let places: HashMap<_, _> = opened.events.iter().map(Event::id).zip(0..).collect();
            let mut filters = vec![Filter::default()];
            filters.extend((0..4).map(|_| random_filter(opened, rng).0));
            for filter in filters {
                for (event, _, mut spans) in
                    run(opened, &Search { filter, with_spans: true, ..Search::default() }).0
                {
                    let parent = |inner: &&Event| naive.by_id.get(&inner.span?).copied();
                    let openings = std::iter::successors(parent(&&event), parent).take(16);
                    let own = |opening: &Event| {
                        let records =
                            naive.records.get(&opening.id).into_iter().flatten().map(|it| it.id);
                        let mut ids =
                            Vec::from_iter(records.filter(|id| places[id] < places[&event.id]));
                        ids.sort();
                        [vec![opening.id], ids].concat()
                    };
                    let expected: Vec<_> = openings
                        .skip(usize::from(event.kind() == Some(Kind::Close)))
                        .map(own)
                        .collect();
                    spans.truncate(if expected.len() < 15 { usize::MAX } else { expected.len() });
                    spans.iter_mut().for_each(|ids| ids[1..].sort());
                    assert_eq!(spans, expected, "seed {seed}, event {}", event.id);
                }
            }
        }
    }
}

#[test]
fn a_context_is_that_of_grep() {
    for seed in seeds() {
        let (opened, rng) = (
            &Opened::new(sample(seed, 300).encode(5 + 20 * seed as usize)),
            &mut Rng::seed_from_u64(seed),
        );
        for _ in 0..8 {
            let (centres, is_centre, about) = random_filter(opened, rng);
            let (filter, passes, _) = match rng.random() {
                true => random_filter(opened, rng),
                false => (Filter::default(), vec![Verdict::Yes; 300], String::new()),
            };
            let (before, after, last) =
                (rng.random_range(0..9), rng.random_range(0..9), rng.random::<bool>().then_some(2));
            let candidates: Vec<_> =
                (0..300).filter(|&at| is_centre[at].max(passes[at]) == Verdict::Yes).collect();
            let mut middles: Vec<_> = (0..candidates.len())
                .filter(|&it| is_centre[candidates[it]] == Verdict::Yes)
                .collect();
            middles.drain(..middles.len().saturating_sub(last.unwrap_or(999) as usize));
            let is_near =
                |at: &usize| middles.iter().any(|it| at + before >= *it && *at <= it + after);
            let shown: Vec<_> = (0..candidates.len()).filter(is_near).collect();
            let line = |&at: &usize| {
                (
                    opened.events[candidates[at]].id,
                    (middles.contains(&at), at > shown[0] && !is_near(&(at - 1))),
                )
            };
            let context = Some(Context { centres, before: before as u64, after: after as u64 });
            let (found, _) = run(opened, &Search { filter, last, context, with_spans: false });
            let found: Vec<_> = found.iter().map(|it| (it.0.id, it.1)).collect();
            assert_eq!(found, Vec::from_iter(shown.iter().map(line)), "seed {seed}: {about}");
        }
    }
}

#[test]
fn stats_and_the_overview_add_up() {
    for seed in seeds() {
        let rng = &mut Rng::seed_from_u64(seed);
        for opened in forms(seed) {
            let (events, overview) = (&opened.events, opened.log.overview().unwrap());
            let times = || events.iter().filter_map(Event::time);
            assert_eq!(overview.times, times().min().zip(times().max()));
            assert_eq!(opened.stream.start().unwrap(), times().next());
            for level in logs::LEVELS {
                let count =
                    events.iter().filter(|event| event.level() == Some(level)).count() as u64;
                assert_eq!(overview.levels.get(&level).copied().unwrap_or(0), count);
            }

            let (naive, all) = (
                Naive::new(events),
                (Filter::default(), vec![Verdict::Yes; events.len()], String::new()),
            );
            for (filter, verdicts, about) in [all, random_filter(opened, rng)] {
                let (stats, passed) =
                    (opened.stream.stats(&filter).unwrap(), passing(opened, &verdicts));
                let counted: u64 = stats.callsites.iter().map(|it| it.events).sum();
                assert_eq!(
                    counted + stats.without_callsite,
                    passed.len() as u64,
                    "seed {seed}: {about}"
                );
                assert!(stats.callsites.iter().map(|it| it.bytes).sum::<u64>() < stats.bytes);
                let timed: u64 =
                    stats.callsites.iter().flat_map(|it| &it.durations).map(|it| it.count).sum();
                let openings = passed.iter().filter(|it| it.kind() == Some(Kind::Open));
                let is_closed = |id| {
                    events.iter().any(|it| it.kind() == Some(Kind::Close) && it.span == Some(id))
                };
                let (closed, unclosed): (Vec<_>, Vec<_>) =
                    openings.map(|it| it.id).partition(|&id| is_closed(id));
                assert_eq!(
                    (timed + stats.untimed, stats.unclosed),
                    (closed.len() as u64, unclosed.len() as u64)
                );
                for callsite in &stats.callsites {
                    let place =
                        |event: &Event| (event.line(), event.kind().map(|it| it == Kind::Event));
                    let own: Vec<_> =
                        passed.iter().filter(|it| place(it) == place(&callsite.example)).collect();
                    let runs =
                        own.iter().filter(|it| matches!(it.kind(), Some(Kind::Open | Kind::Event)));
                    assert_eq!(
                        (callsite.events, callsite.count),
                        (own.len() as u64, runs.count() as u64)
                    );
                    let closings = events
                        .iter()
                        .filter(|event| own.iter().any(|it| Some(it.id) == event.span));
                    let mut spans: Vec<_> =
                        closings.filter_map(|it| Some((duration(&naive, it)?, it.span?))).collect();
                    spans.sort();
                    assert_eq!(callsite.durations.is_some(), !spans.is_empty());
                    let Some(found) = &callsite.durations else { continue };
                    assert_eq!(
                        (found.total, found.max),
                        (spans.iter().map(|it| it.0).sum(), spans[spans.len() - 1].0)
                    );
                    assert!(spans.contains(&(found.max, found.slowest.id)));
                    for (percent, estimate) in [(50, found.median), (99, found.p99)] {
                        let exact = spans[(spans.len() * percent).div_ceil(100) - 1].0;
                        assert!(
                            estimate.abs_diff(exact) <= exact / 200,
                            "{estimate:?} for {exact:?}"
                        );
                    }
                }
            }
        }
    }
}

#[test]
fn a_long_log_is_searched_on_several_threads_in_order() {
    let opened = Opened::new(sample(3, 1500).encode(3));
    assert!(opened.log.files.chunks().map(|it| opened.log.files.weight(it)).sum::<u64>() > 3 << 15);
    let (found, _) = run(&opened, &Search::default());
    assert!(found.iter().map(|it| &it.0).eq(&opened.events));
}

#[test]
fn the_quick_text_of_a_value_is_its_display() {
    let rng = &mut Rng::seed_from_u64(0);
    let decimals = (0..20_000).map(|_| {
        let digits = rng.random_range(0..18);
        rng.random_range(-9..10i64.pow(digits)) as f64 / 10f64.powi(rng.random_range(0..8))
    });
    let floats = decimals
        .chain([0.0, -0.0, 0.001, 1e10, f64::NAN, f64::INFINITY, 0.1 + 0.2])
        .map(Value::F64);
    let texts = ["a", "a\"b", "it's", "\\", "é\u{7f}\n"].map(String::from);
    for value in floats.chain(texts.clone().map(Value::Str)).chain(texts.map(Value::Formatted)) {
        let mut pushed = String::new();
        value.push_to(&mut pushed);
        assert_eq!(
            (value.with_text(str::to_owned), pushed),
            (value.to_string(), format!("{value:#}"))
        );
    }
}
