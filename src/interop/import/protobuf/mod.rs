//! OTLP's protobuf encoding. Traces, logs and metrics nest alike, as resources of scopes of items,
//! and only an item tells which they are.

mod messages;
mod wire;

use messages::Texts;
use prost::Message;
use wire::ByteFields;

use super::intake::{Format, Intake};
use crate::{
    error::Result,
    interop::{
        limits,
        spans::{GroupId, Groups, model::NewGroup},
    },
};

/// The field that holds a request's resources, and the description of a resource or a scope.
const FIRST: usize = 1;
/// The field that holds a resource's scopes and a scope's items. Old OTLP had scopes in field 1000.
const MEMBERS: [usize; 2] = [2, 1000];

/// Whether `head` starts an OTLP request. The first byte is not enough, since it equals a line
/// break.
pub fn is_otlp(head: &[u8]) -> bool {
    let is_nested = |bytes| {
        let mut numbers = ByteFields::new(bytes).map(|(number, _)| number);
        numbers.find(|&number| number != FIRST).is_some_and(|number| MEMBERS.contains(&number))
    };
    let mut resources = ByteFields::new(head).take_while(|&(number, _)| number == FIRST);
    head.starts_with(b"\n") && resources.any(|(_, resource)| is_nested(resource))
}

pub fn read(request: &[u8], number: u64, intake: &mut Intake<'_>) -> Result<()> {
    intake.is_known = true;
    let mut reader = Reader { intake, number, is_broken: false };
    let mut fields = ByteFields::new(request);
    for (_, resource) in fields.by_ref().filter(|&(number, _)| number == FIRST) {
        reader.resource(resource)?;
    }
    if reader.is_broken || fields.is_broken {
        intake.lose(number, "the message is cut short or damaged, and was read as far as it goes");
    }
    Ok(())
}

struct Reader<'a, 'b> {
    intake: &'a mut Intake<'b>,
    number: u64,
    is_broken: bool,
}

impl Reader<'_, '_> {
    fn resource(&mut self, bytes: &[u8]) -> Result<()> {
        self.grouping(bytes, messages::Resource::convert, |reader, scope, resource, _| {
            reader.grouping(scope, messages::Scope::convert, |reader, item, scope, is_whole| {
                if is_whole { reader.item(item, (resource, Some(scope))) } else { Ok(()) }
            })
        })
    }

    /// Walks a resource or a scope. `member` also learns whether its bytes are all there.
    fn grouping<T: Message + Default>(
        &mut self,
        bytes: &[u8],
        convert: fn(T, &mut Texts<'_>) -> NewGroup,
        mut member: impl FnMut(&mut Self, &[u8], GroupId, bool) -> Result<()>,
    ) -> Result<()> {
        let (before, group) = (self.intake.spans.items(), self.intake.spans.new_group());
        let mut fields = ByteFields::new(bytes);
        while let Some((number, bytes)) = fields.next() {
            if MEMBERS.contains(&number) {
                member(self, bytes, group, !fields.is_broken)?;
            } else if number == FIRST && !fields.is_broken {
                match T::decode(self.bounded(bytes)?) {
                    Ok(description) => {
                        let description = convert(description, &mut self.texts());
                        self.intake.spans.fill_group(group, description);
                    }
                    Err(why) => {
                        self.intake.notes.add_with(self.number, Intake::UNREADABLE_GROUP, why)
                    }
                }
            }
        }
        self.is_broken |= fields.is_broken;
        if self.intake.spans.items() == before {
            self.intake.spans.drop_groups_from(group);
        }
        Ok(())
    }

    fn item(&mut self, bytes: &[u8], groups: Groups) -> Result<()> {
        let number = self.number;
        let fault = match messages::Span::decode(self.bounded(bytes)?) {
            Ok(span) if span.is_plausible() => {
                let span = span.convert(&mut self.texts());
                return self.intake.add(Format::Otlp, span.into(), groups, number);
            }
            Ok(_) => "its ids have the wrong length".to_owned(),
            Err(error) => error.to_string(),
        };
        if let Ok(record) = messages::LogRecord::decode(bytes) {
            let record = record.convert(&mut self.texts());
            return self.intake.add_record(record, groups, number);
        }
        // A metric starts with its name, and has no time of its own.
        match messages::Metric::decode(bytes) {
            Ok(metric) if !metric.name.is_empty() => self.intake.skip_metrics(number),
            _ => self.intake.lose_with(number, Intake::UNREADABLE_SPAN, fault),
        }
        Ok(())
    }

    fn bounded<'a>(&self, bytes: &'a [u8]) -> Result<&'a [u8]> {
        if bytes.len() > limits::ITEM_BYTES {
            let (number, most) = (self.number, limits::ITEM_BYTES >> 20);
            let message = format!("message {number}: a span or resource is over {most} MiB");
            return Err(limits::past(message, "remove it from the file"));
        }
        Ok(bytes)
    }

    fn texts(&mut self) -> Texts<'_> {
        Texts { notes: self.intake.notes, number: self.number }
    }
}
