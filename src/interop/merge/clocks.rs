//! Finds the events that the clocks of one ShiViz import name, in the others.

use std::collections::BTreeMap;

use foldhash::HashMap;

use super::input::{AbsentTicks, Input};
use crate::event::{Edge, EventId, StrandId};

/// A strand that has some of a host's ticks.
struct HostStrand {
    first: EventId,
    last: EventId,
    input: usize,
}

/// Dependencies on a host that has the same ticks more than once, as in two executions. Which of
/// those events is meant cannot be told.
pub struct Ambiguous<'a> {
    pub host: &'a str,
    /// The end of each of the host's strands.
    pub ends: Vec<EventId>,
    pub effects: Vec<EventId>,
}

pub fn find<'a>(inputs: &'a [Input<'_>]) -> (Vec<Edge>, Vec<Ambiguous<'a>>) {
    let hosts = hosts(inputs);
    let repeats = |all: &[HostStrand]| all.windows(2).any(|it| it[1].first.seq <= it[0].last.seq);
    let mut ambiguous: BTreeMap<&str, Vec<EventId>> =
        hosts.iter().filter(|it| repeats(it.1)).map(|it| (*it.0, Vec::new())).collect();
    let knowledge = Knowledge::of(inputs);
    let mut edges = Vec::new();
    for (at, input) in inputs.iter().enumerate() {
        for AbsentTicks { event, ticks } in &input.absent {
            let mut causes = Vec::new();
            for (host, &tick) in ticks {
                let Some(all) = hosts.get(&**host) else { continue };
                if let Some(effects) = ambiguous.get_mut(&**host) {
                    effects.extend(all.iter().any(|it| it.input != at).then_some(*event));
                    continue;
                }
                let strand = all[..all.partition_point(|it| it.first.seq <= tick)].last();
                let cause = strand
                    .filter(|it| it.input != at)
                    .and_then(|it| inputs[it.input].present.latest(it.first.strand.event(tick)));
                causes.extend(cause.map(|(cause, _)| (&**host, cause)));
            }
            // As in one import, an entry that another cause has too needs no edge.
            let follows = |a: EventId, (host, b): (&str, EventId)| knowledge.tick(a, host) >= b.seq;
            let is_direct = |&&own: &&(&str, EventId)| {
                !causes.iter().any(|&other| follows(other.1, own) && !follows(own.1, other))
            };
            edges.extend(
                causes.iter().filter(is_direct).map(|it| Edge { effect: *event, cause: it.1 }),
            );
        }
    }
    let ambiguous = ambiguous.into_iter().filter(|(_, effects)| !effects.is_empty());
    let ends = |host| hosts[host].iter().map(|it| it.last).collect();
    (
        edges,
        ambiguous.map(|(host, effects)| Ambiguous { host, ends: ends(host), effects }).collect(),
    )
}

/// By host: its strands, by their first tick.
fn hosts<'a>(inputs: &'a [Input<'_>]) -> HashMap<&'a str, Vec<HostStrand>> {
    let mut hosts = HashMap::<_, Vec<_>>::default();
    for (at, input) in inputs.iter().enumerate() {
        for strand in input.hosts.iter().filter_map(|&id| input.log.strand(id)) {
            let name = strand.name.text().unwrap_or_default();
            // An earlier merge has put its log's name in front, which may have slashes itself.
            let names: Vec<_> = match input.log.origins() {
                [] => vec![name],
                _ => name.match_indices('/').map(|(slash, _)| &name[slash + 1..]).collect(),
            };
            let (first, last) = (input.moved(strand.first()), input.moved(strand.last()));
            for name in names {
                hosts.entry(name).or_default().push(HostStrand { first, last, input: at });
            }
        }
    }
    hosts.values_mut().for_each(|all| all.sort_by_key(|it| it.first.seq));
    hosts
}

/// What an event's clock said of hosts that its import lacked. For each strand and such host: the
/// seqs at which the entry rose, each with the new tick.
struct Knowledge<'a>(HashMap<(StrandId, &'a str), Vec<(u64, u64)>>);

impl<'a> Knowledge<'a> {
    fn of(inputs: &'a [Input<'_>]) -> Self {
        let mut rises = HashMap::<_, Vec<_>>::default();
        for AbsentTicks { event, ticks } in inputs.iter().flat_map(|input| &input.absent) {
            for (host, &tick) in ticks {
                rises.entry((event.strand, &**host)).or_default().push((event.seq, tick));
            }
        }
        Self(rises)
    }

    /// A lower bound on the entry for `host` in the clock of `event`.
    fn tick(&self, event: EventId, host: &'a str) -> u64 {
        let rises = self.0.get(&(event.strand, host)).map_or(&[][..], Vec::as_slice);
        rises[..rises.partition_point(|it| it.0 <= event.seq)].last().map_or(0, |it| it.1)
    }
}
