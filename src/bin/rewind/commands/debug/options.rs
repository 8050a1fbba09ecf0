//! The flags that some commands take before or after an event, as those of the program do.

use tracing_rewind::EdgeKind;

use crate::failure::{Failure, Outcome};

#[derive(Default)]
pub struct Options {
    pub all: bool,
    pub back: bool,
    pub safe: bool,
    pub summary: bool,
    pub through: Vec<EdgeKind>,
}

impl Options {
    /// Takes the flags that are `allowed` off both ends of `text`, and gives what is left. Any
    /// other word may be logged text, so it stays.
    pub fn split<'a>(text: &'a str, allowed: &[&str]) -> Outcome<(Self, &'a str)> {
        let (mut options, mut rest) = (Self::default(), text.trim());
        while let Some((flag, value, others)) = leading(rest, allowed).or(trailing(rest, allowed)) {
            match flag {
                "--all" => options.all = true,
                "--back" => options.back = true,
                "--safe" => options.safe = true,
                "--summary" => options.summary = true,
                _ => options.through.extend(kinds(value)?),
            }
            rest = others;
        }
        if rest.is_empty() && !text.is_empty() {
            return Err(Failure::new(format!("`{text}` names no event"), "add one, such as 3:17"));
        }
        Ok((options, rest))
    }
}

/// A flag, its value, and the text without them.
type Split<'a> = (&'a str, &'a str, &'a str);

fn leading<'a>(text: &'a str, allowed: &[&str]) -> Option<Split<'a>> {
    let word = |text: &'a str| text.split_once(char::is_whitespace).unwrap_or((text, ""));
    let (first, rest) = word(text);
    let (flag, value, rest) = match first.strip_prefix("--through=") {
        Some(value) => ("--through", value, rest),
        None if first == "--through" => (first, word(rest.trim()).0, word(rest.trim()).1),
        None => (first, "", rest),
    };
    allowed.contains(&flag).then_some((flag, value, rest.trim()))
}

fn trailing<'a>(text: &'a str, allowed: &[&str]) -> Option<Split<'a>> {
    let (rest, last) = text.split_at(text.rfind(" --")?);
    let (flag, value, _) = leading(last.trim(), allowed).filter(|it| it.2.is_empty())?;
    Some((flag, value, rest.trim()))
}

fn kinds(text: &str) -> Outcome<Vec<EdgeKind>> {
    let kind = |name| match name {
        "data" => Ok(EdgeKind::Data),
        "lock" => Ok(EdgeKind::Lock),
        _ => Err(Failure::new(
            format!("a flow cannot go through `{name}`"),
            "write `--through data`, `--through lock` or `--through data,lock`",
        )),
    };
    text.split(',').map(kind).collect()
}
