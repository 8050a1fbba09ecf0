//! Opening what a command was given.

use std::path::{Path, PathBuf};

use tracing_rewind::{Damage, Ignore, Log, Strand, Stream, text::counted};

use crate::{
    failure::{Failure, Outcome, remark, warn},
    model,
    rules::Rules,
};

/// A log, and the discipline to read it under.
#[derive(clap::Args)]
pub struct LogArgs {
    /// A .rwd file, or a folder of segments
    #[arg(value_name = "LOG")]
    pub path: PathBuf,
    /// Use this discipline instead of the log's own
    #[arg(long, value_name = "causal|cr|inv", hide_possible_values = true)]
    pub discipline: Option<Rules>,
}

impl LogArgs {
    pub fn open(&self) -> Outcome<Log> {
        open_log(&self.path, self.discipline)
    }

    /// Like [`open`](Self::open), for a command that only goes through the events.
    pub fn stream(&self, visit: impl FnMut(&Strand)) -> Outcome<Stream> {
        check_rules(self.discipline)?;
        let stream = Stream::open(&self.path, visit)?;
        warn_of_losses(&stream.damage(), stream.dropped());
        Ok(stream)
    }
}

/// A log or a model file, and the discipline to read it under.
#[derive(clap::Args)]
pub struct InputArgs {
    /// A log, or a model file
    #[arg(value_name = "INPUT")]
    pub path: PathBuf,
    /// Use this discipline instead of the input's own
    #[arg(long)]
    pub discipline: Option<Rules>,
    #[command(flatten)]
    pub model: model::Flags,
}

impl InputArgs {
    /// The log, or `None` if the input is to be read as a model.
    pub fn log(&self) -> Outcome<Option<Log>> {
        is_log(&self.path).then(|| open_log(&self.path, self.discipline)).transpose()
    }
}

/// The edges to answer without.
#[derive(clap::Args)]
pub struct IgnoreArgs {
    /// Answer without the edges of this kind, or of the locks in this file; may be repeated
    #[arg(long, value_name = "KIND|lock@FILE[:LINE]", value_parser = rule)]
    ignore: Vec<Ignore>,
}

impl IgnoreArgs {
    pub fn apply(&self, log: Log) -> Outcome<Log> {
        Ok(log.ignoring(self.ignore.iter().cloned())?)
    }

    /// For an input that turns out to be a model.
    pub fn refuse(&self) -> Outcome {
        let cause = "`--ignore` is for logs, and a model's edges have no kinds";
        if self.ignore.is_empty() { Ok(()) } else { Err(Failure::usage(cause, "leave it out")) }
    }
}

fn rule(text: &str) -> Result<Ignore, String> {
    text.parse().map_err(|error: tracing_rewind::Error| match error.hint() {
        Some(hint) => format!("{error}; {hint}"),
        None => error.to_string(),
    })
}

/// Whether `path` is meant as a log. One named like a log gets a log's errors, whatever it holds.
pub fn is_log(path: &Path) -> bool {
    tracing_rewind::is_log(path) || path.extension().is_some_and(|ending| ending == "rwd")
}

/// Opens a log, and warns of whatever it has lost.
pub fn open_log(path: &Path, rules: Option<Rules>) -> Outcome<Log> {
    check_rules(rules)?;
    let log = Log::open(path)?;
    warn_of_losses(log.damage(), log.dropped());
    Ok(match rules.and_then(Rules::discipline) {
        Some(discipline) => log.with_discipline(discipline),
        None => log,
    })
}

/// Says, if need be, that answers cover recorded causes only, and not all of those. A command that
/// answers does so once.
pub fn qualify_answers(log: &Log) {
    for (rule, edges) in log.ignored() {
        match edges {
            0 if !log.is_exact() => {
                warn(format!("--ignore {rule} matches no edge whose kind the log knows"))
            }
            0 => warn(format!(
                "--ignore {rule} matches no edge; `rewind show` gives each edge's kind and place"
            )),
            _ => remark(format!(
                "ignoring {rule} leaves out {}, so a no may be false of the run",
                counted(*edges, "edge")
            )),
        }
    }
    log.caveat().into_iter().for_each(remark);
}

fn check_rules(rules: Option<Rules>) -> Outcome {
    if rules == Some(Rules::None) {
        let cause = "`--discipline none` is for model files, and a log has no rules of its own";
        return Err(Failure::usage(cause, "choose causal, cr or inv"));
    }
    Ok(())
}

fn warn_of_losses(damage: &[Damage], dropped: u64) {
    const LISTED: usize = 5;
    damage.iter().take(LISTED).for_each(|damage| warn(damage.to_string()));
    if damage.len() > LISTED {
        warn(format!("{} places are damaged in all; `rewind verify` lists them", damage.len()));
    }
    if dropped > 0 {
        warn(format!("the recorder dropped {}", counted(dropped, "event")));
    }
}
