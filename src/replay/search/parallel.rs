//! Work on every core, with the results in order and only a few of them in memory.

use std::{num::NonZero, sync::LazyLock, thread};

use crate::replay::files::{ChunkIndex, Files};

/// Each thread holds decoded chunks, and one thread takes all results, so more would gain little.
const MOST_THREADS: usize = 8;

static THREADS: LazyLock<usize> =
    LazyLock::new(|| thread::available_parallelism().map_or(1, NonZero::get).min(MOST_THREADS));

/// Gives `take` the result of `work` for each of `items`. Work stops when `take` returns.
pub fn map<I: Sync, T: Send, R>(
    items: &[I],
    work: impl Fn(&I) -> T + Sync,
    take: impl FnOnce(&mut dyn Iterator<Item = T>) -> R,
) -> R {
    let threads = items.len().min(*THREADS);
    if threads < 2 {
        return take(&mut items.iter().map(work));
    }
    thread::scope(|scope| {
        let start = |first: usize| {
            let (sender, results) = crossbeam_channel::bounded(1);
            let mut own = items[first..].iter().step_by(threads).map(&work);
            let send_all = move || own.try_for_each(|result| sender.send(result).ok());
            thread::Builder::new().spawn_scoped(scope, send_all).ok().map(|_| results)
        };
        let lanes: Vec<_> = (0..threads).map(start).collect();
        // This thread does the work of one that could not be started.
        take(&mut items.iter().zip(lanes.iter().cycle()).map_while(|(item, lane)| match lane {
            Some(results) => results.recv().ok(),
            None => Some(work(item)),
        }))
    })
}

/// [`map`] over chunks. Small ones go in groups, since handing work over has a cost of its own.
pub fn map_chunks<T: Send, R>(
    files: &Files,
    chunks: impl Iterator<Item = ChunkIndex>,
    work: impl Fn(ChunkIndex) -> T + Sync,
    take: impl FnOnce(&mut dyn Iterator<Item = (ChunkIndex, T)>) -> R,
) -> R {
    const GROUP_WEIGHT: u64 = 1 << 15;
    let (mut groups, mut weight) = (Vec::<Vec<_>>::new(), 0);
    for chunk in chunks {
        weight += files.weight(chunk);
        match groups.last_mut() {
            Some(group) if weight <= GROUP_WEIGHT => group.push(chunk),
            _ => {
                groups.push(vec![chunk]);
                weight = files.weight(chunk);
            }
        }
    }
    let work = |group: &Vec<_>| group.iter().map(|&at| (at, work(at))).collect::<Vec<_>>();
    map(&groups, work, |results| take(&mut results.flatten()))
}
