//! Tells what the strands of a log are: recorded, hosts of a ShiViz log, or imported spans.

use crate::{
    event::{Event, Kind, StrandName},
    interop::spans::Imported,
};

/// How many strands of each kind a log has.
#[derive(Default)]
pub struct Census {
    pub recorded: usize,
    pub hosts: usize,
    pub spans: usize,
    /// Strands that lack the detail which would tell their kind, as in a packed log.
    pub unknown: usize,
    /// The spans that still have everything that their import wrote.
    readable: usize,
    closings: usize,
}

/// Whether `event` is one of a ShiViz log. Whatever a program logs has a target.
pub fn is_of_host(event: &Event) -> bool {
    event.kind() == Some(Kind::Event) && event.target().is_none()
}

impl Census {
    /// Takes each event, with whether it is its strand's first.
    pub fn count(&mut self, event: &Event, is_first: bool) {
        self.closings += usize::from(event.kind() == Some(Kind::Close));
        if !is_first {
            return;
        }
        let may_have_ids = event.values.is_none() || event.field("span_id").is_some();
        *match (&event.strand_name, event.kind()) {
            (StrandName::Task(..) | StrandName::Thread(..), _) => &mut self.recorded,
            (_, None) => &mut self.unknown,
            (_, Some(Kind::Open)) if event.file().is_none() && may_have_ids => &mut self.spans,
            _ if is_of_host(event) => &mut self.hosts,
            _ => &mut self.recorded,
        } += 1;
        self.readable += usize::from(Imported::open(event).is_some());
    }

    /// Whether the log has nothing but imported strands.
    pub fn is_import(&self) -> bool {
        self.recorded + self.unknown == 0 && self.hosts + self.spans > 0
    }

    /// Whether each of these `strands` is a whole span.
    pub fn has_only_whole_spans(&self, strands: usize) -> bool {
        strands > 0 && self.readable == strands && self.closings == strands
    }
}
