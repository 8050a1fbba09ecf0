//! `rewind export`.

use std::{
    fs,
    io::Write,
    path::{Path, PathBuf},
};

use serde::Serialize;
use tracing_rewind::{
    Log,
    interop::export::{Export, Slice},
    text::{Escaped, counted},
};

use super::{
    import::{failure, is_stdout},
    merge::program_name,
};
use crate::{
    failure::{Failure, Outcome, warn},
    input::LogArgs,
    output::{Output, progress_bar, protect_inputs, write_file},
};

#[derive(clap::Args)]
pub struct Args {
    #[command(flatten)]
    log: LogArgs,
    /// The format to write
    #[arg(long, value_name = "FORMAT")]
    to: Format,
    /// The file to write; for parquet, a folder
    #[arg(short, long, value_name = "OUT")]
    output: PathBuf,
    #[command(flatten)]
    slice: SliceArgs,
}

#[derive(Clone, Copy, PartialEq, Eq, Serialize, clap::ValueEnum)]
#[serde(rename_all = "lowercase")]
enum Format {
    /// A log with vector clocks
    Shiviz,
    /// OTLP JSON, with links for causes
    Otlp,
    /// A Perfetto trace, with flow arrows for causes
    Perfetto,
    /// A Graphviz graph of a slice
    Dot,
    /// events.parquet and edges.parquet, for SQL
    Parquet,
}

#[derive(clap::Args)]
#[command(next_help_heading = "The slice, for dot")]
struct SliceArgs {
    /// Only this event and its near causes and effects
    #[arg(long, value_name = "EVENT", group = "choice")]
    around: Option<String>,
    /// How many steps from that event to go
    #[arg(long, value_name = "N", default_value_t = 4, requires = "around")]
    depth: u32,
    /// Only what undoing this event takes
    #[arg(long, value_name = "EVENT", group = "choice")]
    plan: Option<String>,
    /// Only this strand, by number or name; repeat it for several
    #[arg(long, value_name = "STRAND", group = "choice")]
    strand: Vec<String>,
    /// Refuse a graph of more events than this
    #[arg(long, value_name = "N", default_value_t = 10_000)]
    max_events: usize,
}

impl SliceArgs {
    fn is_given(&self) -> bool {
        self.around.is_some() || self.plan.is_some() || !self.strand.is_empty()
    }

    fn resolve(&self, log: &Log) -> Outcome<Slice> {
        if let Some(event) = &self.around {
            return Ok(Slice::Around(log.find(event)?, self.depth));
        }
        if let Some(event) = &self.plan {
            return Ok(Slice::Plan(log.find(event)?));
        }
        Ok(Slice::Strands(crate::strands::find(log, &self.strand)?))
    }
}

#[derive(Serialize)]
struct Summary {
    format: Format,
    events: u64,
    exact: bool,
}

pub fn run(args: Args, out: &mut Output) -> Outcome {
    let (input, output) = (&*args.log.path, &*args.output);
    if args.slice.is_given() && args.to != Format::Dot {
        return Err(Failure::usage(
            "only dot takes a slice",
            "use --to dot, or export the whole log",
        ));
    }
    protect_inputs(output, &[input])?;
    let log = args.log.open()?;
    let slice = args.slice.resolve(&log)?;
    let (program, bar) = (program_name(input), progress_bar("exporting", 0));
    let mut export = Export::new(&log, &program, &bar);
    let mut events = log.len();
    if args.to == Format::Parquet {
        tables(&export, input, output)?;
    } else {
        write_file(output, &[input], |file| {
            match args.to {
                Format::Shiviz => export.shiviz(file),
                Format::Otlp => export.otlp(file),
                Format::Perfetto => export.perfetto(file),
                _ => export.dot(&slice, args.slice.max_events, file).map(|drawn| events = drawn),
            }
            .map_err(failure(output))
        })?;
    }
    bar.finish_and_clear();
    export.warnings().iter().for_each(warn);
    if is_stdout(output) {
        return Ok(());
    }
    if out.json {
        return Ok(out.object(&Summary { format: args.to, events, exact: log.is_exact() })?);
    }
    Ok(writeln!(out, "wrote {}: {}", Escaped(output.display()), counted(events, "event"))?)
}

fn tables(export: &Export<'_>, input: &Path, folder: &Path) -> Outcome {
    if folder.exists() && !folder.is_dir() {
        let cause = format!("{} is a file, and parquet writes two tables", folder.display());
        return Err(Failure::new(cause, "give a folder for them"));
    }
    fs::create_dir_all(folder).map_err(|error| Failure::file("create", folder, &error))?;
    let (events, edges) = (folder.join("events.parquet"), folder.join("edges.parquet"));
    // Neither table replaces an old one until both are written.
    write_file(&events, &[input], |file| {
        export.parquet_events(file).map_err(failure(&events))?;
        write_file(&edges, &[input], |file| export.parquet_edges(file).map_err(failure(&edges)))
    })
}
