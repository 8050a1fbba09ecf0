//! Random runs of a distributed system, with their true causes, as skewed clocks report them.

use rand::{RngExt, rngs::Xoshiro256PlusPlus};
use serde_json::{Value, json};

use crate::support::{attribute, rng};

const SERVICES: usize = 4;
const INTERNAL: u8 = 1;
const SERVER: u8 = 2;
const CLIENT: u8 = 3;
const PRODUCER: u8 = 4;
const CONSUMER: u8 = 5;

/// An event, named by its index.
type Moment = usize;

pub struct SimulatedSpan {
    pub service: usize,
    trace: usize,
    parent: Option<usize>,
    link: Option<usize>,
    kind: u8,
    /// Its opening, its events and its closing.
    pub moments: Vec<Moment>,
    attributes: Vec<Value>,
    failed: bool,
}

/// Where the code of an open span stands.
#[derive(Clone)]
struct Cursor {
    span: usize,
    /// What its next step depends on.
    causes: Vec<Moment>,
    time: i64,
}

pub struct Run {
    rng: Xoshiro256PlusPlus,
    pub spans: Vec<SimulatedSpan>,
    times: Vec<i64>,
    /// By event: whether each earlier event precedes it.
    pasts: Vec<Vec<bool>>,
    skews: [i64; SERVICES],
    /// Whether it does what `--siblings ordered` rules out: a step may be independent of one that
    /// ended before it, and a server may work on just a little after its reply.
    is_unruly: bool,
}

impl Run {
    pub fn new(seed: u64, is_unruly: bool) -> Self {
        let mut rng = rng(seed);
        let most = [0, 20_000, 500_000, 50_000_000][seed as usize % 4];
        let skews = [(); SERVICES].map(|()| rng.random_range(-most..=most));
        let (spans, times, pasts) = Default::default();
        let mut run = Self { rng, spans, times, pasts, skews, is_unruly };
        for start in [0, 700_000] {
            let outside = Cursor { span: 0, causes: Vec::new(), time: start };
            let root = run.open(&outside, None, 0, SERVER);
            run.finish(root, 3);
        }
        run
    }

    pub fn precedes(&self, a: Moment, b: Moment) -> bool {
        self.pasts[b].get(a) == Some(&true)
    }

    fn happen(&mut self, at: &mut Cursor) {
        let mut past = vec![false; self.times.len()];
        for &cause in &at.causes {
            past[cause] = true;
            past.iter_mut().zip(&self.pasts[cause]).for_each(|(own, other)| *own |= other);
        }
        at.time += self.rng.random_range(1_000..100_000);
        at.causes = vec![self.times.len()];
        self.spans[at.span].moments.push(self.times.len());
        self.times.push(at.time);
        self.pasts.push(past);
    }

    fn open(&mut self, after: &Cursor, parent: Option<usize>, service: usize, kind: u8) -> Cursor {
        let span = self.spans.len();
        let trace = parent.map_or(span, |parent| self.spans[parent].trace);
        let (moments, attributes) = Default::default();
        let link = None;
        self.spans.push(SimulatedSpan {
            service,
            trace,
            parent,
            link,
            kind,
            moments,
            attributes,
            failed: false,
        });
        let mut cursor = Cursor { span, ..after.clone() };
        self.happen(&mut cursor);
        cursor
    }

    fn child(&mut self, at: &Cursor, kind: u8) -> Cursor {
        self.open(at, Some(at.span), self.spans[at.span].service, kind)
    }

    fn finish(&mut self, mut at: Cursor, depth: u32) -> Cursor {
        self.work(&mut at, depth);
        self.happen(&mut at);
        at
    }

    fn work(&mut self, at: &mut Cursor, depth: u32) {
        for _ in 0..self.rng.random_range(0..=depth) {
            match self.rng.random_range(0..8) {
                0 if self.is_unruly && self.rng.random() => self.join_grandchild(at, depth - 1),
                0 => self.happen(at),
                1 | 2 => {
                    let count = if self.is_unruly { self.rng.random_range(1..4) } else { 1 };
                    let children: Vec<_> = (0..count).map(|_| self.child(at, INTERNAL)).collect();
                    children.into_iter().for_each(|it| wait(at, &self.finish(it, depth - 1)));
                }
                3..=5 => self.call(at, depth - 1),
                _ => self.publish(at, depth - 1),
            }
        }
    }

    /// A child starts a task and ends, and the task is joined further up.
    fn join_grandchild(&mut self, at: &mut Cursor, depth: u32) {
        let mut starter = self.child(at, INTERNAL);
        let mut task = self.child(&starter, INTERNAL);
        self.happen(&mut starter);
        task.time = task.time.max(starter.time);
        wait(at, &starter);
        wait(at, &self.finish(task, depth));
    }

    fn call(&mut self, at: &mut Cursor, depth: u32) {
        let mut client = self.child(at, CLIENT);
        let (service, sent) = (self.rng.random_range(0..SERVICES), client.time);
        let mut server = self.open(&client, Some(client.span), service, SERVER);
        let latency = server.time - sent;
        self.work(&mut server, depth);
        let ending = self.rng.random_range(0..5);
        match ending {
            // The client gives up, before the server ends or after.
            0 => {
                client.time += self.rng.random_range(0..400_000);
                self.spans[client.span].failed = true;
                self.happen(&mut server);
            }
            // The server replies and works on.
            1 => {
                wait(&mut client, &server);
                if !self.is_unruly || service == self.spans[client.span].service {
                    server.time += latency + 100_000;
                }
                self.finish(server, depth);
            }
            _ => {
                self.happen(&mut server);
                wait(&mut client, &server);
            }
        }
        if ending > 0 && self.rng.random_ratio(3, 4) {
            self.spans[client.span].attributes.push(attribute("http.response.status_code", 200));
        }
        self.happen(&mut client);
        wait(at, &client);
    }

    fn publish(&mut self, at: &mut Cursor, depth: u32) {
        let mut producer = self.child(at, PRODUCER);
        let early = producer.clone();
        self.happen(&mut producer);
        wait(at, &producer);
        let sent = if self.rng.random() { early } else { producer };
        let service = self.rng.random_range(0..SERVICES);
        let consumer = match self.rng.random_range(0..3) {
            0 => self.open(&sent, Some(sent.span), service, CONSUMER),
            1 => self.open(&sent, None, service, CONSUMER),
            // It asks for a message, perhaps before there is one.
            _ => {
                let time = sent.time - self.rng.random_range(0..300_000);
                let idle = Cursor { span: 0, causes: Vec::new(), time };
                let mut consumer = self.open(&idle, None, service, CONSUMER);
                let operation = attribute("messaging.operation.type", "receive");
                self.spans[consumer.span].attributes.push(operation);
                wait(&mut consumer, &sent);
                consumer
            }
        };
        let span = &mut self.spans[consumer.span];
        span.link = span.parent.is_none().then_some(sent.span);
        self.finish(consumer, depth);
    }

    /// The spans that reach the file, if each is lost with this chance. A link needs a witness: a
    /// file that has lost both of its ends shows no sign of it.
    pub fn sample(&mut self, loss: f64) -> Vec<usize> {
        let mut kept: Vec<bool> = self.spans.iter().map(|_| !self.rng.random_bool(loss)).collect();
        for (at, span) in self.spans.iter().enumerate() {
            span.link.into_iter().for_each(|target| kept[target] |= !kept[at]);
        }
        (0..kept.len()).filter(|&at| kept[at]).collect()
    }

    /// A line for each of `spans`. A span is named `s` and its index.
    pub fn otlp(&self, spans: impl IntoIterator<Item = usize>) -> String {
        let ids =
            |at: usize| (format!("{:032x}", self.spans[at].trace + 1), format!("{:016x}", at + 1));
        let line = |at: usize| {
            let span = &self.spans[at];
            let epoch = 1_700_000_000_000_000_000 + self.skews[span.service];
            let times: Vec<_> = span.moments.iter().map(|&it| epoch + self.times[it]).collect();
            let events = times[1..times.len() - 1].iter().map(|it| json!({"timeUnixNano": it}));
            let link = span.link.map(ids).map(|it| json!({"traceId": it.0, "spanId": it.1}));
            let json = json!({
                "traceId": ids(at).0, "spanId": ids(at).1, "name": format!("s{at}"),
                "parentSpanId": span.parent.map(|parent| ids(parent).1), "kind": span.kind,
                "startTimeUnixNano": times[0], "endTimeUnixNano": times.last(),
                "attributes": span.attributes, "events": Vec::from_iter(events),
                "links": Vec::from_iter(link), "status": {"code": 2 * u8::from(span.failed)},
            });
            crate::support::request_of(&format!("service{}", span.service), &[json]) + "\n"
        };
        spans.into_iter().map(line).collect()
    }
}

fn wait(at: &mut Cursor, other: &Cursor) {
    at.causes.extend(&other.causes);
    at.time = at.time.max(other.time);
}
