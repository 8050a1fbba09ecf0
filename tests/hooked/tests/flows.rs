//! Flows through an axum service, written in each of the ways that people write one. Every event
//! of a request logs its `order`, which no flow looks at.

use std::{
    collections::BTreeMap,
    net::SocketAddr,
    sync::{Arc, Mutex},
};

use axum::{Router, body::Bytes, extract::Path, routing::get};
use hooked::{Run, record};
use http_body_util::{BodyExt, Empty};
use hyper::client::conn::http1::{SendRequest, handshake};
use hyper_util::rt::TokioIo;
use tokio::{
    net::{TcpListener, TcpStream},
    sync::{mpsc, oneshot},
    task::JoinSet,
};
use tracing::{Instrument, Span, info, info_span};
use tracing_rewind::{Event, EventId, Flow};

const CLIENTS: u32 = 3;
const ORDERS: u32 = 8;

#[derive(Clone, Copy, Debug, PartialEq)]
enum Client {
    Loop,
    LoopInSpan,
    SpanEach,
    TaskEach,
    ConnectionEach,
    ConnectionInSpan,
    AllAtOnce,
    /// Logs nothing, so flows start in the server.
    Silent,
}

#[derive(Clone, Copy, Debug, PartialEq)]
enum Handler {
    Bare,
    InSpan,
    WithChildren,
}

#[derive(Clone, Copy, Debug, PartialEq)]
enum Actor {
    Bare,
    LoopInSpan,
    SpanEach,
    SaysWaiting,
    InCallersSpan,
}

type Job = (u32, Span, oneshot::Sender<()>);

async fn actor(style: Actor, mut jobs: mpsc::Receiver<Job>) {
    loop {
        if style == Actor::SaysWaiting {
            info!("waiting");
        }
        let Some((order, caller, reply)) = jobs.recv().await else { return };
        let span = match style {
            Actor::SpanEach => info_span!("job", order),
            Actor::InCallersSpan => caller,
            _ => Span::none(),
        };
        span.in_scope(|| match order % 3 {
            0 => info!(order, "checked"),
            _ => info!(order, "booked"),
        });
        drop(span);
        reply.send(()).unwrap();
    }
}

async fn handle(style: Handler, order: u32, jobs: mpsc::Sender<Job>, total: Arc<Mutex<u32>>) {
    info!(order, "received");
    for _ in 0..2 {
        let (reply, done) = oneshot::channel();
        jobs.send((order, Span::current(), reply)).await.unwrap();
        done.await.unwrap();
        let mut total = total.lock().unwrap();
        *total += 1;
        info!(order, "counted");
    }
    if style == Handler::WithChildren {
        let mail = tokio::spawn(async move { info!(order, "mailed") }.in_current_span());
        let work = move || {
            info_span!("parse", order).in_scope(|| info!(order, "parsed"));
            info_span!("store", order).in_scope(|| info!(order, "stored"));
        };
        tokio::task::spawn_blocking(work).await.unwrap();
        mail.await.unwrap();
    }
    info!(order, "replying");
}

async fn serve(handler: Handler, style: Actor) -> SocketAddr {
    let ((jobs, inbox), total) = (mpsc::channel(8), Arc::default());
    let span = if style == Actor::LoopInSpan { info_span!("actor") } else { Span::none() };
    tokio::spawn(actor(style, inbox).instrument(span));
    let route = get(move |Path(order): Path<u32>| {
        let span = (handler != Handler::Bare).then(|| info_span!("request", order));
        handle(handler, order, jobs, total).instrument(span.unwrap_or(Span::none()))
    });
    let listener = TcpListener::bind("127.0.0.1:0").await.unwrap();
    let address = listener.local_addr().unwrap();
    tokio::spawn(axum::serve(listener, Router::new().route("/{order}", route)).into_future());
    address
}

async fn connect(address: SocketAddr) -> SendRequest<Empty<Bytes>> {
    let stream = TokioIo::new(TcpStream::connect(address).await.unwrap());
    let (sender, connection) = handshake(stream).await.unwrap();
    tokio::spawn(connection);
    sender
}

async fn call(sender: &mut SendRequest<Empty<Bytes>>, order: u32) {
    sender.ready().await.unwrap();
    let request = hyper::Request::get(format!("/{order}")).body(Empty::new()).unwrap();
    sender.send_request(request).await.unwrap().into_body().collect().await.unwrap();
}

async fn ask(sender: &mut SendRequest<Empty<Bytes>>, order: u32) {
    info!(order, "asking");
    call(sender, order).await;
    info!(order, "answered");
}

async fn connect_and_ask(address: SocketAddr, order: u32) {
    ask(&mut connect(address).await, order).await;
}

async fn client(style: Client, address: SocketAddr, number: u32) {
    let (mut sender, orders) = (connect(address).await, number * ORDERS..(number + 1) * ORDERS);
    let in_span = |order| async move {
        connect_and_ask(address, order).instrument(info_span!("call", order)).await
    };
    if style == Client::AllAtOnce {
        futures_util::future::join_all(orders.map(in_span)).await;
        return;
    }
    for order in orders {
        match style {
            Client::SpanEach => ask(&mut sender, order).instrument(info_span!("call", order)).await,
            Client::TaskEach => tokio::spawn(connect_and_ask(address, order)).await.unwrap(),
            Client::ConnectionEach => connect_and_ask(address, order).await,
            Client::ConnectionInSpan => in_span(order).await,
            Client::Silent => call(&mut sender, order).await,
            _ => ask(&mut sender, order).await,
        }
    }
}

fn run(style: Client, handler: Handler, actor: Actor) -> Run {
    record_on_tokio(async {
        let address = serve(handler, actor).await;
        let start = |number| {
            let span = (style == Client::LoopInSpan).then(|| info_span!("client"));
            client(style, address, number).instrument(span.unwrap_or(Span::none()))
        };
        JoinSet::from_iter((0..CLIENTS).map(start)).join_all().await;
    })
}

fn record_on_tokio(work: impl Future<Output = ()>) -> Run {
    record(|dispatch| {
        let dispatch = dispatch.clone();
        let mut runtime = tokio::runtime::Builder::new_multi_thread();
        runtime
            .on_thread_start(move || std::mem::forget(tracing::dispatcher::set_default(&dispatch)));
        runtime.worker_threads(2).enable_all().build().unwrap().block_on(work);
    })
}

/// What is wrong with the flows of a run. Each starts at a request's first event or its last.
fn faults(run: &Run) -> Vec<String> {
    let order = |event: &Event| Some(event.field("order")?.to_string());
    let mut requests = BTreeMap::<_, Vec<EventId>>::new();
    for event in &run.events {
        order(event).into_iter().for_each(|it| requests.entry(it).or_default().push(event.id()));
    }
    assert_eq!(requests.len() as u32, CLIENTS * ORDERS);
    let mut faults = Vec::new();
    for (request, own) in requests {
        let mut check = |flow: Flow| {
            for event in run.events.iter().filter(|event| order(event).is_some()) {
                if flow.contains(event.id()) != own.contains(&event.id()) {
                    faults.push(format!("order {request}, from {}: {event}", flow.start()));
                }
            }
        };
        check(run.log.flow(own[0], &[]).unwrap());
        check(run.log.flow_back(own[own.len() - 1], &[]).unwrap());
    }
    faults
}

#[test]
fn a_requests_flow_holds_all_of_its_events_and_none_of_anothers() {
    use {Actor as A, Client as C, Handler as H};
    let clients = [
        C::Loop,
        C::LoopInSpan,
        C::SpanEach,
        C::TaskEach,
        C::ConnectionEach,
        C::ConnectionInSpan,
        C::AllAtOnce,
        C::Silent,
    ];
    let mut failures = Vec::new();
    for client in clients {
        for handler in [H::Bare, H::InSpan, H::WithChildren] {
            for actor in [A::Bare, A::LoopInSpan, A::SpanEach, A::SaysWaiting, A::InCallersSpan] {
                let run = run(client, handler, actor);
                if let faults @ [first, ..] = &faults(&run)[..] {
                    failures.push(format!(
                        "{client:?} {handler:?} {actor:?}: {} {first}",
                        faults.len()
                    ));
                }
            }
        }
    }
    assert!(failures.is_empty(), "{failures:#?}");
}

#[test]
fn a_flow_through_mini_redis_holds_both_calls_of_its_request() {
    let run = record_on_tokio(async {
        let address = hooked::redis::serve().await;
        let client = |number| async move {
            let mut connection = mini_redis::client::connect(address).await.unwrap();
            for order in number * ORDERS..(number + 1) * ORDERS {
                info!(order, "asking");
                connection.set("key", "value".into()).await.unwrap();
                connection.get("key").await.unwrap();
                info!(order, "answered");
            }
        };
        JoinSet::from_iter((0..CLIENTS).map(client)).join_all().await;
    });
    assert_eq!(faults(&run), [""; 0]);
    for asking in run.events.iter().filter(|event| event.name() == Some("asking")) {
        let flow = run.log.flow(asking.id(), &[]).unwrap();
        let events = run.log.lookup(flow.events()).map(Result::unwrap);
        assert_eq!(events.filter(|it| it.to_string().starts_with("open apply")).count(), 2);
    }
}

#[test]
fn what_follows_hundreds_of_joins_comes_of_every_child() {
    let run = record_on_tokio(async {
        info!("start");
        JoinSet::from_iter((0..600).map(|_| async { info!("part") })).join_all().await;
        info!("end");
    });
    let flow = run.log.flow_back(run.event("end").id(), &[]).unwrap();
    let parts = run.events.iter().filter(|it| it.name() == Some("part") && flow.contains(it.id()));
    assert_eq!(parts.count(), 600);
}
