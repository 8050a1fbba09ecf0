//! The events that a page shows, as `page/events.js` reads them.

use std::{fmt::Display, sync::Arc};

use foldhash::HashMap;
use serde::Serialize;

use super::{
    graph::{Deltas, place},
    roots::Roots,
};
use crate::{
    error::Result,
    event::{self, Event, Kind, Via},
    graph::Cut,
    replay::Log,
    text::Escaped,
};

/// Columns with one entry per event, strand after strand. What was given up is null.
#[derive(Serialize, Default)]
pub(super) struct Events {
    lanes: Vec<Lane>,
    sites: Vec<Site>,
    /// The time of the log's first event, in nanoseconds since the Unix epoch. `times` count from it.
    epoch: Option<String>,
    depths: Deltas,
    /// The rank of each event's layer in the order of safe plans. Empty if the log has no doubts.
    layers: Deltas,
    roots: Roots,
    site: Vec<Option<usize>>,
    names: Vec<Option<String>>,
    times: Vec<Option<i64>>,
    /// The place of the enclosing span's opening.
    spans: Vec<Option<[u64; 2]>>,
    /// Names and values in turn.
    fields: Vec<Option<Vec<String>>>,
    /// The index of each event that follows dropped ones, and how many those were.
    gaps: Vec<[u64; 2]>,
    /// The index of each warning or error that summaries list.
    problems: Vec<usize>,
    /// The distinct vias in words.
    vias: Vec<String>,
    /// For each cause of each event in turn, 0 or one more than an index of `vias`.
    via: Vec<usize>,
}

/// The part of a strand that the page shows.
#[derive(Serialize)]
struct Lane {
    name: String,
    start: Option<[u64; 2]>,
    length: u64,
}

#[derive(Serialize)]
#[serde(rename_all = "camelCase")]
struct Site {
    kind: Kind,
    level: Option<&'static str>,
    target: Option<String>,
    source: Option<String>,
    has_line: bool,
}

impl Events {
    pub fn new(log: &Log, shown: &Cut) -> Result<Self> {
        let lanes = shown.iter().map(|(id, seqs)| Lane {
            name: log.strand(id).map(|strand| text(&strand.name)).unwrap_or_default(),
            start: place(log, id.event(*seqs.start())),
            length: seqs.end() - seqs.start() + 1,
        });
        let mut events = Self { lanes: lanes.collect(), ..Self::default() };
        let (mut numbers, mut via_numbers) = (HashMap::default(), HashMap::default());
        let epoch = log.events().flatten().find_map(|event| event.time);
        events.push_layers(log, shown);
        for event in log.lookup(shown.clone().into_events()) {
            let event = event?;
            events.roots.push(log, &event)?;
            events
                .times
                .push(event.time.zip(epoch).map(|(time, epoch)| time.saturating_sub(epoch)));
            events.push_site(&event, &mut numbers);
            events.push_vias(&event, &mut via_numbers);
            events.push(log, &event);
        }
        Ok(Self { epoch: epoch.map(|nanos| nanos.to_string()), ..events })
    }

    fn push_layers(&mut self, log: &Log, shown: &Cut) {
        let parts = log.closure().layers(shown);
        let mut distinct = Vec::from_iter(parts.iter().map(|part| part.0));
        distinct.sort_unstable();
        distinct.dedup();
        for (layer, _, seqs) in parts {
            let rank = distinct.partition_point(|&other| other < layer) as u64;
            seqs.for_each(|_| self.layers.push(rank));
        }
    }

    fn push_site(&mut self, event: &Event, numbers: &mut HashMap<Arc<event::Site>, usize>) {
        self.site.push(event.site.as_ref().map(|site| {
            *numbers.entry(site.clone()).or_insert_with(|| {
                self.sites.push(Site::new(site));
                self.sites.len() - 1
            })
        }));
    }

    fn push_vias(&mut self, event: &Event, numbers: &mut HashMap<Via, usize>) {
        self.via.extend(event.vias().iter().map(|via| {
            via.as_ref().map_or(0, |via| {
                *numbers.entry(via.clone()).or_insert_with(|| {
                    self.vias.push(text(via));
                    self.vias.len()
                })
            })
        }));
    }

    fn push(&mut self, log: &Log, event: &Event) {
        if event.dropped_before > 0 {
            self.gaps.push([self.names.len() as u64, event.dropped_before]);
        }
        if event.problem_level().is_some() {
            self.problems.push(self.names.len());
        }
        let depth = log.closure().graph().order_key(event.id).map_or(0, |(depth, _)| depth);
        self.depths.push(depth);
        self.names.push(event.name().map(text));
        self.spans.push(event.span.and_then(|span| place(log, span)));
        self.fields.push(event.fields().map(|fields| {
            fields.flat_map(|(name, value)| [text(name), text(format_args!("{value:#}"))]).collect()
        }));
    }
}

impl Site {
    fn new(site: &event::Site) -> Self {
        let source = |file: &String| match site.line {
            Some(line) => text(format_args!("{file}:{line}")),
            None => text(file),
        };
        Self {
            kind: site.kind,
            level: site.level.map(|level| level.as_str()),
            target: site.target.as_ref().map(text),
            source: site.file.as_ref().map(source),
            has_line: site.line.is_some(),
        }
    }
}

/// Logged text as a terminal would show it, and short enough that no one value swells the page.
fn text(content: impl Display) -> String {
    const LONGEST: usize = 4096;
    let mut text = Escaped(content).to_string();
    if text.len() > LONGEST {
        text.replace_range(text.floor_char_boundary(LONGEST).., "…");
    }
    text
}
