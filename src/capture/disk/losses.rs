//! The account of what the disk has cost a run, which the writer and the fader both keep.

use std::{fmt::Display, sync::Arc};

use parking_lot::Mutex;

use crate::{
    capture::os::stderr::notify,
    error::{Error, Result},
    text::counted,
};

/// Each kind is told on stderr once.
#[derive(Clone, Copy)]
enum Trouble {
    Unwritten,
    Vanished,
    Sacrificed,
    Delayed,
}

#[derive(Default)]
struct Account {
    is_told: [bool; 4],
    /// The first failure that was more than a delay.
    cause: Option<Error>,
    lost: u64,
    sacrificed: u64,
}

#[derive(Clone, Default)]
pub struct Losses(Arc<Mutex<Account>>);

impl Losses {
    /// A write of that many events failed, or a sync, which costs none yet.
    pub fn unwritten(&self, cause: Error, events: u64) {
        let outlook = "the program goes on, and events are lost while this lasts";
        self.tell(Trouble::Unwritten, &cause, outlook);
        self.charge(cause).lost += events;
    }

    /// Someone else deleted or truncated a file of that many events.
    pub fn vanished(&self, cause: Error, events: u64) {
        self.tell(Trouble::Vanished, &cause, "its events are lost, and recording goes on");
        self.charge(cause).lost += events;
    }

    /// That many events were deleted to make room, since fading could not.
    pub fn sacrificed(&self, cause: Error, events: u64) {
        let outlook = "segments are deleted instead of faded while this lasts";
        self.tell(Trouble::Sacrificed, &cause, outlook);
        self.charge(cause).sacrificed += events;
    }

    /// Something failed that will be tried again, and has cost nothing so far.
    pub fn delayed(&self, cause: &Error) {
        self.tell(Trouble::Delayed, cause, "the recorder will try again");
    }

    pub fn outcome(&self) -> Result<()> {
        let Account { cause, lost, sacrificed, .. } = &*self.0.lock();
        let Some(cause) = cause.clone() else { return Ok(()) };
        let lost = counted(*lost, "event");
        Err(match sacrificed {
            0 => cause.at(format_args!("{lost} lost")),
            _ => cause.at(format_args!("{lost} lost, and {sacrificed} deleted to make room")),
        })
    }

    fn charge(&self, cause: Error) -> parking_lot::MutexGuard<'_, Account> {
        let mut account = self.0.lock();
        account.cause.get_or_insert(cause);
        account
    }

    fn tell(&self, trouble: Trouble, cause: &Error, outlook: impl Display) {
        let was_told = std::mem::replace(&mut self.0.lock().is_told[trouble as usize], true);
        if !was_told {
            notify(format_args!("{cause}; {outlook}"));
        }
    }
}

/// The error for a file of the log that was "deleted" or "truncated".
pub fn tampering(path: &std::path::Path, verb: &str) -> Error {
    let message = format!("{} was {verb} while the recorder was using it", path.display());
    Error::new(crate::error::ErrorKind::Io, message)
        .with_hint("keep other programs from rotating or cleaning up the log; max_bytes bounds it")
}
