//! What plain and scoped threads share: recording a spawn and a join.

use crate::capture::{
    inlets::direct::Child,
    queue::{batch::Primitive, stamp::Caller},
};

/// Records a spawn. Gives the new thread's handle for the join, and `work` wrapped so that the
/// thread's first event depends on the spawn.
pub fn record_spawn<T>(caller: Caller, work: impl FnOnce() -> T) -> (Child, impl FnOnce() -> T) {
    let child = Child::spawn(Primitive::Thread, caller);
    let own = child.clone();
    (child, move || {
        own.start();
        work()
    })
}

/// Gives a join handle its methods, which are the same for plain and scoped threads.
macro_rules! handle_methods {
    ($handle:ty) => {
        impl<T> $handle {
            /// Waits for the thread to end, and records the join.
            #[track_caller]
            pub fn join(self) -> std::thread::Result<T> {
                let result = self.inner.join();
                self.child.join(
                    crate::capture::queue::batch::Primitive::Thread,
                    std::panic::Location::caller(),
                );
                result
            }

            /// The thread.
            pub fn thread(&self) -> &std::thread::Thread {
                self.inner.thread()
            }

            /// Whether the thread's function has returned.
            pub fn is_finished(&self) -> bool {
                self.inner.is_finished()
            }
        }

        impl<T> std::fmt::Debug for $handle {
            fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
                self.inner.fmt(f)
            }
        }
    };
}
pub(super) use handle_methods;
