//! `peers RECORDER WORKLOAD LOG` prints the nanoseconds that a record or a request takes.
//!
//! The benchmark copies this into the package of `tests/hooked`, beside the modules that it names.

mod perfetto;
mod workloads;

use std::{net::SocketAddr, path::Path, time::Instant};

use hooked::{redis, shop};
use tokio::{runtime::Runtime, task::JoinSet};
use tracing_subscriber::{prelude::*, registry};
use workloads::Workload;

const CLIENTS: u32 = 16;
const REQUESTS: u32 = 2000;

/// A server, and its clients in the same process, so that both ends of each socket are recorded.
fn service<F: Future<Output = ()> + Send + 'static>(
    serve: impl Future<Output = SocketAddr> + 'static,
    client: fn(SocketAddr, u32) -> F,
) -> Workload {
    Box::new(move || {
        Runtime::new().unwrap().block_on(async {
            let address = serve.await;
            JoinSet::from_iter((0..CLIENTS).map(|number| client(address, number))).join_all().await;
        });
        (CLIENTS * REQUESTS).into()
    })
}

/// Gives what gets every record into the file.
fn install(recorder: &str, log: &Path) -> Box<dyn FnOnce()> {
    let peer = |(layer, finish): perfetto::Peer| {
        registry().with(layer).init();
        finish
    };
    let recorder = match recorder {
        "perfetto" => return peer(perfetto::plain(log)),
        "perfetto-zstd" => return peer(perfetto::zipped(log)),
        "rewind" => tracing_rewind::init(log).unwrap(),
        _ => {
            let (layer, recorder) = tracing_rewind::builder(log).build().unwrap();
            registry().with(layer).init();
            recorder
        }
    };
    Box::new(|| recorder.finish().unwrap())
}

fn main() {
    let [_, recorder, workload, log] = &std::env::args().collect::<Vec<_>>()[..] else {
        panic!("give a recorder, a workload and a log")
    };
    let finish = install(recorder, log.as_ref());
    let workload = match workload.as_str() {
        "mini-redis" => {
            service(redis::serve(), |to, client| redis::set_and_get(to, client, REQUESTS / 2))
        }
        "axum" => service(shop::serve(), |to, client| shop::place_orders(to, client, REQUESTS)),
        name => workloads::prepare(name, 2_000_000).unwrap(),
    };
    let start = Instant::now();
    let count = workload() as f64;
    let nanos = start.elapsed().as_nanos() as f64;
    finish();
    println!("{} {}", nanos / count, std::fs::metadata(log).unwrap().len() as f64 / count);
}
