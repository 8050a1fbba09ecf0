//! Conditions on events, and what a shape alone says of each.

use std::{ops::RangeInclusive, sync::Arc, time::SystemTime};

use foldhash::HashMap;
use tracing::Level;

use super::{
    criterion::{Criterion, Field},
    verdict::Verdict,
};
use crate::{
    event::{EventId, Kind, StrandId},
    replay::files::ChunkIndex,
    store::{Shape, ValueTest},
};

/// Conditions that must all hold. With none, every event passes.
#[derive(Clone, Debug, Default)]
pub struct Filter {
    pub(super) places: Vec<Place>,
    pub(super) contents: Vec<Content>,
    /// In nanoseconds since the Unix epoch.
    pub(super) times: Option<RangeInclusive<i128>>,
    pub(super) enclosures: Vec<Enclosure>,
    /// No event of an earlier chunk passes.
    pub(super) first_chunk: ChunkIndex,
}

/// A condition on an event's id.
#[derive(Clone, Debug)]
pub enum Place {
    /// `ids` are ascending. If they were chosen `by_name`, a strand without one may be meant too.
    Strands { ids: Vec<StrandId>, by_name: bool },
    /// Ascending.
    Events(Vec<EventId>),
    /// Past the given `seq` of its strand, if there is one.
    After(Arc<HashMap<StrandId, u64>>),
}

/// A condition on an event's site and values.
#[derive(Clone, Debug)]
pub enum Content {
    /// `tracing` counts a more verbose level as greater.
    Levels(RangeInclusive<Level>),
    Kind(Kind),
    Targets(Vec<String>),
    /// Of its name or any value.
    Text(Criterion),
    /// Of its name, whatever its kind.
    Name(Criterion),
    /// Of its name, unless it is a closing.
    Title(Criterion),
    /// Of any value, unless the name that all events of its site share passes.
    Value(Criterion),
    Field(Field),
    /// Unknown of an event that has given up its site, and with it its span. No of any other.
    SpanIsLost,
}

/// A condition that holds of all that is inside a span, if it holds of the span.
#[derive(Clone, Debug)]
pub enum Enclosure {
    Field(Field),
    /// The span that this event opens.
    Span(EventId),
}

impl Filter {
    /// Whether every event passes.
    pub fn is_empty(&self) -> bool {
        let Self { places, contents, times, enclosures, .. } = self;
        places.is_empty() && contents.is_empty() && times.is_none() && enclosures.is_empty()
    }

    /// Keeps the strands `ids`. If they were chosen `by_name`, one that has lost its name is unknown.
    pub fn strands(&mut self, mut ids: Vec<StrandId>, by_name: bool) {
        ids.sort_unstable();
        self.places.push(Place::Strands { ids, by_name });
    }

    /// Keeps these events.
    pub fn events(&mut self, mut ids: Vec<EventId>) {
        ids.sort_unstable();
        ids.dedup();
        self.places.push(Place::Events(ids));
    }

    /// Keeps this level and more severe ones.
    pub fn level(&mut self, least: Level) {
        self.contents.push(Content::Levels(Level::ERROR..=least));
    }

    /// Keeps these targets, and those that go on from one with `::`.
    pub fn targets(&mut self, targets: Vec<String>) {
        self.contents.push(Content::Targets(targets));
    }

    /// Keeps the events that have `piece` in their name or a value.
    pub fn text(&mut self, piece: &str, ignores_case: bool) {
        self.contents.push(Content::Text(Criterion::contains(piece, ignores_case)));
    }

    /// Keeps the events of which `condition` holds: `NAME`, `NAME=VALUE`, `NAME!=VALUE`, or a
    /// comparison such as `NAME>=5`.
    pub fn field(&mut self, condition: &str) {
        self.contents.push(Content::Field(Field::parse(condition)));
    }

    /// Like [`field`](Self::field), but it may hold of any enclosing span instead. A span's fields
    /// are those of its opening and of all its records, earlier or later.
    pub fn inherited_field(&mut self, condition: &str) {
        self.enclosures.push(Enclosure::Field(Field::parse(condition)));
    }

    /// Keeps `opening`, and all that is inside its span.
    pub fn span(&mut self, opening: EventId) {
        self.enclosures.push(Enclosure::Span(opening));
    }

    /// Keeps the events from `since` up to `until`, both included.
    pub fn times(&mut self, since: Option<SystemTime>, until: Option<SystemTime>) {
        let nanos = |time: SystemTime| match time.duration_since(SystemTime::UNIX_EPOCH) {
            Ok(after) => after.as_nanos() as i128,
            Err(before) => -(before.duration().as_nanos() as i128),
        };
        let (first, last) = self.times.take().map_or((i128::MIN, i128::MAX), |it| it.into_inner());
        self.times =
            Some(since.map_or(first, nanos).max(first)..=until.map_or(last, nanos).min(last));
    }

    pub(super) fn of(content: Content) -> Self {
        Self { contents: vec![content], ..Self::default() }
    }
}

/// What a condition comes to for the events of one shape.
pub enum ShapeVerdict<'a> {
    All(Verdict),
    /// It holds where any of these values, by their place among the shape's, meets the criterion.
    Values(Vec<usize>, &'a Criterion),
}

/// Where the name of a shape's events is.
enum Name<'a> {
    Lost,
    Fixed(&'a str),
    Message(usize),
}

impl<'a> Name<'a> {
    fn of(shape: &'a Shape) -> Self {
        let Some(site) = &shape.site else { return Self::Lost };
        match (shape.message(), &site.name) {
            (Some(at), _) => Self::Message(at),
            (_, Some(name)) => Self::Fixed(name),
            _ if shape.fields.is_some() => Self::Fixed(""),
            _ => Self::Lost,
        }
    }
}

impl Content {
    pub fn judge<'a>(&'a self, shape: &Shape) -> ShapeVerdict<'a> {
        use ShapeVerdict::{All, Values};
        let site = shape.site.as_deref();
        let name_passes = |test: &Criterion| matches!(Name::of(shape), Name::Fixed(name) if test.passes_text(name));
        let any_value = |test: &'a Criterion| match shape.fields {
            None => All(Verdict::Unknown),
            Some(_) => {
                let possible = shape.types().zip(0..).filter(|&(kind, _)| test.may_pass_type(kind));
                Values(possible.map(|(_, at)| at).collect(), test)
            }
        };
        match self {
            Self::Levels(levels) => {
                All(site.map(|site| site.level.is_some_and(|it| levels.contains(&it))).into())
            }
            Self::Kind(kind) => All(site.map(|site| site.kind == *kind).into()),
            Self::Targets(targets) => {
                let is_listed = |target: &str| {
                    let mut rests =
                        targets.iter().filter_map(|it| target.strip_prefix(it.as_str()));
                    rests.any(|rest| rest.is_empty() || rest.starts_with("::"))
                };
                All(site.map(|site| site.target.as_deref().is_some_and(is_listed)).into())
            }
            Self::Text(test) if name_passes(test) => All(Verdict::Yes),
            Self::Value(test) if name_passes(test) => All(Verdict::No),
            Self::Text(test) | Self::Value(test) => any_value(test),
            Self::Title(_) if shape.kind() == Some(Kind::Close) => All(Verdict::No),
            Self::Name(test) | Self::Title(test) => match Name::of(shape) {
                Name::Lost => All(Verdict::Unknown),
                Name::Fixed(name) => All(test.passes_text(name).into()),
                Name::Message(at) => Values(vec![at], test),
            },
            Self::Field(Field { readings }) => {
                let Some(fields) = &shape.fields else { return All(Verdict::Unknown) };
                let place = |name: &str| fields.iter().position(|field| &*field.0 == name);
                match readings.iter().find_map(|(name, test)| Some((place(name)?, test))) {
                    Some((_, Criterion::Any)) => All(Verdict::Yes),
                    Some((at, test)) if test.may_pass_type(fields[at].1) => Values(vec![at], test),
                    _ => All(Verdict::No),
                }
            }
            Self::SpanIsLost => All(site.map(|_| false).into()),
        }
    }
}
