//! Prints the times and ids of many events quickly.

use tracing_rewind::{Event, EventId};

use crate::words;

const NANOS: i64 = 1_000_000_000;

/// Prints times as [`words::timestamp`] does, and works out the date only once a second.
#[derive(Default)]
pub struct Clock {
    second: Option<i64>,
    /// Up to and with the point.
    text: String,
}

impl Clock {
    /// Appends the time of `event`, and says whether it has one.
    #[inline]
    pub fn push(&mut self, out: &mut String, event: &Event) -> bool {
        let Some(time) = event.unix_nanos() else { return false };
        let (second, nanos) = (time.div_euclid(NANOS), time.rem_euclid(NANOS) as u32);
        if self.second != Some(second) {
            let Some(mut text) = event.time().and_then(words::timestamp) else { return false };
            text.truncate(text.rfind('.').map_or(0, |point| point + 1));
            (self.second, self.text) = (Some(second), text);
        }
        out.push_str(&self.text);
        // A leading 1 keeps the zeros.
        let fraction =
            if nanos % 1000 == 0 { 1_000_000 + nanos / 1000 } else { NANOS as u32 + nanos };
        out.push_str(&itoa::Buffer::new().format(fraction)[1..]);
        out.push('Z');
        true
    }
}

#[inline]
pub fn push_number(out: &mut String, number: impl itoa::Integer) {
    out.push_str(itoa::Buffer::new().format(number));
}

#[inline]
pub fn push_id(out: &mut String, id: EventId) {
    push_number(out, id.strand().get());
    out.push(':');
    push_number(out, id.seq());
}
