//! Why a fact holds or not.

use super::log::Log;
use crate::{
    error::Result,
    event::{Answer, Discipline, EventId, Fact, Predicate},
    graph::Meaning,
};

/// An answer with its grounds. [`Log::explain`] and
/// [`Debugger::explain`](crate::debugger::Debugger::explain) make one.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Explanation {
    answer: Answer,
    chain: Vec<EventId>,
    reason: Option<String>,
}

/// What an explanation is about.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Subject {
    WholeRun,
    /// The events that a debugger has not undone.
    Present,
}

impl Explanation {
    /// Whether the fact holds.
    pub fn answer(&self) -> Answer {
        self.answer
    }

    /// The causes that settle it, one way or the other: each event depends on the one before it.
    /// Empty if no chain shows the answer.
    pub fn chain(&self) -> &[EventId] {
        &self.chain
    }

    /// Where no chain shows the answer, words to follow "because". `None` also if the discipline
    /// never derives the predicate, or if an event of the fact is undone.
    pub fn reason(&self) -> Option<&str> {
        self.reason.as_deref()
    }

    /// An answer that needs no grounds.
    pub(super) fn plain(answer: Answer) -> Self {
        Self { answer, chain: Vec::new(), reason: None }
    }

    /// `blocker` gives an event that blocks another, if there is one to show.
    pub(super) fn new(
        log: &Log,
        subject: Subject,
        (fact, answer): (Fact, Answer),
        blocker: impl FnOnce(EventId) -> Option<EventId>,
    ) -> Self {
        if Meaning::of(fact.predicate(), log.discipline()).is_none() {
            return Self::plain(answer);
        }
        let chain = match *fact.events() {
            _ if answer == Answer::Unknown || fact.predicate() == Predicate::In => None,
            [a, b] => log.chain(a, b).or_else(|| log.chain(b, a)),
            [event] if log.discipline() == Discipline::InverseCausal => {
                blocker(event).map(|cause| vec![cause, event])
            }
            [event] => blocker(event).map(|effect| vec![event, effect]),
            _ => None,
        };
        let reason = chain.is_none().then(|| reason(log, subject, fact, answer));
        Self { answer, chain: chain.unwrap_or_default(), reason }
    }
}

fn reason(log: &Log, subject: Subject, fact: Fact, answer: Answer) -> String {
    let is_in = fact.predicate() == Predicate::In;
    let [of_run, of_present] = match (answer, fact.events()) {
        (Answer::Unknown, _) => return format!("{} could change the answer", log.uncertainty()),
        (Answer::Yes, _) if is_in => ["the log holds it", "the log holds it, and it is not undone"],
        _ if is_in => {
            ["the log holds every event of the run, and not this one", "the run had no such event"]
        }
        (_, [a, b]) if a == b => ["they are the same event", "an event does not depend on itself"],
        (_, [_, _]) => ["no recorded cause leads from either to the other"; 2],
        (Answer::Yes, _) => {
            ["of events that the log no longer has", "of a cause that the log no longer has"]
        }
        _ if log.discipline() == Discipline::InverseCausal => [
            "it starts its strand, and no recorded cause leads to it from another",
            "no recorded cause leads to it from a present event",
        ],
        _ => [
            "it ends its strand, and no recorded cause leads from it to another",
            "no recorded cause leads from it to a present event",
        ],
    };
    (if subject == Subject::WholeRun { of_run } else { of_present }).to_owned()
}

impl Log {
    /// The [`answer`](Self::answer) to `fact`, and why.
    pub fn explain(&self, fact: Fact) -> Result<Explanation> {
        let answered = (fact, self.answer(fact)?);
        Ok(Explanation::new(self, Subject::WholeRun, answered, |event| self.blocker(event)))
    }
}
