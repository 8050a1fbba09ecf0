//! Writes each span as a strand: its opening, its events and its closing.

use std::{io::Write, sync::Arc};

use foldhash::{HashMap, HashSet};
use indicatif::ProgressBar;
use tracing::Level;

use super::{Ordered, arena::FieldList, stored::StoredSpan};
use crate::{
    event::{Discipline, Event, EventId, Kind, MARK, Site, StrandName, Tier, Value},
    interop::{Fault, digraph::Node, log_writer::LogWriter, mark::ImportMark, symbols::Symbol},
    store::Header,
};

type Values = Vec<(Arc<str>, Value)>;

impl Ordered {
    pub fn write(
        mut self,
        out: impl Write,
        discipline: Discipline,
        bar: &ProgressBar,
    ) -> Result<(), Fault> {
        let header = Header::new(self.run, discipline, Tier::Full);
        let doubts = std::mem::take(&mut self.doubts);
        let mut writer = LogWriter::new(out, header, self.size().0, doubts, bar);
        let mut maker = EventMaker {
            ordered: &self,
            strand_names: HashMap::default(),
            sites: HashMap::default(),
            id_names: ["trace_id", "span_id", "parent_span_id"].map(Arc::from),
            taken: HashSet::default(),
        };
        self.sequence().into_iter().try_for_each(|node| writer.push(&maker.event(node)))?;
        writer.finish()
    }
}

/// A site's kind, name, level and target.
type SiteKey = (Kind, Option<Symbol>, Option<Level>, Option<Symbol>);

struct EventMaker<'a> {
    ordered: &'a Ordered,
    sites: HashMap<SiteKey, Arc<Site>>,
    /// By service and operation.
    strand_names: HashMap<(Option<Symbol>, Symbol), Arc<str>>,
    id_names: [Arc<str>; 3],
    /// The field names that the current event has used so far.
    taken: HashSet<Arc<str>>,
}

impl EventMaker<'_> {
    fn event(&mut self, node: Node) -> Event {
        let (ordered, spans) = (self.ordered, &self.ordered.spans);
        let id = ordered.id(node);
        let index = id.strand.0 as usize - 1;
        let span = &spans.list[index];
        let mut event = Event::bare(id, StrandName::Text(self.strand_name(span)));
        event.set_causes(ordered.causes(node).map(|(cause, kind)| (cause, Some(kind.into()))));
        event.span = Some(id.strand.event(1));

        self.taken.clear();
        let mut values = Values::new();
        let mut level = span.role.failed.then_some(Level::ERROR);
        let kind = if id.seq == 1 {
            event.span = ordered.parents[index].map(|it| EventId::new(u64::from(it) + 1, 1));
            event.time = span.start;
            self.describe(span, event.span.is_some(), &mut values);
            Kind::Open
        } else if let Some((time, fields)) = spans.events(span).get(id.seq as usize - 2) {
            event.time = *time;
            self.extend(&mut values, fields, "attribute");
            let stated = values.iter().find(|(name, _)| &**name == "level");
            level = stated.and_then(|(_, level)| level_named(&level.to_string()));
            Kind::Event
        } else {
            event.time = span.end;
            Kind::Close
        };
        let name = (kind != Kind::Event).then_some(span.name);
        let target = span.scope.and_then(|scope| spans.group(scope).name);
        Event { site: Some(self.site((kind, name, level, target))), values: Some(values), ..event }
    }

    /// The name of the span's strand.
    fn strand_name(&mut self, span: &StoredSpan) -> Arc<str> {
        let spans = &self.ordered.spans;
        let (service, symbols) = (spans.group(span.resource).name, &spans.arena.symbols);
        let name = || match (service.map(|it| &symbols[it]), &symbols[span.name]) {
            (Some(service), operation) if operation.is_empty() => service.clone(),
            (Some(service), operation) => format!("{service}/{operation}").into(),
            (None, operation) => operation.clone(),
        };
        self.strand_names.entry((service, span.name)).or_insert_with(name).clone()
    }

    /// The fields of an opening. The parent's id is among them if no edge stands for it.
    fn describe(&mut self, span: &StoredSpan, has_parent: bool, values: &mut Values) {
        let spans = &self.ordered.spans;
        let lost = (span.has_parent && !has_parent).then(|| spans.references(span)[0].key);
        let ids = [span.key.trace, span.key.span].into_iter().chain(lost.map(|key| key.span));
        for (name, id) in self.id_names.iter().zip(ids) {
            self.taken.insert(name.clone());
            values.push((name.clone(), Value::Str(spans.arena.id_text(id))));
        }
        self.extend(values, &span.fields, "attribute");
        let scope = span.scope.map(|scope| &spans.group(scope).fields);
        let mark = ImportMark {
            orphan: lost.is_some(),
            links: span.has_links,
            scope: scope.map_or(0, |fields| spans.arena.content(fields).0.len()),
            siblings: span.siblings,
            partial: spans.partial,
            ..ImportMark::default()
        };
        values.push(mark.field());
        if let Some(scope) = scope {
            self.extend(values, scope, "scope");
        }
        self.extend(values, &spans.group(span.resource).fields, "resource");
    }

    /// A name that is taken gets `prefix`, and then a number, so that no value hides another.
    fn extend(&mut self, values: &mut Values, fields: &FieldList, prefix: &str) {
        let arena = &self.ordered.spans.arena;
        for (name, value) in arena.fields(fields) {
            let own = &arena.symbols[name];
            let prefixed = || format!("{prefix}.{own}").into();
            let numbered = || format!("{prefix}.{own}.{}", values.len()).into();
            let free = |name: &Arc<str>| !self.taken.contains(name) && &**name != MARK;
            let name = Some(own.clone()).filter(free).or_else(|| Some(prefixed()).filter(free));
            let name = name.unwrap_or_else(numbered);
            self.taken.insert(name.clone());
            values.push((name, value));
        }
    }

    fn site(&mut self, key @ (kind, name, level, target): SiteKey) -> Arc<Site> {
        let symbols = &self.ordered.spans.arena.symbols;
        let text = |symbol: Option<Symbol>| symbol.map(|symbol| symbols[symbol].to_string());
        let make = || Arc::new(Site { level, target: text(target), ..Site::new(kind, text(name)) });
        self.sites.entry(key).or_insert_with(make).clone()
    }
}

/// `Level`'s own parser also takes numbers, on a scale that no other logger shares.
fn level_named(name: &str) -> Option<Level> {
    match &*name.to_ascii_lowercase() {
        "warning" => Some(Level::WARN),
        "fatal" | "critical" => Some(Level::ERROR),
        name => name.parse().ok().filter(|_| name.starts_with(char::is_alphabetic)),
    }
}
