//! The page of `rewind view`: one HTML file that needs nothing else.
//!
//! The page holds the detail of the events that it shows, and the graph of the whole log, so its
//! plans are those of [`Log::plan`] even on a slice. Its data is JSON, compressed and in base64, so
//! no logged text is ever parsed as markup.

mod events;
mod graph;
mod links;
mod roots;
mod slice;

use std::io::{self, BufWriter};

use base64::{Engine, engine::general_purpose::STANDARD};
use flate2::{Compression, write::GzEncoder};
use serde::Serialize;
pub use slice::Scope;

use self::{events::Events, graph::Graph, links::LinkTable, slice::Slice};
use crate::{
    error::{Error, ErrorKind, Result},
    event::{Discipline, Tier},
    replay::Log,
    text::{Escaped, counted},
};

const FRAME: &str = include_str!("page/page.html");
const STYLES: &[&str] = &[
    include_str!("page/theme.css"),
    include_str!("page/page.css"),
    include_str!("page/panel.css"),
];
/// They share one scope, and each may use those before it.
const SCRIPTS: &[&str] = &[
    include_str!("page/common.js"),
    include_str!("page/graph.js"),
    include_str!("page/events.js"),
    include_str!("page/flows.js"),
    include_str!("page/summary.js"),
    include_str!("page/rows.js"),
    include_str!("page/layout.js"),
    include_str!("page/camera.js"),
    include_str!("page/state.js"),
    include_str!("page/arrows.js"),
    include_str!("page/lanes.js"),
    include_str!("page/diagram.js"),
    include_str!("page/overview.js"),
    include_str!("page/strands.js"),
    include_str!("page/panel.js"),
    include_str!("page/steps.js"),
    include_str!("page/answer.js"),
    include_str!("page/problems.js"),
    include_str!("page/toolbar.js"),
    include_str!("page/pointer.js"),
    include_str!("page/keys.js"),
    include_str!("page/main.js"),
];

/// A page of a log, or of a slice of it.
#[derive(Debug)]
pub struct Page<'a> {
    log: &'a Log,
    title: &'a str,
    scope: &'a Scope,
    slice: Slice,
}

#[derive(Serialize)]
#[serde(rename_all = "camelCase")]
struct Data {
    title: String,
    discipline: Discipline,
    tier: Tier,
    /// What the reader must know before trusting the page.
    notes: Vec<String>,
    /// What could add to a plan that is not exact.
    uncertainty: String,
    /// " (ignoring lock)" to end an answer with, or nothing.
    ignoring: String,
    is_slice: bool,
    /// The event to start at, as a place in the graph.
    selected: Option<[u64; 2]>,
    graph: Graph,
    events: Events,
    links: LinkTable,
}

impl<'a> Page<'a> {
    /// Chooses the events of `log` that `scope` asks for.
    pub fn new(log: &'a Log, title: &'a str, scope: &'a Scope) -> Result<Self> {
        Ok(Self { log, title, scope, slice: Slice::new(log, scope)? })
    }

    /// How many events it shows.
    pub fn events(&self) -> u64 {
        self.slice.events.len()
    }

    /// Whether it leaves out events of the log.
    pub fn is_slice(&self) -> bool {
        self.events() < self.log.closure().graph().len()
    }

    /// Whether the scope's limit left out events of its time range.
    pub fn is_truncated(&self) -> bool {
        self.slice.truncated
    }

    /// The whole file.
    pub fn html(&self) -> Result<String> {
        let rules = Vec::from_iter(self.log.ignored().iter().map(|(rule, _)| rule.to_string()));
        let data = Data {
            title: Escaped(self.title).to_string(),
            discipline: self.log.discipline(),
            tier: self.log.tier(),
            notes: self.notes(),
            uncertainty: self.log.uncertainty().to_string(),
            ignoring: match &rules[..] {
                [] => String::new(),
                rules => format!(" (ignoring {})", rules.join(", ")),
            },
            is_slice: self.is_slice(),
            selected: self.scope.around.and_then(|event| graph::place(self.log, event)),
            graph: Graph::new(self.log),
            events: Events::new(self.log, &self.slice.events)?,
            links: LinkTable::new(self.log, &self.slice.events)?,
        };
        let packed = compress(&data).map_err(|error| {
            Error::new(ErrorKind::Io, format!("cannot encode the page's data: {error}"))
        })?;
        Ok((FRAME.replacen("/* styles */", &STYLES.join("\n"), 1))
            .replacen("/* scripts */", &SCRIPTS.join("\n"), 1)
            .replacen("/* data */", &STANDARD.encode(packed), 1))
    }

    fn notes(&self) -> Vec<String> {
        let log = self.log;
        let slice = self.is_slice().then(|| {
            let choice = match (self.scope, self.slice.truncated) {
                (Scope { around: Some(event), .. }, _) => format!("around {event}"),
                (Scope { since: None, until: None, .. }, _) => "from the end of the run".into(),
                (_, true) => "from the end of a time range".into(),
                (_, false) => "from a time range".into(),
            };
            let (shown, all) = (self.events(), counted(log.len(), "event"));
            format!("This page is a slice: {shown} of {all}, {choice}. Plans count the whole log.")
        });
        let tier = match log.tier() {
            Tier::Full => None,
            tier => {
                Some(format!("This log is packed to the {tier} tier, and has given up detail."))
            }
        };
        let dropped = (log.dropped() > 0)
            .then(|| format!("The recorder dropped {}.", counted(log.dropped(), "event")));
        let losses = [
            (!log.is_complete(), "The log is damaged or was cut short."),
            (log.starts_late(), "The start of the run was deleted."),
        ];
        let losses = losses.into_iter().filter(|&(holds, _)| holds).map(|(_, note)| note.into());
        let inexact = (!log.is_exact())
            .then(|| format!("Some plans are not exact: {} could add to them.", log.uncertainty()));
        let caveat = log.caveat().map(|caveat| format!("Note: {caveat}."));
        let ignored = log.ignored().iter().map(|(rule, edges)| match edges {
            0 => format!("Ignoring {rule} leaves out no edge."),
            _ => {
                let edges = counted(*edges, "edge");
                format!("Ignoring {rule} leaves out {edges}, so a no may be false of the run.")
            }
        });
        let first = ignored.chain([slice, tier, dropped].into_iter().flatten());
        first.chain(losses).chain(inexact).chain(caveat).collect()
    }
}

fn compress(data: &Data) -> io::Result<Vec<u8>> {
    let mut writer = BufWriter::new(GzEncoder::new(Vec::new(), Compression::default()));
    serde_json::to_writer(&mut writer, data)?;
    writer.into_inner()?.finish()
}
