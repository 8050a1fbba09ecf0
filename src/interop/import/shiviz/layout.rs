//! How a ShiViz log is laid out: its regex, and where its executions begin.

use regex::Regex;

use super::{excerpt::Excerpt, pattern::compile};
use crate::{
    error::Result,
    interop::{
        import::{errors::syntax, options::Options},
        notes::Notes,
    },
};

/// GoVector's layout, with or without the time that it writes for TSViz.
const CLOCK_FIRST: &str =
    r"^[ \t]*(?:(?<timestamp>\d+) )?(?<host>\S+) +(?<clock>{.*})[ \t]*\n(?<event>.*)";
/// The default of ShiViz itself.
const EVENT_FIRST: &str = r"^(?<event>.*)\n[ \t]*(?<host>\S+) +(?<clock>{.*})";
/// What GoVector writes between executions, and ShiViz's examples too.
const USUAL_DELIMITER: &str = r"^=== (?<trace>.*) ===[ \t]*$";

enum EventRegex {
    Stated(Regex),
    Common { clock_first: Regex, event_first: Regex },
}

pub struct Layout {
    events: EventRegex,
    pub delimiter: Option<Regex>,
}

impl Layout {
    /// The layout that the options or the first lines state, and the text below those lines.
    pub fn find<'a>(text: &'a str, options: &Options) -> Result<(Self, Excerpt<'a>)> {
        let mut body = Excerpt { text, line: 1, label: None };
        let top = body.after(text.len() - text.trim_start().len());
        let is_regex = |line: &&str| line.contains("(?<clock>") || line.contains("(?P<clock>");
        let own = Some(top.first_line().trim_end()).filter(is_regex);
        let events = match (&options.regex, own) {
            (Some(regex), _) => EventRegex::Stated(event_regex(regex, "regex")?),
            (None, Some(regex)) => {
                EventRegex::Stated(event_regex(regex, &format!("regex on line {}", top.line))?)
            }
            (None, None) => EventRegex::Common {
                clock_first: compile(CLOCK_FIRST, "regex")?,
                event_first: compile(EVENT_FIRST, "regex")?,
            },
        };
        let mut delimiter = None;
        if let (Some(_), EventRegex::Stated(regex)) = (own, &events) {
            body = top.after_first_line();
            delimiter = stated_delimiter(body, regex);
            if delimiter.is_some() {
                body = body.after_first_line();
            }
        }
        if let Some(given) = options.delimiter.as_deref().filter(|given| !given.is_empty()) {
            delimiter = Some(compile(given, "delimiter")?);
        }
        Ok((Self { events, delimiter }, body))
    }

    pub fn usual_delimiter() -> Result<Regex> {
        compile(USUAL_DELIMITER, "delimiter")
    }

    pub fn is_stated(&self) -> bool {
        matches!(self.events, EventRegex::Stated(_))
    }

    /// The regex for the events of `part`.
    pub fn regex(&self, excerpt: Excerpt<'_>, notes: &mut Notes) -> &Regex {
        let (clock_first, event_first) = match &self.events {
            EventRegex::Stated(regex) => return regex,
            EventRegex::Common { clock_first, event_first } => (clock_first, event_first),
        };
        let is_clock = |line: &str| {
            let line = format!("{line}\n");
            clock_first.captures(&line).is_some_and(|it| it["clock"].contains(&it["host"]))
        };
        let mut lines = excerpt.text.trim().lines();
        if lines.next().is_some_and(is_clock) {
            clock_first
        } else if lines.next_back().is_some_and(is_clock) {
            event_first
        } else {
            let what = "the text neither starts nor ends with a clock, so each message was taken \
                        from the line below its clock; --regex can say otherwise";
            if clock_first.is_match(excerpt.text) {
                notes.add(excerpt.line, what);
            }
            clock_first
        }
    }
}

fn event_regex(javascript: &str, role: &str) -> Result<Regex> {
    let regex = compile(javascript, role)?;
    let lacks = |group: &&str| !regex.capture_names().any(|name| name == Some(group));
    match ["host", "clock"].into_iter().find(lacks) {
        None => Ok(regex),
        Some(group) => Err(syntax(
            format!("the {role} has no group `{group}`"),
            r"name the parts, as in '(?<host>\S*) (?<clock>{.*})\n(?<event>.*)'",
        )),
    }
}

/// ShiViz keeps the line below the regex for a delimiter, but some files start their events there.
fn stated_delimiter(body: Excerpt<'_>, events: &Regex) -> Option<Regex> {
    let line = body.first_line().trim();
    let is_marked = line.starts_with('^') || line.contains("(?<trace>");
    let is_free = || events.find(body.text).is_none_or(|it| it.start() > body.first_line().len());
    if line.is_empty() || !(is_marked || is_free()) {
        return None;
    }
    let delimiter = compile(&format!("^(?:{line})$"), "delimiter").ok()?;
    (is_marked || delimiter.is_match(body.after_first_line().text)).then_some(delimiter)
}
