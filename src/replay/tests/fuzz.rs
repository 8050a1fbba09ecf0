//! Mutates what is under the checksums and the compression, which random bytes would never reach.
//!
//! `REWIND_FUZZ_ROUNDS` makes it run longer.

use rand::{RngExt, SeedableRng, rngs::Xoshiro256PlusPlus as Rng};

use crate::{
    event::{Discipline, Doubt, EventId, Fact, RunId, Sources, Start, Tier},
    replay::Log,
    store::{
        Effort, Ending, Header, KeyOp, KeyStep, Origin, RemoteReceive, Writer,
        fuzz::rewrite_section,
    },
    testing::{Sample, build},
};

/// A log with every kind of section.
fn rich(seed: u64) -> Vec<u8> {
    let sample = Sample::new(seed, 2 + seed as usize % 7, 150);
    let header = Header::new(RunId(9), Discipline::Causal, Tier::Full);
    let mut writer = Writer::new(Vec::new(), header, Effort::Fast);
    writer.set_build(build());
    for events in sample.events.chunks(75) {
        events.iter().for_each(|event| writer.push_started(event, Start::Seen, true).unwrap());
        let (a, b, structure) = (events[3].id, events[40].id, writer.structure());
        structure.doubts.push(Doubt {
            from: Sources::UpTo(vec![a]),
            to: vec![b],
            hides_events: false,
        });
        structure.dropped = 2;
        structure.gaps.push((b, 2));
        structure.remotes.push(RemoteReceive { event: a, run: RunId(5), cause: b });
        structure.origins.push(Origin { run: RunId(5), offset: 0, strands: 2 });
        let step = |(event, op)| KeyStep { event, op, key: b"key"[..].into(), silent: false };
        structure.keys.extend([(a, KeyOp::Write), (b, KeyOp::Read)].map(step));
        writer.seal(Ending::Open).unwrap();
    }
    writer.finish().unwrap()
}

fn mutate(bytes: &mut Vec<u8>, rng: &mut Rng) {
    for _ in 0..rng.random_range(1..4) {
        // The first bytes hold the counts, which matter most.
        let reach = if rng.random() { bytes.len() } else { bytes.len().min(12) };
        let at = rng.random_range(0..=reach);
        match (rng.random_range(0..6), bytes.get_mut(at)) {
            (0, Some(byte)) => *byte ^= 1 << rng.random_range(0..8),
            (1, Some(byte)) => *byte = [0, 1, 2, 64, 127, 128, 255][rng.random_range(0..7)],
            (2, Some(byte)) => *byte = byte.wrapping_add(rng.random_range(0..5)).wrapping_sub(2),
            (3, Some(_)) => _ = bytes.remove(at),
            (4, _) => _ = bytes.splice(at..at, vec![0xFF; rng.random_range(1..10)]),
            _ => bytes.insert(at, rng.random()),
        }
    }
}

/// Asks everything, within bounds: a few bytes may rightly stand for billions of events.
fn exercise(log: Log) {
    let ends = log.strands().iter().take(3).flat_map(|strand| [strand.first(), strand.last()]);
    let ids: Vec<EventId> = ends.collect();
    log.events().take(200).flatten().for_each(|event| _ = (event.to_string(), event.time()));
    let _ = (log.overview(), log.find("last:step index>3"), log.find("17"));
    let mut log = log;
    for &discipline in Discipline::ALL {
        log = log.with_discipline(discipline);
        assert!(log.core().facts().take(50).count() as u64 <= log.core().len());
        for &a in &ids {
            let plan = log.plan(a).unwrap();
            assert!(plan.contains(a) && plan.undo().take(50).all(|id| plan.contains(id)));
            let _ = (log.event(a), log.blocked(a).unwrap());
            ids.iter()
                .for_each(|&b| _ = (log.answer(Fact::cause_star(a, b)).unwrap(), log.chain(a, b)));
        }
    }
}

#[test]
fn no_content_makes_the_reader_panic_or_hang() {
    let rounds = std::env::var("REWIND_FUZZ_ROUNDS").map_or(1500, |rounds| rounds.parse().unwrap());
    let logs: Vec<_> = (0..7).map(rich).collect();
    let (mut opened, mut refused) = (0, 0);
    for seed in 0..rounds {
        let mut rng = Rng::seed_from_u64(seed);
        let (log, section) = (&logs[seed as usize % logs.len()], rng.random_range(0..20));
        let mutant = rewrite_section(log, section, |bytes| mutate(bytes, &mut rng));
        let outcome = std::panic::catch_unwind(|| {
            assert!(super::streamed(&mutant, 200).1.is_none_or(|error| error.hint().is_some()));
            Log::from_bytes(mutant).map(exercise).map_err(|error| error.hint().is_some())
        });
        match outcome.unwrap_or_else(|_| panic!("seed {seed}")) {
            Ok(()) => opened += 1,
            Err(has_hint) => refused += u64::from(has_hint),
        }
    }
    assert!(
        opened + refused == rounds && opened.min(refused) > rounds / 10,
        "{opened} opened, {refused} refused"
    );
}

#[test]
fn a_section_that_claims_gigabytes_is_refused() {
    let billions_of_strands =
        |bytes: &mut Vec<u8>| *bytes = vec![0xFF, 0xFF, 0xFF, 0xFF, 0x0F, 0, 0, 0];
    let error = Log::from_bytes(rewrite_section(&rich(0), 0, billions_of_strands)).unwrap_err();
    assert_eq!(error.kind(), crate::error::ErrorKind::Limit, "{error}");
}
