//! Turns vector clocks into edges.
//!
//! An entry `g: k` says that the event depends on the first k events of host g. It needs an edge
//! unless the host's previous event, or another cause, has that entry already.

use std::{cmp::Reverse, collections::BTreeMap, sync::Arc};

use super::{
    executions::Executions,
    records::{ClockedEvent, Records, Tick, VectorClock, both, entry},
};
use crate::{
    error::Result,
    event::{Doubt, EdgeKind, Event, EventId, Kind, Site, Sources, StrandId, StrandName, Value},
    interop::{
        digraph::{Digraph, Node, positions},
        import::errors::syntax,
        limits,
        mark::ImportMark,
        notes::Notes,
        symbols::{Symbol, Symbols},
    },
};

/// Adds the events of one execution to `all`, on strands of their own.
pub fn add(records: Records, all: &mut Executions, notes: &mut Notes) -> Result<()> {
    let Records { hosts: names, list, .. } = records;
    let hosts = Hosts::new(&list, names.texts().len(), &mut all.strands);
    let mut edges = Edges::new(&hosts);
    let causes: Vec<_> = (0..list.len() as Node).map(|at| edges.causes(at, notes)).collect();
    let order = edges.order(notes)?;
    for (previous, next) in hosts.skips() {
        notes.add_at(next.place, "the host skips ticks, so some of its events are not in the file");
        let Some(previous) = previous else { continue };
        all.skipped_ticks += u64::from(next.tick - previous.tick - 1);
        if all.skipped_ticks > limits::SKIPPED_TICKS {
            let (place, most) = (notes.describe(&[next.place]), limits::SKIPPED_TICKS);
            let message = format!("{place}: the hosts skip more than {most} ticks");
            return Err(limits::past(message, "a vector clock counts each host's events from 1"));
        }
        edges.doubt_hole(previous, next, &mut all.doubts);
    }

    let site = Arc::new(Site::new(Kind::Event, None));
    let ids: Vec<_> = list.iter().map(|it| hosts.id(it.host, it.tick)).collect();
    let marks: Vec<_> = list.iter().map(|it| hosts.mark(it, &names)).collect();
    let parts = list.into_iter().zip(ids).zip(causes).zip(marks);
    let mut events: Vec<_> = (parts.map(|(((record, id), causes), mark)| {
        let mut event = Event::bare(id?, StrandName::Text(names[record.host].clone()));
        event.set_causes(causes.into_iter().map(|it| (it, Some(EdgeKind::Message.into()))));
        let mut values = record.into_values();
        // TSViz's timestamps count nanoseconds.
        let timestamp = values.iter().find(|(name, _)| &**name == "timestamp");
        event.time = timestamp.and_then(|(_, nanos)| nanos.to_string().parse().ok());
        values.extend(mark);
        Some(Event { site: Some(site.clone()), values: Some(values), ..event })
    }))
    .collect();
    all.events.extend(order.into_iter().filter_map(|at| events[at as usize].take()));
    Ok(())
}

/// Each host's events.
struct Hosts<'a> {
    records: &'a [ClockedEvent],
    /// By host. One that only clocks name has none.
    strands: Vec<Option<StrandId>>,
    /// By host, sorted.
    ticks: Vec<Vec<(Tick, Node)>>,
}

impl<'a> Hosts<'a> {
    fn new(records: &'a [ClockedEvent], hosts: usize, numbered: &mut u64) -> Self {
        let (mut strands, mut ticks) = (vec![None; hosts], vec![Vec::new(); hosts]);
        for (record, at) in records.iter().zip(0..) {
            strands[record.host.index()].get_or_insert_with(|| {
                *numbered += 1;
                StrandId(*numbered)
            });
            ticks[record.host.index()].push((record.tick, at));
        }
        ticks.iter_mut().for_each(|ticks| ticks.sort_unstable());
        Self { records, strands, ticks }
    }

    fn record(&self, at: Node) -> &'a ClockedEvent {
        &self.records[at as usize]
    }

    /// The host's latest record up to `tick`.
    fn latest(&self, host: Symbol, tick: Tick) -> Option<Node> {
        let ticks = &self.ticks[host.index()];
        ticks[..ticks.partition_point(|&(own, _)| own <= tick)].last().map(|&(_, at)| at)
    }

    /// The id of the host's latest event up to `tick`. Ticks that the host skips between two
    /// records count as events too.
    fn id(&self, host: Symbol, tick: Tick) -> Option<EventId> {
        let ticks = &self.ticks[host.index()];
        let seq = (tick >= ticks.first()?.0).then_some(tick.min(ticks.last()?.0))?;
        Some(self.strands[host.index()]?.event(seq.into()))
    }

    /// The field that lists the events which `record` newly depends on and the files lack. A later
    /// merge looks for them in other logs.
    fn mark(&self, record: &ClockedEvent, names: &Symbols) -> Option<(Arc<str>, Value)> {
        let previous = self.latest(record.host, record.tick - 1).map(|at| &self.record(at).clock);
        let mut mark = ImportMark::default();
        for &(host, tick) in &record.clock {
            let tick = tick - Tick::from(host == record.host);
            let has_risen = tick > previous.map_or(0, |clock| entry(clock, host));
            if has_risen && self.latest(host, tick).is_none_or(|at| self.record(at).tick < tick) {
                mark.absent.insert(names[host].to_string(), tick.into());
            }
        }
        (!mark.absent.is_empty()).then(|| mark.field())
    }

    /// Each record that follows missing ticks, after its host's previous record.
    fn skips(&self) -> impl Iterator<Item = (Option<&'a ClockedEvent>, &'a ClockedEvent)> {
        self.records.iter().filter_map(|next| {
            let previous = self.latest(next.host, next.tick - 1).map(|at| self.record(at));
            (previous.map_or(0, |it| it.tick) + 1 < next.tick).then_some((previous, next))
        })
    }
}

struct Edges<'a> {
    hosts: &'a Hosts<'a>,
    /// Effect and cause, program order included.
    pairs: Vec<(Node, Node)>,
    /// By record: the sum of its clock, which grows along every path.
    weights: Vec<u64>,
    /// By host: the greatest tick that the causes found so far know of. Zero between records.
    known: Vec<Tick>,
    /// For each skipped tick that a clock names: the records that depend on it directly.
    effects: BTreeMap<(Symbol, Tick), Vec<Node>>,
}

impl<'a> Edges<'a> {
    fn new(hosts: &'a Hosts<'a>) -> Self {
        let weight = |it: &ClockedEvent| it.clock.iter().map(|&(_, tick)| u64::from(tick)).sum();
        Self {
            hosts,
            pairs: Vec::new(),
            weights: hosts.records.iter().map(weight).collect(),
            known: vec![0; hosts.ticks.len()],
            effects: BTreeMap::new(),
        }
    }

    /// The direct causes of a record on other hosts.
    fn causes(&mut self, at: Node, notes: &mut Notes) -> Vec<EventId> {
        let (hosts, first_pair) = (self.hosts, self.pairs.len());
        let record = hosts.record(at);
        if let Some(previous) = hosts.latest(record.host, record.tick - 1) {
            self.depend(at, previous, notes);
        }
        let mut news = Vec::new();
        for &(host, tick) in record.clock.iter().filter(|&&(host, _)| host != record.host) {
            if tick > self.known[host.index()] {
                let latest = hosts.latest(host, tick);
                if latest.is_none_or(|at| hosts.record(at).tick < tick) {
                    notes.add_at(record.place, "the clock names an event that is not in the file");
                }
                news.extend(latest.map(|cause| (cause, host, tick)));
            }
        }
        news.sort_by_key(|&(cause, ..)| Reverse(self.weights[cause as usize]));

        let mut causes = Vec::new();
        for (cause, host, tick) in news {
            if tick > self.known[host.index()] {
                self.depend(at, cause, notes);
                let (stated, named) =
                    (hosts.id(host, hosts.record(cause).tick), hosts.id(host, tick));
                causes.extend(stated);
                if named != stated {
                    causes.extend(named);
                    self.effects.entry((host, tick)).or_default().push(at);
                }
            }
        }
        for &(_, cause) in &self.pairs[first_pair..] {
            hosts.record(cause).clock.iter().for_each(|(host, _)| self.known[host.index()] = 0);
        }
        causes
    }

    fn depend(&mut self, effect: Node, cause: Node, notes: &mut Notes) {
        self.pairs.push((effect, cause));
        let (effect, cause) = (self.hosts.record(effect), self.hosts.record(cause));
        let mut is_closed = true;
        for &(host, tick) in &cause.clock {
            self.known[host.index()] = self.known[host.index()].max(tick);
            is_closed &= tick <= entry(&effect.clock, host);
        }
        if !is_closed {
            let what =
                "the clock knows less than one of its causes, whose entries were added to it";
            notes.add_at(effect.place, what);
            notes.detail(what, format!("see {}", notes.describe(&[cause.place])));
        }
    }

    /// The records in the order of the file, but each after its causes.
    fn order(&self, notes: &Notes) -> Result<Vec<Node>> {
        let graph = Digraph::new(self.weights.len(), self.pairs.iter().copied());
        let order = graph.causes_first(graph.nodes());
        let positions = positions(&order);
        let Some((effect, cause)) = graph
            .edges()
            .find(|&(effect, cause)| positions[effect as usize] < positions[cause as usize])
        else {
            return Ok(order);
        };
        let places = both([cause, effect].map(|at| self.hosts.record(at).place), notes);
        Err(syntax(
            format!("by the clocks on {places}, each event depends on the other"),
            "no run has such clocks: correct them, or check that the file holds one execution",
        ))
    }

    /// Adds doubts for the ticks that a host skips between `previous` and `next`. A skipped event
    /// may depend on any event that all of its effects depend on, and on no other. So the doubts
    /// change no answer about two events of the file.
    fn doubt_hole(&self, previous: &ClockedEvent, next: &ClockedEvent, doubts: &mut Vec<Doubt>) {
        let host = next.host;
        let (mut bound, mut last) = (next.clock.clone(), next.tick - 1);
        let named = self.effects.range((host, previous.tick + 1)..(host, next.tick)).rev();
        let named = named.map(|(&(_, tick), effects)| (tick, &effects[..]));
        for (tick, effects) in named.chain([(previous.tick, &[][..])]) {
            let news = bound.iter().filter(|&&(g, k)| g != host && k > entry(&previous.clock, g));
            let from: Vec<_> = news.filter_map(|&(g, k)| self.hosts.id(g, k)).collect();
            if tick < last && !from.is_empty() {
                let to = self.hosts.id(host, tick + 1).into_iter().collect();
                doubts.push(Doubt { from: Sources::UpTo(from), to, hides_events: false });
            }
            effects.iter().for_each(|&it| meet(&mut bound, &self.hosts.record(it).clock));
            last = tick;
        }
    }
}

/// Lowers each entry of `clock` to at most that of `other`.
fn meet(clock: &mut VectorClock, other: &VectorClock) {
    clock.retain_mut(|(host, tick)| {
        *tick = entry(other, *host).min(*tick);
        *tick > 0
    });
}
