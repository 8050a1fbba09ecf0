//! Workloads that each strain one thing: the tables of tasks and keys, or a wrapper.

use std::hint::black_box;

use tracing::{Instrument, info, info_span};
use tracing_rewind::{sync, task};

use crate::workloads::Workload;

/// Whether the workload's count is of records. That of a wrapper's is of uses.
pub fn makes_records(name: &str) -> bool {
    !name.ends_with("channel") && !name.ends_with("lock")
}

pub fn prepare(name: &str, n: u64) -> Option<Workload> {
    Some(match name {
        "tasks" => Box::new(move || tasks(n)),
        "spanned-tasks" => Box::new(move || spanned_tasks(n / 3)),
        "keys" => {
            repeat(n, |i| info!(rewind_write = i.wrapping_mul(0x9E37_79B9_7F4A_7C15), "stored"))
        }
        "bare-channel" => {
            let (sender, receiver) = crossbeam_channel::bounded(8);
            repeat(n, move |i| _ = black_box((sender.send(i), receiver.recv())))
        }
        "channel" => {
            let (sender, receiver) = sync::bounded(8);
            repeat(n, move |i| _ = black_box((sender.send(i), receiver.recv())))
        }
        "bare-lock" => {
            let lock = parking_lot::Mutex::new(0);
            repeat(n, move |i| *black_box(&lock).lock() += i)
        }
        "lock" => {
            let lock = sync::Mutex::new(0);
            repeat(n, move |i| *black_box(&lock).lock() += i)
        }
        _ => return None,
    })
}

fn repeat(n: u64, step: impl Fn(u64) + 'static) -> Workload {
    Box::new(move || {
        (0..n).for_each(step);
        n
    })
}

/// `n` tasks of one event each, spawned and joined a hundred at a time under one parent span.
fn tasks(n: u64) -> u64 {
    let runtime = tokio::runtime::Builder::new_multi_thread().worker_threads(2).build().unwrap();
    let parent = info_span!("server");
    runtime.block_on(async {
        for wave in 0..n / 100 {
            let spawn =
                |_| task::spawn(async move { info!(wave, "handled") }.instrument(parent.clone()));
            for handle in (0..100).map(spawn).collect::<Vec<_>>() {
                handle.await.unwrap();
            }
        }
    });
    n / 100 * 100 + 1
}

/// `n` tasks, a thousand at a time. Each is spawned with a span of its own, and logs twice.
fn spanned_tasks(n: u64) -> u64 {
    let runtime = tokio::runtime::Builder::new_multi_thread().worker_threads(2).build().unwrap();
    let work = |wave: u64| async move {
        info!(wave, "started");
        tokio::task::yield_now().await;
        info!("done");
    };
    runtime.block_on(async {
        for wave in 0..n / 1000 {
            let task = |number: u64| work(wave).instrument(info_span!("task", number));
            (0..1000).map(task).collect::<tokio::task::JoinSet<_>>().join_all().await;
        }
    });
    n / 1000 * 3000
}
