//! What the recorder needs from the operating system beyond files.

use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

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

/// Makes a write of the calling thread that passes `ulimit -f` fail, instead of killing the program.
pub fn survive_size_limit() {
    #[cfg(unix)]
    // SAFETY: the set is plain data that `sigemptyset` initialises, and only this thread's mask
    // changes.
    unsafe {
        let mut signals = std::mem::zeroed();
        libc::sigemptyset(&raw mut signals);
        libc::sigaddset(&raw mut signals, libc::SIGXFSZ);
        libc::pthread_sigmask(libc::SIG_BLOCK, &raw const signals, std::ptr::null_mut());
    }
}
