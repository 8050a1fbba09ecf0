//! An allocator that counts.

use std::{
    alloc::{GlobalAlloc, Layout, System},
    sync::atomic::{AtomicUsize, Ordering::Relaxed},
};

static HELD: AtomicUsize = AtomicUsize::new(0);
static PEAK: AtomicUsize = AtomicUsize::new(0);

struct Counting;

#[global_allocator]
static ALLOCATOR: Counting = Counting;

/// The benchmark has one thread, so it spares every allocation the cost of a locked instruction.
fn count(freed: usize, taken: usize) {
    let held = HELD.load(Relaxed) - freed + taken;
    HELD.store(held, Relaxed);
    PEAK.store(PEAK.load(Relaxed).max(held), Relaxed);
}

// SAFETY: every call goes unchanged to the system's allocator.
unsafe impl GlobalAlloc for Counting {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        count(0, layout.size());
        // SAFETY: the caller's promises are the same.
        unsafe { System.alloc(layout) }
    }

    unsafe fn dealloc(&self, pointer: *mut u8, layout: Layout) {
        count(layout.size(), 0);
        // SAFETY: the caller's promises are the same.
        unsafe { System.dealloc(pointer, layout) }
    }

    unsafe fn realloc(&self, pointer: *mut u8, layout: Layout, size: usize) -> *mut u8 {
        count(layout.size(), size);
        // SAFETY: the caller's promises are the same.
        unsafe { System.realloc(pointer, layout, size) }
    }
}

/// What some work gave and what it cost.
pub struct Measured<T> {
    pub value: T,
    pub seconds: f64,
    /// The bytes that it left allocated.
    pub held: f64,
    /// The most bytes that it had allocated at once.
    pub peak: f64,
}

pub fn measure<T>(work: impl FnOnce() -> T) -> Measured<T> {
    let before = HELD.load(Relaxed);
    PEAK.store(before, Relaxed);
    let start = std::time::Instant::now();
    let value = work();
    let seconds = start.elapsed().as_secs_f64();
    let [held, peak] = [&HELD, &PEAK].map(|bytes| bytes.load(Relaxed) as f64 - before as f64);
    Measured { value, seconds, held, peak }
}
