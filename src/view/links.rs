//! The links that flows follow, as `page/flows.js` reads them.

use foldhash::HashMap;
use serde::Serialize;

use super::graph::{Deltas, place};
use crate::{
    error::Result,
    event::{EdgeKind, EventId, StrandId},
    graph::Cut,
    replay::{
        Log,
        flow::{Links, Passage},
    },
};

/// The links that have an end on the page. An end is a number: first come the page's events, in
/// the order of their ids, and then the ends that lie outside.
#[derive(Serialize, Default)]
#[serde(rename_all = "camelCase")]
pub(super) struct LinkTable {
    /// For each event of the page, 1 if the one before it is its neighbour in a unit. Most links
    /// are such, and the other columns leave them out.
    continues: Vec<u8>,
    to: Deltas,
    from: Deltas,
    /// An index of `PASSAGES` in the script.
    passage: Vec<u8>,
    /// The place of each end outside the page, if the log has that event.
    outside: Vec<Option<[u64; 2]>>,
    /// For each end, a number that stands for its [kinship](Links::kinship).
    units: Deltas,
    /// For each of those numbers, the callsite in it.
    callsites: Vec<u32>,
    /// Whether no event was dropped and no frame is damaged.
    is_intact: bool,
}

/// Gives events their numbers.
struct Ends<'a> {
    shown: &'a Cut,
    /// By strand, the number of its first event on the page.
    firsts: HashMap<StrandId, u64>,
    outside: Vec<EventId>,
    numbers: HashMap<EventId, u64>,
}

impl<'a> Ends<'a> {
    fn new(shown: &'a Cut) -> Self {
        let firsts = shown.iter().scan(0, |next, (strand, seqs)| {
            Some((strand, std::mem::replace(next, *next + seqs.end() - seqs.start() + 1)))
        });
        Self { shown, firsts: firsts.collect(), outside: Vec::new(), numbers: HashMap::default() }
    }

    fn number(&mut self, id: EventId) -> u64 {
        match self.shown.range(id.strand).filter(|seqs| seqs.contains(&id.seq)) {
            Some(seqs) => self.firsts[&id.strand] + (id.seq - seqs.start()),
            None => *self.numbers.entry(id).or_insert_with(|| {
                self.outside.push(id);
                self.shown.len() + self.outside.len() as u64 - 1
            }),
        }
    }
}

impl LinkTable {
    pub fn new(log: &Log, shown: &Cut) -> Result<Self> {
        let is_slice = shown.len() < log.closure().graph().len();
        let (mut links, mut ends, mut rows) = (Links::new(log, true), Ends::new(shown), Vec::new());
        let mut table = Self {
            continues: vec![0; shown.len() as usize],
            is_intact: log.dropped() == 0 && log.is_complete(),
            ..Self::default()
        };
        for id in links.in_reading_order(shown.clone().into_events()) {
            let here = ends.number(id);
            for (source, passage) in links.sources(id) {
                match ends.number(source) {
                    from if from + 1 == here && passage == Passage::Unit => {
                        table.continues[here as usize] = 1;
                    }
                    from => rows.push((here, from, code(passage))),
                }
            }
            if is_slice {
                let leaving = links.targets(id).into_iter().filter(|it| !shown.contains(it.0));
                rows.extend(leaving.map(|(id, passage)| (ends.number(id), here, code(passage))));
            }
        }
        rows.sort_unstable();
        for (to, from, passage) in rows {
            table.to.push(to);
            table.from.push(from);
            table.passage.push(passage);
        }

        let mut units = HashMap::default();
        for id in shown.clone().into_events().chain(ends.outside.iter().copied()) {
            let (turn, callsite) = links.kinship(id);
            table.units.push(*units.entry((turn, callsite)).or_insert_with(|| {
                table.callsites.push(callsite.0);
                table.callsites.len() as u64 - 1
            }));
        }
        table.outside = ends.outside.iter().map(|&id| place(log, id)).collect();
        links.check().map(|()| table)
    }
}

fn code(passage: Passage) -> u8 {
    match passage {
        Passage::Unit => 0,
        Passage::Hop => 1,
        Passage::Turn => 2,
        Passage::Through(EdgeKind::Lock) => 3,
        Passage::Through(_) => 4,
    }
}
