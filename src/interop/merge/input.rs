//! One input of a merge: where its strands go, and what it sends and receives.

use std::collections::BTreeMap;

use foldhash::HashMap;
use indicatif::ProgressBar;

use super::census::{Census, is_of_host};
use crate::{
    error::Result,
    event::{Doubt, Event, EventId, Kind, RunId, Sources, StrandId},
    interop::{doubts::sources, limits, mark::ImportMark, origins::Origins, presence::Presence},
    replay::Log,
    store::{KeyOp, Origin},
};

/// A log to merge.
pub struct NamedLog<'a> {
    /// What to call its process. It goes in front of each strand's name.
    pub name: String,
    /// Its log, which may be a merged one.
    pub log: &'a Log,
}

/// The entries of an event's vector clock that name events which its import lacked.
pub struct AbsentTicks {
    pub event: EventId,
    pub ticks: BTreeMap<String, u64>,
}

/// An event with a message key.
pub struct Keyed {
    pub key: String,
    pub event: EventId,
}

/// An input, after a first pass over its events. All ids are those of the merged log.
pub struct Input<'a> {
    pub name: &'a str,
    pub log: &'a Log,
    /// Its strands become `offset + 1` up to `end`.
    pub offset: u64,
    pub end: u64,
    origins: Origins,
    pub present: Presence,
    pub sends: Vec<Keyed>,
    /// The receives of keys that no send in the same log comes before.
    pub receives: Vec<Keyed>,
    /// The receives that follow a send of their key in the same log. Their message may still have
    /// come from another log.
    pub local_receives: Vec<Keyed>,
    pub census: Census,
    /// The strands of ShiViz logs, by their numbers in its own log.
    pub hosts: Vec<StrandId>,
    pub absent: Vec<AbsentTicks>,
    /// Its spans are ordered anew with those of other inputs, which replaces its edges and doubts.
    pub is_reordered: bool,
    /// By strand: the first and last of the events whose fields, and so keys, were given up.
    pub unread: HashMap<StrandId, (u64, u64)>,
    /// The events that follow dropped ones.
    gaps: Vec<EventId>,
}

/// The index of the input that has `strand` of the merged log.
pub fn owner(inputs: &[Input<'_>], strand: StrandId) -> usize {
    inputs.partition_point(|input| input.end < strand.0)
}

impl<'a> Input<'a> {
    pub fn survey(named: &'a NamedLog<'a>, offset: u64, bar: &ProgressBar) -> Result<Self> {
        let (log, origins) = (named.log, Origins::of(named.log));
        let ends = origins.list().iter().map(|origin| origin.offset.saturating_add(origin.strands));
        let strands = ends.chain(log.strands().last().map(|strand| strand.id.0)).max();
        let end = offset.checked_add(strands.unwrap_or(0)).ok_or_else(|| {
            limits::past("the strands' numbers add up to over 2^64", "merge fewer logs")
        })?;
        let mut input = Self {
            name: &named.name,
            log,
            offset,
            end,
            origins,
            present: Presence::default(),
            sends: Vec::new(),
            receives: Vec::new(),
            local_receives: Vec::new(),
            census: Census::default(),
            hosts: Vec::new(),
            absent: Vec::new(),
            is_reordered: false,
            unread: HashMap::default(),
            gaps: Vec::new(),
        };
        // For each key and strand: the first send. Whatever follows a later send follows that one
        // too.
        let mut first_sends = HashMap::<String, HashMap<StrandId, EventId>>::default();
        for (event, done) in log.events().zip(1u64..) {
            input.note(&event?, &mut first_sends);
            if done.is_multiple_of(4096) {
                bar.inc(4096);
            }
        }
        Ok(input)
    }

    fn note(
        &mut self,
        event: &Event,
        first_sends: &mut HashMap<String, HashMap<StrandId, EventId>>,
    ) {
        let id = self.moved(event.id);
        let is_first = self.present.latest(id).is_none();
        self.present.add(id);
        self.census.count(event, is_first);
        if is_of_host(event) {
            self.hosts.extend(is_first.then_some(event.id.strand));
            let mark = ImportMark::of(event)
                .map(|(_, mark)| AbsentTicks { event: id, ticks: mark.absent });
            self.absent.extend(mark);
        }
        self.gaps.extend((event.dropped_before > 0).then_some(id));
        let may_have_keys =
            matches!(event.kind(), None | Some(Kind::Open | Kind::Event | Kind::Record));
        if event.values.is_none() && may_have_keys {
            self.unread.entry(id.strand).or_insert((id.seq, id.seq)).1 = id.seq;
        }
        let keys = |op| {
            let values = event.values.iter().flatten();
            values.filter(move |it| KeyOp::of_field(&it.0) == Some(op)).map(|it| it.1.to_string())
        };
        for key in keys(KeyOp::Recv) {
            let is_local = first_sends.get(&key).is_some_and(|sends| {
                let mut near = event.causes.iter().chain([&event.id]);
                near.any(|it| sends.get(&it.strand).is_some_and(|send| send <= it))
                    || sends
                        .values()
                        .any(|&send| self.log.closure().graph().precedes(send, event.id))
            });
            let receives = if is_local { &mut self.local_receives } else { &mut self.receives };
            receives.push(Keyed { key, event: id });
        }
        for key in keys(KeyOp::Send) {
            first_sends.entry(key.clone()).or_default().entry(event.id.strand).or_insert(event.id);
            self.sends.push(Keyed { key, event: id });
        }
    }

    /// The id in the merged log of this log's event `id`.
    pub fn moved(&self, id: EventId) -> EventId {
        EventId::new(id.strand.0.saturating_add(self.offset), id.seq)
    }

    pub fn origins(&self) -> impl Iterator<Item = Origin> {
        self.origins.list().iter().map(|it| Origin { offset: it.offset + self.offset, ..*it })
    }

    pub fn holds(&self, id: EventId) -> bool {
        self.offset < id.strand.0 && id.strand.0 <= self.end
    }

    pub fn run_of(&self, id: EventId) -> RunId {
        self.origins.locate(EventId::new(id.strand.0 - self.offset, id.seq)).0
    }

    /// Whether events of its run are missing from it.
    pub fn hides_events(&self) -> bool {
        self.log.closure().doubts().iter().any(|doubt| doubt.hides_events)
    }

    /// Whether it is imported spans and nothing else, so that all of its order follows from them.
    pub fn can_be_reordered(&self) -> bool {
        let strands = self.log.strands();
        let has_merged_keys = !(self.log.origins().is_empty()
            || (self.receives.is_empty() && self.local_receives.is_empty()));
        self.census.has_only_whole_spans(strands.len())
            && self.has_no_hole()
            && strands.iter().all(|strand| strand.first().seq == 1)
            && self.unread.is_empty()
            && !has_merged_keys
    }

    fn has_no_hole(&self) -> bool {
        let lengths = self.log.strands().iter().map(|it| it.last().seq - it.first().seq + 1);
        lengths.fold(0, u64::saturating_add) == self.log.len()
    }

    /// The first event of each strand.
    pub fn starts(&self) -> impl Iterator<Item = EventId> {
        self.log.strands().iter().map(|strand| self.moved(strand.first()))
    }

    /// The last event of each strand.
    pub fn ends(&self) -> impl Iterator<Item = EventId> {
        self.log.strands().iter().map(|strand| self.moved(strand.last()))
    }

    /// Its own doubts. An event that it has lost may also have received from any other of `all`.
    pub fn doubts(&self, all: &[Self]) -> Vec<Doubt> {
        let others = || all.iter().filter(|it| !std::ptr::eq(*it, self)).flat_map(Input::ends);
        let moved = |ids: &[EventId]| ids.iter().map(|&id| self.moved(id)).collect::<Vec<_>>();
        let carried = self.log.doubts().iter().map(|doubt| {
            let from = match &doubt.from {
                Sources::Anywhere => Sources::Anywhere,
                Sources::UpTo(ids) => Sources::UpTo(moved(ids)),
            };
            Doubt { from, to: moved(&doubt.to), ..*doubt }
        });
        let mut doubts: Vec<_> = carried.collect();
        // A vector clock also covers what its event depends on by way of missing events. So those
        // add no doubt, unless some input sends keys.
        let is_told_by_clocks = self.hosts.len() == self.log.strands().len()
            && self.log.is_complete()
            && self.has_no_hole();
        if is_told_by_clocks && all.iter().all(|input| input.sends.is_empty()) {
            return doubts;
        }
        let after_loss = doubts.iter().filter(|doubt| doubt.hides_events).flat_map(|it| &it.to);
        let to: Vec<_> = after_loss.chain(&self.gaps).copied().collect();
        // A log that is only cut short already has a doubt that its lost events may depend on
        // anything.
        let is_open = |doubt: &Doubt| doubt.hides_events && doubt.from == Sources::Anywhere;
        if self.hides_events() && !(to.is_empty() && doubts.iter().any(is_open)) {
            doubts.push(Doubt { from: sources(others().collect()), to, hides_events: true });
        }
        doubts
    }
}
