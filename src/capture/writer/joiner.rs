//! Joins the stretches of tasks that took turns on one thread.
//!
//! Taking in a stretch costs as much as taking in three events. A stretch without notes depends
//! only on its strand's previous event, so it may move up to that one.

use crate::capture::queue::batch::{Batch, Stretch};

/// Keeps its memory from one batch to the next.
#[derive(Default)]
pub struct Joiner {
    /// The stretches that continue no other.
    heads: Vec<u32>,
    /// By stretch: the one that continues it, or 0.
    sequels: Vec<u32>,
    copy: Batch,
}

impl Joiner {
    /// How many strands it tells apart. A stretch that it fails to join stays where it is.
    const STRANDS: usize = 512;
    /// Fewer stretches are not worth the look.
    const FEWEST: usize = 32;

    pub fn join(&mut self, batch: &mut Batch) {
        if batch.stretches.len() < Self::FEWEST {
            return;
        }
        self.find_sequels(batch);
        if 2 * self.heads.len() > batch.stretches.len() {
            return;
        }
        // Another core wrote the batch. Fetching it in order is much faster than piece by piece.
        let (copy, Batch { stretches, entries, values, .. }) = (&mut self.copy, batch);
        copy.stretches.append(stretches);
        copy.entries.append(entries);
        copy.values.append(values);
        for &head in &self.heads {
            let (entry, value) = (entries.len() as u32, values.len() as u32);
            stretches.push(Stretch { entry, value, ..copy.stretches[head as usize].clone() });
            let sequel = |&index: &u32| Some(self.sequels[index as usize]).filter(|&next| next > 0);
            for index in std::iter::successors(Some(head), sequel) {
                let content = copy.content(index as usize);
                entries.extend_from_slice(content.0);
                values.extend_from_slice(content.1);
            }
        }
        copy.clear();
    }

    fn find_sequels(&mut self, batch: &Batch) {
        let (Self { heads, sequels, .. }, stretches) = (self, &batch.stretches[..]);
        heads.clear();
        sequels.clear();
        sequels.resize(stretches.len(), 0);
        let mut latest = [0u32; Self::STRANDS];
        for (stretch, index) in stretches.iter().zip(0..) {
            let latest = &mut latest[stretch.first.strand.0 as usize % Self::STRANDS];
            let previous = std::mem::replace(latest, index) as usize;
            match &stretches[previous..=index as usize] {
                [before, after, ..]
                    if stretch.notes.is_empty()
                        && before.first.strand == stretch.first.strand
                        && before.first.seq + u64::from(after.entry - before.entry)
                            == stretch.first.seq =>
                {
                    sequels[previous] = index;
                }
                _ => heads.push(index),
            }
        }
    }
}
