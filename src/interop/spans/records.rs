//! Log records, each of which becomes an event of the span that it names.

use super::{
    Spans,
    arena::FieldList,
    index::{Found, Index},
    model::{Fields, names},
    stored::PendingLogRecord,
};
use crate::{event::Value, interop::notes::Notes};

impl Spans {
    /// Puts each record among the events of its span, by time.
    pub(super) fn place_records(&mut self, index: &Index, notes: &mut Notes) {
        let mut placed = Vec::new();
        for record in std::mem::take(&mut self.records) {
            let service = self.group(record.groups.0).name;
            let Found::One(at) = index.enclosing(self, record.key, service) else {
                let what = "skipped a log record whose span is not in the input, or is not unique";
                notes.add_at(record.place, what);
                continue;
            };
            let span = &self.list[at as usize];
            if record.time.zip(span.end).is_some_and(|(time, end)| time > end) {
                let what = "a log record is later than its span's end, and was put before it";
                notes.add_at(record.place, what);
            }
            placed.push((at, (record.time, self.with_scope(&record))));
        }
        placed.sort_by_key(|&(at, _)| at);
        for records in placed.chunk_by(|a, b| a.0 == b.0) {
            let (span, first) = (&mut self.list[records[0].0 as usize], self.events.len());
            self.events.extend_from_within(span.events.start as usize..span.events.end as usize);
            self.events.extend(records.iter().map(|(_, event)| event.clone()));
            self.events[first..].sort_by_key(|&(time, _)| time);
            span.events = first as u32..self.events.len() as u32;
        }
    }

    /// The record's fields, and the name of its logger.
    fn with_scope(&mut self, record: &PendingLogRecord) -> FieldList {
        let Some(scope) = record.groups.1.and_then(|scope| self.group(scope).name) else {
            return record.fields.clone();
        };
        let text = |symbol| self.arena.symbols[symbol].to_string();
        let own = self.arena.fields(&record.fields).map(|(name, value)| (text(name), value));
        let fields: Fields =
            own.chain([(names::SCOPE_NAME.to_owned(), Value::Str(text(scope)))]).collect();
        self.arena.store(&fields)
    }
}
