//! Opening what a command was given.

use std::path::{Path, PathBuf};

use tracing_rewind::{Log, Strand, StrandId, text::counted};

use crate::{
    failure::{Failure, Outcome, warn},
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

/// Whether `path` is meant as a log. One named like a log gets a log's errors, whatever it holds.
pub fn is_log(path: &Path) -> bool {
    tracing_rewind::is_log(path) || path.extension().is_some_and(|ending| ending == "rwd")
}

/// Opens a log, and warns of whatever it has lost.
pub fn open_log(path: &Path, rules: Option<Rules>) -> Outcome<Log> {
    const LISTED: usize = 5;
    if rules == Some(Rules::None) {
        let cause = "`--discipline none` is for model files, and a log has no rules of its own";
        return Err(Failure::usage(cause, "choose causal, cr or inv"));
    }
    let log = Log::open(path)?;
    log.damage().iter().take(LISTED).for_each(|damage| warn(damage.to_string()));
    if log.damage().len() > LISTED {
        warn(format!(
            "{} places are damaged in all; `rewind verify` lists them",
            log.damage().len()
        ));
    }
    if log.dropped() > 0 {
        warn(format!("the recorder dropped {}", counted(log.dropped(), "event")));
    }
    Ok(match rules.and_then(Rules::discipline) {
        Some(discipline) => log.with_discipline(discipline),
        None => log,
    })
}

/// The strand with the number `text`, else those with that name. There is at least one.
pub fn find_strands<'a>(log: &'a Log, text: &str) -> Outcome<Vec<&'a Strand>> {
    let found: Vec<_> = match text.parse().ok().and_then(|number| log.strand(StrandId::new(number)))
    {
        Some(strand) => vec![strand],
        None => log.strands().iter().filter(|strand| strand.name() == text).collect(),
    };
    if found.is_empty() {
        return Err(Failure::new(
            format!("the log has no strand `{text}`"),
            "`rewind info` lists the strands",
        ));
    }
    Ok(found)
}

/// The strands that any of `texts` names, in ascending order.
pub fn strand_ids(log: &Log, texts: &[String]) -> Outcome<Vec<StrandId>> {
    let mut ids = Vec::new();
    for text in texts {
        ids.extend(find_strands(log, text)?.into_iter().map(Strand::id));
    }
    ids.sort_unstable();
    ids.dedup();
    Ok(ids)
}
