//! Turns the ticks of the hot path into times of day.
//!
//! It compares the clocks as it goes, and dates each event back from a comparison made after it.
//! So it follows the system's clock, and needs no calibration at the start (which costs the
//! `quanta` crate up to 200 ms of spinning).

use std::time::{Duration, Instant, SystemTime};

use crate::capture::{Precision, ticks::Ticks};

/// All clocks at one moment.
#[derive(Clone, Copy)]
struct Reading {
    ticks: u64,
    instant: Instant,
    /// Since the Unix epoch.
    nanos: i64,
}

impl Reading {
    /// The closest of a few tries, in case the thread is interrupted.
    fn take(ticks: Ticks) -> Self {
        let attempt = |()| {
            let (before, instant, time, after) =
                (ticks.now(), Instant::now(), SystemTime::now(), ticks.now());
            let nanos = match time.duration_since(SystemTime::UNIX_EPOCH) {
                Ok(since) => since.as_nanos() as i64,
                Err(earlier) => -(earlier.duration().as_nanos() as i64),
            };
            (after.wrapping_sub(before), Self { ticks: before.midpoint(after), instant, nanos })
        };
        let [first, others @ ..] = [(); 3].map(attempt);
        others.into_iter().fold(first, |best, next| if next.0 < best.0 { next } else { best }).1
    }
}

pub struct WallClock {
    ticks: Ticks,
    precision: Precision,
    /// The rate is measured from the older of these. The other takes its place in time.
    bases: [Reading; 2],
    latest: Reading,
    nanos_per_tick: f64,
}

impl WallClock {
    /// Over this long, the rate comes out right to about a part in ten million.
    const BASE_AGE: Duration = Duration::from_secs(1);
    /// A step back of less than this is noise, and not someone setting the clock.
    const NOISE_NANOS: u64 = 1_000_000;

    /// Must be made before the first event.
    pub fn new(ticks: Ticks, precision: Precision) -> Self {
        let now = Reading::take(ticks);
        Self { ticks, precision, bases: [now; 2], latest: now, nanos_per_tick: 0.0 }
    }

    /// Compares the clocks. To be called before each batch.
    pub fn adjust(&mut self) {
        self.latest = Reading::take(self.ticks);
        let [base, next] = self.bases;
        // A suspend may restart the counter. The rate then stays as it was.
        if self.latest.ticks > base.ticks {
            let nanos = (self.latest.instant - base.instant).as_nanos();
            self.nanos_per_tick = nanos as f64 / (self.latest.ticks - base.ticks) as f64;
        }
        if self.latest.instant - next.instant > Self::BASE_AGE {
            self.bases = [next, self.latest];
        }
    }

    /// The time of an event whose strand's `previous` one had that time.
    #[inline]
    pub fn time(&self, ticks: u64, previous: i64) -> i64 {
        let age = self.latest.ticks.wrapping_sub(ticks) as i64 as f64 * self.nanos_per_tick;
        let nanos = self.latest.nanos.wrapping_sub(age as i64);
        let time = match self.precision {
            Precision::Microseconds => nanos / 1000 * 1000,
            Precision::Nanoseconds => nanos,
        };
        if time < previous && time.abs_diff(previous) < Self::NOISE_NANOS { previous } else { time }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_reading_is_dated_between_the_system_times_around_it() {
        for ticks in [Ticks::new(), Ticks::Since(Instant::now())] {
            let mut clock = WallClock::new(ticks, Precision::Nanoseconds);
            std::thread::sleep(Duration::from_millis(5));
            let (before, reading, after) =
                (Reading::take(ticks), ticks.now(), Reading::take(ticks));
            std::thread::sleep(Duration::from_millis(5));
            clock.adjust();
            let slack = 100_000;
            assert!((before.nanos - slack..after.nanos + slack).contains(&clock.time(reading, 0)));
        }
    }
}
