use std::collections::BTreeSet;

use super::{streamed, unknowns};
use crate::{
    error::ErrorKind,
    event::{Discipline, Event, EventId, RunId, Tier, Value},
    replay::Log,
    store::{Effort, Header, Writer, limits},
    testing::Sample,
};

fn rewrite(events: &[Event]) -> Log {
    let header = Header::new(RunId(1), Discipline::Causal, Tier::Full);
    let mut writer = Writer::new(Vec::new(), header, Effort::Fast);
    events.iter().for_each(|event| writer.push(event).unwrap());
    Log::from_bytes(writer.finish().unwrap()).unwrap()
}

fn events(log: &Log) -> Vec<Event> {
    log.events().collect::<Result<_, _>>().unwrap()
}

#[test]
fn every_event_comes_back_in_order_and_by_id() {
    for seed in 0..30 {
        let sample = Sample::new(seed, 1 + seed as usize % 9, 20 * seed as usize);
        let log = Log::from_bytes(sample.encode(1 + seed as usize * 7 % 300)).unwrap();
        assert!(log.is_complete() && log.is_exact());
        assert_eq!(events(&log), sample.events);
        let looked_up: Vec<_> = log.lookup(sample.ids()).map(Result::unwrap).collect();
        assert_eq!(looked_up, sample.events);
    }
}

#[test]
fn answers_equal_the_vector_clocks() {
    for seed in 0..20 {
        let sample = Sample::new(seed, 1 + seed as usize % 6, 60);
        assert_eq!(unknowns(&sample.encode(17), &sample), 0);
    }
}

#[test]
fn causes_come_first_whatever_the_times_say() {
    let mut sample = Sample::new(1, 7, 500);
    for (event, index) in sample.events.iter_mut().zip(0..) {
        event.time = (index % 5 != 0).then_some(-index * 7);
    }
    let mut seen = BTreeSet::new();
    for event in events(&rewrite(&sample.events)) {
        let previous = (event.id.seq > 1).then(|| event.id.strand.event(event.id.seq - 1));
        assert!(event.causes.iter().chain(&previous).all(|cause| seen.contains(cause)));
        assert!(sample.events.contains(&event));
        seen.insert(event.id);
    }
    assert_eq!(seen.len(), 500);
}

#[test]
fn a_chunk_holds_its_limit_of_events_and_one_more_starts_another() {
    let model = &Sample::new(0, 1, 1).events[0];
    for count in [limits::CHUNK_EVENTS as u64, limits::CHUNK_EVENTS as u64 + 1] {
        let event = |seq| Event { id: EventId::new(1, seq), values: None, ..model.clone() };
        let log = rewrite(&(1..=count).map(event).collect::<Vec<_>>());
        assert_eq!(log.len(), count);
        assert_eq!(log.event(EventId::new(1, count)).unwrap(), event(count));
    }
}

#[test]
fn a_value_past_the_limit_is_cut_and_marked_once() {
    let model = &Sample::new(0, 1, 1).events[0];
    let with = |text: String| Event {
        values: Some(vec![("v".into(), Value::Str(text))]),
        ..model.clone()
    };
    let longest = "x".repeat(limits::VALUE_BYTES);
    assert_eq!(events(&rewrite(&[with(longest.clone())])), [with(longest.clone())]);

    let cut = events(&rewrite(&[with(format!("{}éé", &longest[1..]))]));
    assert_eq!(cut, [with(format!("{}… [4 more bytes cut]", &longest[1..]))]);
    assert_eq!(events(&rewrite(&cut)), cut);
}

#[test]
fn an_event_is_found_by_id_field_or_text() {
    let sample = Sample::new(3, 3, 40);
    let log = Log::from_bytes(sample.encode(10)).unwrap();
    let opening = sample.events.iter().find(|event| event.field("index").is_some()).unwrap();
    let last = sample.events.iter().rfind(|event| event.field("message").is_some()).unwrap();
    assert_eq!(
        log.find(&format!("index={}", opening.field("index").unwrap())).unwrap(),
        opening.id
    );
    assert_eq!(log.find(last.name().unwrap()).unwrap(), last.id);
    assert_eq!(log.find("2:1").unwrap(), EventId::new(2, 1));
    assert_eq!(log.find("step").unwrap_err().kind(), ErrorKind::AmbiguousEvent);
    for missing in ["9:1", "1:0", "nowhere", ""] {
        assert_eq!(log.find(missing).unwrap_err().kind(), ErrorKind::UnknownEvent);
    }
}

#[test]
fn a_stream_refuses_causes_that_form_a_cycle() {
    let header = Header::new(RunId(1), Discipline::Causal, Tier::Full);
    let mut writer = Writer::new(Vec::new(), header, Effort::Fast);
    let model = &Sample::new(0, 1, 1).events[0];
    for (strand, causes) in [(1, vec![]), (2, vec![3]), (3, vec![2])] {
        let causes = causes.into_iter().map(|strand| EventId::new(strand, 1)).collect();
        writer.push(&Event { id: EventId::new(strand, 1), causes, ..model.clone() }).unwrap();
    }
    let (events, error) = streamed(&writer.finish().unwrap(), usize::MAX);
    assert_eq!((events.len(), error.map(|error| error.kind())), (1, Some(ErrorKind::Damaged)));
}
