//! The thread or task that a strand belongs to.

use crate::event::StrandName;

/// A thread or a tokio task: its number, above a bit that is set for a task.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub struct Owner(pub(super) u64);

impl Owner {
    pub fn thread(number: u64) -> Self {
        Self(number << 1)
    }

    #[inline(always)]
    pub fn task(id: u64) -> Self {
        Self(id << 1 | 1)
    }

    #[inline(always)]
    pub fn is_task(self) -> bool {
        self.0 & 1 == 1
    }

    pub fn number(self) -> u64 {
        self.0 >> 1
    }

    /// Which counter its number is from, and the number.
    pub(super) fn parts(self) -> (usize, u64) {
        (self.is_task().into(), self.number())
    }

    pub fn is_named(self, name: &StrandName) -> bool {
        match *name {
            StrandName::Thread(number, _) => self == Self::thread(number),
            StrandName::Task(id, _) => self == Self::task(id),
            _ => false,
        }
    }
}
