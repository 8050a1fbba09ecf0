//! Counts allocations, when asked to: counting would slow the peers that allocate.

use std::{
    alloc::{GlobalAlloc, Layout, System},
    cell::Cell,
    sync::atomic::{AtomicBool, AtomicU64, Ordering::Relaxed},
};

static ON: AtomicBool = AtomicBool::new(false);
static ALL: AtomicU64 = AtomicU64::new(0);
static IN_APP: AtomicU64 = AtomicU64::new(0);

thread_local!(static IS_RECORDER: Cell<Option<bool>> = const { Cell::new(None) });

pub fn start() {
    ON.store(true, Relaxed);
}

/// On all threads, and on those that are not the recorder's.
pub fn counts() -> (u64, u64) {
    (ALL.load(Relaxed), IN_APP.load(Relaxed))
}

/// Asks the kernel, because asking the standard library for a thread's name may allocate.
fn is_recorder() -> bool {
    let mut name = [0u8; 16];
    // SAFETY: the buffer has the length that is passed with it.
    unsafe { libc::pthread_getname_np(libc::pthread_self(), name.as_mut_ptr().cast(), name.len()) };
    name.starts_with(b"tracing-rewind")
}

fn count() {
    if ON.load(Relaxed) {
        let recorder = IS_RECORDER.get().unwrap_or_else(is_recorder);
        IS_RECORDER.set(Some(recorder));
        ALL.fetch_add(1, Relaxed);
        IN_APP.fetch_add((!recorder).into(), Relaxed);
    }
}

struct Counting;

#[global_allocator]
static ALLOCATOR: Counting = Counting;

// SAFETY: every call goes to the system's allocator unchanged.
unsafe impl GlobalAlloc for Counting {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        count();
        // SAFETY: the caller's promises are the same.
        unsafe { System.alloc(layout) }
    }

    unsafe fn alloc_zeroed(&self, layout: Layout) -> *mut u8 {
        count();
        // SAFETY: as above.
        unsafe { System.alloc_zeroed(layout) }
    }

    unsafe fn realloc(&self, memory: *mut u8, layout: Layout, size: usize) -> *mut u8 {
        count();
        // SAFETY: as above.
        unsafe { System.realloc(memory, layout, size) }
    }

    unsafe fn dealloc(&self, memory: *mut u8, layout: Layout) {
        // SAFETY: as above.
        unsafe { System.dealloc(memory, layout) }
    }
}
