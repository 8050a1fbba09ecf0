//! Three tellers move money between accounts, and one transfer goes wrong. The example records
//! that, reopens the log, and works out what it takes to undo the bad transfer.
//!
//! `cargo run --release --example bank [PATH]`

use std::{
    collections::{BTreeMap, BTreeSet},
    error::Error,
    sync::atomic::{AtomicI64, Ordering::Relaxed},
};

use tracing::{error, info, instrument};
use tracing_rewind::{EventId, Kind, Log, sync, thread};
use tracing_subscriber::prelude::*;

const OPENING_BALANCE: i64 = 100;

#[derive(Clone, Copy)]
struct Transfer {
    id: u64,
    teller: usize,
    from: &'static str,
    to: &'static str,
    amount: i64,
    express: bool,
}

const fn transfer(
    id: u64,
    teller: usize,
    from: &'static str,
    to: &'static str,
    amount: i64,
) -> Transfer {
    Transfer { id, teller, from, to, amount, express: id == 3 }
}

const TRANSFERS: [Transfer; 7] = [
    transfer(1, 0, "alice", "bob", 30),
    transfer(2, 1, "carol", "dave", 10),
    transfer(3, 1, "carol", "bob", 50),
    transfer(4, 0, "alice", "bob", 20),
    transfer(5, 2, "erin", "frank", 15),
    transfer(6, 2, "carol", "erin", 25),
    transfer(7, 0, "alice", "dave", 5),
];

/// Whoever changes the balance is meant to hold the lock.
struct Account {
    lock: sync::Mutex<()>,
    balance: AtomicI64,
}

struct Bank {
    accounts: BTreeMap<&'static str, Account>,
    turns: Turns,
}

impl Bank {
    fn new() -> Self {
        let account = || Account { lock: sync::Mutex::new(()), balance: OPENING_BALANCE.into() };
        let names = TRANSFERS.iter().flat_map(|transfer| [transfer.from, transfer.to]);
        Self { accounts: names.map(|name| (name, account())).collect(), turns: Turns::default() }
    }

    #[instrument(skip_all, fields(id = t.id, from = t.from, to = t.to, amount = t.amount))]
    fn transfer(&self, t: Transfer) {
        let (from, to) = (&self.accounts[t.from], &self.accounts[t.to]);
        {
            let _held = from.lock.lock();
            let balance = from.balance.fetch_sub(t.amount, Relaxed) - t.amount;
            info!(account = t.from, balance, "debit");
        }
        // The bug: the express path does not wait for the receiving account's lock.
        let _held = (!t.express).then(|| to.lock.lock());
        let balance = to.balance.load(Relaxed) + t.amount;
        if t.express {
            self.turns.let_another_go_first();
        }
        to.balance.store(balance, Relaxed);
        info!(account = t.to, balance, "credit");
    }

    fn audit(&self) {
        let total: i64 = self.accounts.values().map(|account| account.balance.load(Relaxed)).sum();
        let missing = OPENING_BALANCE * self.accounts.len() as i64 - total;
        if missing != 0 {
            error!(missing, "the books do not balance");
        }
    }

    fn run(&self) {
        thread::scope(|scope| {
            let hire = |number| {
                let (queue, jobs) = sync::unbounded();
                let work = move || {
                    for job in jobs {
                        self.transfer(job);
                        self.turns.pass();
                    }
                };
                let teller = thread::Builder::new().name(format!("teller-{number}"));
                teller.spawn_scoped(scope, work).expect("start a teller");
                queue
            };
            let queues = [1, 2, 3].map(hire);
            for transfer in TRANSFERS {
                self.turns.start(|| queues[transfer.teller].send(transfer).expect("a teller"));
            }
        });
        self.audit();
    }
}

/// Fixes the schedule, so that the race goes wrong in the same way on every run. The recorder does
/// not see these locks, so they add no causes.
#[derive(Default)]
struct Turns {
    state: parking_lot::Mutex<Turn>,
    changed: parking_lot::Condvar,
}

#[derive(Clone, Copy, Default, PartialEq)]
enum Turn {
    #[default]
    Free,
    Taken,
    /// A transfer has stopped halfway, and the next may start.
    Lent,
    /// That next one is under way.
    Borrowed,
}

impl Turns {
    fn start(&self, transfer: impl FnOnce()) {
        let mut turn = self.state.lock();
        self.changed.wait_while(&mut turn, |turn| matches!(turn, Turn::Taken | Turn::Borrowed));
        *turn = if *turn == Turn::Lent { Turn::Borrowed } else { Turn::Taken };
        transfer();
    }

    fn pass(&self) {
        let mut turn = self.state.lock();
        *turn = if *turn == Turn::Borrowed { Turn::Taken } else { Turn::Free };
        self.changed.notify_all();
    }

    fn let_another_go_first(&self) {
        let mut turn = self.state.lock();
        *turn = Turn::Lent;
        self.changed.notify_all();
        self.changed.wait_while(&mut turn, |turn| *turn != Turn::Taken);
    }
}

fn main() -> Result<(), Box<dyn Error>> {
    let path = std::env::args().nth(1).unwrap_or_else(|| "bank.rwd".into());
    let (layer, recorder) = tracing_rewind::builder(&path).build()?;
    tracing_subscriber::registry().with(layer).init();
    Bank::new().run();
    recorder.finish()?;

    let log = Log::open(&path)?;
    let (events, strands, bytes) = (log.len(), log.strands().len(), log.bytes());
    println!("Recorded {events} events on {strands} strands in {path}: {bytes} bytes.\n");
    println!("The audit says: {}", log.event(log.find("do not balance")?)?);
    let bad = log.find("id=3")?;
    report(&log, bad)?;

    println!("\nTry next (`cargo install --path .` installs `rewind`):");
    println!("  rewind show {path}");
    println!("  rewind plan {path} id=3");
    println!("  rewind why {path} 'MustUndoBefore({bad}, do not balance)'");
    println!("  rewind debug {path}");
    println!("  rewind view {path} -o bank.html");
    Ok(())
}

/// Prints the plan for `bad`, and which transfers it touches.
fn report(log: &Log, bad: EventId) -> Result<(), Box<dyn Error>> {
    let plan = log.plan(bad)?;
    println!(
        "Transfer 3 overwrote a credit to bob. To undo it, undo these {} events:\n",
        plan.len()
    );
    let mut touched = BTreeSet::new();
    for event in log.lookup(plan.undo()) {
        let event = event?;
        let opening =
            if event.kind() == Some(Kind::Open) { Some(event.id()) } else { event.span() };
        let id = opening
            .map(|opening| log.event(opening))
            .transpose()?
            .and_then(|open| open.field("id").cloned());
        let transfer = id.as_ref().map_or(String::new(), |id| format!("transfer {id}"));
        println!("  {:<5} {:<9} {transfer:<11} {event}", event.id(), event.strand_name());
        touched.extend(id.map(|id| id.to_string()));
    }
    let ids = TRANSFERS.iter().map(|transfer| transfer.id.to_string());
    let (undone, left): (Vec<_>, Vec<_>) = ids.partition(|id| touched.contains(id));
    println!("\nTransfers undone:     {}", undone.join(", "));
    println!("Transfers left alone: {}", left.join(", "));
    Ok(())
}
