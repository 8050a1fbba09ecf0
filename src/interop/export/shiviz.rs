//! A ShiViz log in GoVector's layout, with its regex on the first line.

use std::{io::Write, rc::Rc};

use foldhash::HashMap;

use super::Export;
use crate::{
    event::{EventId, StrandId},
    interop::{Fault, limits, presence::Presence},
    replay::Log,
    text::is_active,
};

const REGEX: &str = r"(?<host>\S*) (?<clock>{.*})\n(?<event>.*)";

/// The properties that every JavaScript object inherits, beside those that start with `__`.
const INHERITED: [&str; 7] = [
    "constructor",
    "hasOwnProperty",
    "isPrototypeOf",
    "propertyIsEnumerable",
    "toLocaleString",
    "toString",
    "valueOf",
];

/// An event's vector clock, sorted by strand. It leaves out the event's own strand, so it changes
/// only at an event with a cause on another.
type VectorClock = Rc<[(StrandId, u64)]>;

#[derive(Default)]
struct Clocks {
    /// By strand: each new clock, and the seq from which it holds.
    changes: HashMap<StrandId, Vec<(u64, VectorClock)>>,
    entries: usize,
}

impl Clocks {
    fn at(&self, id: EventId) -> &[(StrandId, u64)] {
        let changes = self.changes.get(&id.strand).map_or(&[][..], Vec::as_slice);
        let earlier = &changes[..changes.partition_point(|&(seq, _)| seq <= id.seq)];
        earlier.last().map_or(&[], |(_, clock)| clock)
    }

    /// Merges the clocks of `causes`, each given with its own tick, into the clock of `id`.
    fn join(&mut self, id: EventId, causes: impl Iterator<Item = (EventId, u64)>) {
        let mut joined: HashMap<_, _> = self.at(id).iter().copied().collect();
        for (cause, tick) in causes {
            for &(strand, tick) in self.at(cause).iter().chain(&[(cause.strand, tick)]) {
                let known = joined.entry(strand).or_default();
                *known = tick.max(*known);
            }
        }
        let mut clock: Vec<_> = joined.into_iter().filter(|it| it.0 != id.strand).collect();
        clock.sort_unstable();
        self.entries += clock.len();
        self.changes.entry(id.strand).or_default().push((id.seq, clock.into()));
    }
}

impl Export<'_> {
    /// Writes a host for each strand, and a vector clock for each event.
    pub fn shiviz(&mut self, mut out: impl Write) -> Result<(), Fault> {
        let hosts = hosts(self.log);
        let (mut clocks, mut present, mut renumbered) =
            (Clocks::default(), Presence::default(), false);
        writeln!(out, "{REGEX}\n")?;
        for event in self.events() {
            let event = event?;
            present.add(event.id);
            if !event.causes.is_empty() {
                clocks.join(event.id, event.causes.iter().filter_map(|&it| present.latest(it)));
            }
            if clocks.entries > limits::CLOCK_ENTRIES {
                let message = format!("the clocks need over {} entries", limits::CLOCK_ENTRIES);
                let hint = "vector clocks suit few strands: export to perfetto or parquet";
                return Err(limits::past(message, hint).into());
            }
            let tick = present.latest(event.id).map_or(1, |(_, tick)| tick);
            renumbered |= tick != event.id.seq;
            let host = &hosts[&event.id.strand];
            write!(out, "{host} {{\"{host}\":{tick}")?;
            for (strand, tick) in clocks.at(event.id) {
                write!(out, ", \"{}\":{tick}", hosts[strand])?;
            }
            // ShiViz trims the file, and would lose a last event that has no text.
            let text = Some(format!("{event:#}")).filter(|text| !text.trim().is_empty());
            writeln!(out, "}}\n{}", text.as_deref().unwrap_or("(no message)"))?;
        }
        let warning =
            "events are missing and ShiViz allows no gaps, so some ticks differ from seqs";
        self.warnings.extend(renumbered.then(|| warning.to_owned()));
        Ok(())
    }
}

/// A distinct word for each strand, which needs no escaping in JSON.
fn hosts(log: &Log) -> HashMap<StrandId, String> {
    let is_unfit = |c: char| c.is_whitespace() || is_active(c) || "\"\\{}\u{FEFF}".contains(c);
    let names: Vec<_> = log.strands().iter().map(|it| it.name().replace(is_unfit, "_")).collect();
    let mut uses = HashMap::<&str, usize>::default();
    names.iter().for_each(|name| *uses.entry(name).or_default() += 1);
    // ShiViz keeps hosts as keys of an object, where these would not be ordinary keys.
    let is_reserved = |name: &str| name.starts_with("__") || INHERITED.contains(&name);
    let host = |name: &String, id| match uses[&**name] > 1 || name.contains('#') {
        false if !name.is_empty() && !is_reserved(name) => name.clone(),
        _ => format!("{name}#{id}"),
    };
    log.strands().iter().zip(&names).map(|(it, name)| (it.id, host(name, it.id))).collect()
}
