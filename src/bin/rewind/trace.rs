//! A flow, printed like a trace.

use std::{
    collections::{HashMap, HashSet},
    io::Write,
    ops::Range,
    time::SystemTime,
};

use tracing_rewind::{
    EdgeKind, Event, EventId, Flow, Kind, Log, Step, StrandId,
    text::{Elapsed, Escaped, counted},
};

use crate::{
    failure::{Outcome, warn},
    summary::{self, Strands},
    words,
};

/// What is said of a flow that is not whole.
pub const CUT_SHORT: &str = "may have more events: the log has lost or given up some that it needs";

/// Spans deeper than this are indented no further.
const DEEPEST: usize = 16;

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Way {
    Forward,
    Back,
}

/// One line: how large the flow is, and where its time went.
pub fn write_heading(log: &Log, flow: &Flow, way: Way, out: &mut impl Write) -> Outcome {
    let strands = HashSet::<StrandId>::from_iter(flow.events().map(|id| id.strand()));
    write!(
        out,
        "{} {}{}: {} on {}",
        if way == Way::Back { "what led to" } else { "the flow of" },
        words::named(log, flow.start()),
        words::ignoring(log),
        counted(flow.len(), "event"),
        counted(strands.len() as u64, "strand"),
    )?;
    if let Some((working, waiting)) = flow.working().zip(flow.waiting()).filter(|_| flow.len() > 1)
    {
        let [all, working, waiting] = [working + waiting, working, waiting].map(Elapsed);
        write!(out, ", in {all} ({working} working, {waiting} waiting)")?;
    }
    Ok(writeln!(out)?)
}

pub fn warn_if_cut_short(flow: &Flow) {
    if !flow.is_whole() {
        warn(format!("the flow {CUT_SHORT}"));
    }
}

pub fn write_summary_if_long(log: &Log, flow: &Flow, out: &mut impl Write) -> Outcome {
    if flow.len() > summary::LONGEST_LIST {
        summary::write(log, &log.summarize(flow.events())?, Strands::Omitted, out)?;
        writeln!(out)?;
    }
    Ok(())
}

/// How to follow the edges that lead from the flow to other work, if any do.
pub fn through_hint(flow: &Flow) -> Option<String> {
    let kinds = Vec::from_iter(flow.not_followed().iter().map(|kind| kind.as_str()));
    (!kinds.is_empty()).then(|| format!("`--through {}` goes on into other work", kinds.join(",")))
}

/// The steps at these indices, with a line before each hop and each change of strand.
pub fn write_steps(log: &Log, flow: &Flow, shown: Range<usize>, out: &mut impl Write) -> Outcome {
    let width = flow.events().map(|id| id.to_string().len()).max().unwrap_or(0);
    let start = log.event(flow.steps()[0].event())?.time();
    let mut trace = Trace { log, depths: HashMap::new(), start, width };
    let (steps, mut previous) = (&flow.steps()[shown], None);
    for (step, event) in steps.iter().zip(log.lookup(steps.iter().map(Step::event))) {
        let event = event?;
        let strand = event.id().strand();
        if previous.replace(strand) != Some(strand) || step.hop().is_some() {
            trace.write_hop(step, &event, out)?;
        }
        trace.write_event(step, &event, out)?;
    }
    Ok(())
}

struct Trace<'a> {
    log: &'a Log,
    /// For each span that has been shown or named, how far its events are indented.
    depths: HashMap<EventId, usize>,
    start: Option<SystemTime>,
    /// Of the column of ids.
    width: usize,
}

impl Trace<'_> {
    /// `worker-2, in request id=7: message from 3:17, after 12µs`.
    fn write_hop(&mut self, step: &Step, event: &Event, out: &mut impl Write) -> Outcome {
        write!(out, "{}", Escaped(event.strand_name()))?;
        let mut spans = self.spans_not_shown(event);
        // A task is named for the span that it runs in.
        spans.pop_if(|span| span.to_string() == format!("open {}", event.strand_name()));
        for (at, span) in spans.iter().rev().enumerate() {
            let text = span.to_string();
            write!(
                out,
                "{}{}",
                if at == 0 { ", in " } else { " > " },
                text.trim_start_matches("open ")
            )?;
        }
        if let Some((cause, kind)) = step.hop() {
            write!(out, ": {kind} from {cause}")?;
            step.waited().iter().try_for_each(|&wait| write!(out, ", after {}", Elapsed(wait)))?;
        }
        Ok(writeln!(out)?)
    }

    /// The openings around `event` that the flow lacks, from the innermost.
    fn spans_not_shown(&self, event: &Event) -> Vec<Event> {
        let opening = |span: Option<EventId>| {
            let span = span.filter(|span| !self.depths.contains_key(span))?;
            self.log.event(span).ok().filter(|it| it.kind() == Some(Kind::Open))
        };
        std::iter::successors(opening(event.span()), |inner| opening(inner.span()))
            .take(4)
            .collect()
    }

    fn write_event(&mut self, step: &Step, event: &Event, out: &mut impl Write) -> Outcome {
        let inside = event.span().and_then(|span| self.depths.get(&span)).copied();
        let depth = match event.kind() {
            Some(Kind::Close) => inside.map_or(0, |depth| depth - 1),
            _ => inside.unwrap_or(0),
        };
        if event.kind() == Some(Kind::Open) {
            self.depths.insert(event.id(), depth + 1);
        }
        self.start = self.start.or(event.time());
        let offset = event.time().zip(self.start).map(|(time, start)| {
            format!("+{}", Elapsed(time.duration_since(start).unwrap_or_default()))
        });
        let (offset, level) =
            (offset.unwrap_or_default(), event.level().map_or("", |it| it.as_str()));
        let (id, width, indent) = (event.id(), self.width, 2 * depth.min(DEEPEST));
        write!(out, "  {offset:>8} {level:>5} {id:<width$}  {:indent$}{event}", "")?;
        event.duration().iter().try_for_each(|&it| write!(out, ", took {}", Elapsed(it)))?;
        if let (None, Some(wait)) = (step.hop(), step.waited()) {
            let mut locks =
                event.vias().iter().flatten().filter(|via| via.kind() == EdgeKind::Lock);
            locks
                .next()
                .iter()
                .try_for_each(|lock| write!(out, ", waited {} for a {lock}", Elapsed(wait)))?;
        }
        Ok(writeln!(out)?)
    }
}
