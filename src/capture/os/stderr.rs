//! Warnings from inside another program.

use std::{fmt::Display, fs::File, io::Write, mem::ManuallyDrop};

/// Tells the user something on stderr. Unlike `eprintln!`, it never panics, takes no lock that the
/// program may hold, and gives up on a pipe that nobody reads.
pub fn notify(message: impl Display) {
    let line = format!("tracing-rewind: {message}\n");
    if let Some(mut stderr) = stderr() {
        let _ = stderr.write_all(line.as_bytes());
    }
}

#[cfg(unix)]
fn stderr() -> Option<ManuallyDrop<File>> {
    use std::os::fd::FromRawFd;

    let mut wanted = libc::pollfd { fd: libc::STDERR_FILENO, events: libc::POLLOUT, revents: 0 };
    // SAFETY: `poll` gets the one entry that it is told of, and the file is never closed.
    unsafe {
        let is_full = libc::poll(&raw mut wanted, 1, 200) == 0;
        (!is_full).then(|| ManuallyDrop::new(File::from_raw_fd(wanted.fd)))
    }
}

#[cfg(windows)]
fn stderr() -> Option<ManuallyDrop<File>> {
    use std::os::windows::io::{AsRawHandle, FromRawHandle};

    let handle = std::io::stderr().as_raw_handle();
    // SAFETY: the file is never closed.
    (!handle.is_null()).then(|| ManuallyDrop::new(unsafe { File::from_raw_handle(handle) }))
}

#[cfg(not(any(unix, windows)))]
fn stderr() -> Option<std::io::Stderr> {
    Some(std::io::stderr())
}
