//! Reads of data that their own strand wrote. Program order implies them, so they have no edges.

use foldhash::HashMap;

use super::nodes::Nodes;
use crate::{
    event::{EdgeKind, EventId, StrandId},
    replay::edge_kinds::keys,
    store::KeyOp,
};

/// The pairs of a write and a later use of its key, by strand. Each strand is read once.
#[derive(Default)]
pub struct OwnData(HashMap<StrandId, Pairs>);

#[derive(Default)]
struct Pairs {
    uses: HashMap<EventId, Vec<EventId>>,
    writes: HashMap<EventId, Vec<EventId>>,
}

impl OwnData {
    /// The events of its own strand that read or replaced what `id` wrote.
    pub fn uses(&mut self, nodes: &mut Nodes, id: EventId) -> Vec<EventId> {
        let pairs = nodes.get(id).writes.then(|| self.pairs(nodes, id.strand));
        pairs.and_then(|pairs| pairs.uses.get(&id).cloned()).unwrap_or_default()
    }

    /// The events of its own strand whose writes `id` read or replaced.
    pub fn writes(&mut self, nodes: &mut Nodes, id: EventId) -> Vec<EventId> {
        let node = nodes.get(id);
        let pairs = (node.reads || node.writes).then(|| self.pairs(nodes, id.strand));
        pairs.and_then(|pairs| pairs.writes.get(&id).cloned()).unwrap_or_default()
    }

    fn pairs(&mut self, nodes: &mut Nodes, strand: StrandId) -> &Pairs {
        self.0.entry(strand).or_insert_with(|| {
            let (mut pairs, mut latest) = (Pairs::default(), HashMap::default());
            let beginning = nodes.beginning(strand);
            for id in nodes.onwards(beginning) {
                let Some(event) = nodes.event(id) else { continue };
                for key in keys(&event, KeyOp::Read).chain(keys(&event, KeyOp::Write)) {
                    if is_written_elsewhere(nodes, id, &key) {
                        latest.remove(&key);
                    } else if let Some(&write) = latest.get(&key) {
                        pairs.uses.entry(write).or_default().push(id);
                        pairs.writes.entry(id).or_default().push(write);
                    }
                }
                latest.extend(keys(&event, KeyOp::Write).map(|key| (key, id)));
            }
            pairs
        })
    }
}

fn is_written_elsewhere(nodes: &mut Nodes, id: EventId, key: &str) -> bool {
    let node = nodes.get(id);
    let mut causes = node.causes.iter().filter(|cause| cause.1 != EdgeKind::Lock);
    causes.any(|&(cause, _)| {
        nodes.event(cause).is_some_and(|it| keys(&it, KeyOp::Write).any(|written| written == key))
    })
}
