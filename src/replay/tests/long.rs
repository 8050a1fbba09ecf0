//! Portions of more events than 32 bits can count, in frames that hold only structure.

use crate::{
    budget::{compare, pack},
    error::ErrorKind,
    event::{Answer, Discipline, Edge, EventId, RunId, Start, StrandId, StrandName, Tier},
    replay::Log,
    store::{Effort, Encoder, Ending, Header, Portion, Structure},
};

const TURN: u64 = 3_000_000_000;
const TURNS: u64 = 6;

/// Strands 1 and 2 take turns, and strand 3 has one event that is concurrent with all.
fn long_log() -> Log {
    let header = Header::new(RunId(3), Discipline::Causal, Tier::Core);
    let (mut encoder, mut bytes) = (Encoder::new(header, Effort::Fast), header.encode());
    let portion = |first: EventId, count| {
        let (name, start) = (StrandName::Lost, Start::Unstated);
        Portion { strand: first.strand, first: first.seq, count, name, resumes: false, start }
    };
    let mut last = None;
    for turn in 0..TURNS {
        let first = StrandId(1 + turn % 2).event(1 + turn / 2 * TURN);
        let cause = last.replace(first.strand.event(first.seq + TURN - 1));
        let edges = Vec::from_iter(cause.map(|cause| Edge { effect: first, cause }));
        let frame =
            Structure { portions: vec![portion(first, TURN)], edges, ..Structure::default() };
        encoder.seal_structure(&frame, Ending::Open, &mut bytes);
    }
    let frame =
        Structure { portions: vec![portion(EventId::new(3, 1), 1)], ..Structure::default() };
    encoder.seal_structure(&frame, Ending::Run, &mut bytes);
    Log::from_bytes(bytes).unwrap()
}

fn check(log: &Log) {
    let id = EventId::new;
    assert!(log.is_exact() && log.len() == TURNS * TURN + 1);
    for (cause, effect, answer) in [
        (id(1, 2 * TURN), id(2, TURN + 1), Answer::Yes),
        (id(1, 2 * TURN + 1), id(2, 2 * TURN), Answer::No),
        (id(2, 2 * TURN), id(1, 2 * TURN + 1), Answer::Yes),
        (id(2, 2 * TURN + 1), id(1, 3 * TURN), Answer::No),
        (id(3, 1), id(2, 3 * TURN), Answer::No),
    ] {
        assert_eq!(log.must_undo_before(cause, effect).unwrap(), answer, "{cause}, {effect}");
    }
    let plan = log.plan(id(1, 2)).unwrap();
    assert_eq!(plan.len(), TURNS * TURN - 1);
    assert!(plan.undo().take(2).eq([id(2, 3 * TURN), id(2, 3 * TURN - 1)]));
    assert_eq!(log.event(id(2, 2 * TURN + 1)).unwrap().causes(), [id(1, 3 * TURN)]);
}

#[test]
fn a_portion_of_eighteen_billion_events_opens_and_answers() {
    check(&long_log());
}

#[test]
fn a_long_portion_is_packed_but_not_measured() {
    let log = long_log();
    let core = pack(&log).to_tier(Tier::Core).unwrap().into_bytes();
    let packed = Log::from_bytes(core).unwrap();
    check(&packed);
    assert_eq!(compare(&log, &packed).unwrap_err().kind(), ErrorKind::Limit);
}
