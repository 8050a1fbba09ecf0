//! Turns the raw clock readings of the hot path into times of day.

use std::time::SystemTime;

use crate::capture::Precision;

pub struct WallClock {
    clock: quanta::Clock,
    precision: Precision,
    /// A raw reading, and the nanoseconds since the Unix epoch at that moment.
    anchor: (u64, i64),
}

impl WallClock {
    /// The drift from the system's clock that is worth a correction.
    const TOLERANCE: i64 = 1_000_000;
    /// A step back of less than this is a correction, and not someone setting the clock.
    const SMALL_STEP: i64 = 20 * Self::TOLERANCE;

    pub fn new(clock: quanta::Clock, precision: Precision) -> Self {
        Self { anchor: read(&clock), clock, precision }
    }

    /// Follows the system's clock. The processor's counter drifts from it, and stops in a suspend.
    pub fn adjust(&mut self) {
        let (ticks, nanos) = read(&self.clock);
        if self.nanos(ticks).abs_diff(nanos) > Self::TOLERANCE as u64 {
            self.anchor = (ticks, nanos);
        }
    }

    #[inline]
    fn nanos(&self, ticks: u64) -> i64 {
        let (anchor, nanos) = self.anchor;
        match ticks >= anchor {
            true => nanos.wrapping_add(self.clock.delta_as_nanos(anchor, ticks) as i64),
            false => nanos.wrapping_sub(self.clock.delta_as_nanos(ticks, anchor) as i64),
        }
    }

    /// The time of an event whose strand's `previous` one had that time.
    #[inline]
    pub fn time(&self, ticks: u64, previous: i64) -> i64 {
        let time = match self.precision {
            Precision::Microseconds => self.nanos(ticks) / 1000 * 1000,
            Precision::Nanoseconds => self.nanos(ticks),
        };
        if time < previous && time.abs_diff(previous) < Self::SMALL_STEP as u64 {
            previous
        } else {
            time
        }
    }
}

/// Both clocks at one moment: the closest of a few tries, in case the thread was interrupted.
fn read(clock: &quanta::Clock) -> (u64, i64) {
    let attempt = |_| {
        let (before, now, after) = (clock.raw(), SystemTime::now(), clock.raw());
        let nanos = match now.duration_since(SystemTime::UNIX_EPOCH) {
            Ok(since) => since.as_nanos() as i64,
            Err(earlier) => -(earlier.duration().as_nanos() as i64),
        };
        (after.wrapping_sub(before), (before.midpoint(after), nanos))
    };
    let [a, b, c] = [(); 3].map(attempt);
    a.min(b).min(c).1
}
