//! Random programs that keep their own vector clocks. The log must agree on every pair of marks.

use std::{
    collections::{BTreeMap, BTreeSet},
    sync::{
        Arc,
        atomic::{AtomicUsize, Ordering::Relaxed},
    },
};

use parking_lot::Mutex;
use rand::{RngExt, SeedableRng, rngs::Xoshiro256PlusPlus};
use tracing::{Span, field::Empty, info, info_span};
use tracing_rewind::{Answer, Token, sync, thread};

use crate::support::{Recording, Run, here, number};

/// How many marks of each actor have happened before.
#[derive(Clone, Debug, Default)]
struct Clock(BTreeMap<usize, u64>);

impl Clock {
    fn merge(&mut self, other: &Self) {
        for (&actor, &count) in &other.0 {
            let own = self.0.entry(actor).or_default();
            *own = count.max(*own);
        }
    }
}

/// A span that any actor may use, and what the design says it carries.
struct SharedSpan {
    span: Span,
    opener: usize,
    /// Of the opening and the records so far.
    marks: Clock,
    visitors: BTreeSet<usize>,
    left: Clock,
    latest: Clock,
}

/// The plain locks here keep the clocks right, and the recorder does not see them.
#[derive(Default)]
pub struct World {
    actors: AtomicUsize,
    /// By mark: its actor and its clock.
    marks: Mutex<Vec<(usize, Clock)>>,
    mutexes: [sync::Mutex<Clock>; 2],
    rwlock: sync::RwLock<Clock>,
    readers: Mutex<Clock>,
    tokens: Mutex<Vec<(Token, Clock)>>,
    sent: Mutex<BTreeMap<u8, Clock>>,
    /// By key: the latest write, and the reads since.
    data: Mutex<BTreeMap<u8, (Clock, Clock)>>,
    spans: Mutex<Vec<SharedSpan>>,
}

struct Actor {
    world: Arc<World>,
    number: usize,
    clock: Clock,
    is_thread: bool,
    rng: Xoshiro256PlusPlus,
}

impl Actor {
    fn root(world: &Arc<World>, seed: u64) -> Self {
        let (number, rng) = (world.actors.fetch_add(1, Relaxed), SeedableRng::seed_from_u64(seed));
        Self { world: world.clone(), number, clock: Clock::default(), is_thread: true, rng }
    }

    fn child(&mut self, is_thread: bool) -> Self {
        Self { clock: self.clock.clone(), is_thread, ..Self::root(&self.world, self.rng.random()) }
    }

    /// The number of a mark that is about to be logged.
    fn tick(&mut self) -> usize {
        *self.clock.0.entry(self.number).or_default() += 1;
        let mut marks = self.world.marks.lock();
        marks.push((self.number, self.clock.clone()));
        marks.len() - 1
    }

    /// One step that works the same on threads and on tasks.
    fn step(&mut self) {
        let world = self.world.clone();
        match self.rng.random_range(0..24) {
            0 => {
                let mut clock = world.mutexes[self.rng.random_range(0..2)].lock();
                self.clock.merge(&clock);
                info!(mark = self.tick());
                *clock = self.clock.clone();
            }
            1 => {
                let written = world.rwlock.read();
                self.clock.merge(&written);
                info!(mark = self.tick());
                world.readers.lock().merge(&self.clock);
            }
            2 => {
                let mut written = world.rwlock.write();
                self.clock.merge(&written);
                self.clock.merge(&world.readers.lock());
                *written = self.clock.clone();
            }
            3 => world.tokens.lock().push((tracing_rewind::token(), self.clock.clone())),
            4 => {
                if let Some((token, clock)) = world.tokens.lock().pop() {
                    token.receive();
                    self.clock.merge(&clock);
                }
            }
            5..=7 => self.use_key(&world),
            8..=10 => self.use_span(&mut world.spans.lock()),
            _ => info!(mark = self.tick()),
        }
    }

    fn use_key(&mut self, world: &World) {
        let (key, mut sent, mut data) =
            (self.rng.random_range(0..3), world.sent.lock(), world.data.lock());
        let (write, reads) = data.entry(key).or_default();
        match self.rng.random_range(0..4) {
            0 => {
                info!(mark = self.tick(), rewind_send = key);
                sent.insert(key, self.clock.clone());
            }
            1 => {
                self.clock.merge(sent.entry(key).or_default());
                info!(mark = self.tick(), rewind_recv = key.to_string());
            }
            2 => {
                self.clock.merge(write);
                info!(mark = self.tick(), rewind_read = key);
                reads.merge(&self.clock);
            }
            _ => {
                self.clock.merge(write);
                self.clock.merge(reads);
                info!(mark = self.tick(), rewind_write = key);
                *write = self.clock.clone();
            }
        }
    }

    fn use_span(&mut self, spans: &mut Vec<SharedSpan>) {
        if spans.len() < 3 {
            let span = info_span!(parent: None, "shared", mark = self.tick(), value = Empty);
            let (marks, latest) = (self.clock.clone(), self.clock.clone());
            let (opener, visitors, left) = (self.number, BTreeSet::new(), Clock::default());
            return spans.push(SharedSpan { span, opener, marks, visitors, left, latest });
        }
        let at = self.rng.random_range(0..spans.len());
        let shared = &mut spans[at];
        let foreign = shared.opener != self.number;
        match self.rng.random_range(0..6) {
            0 => {
                info_span!(parent: None, "follower").follows_from(&shared.span);
                self.clock.merge(&shared.latest);
            }
            1 => {
                let closing = spans.swap_remove(at);
                if foreign {
                    self.clock.merge(&closing.marks);
                }
            }
            choice => {
                let _entered = shared.span.clone().entered();
                if self.is_thread {
                    self.clock.merge(&shared.left);
                }
                if foreign && shared.visitors.insert(self.number) {
                    self.clock.merge(&shared.marks);
                }
                info!(mark = self.tick());
                if choice == 2 {
                    shared.span.record("value", 1);
                    shared.marks.merge(&self.clock);
                }
                shared.latest = self.clock.clone();
                if self.is_thread {
                    shared.left = self.clock.clone();
                }
            }
        }
    }

    fn live_as_thread(
        mut self,
        depth: u32,
        channel: (sync::Sender<Clock>, sync::Receiver<Clock>),
    ) -> Clock {
        let mut children = Vec::new();
        for step in 0..30 {
            match self.rng.random_range(0..12) {
                _ if depth > 0 && step % 12 == 1 => {
                    let (child, channel) = (self.child(true), channel.clone());
                    children.push(thread::spawn(here(move || {
                        child.live_as_thread(depth - 1, channel)
                    })));
                }
                0 => channel.0.send(self.clock.clone()).unwrap(),
                1 => self.clock.merge(&channel.1.try_recv().unwrap_or_default()),
                2 => std::thread::yield_now(),
                _ => self.step(),
            }
        }
        for child in children {
            self.clock.merge(&child.join().unwrap());
            self.step();
        }
        self.clock
    }
}

impl World {
    /// Runs a random program on 13 threads, under the caller's subscriber.
    pub fn on_threads(seed: u64) -> Arc<Self> {
        let world = Arc::default();
        Actor::root(&world, seed).live_as_thread(2, sync::unbounded());
        world.spans.lock().clear();
        world
    }

    /// Compares every pair of marks. Counts the pairs across actors that are ordered, and not.
    fn check(&self, run: &Run, seed: u64) -> [usize; 2] {
        let marks = self.marks.lock();
        let ids: BTreeMap<_, _> =
            run.events.iter().filter_map(|e| Some((number(e, "mark")?, e.id()))).collect();
        assert_eq!(ids.len(), marks.len());
        let mut counts = [0; 2];
        for ((actor, earlier), &a) in marks.iter().zip(ids.values()) {
            for ((other, later), &b) in marks.iter().zip(ids.values()) {
                let ordered = a != b && later.0.get(actor) >= earlier.0.get(actor);
                let answer = run.log.must_undo_before(a, b).unwrap();
                assert_eq!(answer, Answer::from(ordered), "seed {seed}: {a}, {b}");
                assert_eq!(actor == other, a.strand() == b.strand());
                counts[usize::from(ordered)] += usize::from(actor != other);
            }
        }
        counts
    }
}

#[test]
fn threads_agree_with_their_clocks() {
    for seed in 0..12 {
        // Flushes in the midst of the run cut it into many frames.
        let often = std::time::Duration::from_millis(1);
        let recording = Recording::start(|builder| builder.flush_interval(often).queue_batches(1));
        let world = recording.run(|| World::on_threads(seed));
        let counts = world.check(&recording.finish(), seed);
        assert!(counts.iter().all(|&count| count > 100), "seed {seed}: {counts:?}");
    }
}

#[test]
#[should_panic(expected = "seed 0")]
fn the_comparison_notices_an_edge_that_was_not_recorded() {
    let (recording, world) = (Recording::start(|builder| builder), Arc::default());
    recording.run(|| {
        let mut parent = Actor::root(&world, 0);
        info!(mark = parent.tick());
        let mut child = parent.child(true);
        crate::support::elsewhere(|| info!(mark = child.tick()));
    });
    world.check(&recording.finish(), 0);
}

#[cfg(feature = "tokio")]
mod tasks {
    use std::pin::Pin;

    use tracing_rewind::task::{self, mpsc, oneshot};

    use super::*;

    #[derive(Clone)]
    struct Post {
        sender: mpsc::UnboundedSender<Clock>,
        receiver: Arc<Mutex<mpsc::UnboundedReceiver<Clock>>>,
        migrations: Arc<AtomicUsize>,
    }

    impl Actor {
        fn live_as_task(
            mut self,
            depth: u32,
            post: Post,
        ) -> Pin<Box<dyn Future<Output = Clock> + Send>> {
            Box::pin(async move {
                let mut children = Vec::new();
                for step in 0..30 {
                    match self.rng.random_range(0..12) {
                        _ if depth > 0 && step % 12 == 1 => {
                            children.push(self.spawn(depth - 1, post.clone()))
                        }
                        0 => post.sender.send(self.clock.clone()).unwrap(),
                        1 => self.clock.merge(&post.receiver.lock().try_recv().unwrap_or_default()),
                        // This hands the worker's other tasks to a new thread.
                        2 if !self.is_thread => tokio::task::block_in_place(std::thread::yield_now),
                        _ => self.step(),
                    }
                    let before = std::thread::current().id();
                    tokio::task::yield_now().await;
                    post.migrations
                        .fetch_add(usize::from(before != std::thread::current().id()), Relaxed);
                }
                for (started, child) in children {
                    self.clock.merge(&started.await.unwrap());
                    self.step();
                    self.clock.merge(&child.await.unwrap());
                }
                self.clock
            })
        }

        fn spawn(
            &mut self,
            depth: u32,
            post: Post,
        ) -> (oneshot::Receiver<Clock>, task::JoinHandle<Clock>) {
            let (mut child, (start, started)) = (self.child(false), oneshot::channel());
            let handle = task::spawn(async move {
                child.step();
                start.send(child.clock.clone()).unwrap();
                child.live_as_task(depth, post).await
            });
            (started, handle)
        }
    }

    #[test]
    fn migrating_tasks_agree_with_their_clocks() {
        let migrations = Arc::new(AtomicUsize::new(0));
        for seed in 0..12 {
            let (recording, world) = (Recording::start(|builder| builder), Arc::<World>::default());
            recording.run(|| {
                let (sender, receiver) = mpsc::unbounded_channel();
                let post = Post {
                    sender,
                    receiver: Arc::new(receiver.into()),
                    migrations: migrations.clone(),
                };
                crate::support::runtime(3)
                    .block_on(Actor::root(&world, seed).live_as_task(2, post));
                world.spans.lock().clear();
            });
            let counts = world.check(&recording.finish(), seed);
            assert!(counts.iter().all(|&count| count > 100), "seed {seed}: {counts:?}");
        }
        assert!(migrations.load(Relaxed) > 50);
    }
}
