//! The events that a ShiViz log becomes, and writing them.

use std::io::Write;

use indicatif::ProgressBar;

use crate::{
    error::Result,
    event::{Discipline, Doubt, Event, RunId, Tier},
    interop::{Fault, log_writer::LogWriter},
    store::Header,
};

/// The executions that were chosen, side by side.
#[derive(Default)]
pub struct Executions {
    /// Causes first.
    pub(super) events: Vec<Event>,
    pub(super) doubts: Vec<Doubt>,
    pub(super) strands: u64,
    pub(super) skipped_ticks: u64,
    pub(super) fingerprint: u64,
}

impl Executions {
    /// How many events and strands there are.
    pub fn size(&self) -> (u64, u64) {
        (self.events.len() as u64, self.strands)
    }

    pub fn is_exact(&self) -> bool {
        self.doubts.is_empty()
    }

    pub fn write(
        self,
        out: impl Write,
        discipline: Discipline,
        bar: &ProgressBar,
    ) -> Result<(), Fault> {
        let header = Header::new(RunId(self.fingerprint), discipline, Tier::Full);
        let mut writer = LogWriter::new(out, header, self.events.len() as u64, self.doubts, bar);
        self.events.iter().try_for_each(|event| writer.push(event))?;
        writer.finish()
    }
}
