//! Rewrites a log event by event, for the tiers that say something about each.

use std::collections::BTreeMap;

use foldhash::HashMap;
use tracing::Level;

use super::{
    frames,
    outline::{Outliner, unwritable},
    progress::Progress,
    split::with_targets,
};
use crate::{
    error::Result,
    event::{Edge, Event, EventId, Tier},
    replay::Log,
    store::{Effort, Header, RemoteReceive, Structure, Writer},
};

pub struct Rewriter<'a> {
    log: &'a Log,
    core_edges: &'a [Edge],
    outliner: Outliner,
    /// How many events with detail there are of each [`rank`].
    detailed: [usize; 2],
}

/// Warnings and errors keep their detail before the others. `None` if there is none to keep.
fn rank(event: &Event) -> Option<usize> {
    let is_serious = event.level().is_some_and(|level| level <= Level::WARN);
    (event.time.is_some() || event.values.is_some()).then_some(usize::from(!is_serious))
}

impl<'a> Rewriter<'a> {
    pub fn new(log: &'a Log, core_edges: &'a [Edge]) -> Result<Self> {
        let (mut outliner, mut detailed) = (Outliner::default(), [0; 2]);
        for event in log.events() {
            let event = event?;
            outliner.survey(&event);
            rank(&event).into_iter().for_each(|rank| detailed[rank] += 1);
        }
        Ok(Self { log, core_edges, outliner, detailed })
    }

    /// How many events have times or values.
    pub fn detailed(&self) -> usize {
        self.detailed.iter().sum()
    }

    /// The log at `tier`, except that `spared` events keep everything: warnings and errors first,
    /// and the newest first.
    pub fn write(
        &self,
        header: Header,
        tier: Tier,
        spared: usize,
        progress: Progress<'_>,
    ) -> Result<Vec<u8>> {
        let [serious, others] = self.detailed;
        let mut to_strip =
            [serious.saturating_sub(spared), others.saturating_sub(spared.saturating_sub(serious))];
        let mut writer = Writer::new(Vec::new(), header, Effort::Small);
        writer.set_build(self.log.build().clone());
        writer.set_doubted(!self.log.is_exact());
        let mut notes = Notes::new(self.log, writer.structure());
        for (at, event) in self.log.events().enumerate() {
            let mut event = event?;
            let is_spared = rank(&event).is_some_and(|rank| {
                let left = to_strip[rank];
                to_strip[rank] = left.saturating_sub(1);
                left == 0
            });
            self.strip(&mut event, tier, is_spared);
            writer
                .push_started(&event, self.log.start(event.id.strand), false)
                .map_err(unwritable)?;
            // A lost event is in no frame, so its notes go with the first event that names it.
            for &id in event.causes.iter().chain([&event.id]) {
                notes.follow(id, &mut writer);
            }
            if at % 4096 == 0 {
                progress.reach(at as f64 / self.log.len() as f64);
            }
        }
        notes.finish(&mut writer);
        writer.finish().map_err(unwritable)
    }

    fn strip(&self, event: &mut Event, tier: Tier, is_spared: bool) {
        if tier != Tier::Full && !event.causes.is_empty() {
            // The core tier is the fewest bytes that give every answer, and no answer needs a via.
            let core = frames::causes(self.core_edges, event.id);
            let kept = (event.causes_with_vias())
                .filter(|(cause, _)| core.binary_search(cause).is_ok())
                .map(|(cause, via)| (cause, via.filter(|_| tier == Tier::Outline).cloned()));
            event.set_causes(kept.collect::<Vec<_>>());
        }
        match tier {
            _ if is_spared => {}
            Tier::Full => {}
            Tier::Outline => self.outliner.strip(event),
            Tier::Core | Tier::Lossy => {
                (event.site, event.span, event.time, event.values) = (None, None, None, None);
            }
        }
    }
}

/// Puts each doubt, and each receive from another run, into the frame of its event.
struct Notes<'a> {
    log: &'a Log,
    /// Those that are still to be written, by event.
    waiting: BTreeMap<(EventId, usize), Note>,
    /// Where each of the log's doubts is among those of the open frame.
    places: HashMap<usize, usize>,
}

enum Note {
    /// The event is a `to` of the log's doubt with this index.
    Doubted(usize),
    Remote(RemoteReceive),
}

impl<'a> Notes<'a> {
    fn new(log: &'a Log, first: &mut Structure) -> Self {
        (first.dropped, first.origins) = (log.dropped(), log.origins().to_vec());
        first.doubts.extend(log.doubts().iter().filter(|doubt| doubt.to.is_empty()).cloned());
        let doubted = (log.doubts().iter().enumerate())
            .flat_map(|(at, doubt)| doubt.to.iter().map(move |&to| (to, Note::Doubted(at))));
        let remotes = log.remotes().iter().map(|&remote| (remote.event, Note::Remote(remote)));
        let notes = doubted.chain(remotes).zip(0..).map(|((id, note), at)| ((id, at), note));
        Self { log, waiting: notes.collect(), places: HashMap::default() }
    }

    /// Adds the notes of `id`, and of the lost events before it, to the open frame.
    fn follow(&mut self, id: EventId, writer: &mut Writer<Vec<u8>>) {
        let due = (id.strand.event(0), 0)..=(id, usize::MAX);
        let due: Vec<_> = self.waiting.extract_if(due, |_, _| true).collect();
        self.add(due, writer);
    }

    fn finish(mut self, writer: &mut Writer<Vec<u8>>) {
        let rest = std::mem::take(&mut self.waiting).into_iter().collect();
        self.add(rest, writer);
    }

    fn add(&mut self, notes: Vec<((EventId, usize), Note)>, writer: &mut Writer<Vec<u8>>) {
        if writer.structure().doubts.is_empty() && !self.places.is_empty() {
            self.places.clear();
        }
        for ((id, _), note) in notes {
            match note {
                Note::Remote(remote) => writer.structure().remotes.push(remote),
                Note::Doubted(doubt) => {
                    let place = *self.places.entry(doubt).or_insert_with(|| {
                        writer.push_doubt(with_targets(&self.log.doubts()[doubt], Vec::new()));
                        writer.structure().doubts.len() - 1
                    });
                    writer.structure().doubts[place].to.push(id);
                }
            }
        }
    }
}
