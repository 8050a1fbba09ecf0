//! Tunes the allocator for commands that decode one chunk after another.

/// Makes glibc keep freed blocks of a chunk's size. By default it hands them back to the system
/// and has them faulted in again for the next chunk, which takes as long as a search itself.
pub fn keep_freed() {
    #[cfg(all(target_os = "linux", target_env = "gnu"))]
    // SAFETY: `mallopt` takes two numbers, and no other thread has been started.
    unsafe {
        libc::mallopt(libc::M_MMAP_THRESHOLD, 8 << 20);
        libc::mallopt(libc::M_TRIM_THRESHOLD, 32 << 20);
        libc::mallopt(libc::M_TOP_PAD, 4 << 20);
    }
}
