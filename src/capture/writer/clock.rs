//! Turns the ticks of the hot path into times of day.
//!
//! It compares the clocks as it goes, and dates each event back from a comparison made after it.
//! So it follows the system's clock, and needs no calibration at the start (which costs the
//! `quanta` crate up to 200 ms of spinning).

use std::time::{Duration, Instant, SystemTime};

use crate::capture::os::ticks::Ticks;

/// How finely times are stored.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Precision {
    /// To the microsecond.
    #[default]
    Microseconds,
    /// To the nanosecond, which costs about a byte an event more.
    Nanoseconds,
}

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
    /// The nanoseconds in a unit of the times that it gives.
    pub unit: i64,
    /// The rate is measured from the older of these. The other takes its place in time.
    bases: [Reading; 2],
    latest: Reading,
    nanos_per_tick: f64,
    /// The time of `latest` and the length of a tick, in units, with [`Self::FRACTION`] more bits.
    scaled: (i128, i64),
}

impl WallClock {
    /// Over this long, the rate comes out right to about a part in ten million.
    const BASE_AGE: Duration = Duration::from_secs(1);
    /// A step back of fewer units than this is noise, and not someone setting the clock.
    const NOISE: u64 = 10_000;
    const FRACTION: u32 = 48;

    /// Must be made before the first event.
    pub fn new(ticks: Ticks, precision: Precision) -> Self {
        let now = Reading::take(ticks);
        let unit = match precision {
            Precision::Microseconds => 1000,
            Precision::Nanoseconds => 1,
        };
        Self { ticks, unit, bases: [now; 2], latest: now, nanos_per_tick: 0.0, scaled: (0, 0) }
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
        let time = (i128::from(self.latest.nanos) << Self::FRACTION) / i128::from(self.unit);
        let tick = self.nanos_per_tick / self.unit as f64 * (1u64 << Self::FRACTION) as f64;
        self.scaled = (time, tick as i64);
    }

    /// The time, in units since the Unix epoch, of an event whose strand's `previous` one had that time.
    #[inline]
    pub fn time(&self, ticks: u64, previous: i64) -> i64 {
        let age =
            i128::from(self.latest.ticks.wrapping_sub(ticks) as i64) * i128::from(self.scaled.1);
        let time = (self.scaled.0.wrapping_sub(age) >> Self::FRACTION) as i64;
        if (previous.wrapping_sub(time) as u64) < Self::NOISE { previous } else { time }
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
