//! Matches the events in the text of one execution, and parses their clocks.

use std::{borrow::Cow, collections::BTreeMap, sync::Arc};

use foldhash::HashMap;
use regex::{Captures, Regex};

use super::layout::Part;
use crate::{
    Error, Result, Value,
    interop::{
        import::{
            MESSAGE, Notes,
            symbols::{Symbol, Symbols},
            syntax,
        },
        limits,
    },
};

const UNMATCHED: &str = "skipped, since no event matches";
const REPEATED: &str = "skipped, since it repeats an earlier event";

pub type Tick = u32;
/// Sorted by host, and without zeros.
pub type Clock = Vec<(Symbol, Tick)>;

pub fn entry(clock: &[(Symbol, Tick)], host: Symbol) -> Tick {
    clock.binary_search_by_key(&host, |&(host, _)| host).map_or(0, |at| clock[at].1)
}

pub fn line_breaks(text: &str) -> u64 {
    text.matches('\n').count() as u64
}

/// An event as the file states it.
pub struct Record {
    pub host: Symbol,
    pub tick: Tick,
    pub clock: Clock,
    pub values: Vec<(Arc<str>, Value)>,
    /// The line of its clock.
    pub line: u64,
}

#[derive(Default)]
pub struct Records {
    pub hosts: Symbols,
    /// In the order of the file.
    pub list: Vec<Record>,
    pub notes: Notes,
    /// Two different events have one tick. Reading stopped there.
    pub conflict: Option<Error>,
    by_tick: HashMap<(Symbol, Tick), usize>,
}

impl Records {
    pub fn read(part: Part<'_>, regex: &Regex) -> Result<Self> {
        let plain = Self::scan(part.text, regex, |index| part.line + index)?;
        let unmatched = plain.notes.count(UNMATCHED);
        if unmatched == 0 {
            return Ok(plain);
        }
        // Blank lines and trailing spaces break most regexes, yet a blank line may be a message.
        let (mut tidy, mut numbers) = (String::new(), Vec::new());
        for (line, number) in part.text.lines().map(str::trim_end).zip(part.line..) {
            if !line.is_empty() {
                tidy.extend([line, "\n"]);
                numbers.push(number);
            }
        }
        if tidy.len() >= part.text.len() {
            return Ok(plain);
        }
        let number = |index| numbers.get(index as usize).copied().unwrap_or(part.line);
        let tidied = Self::scan(&tidy, regex, number)?;
        let better =
            tidied.notes.count(UNMATCHED) < unmatched && tidied.list.len() >= plain.list.len();
        Ok(if better { tidied } else { plain })
    }

    /// Whether some tick comes twice, as it does where one execution follows another.
    pub fn restarts(&self) -> bool {
        self.conflict.is_some() || self.notes.count(REPEATED) > 0
    }

    /// `number` gives the file's line for a line of `text`, which count from 0.
    fn scan(text: &str, regex: &Regex, number: impl Fn(u64) -> u64) -> Result<Self> {
        let is_field = |name: &&str| !matches!(*name, "host" | "clock" | "event");
        let fields: Vec<_> =
            regex.capture_names().flatten().filter(is_field).map(Arc::<str>::from).collect();
        let message = Arc::<str>::from(MESSAGE);
        let (mut records, mut end, mut line) = (Self::default(), 0, 0);
        for groups in regex.captures_iter(text).map(Some).chain([None]) {
            let start = groups.as_ref().map_or(text.len(), |it| it.get_match().start());
            let mut touched = end > 0 && !text[..end].ends_with('\n');
            for piece in text[end..start].split_inclusive('\n') {
                let is_whole = piece.ends_with('\n');
                if !touched && (is_whole || groups.is_none()) && !piece.trim().is_empty() {
                    records.notes.add(number(line), UNMATCHED);
                }
                (touched, line) = (false, line + u64::from(is_whole));
            }
            let Some(groups) = groups else { break };
            end = groups.get_match().end();
            let clock_at = groups.name("clock").map_or(start, |clock| clock.start());
            let text_of = |name: &str| Some(Value::Str(groups.name(name)?.as_str().trim().into()));
            let named = fields.iter().filter_map(|name| Some((name.clone(), text_of(name)?)));
            let values = text_of("event").map(|text| (message.clone(), text)).into_iter();
            let clock_line = number(line + line_breaks(&text[start..clock_at]));
            records.add(&groups, values.chain(named).collect(), clock_line)?;
            if records.conflict.is_some() {
                break;
            }
            line += line_breaks(&text[start..end]);
        }
        Ok(records)
    }

    fn add(
        &mut self,
        groups: &Captures<'_>,
        values: Vec<(Arc<str>, Value)>,
        line: u64,
    ) -> Result<()> {
        let group = |name| groups.name(name).map_or("", |found| found.as_str().trim());
        let Some(clock) = self.clock(group("clock"), line)? else {
            self.notes.add(line, "skipped, since the clock is not a JSON object of whole numbers");
            return Ok(());
        };
        // TLC prints a host that is a string in quotes.
        let spellings = [group("host"), group("host").trim_matches('"')];
        let mut hosts = spellings.into_iter().map(|host| self.hosts.intern(host));
        let Some(host) = hosts.find(|&host| entry(&clock, host) > 0) else {
            self.notes.add(line, "skipped, since the clock has no tick for its own host");
            return Ok(());
        };
        let tick = entry(&clock, host);
        let index = *self.by_tick.entry((host, tick)).or_insert(self.list.len());
        match self.list.get(index) {
            None => self.list.push(Record { host, tick, clock, values, line }),
            Some(first) if first.clock == clock && first.values == values => {
                self.notes.add(line, REPEATED);
            }
            Some(first) => {
                let (host, first) = (&self.hosts[host], first.line);
                self.conflict = Some(syntax(
                    format!("lines {first} and {line} both have tick {tick} of host `{host}`"),
                    "for several executions, give the line between them with --delimiter",
                ));
            }
        }
        Ok(())
    }

    fn clock(&mut self, text: &str, line: u64) -> Result<Option<Clock>> {
        // Floats hold every tick up to the limit, and let a huge one be refused by name.
        let parse = |text: &str| serde_json::from_str::<BTreeMap<Cow<'_, str>, f64>>(text).ok();
        let unescaped = || parse(text.replace("\\\"", "\"").trim_matches('"'));
        let Some(entries) = parse(text).or_else(unescaped) else { return Ok(None) };
        let mut clock = Clock::with_capacity(entries.len());
        for (host, tick) in entries {
            if tick > f64::from(limits::TICK) {
                let message = format!("line {line}: a clock has an entry above {}", limits::TICK);
                return Err(limits::past(
                    message,
                    "a vector clock counts each host's events from 1",
                ));
            } else if tick < 0.0 || tick.fract() != 0.0 {
                return Ok(None);
            } else if tick > 0.0 {
                clock.push((self.hosts.intern(&host), tick as Tick));
            }
        }
        clock.sort_unstable();
        Ok(Some(clock))
    }
}
