//! A shop whose nine threads talk over wrapped channels.
//!
//! ```text
//! 2 gateways --orders--> 4 workers --reservations--> 3 stock shards
//!            <-receipts-           <----answers-----
//! ```

use tracing::{info, instrument, warn};
use tracing_rewind::{
    sync::{Receiver, Sender, bounded},
    thread,
};

const GATEWAYS: u64 = 2;
const WORKERS: usize = 4;
const SHARDS: u64 = 3;
/// The orders that a gateway leaves unanswered at a time.
const WINDOW: u64 = 8;
/// An order is 4 messages, 2 spans and 5 events.
const RECORDS_PER_ORDER: u64 = 7;
const PRODUCTS: u64 = 3000;

struct Order {
    id: u64,
    customer: u64,
    product: u64,
    quantity: u64,
    reply: Sender<Receipt>,
}

struct Receipt {
    order: u64,
    cents: Option<u64>,
}

struct Reservation {
    product: u64,
    quantity: u64,
    /// Takes the price of one, if there are enough.
    reply: Sender<Option<u64>>,
}

/// The part to be timed. It emits about `n` records (spans opened + events), and returns the count.
pub fn prepare(n: u64) -> Box<dyn FnOnce() -> u64> {
    let each = n / (GATEWAYS * RECORDS_PER_ORDER);
    Box::new(move || {
        let (to_workers, orders) = bounded(64);
        let (shards, stocks): (Vec<_>, Vec<_>) = (0..SHARDS).map(|_| bounded(64)).unzip();
        let mut threads = Vec::new();
        for (number, reservations) in stocks.into_iter().enumerate() {
            threads.push(spawn(format!("stock-{number}"), move || stock(&reservations)));
        }
        for number in 0..WORKERS {
            let (orders, shards) = (orders.clone(), shards.clone());
            threads.push(spawn(format!("worker-{number}"), move || worker(&orders, &shards)));
        }
        for number in 0..GATEWAYS {
            let orders = to_workers.clone();
            threads
                .push(spawn(format!("gateway-{number}"), move || gateway(number, each, &orders)));
        }
        drop((to_workers, shards));
        threads.into_iter().for_each(|thread| thread.join().expect("a thread panicked"));
        each * GATEWAYS * RECORDS_PER_ORDER
    })
}

fn spawn(name: String, work: impl FnOnce() + Send + 'static) -> thread::JoinHandle<()> {
    thread::Builder::new().name(name).spawn(work).expect("start a thread")
}

/// xorshift64.
fn below(state: &mut u64, bound: u64) -> u64 {
    *state ^= *state << 13;
    *state ^= *state >> 7;
    *state ^= *state << 17;
    *state % bound
}

fn gateway(number: u64, count: u64, orders: &Sender<Order>) {
    let mut rng = (number + 1).wrapping_mul(0x9E37_79B9_7F4A_7C15);
    let (reply, receipts) = bounded(WINDOW as usize);
    for turn in 0..count + WINDOW {
        if turn >= WINDOW {
            match receipts.recv().expect("the gateway holds a sender") {
                Receipt { order, cents: Some(cents) } => info!(order, cents, "confirmed"),
                Receipt { order, cents: None } => warn!(order, "refused"),
            }
        }
        if turn < count {
            let (id, customer) = (turn * GATEWAYS + number, below(&mut rng, 1_000_000));
            let (product, quantity) = (below(&mut rng, PRODUCTS), 1 + below(&mut rng, 5));
            let route = ["/cart/checkout", "/buy-now", "/reorder"][below(&mut rng, 3) as usize];
            let (request, bytes) = (below(&mut rng, u64::MAX), 200 + below(&mut rng, 4000));
            info!(order = id, route, request = %format_args!("{request:016x}"), bytes, "accepted");
            let order = Order { id, customer, product, quantity, reply: reply.clone() };
            assert!(orders.send(order).is_ok(), "the workers have gone");
        }
    }
}

fn worker(orders: &Receiver<Order>, shards: &[Sender<Reservation>]) {
    let answers = bounded(1);
    while let Ok(order) = orders.recv() {
        fulfil(&order, &shards[(order.product % SHARDS) as usize], &answers);
    }
}

#[instrument(skip_all, fields(order = order.id, customer = order.customer))]
fn fulfil(
    order: &Order,
    shard: &Sender<Reservation>,
    (reply, answers): &(Sender<Option<u64>>, Receiver<Option<u64>>),
) {
    let Order { product, quantity, .. } = *order;
    info!(product, quantity, "validated");
    let asked = shard.send(Reservation { product, quantity, reply: reply.clone() });
    assert!(asked.is_ok(), "a shard has gone");
    let cents = answers.recv().expect("the worker holds a sender").map(|price| price * quantity);
    info!(cents, member = order.customer.is_multiple_of(4), "priced");
    assert!(order.reply.send(Receipt { order: order.id, cents }).is_ok(), "a gateway has gone");
}

fn stock(reservations: &Receiver<Reservation>) {
    let mut shelves: Vec<u64> = (0..PRODUCTS).map(|product| product * 7919 % 300).collect();
    while let Ok(Reservation { product, quantity, reply }) = reservations.recv() {
        let price = reserve(product, quantity, &mut shelves[product as usize]);
        assert!(reply.send(price).is_ok(), "a worker has gone");
    }
}

#[instrument(skip(left))]
fn reserve(product: u64, quantity: u64, left: &mut u64) -> Option<u64> {
    if *left < quantity {
        warn!(left = *left, "out of stock, ordering more");
        *left += 300;
        return None;
    }
    *left -= quantity;
    info!(left = *left, "reserved");
    Some(199 + product * 104_729 % 9800)
}
