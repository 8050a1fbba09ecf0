//! Ways to import, to run the program, and to make inputs.

use std::{collections::BTreeMap, fs, io::Write};

use assert_cmd::cargo::cargo_bin_cmd;
use indicatif::ProgressBar;
use rand::{RngExt, SeedableRng, rngs::Xoshiro256PlusPlus};
use serde_json::{Value, json};
use tempfile::TempDir;
use tracing_rewind::{
    Answer, Discipline, Event, Log, Result,
    interop::{
        Fault,
        export::Export,
        import::{Import, Options, Report},
    },
};

pub fn convert(bytes: &[u8], options: &Options) -> Result<(Vec<u8>, Report)> {
    let mut file = Vec::new();
    match Import::read(bytes, options)?.write(&mut file, Discipline::Causal, &ProgressBar::hidden())
    {
        Ok(report) => Ok((file, report)),
        Err(Fault::Input(error)) => Err(error),
        Err(Fault::Output(error)) => panic!("{error}"),
    }
}

/// The log, and the notes as they are printed.
pub fn import_with(text: impl AsRef<[u8]>, options: &Options) -> (Log, Vec<String>) {
    let (file, report) = convert(text.as_ref(), options).unwrap();
    let log = Log::from_bytes(file).unwrap();
    assert_eq!((log.len(), log.strands().len() as u64), (report.events, report.strands));
    (log, report.notes.iter().map(ToString::to_string).collect())
}

pub fn import(text: impl AsRef<[u8]>) -> (Log, Vec<String>) {
    import_with(text, &Options::default())
}

pub fn refusal(text: impl AsRef<[u8]>) -> String {
    convert(text.as_ref(), &Options::default()).unwrap_err().to_string()
}

pub fn regex(regex: &str) -> Options {
    Options { regex: Some(regex.to_owned()), ..Options::default() }
}

pub fn events(log: &Log) -> Vec<Event> {
    log.events().collect::<Result<_>>().unwrap()
}

/// Each event as `id strand: text`, by id.
pub fn listing(log: &Log) -> Vec<String> {
    let mut events = events(log);
    events.sort_by_key(Event::id);
    events.iter().map(|it| format!("{} {}: {it}", it.id(), it.strand_name())).collect()
}

/// Each edge as `cause>effect`, by effect.
pub fn edges(log: &Log) -> String {
    let events = events(log);
    let edges = events.iter().flat_map(|it| it.causes().iter().map(|&cause| (it.id(), cause)));
    let mut edges: Vec<_> = edges.collect();
    edges.sort();
    edges.iter().map(|(effect, cause)| format!("{cause}>{effect}")).collect::<Vec<_>>().join(" ")
}

pub fn order(log: &Log, cause: &str, effect: &str) -> Answer {
    log.must_undo_before(log.find(cause).unwrap(), log.find(effect).unwrap()).unwrap()
}

pub fn gzip(bytes: &[u8]) -> Vec<u8> {
    let mut encoder = flate2::write::GzEncoder::new(Vec::new(), flate2::Compression::default());
    encoder.write_all(bytes).unwrap();
    encoder.finish().unwrap()
}

pub fn rng(seed: u64) -> Xoshiro256PlusPlus {
    Xoshiro256PlusPlus::seed_from_u64(seed)
}

/// An event of a simulated system.
#[derive(Clone)]
pub struct ClockedEvent {
    pub host: String,
    pub clock: BTreeMap<String, u64>,
}

impl ClockedEvent {
    pub fn tick(&self) -> u64 {
        self.clock[&self.host]
    }

    pub fn precedes(&self, other: &Self) -> bool {
        let is_known = |(host, tick)| other.clock.get(host).is_some_and(|known| known >= tick);
        self.clock != other.clock && self.clock.iter().all(is_known)
    }
}

/// Hosts whose events each merge the clocks of any number of earlier ones.
pub fn simulate(seed: u64, hosts: usize, events: usize) -> Vec<ClockedEvent> {
    let (mut rng, mut stamps) = (rng(seed), Vec::<ClockedEvent>::new());
    let mut clocks = vec![BTreeMap::<String, u64>::new(); hosts];
    for index in 0..events {
        let at = rng.random_range(0..hosts);
        while index > 0 && rng.random_ratio(2, 5) {
            for (host, &tick) in &stamps[rng.random_range(index.saturating_sub(9)..index)].clock {
                let known = clocks[at].entry(host.clone()).or_default();
                *known = tick.max(*known);
            }
        }
        let host = format!("h{at}");
        *clocks[at].entry(host.clone()).or_default() += 1;
        stamps.push(ClockedEvent { host, clock: clocks[at].clone() });
    }
    stamps
}

pub fn govector(stamps: &[ClockedEvent]) -> String {
    stamps
        .iter()
        .map(|it| format!("{} {}\nstep {}\n", it.host, json!(it.clock), it.tick()))
        .collect()
}

/// An OTLP span named `s<id>`. A parent of 0 is none.
pub fn span(id: u64, parent: u64, start: u64, end: u64) -> Value {
    json!({
        "traceId": format!("{:032x}", 0xABC),
        "spanId": format!("{id:016x}"),
        "parentSpanId": if parent == 0 { String::new() } else { format!("{parent:016x}") },
        "name": format!("s{id}"),
        "startTimeUnixNano": start.to_string(),
        "endTimeUnixNano": end.to_string(),
    })
}

pub fn with(mut span: Value, key: &str, value: Value) -> Value {
    span[key] = value;
    span
}

pub fn attribute(key: &str, value: impl Into<Value>) -> Value {
    let value = value.into();
    json!({"key": key, "value": {if value.is_string() { "stringValue" } else { "intValue" }: value}})
}

pub fn request_of(service: &str, spans: &[Value]) -> String {
    let resource = json!({"attributes": [attribute("service.name", service)]});
    json!({"resourceSpans": [{"resource": resource, "scopeSpans": [{"spans": spans}]}]}).to_string()
}

pub fn request(spans: &[Value]) -> String {
    request_of("shop", spans)
}

/// The log as OTLP.
pub fn exported(log: &Log) -> String {
    let mut json = Vec::new();
    Export::new(log, "program", &ProgressBar::hidden()).otlp(&mut json).unwrap();
    String::from_utf8(json).unwrap()
}

/// A folder in which to run the program.
pub struct Folder(pub TempDir);

impl Folder {
    pub fn new() -> Self {
        Self(TempDir::new().unwrap())
    }

    pub fn write(&self, name: &str, content: impl AsRef<[u8]>) {
        fs::write(self.0.path().join(name), content).unwrap();
    }

    pub fn read(&self, name: &str) -> String {
        fs::read_to_string(self.0.path().join(name)).unwrap()
    }

    pub fn log(&self, name: &str) -> Log {
        Log::open(self.0.path().join(name)).unwrap()
    }

    /// Imports `text` as the log `name`.
    pub fn import(&self, name: &str, text: &str) {
        self.write(name, convert(text.as_bytes(), &Options::default()).unwrap().0);
    }

    /// Runs `rewind` with these words, checks its exit status, and gives stdout and stderr.
    pub fn run(&self, status: i32, words: &str) -> (String, String) {
        let mut command = cargo_bin_cmd!("rewind");
        let output = command.current_dir(&self.0).args(words.split(' ')).output().unwrap();
        let [stdout, stderr] =
            [output.stdout, output.stderr].map(|it| String::from_utf8(it).unwrap());
        assert_eq!(output.status.code(), Some(status), "{stderr}");
        (stdout, stderr)
    }
}
