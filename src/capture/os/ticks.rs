//! The cheapest clock that there is. The background thread turns its readings into times.

use std::time::Instant;

#[derive(Clone, Copy)]
pub enum Ticks {
    /// The processor's time-stamp counter: 11 ns a reading, against 27 ns for `Instant`.
    #[cfg(target_arch = "x86_64")]
    Counter,
    /// Nanoseconds since this moment.
    Since(Instant),
}

impl Ticks {
    pub fn new() -> Self {
        // Linux keeps time by the counter only if it runs evenly, and alike on all cores.
        #[cfg(target_arch = "x86_64")]
        if std::fs::read("/sys/devices/system/clocksource/clocksource0/current_clocksource")
            .is_ok_and(|name| name == b"tsc\n")
        {
            return Self::Counter;
        }
        Self::Since(Instant::now())
    }

    #[inline]
    pub fn now(self) -> u64 {
        match self {
            #[cfg(target_arch = "x86_64")]
            // SAFETY: every x86-64 processor has the instruction, and it touches no memory.
            Self::Counter => unsafe { std::arch::x86_64::_rdtsc() },
            Self::Since(start) => start.elapsed().as_nanos() as u64,
        }
    }
}
