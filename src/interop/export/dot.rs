//! A slice of a log as a Graphviz graph.

use std::{collections::BTreeSet, io::Write};

use super::{Export, title};
use crate::{
    error::Result,
    event::{Event, EventId, StrandId},
    interop::{Fault, limits},
    replay::Log,
    text::Escaped,
};

/// Which events to draw.
#[derive(Clone, Debug)]
pub enum Slice {
    /// Those of these strands, or of all if there are none.
    Strands(Vec<StrandId>),
    /// Those that undoing this event takes.
    Plan(EventId),
    /// Those within this many steps before or after the event.
    Around(EventId, u32),
}

impl Slice {
    /// The slice's events. The search stops soon after it has found more than `most`.
    fn events(&self, log: &Log, most: usize) -> Result<BTreeSet<EventId>> {
        let enough = most.saturating_add(1);
        Ok(match *self {
            Self::Strands(ref chosen) => {
                let strands = log.strands().iter();
                let strands = strands.filter(|it| chosen.is_empty() || chosen.contains(&it.id));
                strands.flat_map(|it| it.seqs().map(|seq| it.id.event(seq))).take(enough).collect()
            }
            Self::Plan(target) => log.plan(target)?.undo().take(enough).collect(),
            Self::Around(centre, steps) => {
                let mut found = BTreeSet::from([centre]);
                for side in 0..2 {
                    let mut rim = vec![centre];
                    for _ in 0..steps {
                        let next = rim.iter().flat_map(|&id| neighbours(log, id)[side].clone());
                        rim = next.filter(|&id| found.insert(id)).collect();
                        if rim.is_empty() || found.len() > most {
                            break;
                        }
                    }
                }
                found
            }
        })
    }

    fn focus(&self) -> Option<EventId> {
        match *self {
            Self::Strands(_) => None,
            Self::Plan(event) | Self::Around(event, _) => Some(event),
        }
    }
}

/// The direct causes and the direct effects of `id`, on its own strand too.
fn neighbours(log: &Log, id: EventId) -> [Vec<EventId>; 2] {
    let graph = log.closure().graph();
    let own = |seq| Some(id.strand.event(seq)).filter(|&id| graph.contains(id));
    [
        graph.causes(id).chain(own(id.seq - 1)).collect(),
        graph.effects(id).chain(own(id.seq + 1)).collect(),
    ]
}

impl Export<'_> {
    /// Writes a box for each strand of `slice`, which may have `most` events. Gives their number.
    pub fn dot(&mut self, slice: &Slice, most: usize, mut out: impl Write) -> Result<u64, Fault> {
        let ids = slice.events(self.log, most)?;
        if ids.len() > most {
            let hint = "choose fewer with --around, --plan or --strand, or raise --max-events";
            return Err(
                limits::past(format!("the graph would have over {most} events"), hint).into()
            );
        }
        let events = self.log.lookup(ids.iter().copied()).collect::<Result<Vec<_>>>()?;
        writeln!(out, "digraph log {{\n  newrank=true; fontname=Helvetica;")?;
        writeln!(out, "  node [shape=box, fontname=Helvetica, fontsize=11, height=0.3];")?;
        let mut caption = Vec::new();
        if (ids.len() as u64) < self.log.closure().graph().len() {
            caption.push("A dashed event has a cause or an effect that is not drawn.");
        }
        if !self.log.is_exact() {
            caption.push("The log has lost a part of its order, so arrows may be missing.");
        }
        writeln!(out, "  label=\"{}\";", caption.join("\\n"))?;
        for strand in events.chunk_by(|a, b| a.id.strand == b.id.strand) {
            self.strand(strand, &ids, slice.focus(), &mut out)?;
        }
        for event in &events {
            for cause in event.causes.iter().filter(|cause| ids.contains(cause)) {
                writeln!(out, "  \"{cause}\" -> \"{}\" [color=\"#1f6fb2\"];", event.id)?;
            }
        }
        writeln!(out, "}}")?;
        Ok(ids.len() as u64)
    }

    fn strand(
        &self,
        events: &[Event],
        drawn: &BTreeSet<EventId>,
        focus: Option<EventId>,
        out: &mut impl Write,
    ) -> Result<(), Fault> {
        let (strand, name) = (events[0].id.strand, quoted(&events[0].strand_name()));
        writeln!(out, "  subgraph cluster_{strand} {{\n    label={name}; color=gray;")?;
        for event in events {
            let id = event.id;
            let text = if event.kind().is_some() { title(event) } else { String::new() };
            let is_cut = neighbours(self.log, id).iter().flatten().any(|it| !drawn.contains(it));
            let line = if is_cut { "dashed" } else { "solid" };
            let fill = if focus == Some(id) { "#ffe08a" } else { "white" };
            let label = quoted(format!("{id} {text}").trim_end());
            let style = format!("style=\"filled,{line}\", fillcolor=\"{fill}\"");
            writeln!(out, "    \"{id}\" [label={label}, group={strand}, {style}];")?;
        }
        for pair in events.windows(2) {
            let (earlier, later) = (pair[0].id, pair[1].id);
            let line = if earlier.seq + 1 == later.seq { "solid" } else { "dotted" };
            writeln!(out, "    \"{earlier}\" -> \"{later}\" [style={line}];")?;
        }
        Ok(writeln!(out, "  }}")?)
    }
}

/// A label that shows `text` as it is. Graphviz reads escapes and HTML entities in one.
fn quoted(text: &str) -> String {
    const LONGEST: usize = 48;
    let mut text = Escaped(text).to_string();
    if let Some((at, _)) = text.char_indices().nth(LONGEST) {
        text.replace_range(at.., "…");
    }
    format!("\"{}\"", text.replace('\\', r"\\").replace('"', "\\\"").replace('&', "&amp;"))
}
