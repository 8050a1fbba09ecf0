//! Random conditions, and what each says of one built event.

use std::collections::HashMap;

use rand::{RngExt, seq::IndexedRandom};
use tracing::Level;

use super::logs::{LEVELS, Rng, START, TARGETS};
use crate::{
    event::{Event, EventId, Kind, StrandId, StrandName, system_time},
    replay::search::{Filter, verdict::Verdict},
};

#[derive(Debug)]
pub enum Condition {
    Strand(StrandId),
    Level(Level),
    Target(&'static str),
    Text(String, bool),
    /// A name, a sign and a value.
    Field(&'static str, &'static str, String),
    Inherited(&'static str, &'static str, String),
    Span(EventId),
    Times(i64, i64),
}

/// A log's events, by id and by the span that they record on.
pub struct Naive<'a> {
    pub by_id: HashMap<EventId, &'a Event>,
    pub records: HashMap<EventId, Vec<&'a Event>>,
}

impl Condition {
    pub fn random(events: &[Event], rng: &mut Rng) -> Self {
        let event = events.choose(rng);
        let values = event.and_then(|event| event.values.as_deref()).unwrap_or_default();
        let (name, shown) =
            values.choose(rng).map_or(("n", "3".into()), |it| (&*it.0, it.1.to_string()));
        let names = ["n", "order", "status", "wide", "quoted", "value", "message"];
        let name = names.into_iter().find(|&it| it == name).unwrap_or("absent");
        let sign = *["=", "=", "!=", "<", "<=", ">", ">=", ""].choose(rng).unwrap();
        let value = match sign {
            "" => String::new(),
            "=" | "!=" => shown.trim_matches('"').into(),
            _ => ["-2", "3", "4.5", "1234567"].choose(rng).unwrap().to_string(),
        };
        match rng.random_range(0..12) {
            0 => Self::Strand(StrandId::new(rng.random_range(1..4))),
            1 => Self::Level(*LEVELS.choose(rng).unwrap()),
            2 => Self::Target(TARGETS.choose(rng).unwrap()),
            3 => Self::Text(
                ["work1", "Work", "été", "ms of 1", "-", "e", "nowhere"]
                    .choose(rng)
                    .unwrap()
                    .to_string(),
                rng.random(),
            ),
            4 | 5 => Self::Text(
                shown.chars().skip(rng.random_range(0..3)).take(rng.random_range(1..9)).collect(),
                rng.random(),
            ),
            6 | 7 => Self::Field(name, sign, value),
            8 | 9 => Self::Inherited(name, sign, value),
            10 => Self::Span(event.and_then(Event::span).unwrap_or(EventId::new(9, 9))),
            _ => {
                let since = START + 1000 * rng.random_range(-10..140);
                Self::Times(since, since + 1000 * rng.random_range(0..40))
            }
        }
    }

    pub fn add_to(&self, filter: &mut Filter) {
        match self {
            Self::Strand(id) => filter.strands(vec![*id], id.get() == 1),
            Self::Level(level) => filter.level(*level),
            Self::Target(target) => filter.targets(vec![target.to_string()]),
            Self::Text(text, ignores_case) => filter.text(text, *ignores_case),
            Self::Field(name, sign, value) => filter.field(&format!("{name}{sign}{value}")),
            Self::Inherited(name, sign, value) => {
                filter.inherited_field(&format!("{name}{sign}{value}"))
            }
            Self::Span(opening) => filter.span(*opening),
            Self::Times(since, until) => filter.times(system_time(*since), system_time(*until)),
        }
    }
}

impl<'a> Naive<'a> {
    pub fn new(events: &'a [Event]) -> Self {
        let mut records = HashMap::<_, Vec<_>>::new();
        for event in events.iter().filter(|event| event.kind() == Some(Kind::Record)) {
            records.entry(event.span.unwrap()).or_default().push(event);
        }
        Self { by_id: events.iter().map(|event| (event.id, event)).collect(), records }
    }

    pub fn judge(&self, condition: &Condition, event: &Event) -> Verdict {
        let site = event.site.as_ref();
        match condition {
            Condition::Strand(id) if event.id.strand == *id => Verdict::Yes,
            Condition::Strand(id) if id.get() == 1 && event.strand_name == StrandName::Lost => {
                Verdict::Unknown
            }
            Condition::Strand(_) => Verdict::No,
            Condition::Level(least) => {
                site.map(|_| event.level().is_some_and(|it| it <= *least)).into()
            }
            Condition::Target(target) => site
                .map(|_| {
                    format!("{}::", event.target().unwrap()).starts_with(&format!("{target}::"))
                })
                .into(),
            Condition::Text(text, ignores_case) => {
                let values = event.values.iter().flatten().map(|(_, value)| value.to_string());
                let mut texts = values.chain(event.name().map(str::to_owned));
                let is_there = match ignores_case {
                    true => texts.any(|it| it.to_lowercase().contains(&text.to_lowercase())),
                    false => event.mentions(text),
                };
                (is_there || event.values.is_some()).then_some(is_there).into()
            }
            Condition::Field(name, sign, value) => field(event, name, sign, value),
            Condition::Inherited(name, sign, value) => {
                self.inherit(event, &|it| field(it, name, sign, value), None)
            }
            Condition::Span(opening) => {
                self.inherit(event, &|it| it.kind().map(|_| false).into(), Some(*opening))
            }
            Condition::Times(since, until) => {
                event.time.map(|it| (since..=until).contains(&&it)).into()
            }
        }
    }

    /// The best verdict on `event`, the openings of its spans, and their records. `sought` gets yes.
    fn inherit(
        &self,
        event: &Event,
        own: &dyn Fn(&Event) -> Verdict,
        sought: Option<EventId>,
    ) -> Verdict {
        let (mut best, mut next) = (Verdict::No, Some(event.id));
        while let Some(id) = next {
            let event = self.by_id.get(&id);
            let records = self.records.get(&id).into_iter().flatten().map(|record| own(record));
            best =
                records.fold(best.max(event.map_or(Verdict::Unknown, |it| own(it))), Verdict::max);
            best =
                best.max((sought == Some(id) && event.is_none_or(|it| it.site.is_some())).into());
            next = event.and_then(|event| event.span);
        }
        best
    }
}

fn field(event: &Event, name: &str, sign: &str, wanted: &str) -> Verdict {
    let Some(value) = event.field(name) else { return event.values.as_ref().map(|_| false).into() };
    let number = value.to_string().trim_matches('"').parse::<f64>();
    let compares = |holds: fn(&f64, &f64) -> bool| {
        number.as_ref().is_ok_and(|it| holds(it, &wanted.parse().unwrap()))
    };
    Verdict::from(match sign {
        "" => true,
        "=" => event.has_field(name, wanted),
        "!=" => !event.has_field(name, wanted),
        "<" => compares(f64::lt),
        "<=" => compares(f64::le),
        ">" => compares(f64::gt),
        _ => compares(f64::ge),
    })
}
