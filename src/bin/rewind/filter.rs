//! The flags that choose events, for `show` and `stats`.

use std::time::SystemTime;

use tracing::Level;
use tracing_rewind::{
    Event, EventId, Kind, StrandId, Stream,
    search::{Filter, Unjudged},
};

use crate::{
    failure::{Failure, Outcome, warn},
    moment::Moment,
};

#[derive(clap::Args)]
#[command(next_help_heading = "Filters")]
pub struct FilterArgs {
    /// Only events that have this field or are in a span that has it, such as order=4000 or 'ms>250'
    #[arg(value_name = "MATCH")]
    matches: Vec<String>,
    /// Only this strand, by number or name; repeat it for several
    #[arg(long, value_name = "STRAND")]
    pub strand: Vec<String>,
    /// Only this level and more severe ones
    #[arg(long, short = 'p', alias = "priority")]
    level: Option<Level>,
    /// Only this target and the modules inside it; repeat it for several
    #[arg(long, short)]
    target: Vec<String>,
    /// Only events with this text in their name or a value
    #[arg(long, short = 'g', visible_alias = "grep")]
    text: Option<String>,
    /// Let --text match in upper and lower case alike
    #[arg(long, short, requires = "text")]
    ignore_case: bool,
    /// Only events that themselves have this field: NAME, NAME=VALUE, NAME!=VALUE, or a number
    /// compared by <, <=, > or >=; repeat it to require several
    #[arg(long, value_name = "NAME[=VALUE]")]
    field: Vec<String>,
    /// Let --field also match the fields of enclosing spans, as a MATCH does
    #[arg(long, requires = "field")]
    inherit: bool,
    /// Only the span that this event opens or is in, with all inside it
    #[arg(long, value_name = "EVENT")]
    span: Option<String>,
    /// Only from this time on: RFC 3339, or a distance from the first event such as 1.5s
    #[arg(long, short = 'S', value_name = "TIME")]
    since: Option<Moment>,
    /// Only up to this time
    #[arg(long, short = 'U', value_name = "TIME")]
    until: Option<Moment>,
}

/// What the flags stand for in one run. Once found, they stay the same while its log grows.
#[derive(Default)]
pub struct Anchors {
    start: Option<SystemTime>,
    span: Option<EventId>,
}

impl FilterArgs {
    /// Whether they say from when on to read.
    pub fn has_start(&self) -> bool {
        self.since.is_some()
    }

    /// Adds its conditions to `filter`. `strands` are those that it names, if need be `by_name`.
    pub fn narrow(
        &self,
        filter: &mut Filter,
        stream: &Stream,
        (strands, by_name): (Vec<StrandId>, bool),
        anchors: &mut Anchors,
    ) -> Outcome {
        if !self.strand.is_empty() {
            filter.strands(strands, by_name);
        }
        self.level.into_iter().for_each(|level| filter.level(level));
        if !self.target.is_empty() {
            filter.targets(self.target.clone());
        }
        for field in &self.field {
            if self.inherit { filter.inherited_field(field) } else { filter.field(field) }
        }
        for field in &self.matches {
            if !field.contains(['=', '<', '>']) {
                let hint = format!("give NAME=VALUE, or look for a text with `--text {field}`");
                return Err(Failure::usage(
                    format!("`{field}` is not a condition on a field"),
                    hint,
                ));
            }
            filter.inherited_field(field);
        }
        self.text.iter().for_each(|text| filter.text(text, self.ignore_case));
        if let (Some(text), None) = (&self.span, anchors.span) {
            anchors.span = Some(opening(&event(stream, text)?)?);
        }
        anchors.span.into_iter().for_each(|opening| filter.span(opening));

        let moments = [self.since, self.until];
        if anchors.start.is_none() && moments.iter().any(|it| matches!(it, Some(Moment::After(_))))
        {
            anchors.start = stream.start()?;
        }
        if moments.iter().any(Option::is_some) {
            // Without a start no event has a time, and then any bounds will do.
            let start = anchors.start.unwrap_or(SystemTime::UNIX_EPOCH);
            let [since, until] = moments.map(|moment| moment?.resolve(start));
            if since.is_none() && self.since.is_some() {
                // It lies past the end of the clock.
                filter.events(Vec::new());
            }
            filter.times(since, until);
        }
        Ok(())
    }
}

/// The event that `text` names.
pub fn event(stream: &Stream, text: &str) -> Outcome<Event> {
    let id = stream.find(text)?;
    let missing =
        || Failure::new(format!("the log has no event {id}"), "`rewind info` lists the strands");
    stream.events(vec![id])?.pop().ok_or_else(missing)
}

/// The opening of the span that `event` opens or is in.
fn opening(event: &Event) -> Outcome<EventId> {
    let (id, hint) = (event.id(), "`--around` shows the events next to it");
    match (event.kind(), event.span()) {
        (Some(Kind::Open), _) => Ok(id),
        (_, Some(span)) => Ok(span),
        (Some(_), None) => Err(Failure::new(format!("{id} is in no span"), hint)),
        (None, None) => Err(Failure::new(format!("the log has given up the span of {id}"), hint)),
    }
}

/// Says what the filters could not judge, if anything.
pub fn warn_of(unjudged: Unjudged) {
    if !unjudged.is_empty() {
        warn(format!("the filters cannot judge {unjudged}"));
    }
}
