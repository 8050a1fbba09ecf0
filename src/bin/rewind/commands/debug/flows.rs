//! `flow`, and the part of `why` that says what led to an event.

use std::io::Write;

use serde::Serialize;
use tracing_rewind::{
    Flow,
    text::{counted, unquoted},
};

use super::{options::Options, session::Session};
use crate::{
    commands::show::json,
    failure::Outcome,
    trace::{self, CUT_SHORT, Way, warn_if_cut_short},
};

#[derive(Serialize)]
struct Object<T> {
    #[serde(flatten)]
    event: T,
    present: bool,
}

impl Session<'_> {
    pub fn flow(&mut self, text: &str) -> Outcome {
        let (options, text) = Options::split(text, &["--back", "--through", "--all"])?;
        let start = self.log.find(unquoted(text))?;
        let (flow, way) = match options.back {
            true => (self.log.flow_back(start, &options.through)?, Way::Back),
            false => (self.log.flow(start, &options.through)?, Way::Forward),
        };
        if !self.out.json {
            return self.print_flow(&flow, way, &options);
        }
        warn_if_cut_short(&flow);
        for event in self.log.lookup(flow.events()) {
            let event = event?;
            let present = self.debugger.is_present(event.id());
            self.answer(&Object { event: json::Object::new(&event), present })?;
        }
        Ok(())
    }

    /// A flow describes the run, so it has undone events too.
    pub fn print_flow(&mut self, flow: &Flow, way: Way, options: &Options) -> Outcome {
        let log = self.log;
        trace::write_heading(log, flow, way, self.out)?;
        if !flow.is_whole() {
            writeln!(self.out, "It {CUT_SHORT}.")?;
        }
        if let undone @ 1.. = flow.events().filter(|&id| !self.debugger.is_present(id)).count() {
            writeln!(self.out, "Undone now: {} of it.", counted(undone as u64, "event"))?;
        }
        trace::write_summary_if_long(log, flow, self.out)?;
        // What led to an event matters most where it comes closest to it.
        let (count, limit) =
            (flow.steps().len(), if options.all { usize::MAX } else { self.limit });
        let left_out = count.saturating_sub(limit);
        let rest = format!("{}; `--all` lists them", counted(left_out as u64, "more event"));
        if way == Way::Back && left_out > 0 {
            writeln!(self.out, "after {rest}")?;
        }
        let shown = if way == Way::Back { left_out..count } else { 0..count - left_out };
        trace::write_steps(log, flow, shown, self.out)?;
        if way == Way::Forward && left_out > 0 {
            writeln!(self.out, "and {rest}")?;
        }
        trace::through_hint(flow).iter().try_for_each(|hint| writeln!(self.out, "{hint}"))?;
        Ok(())
    }
}
