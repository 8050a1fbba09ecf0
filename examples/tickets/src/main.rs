//! A ticket office on axum, with three customers. It has a bug, which docs/walkthrough.md finds.
//!
//! `cargo rewind run --manifest-path examples/tickets/Cargo.toml -- [PATH] [ROUNDS]`

use std::{
    collections::HashMap,
    error::Error,
    net::SocketAddr,
    sync::{Arc, Mutex},
    time::Duration,
};

use axum::{
    Router,
    body::Bytes,
    extract::{Path, State},
    http::{HeaderMap, Request, StatusCode},
    routing::post,
};
use http_body_util::{BodyExt, Empty};
use hyper_util::rt::TokioIo;
use tokio::{
    net::{TcpListener, TcpStream},
    sync::{Barrier, mpsc, oneshot},
    task::JoinSet,
};
use tracing::{info, instrument, warn};

type Outcome = Result<(), Box<dyn Error + Send + Sync>>;

const CUSTOMERS: u32 = 3;
const LEAST_PRICE: u32 = 10;

#[derive(Clone)]
struct Office {
    prices: Arc<Mutex<HashMap<String, u32>>>,
    till: mpsc::Sender<Sale>,
}

struct Sale {
    order: u32,
    price: u32,
    is_staff: bool,
    reply: oneshot::Sender<bool>,
}

#[instrument(skip_all)]
async fn till(mut sales: mpsc::Receiver<Sale>) {
    while let Some(Sale { order, price, is_staff, reply }) = sales.recv().await {
        let is_fair = is_staff || price >= LEAST_PRICE;
        match is_fair {
            true => info!(order, price, "sold"),
            false => warn!(order, price, "refused"),
        }
        let _ = reply.send(is_fair);
    }
}

#[instrument(name = "request", skip(office, headers))]
async fn buy(
    State(office): State<Office>,
    Path((show, order)): Path<(String, u32)>,
    headers: HeaderMap,
) -> StatusCode {
    let is_staff = headers.contains_key("staff");
    let price = price(&office, &show, is_staff).await;
    let (reply, is_sold) = oneshot::channel();
    let _ = office.till.send(Sale { order, price, is_staff, reply }).await;
    if is_sold.await == Ok(true) { StatusCode::OK } else { StatusCode::CONFLICT }
}

#[instrument(skip(office, show))]
async fn price(office: &Office, show: &str, is_staff: bool) -> u32 {
    if let Some(&price) = office.prices.lock().unwrap().get(show) {
        info!(rewind_read = show, price, "cached");
        return price;
    }
    // The catalogue is slow, and slower for staff.
    tokio::time::sleep(Duration::from_millis(if is_staff { 200 } else { 5 })).await;
    let price = if is_staff { 4 } else { 40 };
    let mut prices = office.prices.lock().unwrap();
    info!(rewind_write = show, price, "stored");
    prices.insert(show.to_owned(), price);
    price
}

/// Places one order in each round, over one connection.
async fn customer(address: SocketAddr, orders: Vec<u32>, round: Arc<Barrier>) -> Outcome {
    let stream = TokioIo::new(TcpStream::connect(address).await?);
    let (mut sender, connection) = hyper::client::conn::http1::handshake(stream).await?;
    tokio::spawn(connection);
    for order in orders {
        round.wait().await;
        let show = if [30, 34, 41, 45].contains(&order) { "hamlet" } else { "carmen" };
        let mut request = Request::post(format!("/{show}/{order}"));
        if order == 30 {
            request = request.header("staff", "yes");
        }
        info!(order, "asking");
        sender.ready().await?;
        let response = sender.send_request(request.body(Empty::<Bytes>::new())?).await?;
        let status = response.status().as_u16();
        response.into_body().collect().await?;
        info!(order, status, "answered");
    }
    Ok(())
}

#[tokio::main]
async fn trade(rounds: u32) -> Outcome {
    let (sender, sales) = mpsc::channel(16);
    tokio::spawn(till(sales));
    let office = Office { prices: Arc::default(), till: sender };
    let routes = Router::new().route("/{show}/{order}", post(buy)).with_state(office);
    let listener = TcpListener::bind("127.0.0.1:0").await?;
    let address = listener.local_addr()?;
    tokio::spawn(axum::serve(listener, routes).into_future());

    let round = Arc::new(Barrier::new(CUSTOMERS as usize));
    let mut customers = JoinSet::new();
    for first in 0..CUSTOMERS {
        let orders = (0..rounds).map(|round| round * CUSTOMERS + first).collect();
        customers.spawn(customer(address, orders, round.clone()));
    }
    customers.join_all().await.into_iter().collect()
}

fn main() -> Outcome {
    let path = std::env::args().nth(1).unwrap_or_else(|| "tickets.rwd".into());
    let rounds = std::env::args().nth(2).map_or(Ok(20), |count| count.parse())?;
    let recorder = tracing_rewind::init(&path)?;
    trade(rounds)?;
    println!("Recorded {} orders in {}.", rounds * CUSTOMERS, recorder.path().display());
    Ok(recorder.finish().map(drop)?)
}
