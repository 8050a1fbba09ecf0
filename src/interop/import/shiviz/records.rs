//! Matches the events in the text of one execution, and parses their clocks.

use std::{
    borrow::Cow,
    collections::BTreeMap,
    sync::{Arc, LazyLock},
};

use foldhash::HashMap;
use regex::{Captures, Regex};

use super::excerpt::{Excerpt, line_breaks};
use crate::{
    error::{Error, Result},
    event::{MESSAGE, Value},
    interop::{
        import::errors::syntax,
        limits,
        notes::{FileLine, Notes},
        symbols::{Symbol, Symbols},
    },
};

const UNMATCHED: &str = "skipped, since no event matches";
const CONTINUED: &str = "taken as a part of the message beside it, since no event matches";
const REPEATED: &str = "skipped, since it repeats an earlier event";

pub type Tick = u32;
/// Each host's tick, sorted by host. Ticks of zero are left out.
pub type VectorClock = Vec<(Symbol, Tick)>;

pub fn entry(clock: &[(Symbol, Tick)], host: Symbol) -> Tick {
    clock.binary_search_by_key(&host, |&(host, _)| host).map_or(0, |at| clock[at].1)
}

/// An event as the file states it.
pub struct ClockedEvent {
    pub host: Symbol,
    pub tick: Tick,
    pub clock: VectorClock,
    pub values: Vec<(Arc<str>, Value)>,
    /// The lines of its message above the one that the regex found, and those below.
    pub more: Option<Box<[String; 2]>>,
    /// The line of its clock.
    pub place: FileLine,
}

impl ClockedEvent {
    /// The values, with the whole message.
    pub fn into_values(mut self) -> Vec<(Arc<str>, Value)> {
        if let (Some(more), Some((_, Value::Str(message)))) = (self.more, self.values.first_mut()) {
            *message = format!("{}{message}{}", more[0], more[1]);
        }
        self.values
    }
}

/// Where further lines of a message may be. If the message is the first line of its match they are
/// above it, and if it is the last, below.
#[derive(Clone, Copy, PartialEq)]
enum Continuation {
    Above,
    Below,
}

impl Continuation {
    fn of(groups: &Captures<'_>, text: &str) -> Option<Self> {
        let (whole, message) = (groups.get_match(), groups.name("event")?);
        let starts_line = message.start() == 0 || text[..message.start()].ends_with('\n');
        let ends_line = text[message.end()..].starts_with('\n');
        match (message.start() == whole.start(), message.end() == whole.end()) {
            (true, false) if starts_line && ends_line => Some(Self::Above),
            (false, true) if starts_line && ends_line => Some(Self::Below),
            _ => None,
        }
    }
}

/// The matches of `regex`, except those that mistake a line of a message, such as `got {x}`, for a
/// host and its clock.
fn matches<'a>(regex: &Regex, text: &'a str) -> impl Iterator<Item = Captures<'a>> {
    let mut from = 0;
    std::iter::from_fn(move || {
        loop {
            let groups = regex.captures_at(text.get(from..).and(Some(text))?, from)?;
            let (whole, group) =
                (groups.get_match(), |it| groups.name(it).map_or("", |it| it.as_str()));
            let names_host = group("clock").contains(group("host").trim().trim_matches('"'));
            if names_host
                || group("clock").contains("\":")
                || Continuation::of(&groups, text).is_none()
            {
                // An empty match must not come again.
                from = whole.end() + usize::from(whole.is_empty());
                from = if from < text.len() { text.ceil_char_boundary(from) } else { usize::MAX };
                return Some(groups);
            }
            from = whole.start() + text[whole.start()..].find('\n')? + 1;
        }
    })
}

/// Whether a line that no event matches is a clock that was cut or mangled, or a delimiter.
fn is_no_message(line: &str) -> bool {
    static PATTERN: LazyLock<Option<Regex>> =
        LazyLock::new(|| Regex::new(r#"\S +\{(\\?"[^"]*("(: ?\d.*|:?))?)?$|^=== .* ===$"#).ok());
    PATTERN.as_ref().is_some_and(|pattern| pattern.is_match(line))
}

pub struct Conflict {
    places: [FileLine; 2],
    host: Arc<str>,
    tick: Tick,
}

impl Conflict {
    pub fn error(&self, notes: &Notes) -> Error {
        let (places, host, tick) = (both(self.places, notes), &self.host, self.tick);
        let hint = match self.places[0].file == self.places[1].file {
            true => "for several executions, give the line between them with --delimiter",
            false => "the files are of different executions: import each one on its own",
        };
        syntax(format!("{places} both have tick {tick} of host `{host}`"), hint)
    }
}

/// Two places in words.
pub fn both([a, b]: [FileLine; 2], notes: &Notes) -> String {
    match notes.has_several_files() {
        true => format!("{} and {}", notes.describe(&[a]), notes.describe(&[b])),
        false => format!("lines {} and {}", a.line, b.line),
    }
}

#[derive(Default)]
pub struct Records {
    pub hosts: Symbols,
    /// In the order of the file.
    pub list: Vec<ClockedEvent>,
    pub notes: Notes,
    /// Two different events have one tick. Reading stopped there.
    pub conflict: Option<Conflict>,
    by_tick: HashMap<(Symbol, Tick), usize>,
}

impl Records {
    pub fn read(excerpt: Excerpt<'_>, regex: &Regex) -> Result<Self> {
        let plain = Self::scan(excerpt.text, regex, |index| excerpt.line + index)?;
        let unmatched = plain.unmatched();
        if unmatched == 0 {
            return Ok(plain);
        }
        // Blank lines and trailing spaces break most regexes, yet a blank line may be a message.
        let (mut tidy, mut numbers) = (String::new(), Vec::new());
        for (line, number) in excerpt.text.lines().map(str::trim_end).zip(excerpt.line..) {
            if !line.is_empty() {
                tidy.extend([line, "\n"]);
                numbers.push(number);
            }
        }
        if tidy.len() >= excerpt.text.len() {
            return Ok(plain);
        }
        let number = |index| numbers.get(index as usize).copied().unwrap_or(excerpt.line);
        let tidied = Self::scan(&tidy, regex, number)?;
        let better = tidied.unmatched() < unmatched && tidied.list.len() >= plain.list.len();
        Ok(if better { tidied } else { plain })
    }

    fn unmatched(&self) -> u64 {
        self.notes.count(UNMATCHED) + self.notes.count(CONTINUED)
    }

    /// Adds the records that `file` has of the same execution.
    pub fn absorb(&mut self, other: Self, file: u32, notes: &mut Notes) {
        let hosts: Vec<_> = other.hosts.texts().iter().map(|it| self.hosts.intern(it)).collect();
        for mut record in other.list {
            (record.host, record.place.file) = (hosts[record.host.index()], file);
            record.clock.iter_mut().for_each(|(host, _)| *host = hosts[host.index()]);
            record.clock.sort_unstable();
            if let Some(repeat) = self.insert(record) {
                notes.add_at(repeat, REPEATED);
            }
        }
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
        // The previous match's record, if its message may go on.
        let mut open = None;
        for groups in matches(regex, text).map(Some).chain([None]) {
            let continuation = groups.as_ref().and_then(|groups| Continuation::of(groups, text));
            let mut loose = Vec::new();
            let start = groups.as_ref().map_or(text.len(), |it| it.get_match().start());
            let mut touched = end > 0 && !text[..end].ends_with('\n');
            for piece in text[end..start].split_inclusive('\n') {
                let is_whole = piece.ends_with('\n');
                if !touched && (is_whole || groups.is_none()) && !piece.trim().is_empty() {
                    loose.push((number(line), piece.trim_end()));
                }
                (touched, line) = (false, line + u64::from(is_whole));
            }
            if open.is_some() || continuation != Some(Continuation::Above) {
                records.attach(loose.drain(..), open.take(), Continuation::Below);
            }
            let Some(groups) = groups else { break };
            end = groups.get_match().end();
            let clock_at = groups.name("clock").map_or(start, |clock| clock.start());
            let text_of = |name: &str| Some(Value::Str(groups.name(name)?.as_str().trim().into()));
            let named = fields.iter().filter_map(|name| Some((name.clone(), text_of(name)?)));
            let values = text_of("event").map(|text| (message.clone(), text)).into_iter();
            let clock_line = number(line + line_breaks(&text[start..clock_at]));
            let next = records.list.len();
            records.add(&groups, values.chain(named).collect(), clock_line)?;
            let added = (records.list.len() > next).then_some(next);
            // What stands above the first event is more likely a title.
            records.attach(loose.drain(..).rev(), added.filter(|&at| at > 0), Continuation::Above);
            open = added.filter(|_| continuation == Some(Continuation::Below));
            if records.conflict.is_some() {
                break;
            }
            line += line_breaks(&text[start..end]);
        }
        Ok(records)
    }

    /// Adds unmatched `lines`, nearest first, to the message of record `at`. From the first that
    /// looks like a clock or a delimiter, they are skipped.
    fn attach<'a>(
        &mut self,
        lines: impl Iterator<Item = (u64, &'a str)>,
        mut at: Option<usize>,
        continuation: Continuation,
    ) {
        let (record, mut taken) = (at, Vec::new());
        for (number, line) in lines {
            at = at.filter(|_| !is_no_message(line));
            self.notes.add(number, if at.is_some() { CONTINUED } else { UNMATCHED });
            taken.extend(at.map(|_| line));
        }
        let Some(record) = record.filter(|_| !taken.is_empty()) else { return };
        let [above, below] = &mut **self.list[record].more.get_or_insert_default();
        match continuation {
            Continuation::Above => above.extend(taken.iter().rev().flat_map(|line| [line, "\n"])),
            Continuation::Below => below.extend(taken.iter().flat_map(|line| ["\n", line])),
        }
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
        let (tick, place) = (entry(&clock, host), FileLine { file: 0, line });
        if self.insert(ClockedEvent { host, tick, clock, values, more: None, place }).is_some() {
            self.notes.add(line, REPEATED);
        }
        Ok(())
    }

    /// Adds `record`, unless it repeats an earlier one exactly. Then it gives the line of the
    /// repeat.
    fn insert(&mut self, record: ClockedEvent) -> Option<FileLine> {
        let ClockedEvent { host, tick, place, .. } = record;
        let index = *self.by_tick.entry((host, tick)).or_insert(self.list.len());
        match self.list.get(index) {
            None => self.list.push(record),
            Some(first) if first.clock == record.clock && first.values == record.values => {
                return Some(place);
            }
            Some(first) => {
                let (places, host) = ([first.place, place], self.hosts[host].clone());
                self.conflict.get_or_insert(Conflict { places, host, tick });
            }
        }
        None
    }

    fn clock(&mut self, text: &str, line: u64) -> Result<Option<VectorClock>> {
        // Ticks are parsed as floats. Those are exact up to the limit, and a larger tick still
        // parses and gets an error of its own.
        let parse = |text: &str| serde_json::from_str::<BTreeMap<Cow<'_, str>, f64>>(text).ok();
        let unescaped = || parse(text.replace("\\\"", "\"").trim_matches('"'));
        let Some(entries) = parse(text).or_else(unescaped) else { return Ok(None) };
        let mut clock = VectorClock::with_capacity(entries.len());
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
