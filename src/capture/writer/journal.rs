//! Takes events in causal order into the live graph and the open chunk, and writes the chunks.

use super::{
    clock::WallClock, group::GroupRef, keys::Keys, names::Names, output::Output, shapes::Shapes,
};
use crate::{
    capture::{
        disk::Sink,
        queue::{
            batch::{Batch, Note},
            stamp::{Cause, LOST, RawVia},
        },
        strands::running,
    },
    error::Result,
    event::{Doubt, Edge, EventId, Sources, Start, StrandName},
    graph::Window,
    store::{Effort, Encoder, Ending, Header, Identity, RemoteReceive, ShapeRef, ViaId, limits},
};

/// How far a strand has come.
pub struct Progress {
    pub seq: u64,
    /// How many events the window had once this strand's latest was among them.
    pub arrived: u64,
    time: i64,
    identity: Identity,
}

impl Default for Progress {
    fn default() -> Self {
        let identity = Identity { name: StrandName::Lost, resumes: false, start: Start::Unstated };
        Self { seq: 0, arrived: 0, time: i64::MIN, identity }
    }
}

pub struct Journal {
    encoder: Encoder,
    output: Output,
    pub clock: WallClock,
    shapes: Shapes,
    keys: Keys,
    names: Names,
    /// Of the event that is being taken in: its causes, those that are edges, and each edge's start.
    causes: Vec<Cause>,
    edges: Vec<(EventId, ViaId)>,
    sources: Vec<EventId>,
    /// The events of the open chunk that have unknown causes.
    doubted: Vec<EventId>,
    dropped: u64,
}

impl Journal {
    pub fn new(sink: Sink, header: Header, clock: WallClock) -> Self {
        let mut encoder = Encoder::new(header, Effort::Fast).with_time_unit(clock.unit);
        encoder.set_build(running::build());
        Self {
            encoder: encoder.with_frame_bytes(sink.frame_bytes().unwrap_or(limits::CHUNK_BYTES)),
            output: Output::new(sink),
            clock,
            shapes: Shapes::default(),
            keys: Keys::default(),
            names: Names::default(),
            causes: Vec::new(),
            edges: Vec::new(),
            sources: Vec::new(),
            doubted: Vec::new(),
            dropped: 0,
        }
    }

    /// See [`Shapes::of`].
    pub fn shapes(&mut self, batch: &mut Batch) -> Vec<ShapeRef> {
        self.shapes.of(batch)
    }

    /// Adds a group to the live window and to the open chunk. If its `strand` resumes a retired
    /// one, that one's last event is among the first `retired_at` events of the run.
    #[inline]
    pub fn take(
        &mut self,
        mut group: GroupRef<'_>,
        retired_at: u64,
        strand: &mut Progress,
        window: &mut Window,
    ) {
        let (id, count) = (group.first, group.entries.len() as u64);
        let linked = u64::from(!group.notes.is_empty());
        if linked > 0 {
            self.link(&group, retired_at, strand, window);
        }
        if count > linked {
            window.append(id.strand.event(id.seq + linked), count - linked, &[]);
        }
        strand.seq = id.seq + count - 1;
        strand.arrived = window.appended();

        while !group.entries.is_empty() {
            self.store(&mut group, strand);
            if self.encoder.is_full() && !self.encoder.make_room() {
                self.write(Ending::Open);
            }
        }
    }

    /// Takes events off the front of a group until the open chunk is full. The first has the
    /// edges that `link` has just found, if any.
    #[inline(never)]
    fn store(&mut self, group: &mut GroupRef<'_>, strand: &mut Progress) {
        let GroupRef { batch, shapes, first: mut id, mut entries, mut values, .. } = *group;
        let mut time = strand.time;
        let mut encoding =
            self.encoder.resume(id, self.edges.iter().copied(), || strand.identity.clone());
        while let Some(entry) = entries.split_off_first() {
            time = self.clock.time(entry.ticks, time);
            let (shape, span) = (&shapes[entry.form as usize], batch.span_of(entry, id));
            encoding.push(shape, span, Some(time), &mut values);
            id.seq += 1;
            if encoding.is_full() {
                break;
            }
        }
        self.edges.clear();
        (group.first, group.entries, group.values, strand.time) = (id, entries, values, time);
    }

    /// Finds the causes of a group's first event from its notes, and puts it in the window.
    #[inline(never)]
    fn link(
        &mut self,
        group: &GroupRef<'_>,
        retired_at: u64,
        strand: &mut Progress,
        window: &mut Window,
    ) {
        let (id, structure) = (group.first, &mut self.encoder.structure);
        // `Some(n)` if the event may have causes among the run's first `n` events that only the
        // reader can find.
        let mut deferred = None;
        let mut keyed = false;
        for note in group.notes {
            match *note {
                Note::Cause(cause) => self.causes.push(cause),
                Note::Start(ref name, resumes) => {
                    (strand.identity.name, strand.identity.resumes) = (name.clone(), resumes);
                    deferred = resumes.then_some(retired_at);
                }
                Note::Seen(label) => {
                    strand.identity.start = Start::Seen;
                    if let StrandName::Task(_, name @ None) | StrandName::Thread(_, name @ None) =
                        &mut strand.identity.name
                    {
                        *name = label.map(|label| self.names.label(label));
                    }
                }
                Note::Gap(count) => structure.gaps.push((id, count)),
                Note::Remote(run, cause) => {
                    structure.remotes.push(RemoteReceive { event: id, run, cause })
                }
                Note::Ticket { losses, .. } => {
                    self.keys.count_losses(losses);
                    keyed = true;
                }
                Note::Key(..) => {}
            }
        }
        if keyed {
            let position = window.appended() + 1;
            deferred = deferred.max(self.keys.resolve(
                group,
                position,
                &mut self.causes,
                &mut self.encoder,
            ));
        }

        self.settle(id, window);
        if let Some(count) = deferred {
            window.forget_before(count);
        }
        if deferred.is_some() || group.notes.iter().any(|note| matches!(note, Note::Gap(_))) {
            window.lost_cause(id);
        }
    }

    /// Sorts the causes of `id` into edges and doubts, and puts it in the window.
    #[inline]
    fn settle(&mut self, id: EventId, window: &mut Window) {
        let Self { causes, edges, sources, names, encoder, .. } = self;
        // Nearly always there is one cause, and it is an edge.
        if let [Cause { event, via }] = causes[..]
            && event != LOST
            && event.strand != id.strand
            && via != RawVia::Doubt
        {
            causes.clear();
            edges.push((event, names.via(via, encoder)));
            return window.append(id, 1, &[event]);
        }
        let mut is_doubted = false;
        causes.retain(|&Cause { event, via }| {
            is_doubted |= event == LOST;
            let is_between_strands = event != LOST && event.strand != id.strand;
            if is_between_strands && via != RawVia::Doubt {
                edges.push((event, names.via(via, encoder)));
            }
            is_between_strands && via == RawVia::Doubt
        });
        sources.clear();
        sources.extend(edges.iter().map(|&(cause, _)| cause));
        sources.sort_unstable_by(|a, b| b.cmp(a));
        sources.dedup();
        window.append(id, 1, sources);
        if is_doubted {
            self.doubted.push(id);
            window.doubt(id);
        }

        // Often a wake only announces what a hooked lock then hands over.
        let is_implied = |event: EventId| {
            sources.iter().any(|edge| edge.strand == event.strand && *edge >= event)
        };
        let doubts = causes.drain(..).map(|cause| cause.event).filter(|&event| !is_implied(event));
        let mut from: Vec<_> = doubts.collect();
        if !from.is_empty() {
            from.sort_unstable();
            from.iter().for_each(|&cause| window.doubt_edge(Edge { effect: id, cause }));
            encoder.push_doubt(Doubt {
                from: Sources::UpTo(from),
                to: vec![id],
                hides_events: false,
            });
        }
    }

    /// `total` is how many events were dropped since the start.
    pub fn count_dropped(&mut self, total: u64, window: &mut Window) {
        if total > self.dropped {
            self.encoder.structure.dropped += total - std::mem::replace(&mut self.dropped, total);
            window.events_dropped();
        }
    }

    pub fn flush(&mut self) -> Result<()> {
        if !self.encoder.structure.is_empty() {
            self.write(Ending::Open);
        }
        self.output.sync(&mut self.encoder)
    }

    pub fn finish(&mut self) -> Result<()> {
        // The end has a frame of its own, so that losing the last bytes costs no events.
        let _ = self.flush();
        self.write(Ending::Run);
        self.output.close()
    }

    /// Seals the open chunk and writes it.
    #[cold]
    fn write(&mut self, ending: Ending) {
        if !self.doubted.is_empty() {
            let mut to = std::mem::take(&mut self.doubted);
            to.sort_unstable();
            to.dedup_by_key(|id| id.strand);
            self.encoder.push_doubt(Doubt { from: Sources::Anywhere, to, hides_events: false });
        }
        self.output.write(&mut self.encoder, ending);
    }
}
