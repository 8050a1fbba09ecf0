//! What made each edge.

use super::streamed;
use crate::{
    event::{Discipline, EdgeKind, Event, EventId, RunId, Start, StrandName, Tier, Via},
    replay::Log,
    store::{
        Effort, Encoder, Ending, Header, Identity, KeyOp, KeyStep, NO_SPAN, Numbering, Shape,
        ViaId, Writer,
    },
    testing::Sample,
};

fn header() -> Header {
    Header::new(RunId(7), Discipline::Causal, Tier::Full)
}

/// The vias of `id` in words, which both readers must agree on.
fn vias(bytes: &[u8], id: EventId) -> String {
    let log = Log::from_bytes(bytes.to_vec()).unwrap();
    let events: Vec<_> = log.events().map(Result::unwrap).collect();
    assert_eq!(streamed(bytes, usize::MAX).0, events);
    let event = log.event(id).unwrap();
    assert!(events.contains(&event));
    let word = |via: &Option<Via>| via.as_ref().map_or("?".to_owned(), Via::to_string);
    event.vias().iter().map(word).collect::<Vec<_>>().join(", ")
}

fn add(encoder: &mut Encoder, id: EventId, causes: &[(EventId, ViaId)]) {
    let shape = Numbering::default().next(Shape { site: None, timed: false, fields: None });
    let identity = || Identity { name: StrandName::Lost, resumes: false, start: Start::Unstated };
    encoder.resume(id, causes.iter().copied(), identity).push(&shape, NO_SPAN, None, &mut &[][..]);
}

#[test]
fn an_edge_that_came_about_twice_keeps_the_via_that_is_harder_to_set_aside() {
    let lock = |file, line| Some(Via::lock(file, line));
    let kind = |kind: EdgeKind| Some(Via::from(kind));
    let cases = [
        (vec![lock("a.rs", 1), kind(EdgeKind::Message)], "message"),
        (vec![kind(EdgeKind::Data), kind(EdgeKind::Link), None], "link"),
        (vec![lock("a.rs", 1), kind(EdgeKind::Data)], "data"),
        (vec![lock("a.rs", 1), None], "?"),
        (vec![lock("a.rs", 9), lock("a.rs", 2)], "lock at a.rs:2"),
        (vec![lock("a.rs", 1), lock("b.rs", 1), lock("a.rs", 1)], "lock"),
    ];
    let (cause, effect) = (EventId::new(1, 1), EventId::new(2, 1));
    for (mut given, expected) in cases {
        for _ in 0..given.len() {
            given.rotate_left(1);
            let (mut encoder, mut bytes) =
                (Encoder::new(header(), Effort::Fast), header().encode());
            let intern = |via: &Option<Via>| {
                (cause, via.as_ref().map_or(ViaId::UNKNOWN, |via| encoder.intern(via)))
            };
            let causes: Vec<_> = given.iter().map(intern).collect();
            add(&mut encoder, cause, &[]);
            add(&mut encoder, effect, &causes);
            encoder.seal(Ending::Run, &mut bytes);
            assert_eq!(vias(&bytes, effect), expected, "{given:?}");
            assert_eq!(Log::from_bytes(bytes).unwrap().edge_count(), 1);
        }
    }
}

#[test]
fn an_id_outlives_its_file_and_a_frame_names_only_the_vias_that_it_uses() {
    let mut encoder = Encoder::new(header(), Effort::Fast);
    let [early, late] = ["early.rs", "late.rs"].map(|file| encoder.intern(&Via::lock(file, 4)));
    let mut bytes = Vec::new();
    for (via, strand) in [(early, 1), (late, 3)] {
        bytes = header().encode();
        encoder.start_file(header());
        add(&mut encoder, EventId::new(strand, 1), &[]);
        add(&mut encoder, EventId::new(strand + 1, 1), &[(EventId::new(strand, 1), via)]);
        encoder.seal(Ending::Run, &mut bytes);
    }
    assert_eq!(vias(&bytes, EventId::new(4, 1)), "lock at late.rs:4");
    assert!(!String::from_utf8_lossy(&bytes).contains("early"));
}

#[test]
fn edges_that_the_reader_finds_from_keys_are_messages_and_data() {
    let mut writer = Writer::new(Vec::new(), header(), Effort::Fast);
    let [sender, scribe, locker, all] = [1, 2, 3, 4].map(|strand| EventId::new(strand, 1));
    let step = |(event, op)| KeyStep { event, op, key: b"key"[..].into(), silent: false };
    for id in [sender, scribe, locker] {
        writer.push(&Event::bare(id, StrandName::Lost)).unwrap();
    }
    writer.structure().keys.extend([(sender, KeyOp::Send), (scribe, KeyOp::Write)].map(step));
    writer.seal(Ending::Open).unwrap();
    let mut event = Event::bare(all, StrandName::Lost);
    event.set_causes([sender, locker].map(|cause| (cause, Some(Via::lock("a.rs", 1)))));
    writer.push(&event).unwrap();
    writer.structure().keys.extend([(all, KeyOp::Recv), (all, KeyOp::Read)].map(step));
    assert_eq!(vias(&writer.finish().unwrap(), all), "message, data, lock at a.rs:1");
}

#[test]
fn vias_cost_about_their_entropy() {
    let mut sample = Sample::new(1, 4, 20_000);
    let edges: usize = sample.events.iter().map(|event| event.causes.len()).sum();
    let varied = sample.encode(usize::MAX).len();
    let mut size_with = |via: Option<Via>| {
        sample.events.iter_mut().for_each(|event| event.vias.fill(via.clone()));
        sample.encode(usize::MAX).len()
    };
    let (none, alike) = (size_with(None), size_with(Some(EdgeKind::Message.into())));
    assert!(alike - none < 10, "{alike} - {none}");
    // The sample draws among 16 vias, with 3.7 bits of entropy.
    assert!(8 * (varied - none) < 4 * edges, "{varied} - {none} for {edges}");
}
