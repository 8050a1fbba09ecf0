use rand::{SeedableRng, seq::IndexedRandom};

use super::{
    logs::{Opened, Rng, forms, sample},
    naive::{Condition, Naive},
    seeds,
};
use crate::{
    error::ErrorKind,
    event::{Event, EventId, Kind},
    replay::search::verdict::Verdict,
    text::field_and_value,
};

/// The matches of `text` as a whole, found one event at a time.
fn whole_matches(events: &[Event], text: &str) -> Vec<EventId> {
    let mut readings: [Vec<_>; 3] = Default::default();
    for event in events.iter().filter(|_| !text.is_empty()) {
        if field_and_value(text).is_some_and(|(name, value)| event.has_field(name, value)) {
            readings[0].push(event.id);
        } else if event.name().is_some_and(|name| name.contains(text)) {
            readings[1].extend((event.kind() != Some(Kind::Close)).then_some(event.id));
        } else if event.mentions(text) {
            readings[2].push(event.id);
        }
    }
    readings.into_iter().find(|ids| !ids.is_empty()).unwrap_or_default()
}

#[track_caller]
fn check(opened: &Opened, text: &str, matches: &[EventId]) {
    let only = match matches {
        [] => Err(ErrorKind::UnknownEvent),
        [id] => Ok(*id),
        _ => Err(ErrorKind::AmbiguousEvent),
    };
    let [first, last] =
        [matches.first(), matches.last()].map(|it| it.copied().ok_or(ErrorKind::UnknownEvent));
    for (prefix, expected) in [("", only), ("first:", first), ("last:", last)] {
        let text = format!("{prefix}{text}");
        assert_eq!(opened.log.find(&text).map_err(|error| error.kind()), expected, "{text}");
        assert_eq!(opened.stream.find(&text).map_err(|error| error.kind()), expected, "{text}");
    }
}

#[test]
fn a_text_that_matches_as_a_whole_names_what_a_naive_search_finds() {
    let mut named = 0;
    for seed in seeds() {
        let rng = &mut Rng::seed_from_u64(seed);
        for opened in forms(seed) {
            for _ in 0..12 {
                let text = match Condition::random(&opened.events, rng) {
                    Condition::Text(text, _) if text.trim() == text && !text.contains('"') => text,
                    Condition::Field(name, "=", value) if !value.contains(' ') => {
                        format!("{name}={value}")
                    }
                    _ if let Some(name) = opened.events.choose(rng).and_then(Event::name) => {
                        name.into()
                    }
                    _ => continue,
                };
                let matches = whole_matches(&opened.events, &text);
                if !matches.is_empty() || !text.contains('=') {
                    check(opened, &text, &matches);
                    named += usize::from(matches.len() == 1);
                }
            }
        }
    }
    assert!(named > 10, "{named}");
}

#[test]
fn several_conditions_name_an_event_by_the_fields_of_its_spans() {
    let mut named = 0;
    for seed in seeds() {
        let opened = &Opened::new(sample(seed, 100).encode(30));
        let naive = Naive::new(&opened.events);
        type Fits = fn(&Event) -> bool;
        let cases: [(&str, Fits); 4] = [
            ("sold out", |it| it.name() == Some("sold out")),
            ("'Work1'", |it| it.name() == Some("Work1") && it.kind() != Some(Kind::Close)),
            ("close Work1", |it| it.name() == Some("Work1") && it.kind() == Some(Kind::Close)),
            ("level=error", |it| it.level() == Some(tracing::Level::ERROR)),
        ];
        for ((phrase, fits), order) in cases.into_iter().zip(seed % 8..) {
            let inherited = Condition::Inherited("order", "=", order.to_string());
            let matches = opened
                .events
                .iter()
                .filter(|it| fits(it) && naive.judge(&inherited, it) == Verdict::Yes);
            let matches: Vec<_> = matches.map(Event::id).collect();
            check(opened, &format!("{phrase} order={order}"), &matches);
            named += usize::from(matches.len() == 1);
        }
    }
    assert!(named > 3, "{named}");
}

#[test]
fn a_message_that_looks_like_conditions_is_still_a_message() {
    let mut sample = sample(0, 60);
    let mut events = sample.events.iter_mut().filter(|event| event.field("message").is_some());
    let ids = ["last:paid", "paid n=3"].map(|text| {
        let event = events.next().unwrap();
        event.values.as_mut().unwrap()[0].1 = crate::event::Value::Str(text.into());
        event.id
    });
    let log = Opened::new(sample.encode(60)).log;
    assert_eq!(["last:paid", "paid n=3"].map(|text| log.find(text).unwrap()), ids);
}
