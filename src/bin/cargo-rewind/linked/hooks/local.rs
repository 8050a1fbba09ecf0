//! Access to a thread's cells that is sure to be inlined. `LocalKey`'s own `get` and `set` often
//! stay calls, which take several times as long.

use std::{cell::Cell, thread::LocalKey};

/// For a cell of a type without a destructor, which therefore lasts as long as its thread.
pub(crate) trait LocalCell<T> {
    fn load(&'static self) -> T;

    fn swap(&'static self, value: T) -> T;

    #[inline(always)]
    fn store(&'static self, value: T) {
        self.swap(value);
    }
}

impl<T: Copy> LocalCell<T> for LocalKey<Cell<T>> {
    #[inline(always)]
    fn load(&'static self) -> T {
        self.try_with(Cell::get).expect("it has no destructor")
    }

    #[inline(always)]
    fn swap(&'static self, value: T) -> T {
        self.try_with(|cell| cell.replace(value)).expect("it has no destructor")
    }
}
