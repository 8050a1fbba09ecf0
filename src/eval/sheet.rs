//! The records as CSV. A value that does not exist is an empty cell.

use std::io::{self, Write};

use super::{Record, Settings};

/// One row for each instance under each discipline.
pub fn write_instances(to: impl Write, settings: &Settings, records: &[Record]) -> io::Result<()> {
    let mut sheet = csv::Writer::from_writer(to);
    let header =
        "discipline,depth,seed,log_size,core_size,core_mass,entropy,r_core,r_min_v,r_min_l";
    sheet.write_record(header.split(','))?;
    for r in records {
        let core = (r.log_size, r.core_size, r.core_mass, r.entropy, r.core.rate);
        sheet.serialize((r.discipline, r.depth, r.seed, core, r.least_rates(settings)))?;
    }
    sheet.flush()
}

/// One row for each channel that was tried.
pub fn write_channels(to: impl Write, settings: &Settings, records: &[Record]) -> io::Result<()> {
    let mut sheet = csv::Writer::from_writer(to);
    sheet.write_record("discipline,depth,seed,method,beta,rate,loss,violation,gap".split(','))?;
    for r in records {
        let sweeps = [("rd-task", &r.task), ("rd-sem", &r.semantic), ("random", &r.dropping)];
        let swept = sweeps.into_iter().flat_map(|(method, outcomes)| {
            settings.betas.iter().zip(outcomes).map(move |(beta, o)| (method, Some(beta), *o))
        });
        let fixed =
            [("random", None, r.dropping_at_core), ("core", None, r.core), ("full", None, r.full)];
        for (method, beta, o) in swept.chain(fixed) {
            sheet.serialize((
                r.discipline,
                r.depth,
                r.seed,
                method,
                beta,
                o.rate,
                o.loss,
                o.violation,
                o.gap,
            ))?;
        }
    }
    sheet.flush()
}
