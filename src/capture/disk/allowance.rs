//! How much time careful fading may take. Whatever it has no time for fades quickly.

use std::time::{Duration, Instant};

use super::ledger::Closed;
use crate::event::Tier;

/// Fading to each tier earns one in this many seconds. The tiers do not share, or the cheap steps
/// would never let a dear one save up.
const SHARE: u32 = 40;
/// The most that is saved up for a tier.
const MOST: Duration = Duration::from_secs(10);

pub struct Allowance {
    /// By tier: the time up to which its earnings are spent.
    spent_until: [Instant; Tier::ALL.len()],
}

impl Allowance {
    pub fn new(now: Instant) -> Self {
        Self { spent_until: [now; Tier::ALL.len()] }
    }

    /// Whether there is time to fade `files` carefully, while the writer takes `pace` for a share
    /// of the cap.
    pub fn covers(&self, files: &[Closed], to: Tier, pace: Duration, now: Instant) -> bool {
        let saved = now.saturating_duration_since(self.spent_until[to as usize]) / SHARE;
        estimate(files, to) <= saved.min(pace)
    }

    pub fn spend(&mut self, tier: Tier, time: Duration, now: Instant) {
        let until = &mut self.spent_until[tier as usize];
        *until = now.checked_sub(MOST * SHARE).map_or(*until, |earliest| earliest.max(*until));
        *until += time * SHARE;
    }
}

/// About how long it takes to fade `files` carefully.
fn estimate(files: &[Closed], to: Tier) -> Duration {
    let (each_event, each_item) = match to {
        Tier::Full | Tier::Outline => (400, 1000),
        Tier::Core => (0, 700),
        Tier::Lossy => (0, 4000),
    };
    let nanos = |file: &Closed| {
        let events = file.events.saturating_mul(each_event);
        Duration::from_nanos(events.saturating_add(file.items as u64 * each_item))
    };
    files.iter().map(nanos).sum::<Duration>() + Duration::from_micros(300)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::{capture::disk::ledger::Prospect, store::Segments};

    const FILE: Closed = Closed {
        segments: Segments { first: 0, last: 0 },
        tier: Tier::Core,
        bytes: 1 << 16,
        events: 1 << 20,
        items: 25_000,
        prospect: Prospect::Joins,
    };

    #[test]
    fn careful_steps_take_their_share_of_time_even_if_each_outlasts_its_estimate() {
        let (start, second) = (Instant::now(), Duration::from_secs(1));
        let (mut allowance, mut spent) = (Allowance::new(start), Duration::ZERO);
        for now in (0..4000).map(|seconds| start + seconds * second) {
            if allowance.covers(&[FILE], Tier::Lossy, second, now) {
                allowance.spend(Tier::Lossy, second, now);
                spent += second;
            }
        }
        assert_eq!(spent, 4000 * second / SHARE);
    }

    #[test]
    fn no_savings_pay_for_a_step_that_the_writer_would_outrun() {
        let start = Instant::now();
        let (allowance, later) = (Allowance::new(start), start + Duration::from_secs(3600));
        let covers =
            |pace| allowance.covers(&[FILE], Tier::Lossy, Duration::from_millis(pace), later);
        assert!(covers(1000) && !covers(10));
    }
}
