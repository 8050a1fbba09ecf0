//! Puts the spans of several imports in the order that one import of them all would give.
//!
//! Adding edges would not do: a parent from one log settles a doubt in another, and may show that
//! two clocks disagree. So the spans are read back, and their edges and doubts are made anew.

use foldhash::HashMap;

use super::input::Input;
use crate::{
    error::Result,
    event::{Doubt, Edge, EdgeKind, EventId, Sources, StrandId},
    interop::{
        doubts::{doubt, lost_events, sources},
        fingerprint,
        notes::{FileLine, Notes},
        spans::{GroupId, Imported, Ordered, Spans, model::NewGroup},
    },
};

#[derive(Default)]
pub struct Reordered {
    /// The edges that replace those of the reordered inputs.
    pub edges: Vec<(Edge, EdgeKind)>,
    /// The doubts that replace theirs.
    pub doubts: Vec<Doubt>,
    /// By span: its parent's opening.
    pub parents: HashMap<StrandId, EventId>,
}

impl Reordered {
    /// Orders the spans of the inputs that are marked for it.
    pub fn of(inputs: &[Input<'_>]) -> Result<Self> {
        let mut reader = Reader::default();
        inputs
            .iter()
            .filter(|input| input.is_reordered)
            .try_for_each(|input| reader.read(input))?;
        reader.spans.sort_by_place();
        let ordered = Ordered::new(reader.spans, &mut Notes::default());

        // Two logs may hold the same span. Ordering keeps one of them, so each copy is given that
        // one's edges.
        let strand = |place: FileLine| StrandId(place.line);
        let places: Vec<_> = ordered.places().collect();
        let mut repeats = HashMap::<StrandId, Vec<StrandId>>::default();
        for &[first, repeat] in &ordered.repeats {
            repeats.entry(strand(first)).or_default().push(strand(repeat));
        }
        let copies = |first: StrandId| {
            [first].into_iter().chain(repeats.get(&first).into_iter().flatten().copied())
        };
        let moved = |id: EventId| {
            copies(strand(places[id.strand.0 as usize - 1].0)).map(move |it| it.event(id.seq))
        };

        let mut all = Self::default();
        for (effect, cause, kind) in ordered.edges() {
            for effect in moved(effect) {
                all.edges.extend(moved(cause).map(|cause| (Edge { effect, cause }, kind)));
            }
        }
        for (&first, repeats) in &repeats {
            for (&repeat, seq) in
                repeats.iter().flat_map(|it| (1..reader.lengths[&first]).map(move |seq| (it, seq)))
            {
                let step = |a: StrandId, b: StrandId| Edge {
                    effect: b.event(seq + 1),
                    cause: a.event(seq),
                };
                all.edges.extend(
                    [step(first, repeat), step(repeat, first)].map(|it| (it, EdgeKind::Span)),
                );
            }
        }
        let moved = |ids: &[EventId]| ids.iter().flat_map(|&id| moved(id)).collect();
        for Doubt { from, to, hides_events } in &ordered.doubts {
            let from = match from {
                Sources::Anywhere => Sources::Anywhere,
                Sources::UpTo(ids) => sources(moved(ids)),
            };
            all.doubts.push(doubt(from, moved(to), *hides_events));
        }
        for &(own, parent) in &places {
            let Some(parent) = parent else { continue };
            all.parents.extend(copies(strand(own)).map(|it| (it, strand(parent).event(1))));
        }
        Ok(all)
    }
}

#[derive(Default)]
struct Reader {
    /// In place of a line number, each span carries its strand's number in the merged log.
    spans: Spans,
    /// By a hash of their content.
    groups: HashMap<u64, GroupId>,
    /// By strand: how many events it has.
    lengths: HashMap<StrandId, u64>,
}

impl Reader {
    fn read(&mut self, input: &Input<'_>) -> Result<()> {
        let has_lost_events = input.log.closure().doubts().contains(&lost_events());
        self.spans.partial |= has_lost_events || !input.log.is_complete();
        let (mut open, mut ids) = (HashMap::default(), HashMap::<EventId, String>::default());
        for event in input.log.events() {
            let event = event?;
            let EventId { strand, seq } = event.id;
            if let Some(mut imported) = Imported::open(&event) {
                let span = &mut imported.span;
                span.parent = span.parent.take().or_else(|| ids.get(&event.span?).cloned());
                ids.insert(event.id, span.id.clone());
                open.insert(strand, imported);
            }
            open.entry(strand).and_modify(|imported| imported.add(&event));
            let is_last = input.log.strand(strand).is_some_and(|it| it.last() == event.id);
            if let Some(Imported { span, resource, scope }) =
                is_last.then(|| open.remove(&strand)).flatten()
            {
                let strand = input.moved(event.id).strand;
                let groups = (self.group(resource), Some(self.group(scope)));
                self.spans.add(span, groups, FileLine { file: 0, line: strand.0 })?;
                self.lengths.insert(strand, seq);
            }
        }
        Ok(())
    }

    fn group(&mut self, group: NewGroup) -> GroupId {
        let content = fingerprint((&group.name, format!("{:?}", group.fields)));
        *self.groups.entry(content).or_insert_with(|| {
            let id = self.spans.new_group();
            self.spans.fill_group(id, group);
            id
        })
    }
}
