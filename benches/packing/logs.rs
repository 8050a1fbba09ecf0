//! The logs that are packed, besides the `messages` workload.

use std::{collections::VecDeque, fmt::Write};

use rand::{RngExt, SeedableRng, rngs::Xoshiro256PlusPlus};
use tracing::info;
use tracing_rewind::task::{self, mpsc, oneshot};

/// A ShiViz log of 8 hosts in a ring. One event in eight sends a message: to the next host, or with
/// `both_ways` to either neighbour.
pub fn ring(events: usize, both_ways: bool) -> String {
    const HOSTS: usize = 8;
    let mut rng = Xoshiro256PlusPlus::seed_from_u64(1);
    let (mut clocks, mut text) = ([[0u64; HOSTS]; HOSTS], String::new());
    let mut inboxes: [VecDeque<[u64; HOSTS]>; HOSTS] = Default::default();
    for _ in 0..events {
        let host = rng.random_range(0..HOSTS);
        let clock = &mut clocks[host];
        clock[host] += 1;
        let what = if let Some(sent) = inboxes[host].pop_front() {
            clock.iter_mut().zip(sent).for_each(|(own, other)| *own = other.max(*own));
            "receive"
        } else if rng.random_ratio(1, 7) {
            let step = if both_ways && rng.random() { HOSTS - 1 } else { 1 };
            inboxes[(host + step) % HOSTS].push_back(*clock);
            "send"
        } else {
            "work"
        };
        let known = clock.iter().enumerate().filter(|entry| *entry.1 > 0);
        let known: Vec<_> = known.map(|(host, count)| format!("\"h{host}\":{count}")).collect();
        writeln!(text, "h{host} {{{}}}\n{what}", known.join(",")).expect("write to memory");
    }
    text
}

/// Runs a task for every 10 events, 16 at a time. Each asks one of three actors.
pub fn tasks(events: u64) {
    let runtime = tokio::runtime::Builder::new_multi_thread().worker_threads(2).build();
    runtime.expect("start tokio").block_on(async {
        let actors = [(); 3].map(|()| {
            let (sender, mut requests) = mpsc::channel::<(u64, oneshot::Sender<u64>)>(16);
            task::spawn(async move {
                while let Some((number, reply)) = requests.recv().await {
                    let _ = reply.send(number % 7);
                }
            });
            sender
        });
        let (mut rng, mut running) = (Xoshiro256PlusPlus::seed_from_u64(1), VecDeque::new());
        for number in 0..events / 10 {
            let actor = actors[rng.random_range(0..actors.len())].clone();
            running.push_back(task::spawn(async move {
                info!(number, "accepted");
                let (reply, answer) = oneshot::channel();
                info!(number, "asked");
                assert!(actor.send((number, reply)).await.is_ok(), "an actor has gone");
                let answer = answer.await.expect("an answer");
                info!(answer, "answered");
                info!("done");
            }));
            if running.len() > 16 {
                running.pop_front().expect("a task").await.expect("a task panicked");
            }
        }
        for task in running {
            task.await.expect("a task panicked");
        }
    });
}
