//! Which events to show.

use std::time::SystemTime;

use tracing::Level;
use tracing_rewind::{Event, StrandId};

use crate::moment::Moment;

#[derive(clap::Args)]
#[command(next_help_heading = "Filters")]
pub struct Filter {
    /// Only this strand, by number or name; repeat it for several
    #[arg(long, value_name = "STRAND")]
    pub strand: Vec<String>,
    /// Only this level and more severe ones
    #[arg(long)]
    level: Option<Level>,
    /// Only events with this text in their name or a value
    #[arg(long, visible_alias = "grep")]
    text: Option<String>,
    /// Only events that have this field, or this value in it; repeat it to require several
    #[arg(long, value_name = "NAME[=VALUE]")]
    field: Vec<String>,
    /// Only from this time on: RFC 3339, or a distance from the first event such as 1.5s
    #[arg(long, value_name = "TIME")]
    since: Option<Moment>,
    /// Only up to this time
    #[arg(long, value_name = "TIME")]
    until: Option<Moment>,
}

/// A filter that is going through the events of one log.
pub struct Sieve {
    filter: Filter,
    /// Sorted. Empty for all strands.
    strands: Vec<StrandId>,
    start: Option<SystemTime>,
}

impl Filter {
    /// `strands` are those that it names, ascending.
    pub fn sieve(self, strands: Vec<StrandId>) -> Sieve {
        Sieve { strands, filter: self, start: None }
    }
}

impl Sieve {
    /// Must see every event, in order.
    pub fn admits(&mut self, event: &Event) -> bool {
        let Filter { level, text, field, since, until, .. } = &self.filter;
        self.start = self.start.or(event.time());
        let times = |moment: &Moment| {
            event.time().zip(moment.resolve(self.start?)).map(|(time, bound)| time.cmp(&bound))
        };
        let has = |wanted: &String| match wanted.split_once('=') {
            Some((name, value)) => event.has_field(name, value),
            None => event.field(wanted).is_some(),
        };
        (self.strands.is_empty() || self.strands.binary_search(&event.id().strand()).is_ok())
            // `tracing` counts a more verbose level as greater.
            && level.is_none_or(|least| event.level().is_some_and(|level| level <= least))
            && since.as_ref().is_none_or(|since| times(since).is_some_and(|order| order.is_ge()))
            && until.as_ref().is_none_or(|until| times(until).is_some_and(|order| order.is_le()))
            && field.iter().all(has)
            && text.as_ref().is_none_or(|text| event.mentions(text))
    }
}
