//! Naming events as people do: by `field=value`, by a piece of text, or by several of those.

use std::fmt::Write;

use tracing::Level;

use super::{
    causes::Chunks,
    criterion::{Criterion, Field},
    filter::{Content, Enclosure, Filter},
    judge::Judge,
    parallel,
    pick::Picker,
    unjudged::Unjudged,
};
use crate::{
    error::{Error, ErrorKind, Result},
    event::{Event, EventId, Kind, Tier},
    replay::{files::ChunkIndex, indices::Indices},
    store::Chunk,
    text::{field_and_value, unquoted},
};

/// Which of several matches is meant.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Choice {
    Only,
    First,
    Last,
}

/// The event that `text` names. It warns through the `log` crate of events that it cannot judge.
pub fn resolve(log: &dyn Chunks, text: &str) -> Result<EventId> {
    if let Ok(id) = text.parse() {
        return Ok(id);
    }
    // A text that matches as it stands is never taken apart.
    let (mut named, mut unjudged) = try_readings(log, text, whole_readings(text), Choice::Only)?;
    if named.is_none() {
        let mut choices = [("first:", Choice::First), ("last:", Choice::Last)].into_iter();
        let (readings, choice) =
            match choices.find_map(|(word, it)| Some((text.strip_prefix(word)?.trim(), it))) {
                Some((rest, choice)) => {
                    ([whole_readings(unquoted(rest)), split_readings(rest)].concat(), choice)
                }
                None => (split_readings(text), Choice::Only),
            };
        if !readings.is_empty() {
            (named, unjudged) = try_readings(log, text, readings, choice)?;
        }
    }
    let caveat = format!("cannot be judged on {unjudged}");
    if let Some(id) = named {
        if !unjudged.is_empty() {
            log::warn!(target: "tracing_rewind", "`{text}` is taken as {id}, but it {caveat}");
        }
        return Ok(id);
    }
    let (mut message, tier) = (format!("no event matches `{text}`"), log.files().header().tier);
    if !unjudged.is_empty() {
        let _ = write!(message, ", but it {caveat}");
    }
    Err(Error::new(ErrorKind::UnknownEvent, message).with_hint(match tier {
        Tier::Full => "give an id such as 3:17, a field=value, or a piece of a message; `rewind show` lists the events".into(),
        tier => format!("the {tier} tier has given up text, so give an id such as 3:17"),
    }))
}

/// Every event that `text` matches, in the first reading that matches any, and how many events that
/// one or an earlier one could not judge. They come in no causal order.
pub fn resolve_all(log: &dyn Chunks, text: &str) -> Result<(Vec<EventId>, u64)> {
    let (mut events, mut most_unknown) = (Vec::new(), 0);
    for filter in [whole_readings(text), split_readings(text)].concat() {
        let judge = filter.prepare(log.files())?;
        let mut unknown = 0;
        for index in judge.chunks() {
            let (chunk, judged) = judge.read(index)?;
            events.extend(judged.passed.iter().map(|at| chunk.layout.id(at)));
            unknown += judged.unknown.len();
        }
        most_unknown = most_unknown.max(unknown);
        if !events.is_empty() {
            break;
        }
    }
    Ok((events, most_unknown))
}

/// The event of the first of the `readings` of `text` that has any, and what that one or an earlier
/// one could not judge.
fn try_readings(
    log: &dyn Chunks,
    text: &str,
    readings: Vec<Filter>,
    choice: Choice,
) -> Result<(Option<EventId>, Unjudged)> {
    let mut unjudged = Unjudged::new(log, 0);
    for filter in readings {
        let matches = Matches::find(&filter.prepare(log.files())?, choice)?;
        unjudged.without_detail = unjudged.without_detail.max(matches.unknown);
        match (matches.count, choice) {
            (0, _) => {}
            (1, _) => return Ok((matches.only, unjudged)),
            (count, Choice::Only) => {
                return Err(ambiguous(text, count, &matches.events(log, choice)?, unjudged));
            }
            _ => return Ok((matches.events(log, choice)?.first().map(Event::id), unjudged)),
        }
    }
    Ok((None, unjudged))
}

/// `text` as one `field=value`, as a piece of a name, and as a piece of a value.
fn whole_readings(text: &str) -> Vec<Filter> {
    let field =
        field_and_value(text).map(|(name, value)| Content::Field(Field::equal_to(name, value)));
    let pieces = [Content::Title, Content::Value].map(|of| of(Criterion::contains(text, false)));
    field.into_iter().chain(pieces).filter(|_| !text.is_empty()).map(Filter::of).collect()
}

/// `text` as conditions on fields, and phrases between them.
fn split_readings(text: &str) -> Vec<Filter> {
    let (mut fields, mut phrases, mut is_in_phrase) = (Vec::new(), Vec::<String>::new(), false);
    for word in words(text) {
        let is_quoted = unquoted(word) != word;
        let equality = || {
            field_and_value(word).map(|(name, value)| (name.to_owned(), Criterion::equals(value)))
        };
        match (Field::comparison(word).or_else(equality).filter(|_| !is_quoted), phrases.last_mut())
        {
            (Some(field), _) if !field.0.is_empty() => {
                fields.push(field);
                is_in_phrase = false;
                continue;
            }
            (_, Some(phrase)) if is_in_phrase && !is_quoted => *phrase += &format!(" {word}"),
            _ => phrases.push(unquoted(word).into()),
        }
        is_in_phrase = !is_quoted;
    }
    let field = |reading: &(String, Criterion)| Field { readings: vec![reading.clone()] };
    let inherited = |fields: &[_], contents| {
        let enclosures = fields.iter().map(|it| Enclosure::Field(field(it))).collect();
        Filter { enclosures, contents, ..Filter::default() }
    };
    let pieces = |of: fn(Criterion) -> Content| -> Vec<_> {
        phrases.iter().map(|phrase| of(Criterion::contains(phrase, false))).collect()
    };
    let mut readings = Vec::new();
    if phrases.is_empty() && !fields.is_empty() {
        let contents = fields.iter().map(|it| Content::Field(field(it))).collect();
        readings.push(Filter { contents, ..Filter::default() });
    }
    // A phrase alone has been tried.
    if !fields.is_empty() || phrases.len() > 1 {
        readings.push(inherited(&fields, pieces(Content::Title)));
        readings.extend((!phrases.is_empty()).then(|| inherited(&fields, pieces(Content::Text))));
    }
    // As `show` prints it: `close fulfil`.
    if let [phrase] = &phrases[..]
        && let (kind, name) = phrase.split_once(' ').unwrap_or((phrase, ""))
        && let Ok(kind) = kind.parse::<Kind>()
        && (!name.is_empty() || !fields.is_empty())
    {
        let name = Content::Name(Criterion::contains(name, false));
        readings.push(inherited(&fields, vec![Content::Kind(kind), name]));
    }
    let level = |(name, criterion): &(String, Criterion)| match criterion {
        Criterion::Equals { text, integer: None } if name == "level" => text.parse::<Level>().ok(),
        _ => None,
    };
    if let Some((at, level)) = fields.iter().enumerate().find_map(|(at, it)| Some((at, level(it)?)))
    {
        fields.remove(at);
        let contents = [pieces(Content::Text), vec![Content::Levels(level..=level)]].concat();
        readings.push(inherited(&fields, contents));
    }
    readings
}

/// Splits at white space. A quote that starts a word or a value lasts until the same one comes.
fn words(text: &str) -> impl Iterator<Item = &str> {
    let (mut quote, mut previous) = (None, ' ');
    let splits = move |c: char| {
        match quote {
            Some(open) if c == open => quote = None,
            None if matches!(c, '"' | '\'') && (previous == '=' || previous.is_whitespace()) => {
                quote = Some(c)
            }
            _ => {}
        }
        previous = c;
        quote.is_none() && c.is_whitespace()
    };
    text.split(splits).filter(|word| !word.is_empty())
}

/// The events that pass one filter.
#[derive(Default)]
pub struct Matches {
    /// With a choice, only as many as were met on the way to it.
    pub count: u64,
    /// How many events could not be judged, where they could have changed the choice.
    unknown: u64,
    /// The first few, or with [`Choice::Last`] the last, by chunk.
    kept: Vec<(ChunkIndex, Indices)>,
    /// The event, if there is just one.
    only: Option<EventId>,
}

impl Matches {
    const LISTED: usize = 10;

    pub fn find(judge: &Judge<'_>, choice: Choice) -> Result<Self> {
        let mut chunks: Vec<_> = judge.chunks().collect();
        if choice == Choice::Last {
            chunks.reverse();
        }
        let read = |index| {
            let (chunk, judged) = judge.read(index)?;
            let first = judged.passed.iter().next().map(|at| chunk.layout.id(at));
            Ok::<_, Error>((judged, first))
        };
        parallel::map_chunks(judge.files, chunks.into_iter(), read, |chunks| {
            let mut matches = Self::default();
            while (choice == Choice::Only || matches.count == 0)
                && let Some((index, found)) = chunks.next()
            {
                let (judged, first) = found?;
                let is_kept = first.is_some() && matches.count < Self::LISTED as u64;
                matches.count += judged.passed.len();
                matches.unknown += judged.unknown.len();
                matches.only = first.or(matches.only).filter(|_| matches.count == 1);
                matches.kept.extend(is_kept.then_some((index, judged.passed)));
            }
            Ok(matches)
        })
    }

    /// The first few events, or the last one. They have no causes.
    pub fn events(&self, log: &dyn Chunks, choice: Choice) -> Result<Vec<Event>> {
        let mut events = Vec::new();
        for (index, passed) in &self.kept {
            let mut picker =
                Picker::new(log, *index, log.files().partial(*index)?, passed.clone(), false)?;
            let (spots, chunk): (_, &Chunk) = (picker.batch()?, &picker.chunk);
            let spots = if choice == Choice::Last { &spots[spots.len() - 1..] } else { &spots };
            let wanted = spots.iter().take(Self::LISTED - events.len());
            events.extend(wanted.map(|spot| chunk.event_at(spot.index as usize)));
        }
        Ok(events)
    }
}

fn ambiguous(text: &str, count: u64, first: &[Event], unjudged: Unjudged) -> Error {
    let mut message = format!("`{text}` matches {count} events:");
    for event in first {
        let _ = write!(message, "\n{} {event}", event.id);
    }
    if let more @ 1.. = count - first.len() as u64 {
        let _ = write!(message, "\nand {more} more");
    }
    if !unjudged.is_empty() {
        let _ = write!(message, "\nit cannot be judged on {unjudged}");
    }
    Error::new(ErrorKind::AmbiguousEvent, message).with_hint(format!(
        "give the id of the one that you mean, add a field=value, or say 'first:{text}' or 'last:{text}'"
    ))
}
