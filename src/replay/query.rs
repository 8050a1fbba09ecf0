//! The rollback questions that a log answers.

use super::{Log, Pattern};
use crate::{
    error::{Error, ErrorKind, Result},
    event::{Answer, EventId, Fact, Predicate},
    graph::{Core, Plan},
};

impl Log {
    /// Whether `fact` holds under the log's discipline.
    ///
    /// Naming an event that the run did not have is an error, except in `In`. Where events are
    /// missing from the log, the answer about one that could be among them is unknown.
    pub fn answer(&self, fact: Fact) -> Result<Answer> {
        let answer = self.closure.answer(fact, self.discipline());
        if answer != Answer::Yes && fact.predicate() != Predicate::In {
            for &id in fact.events() {
                if !self.closure.graph().contains(id) && !self.could_hide(id) {
                    return Err(self.unknown(id));
                }
            }
        }
        Ok(answer)
    }

    /// Whether another event must be undone before `event` can be.
    pub fn blocked(&self, event: EventId) -> Result<Answer> {
        self.answer(Fact::blocked(event))
    }

    /// Whether `MustUndoBefore(cause, effect)` holds: `effect` must be undone before `cause`.
    pub fn must_undo_before(&self, cause: EventId, effect: EventId) -> Result<Answer> {
        self.answer(Fact::must_undo_before(cause, effect))
    }

    /// Each fact that fits `pattern` and is known to hold.
    pub fn matches(&self, pattern: &Pattern) -> impl Iterator<Item = Fact> + use<'_> {
        // No predicate relates an event to itself.
        let possible = (!pattern.repeats_variable).then_some((pattern.predicate, pattern.events));
        let matches =
            |(predicate, events)| self.closure.matches(predicate, events, self.discipline());
        possible.map(matches).into_iter().flatten()
    }

    /// What undoing `target` takes, in a legal order.
    pub fn plan(&self, target: EventId) -> Result<Plan> {
        self.check(target)?;
        Ok(self.closure.plan(target, self.discipline()))
    }

    /// The fewest facts from which every answer follows.
    pub fn core(&self) -> Core {
        self.closure.core(self.discipline())
    }

    /// How `effect` depends on `cause`, if it is known to: those two, and between them both ends
    /// of each edge on a path that changes strand as seldom as possible.
    pub fn chain(&self, cause: EventId, effect: EventId) -> Option<Vec<EventId>> {
        let mut chain = self.closure.chain(cause, effect)?;
        chain.dedup();
        Some(chain)
    }

    /// An event that directly blocks `event`, if one is known to.
    pub fn blocker(&self, event: EventId) -> Option<EventId> {
        self.closure.blocker(event, self.discipline())
    }

    fn could_hide(&self, id: EventId) -> bool {
        let exists = self.closure.answer(Fact::unary(Predicate::In, id), self.discipline());
        exists == Answer::Unknown && id.strand.0 > 0 && id.seq > 0
    }

    pub(crate) fn check(&self, id: EventId) -> Result<()> {
        if self.closure.graph().contains(id) { Ok(()) } else { Err(self.unknown(id)) }
    }

    pub(super) fn check_could_exist(&self, id: EventId) -> Result<()> {
        if self.could_hide(id) { Ok(()) } else { self.check(id) }
    }

    fn unknown(&self, id: EventId) -> Error {
        let hint = match (self.strand(id.strand), self.strands()) {
            (Some(strand), _) => {
                format!("strand {} runs from {} to {}", id.strand, strand.first(), strand.last())
            }
            (None, []) => "the log is empty".to_owned(),
            (None, [only]) => format!("its only strand is {}", only.id),
            (None, [first, .., last]) => format!("its strands go from {} to {}", first.id, last.id),
        };
        Error::new(ErrorKind::UnknownEvent, format!("the log has no event {id}"))
            .with_hint(format!("{hint}; `rewind show` lists the events"))
    }
}
