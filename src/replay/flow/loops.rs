//! Finds the loops in which a strand does one piece of work after another.
//!
//! A log shows no loop, only callsites that come again. A *level* is the events of one strand that
//! lie directly in one span, or in none. Its first [`WINDOW`] events decide what it is.

use std::rc::Rc;

use foldhash::HashMap;
use smallvec::SmallVec;

use super::nodes::{Callsite, Node, Nodes, WINDOW};
use crate::event::{EdgeKind, EventId, Kind, StrandId};

/// A loop that opens spans, but meets no other strand, is taken for one with this many turns.
const MANY_TURNS: usize = 16;

/// A loop whose turns the strand starts by itself, as a client does. Messages start those of any
/// other loop.
#[derive(Clone, Copy)]
pub struct Loop {
    /// The callsite of each turn's first event.
    pub head: Callsite,
    /// The first event of the first turn.
    pub first: EventId,
    /// Whether the strand was given work before it, so that its turns may be parts of that work.
    pub is_for_another: bool,
}

#[derive(Clone, Default)]
pub struct Level {
    /// Whether it loops. A span that does is no piece of work, but the place of many.
    pub repeats: bool,
    pub loops: SmallVec<[Loop; 1]>,
    /// If it was told something before it asked anything, the callsite at which that arrived.
    pub first_served: Option<Callsite>,
}

#[derive(Default)]
pub struct Levels(HashMap<(StrandId, Option<EventId>), Level>);

impl Levels {
    pub fn get(&mut self, nodes: &mut Nodes, strand: StrandId, span: Option<EventId>) -> &Level {
        self.0.entry((strand, span)).or_insert_with(|| match Opening::read(nodes, strand, span) {
            Some(opening) => opening.judge(nodes),
            None => Level::default(),
        })
    }
}

/// The first events of a level, with those of the spans inside it.
struct Opening {
    span: Option<EventId>,
    events: Vec<(EventId, Rc<Node>)>,
    /// The log lacks the level's true start.
    is_late: bool,
}

impl Opening {
    /// `None` for a span that is a piece of work whatever happens in it.
    fn read(nodes: &mut Nodes, strand: StrandId, span: Option<EventId>) -> Option<Self> {
        let beginning = nodes.beginning(strand);
        let mut first = beginning;
        if let Some(span) = span {
            if nodes.get(span).is_imported {
                return None;
            } else if span.strand == strand && span >= beginning {
                first = nodes.later(span).next()?;
            } else if span.strand != strand && nodes.get(beginning).span != Some(span) {
                return None;
            }
        }
        let events = nodes.onwards(first).take(WINDOW as usize).map(|id| (id, nodes.get(id)));
        let is_open = |it: &(_, Rc<Node>)| it.1.kind != Some(Kind::Close) || it.1.span != span;
        let events = events.take_while(is_open).collect();
        Some(Self { span, events, is_late: first == beginning && first.seq > 1 })
    }

    fn judge(&self, nodes: &mut Nodes) -> Level {
        let mut places = HashMap::<_, Vec<usize>>::default();
        for (at, (_, node)) in self.events.iter().enumerate().filter(|it| self.is_direct(&it.1.1)) {
            places.entry(node.callsite).or_default().push(at);
        }
        let mut repeated: Vec<_> = places.into_values().filter(|at| at.len() > 1).collect();
        repeated.sort_unstable();
        if repeated.is_empty() {
            return Level::default();
        }
        // A request's span may loop too, but it asks before it is told anything.
        let is_setting = self.is_setting(nodes);
        let is_server = self.events[0].1.receives() || self.first_is_received(nodes, 0);
        if self.span.is_some() && !is_server && self.is_retry(&repeated[0]) {
            return Level::default();
        }
        let served = self.events.iter().skip_while(|it| !it.1.receives());
        let served =
            served.into_iter().find(|it| it.1.is_logged() || it.1.kind == Some(Kind::Recv));
        let first_served = served.filter(|_| is_server).map(|it| it.1.callsite);
        let mut level = Level { first_served, ..Level::default() };
        if is_setting || is_server {
            level.repeats = repeated.iter().any(|at| self.is_prompted(at));
        }
        if !is_setting {
            return level;
        }
        let mut end = 0;
        for at in &repeated {
            let node = &self.events[at[0]].1;
            let may_lead = match self.is_late {
                true => at.iter().take(2).any(|&at| self.changes_subject(nodes, at)),
                false => node.is_logged() || node.hands_on() || node.spawns_after_join(),
            };
            if at[0] < end || !may_lead {
                continue;
            }
            end = at[at.len() - 1];
            if !self.meets_others(nodes, at) {
                continue;
            }
            level.repeats = true;
            if !self.is_prompted(at) && !self.first_is_received(nodes, at[0]) {
                let is_for_another = self.was_given_work(nodes, at[0]);
                level.loops.push(Loop {
                    head: node.callsite,
                    first: self.events[at[0]].0,
                    is_for_another,
                });
            }
        }
        level
    }

    fn is_direct(&self, node: &Node) -> bool {
        node.span == self.span && node.kind.is_some()
    }

    /// Whether the level is where its strand lives, and not something that it was asked to do.
    fn is_setting(&self, nodes: &mut Nodes) -> bool {
        let strand = self.events[0].0.strand;
        let beginning = nodes.beginning(strand);
        let Some(span) = self.span.filter(|&span| span.strand == strand && span >= beginning)
        else {
            return true;
        };
        let callsite = nodes.get(span).callsite;
        let rules_it_out = |id| {
            let node = nodes.get(id);
            id <= span && node.receives() || id != span && node.callsite == callsite
        };
        let window = (0..WINDOW).map(|offset| strand.event(beginning.seq.saturating_add(offset)));
        let last = self.events[0].0.seq.max(beginning.seq);
        beginning.seq == 1 && last <= WINDOW && !window.into_iter().any(rules_it_out)
    }

    /// Whether these events start a few turns, of which each that has a next one warns.
    fn is_retry(&self, at: &[usize]) -> bool {
        let warns = |turn: &[usize]| self.events[turn[0]..turn[1]].iter().any(|it| it.1.warns);
        at.len() < MANY_TURNS && at.windows(2).all(warns)
    }

    /// Whether a message led to each of the first two of these events. Where the start is lost, so
    /// may be the message of the very first.
    fn is_prompted(&self, at: &[usize]) -> bool {
        at.iter().skip(usize::from(self.is_late)).take(2).all(|&at| {
            let is_lead_in = |node: &Node| !node.is_logged() && !node.hands_on();
            let unlogged = self.events[..at].iter().rev().take_while(|it| is_lead_in(&it.1));
            let is_asked = |node: &Node| {
                node.receives() || node.has_cause(EdgeKind::Join) && !node.spawns_after_join()
            };
            is_asked(&self.events[at].1) || unlogged.into_iter().any(|it| is_asked(&it.1))
        })
    }

    /// Whether from `at` on, a message arrives before the strand sends one or spawns.
    fn first_is_received(&self, nodes: &mut Nodes, at: usize) -> bool {
        let opening = self.span.filter(|span| at == 0 && span.strand == self.events[0].0.strand);
        if opening.is_some_and(|opening| sends(nodes, opening)) && !self.is_late {
            return false;
        }
        let mut events = self.events.iter().enumerate().skip(at);
        let is_received = events.find_map(|(index, (id, node))| match node.receives() {
            true if index > at || opening.is_some() => Some(true),
            _ => sends(nodes, *id).then_some(false),
        });
        is_received.unwrap_or(false)
    }

    fn meets_others(&self, nodes: &mut Nodes, at: &[usize]) -> bool {
        let opens = |(_, node): &(_, Rc<Node>)| node.kind == Some(Kind::Open);
        let has_span = self.events[at[0]..at[1]].iter().any(opens);
        // Outside any span, what is logged before each root span announces it.
        let announces = self.span.is_none() && self.events[at[0]].1.kind == Some(Kind::Event);
        let meets = |(id, node): &(EventId, Rc<Node>)| {
            let is_contact = |edge: &(_, EdgeKind)| edge.1 != EdgeKind::Spawn;
            node.causes.iter().any(is_contact) || !nodes.effects(*id).is_empty()
        };
        has_span && (announces || at.len() >= MANY_TURNS)
            || self.events[at[0]..at[at.len() - 1]].iter().any(meets)
    }

    /// Whether the event differs from the one logged before it in every field that both have. With
    /// the first turn lost, that is the only sign of where a turn starts.
    fn changes_subject(&self, nodes: &mut Nodes, at: usize) -> bool {
        let (id, node) = &self.events[at];
        let previous = self.events[..at].iter().rev().find(|it| it.1.is_logged());
        let Some((previous, _)) = previous.filter(|_| node.is_logged() && !node.receives()) else {
            return false;
        };
        let Some((event, previous)) = nodes.event(*id).zip(nodes.event(*previous)) else {
            return false;
        };
        let fields = event.fields().into_iter().flatten();
        let mut agreements =
            fields.filter_map(|(name, value)| Some(previous.field(name)? == value));
        agreements.next() == Some(false) && !agreements.any(|agrees| agrees)
    }

    fn was_given_work(&self, nodes: &mut Nodes, at: usize) -> bool {
        !self.is_late && self.events[..=at].iter().any(|it| it.1.receives())
            || nodes.is_spawned_for_work(self.events[0].0.strand)
    }
}

fn sends(nodes: &mut Nodes, id: EventId) -> bool {
    nodes.effects(id).iter().any(|edge| matches!(edge.1, EdgeKind::Message | EdgeKind::Spawn))
}
