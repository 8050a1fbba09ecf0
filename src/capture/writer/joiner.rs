//! Joins the groups of tasks that took turns on one thread.
//!
//! Taking in a group costs as much as taking in three events. A group without notes depends
//! only on its strand's previous event, so it may move up to that one.

use std::{mem::swap, ops::Range};

use crate::capture::queue::batch::{Batch, Group};

/// Keeps its memory from one batch to the next.
#[derive(Default)]
pub struct Joiner {
    /// The groups that continue no other.
    heads: Vec<u32>,
    /// By group: the one that continues it, or 0.
    continuations: Vec<u32>,
    copy: Batch,
}

impl Joiner {
    /// How many strands it tells apart. A group that it fails to join stays where it is.
    const STRANDS: usize = 512;
    /// Fewer groups are not worth the look.
    const FEWEST: usize = 32;

    pub fn join(&mut self, batch: &mut Batch) {
        if batch.groups.len() < Self::FEWEST {
            return;
        }
        self.find_continuations(batch);
        if 2 * self.heads.len() > batch.groups.len() {
            return;
        }
        let (copy, Batch { groups, entries, values, .. }) = (&mut self.copy, batch);
        swap(&mut copy.groups, groups);
        swap(&mut copy.entries, entries);
        swap(&mut copy.values, values);
        for &head in &self.heads {
            let (entry, value) = (entries.len() as u32, values.len() as u32);
            groups.push(Group { entry, value, ..copy.groups[head as usize].clone() });
            let continuation =
                |&index: &u32| Some(self.continuations[index as usize]).filter(|&next| next > 0);
            for index in std::iter::successors(Some(head), continuation) {
                let extent = copy.extent(index as usize);
                append::<_, 4>(entries, &copy.entries, extent.0);
                append::<_, 64>(values, &copy.values, extent.1);
            }
        }
        copy.clear();
    }

    fn find_continuations(&mut self, batch: &Batch) {
        let (Self { heads, continuations, .. }, groups) = (self, &batch.groups[..]);
        heads.clear();
        continuations.clear();
        continuations.resize(groups.len(), 0);
        let mut latest = [0u32; Self::STRANDS];
        for (group, index) in groups.iter().zip(0..) {
            let latest = &mut latest[group.first.strand.0 as usize % Self::STRANDS];
            let previous = std::mem::replace(latest, index) as usize;
            match &groups[previous..=index as usize] {
                [before, after, ..]
                    if group.notes.is_empty()
                        && before.first.strand == group.first.strand
                        && before.first.seq + u64::from(after.entry - before.entry)
                            == group.first.seq =>
                {
                    continuations[previous] = index;
                }
                _ => heads.push(index),
            }
        }
    }
}

/// Appends a `part` of `from`. Copying `USUAL` items and cutting off the rest is much faster than
/// copying a number that varies.
#[inline(always)]
fn append<T: Copy, const USUAL: usize>(to: &mut Vec<T>, from: &[T], part: Range<usize>) {
    match from[part.start..].first_chunk::<USUAL>() {
        Some(items) if part.len() <= USUAL => {
            let length = to.len() + part.len();
            to.extend_from_slice(items);
            to.truncate(length);
        }
        _ => to.extend_from_slice(&from[part]),
    }
}
