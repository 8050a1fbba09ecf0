//! Reads an imported span back from the events that `write` made of it.

use std::sync::Arc;

use foldhash::HashSet;

use super::model::{Fields, NewEvent, NewGroup, NewSpan};
use crate::{
    event::{Event, Kind, MARK, MESSAGE, Value},
    interop::mark::ImportMark,
};

pub struct Imported {
    /// It has a `parent` only if the log lacks that span. Otherwise the opening's `span` tells.
    pub span: NewSpan,
    pub resource: NewGroup,
    pub scope: NewGroup,
}

impl Imported {
    /// Nothing, unless an import wrote `opening` and the log has kept all of it.
    pub fn open(opening: &Event) -> Option<Self> {
        let (at, mark) = ImportMark::of(opening).filter(|_| opening.kind() == Some(Kind::Open))?;
        let values = opening.values.as_ref()?;
        let (ids, own) = values[..at].split_at_checked(2 + usize::from(mark.orphan))?;
        let (own, links) = own.split_at(own.len().checked_sub(mark.links.into())?);
        let (scope, resource) = values[at + 1..].split_at_checked(mark.scope)?;
        let links = links.first().map(|(_, text)| serde_json::from_str(&text.to_string()));
        let mut taken: HashSet<_> = ids.iter().map(|(name, _)| &**name).chain([MARK]).collect();
        let span = NewSpan {
            trace: ids[0].1.to_string(),
            id: ids[1].1.to_string(),
            parent: ids.get(2).map(|(_, id)| id.to_string()),
            name: opening.name()?.to_owned(),
            start: opening.time,
            end: None,
            fields: restore(own, "attribute.", &mut taken),
            events: Vec::new(),
            links: links.transpose().ok()?.unwrap_or_default(),
            siblings: mark.siblings,
            partial: mark.partial,
        };
        let name = opening.target().map(str::to_owned);
        let scope = NewGroup { name, fields: restore(scope, "scope.", &mut taken) };
        let resource = NewGroup::resource(restore(resource, "resource.", &mut taken));
        Some(Self { span, resource, scope })
    }

    /// Takes the next event of the span's strand.
    pub fn add(&mut self, event: &Event) {
        match event.kind() {
            Some(Kind::Open) => {}
            Some(Kind::Close) => self.span.end = event.time,
            _ => {
                let values = event.values.as_deref().and_then(|values| values.get(1..));
                let mut taken = [MESSAGE, MARK].into_iter().collect();
                self.span.events.push(NewEvent {
                    name: event.name().unwrap_or_default().to_owned(),
                    time: event.time,
                    fields: restore(values.unwrap_or_default(), "attribute.", &mut taken),
                });
            }
        }
    }
}

/// Undoes the renaming of fields: takes `prefix` off each name that got it to avoid a clash.
fn restore<'a>(
    values: &'a [(Arc<str>, Value)],
    prefix: &str,
    taken: &mut HashSet<&'a str>,
) -> Fields {
    let mut fields = Fields::with_capacity(values.len());
    for (name, value) in values {
        let own = name.strip_prefix(prefix).filter(|own| taken.contains(own));
        fields.push((own.unwrap_or(name).to_owned(), value.clone()));
        taken.insert(name);
    }
    fields
}
