//! Orders are handled by tokio tasks, which ask one warehouse task per product for stock. While the
//! program runs, it asks the recorder what cancelling the first order would take.
//!
//! `cargo run --release --example orders [PATH]`

use std::{collections::BTreeSet, error::Error};

use tracing::{info, instrument, warn};
use tracing_rewind::{
    EventId, Live, Log,
    task::{self, mpsc, oneshot},
};

/// How many are wanted, and where to say whether they were there.
type Request = (u32, oneshot::Sender<bool>);

#[instrument(skip(requests, stock))]
async fn warehouse(product: &'static str, mut stock: u32, mut requests: mpsc::Receiver<Request>) {
    while let Some((count, reply)) = requests.recv().await {
        let enough = count <= stock;
        stock -= if enough { count } else { 0 };
        info!(count, stock, enough, "asked");
        let _ = reply.send(enough);
    }
}

/// Gives the id of its first event.
#[instrument(skip(warehouse, live))]
async fn order(
    number: u32,
    count: u32,
    warehouse: mpsc::Sender<Request>,
    live: Live,
) -> Option<EventId> {
    let opening = live.last_event();
    let (reply, answer) = oneshot::channel();
    warehouse.send((count, reply)).await.ok()?;
    match answer.await.ok()? {
        true => info!("shipped"),
        false => warn!("out of stock"),
    }
    opening
}

#[tokio::main]
async fn main() -> Result<(), Box<dyn Error>> {
    let path = std::env::args().nth(1).unwrap_or_else(|| "orders.rwd".into());
    let recorder = tracing_rewind::init(&path)?;
    let live = recorder.live();

    let [lamps, chairs] = ["lamp", "chair"].map(|product| {
        let (sender, requests) = mpsc::channel(8);
        task::spawn(warehouse(product, 5, requests));
        sender
    });
    // Customers come from outside, so these spawns and joins are tokio's own and add no causes.
    let mut openings = Vec::new();
    for (number, (count, product)) in
        (1..).zip([(4, &lamps), (2, &chairs), (3, &lamps), (1, &chairs)])
    {
        openings.push(tokio::spawn(order(number, count, product.clone(), live.clone())).await?);
    }

    let first = openings[0].ok_or("RUST_LOG hides the orders; unset it")?;
    let plan = live.plan(first).ok_or("the first order has left the live window")?;
    println!("Live: undoing order 1 ({first}) takes {} events.", plan.len());
    for (number, opening) in (1..).zip(&openings).skip(1) {
        let strands: BTreeSet<_> = plan.undo().map(EventId::strand).collect();
        let touched = opening.is_some_and(|opening| strands.contains(&opening.strand()));
        println!("  order {number} {}", if touched { "depends on it" } else { "does not" });
    }
    recorder.finish()?;

    let log = Log::open(&path)?;
    println!(
        "From {path} ({} events, {} bytes): {} events.",
        log.len(),
        log.bytes(),
        log.plan(first)?.len()
    );
    println!("\nTry next:\n  rewind why {path} 'MustUndoBefore(number=1, out of stock)'");
    Ok(())
}
