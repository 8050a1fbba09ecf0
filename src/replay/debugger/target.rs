//! Spans, messages, spawns and writes as the targets of a rollback or a replay.

use foldhash::HashMap;

use super::{
    Debugger, Direction,
    keys::{place, sets},
    moves::no_strand,
    state::Side,
};
use crate::{
    error::{Error, ErrorKind, Result},
    event::{EdgeKind, Event, EventId, Kind, StrandId, Tier},
};

const SEND: &str = "rewind_send";
const RECV: &str = "rewind_recv";

/// Something to roll back or replay. [`Debugger::find`] gives the event that stands for it.
///
/// Of several that fit, a rollback takes the last that is present, and a replay the first that is
/// undone.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Target<'a> {
    /// A whole span: by its name, a `field=value` of its opening, or the id of an event in it.
    Span(&'a str),
    /// Both ends of a message: by its key, or by either end as [`Log::find`](crate::Log::find)
    /// takes it.
    Message(&'a str),
    /// The event that started this strand.
    Spawn(StrandId),
    /// A write of the key of this name, or an event that sets the field of this name.
    Write(&'a str),
}

impl Debugger<'_> {
    /// The event whose move in `direction` moves `target`.
    ///
    /// Under causal and cr, a span is undone by its opening and redone by its closing, and a
    /// message is undone by its send and redone by its receive. Under inv the two swap.
    pub fn find(&self, target: Target<'_>, direction: Direction) -> Result<EventId> {
        let side = self.state.side(direction);
        let (candidates, noun, text) = match target {
            Target::Spawn(strand) => return self.spawn_of(strand),
            Target::Span(text) => (self.spans(text, side)?, "span", text),
            Target::Message(text) => (self.messages(text, side)?, "message", text),
            Target::Write(name) => (self.select(|event| sets(event, name))?, "write of", name),
        };
        let ahead = candidates.iter().copied().filter(|&id| self.state.can_move(id, direction));
        let (found, state) = match direction {
            Direction::Undo => (ahead.max_by_key(|&id| place(self.log, id)), "undone"),
            Direction::Redo => (ahead.min_by_key(|&id| place(self.log, id)), "present"),
        };
        found.ok_or_else(|| {
            let missing = || format!("the log has no {noun} `{text}`");
            let (message, hint) = match (candidates.is_empty(), self.log.tier()) {
                (true, Tier::Full) => (missing(), "`rewind show` lists the events".to_owned()),
                (true, tier) => {
                    (missing(), format!("the {tier} tier has given up detail, so give an id"))
                }
                (false, _) => (
                    format!("every {noun} `{text}` is {state} already"),
                    "move the other way first".to_owned(),
                ),
            };
            Error::new(ErrorKind::UnknownEvent, message).with_hint(hint)
        })
    }

    fn select(&self, wanted: impl Fn(&Event) -> bool) -> Result<Vec<EventId>> {
        let id_if_wanted = |event: Event| wanted(&event).then_some(event.id);
        self.log.events().filter_map(|event| event.map(id_if_wanted).transpose()).collect()
    }

    /// The opening, or the last event, of each span that `text` names.
    fn spans(&self, text: &str, side: Side) -> Result<Vec<EventId>> {
        let opens = |event: &Event| event.kind() == Some(Kind::Open);
        let openings = match text.parse() {
            Ok(id) => {
                let event = self.log.event(id)?;
                let opening = if opens(&event) { Some(id) } else { event.span };
                Vec::from_iter(opening.filter(|&id| self.log.check(id).is_ok()))
            }
            Err(_) => self.select(|event| {
                let has = |(name, value)| event.has_field(name, value);
                opens(event)
                    && (event.name() == Some(text) || text.split_once('=').is_some_and(has))
            })?,
        };
        if side == Side::Effects { Ok(openings) } else { self.ends_of(&openings) }
    }

    /// The closing of each span. For one that never closed, the last event anywhere inside it.
    fn ends_of(&self, openings: &[EventId]) -> Result<Vec<EventId>> {
        let mut ends = openings.to_vec();
        let mut closed = vec![false; openings.len()];
        // For each open span, the innermost of `openings` that it is or is inside.
        let mut owners: HashMap<EventId, usize> = openings.iter().copied().zip(0..).collect();
        for event in self.log.events() {
            let event = event?;
            let Some(&owner) = event.span.and_then(|span| owners.get(&span)) else { continue };
            if event.kind() == Some(Kind::Open) {
                owners.entry(event.id).or_insert(owner);
            }
            if !closed[owner] {
                ends[owner] = event.id;
                closed[owner] =
                    event.kind() == Some(Kind::Close) && event.span == Some(openings[owner]);
            }
        }
        Ok(ends)
    }

    /// The send, or the receives, of each message that `text` names.
    fn messages(&self, text: &str, side: Side) -> Result<Vec<EventId>> {
        let (this_end, other_end) = match side {
            Side::Effects => ((Kind::Send, SEND), (Kind::Recv, RECV)),
            Side::Causes => ((Kind::Recv, RECV), (Kind::Send, SEND)),
        };
        for (_, field) in [this_end, other_end] {
            let keyed = self.select(|event| event.has_field(field, text))?;
            if !keyed.is_empty() {
                return Ok(keyed);
            }
        }
        let is = |event: &Event, (kind, field)| {
            event.kind() == Some(kind) || event.field(field).is_some()
        };
        let event = self.log.event(self.log.find(text)?)?;
        let partners = match side {
            _ if !is(&event, other_end) => Vec::new(),
            Side::Effects => event.causes.clone(),
            Side::Causes => self.log.closure().graph().effects(event.id).collect(),
        };
        let partner = self.first_of(partners, |partner| is(partner, this_end))?;
        if partner.is_some() || is(&event, this_end) {
            return Ok(vec![partner.unwrap_or(event.id)]);
        }
        Ok(vec![self.other_end(&event, side)?.unwrap_or(event.id)])
    }

    /// The other end of a message that `event` received, or sent. A hook logs no event for either
    /// end, so only the kind of the edge tells.
    fn other_end(&self, event: &Event, side: Side) -> Result<Option<EventId>> {
        match side {
            Side::Effects => Ok(causes_by(event, EdgeKind::Message).next()),
            Side::Causes => {
                let effects = self.log.closure().graph().effects(event.id).collect();
                let receives =
                    |effect: &Event| causes_by(effect, EdgeKind::Message).any(|id| id == event.id);
                self.first_of(effects, receives)
            }
        }
    }

    fn spawn_of(&self, strand: StrandId) -> Result<EventId> {
        let graph = self.log.closure().graph();
        let first = self.log.strand(strand).ok_or_else(|| no_strand(strand))?.first();
        let causes: Vec<_> = graph.causes(first).filter(|_| first.seq == 1).collect();
        let is_spawn = |event: &Event| event.kind() == Some(Kind::Spawn);
        if let Some(spawn) = self.first_of(causes.clone(), is_spawn)? {
            return Ok(spawn);
        }
        if let Some(spawn) = causes_by(&self.log.event(first)?, EdgeKind::Spawn).next() {
            return Ok(spawn);
        }
        // A log may leave out the spawn's edge where a later one implies it.
        let unclaimed = self.select(|event| {
            is_spawn(event)
                && graph.effects(event.id).all(|effect| effect.seq > 1)
                && graph.precedes(event.id, first)
        })?;
        let (kind, message, hint) = match (&unclaimed[..], &causes[..]) {
            // Without the wrappers, the one event that a strand starts from stands for its spawn.
            (&[spawn], _) | ([], &[spawn]) => return Ok(spawn),
            ([], _) => (ErrorKind::UnknownEvent, "has no", format!("it starts with {first}")),
            ([one, .., other], _) => (
                ErrorKind::AmbiguousEvent,
                "does not say which is the",
                format!("give the id of one of the {} from {one} to {other}", unclaimed.len()),
            ),
        };
        Err(Error::new(kind, format!("the log {message} spawn of strand {strand}")).with_hint(hint))
    }

    fn first_of(
        &self,
        ids: Vec<EventId>,
        wanted: impl Fn(&Event) -> bool,
    ) -> Result<Option<EventId>> {
        let found = self.log.lookup(ids).find(|event| event.as_ref().map_or(true, &wanted));
        Ok(found.transpose()?.map(|event| event.id))
    }
}

/// The causes that reached `event` by an edge of this `kind`.
fn causes_by(event: &Event, kind: EdgeKind) -> impl Iterator<Item = EventId> {
    let causes = event.causes_with_vias();
    causes.filter(move |(_, via)| via.is_some_and(|via| via.kind() == kind)).map(|(cause, _)| cause)
}
