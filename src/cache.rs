//! Asks for memory ahead of its use. Waiting for a line that another core has written takes longer
//! than recording an event.

pub const LINE_BYTES: usize = 64;

/// Starts to bring the cache line at `place` to this core.
#[inline(always)]
pub fn fetch_to_read<T>(_place: *const T) {
    #[cfg(all(target_arch = "x86_64", not(miri)))]
    // SAFETY: it changes nothing, whatever the address.
    unsafe {
        std::arch::asm!("prefetcht0 [{}]", in(reg) _place, options(nostack, readonly, preserves_flags));
    }
}

/// Also takes the line away from the other cores.
#[inline(always)]
pub fn fetch_to_write<T>(_place: *const T) {
    #[cfg(all(target_arch = "x86_64", not(miri)))]
    // SAFETY: as above. Processors without the instruction take it as a no-op.
    unsafe {
        std::arch::asm!("prefetchw [{}]", in(reg) _place, options(nostack, readonly, preserves_flags));
    }
}

/// For a list that grows a little at a time, among many that do.
#[inline(always)]
pub fn fetch_end<T>(list: &[T]) {
    fetch_to_write(list.as_ptr_range().end.wrapping_byte_add(4 * LINE_BYTES));
}
