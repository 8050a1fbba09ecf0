//! An event as a log holds it.

use std::{
    fmt,
    sync::Arc,
    time::{Duration, SystemTime},
};

use tracing::Level;

use super::{EventId, Kind, Value, Via};
use crate::text::push_escaped;

/// The field whose text is the name of a `tracing` event.
pub(crate) const MESSAGE: &str = "message";

/// The field that an import adds for itself. Those after it are shared by many spans.
pub(crate) const MARK: &str = "rewind.import";

/// The name of a strand whose one event stands for many readers of a lock, or handles of a channel.
pub(crate) const MANY: &str = "(many)";

/// What all events from one place in a program share.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Site {
    pub kind: Kind,
    /// The span's or the wrapper's name. For a `tracing` event, a message that never varies, if
    /// its events do not carry one.
    pub name: Option<String>,
    pub level: Option<Level>,
    pub target: Option<String>,
    pub file: Option<String>,
    pub line: Option<u32>,
}

impl Site {
    /// A site of which only the kind and the name are known.
    pub fn new(kind: Kind, name: Option<String>) -> Self {
        Self { kind, name, level: None, target: None, file: None, line: None }
    }
}

/// Who a strand is.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) enum StrandName {
    /// The name was in a part of the log that is lost.
    Lost,
    /// A tokio task, by its id, and a label that other tasks may share.
    Task(u64, Option<Arc<str>>),
    /// A thread, by a number that no other thread of its process has, and its name if it has one.
    Thread(u64, Option<Arc<str>>),
    /// Anything else, such as an imported host.
    Text(Arc<str>),
}

impl StrandName {
    /// Its name or label, if it has one.
    pub fn text(&self) -> Option<&str> {
        match self {
            Self::Lost => None,
            Self::Task(_, text) | Self::Thread(_, text) => text.as_deref(),
            Self::Text(text) => Some(text),
        }
    }
}

impl fmt::Display for StrandName {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Lost => f.write_str("?"),
            Self::Task(id, None) => write!(f, "task-{id}"),
            Self::Thread(number, None) => write!(f, "thread-{number}"),
            Self::Task(_, Some(name)) | Self::Thread(_, Some(name)) | Self::Text(name) => {
                f.write_str(name)
            }
        }
    }
}

/// What a log states about how a strand started.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) enum Start {
    /// Nothing: the causes of its first event tell.
    #[default]
    Unstated,
    /// A hook saw it start. It may still have no cause, if its parent had logged nothing.
    Seen,
    /// Nothing is known to have started it. A rewritten log states this, since it may have given
    /// up the names and edges that told.
    Unexplained,
}

/// The time so many nanoseconds after the Unix epoch.
pub(crate) fn system_time(nanos: i64) -> Option<SystemTime> {
    let distance = Duration::from_nanos(nanos.unsigned_abs());
    match nanos {
        0.. => SystemTime::UNIX_EPOCH.checked_add(distance),
        _ => SystemTime::UNIX_EPOCH.checked_sub(distance),
    }
}

/// One event of a log. Whatever its tier has given up is `None`.
#[derive(Clone, Debug)]
pub struct Event {
    pub(crate) id: EventId,
    pub(crate) strand_name: StrandName,
    pub(crate) site: Option<Arc<Site>>,
    pub(crate) span: Option<EventId>,
    /// Nanoseconds since the Unix epoch.
    pub(crate) time: Option<i64>,
    /// Of a closing. [`set_opened`](Self::set_opened) works it out.
    pub(crate) duration: Option<Duration>,
    /// In recorded order, the message among them.
    pub(crate) values: Option<Vec<(Arc<str>, Value)>>,
    pub(crate) causes: Vec<EventId>,
    /// One for each cause. [`set_causes`](Self::set_causes) keeps the two in step.
    pub(crate) vias: Vec<Option<Via>>,
    pub(crate) dropped_before: u64,
}

impl Event {
    /// An event of which nothing is known but its place.
    pub(crate) fn bare(id: EventId, strand_name: StrandName) -> Self {
        Self {
            id,
            strand_name,
            site: None,
            span: None,
            time: None,
            duration: None,
            values: None,
            causes: Vec::new(),
            vias: Vec::new(),
            dropped_before: 0,
        }
    }

    /// Replaces its causes. They may come in any order, and more than once.
    pub(crate) fn set_causes(&mut self, causes: impl IntoIterator<Item = (EventId, Option<Via>)>) {
        let mut causes = causes.into_iter().collect();
        Via::settle(&mut causes);
        (self.causes, self.vias) = causes.into_iter().unzip();
    }

    /// Gives a closing its duration, from the `time` of its span's opening.
    pub(crate) fn set_opened(&mut self, time: Option<i64>) {
        if let (Some(Kind::Close), Some(opened), Some(closed)) = (self.kind(), time, self.time) {
            self.duration = Some(Duration::from_nanos(closed.saturating_sub(opened).max(0) as u64));
        }
    }

    /// Each of its causes, with its via.
    pub(crate) fn causes_with_vias(&self) -> impl Iterator<Item = (EventId, Option<&Via>)> {
        let via = |at: usize| self.vias.get(at)?.as_ref();
        self.causes.iter().enumerate().map(move |(at, &cause)| (cause, via(at)))
    }

    /// The event's id.
    #[inline]
    pub fn id(&self) -> EventId {
        self.id
    }

    /// The name of its thread, task or host.
    pub fn strand_name(&self) -> String {
        self.strand_name.to_string()
    }

    /// What the event records.
    #[inline]
    pub fn kind(&self) -> Option<Kind> {
        Some(self.site.as_ref()?.kind)
    }

    /// The span's name, or the event's message. Empty for an event that has no message.
    #[inline]
    pub fn name(&self) -> Option<&str> {
        let unnamed = self.values.as_ref().map(|_| "");
        let site = self.site.as_ref()?;
        self.message().map(|(_, text)| text).or(site.name.as_deref()).or(unnamed)
    }

    /// The message of a `tracing` event, with its index among the values.
    #[inline]
    fn message(&self) -> Option<(usize, &str)> {
        if self.kind()? != Kind::Event {
            return None;
        }
        self.values.as_ref()?.iter().enumerate().find_map(|(at, (name, value))| match value {
            Value::Str(text) | Value::Formatted(text) if &**name == MESSAGE => Some((at, &**text)),
            _ => None,
        })
    }

    /// The level. Wrappers and tokens have none.
    #[inline]
    pub fn level(&self) -> Option<Level> {
        self.site.as_ref()?.level
    }

    /// The target, by default the module's path.
    #[inline]
    pub fn target(&self) -> Option<&str> {
        self.site.as_ref()?.target.as_deref()
    }

    /// The source file.
    pub fn file(&self) -> Option<&str> {
        self.site.as_ref()?.file.as_deref()
    }

    /// The line in the source file.
    pub fn line(&self) -> Option<u32> {
        self.site.as_ref()?.line
    }

    /// When it happened. Times never decide order.
    pub fn time(&self) -> Option<SystemTime> {
        system_time(self.time?)
    }

    /// Its [`time`](Self::time) in nanoseconds since the Unix epoch, which is quicker to print.
    #[doc(hidden)]
    #[inline]
    pub fn unix_nanos(&self) -> Option<i64> {
        self.time
    }

    /// Of a closing: how long its span was open, if the log has both times.
    #[inline]
    pub fn duration(&self) -> Option<Duration> {
        self.duration
    }

    /// The opening of the enclosing span: for an opening, its parent; for a closing, a record or
    /// a link, the span that it belongs to.
    #[inline]
    pub fn span(&self) -> Option<EventId> {
        self.span
    }

    /// The fields in recorded order, without the message.
    #[inline]
    pub fn fields(&self) -> Option<impl Iterator<Item = (&str, &Value)>> {
        let message = self.message().map(|(at, _)| at);
        let values = self.values.as_ref()?.iter().enumerate();
        Some(values.filter(move |(at, _)| Some(*at) != message).map(|(_, (n, v))| (&**n, v)))
    }

    /// The fields that text shows. Those of an imported span's scope and resource are among them
    /// only if `shared`.
    #[doc(hidden)]
    #[inline]
    pub fn shown_fields(&self, shared: bool) -> impl Iterator<Item = (&str, &Value)> {
        let fields = self.fields().into_iter().flatten();
        fields.take_while(move |it| shared || it.0 != MARK).filter(|it| it.0 != MARK)
    }

    /// Whether it is the opening of an imported span.
    #[doc(hidden)]
    pub fn opens_imported_span(&self) -> bool {
        self.kind() == Some(Kind::Open) && self.field(MARK).is_some()
    }

    /// The level of a warning or an error that summaries list. An imported span that failed is one.
    pub(crate) fn problem_level(&self) -> Option<Level> {
        let counts = || self.kind() == Some(Kind::Event) || self.opens_imported_span();
        // `tracing` counts a more verbose level as greater.
        self.level().filter(|&level| level <= Level::WARN && counts())
    }

    /// The value of the field `name`.
    pub fn field(&self, name: &str) -> Option<&Value> {
        let mut values = self.values.as_ref()?.iter();
        values.find(|(field, _)| &**field == name).map(|(_, value)| value)
    }

    /// Whether the field `name` has a value that prints as `text`, so 7 and "7" are alike.
    pub fn has_field(&self, name: &str, text: &str) -> bool {
        self.field(name).is_some_and(|value| {
            let shown = value.to_string();
            // `Debug` puts quotes round a string, which nobody types.
            shown == text || shown.strip_prefix('"').and_then(|s| s.strip_suffix('"')) == Some(text)
        })
    }

    /// Whether `text` is a piece of its name or of one of its values.
    pub fn mentions(&self, text: &str) -> bool {
        self.name().is_some_and(|name| name.contains(text))
            || self.values.iter().flatten().any(|(_, value)| value.to_string().contains(text))
    }

    /// Its direct causes on other strands.
    #[inline]
    pub fn causes(&self) -> &[EventId] {
        &self.causes
    }

    /// For each of its [`causes`](Self::causes), what made that edge, if the log knows.
    #[inline]
    pub fn vias(&self) -> &[Option<Via>] {
        &self.vias
    }

    /// How many events of its strand a recorder in dropping mode lost just before this one.
    #[inline]
    pub fn dropped_before(&self) -> u64 {
        self.dropped_before
    }
}

/// Compares what the log holds of the two events. A duration depends on another event.
impl PartialEq for Event {
    fn eq(&self, other: &Self) -> bool {
        let Self {
            id,
            strand_name,
            site,
            span,
            time,
            duration: _,
            values,
            causes,
            vias,
            dropped_before,
        } = self;
        (id, strand_name, site, span, time)
            == (&other.id, &other.strand_name, &other.site, &other.span, &other.time)
            && (values, causes, vias, dropped_before)
                == (&other.values, &other.causes, &other.vias, &other.dropped_before)
    }
}

/// What happened, on one line and safe for a terminal: `open transfer id=7`, `posted amount=12`.
/// Only `{:#}` has the fields of an imported span's scope and resource.
impl fmt::Display for Event {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut text = String::new();
        self.push_to(&mut text, f.alternate());
        f.write_str(&text)
    }
}

impl Event {
    /// Appends what `{}` prints or, if `shared`, `{:#}`.
    #[doc(hidden)]
    pub fn push_to(&self, out: &mut String, shared: bool) {
        let Some(kind) = self.kind() else { return out.push_str("(no detail)") };
        let (start, name) = (out.len(), self.name());
        let separate = |out: &mut String| {
            if out.len() > start {
                out.push(' ');
            }
        };
        if kind != Kind::Event || name.is_none() {
            out.push_str(kind.as_str());
        }
        if let Some(name) = name.filter(|name| !name.is_empty()) {
            separate(out);
            push_escaped(out, name);
        }
        for (name, value) in self.shown_fields(shared) {
            separate(out);
            push_escaped(out, name);
            out.push('=');
            value.push_to(out);
        }
    }
}
