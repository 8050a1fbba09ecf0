//! A shop that takes orders over TCP, written with plain tokio. The example records it, reopens the
//! log, and follows one order from the customer to the reply.
//!
//! `cargo rewind run --example service [PATH] [ORDERS]`

use std::{
    error::Error,
    net::SocketAddr,
    sync::{Arc, Mutex},
};

use tokio::{
    io::{self, AsyncReadExt, AsyncWriteExt},
    net::{TcpListener, TcpStream},
    sync::{mpsc, oneshot},
    task::JoinSet,
};
use tracing::{Instrument, info, info_span, instrument, warn};
use tracing_rewind::Log;

const CUSTOMERS: u32 = 3;
const EMPTY_SHELF: u32 = 0;

#[derive(Clone)]
struct Shop {
    warehouse: mpsc::Sender<(u32, oneshot::Sender<u32>)>,
    takings: Arc<Mutex<u32>>,
}

#[instrument(skip_all)]
async fn warehouse(mut requests: mpsc::Receiver<(u32, oneshot::Sender<u32>)>) {
    while let Some((order, reply)) = requests.recv().await {
        let shelf = order % 7;
        match shelf {
            EMPTY_SHELF => warn!(order, shelf, "refused"),
            _ => info!(order, shelf, "reserved"),
        }
        let _ = reply.send(shelf);
    }
}

/// Each order has a connection of its own.
#[instrument(skip_all)]
async fn clerk(shop: Shop, mut stream: TcpStream) -> io::Result<()> {
    let order = stream.read_u32().await?;
    info!(order, "accepted");
    let price = tokio::task::spawn_blocking(move || {
        let price = 10 + order % 5;
        info_span!("pricing").in_scope(|| info!(order, price, "priced"));
        price
    });
    let price = price.await?;
    let (reply, shelf) = oneshot::channel();
    shop.warehouse.send((order, reply)).await.map_err(io::Error::other)?;
    let shelf = shelf.await.map_err(io::Error::other)?;
    if shelf != EMPTY_SHELF
        && let Ok(mut takings) = shop.takings.lock()
    {
        *takings += price;
        info!(order, takings = *takings, "paid");
    }
    stream.write_u32(shelf).await
}

async fn customer(address: SocketAddr, orders: impl Iterator<Item = u32>) -> io::Result<()> {
    for order in orders {
        let mut stream = TcpStream::connect(address).await?;
        info!(order, "asked");
        stream.write_u32(order).await?;
        let shelf = stream.read_u32().await?;
        info!(order, shelf, "answered");
    }
    Ok(())
}

#[tokio::main]
async fn trade(orders: u32) -> io::Result<()> {
    let (sender, requests) = mpsc::channel(16);
    tokio::spawn(warehouse(requests));
    let shop = Shop { warehouse: sender, takings: Arc::default() };
    let listener = TcpListener::bind("127.0.0.1:0").await?;
    let address = listener.local_addr()?;
    tokio::spawn(async move {
        while let Ok((stream, _)) = listener.accept().await {
            tokio::spawn(clerk(shop.clone(), stream));
        }
    });

    let mut customers = JoinSet::new();
    for first in 1..=CUSTOMERS {
        let orders = (first..=orders).step_by(CUSTOMERS as usize);
        customers.spawn(async move {
            customer(address, orders).instrument(info_span!("customer")).await
        });
    }
    customers.join_all().await.into_iter().collect()
}

fn main() -> Result<(), Box<dyn Error>> {
    let path = std::env::args().nth(1).unwrap_or_else(|| "service.rwd".into());
    let orders = std::env::args().nth(2).map_or(Ok(12), |count| count.parse())?;
    let recorder = tracing_rewind::init(&path)?;
    trade(orders)?;
    let path = recorder.path().to_owned();
    recorder.finish()?;

    let log = Log::open(&path)?;
    let (events, edges, bytes, path) = (log.len(), log.edge_count(), log.bytes(), path.display());
    println!("Recorded {events} events and {edges} edges in {path}: {bytes} bytes.\n");
    if log.hooked().is_empty() {
        return Err(
            "a plain build sees no message; use `cargo rewind run --example service`".into()
        );
    }
    let order = orders.div_ceil(2);
    let asked = log.find(&format!("asked order={order}"))?;
    println!("How order {order} was answered:\n");
    for step in log.flow(asked, &[])?.steps() {
        let (event, kind) = (log.event(step.event())?, step.hop().map_or("", |hop| hop.1.as_str()));
        println!("  {kind:<8} {:<5} {:<10} {event}", event.id(), event.strand_name());
    }
    let plan = log.plan(asked)?;
    println!("\nTo undo it takes {} events: others shared its warehouse and its till.", plan.len());

    println!("\nTry next (`cargo install --path .` installs `rewind`):");
    println!("  rewind show {path} --level warn");
    println!("  rewind why {path} first:refused");
    println!("  rewind flow {path} 'asked order={order}'");
    println!("  rewind flow {path} 'asked order={order}' --through lock");
    println!("  rewind plan {path} {asked}");
    println!("  rewind stats {path}");
    println!("  rewind view {path} -o service.html");
    Ok(())
}
