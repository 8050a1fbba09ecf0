//! Seeded runs of several shapes.

use std::collections::VecDeque;

use rand::{RngExt, SeedableRng, rngs::Xoshiro256PlusPlus as Rng};
use tracing_rewind::EventId;

/// Events in the order in which they happened, each with its causes on other strands.
pub type Run = Vec<(EventId, Vec<EventId>)>;

/// A name, and what fills a run up to a number of events.
pub type Shape = (&'static str, fn(&mut Builder, usize));

pub const CHATTY: Shape = ("8 chatty threads", chatty);
pub const QUERIED: [Shape; 3] = [CHATTY, ("short tasks", tasks), ("wide layers", layers)];
pub const OTHERS: [Shape; 7] = [
    ("no edges, 8 strands", |run, events| {
        (0..events).for_each(|event| _ = run.push(event % 8, None))
    }),
    ("no edges, 100,000 strands", quiet),
    ("contended lock", lock),
    ("spawn all, join all", fork_join),
    ("worker pool", pool),
    ("100,000 causes each", barriers),
    ("a strand an event", relay),
];

pub struct Builder {
    run: Run,
    lengths: Vec<u64>,
    rng: Rng,
}

pub fn generate((_, fill): Shape, events: usize) -> Run {
    let mut builder = Builder { run: Vec::new(), lengths: Vec::new(), rng: Rng::seed_from_u64(1) };
    fill(&mut builder, events);
    builder.run.truncate(events);
    builder.run
}

impl Builder {
    fn push(&mut self, strand: usize, causes: impl IntoIterator<Item = EventId>) -> EventId {
        self.lengths.resize(self.lengths.len().max(strand + 1), 0);
        self.lengths[strand] += 1;
        let event = EventId::new(strand as u64 + 1, self.lengths[strand]);
        let causes = causes.into_iter().filter(|cause| cause.strand() != event.strand());
        self.run.push((event, causes.collect()));
        event
    }

    fn pick(&mut self, choices: usize) -> usize {
        self.rng.random_range(0..choices)
    }
}

/// One event in three receives from the latest event of a random thread.
fn chatty(run: &mut Builder, events: usize) {
    let mut latest = [None; 8];
    for _ in 0..events {
        let (thread, sender) = (run.pick(8), run.pick(8));
        let cause = latest[sender].filter(|_| run.pick(3) == 0);
        latest[thread] = Some(run.push(thread, cause));
    }
}

/// One parent spawns tasks of 8 events, and joins a random one whenever 1,000 are unjoined.
fn tasks(run: &mut Builder, events: usize) {
    let mut unjoined = Vec::new();
    for task in 1..=events / 10 {
        let spawn = run.push(0, None);
        let first = run.push(task, [spawn]);
        unjoined.push((1..8).fold(first, |_, _| run.push(task, None)));
        if unjoined.len() == 1000 {
            let last = unjoined.swap_remove(run.pick(1000));
            run.push(0, [last]);
        }
    }
    for last in unjoined {
        run.push(0, [last]);
    }
}

/// 1,000 strands in step. Every event also depends on a random event of the layer before.
fn layers(run: &mut Builder, events: usize) {
    for event in 0..events {
        let (layer, other) = ((event / 1000) as u64, run.pick(1000) as u64);
        run.push(event % 1000, (layer > 0).then(|| EventId::new(other + 1, layer)));
    }
}

fn quiet(run: &mut Builder, events: usize) {
    for event in 0..events {
        run.push(event / 640 * 64 + event % 64, None);
    }
}

/// Eight threads lock and unlock in a random order.
fn lock(run: &mut Builder, events: usize) {
    let mut unlock = None;
    for _ in 0..events / 2 {
        let thread = run.pick(8);
        run.push(thread, unlock);
        unlock = Some(run.push(thread, None));
    }
}

fn fork_join(run: &mut Builder, events: usize) {
    let spawns: Vec<_> = (0..events.div_ceil(3)).map(|_| run.push(0, None)).collect();
    let tasks: Vec<_> = (1..).zip(spawns).map(|(task, spawn)| run.push(task, [spawn])).collect();
    for task in tasks {
        run.push(0, [task]);
    }
}

/// Four clients share 16 workers through a queue of 1,000 requests, and collect replies late.
fn pool(run: &mut Builder, events: usize) {
    let (mut requests, mut replies) = (VecDeque::new(), VecDeque::new());
    while run.run.len() < events {
        let client = run.pick(4);
        requests.push_back((client, run.push(client, None)));
        if requests.len() > 1000
            && let Some((client, request)) = requests.pop_front()
        {
            let worker = 4 + run.pick(16);
            run.push(worker, [request]);
            replies.push_back((client, run.push(worker, None)));
        }
        if replies.len() > 100
            && let Some((client, reply)) = replies.pop_front()
        {
            run.push(client, [reply]);
        }
    }
}

fn barriers(run: &mut Builder, events: usize) {
    let mut barrier = None;
    while run.run.len() < events {
        let arrivals: Vec<_> = (1..=100_000).map(|task| run.push(task, barrier)).collect();
        barrier = Some(run.push(0, arrivals));
    }
}

/// Every event starts a strand, and depends on a random earlier one.
fn relay(run: &mut Builder, events: usize) {
    for strand in 0..events {
        let cause = (strand > 0).then(|| EventId::new(run.pick(strand) as u64 + 1, 1));
        run.push(strand, cause);
    }
}
