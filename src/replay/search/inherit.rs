//! Hands the verdict on each span down to all that is inside it.

use std::collections::BTreeMap;

use foldhash::HashMap;

use super::{
    filter::{Content, Enclosure, Filter},
    judge::Judge,
    parallel,
    verdict::{Judged, Verdict},
};
use crate::{
    error::Result,
    event::{EventId, Kind, MARK},
    replay::files::{ChunkIndex, Files},
    store::{Layout, Opening, Shape, Spans},
};

impl Filter {
    /// Goes through the log for the conditions that depend on spans.
    pub(super) fn prepare<'a>(&'a self, files: &'a Files) -> Result<Judge<'a>> {
        let enclosed = self.enclosures.iter().map(|enclosure| enclosed(files, enclosure));
        Ok(Judge::new(files, self, enclosed.collect::<Result<_>>()?))
    }
}

/// The verdicts on every event, by chunk.
fn enclosed(files: &Files, enclosure: &Enclosure) -> Result<Vec<Judged>> {
    let (mut verdicts, mut descent) = own_verdicts(files, enclosure)?;
    descent.is_lossy = files.has_lost_chunks() || verdicts.iter().any(|it| !it.unknown.is_empty());
    let read = |index| -> Result<_> {
        let mut chunk = files.partial(index)?;
        chunk.spans()?;
        Ok(chunk)
    };
    let mut next = 0;
    while let Some(start) = (next..verdicts.len()).find(|&at| descent.concerns(&verdicts[at])) {
        parallel::map_chunks(files, start..verdicts.len(), read, |chunks| -> Result<()> {
            while verdicts.get(next.max(start)).is_some_and(|own| descent.concerns(own))
                && let Some((index, chunk)) = chunks.next()
            {
                let mut chunk = chunk?;
                if chunk.is_described() {
                    let (layout, spans) = chunk.spans()?;
                    verdicts[index] = descent.through(layout, spans, &verdicts[index]);
                }
                next = index + 1;
            }
            Ok(())
        })?;
    }
    Ok(verdicts)
}

/// The verdicts on each event by itself, by chunk, and those that spans get from other chunks.
fn own_verdicts(files: &Files, enclosure: &Enclosure) -> Result<(Vec<Judged>, Descent)> {
    let filter = Filter::of(match enclosure {
        Enclosure::Field(field) => Content::Field(field.clone()),
        Enclosure::Span(_) => Content::SpanIsLost,
    });
    let judge = Judge::new(files, &filter, Vec::new());
    let read = |index: ChunkIndex| -> Result<_> {
        let (mut chunk, mut own) = judge.read(index)?;
        let mut elsewhere = Vec::new();
        if let Enclosure::Span(opening) = *enclosure
            && let Some(at) = chunk.layout.index_of(opening).filter(|_| chunk.is_described())
        {
            own.passed.push(at..at + 1);
        }
        if !own.is_all_no() && chunk.layout.has_kind(Kind::Record) {
            let (layout, spans) = chunk.spans()?;
            for (at, verdict) in records(layout, &own) {
                if let Opening::Outer(span) = spans.of(at) {
                    elsewhere.push((spans.outer[span], verdict));
                }
            }
        }
        Ok((own, elsewhere))
    };
    parallel::map_chunks(files, files.chunks(), read, |chunks| {
        let (mut verdicts, mut descent) = (Vec::new(), Descent::default());
        for (_, found) in chunks {
            let (own, elsewhere) = found?;
            verdicts.push(own);
            for (span, verdict) in elsewhere {
                let known = descent.given.entry(span).or_insert(verdict);
                *known = verdict.max(*known);
            }
        }
        if let Enclosure::Span(opening) = *enclosure
            && verdicts.iter().all(|own| own.passed.is_empty())
        {
            descent.given.insert(opening, Verdict::Yes);
        }
        Ok((verdicts, descent))
    })
}

/// The index and verdict of each record that does not get no.
fn records(layout: &Layout, own: &Judged) -> impl Iterator<Item = (usize, Verdict)> {
    let unknown = own.unknown.iter().map(|at| (at, Verdict::Unknown));
    let listed = unknown.chain(own.passed.iter().map(|at| (at, Verdict::Yes)));
    listed.filter(|&(at, _)| layout.kind(at) == Some(Kind::Record))
}

/// What one chunk hands on to the next.
#[derive(Default)]
struct Descent {
    /// The verdicts that spans get from outside the chunks that open them.
    given: BTreeMap<EventId, Verdict>,
    /// The verdicts on the spans that are still open, and whether each was imported. An imported
    /// span stays, since it may get children after it has closed.
    open: HashMap<EventId, (Verdict, bool)>,
    /// Openings may be missing. Otherwise a span that gets no need not be remembered.
    is_lossy: bool,
}

impl Descent {
    /// Whether the next chunk, with its `own` verdicts, may get others or change what is handed on.
    fn concerns(&self, own: &Judged) -> bool {
        self.is_lossy || !self.given.is_empty() || !self.open.is_empty() || !own.is_all_no()
    }

    fn through(&mut self, layout: &Layout, spans: &Spans, own: &Judged) -> Judged {
        let mut verdicts = own.spread(layout.len());
        let mut raise = |at: usize, verdict: Verdict| verdicts[at] = verdicts[at].max(verdict);
        for (at, verdict) in records(layout, own) {
            if let Opening::Here(opening) = spans.of(at) {
                raise(opening, verdict);
            }
        }
        for (at, portion) in layout.portions.iter().enumerate() {
            let given = self
                .given
                .range(portion.strand.event(portion.first)..=portion.strand.event(portion.last()));
            given.for_each(|(span, &verdict)| raise(layout.index(at, span.seq), verdict));
        }
        let missing = if self.is_lossy { Verdict::Unknown } else { Verdict::No };
        let outer = spans.outer.iter().map(|span| {
            let opened = self.open.get(span).map_or(missing, |&(verdict, _)| verdict);
            self.given.get(span).map_or(opened, |&given| given.max(opened))
        });
        hand_down(spans, &outer.collect::<Vec<_>>(), &mut verdicts);
        let mut judged = Judged::default();
        judged.push_each(0..verdicts.len(), &verdicts, Verdict::Yes);
        self.remember(layout, spans, &verdicts, &judged);
        judged
    }

    fn remember(&mut self, layout: &Layout, spans: &Spans, verdicts: &[Verdict], judged: &Judged) {
        let is_marked = |shape: &Shape| shape.fields.iter().flatten().any(|it| &*it.0 == MARK);
        let imported: Vec<_> = layout.shapes.iter().map(|shape| is_marked(shape)).collect();
        let all = 0..if self.is_lossy { layout.len() } else { 0 };
        let concerned = || all.clone().chain(judged.passed.iter().filter(|_| !self.is_lossy));
        let mut is_closed = vec![false; layout.len()];
        for at in concerned().filter(|&at| layout.kind(at) == Some(Kind::Close)) {
            match spans.of(at) {
                Opening::Here(opening) => is_closed[opening] = true,
                Opening::Outer(span)
                    if self.open.get(&spans.outer[span]).is_some_and(|it| !it.1) =>
                {
                    self.open.remove(&spans.outer[span]);
                }
                _ => {}
            }
        }
        for at in concerned().filter(|&at| layout.kind(at) == Some(Kind::Open)) {
            let is_imported = imported[layout.slots[at] as usize];
            if is_imported || !is_closed[at] {
                self.open.insert(layout.id(at), (verdicts[at], is_imported));
            }
        }
    }
}

/// Raises each of `verdicts` to that of its span. `outer` has those of the [`Spans::outer`].
fn hand_down(spans: &Spans, outer: &[Verdict], verdicts: &mut [Verdict]) {
    let (mut is_visited, mut path) = (vec![false; verdicts.len()], Vec::new());
    for start in 0..verdicts.len() {
        // Nearly every opening comes before what is inside it, and the path then stays empty.
        let mut at = start;
        let mut verdict = loop {
            is_visited[at] = true;
            match spans.of(at) {
                Opening::None => break Verdict::No,
                Opening::Outer(span) => break outer[span],
                Opening::Here(opening) if is_visited[opening] => break verdicts[opening],
                Opening::Here(opening) => path.push(std::mem::replace(&mut at, opening)),
            }
        };
        for at in [at].into_iter().chain(path.drain(..).rev()) {
            verdict = verdict.max(verdicts[at]);
            verdicts[at] = verdict;
        }
    }
}
