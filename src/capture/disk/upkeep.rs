//! Takes the ledger's steps on disk: rewrites old segments in lower tiers, and deletes the oldest.
//!
//! A rewritten file is whole before it takes the name of its first input. Until the other inputs
//! are deleted, readers see from its header that it covers them. So a crash at any point loses
//! nothing.

use std::{io, sync::Arc, time::Duration};

use parking_lot::{Condvar, Mutex};

use super::{
    directory::{Directory, FADE_DRAFT, Outlasts},
    ledger::{Closed, FADING_ITEMS, Ledger, Litter, Prospect},
    losses::{Losses, tampering},
};
use crate::{
    budget,
    error::{Error, ErrorKind, Result},
    event::Tier,
    store::{LogFile, Messages, RawFile, Segments, segment_name},
};

/// A writer that fills a share in less time could run out of room while fading waits for the disk.
const PACE_TO_SYNC: Duration = Duration::from_millis(500);

/// After an error in any step, the ledger still says what is on disk.
pub struct Upkeep {
    pub directory: Arc<Directory>,
    pub ledger: Mutex<Ledger>,
    /// Tells of a change to the ledger.
    pub changed: Condvar,
    pub losses: Losses,
    pub messages: Mutex<Messages>,
    pub fsync: bool,
}

fn name(file: &Closed) -> String {
    segment_name(file.segments.first)
}

impl Upkeep {
    /// No step is taken after the one that is under way.
    pub fn stop(&self) {
        self.ledger.lock().is_stopped = true;
        self.changed.notify_all();
    }

    /// Deletes a file that should have faded, but for this `cause`, which is also the error if
    /// there is none.
    pub fn sacrifice(&self, cause: &Error) -> Result<()> {
        let file = self.ledger.lock().victim().ok_or_else(|| cause.clone())?;
        self.delete(&file)?;
        self.losses.sacrificed(cause.clone(), file.events);
        Ok(())
    }

    /// Counts the files that someone else has deleted as lost. Says whether there were any.
    pub fn forget_missing(&self) -> bool {
        let files = self.ledger.lock().closed.clone();
        let is_missing =
            |file: &Closed| self.directory.lacks(name(file)) && self.ledger.lock().remove(file);
        let missing: Vec<_> = files.into_iter().filter(is_missing).collect();
        for file in &missing {
            let path = self.directory.path.join(name(file));
            self.losses.vanished(tampering(&path, "deleted"), file.events);
        }
        !missing.is_empty()
    }

    pub fn delete(&self, file: &Closed) -> Result<()> {
        self.directory.remove(name(file))?;
        self.ledger.lock().remove(file);
        Ok(())
    }

    pub fn sweep(&self) -> Result<()> {
        let litter = self.ledger.lock().litter.clone();
        // An input may go only once the name of the file that covers it is on disk.
        if litter.iter().any(|litter| litter.outlasts == Outlasts::Power) {
            self.directory.sync()?;
        }
        for litter in litter {
            self.directory.remove(&litter.name)?;
            self.ledger.lock().litter.remove(0);
        }
        Ok(())
    }

    /// Fades `files`, and perhaps some after them. It puts the `careful` result in their place, if
    /// there is one.
    pub fn fade(&self, files: &[Closed], tier: Tier, careful: Option<Vec<u8>>) -> Result<()> {
        let faded = match careful {
            Some(bytes) => self.put(files, tier, bytes),
            None => self.fade_quickly(files, tier),
        };
        let is_gone = |error: &Error| error.io_kind() == Some(io::ErrorKind::NotFound);
        faded.or_else(
            |error| if is_gone(&error) && self.forget_missing() { Ok(()) } else { Err(error) },
        )
    }

    fn fade_quickly(&self, files: &[Closed], tier: Tier) -> Result<()> {
        let (all, share, slack) = {
            let ledger = self.ledger.lock();
            (ledger.with_followers(files), ledger.share(), ledger.slack())
        };
        let mut count = all.len();
        while is_small_enough(files) {
            let faded = budget::fade_quickly(self.open(&all[..count])?, tier, &self.messages);
            // Followers must not make a file that is too large for its tier.
            let most = if count > files.len() { share } else { slack };
            let most = most.min(self.ledger.lock().free());
            match faded {
                Ok(bytes) if bytes.len() as u64 <= most => {
                    return self.put(&all[..count], tier, bytes);
                }
                _ if count > files.len() => count = files.len().max(count / 2),
                _ => break,
            }
        }
        if files.len() == 1
            && let Some(bytes) = self.rewrite_carefully(files, tier)?
        {
            return self.put(files, tier, bytes);
        }
        // Other history need not go for that. One that stays is deleted when it is the oldest.
        let prospect = if files.len() > 1 { Prospect::FadesAlone } else { Prospect::Stays };
        self.ledger.lock().set_prospect(&files[0], prospect);
        Ok(())
    }

    /// `None` if the files cannot be made to fit, now or later. It changes nothing.
    pub fn rewrite_carefully(&self, files: &[Closed], tier: Tier) -> Result<Option<Vec<u8>>> {
        if !is_small_enough(files) {
            return Ok(None);
        }
        let size: u64 = files.iter().map(|file| file.bytes).sum();
        let slack = self.ledger.lock().slack();
        // An eighth is the aim. A file of many strands and few edges cannot shrink that far.
        let budgets = if tier == Tier::Lossy { &[size / 8, size / 3, size][..] } else { &[slack] };
        for &budget in budgets {
            match budget::fade(self.open(files)?, tier, budget) {
                Ok(None) => {}
                Ok(Some(bytes)) => return Ok((bytes.len() as u64 <= slack).then_some(bytes)),
                Err(_) => break,
            }
        }
        Ok(None)
    }

    fn open(&self, files: &[Closed]) -> Result<Vec<RawFile>> {
        files.iter().map(|file| self.directory.open(name(file))).collect()
    }

    /// Puts the file that `files` have faded to in their place.
    fn put(&self, files: &[Closed], tier: Tier, bytes: Vec<u8>) -> Result<()> {
        let (first, last) = (files[0], files[files.len() - 1]);
        let source = RawFile::memory(name(&first).as_ref(), bytes.clone());
        let (_, counts) = LogFile::scan_keeping(source, |frame| (frame.events(), frame.items()))?;
        let faded = Closed {
            segments: Segments { first: first.segments.first, last: last.segments.last },
            tier,
            bytes: bytes.len() as u64,
            events: counts.iter().map(|&(events, _)| events).sum(),
            items: counts.iter().map(|&(_, items)| items).sum(),
            prospect: last.prospect,
        };
        if !self.ledger.lock().start_draft(FADE_DRAFT, faded.bytes) {
            let message = format!("{} has no room left to fade", self.directory.path.display());
            let cause = Error::new(ErrorKind::Limit, message).with_hint("raise max_bytes");
            return self.sacrifice(&cause);
        }
        let has_time = self.ledger.lock().pace >= PACE_TO_SYNC;
        let outlasts = if self.fsync || has_time { Outlasts::Power } else { Outlasts::Process };
        let replaced =
            self.directory.replace(name(&first).as_ref(), FADE_DRAFT.as_ref(), &bytes, outlasts);
        if replaced.is_ok() {
            let covered = |file| Litter { name: name(file), bytes: file.bytes, outlasts };
            let swapped = Litter { name: FADE_DRAFT.into(), bytes: first.bytes, outlasts };
            let swapped = (outlasts == Outlasts::Process).then_some(swapped);
            let litter = swapped.into_iter().chain(files[1..].iter().map(covered));
            self.ledger.lock().replace(faded, litter.collect());
        }
        replaced.and(self.sweep())
    }
}

fn is_small_enough(files: &[Closed]) -> bool {
    files.iter().all(|file| file.items <= FADING_ITEMS)
}
