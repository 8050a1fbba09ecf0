//! Streams the events of all the logs into one order: causes first, and otherwise by time.
//!
//! An event whose cause has not been written waits in memory, with the rest of its strand. So the
//! memory that this takes grows with how far the logs' clocks disagree, not with their length.

use std::{
    cmp::Reverse,
    collections::{BinaryHeap, VecDeque},
    io::Write,
};

use foldhash::HashMap;

use super::input::{Input, owner};
use crate::{
    error::{Error, ErrorKind},
    event::{Edge, EdgeKind, Event, EventId, Start, StrandId, StrandName},
    interop::{Fault, log_writer::LogWriter},
    store::RemoteReceive,
};

/// `edges` are sorted by effect, and `remotes` by event. `parents` are those of reordered spans.
pub fn write<W: Write>(
    inputs: &[Input<'_>],
    edges: &[(Edge, EdgeKind)],
    parents: &HashMap<StrandId, EventId>,
    remotes: &[RemoteReceive],
    writer: &mut LogWriter<'_, W>,
) -> Result<(), Fault> {
    let mut streams: Vec<_> = inputs.iter().map(|input| input.log.events().peekable()).collect();
    let mut queue = Queue { inputs, remotes, strands: HashMap::default() };
    // The log with the earliest next time goes first. Without times, the one that has given fewest.
    let mut turns: BinaryHeap<_> = (0..inputs.len()).map(|at| Reverse((None, 0u64, at))).collect();
    while let Some(Reverse((_, taken, at))) = turns.pop() {
        let Some(event) = streams[at].next() else { continue };
        let mut event = moved(&inputs[at], event?);
        if inputs[at].is_reordered {
            event.set_causes([]);
            if event.id.seq == 1 {
                event.span = parents.get(&event.id.strand).copied();
            }
        }
        let new = &edges[edges.partition_point(|(edge, _)| edge.effect < event.id)..];
        let new = new.iter().take_while(|(edge, _)| edge.effect == event.id);
        let mut causes: Vec<_> = new.map(|&(edge, kind)| (edge.cause, Some(kind.into()))).collect();
        if !causes.is_empty() {
            causes.extend(event.causes_with_vias().map(|(cause, via)| (cause, via.cloned())));
            event.set_causes(causes);
        }
        queue.offer(event, writer)?;
        let time = streams[at].peek().and_then(|next| next.as_ref().ok()?.time);
        turns.push(Reverse((time, taken + 1, at)));
    }
    match queue.strands.values().filter_map(|state| Some(state.waiting.front()?.0.id)).min() {
        None => Ok(()),
        Some(id) => Err(Error::new(ErrorKind::Damaged, format!("a cause of {id} never comes"))
            .with_hint("check each log with `rewind verify`")
            .into()),
    }
}

fn moved(input: &Input<'_>, mut event: Event) -> Event {
    event.id = input.moved(event.id);
    // If the log has lost the span's strand, the new id could name a strand of the next log.
    event.span = event.span.map(|id| input.moved(id)).filter(|id| id.strand.0 <= input.end);
    event.causes.iter_mut().for_each(|cause| *cause = input.moved(*cause));
    if input.log.origins().is_empty() {
        event.strand_name =
            StrandName::Text(format!("{}/{}", input.name, event.strand_name).into());
    }
    event
}

/// Where one strand stands.
#[derive(Default)]
struct StrandState {
    written: u64,
    /// The events that wait for a cause, each with how many of its causes are known to be written.
    waiting: VecDeque<(Event, usize)>,
    /// The strands that wait for this one to reach a seq.
    watchers: BinaryHeap<Reverse<(u64, StrandId)>>,
}

struct Queue<'a> {
    inputs: &'a [Input<'a>],
    remotes: &'a [RemoteReceive],
    strands: HashMap<StrandId, StrandState>,
}

impl Queue<'_> {
    /// Writes `event` if it can be, and then whatever waited for it.
    fn offer<W: Write>(
        &mut self,
        event: Event,
        writer: &mut LogWriter<'_, W>,
    ) -> Result<(), Fault> {
        let strand = event.id.strand;
        let waiting = &mut self.state(strand).waiting;
        waiting.push_back((event, 0));
        let mut ready = Vec::from_iter((waiting.len() == 1).then_some(strand));
        while let Some(strand) = ready.pop() {
            while let Some(event) = self.next_of(strand) {
                writer.push_started(&event, self.start(strand))?;
                let remotes =
                    &self.remotes[self.remotes.partition_point(|it| it.event < event.id)..];
                writer
                    .structure()
                    .remotes
                    .extend(remotes.iter().take_while(|it| it.event == event.id));
                let state = self.state(strand);
                state.written = event.id.seq;
                while let Some(&Reverse((seq, watcher))) = state.watchers.peek()
                    && seq <= state.written
                {
                    state.watchers.pop();
                    ready.push(watcher);
                }
            }
        }
        Ok(())
    }

    /// The strand's next event, unless it has to wait. The strand then watches for its cause.
    fn next_of(&mut self, strand: StrandId) -> Option<Event> {
        let state = self.state(strand);
        let Some((event, checked)) = state.waiting.pop_front() else {
            // Most strands of a big log are over.
            state.waiting.shrink_to_fit();
            return None;
        };
        for (at, &cause) in event.causes.iter().enumerate().skip(checked) {
            let Some(cause) = self.stored(cause) else { continue };
            let state = self.state(cause.strand);
            if state.written < cause.seq {
                state.watchers.push(Reverse((cause.seq, strand)));
                self.state(strand).waiting.push_front((event, at));
                return None;
            }
        }
        Some(event)
    }

    /// The event to wait for in place of `cause`, which may be in a hole of its strand.
    fn stored(&self, cause: EventId) -> Option<EventId> {
        let input = self.inputs.get(owner(self.inputs, cause.strand))?;
        input.present.latest(cause).map(|(id, _)| id)
    }

    fn start(&self, strand: StrandId) -> Start {
        let input = self.inputs.get(owner(self.inputs, strand));
        input.map_or(Start::Unstated, |input| input.log.start(StrandId(strand.0 - input.offset)))
    }

    fn state(&mut self, strand: StrandId) -> &mut StrandState {
        self.strands.entry(strand).or_default()
    }
}
