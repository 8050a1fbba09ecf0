//! Pairs of events that share a value and that nothing orders.

use foldhash::HashMap;

use super::{Debugger, keys::place};
use crate::{
    error::Result,
    event::{Answer, Event, EventId, Fact, Predicate},
    replay::Log,
};

/// Two events with the same value in a field, neither of which is known to depend on the other.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Race {
    events: [EventId; 2],
    certain: bool,
}

impl Race {
    /// The two events, in the debugger's order.
    pub fn events(&self) -> [EventId; 2] {
        self.events
    }

    /// Whether they are known to be unordered. If not, what the log has lost could order them.
    pub fn is_certain(&self) -> bool {
        self.certain
    }
}

impl<'log> Debugger<'log> {
    /// Each pair of present events that have the same value in `field` and that the log does not
    /// order. With `value`, only the pairs that have that one.
    ///
    /// It reads the whole log once, and finds the pairs as they are asked for. Events that have
    /// given up their fields are in no pair.
    pub fn races(
        &self,
        field: &str,
        value: Option<&str>,
    ) -> Result<impl Iterator<Item = Race> + use<'log>> {
        let log = self.log;
        let wanted = |event: &Event| value.is_none_or(|value| event.has_field(field, value));
        let mut by_value: HashMap<String, Vec<EventId>> = HashMap::default();
        for event in self.present_events() {
            let event = event?;
            if let Some(value) = event.field(field).filter(|_| wanted(&event)) {
                // As in `has_field`, the quotes that `Debug` puts round a string do not count.
                let text = value.to_string();
                let bare = text.strip_prefix('"').and_then(|text| text.strip_suffix('"'));
                by_value.entry(bare.unwrap_or(&text).to_owned()).or_default().push(event.id);
            }
        }
        let mut groups: Vec<_> = by_value.into_values().filter(|group| group.len() > 1).collect();
        groups.iter_mut().for_each(|group| group.sort_by_cached_key(|&event| place(log, event)));
        groups.sort_by_cached_key(|group| place(log, group[0]));
        Ok(groups.into_iter().flat_map(move |events| {
            let mut seen = Seen::default();
            events.into_iter().flat_map(move |event| {
                seen.add(event, log).into_iter().map(move |other| race(log, other, event))
            })
        }))
    }
}

fn race(log: &Log, a: EventId, b: EventId) -> Race {
    let concurrent = Fact::binary(Predicate::Conc, a, b);
    let certain = log.is_exact() || log.answer(concurrent).is_ok_and(|it| it == Answer::Yes);
    Race { events: [a, b], certain }
}

/// The events of one value so far, as a forest in which each event precedes its parent.
///
/// Whatever follows an event follows its whole subtree, so a search stops there. A value that a
/// lock guards thus costs one question per event, not one per pair.
#[derive(Default)]
struct Seen {
    /// Each event with its children.
    nodes: Vec<(EventId, Vec<usize>)>,
    roots: Vec<usize>,
}

impl Seen {
    /// Adds `event`, which precedes none of the others. Gives those that do not precede it.
    fn add(&mut self, event: EventId, log: &Log) -> Vec<EventId> {
        let precedes = |node: &usize| log.closure().graph().precedes(self.nodes[*node].0, event);
        let children = self.roots.extract_if(.., |root| precedes(root)).collect();
        let mut unordered = self.roots.clone();
        let mut next = 0;
        while let Some(&node) = unordered.get(next) {
            unordered.extend(self.nodes[node].1.iter().filter(|child| !precedes(child)));
            next += 1;
        }
        unordered.sort_unstable();
        self.roots.push(self.nodes.len());
        self.nodes.push((event, children));
        unordered.into_iter().map(|node| self.nodes[node].0).collect()
    }
}
