//! Random programs, checked against their own idea of their spans, and against the registry.

use parking_lot::{Condvar, Mutex};
use rand::{RngExt, SeedableRng, rngs::Xoshiro256PlusPlus, seq::IndexedRandom};
use tracing::{Dispatch, Span, field::Empty, info, info_span, span::Id};
use tracing_subscriber::prelude::*;

use super::Standalone;
use crate::{
    capture::{Layer, builder},
    event::{Event, Kind, Value},
    replay::Log,
};

const THREADS: usize = 3;
const STEPS: u64 = 3000;

/// A handle, and the `number` of its span. 0 is no span.
type Handle = (Span, u64);

struct Program {
    rng: Xoshiro256PlusPlus,
    step: u64,
    turn: usize,
    handles: Vec<Handle>,
    /// Of all spans so far, closed or not.
    ids: Vec<Id>,
}

impl Program {
    /// `entered` are the spans that the calling thread is in.
    fn step(&mut self, entered: &mut Vec<Handle>) {
        self.step += 1;
        let (number, rng) = (self.step, &mut self.rng);
        let is_first =
            |&(at, handle): &(usize, &Handle)| entered[..at].iter().all(|h| h.1 != handle.1);
        let current = entered.iter().enumerate().rfind(is_first).map_or(0, |(_, handle)| handle.1);
        let (some, its) = self.handles.choose(rng).cloned().unwrap_or((Span::none(), 0));
        let mut opened = None;
        match rng.random_range(0..16) {
            0 => opened = Some(info_span!("inner", number, within = current, late = Empty)),
            1 => {
                opened =
                    Some(info_span!(parent: &some, "child", number, within = its, late = Empty))
            }
            2 => opened = Some(info_span!(parent: None, "root", number, within = 0u64)),
            3 => info!(within = current),
            4 => info!(parent: &some, within = its),
            5 => _ = some.record("late", number),
            6 => _ = some.follows_from(self.ids.choose(rng).cloned()),
            7 => self.handles.push((Span::current(), current)),
            8 | 9 if its > 0 => {
                some.with_subscriber(|(id, dispatch)| dispatch.enter(id));
                entered.push((some, its));
            }
            10..=12 if !entered.is_empty() => {
                // Of a span that was entered twice, the later entry goes.
                let chosen = entered[rng.random_range(0..entered.len())].1;
                leave(entered.remove(entered.iter().rposition(|h| h.1 == chosen).unwrap()));
            }
            _ if self.handles.len() > 8 => {
                self.handles.swap_remove(rng.random_range(0..self.handles.len()));
            }
            _ => {}
        }
        self.ids.extend(opened.as_ref().and_then(Span::id));
        self.handles.extend(opened.map(|span| (span, number)));
        if rng.random_ratio(1, 10) {
            self.turn = rng.random_range(0..THREADS);
        }
    }
}

fn leave((span, _): Handle) {
    span.with_subscriber(|(id, dispatch)| dispatch.exit(id));
}

/// The events of program number `seed`, beside `idle` spans that stay open all the while.
fn record(seed: u64, idle: usize, subscribe: impl FnOnce(Layer) -> Dispatch) -> Vec<Event> {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("log.rwd");
    let (layer, recorder) = builder(&path).build().unwrap();
    let dispatch = subscribe(layer);
    let _guard = tracing::dispatcher::set_default(&dispatch);
    let idle: Vec<_> = (0..idle).map(|_| info_span!("idle")).collect();

    let rng = Xoshiro256PlusPlus::seed_from_u64(seed);
    let program = Mutex::new(Program { rng, step: 0, turn: 0, handles: vec![], ids: vec![] });
    let turned = Condvar::new();
    let take_turns = |thread: usize| {
        let _guard = tracing::dispatcher::set_default(&dispatch);
        let (mut program, mut entered) = (program.lock(), Vec::new());
        loop {
            turned
                .wait_while(&mut program, |program| program.turn != thread && program.step < STEPS);
            if program.step == STEPS {
                return entered;
            }
            program.step(&mut entered);
            turned.notify_all();
        }
    };
    let entered = std::thread::scope(|scope| {
        let threads =
            std::array::from_fn::<_, THREADS, _>(|thread| scope.spawn(move || take_turns(thread)));
        threads.map(|thread| thread.join().unwrap())
    });
    drop((entered, program, idle));
    recorder.finish().unwrap();
    let mut events: Vec<_> = Log::open(&path).unwrap().events().map(Result::unwrap).collect();
    events.sort_by_key(Event::id);
    events
}

#[test]
fn it_records_the_spans_of_a_program_as_the_registry_does() {
    // The idle spans take no buckets, most of them, or all of them and an overflow page.
    for (seed, idle) in (0..).zip([0, 0, 0, 0, 3000, 9000]) {
        let events = record(seed, idle, |layer| Standalone(layer).into());
        let count = |kind| events.iter().filter(|event| event.kind() == Some(kind)).count();
        assert!(count(Kind::Open) > idle + 400 && count(Kind::Link) > 100);
        assert_eq!(count(Kind::Open), count(Kind::Close));
        for event in events.iter().filter(|event| event.field("within").is_some()) {
            let opening = event.span().map(|id| events.binary_search_by_key(&id, Event::id));
            let number =
                opening.map_or(Some(&Value::U64(0)), |at| events[at.unwrap()].field("number"));
            assert_eq!(event.field("within"), number, "seed {seed}: {event}");
        }

        let expected =
            record(seed, idle, |layer| tracing_subscriber::registry().with(layer).into());
        assert_eq!(events.len(), expected.len());
        let untimed = |event: &Event| {
            (event.id, event.site.clone(), event.span, event.causes.clone(), event.values.clone())
        };
        for (event, expected) in events.iter().zip(&expected) {
            assert_eq!(untimed(event), untimed(expected), "seed {seed}");
        }
    }
}
