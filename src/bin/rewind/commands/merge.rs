//! `rewind merge`.

use std::{
    collections::HashSet,
    io::Write,
    path::{Path, PathBuf},
};

use tracing_rewind::{
    Log,
    interop::merge::{NamedLog, Report, merge},
    text::{Escaped, counted},
};

use super::import::{failure, is_stdout};
use crate::{
    failure::{Outcome, warn},
    input::open_log,
    output::{Output, progress_bar, protect_inputs, write_file},
    rules::Rules,
};

#[derive(clap::Args)]
pub struct Args {
    /// The logs of the processes: .rwd files, or folders of segments
    #[arg(value_name = "LOG", required = true)]
    logs: Vec<PathBuf>,
    /// The log to write
    #[arg(short, long, value_name = "OUT")]
    output: PathBuf,
    /// Give the merged log this discipline instead of the first log's
    #[arg(long, value_name = "causal|cr|inv", hide_possible_values = true)]
    discipline: Option<Rules>,
}

pub fn run(args: Args, out: &mut Output) -> Outcome {
    let paths: Vec<_> = args.logs.iter().map(PathBuf::as_path).collect();
    protect_inputs(&args.output, &paths)?;
    let logs: Vec<Log> =
        paths.iter().map(|path| open_log(path, args.discipline)).collect::<Outcome<_>>()?;
    if logs.iter().any(|log| log.discipline() != logs[0].discipline()) {
        warn(format!(
            "the disciplines differ, and the first log's is kept: {}",
            logs[0].discipline()
        ));
    }
    let inputs: Vec<_> =
        names(&paths).into_iter().zip(&logs).map(|(name, log)| NamedLog { name, log }).collect();
    let report = write_file(&args.output, &paths, |file| {
        merge(&inputs, file, &progress_bar("merging", 0)).map_err(failure(&args.output))
    })?;
    warn_of(&report);
    if is_stdout(&args.output) {
        return Ok(());
    }
    if out.json {
        return Ok(out.object(&report)?);
    }
    let (events, strands) = (counted(report.events, "event"), counted(report.strands, "strand"));
    let (path, edges) = (Escaped(args.output.display()), counted(report.joined, "new edge"));
    writeln!(out, "wrote {path}: {events} on {strands}, with {edges} between processes")?;
    for (input, offset) in inputs.iter().zip(&report.offsets) {
        writeln!(out, "  strand 1 of {} is now strand {}", Escaped(&input.name), offset + 1)?;
    }
    Ok(())
}

fn warn_of(report: &Report) {
    const LISTED: usize = 10;
    if let count @ 1.. = report.unmatched.len() {
        let mut lines = vec![format!("{} left unmatched:", counted(count as u64, "receive"))];
        lines.extend(report.unmatched.iter().take(LISTED).map(ToString::to_string));
        if count > LISTED {
            lines.push(format!("and {} more; --json lists them all", count - LISTED));
        }
        warn(lines.join("\n"));
    }
    if !report.unordered.is_empty() {
        warn(format!(
            "the order among the imports is unknown, since these are packed, damaged, mixed with \
             other logs or from an earlier release: {}\nimport their files together instead",
            Escaped(report.unordered.join(", "))
        ));
    }
    if !report.exact {
        warn("a part of the order is not known, so some answers will be unknown");
    }
}

/// What to call the program whose log is at `path`.
pub(super) fn program_name(path: &Path) -> String {
    path.file_stem().unwrap_or(path.as_os_str()).to_string_lossy().into_owned()
}

/// The programs' names, or the paths if two logs would have the same name.
fn names(paths: &[&Path]) -> Vec<String> {
    let short: Vec<_> = paths.iter().map(|path| program_name(path)).collect();
    if short.iter().collect::<HashSet<_>>().len() == short.len() {
        return short;
    }
    paths.iter().map(|path| path.with_extension("").display().to_string()).collect()
}
