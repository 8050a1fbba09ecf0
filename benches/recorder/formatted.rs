//! A key-value server that logs as mini-redis does: `?debug` and `%display` values, and formatted
//! messages.

use std::{net::SocketAddr, time::Duration};

use tracing::{debug, info, instrument};

use crate::workloads::Workload;

const THREADS: u64 = 2;
const COMMANDS_PER_CONNECTION: u64 = 20;
/// A command is 1 span and 3 events, and its connection adds 1 span and 2 events.
const RECORDS_PER_CONNECTION: u64 = 4 * COMMANDS_PER_CONNECTION + 3;

#[derive(Debug)]
#[allow(dead_code, reason = "the fields are there to be logged")]
enum Command {
    Get { key: String },
    Set { key: String, value: String, expire: Option<Duration> },
}

impl Command {
    fn key(&self) -> &str {
        let (Self::Get { key } | Self::Set { key, .. }) = self;
        key
    }
}

#[derive(Debug)]
#[allow(dead_code, reason = "the fields are there to be logged")]
enum Frame<'a> {
    Simple(&'a str),
    Bulk(&'a str),
    Null,
}

/// xorshift64.
fn below(state: &mut u64, bound: u64) -> u64 {
    *state ^= *state << 13;
    *state ^= *state >> 7;
    *state ^= *state << 17;
    *state % bound
}

pub fn prepare(n: u64) -> Workload {
    let rng = &mut 0x9E37_79B9_7F4A_7C15;
    let values: Vec<_> = (0..1000).map(|_| format!("{:012x}", below(rng, 1 << 48))).collect();
    let command = |_| {
        let key = format!("{}:{}", ["user", "cart"][below(rng, 2) as usize], below(rng, 100_000));
        let expire = (below(rng, 4) == 0).then(|| Duration::from_secs(1 + below(rng, 3600)));
        match below(rng, 3) {
            0 => Command::Set { key, value: values[below(rng, 1000) as usize].clone(), expire },
            _ => Command::Get { key },
        }
    };
    let commands: Vec<_> = (0..100_000).map(command).collect();
    let each = n / (THREADS * RECORDS_PER_CONNECTION);
    Box::new(move || {
        let serve = |thread: u64| {
            let rng = &mut (thread + 1).wrapping_mul(0x9E37_79B9_7F4A_7C15);
            for _ in 0..each {
                let (host, port) = (below(rng, 200) as u8, 32_768 + below(rng, 28_000) as u16);
                connection(([10, 0, 3, host], port).into(), &commands, &values, rng);
            }
        };
        std::thread::scope(|scope| {
            let threads: Vec<_> = (0..THREADS).map(|at| scope.spawn(move || serve(at))).collect();
            // An explicit join also waits for thread-local destructors, where sinks flush.
            threads.into_iter().for_each(|thread| thread.join().expect("a thread panicked"));
        });
        each * THREADS * RECORDS_PER_CONNECTION
    })
}

#[instrument(skip_all, fields(%peer))]
fn connection(peer: SocketAddr, commands: &[Command], values: &[String], rng: &mut u64) {
    info!("accepted a connection from {peer}");
    for _ in 0..COMMANDS_PER_CONNECTION {
        let cmd = &commands[below(rng, commands.len() as u64) as usize];
        debug!(?cmd);
        apply(cmd, values, rng);
    }
    info!(reason = %"end of stream", "closed after {COMMANDS_PER_CONNECTION} commands");
}

#[instrument(skip_all, fields(key = %command.key()))]
fn apply(command: &Command, values: &[String], rng: &mut u64) {
    let response = match command {
        Command::Set { .. } => Frame::Simple("OK"),
        Command::Get { .. } if below(rng, 5) == 0 => Frame::Null,
        Command::Get { .. } => Frame::Bulk(&values[below(rng, 1000) as usize]),
    };
    debug!(?response);
    let (bytes, took) = (5 + below(rng, 200), Duration::from_micros(20 + below(rng, 900)));
    info!("wrote {bytes} bytes in {took:?}");
}
