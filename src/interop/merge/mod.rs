//! Joins the logs of several processes into one, along their tokens, keys, span ids and clocks.

mod census;
mod clocks;
mod cycles;
mod imports;
mod input;
mod interleave;
mod matching;
mod report;
mod spans;
#[cfg(test)]
mod tests;

use std::io::Write;

use foldhash::HashMap;
use indicatif::ProgressBar;
use input::Input;
pub use input::NamedLog;
use matching::Matches;
pub use report::Report;
use spans::Reordered;

use super::{Fault, fingerprint, log_writer::LogWriter};
use crate::{
    error::{Error, ErrorKind, Result},
    event::{Build, EdgeKind, EventId, RunId, Tier},
    store::{Header, Origin},
};

/// Writes one log of all of `logs`, with the first one's discipline. `bar` follows each pass.
pub fn merge(logs: &[NamedLog<'_>], out: impl Write, bar: &ProgressBar) -> Result<Report, Fault> {
    let events = logs.iter().map(|it| it.log.len()).sum();
    bar.set_length(events);
    let (mut inputs, mut offset) = (Vec::new(), 0);
    for named in logs {
        let input = Input::survey(named, offset, bar)?;
        offset = input.end;
        inputs.push(input);
    }
    let origins = distinct_origins(&inputs)?;
    if inputs.iter().filter(|input| input.can_be_reordered()).count() > 1 {
        inputs.iter_mut().for_each(|input| input.is_reordered = input.can_be_reordered());
    }
    let mut spans = Reordered::of(&inputs)?;
    let Matches { edges, mut doubts, mut unmatched, remotes } = Matches::find(&inputs, &spans);
    let (among_imports, unordered) = imports::doubts(&inputs);
    doubts.extend(among_imports.into_iter().chain(spans.doubts));
    let kept = inputs.iter().filter(|input| !input.is_reordered);
    doubts.extend(kept.flat_map(|input| input.doubts(&inputs)));
    let input_of = |id: EventId| input::owner(&inputs, id.strand);
    let joins = spans.edges.iter().filter(|(it, _)| input_of(it.cause) != input_of(it.effect));
    let joined = (edges.len() + joins.count()) as u64;
    spans.edges.extend(edges.into_iter().map(|edge| (edge, EdgeKind::Message)));
    spans.edges.sort_unstable();
    unmatched.sort_by_key(|it| it.event);
    let dropped = logs.iter().fold(0, |sum, it| it.log.dropped().saturating_add(sum));
    let report = Report {
        events,
        strands: logs.iter().map(|it| it.log.strands().len() as u64).sum(),
        joined,
        unmatched,
        unordered,
        exact: doubts.is_empty() && dropped == 0,
        offsets: inputs.iter().map(|input| input.offset).collect(),
    };

    let run = RunId(fingerprint(Vec::from_iter(origins.iter().map(|origin| origin.run))));
    let discipline = logs.first().map(|it| it.log.discipline()).unwrap_or_default();
    let tier = logs.iter().map(|it| it.log.tier()).fold(Tier::Full, Tier::max);
    let mut writer = LogWriter::new(out, Header::new(run, discipline, tier), events, doubts, bar);
    (writer.structure().origins, writer.structure().dropped) = (origins, dropped);
    writer.set_build(build(&inputs));
    interleave::write(&inputs, &spans.edges, &spans.parents, &remotes, &mut writer)?;
    writer.finish()?;
    Ok(report)
}

/// What every recorded program hooked, and what any is known not to have.
fn build(inputs: &[Input<'_>]) -> Build {
    let mut all = Build::default();
    inputs.iter().for_each(|input| all.include(input.log.build()));
    for input in inputs.iter().filter(|input| !input.census.is_import()) {
        all.hooked.retain(|name| input.log.hooked().contains(name));
    }
    all
}

fn distinct_origins(inputs: &[Input<'_>]) -> Result<Vec<Origin>> {
    let (mut origins, mut holders) = (Vec::new(), HashMap::default());
    for input in inputs {
        for origin in input.origins() {
            if let Some(first) = holders.insert(origin.run, input.name) {
                let message = format!("{first} and {} both hold run {}", input.name, origin.run);
                return Err(Error::new(ErrorKind::Invalid, message).with_hint(
                    "give each run once; a merged or packed log holds its source's runs",
                ));
            }
            origins.push(origin);
        }
    }
    Ok(origins)
}
