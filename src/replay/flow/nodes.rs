//! What a flow needs to know of an event, read once.

use std::rc::Rc;

use foldhash::HashMap;
use smallvec::SmallVec;
use tracing::Level;

use crate::{
    error::{Error, Result},
    event::{Edge, EdgeKind, Event, EventId, Kind, StrandId},
    replay::{edge_kinds::has_key, log::Log},
    store::KeyOp,
};

/// The most events that are read to judge a strand or a span.
pub const WINDOW: u64 = 1024;

/// A place in the program. Events of different tiers that come from one place have the same.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub struct Callsite(pub u32);

#[derive(Default)]
pub struct Node {
    /// `None` if the log has lost the event or given up its detail.
    pub kind: Option<Kind>,
    pub callsite: Callsite,
    pub span: Option<EventId>,
    pub time: Option<i64>,
    /// Ascending.
    pub causes: SmallVec<[(EventId, EdgeKind); 1]>,
    /// A bit for each kind of edge among them.
    kinds: u8,
    pub reads: bool,
    pub writes: bool,
    pub is_imported: bool,
    /// It is a warning or an error.
    pub warns: bool,
}

impl Node {
    pub fn has_cause(&self, kind: EdgeKind) -> bool {
        self.kinds & 1 << kind as u8 != 0
    }

    /// The kind of the edge from `cause`, if there is one.
    pub fn edge_from(&self, cause: EventId) -> Option<EdgeKind> {
        Some(self.causes[self.causes.binary_search_by_key(&cause, |it| it.0).ok()?].1)
    }

    /// Whether a message arrives at it, from this process or another.
    pub fn receives(&self) -> bool {
        self.has_cause(EdgeKind::Message) || self.kind == Some(Kind::Recv) && self.causes.is_empty()
    }

    /// Whether the program logged it, and not a hook or a wrapper.
    pub fn is_logged(&self) -> bool {
        matches!(
            self.kind,
            Some(Kind::Event | Kind::Open | Kind::Close | Kind::Record | Kind::Link)
        )
    }

    /// Whether a hook recorded it in a strand that logs nothing between one child and the next.
    pub fn spawns_after_join(&self) -> bool {
        self.kind == Some(Kind::Spawn) && self.has_cause(EdgeKind::Join)
    }

    /// Whether a wrapper or a token recorded it as it handed work on. A hook records such an event
    /// only to pass causes along.
    pub fn hands_on(&self) -> bool {
        matches!(self.kind, Some(Kind::Send | Kind::Spawn))
            && self.kinds & !(1 << EdgeKind::Spawn as u8) == 0
    }
}

type CallsiteKey = (Kind, Option<String>, Option<u32>, Option<String>);

/// An event that cannot be read counts as one without detail, and [`check`](Self::check) says why.
pub struct Nodes<'a> {
    pub log: &'a Log,
    nodes: HashMap<EventId, Rc<Node>>,
    callsites: HashMap<CallsiteKey, Callsite>,
    error: Option<Error>,
}

impl<'a> Nodes<'a> {
    pub fn new(log: &'a Log) -> Self {
        Self { log, nodes: HashMap::default(), callsites: HashMap::default(), error: None }
    }

    pub fn check(&mut self) -> Result<()> {
        self.error.take().map_or(Ok(()), Err)
    }

    pub fn event(&mut self, id: EventId) -> Option<Event> {
        let event = self.log.contents.holds(id).then(|| self.log.stored_event(id))?;
        event.map_err(|error| self.error.get_or_insert(error)).ok()
    }

    pub fn get(&mut self, id: EventId) -> Rc<Node> {
        if let Some(node) = self.nodes.get(&id) {
            return node.clone();
        }
        let node = Rc::new(self.event(id).map(|event| self.describe(&event)).unwrap_or_default());
        self.nodes.insert(id, node.clone());
        node
    }

    fn describe(&mut self, event: &Event) -> Node {
        let causes = event.causes_with_vias().map(|(cause, via)| match via {
            Some(via) => (cause, via.kind()),
            None => (cause, self.guess_kind(cause, event)),
        });
        let causes: SmallVec<[_; 1]> = causes.collect();
        Node {
            kinds: causes.iter().fold(0, |kinds, cause| kinds | 1 << cause.1 as u8),
            causes,
            kind: event.kind(),
            callsite: self.callsite(event),
            span: event.span,
            time: event.time,
            reads: has_key(event, KeyOp::Read),
            writes: has_key(event, KeyOp::Write),
            is_imported: event.opens_imported_span(),
            warns: event.kind() == Some(Kind::Event)
                && matches!(event.level(), Some(Level::WARN | Level::ERROR)),
        }
    }

    fn guess_kind(&mut self, cause: EventId, effect: &Event) -> EdgeKind {
        let inferred = self.log.infer_via(cause, effect);
        match inferred.map_err(|error| self.error.get_or_insert(error)) {
            Ok(Some(via)) => via.kind(),
            _ if self.log.is_program_order(Edge { effect: effect.id, cause }) => EdgeKind::Link,
            _ if effect.span.is_some() => EdgeKind::Span,
            _ => EdgeKind::Message,
        }
    }

    fn callsite(&mut self, event: &Event) -> Callsite {
        let Some(kind) = event.kind() else { return Callsite::default() };
        // A message may vary, and counts only where no line tells the place.
        let name = event.name().filter(|_| kind != Kind::Event || event.line().is_none());
        let key = (kind, event.file().map(Into::into), event.line(), name.map(Into::into));
        let next = Callsite(self.callsites.len() as u32 + 1);
        *self.callsites.entry(key).or_insert(next)
    }

    /// The events of its strand before `id`, the latest first.
    pub fn earlier(&self, id: EventId) -> impl Iterator<Item = EventId> + use<> {
        let first = self.log.strand(id.strand).map_or(id.seq, |strand| strand.first);
        (first..id.seq).rev().map(move |seq| id.strand.event(seq))
    }

    /// The events of its strand from `id` on.
    pub fn onwards(&self, id: EventId) -> impl Iterator<Item = EventId> + use<> {
        let seqs = self.log.strand(id.strand).map(|strand| id.seq..=strand.last);
        seqs.into_iter().flatten().map(move |seq| id.strand.event(seq))
    }

    pub fn later(&self, id: EventId) -> impl Iterator<Item = EventId> + use<> {
        self.onwards(id).skip(1)
    }

    /// The strand's first event. If that has faded, the first with as much detail as its last has:
    /// fading takes detail from the oldest events first.
    pub fn beginning(&mut self, strand: StrandId) -> EventId {
        if self.get(strand.event(1)).kind.is_some() {
            return strand.event(1);
        }
        let (mut low, mut high) = self.log.strand(strand).map_or((1, 1), |it| (it.first, it.last));
        let detail = |node: Rc<Node>| (node.kind.is_some(), node.time.is_some());
        let most = detail(self.get(strand.event(high)));
        while low < high {
            let middle = low + (high - low) / 2;
            if detail(self.get(strand.event(middle))) >= most {
                high = middle;
            } else {
                low = middle + 1;
            }
        }
        strand.event(low)
    }

    /// Whether whoever spawned the strand was in a span, or had just received a message.
    pub fn is_spawned_for_work(&mut self, strand: StrandId) -> bool {
        const JUST: usize = 8;
        let first = self.get(strand.event(1));
        first.causes.iter().filter(|cause| cause.1 == EdgeKind::Spawn).any(|&(spawn, _)| {
            let (node, mut lately) = (self.get(spawn), self.earlier(spawn).take(JUST));
            node.span.is_some()
                || node.kind == Some(Kind::Open)
                || node.receives()
                || lately.any(|id| self.get(id).receives())
        })
    }

    /// False if `id` is surely neither `span` nor inside it. That takes no judgment of a loop,
    /// which costs a window of events for each span.
    pub fn may_be_in(&mut self, id: EventId, span: EventId) -> bool {
        const DEEP: usize = 16;
        let around = std::iter::successors(Some(id), |&it| self.get(it).span);
        around.enumerate().any(|(depth, it)| it == span || depth == DEEP)
    }

    /// Its direct effects on other strands, each with the kind of its edge.
    pub fn effects(&mut self, id: EventId) -> SmallVec<[(EventId, EdgeKind); 2]> {
        let effects = self.log.closure.graph().effects(id);
        effects.filter_map(|effect| Some((effect, self.get(effect).edge_from(id)?))).collect()
    }
}
