//! Facts about the present state: the discipline's rules, with `In` true of present events only.

use super::{Debugger, Direction};
use crate::{
    error::Result,
    event::{Answer, Discipline, EventId, Fact, Predicate},
    graph::Meaning,
    replay::{
        Pattern,
        explanation::{Explanation, Subject},
    },
};

impl Debugger<'_> {
    /// Whether `fact` holds now. With every event present, this is [`Log::answer`].
    ///
    /// `Cause`, `CauseStar`, `Sust` and `Conc` describe the run, so no move changes them.
    ///
    /// [`Log::answer`]: crate::Log::answer
    pub fn answer(&self, fact: Fact) -> Result<Answer> {
        let in_run = self.log.answer(fact)?;
        let event = fact.events[0];
        Ok(match in_run {
            _ if self.lacks_premise(fact) => Answer::No,
            Answer::Yes if self.lacks_blocker(fact) => match self.log.is_exact() {
                false if !self.log.plan(event)?.is_exact() => Answer::Unknown,
                _ => Answer::No,
            },
            _ => in_run,
        })
    }

    /// The [`answer`](Self::answer) to `fact`, and why.
    pub fn explain(&self, fact: Fact) -> Result<Explanation> {
        let answer = self.answer(fact)?;
        if self.undone_premise(fact, answer).is_some() {
            return Ok(Explanation::plain(answer));
        }
        // A cause that the log no longer has cannot be shown.
        let blocker = |event| self.blocker(event).filter(|&it| self.is_present(it));
        Ok(Explanation::new(self.log, Subject::Present, (fact, answer), blocker))
    }

    /// The event of `fact` that is undone, if that is the plain reason for its `answer`.
    #[doc(hidden)]
    pub fn undone_premise(&self, fact: Fact, answer: Answer) -> Option<EventId> {
        let held = fact.events().len() == 1 || self.log.answer(fact).is_ok_and(|it| it != answer);
        let is_derived = Meaning::of(fact.predicate, self.log.discipline()).is_some();
        let undone = fact.events().iter().copied().find(|&event| self.state.is_undone(event));
        undone.filter(|_| answer == Answer::No && held && is_derived)
    }

    /// Each fact that fits `pattern` and is known to hold now.
    pub fn matches(&self, pattern: &Pattern) -> impl Iterator<Item = Fact> + use<'_> {
        // Undoing only takes facts away, so those of the whole run are the candidates.
        let holds = |&fact: &Fact| !self.lacks_premise(fact) && !self.lacks_blocker(fact);
        self.log.matches(pattern).filter(holds)
    }

    /// An event that must be undone before `event` can be and is not, if one is known.
    ///
    /// Under inv it may be an event that the log no longer has.
    pub fn blocker(&self, event: EventId) -> Option<EventId> {
        let lost = |&cause: &EventId| self.is_present(event) && self.log.check(cause).is_err();
        self.state.obstacle(event, Direction::Undo).or_else(|| self.log.blocker(event).filter(lost))
    }

    /// Whether the rule for `fact` asks for `In` of an event that is undone.
    fn lacks_premise(&self, fact: Fact) -> bool {
        use Predicate::*;
        let needed = match fact.predicate {
            // IC1: CausePresent(u, t) :- In(u), CauseStar(u, t).  Blocked(t) :- CausePresent(u, t).
            Blocked if self.log.discipline() == Discipline::InverseCausal => &[],
            CausePresent => &fact.events[..1],
            In | Summ | NonMax | NonMaxSust | Blocked | MustUndoBefore => fact.events(),
            Pre | Inhib | Cause | CauseStar | Conf | Conc | Sust => &[],
        };
        needed.iter().any(|&event| self.state.is_undone(event))
    }

    /// Whether `fact` says that something blocks an event, and all that is known to is undone.
    fn lacks_blocker(&self, fact: Fact) -> bool {
        use Predicate::*;
        matches!(fact.predicate, NonMax | NonMaxSust | Blocked)
            && self.blocker(fact.events[0]).is_none()
    }
}
