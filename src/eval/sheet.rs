//! The measurements as CSV. A value that does not exist is an empty cell.

use std::io::{self, Write};

use super::{Measurement, Settings};

/// One row for each instance under each discipline.
pub fn write_instances(
    to: impl Write,
    settings: &Settings,
    measurements: &[Measurement],
) -> io::Result<()> {
    let mut sheet = csv::Writer::from_writer(to);
    let header =
        "discipline,depth,seed,log_size,core_size,core_mass,entropy,r_core,r_min_v,r_min_l";
    sheet.write_record(header.split(','))?;
    for m in measurements {
        let core = (m.log_size, m.core_size, m.core_mass, m.entropy, m.core.rate);
        sheet.serialize((m.discipline, m.depth, m.seed, core, m.least_rates(settings)))?;
    }
    sheet.flush()
}

/// One row for each channel that was tried.
pub fn write_channels(
    to: impl Write,
    settings: &Settings,
    measurements: &[Measurement],
) -> io::Result<()> {
    let mut sheet = csv::Writer::from_writer(to);
    sheet.write_record("discipline,depth,seed,method,beta,rate,loss,violation,gap".split(','))?;
    for m in measurements {
        let sweeps = [("rd-task", &m.task), ("rd-sem", &m.semantic), ("random", &m.dropping)];
        let swept = sweeps.into_iter().flat_map(|(method, outcomes)| {
            settings.betas.iter().zip(outcomes).map(move |(beta, o)| (method, Some(beta), *o))
        });
        let fixed =
            [("random", None, m.dropping_at_core), ("core", None, m.core), ("full", None, m.full)];
        for (method, beta, o) in swept.chain(fixed) {
            sheet.serialize((
                m.discipline,
                m.depth,
                m.seed,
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
