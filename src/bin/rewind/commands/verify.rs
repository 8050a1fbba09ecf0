//! `rewind verify`.

use std::{io::Write, path::PathBuf};

use serde::Serialize;
use tracing_rewind::{
    Damage, Flaw, Log,
    text::{Escaped, counted},
};

use crate::{
    failure::{Failure, Outcome},
    output::Output,
};

#[derive(clap::Args)]
pub struct Args {
    /// A .rwd file, or a folder of segments
    log: PathBuf,
}

#[derive(Serialize)]
struct Verdict {
    status: &'static str,
    events: u64,
    dropped: u64,
    damage: Vec<Place>,
}

#[derive(Serialize)]
struct Place {
    flaw: &'static str,
    file: String,
    offset: u64,
    length: u64,
    lost_events: Option<u64>,
}

impl Place {
    fn new(damage: &Damage) -> Self {
        Self {
            flaw: damage.flaw().as_str(),
            file: damage.path().display().to_string(),
            offset: damage.bytes().start,
            length: damage.bytes().end - damage.bytes().start,
            lost_events: damage.lost_events(),
        }
    }
}

pub fn run(args: Args, out: &mut Output) -> Outcome {
    let log = Log::open(&args.log)?;
    log.verify()?;
    let status = match log.damage() {
        [] => "clean",
        places if places.iter().all(|place| place.flaw() == Flaw::CutShort) => "cut short",
        _ => "corrupt",
    };
    if out.json {
        let damage = log.damage().iter().map(Place::new).collect();
        out.object(&Verdict { status, events: log.len(), dropped: log.dropped(), damage })?;
    } else {
        writeln!(out, "{status}: {} can be read", counted(log.len(), "event"))?;
        for damage in log.damage() {
            writeln!(out, "  {}", Escaped(damage))?;
        }
        if log.dropped() > 0 {
            writeln!(out, "  the recorder dropped {}", counted(log.dropped(), "event"))?;
        }
    }
    if log.is_complete() { Ok(()) } else { Err(Failure::Damaged) }
}
