//! What the recorder needs from the operating system beyond files.

use std::{
    io,
    sync::atomic::{AtomicU64, Ordering::Relaxed},
    thread::{self, JoinHandle},
};

/// How many forks lie between the first process that had a recorder and this one.
static FORKS: AtomicU64 = AtomicU64::new(0);

/// A number that differs in every process that is forked after [`watch_forks`].
#[inline]
pub fn forks() -> u64 {
    FORKS.load(Relaxed)
}

/// Starts to count forks, and gives the count. Asking for the process id instead would cost every
/// event a system call.
pub fn watch_forks() -> u64 {
    #[cfg(unix)]
    {
        extern "C" fn in_child() {
            FORKS.fetch_add(1, Relaxed);
        }
        static ONCE: std::sync::Once = std::sync::Once::new();
        // SAFETY: the handler only adds to an atomic, which is safe in the child of any process.
        ONCE.call_once(|| _ = unsafe { libc::pthread_atfork(None, None, Some(in_child)) });
    }
    forks()
}

/// Starts a thread that takes none of the program's signals. That also makes a write past
/// `ulimit -f` or into a closed pipe fail, instead of killing the program.
pub fn spawn<T: Send + 'static>(
    name: &str,
    work: impl FnOnce() -> T + Send + 'static,
) -> io::Result<JoinHandle<T>> {
    // A thread inherits its mask, so there is no moment in which it could take one.
    #[cfg(unix)]
    let _blocked = Blocked::start();
    thread::Builder::new().name(name.into()).spawn(work)
}

/// The calling thread's previous mask of signals.
#[cfg(unix)]
struct Blocked(libc::sigset_t);

#[cfg(unix)]
impl Blocked {
    fn start() -> Self {
        // SAFETY: the sets are plain data that these calls initialise, and only this thread's mask
        // changes.
        unsafe {
            let (mut all, mut previous) = std::mem::zeroed();
            libc::sigfillset(&raw mut all);
            // These come from the thread's own faults, and cannot wait.
            for fault in [libc::SIGSEGV, libc::SIGBUS, libc::SIGILL, libc::SIGFPE] {
                libc::sigdelset(&raw mut all, fault);
            }
            libc::pthread_sigmask(libc::SIG_BLOCK, &raw const all, &raw mut previous);
            Self(previous)
        }
    }
}

#[cfg(unix)]
impl Drop for Blocked {
    fn drop(&mut self) {
        // SAFETY: it is the mask that the same call gave.
        unsafe {
            libc::pthread_sigmask(libc::SIG_SETMASK, &raw const self.0, std::ptr::null_mut())
        };
    }
}
