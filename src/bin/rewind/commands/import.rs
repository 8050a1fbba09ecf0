//! `rewind import`.

use std::{
    io::Write,
    num::NonZeroUsize,
    path::{Path, PathBuf},
};

use tracing_rewind::{
    Discipline,
    interop::{
        Fault,
        import::{Files, Import, Options, Siblings},
    },
    text::{Escaped, counted},
};

use crate::{
    failure::{Failure, Outcome, warn},
    output::{Output, progress_bar, protect_inputs, write_file},
};

#[derive(clap::Args)]
pub struct Args {
    /// Files, folders, or - for stdin: OTLP, Jaeger JSON, or ShiViz logs; plain, gzip or zstd
    #[arg(value_name = "PATH", required = true)]
    paths: Vec<PathBuf>,
    /// The log to write
    #[arg(short, long, value_name = "LOG")]
    output: PathBuf,
    /// Whether a step of a span depends on one that ended before it began [default: unknown]
    #[arg(long, value_name = "ORDER")]
    siblings: Option<Siblings>,
    /// ShiViz's regex for one event, with the groups `host`, `clock` and `event`
    #[arg(long, value_name = "R", allow_hyphen_values = true)]
    regex: Option<String>,
    /// ShiViz's regex for the line between two executions
    #[arg(long, value_name = "R", allow_hyphen_values = true)]
    delimiter: Option<String>,
    /// Import only this execution, counted from 1
    #[arg(long, value_name = "N")]
    execution: Option<NonZeroUsize>,
    /// The discipline that the log is to have
    #[arg(long, value_name = "causal|cr|inv", default_value_t)]
    discipline: Discipline,
}

pub fn run(args: Args, out: &mut Output) -> Outcome {
    let Args { paths, output, siblings, regex, delimiter, execution, discipline } = args;
    let files = Files::find(&paths)?;
    let inputs: Vec<_> = files.paths().collect();
    protect_inputs(&output, &inputs)?;
    let options = Options { regex, delimiter, execution };
    let trace = Import::open(&files, &options, siblings, &progress_bar("reading", 0))?;
    let report = write_file(&output, &inputs, |log| {
        trace.write(log, discipline, &progress_bar("writing", 0)).map_err(failure(&output))
    })?;
    report.notes.iter().for_each(|note| warn(Escaped(note).to_string()));
    if is_stdout(&output) {
        return Ok(());
    }
    if out.json {
        return Ok(out.object(&report)?);
    }
    let (events, strands) = (counted(report.events, "event"), counted(report.strands, "strand"));
    let (path, format) = (Escaped(output.display()), report.format);
    writeln!(out, "wrote {path}: {events} on {strands}, from {format}")?;
    if report.doubts_siblings {
        let fact =
            "steps of one span may have waited for each other, so some answers will be unknown";
        writeln!(out, "  {fact}; --siblings can say")?;
    }
    Ok(())
}

/// Turns an error from writing `output` into the message for the user.
pub(super) fn failure(output: &Path) -> impl Fn(Fault) -> Failure {
    move |fault| match fault {
        Fault::Input(error) => error.into(),
        Fault::Output(error) if error.kind() == std::io::ErrorKind::BrokenPipe => error.into(),
        Fault::Output(error) => Failure::file("write", output, &error),
    }
}

/// Whether `output` is stdout, where printing a report would spoil the file.
pub(super) fn is_stdout(output: &Path) -> bool {
    ["/dev/stdout", "/dev/fd/1"].map(Path::new).contains(&output)
}
