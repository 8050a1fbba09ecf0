//! `query`, `why` and `frontier`, about the present state.

use std::io::Write;

use serde_json::json;
use tracing_rewind::{
    Answer, EventId, Fact, Flow, Predicate,
    debugger::Direction,
    text::{Escaped, unquoted},
};

use super::{flows::warn_if_cut_short, options::Options, session::Session};
use crate::{
    failure::{Failure, Outcome},
    trace::Way,
    words,
};

impl Session<'_> {
    pub fn query(&mut self, text: &str) -> Outcome {
        let pattern = self.log.pattern(unquoted(text))?;
        if let Some(fact) = pattern.fact() {
            return self.print_answer(fact, self.debugger.answer(fact)?);
        }
        let debugger = self.debugger.clone();
        let facts = debugger.matches(&pattern);
        let any =
            self.list_lazily(facts, |session, fact| session.print_answer(fact, Answer::Yes))?;
        match words::never_derived(pattern.predicate(), self.log.discipline()) {
            None if !self.log.is_exact() => self.note_doubt("hide more that match"),
            _ if self.out.json => Ok(()),
            Some(reason) => Ok(writeln!(self.out, "{reason}")?),
            None if any => Ok(()),
            None => Ok(writeln!(
                self.out,
                "no fact matches {}{}",
                Escaped(text),
                words::ignoring(self.log)
            )?),
        }
    }

    fn print_answer(&mut self, fact: Fact, answer: Answer) -> Outcome {
        if self.out.json {
            return self.answer(&json!({ "fact": fact, "answer": answer }));
        }
        let events = fact.events();
        let names = [events[0], events[events.len() - 1]].map(|id| words::named(self.log, id));
        let sentence = match self.undone_premise(fact, answer) {
            Some(at) => format!("{} is undone", names[at]),
            None if fact.predicate() == Predicate::In && answer == Answer::Yes => {
                format!("{} is present", names[0])
            }
            None => words::sentence(fact, answer, self.log.discipline(), &names),
        };
        Ok(writeln!(self.out, "{answer:<3} {fact}: {sentence}{}", words::ignoring(self.log))?)
    }

    /// Which event of `fact` is undone, if that is the plain reason why it does not hold.
    fn undone_premise(&self, fact: Fact, answer: Answer) -> Option<usize> {
        let is_undone = |&id: &EventId| {
            let happened = Fact::new(Predicate::In, &[id]).and_then(|fact| self.log.answer(fact));
            happened.is_ok_and(|it| it == Answer::Yes) && !self.debugger.is_present(id)
        };
        let held = fact.events().len() == 1 || self.log.answer(fact).is_ok_and(|it| it != answer);
        let derived = words::never_derived(fact.predicate(), self.log.discipline()).is_none();
        fact.events().iter().position(is_undone).filter(|_| answer == Answer::No && held && derived)
    }

    pub fn why(&mut self, text: &str) -> Outcome {
        let (options, text) = Options::split(text, &["--through", "--all"])?;
        if let Some(fact) = self.stated_fact(unquoted(text))? {
            if !options.through.is_empty() {
                let cause = "`--through` is for an event, and a fact follows every edge";
                return Err(Failure::new(cause, "leave it out"));
            }
            return self.explain(fact, None);
        }
        let event = self.log.find(unquoted(text))?;
        let has_detail = self.log.event(event)?.kind().is_some();
        let flow = has_detail.then(|| self.log.flow_back(event, &options.through)).transpose()?;
        self.explain(Fact::blocked(event), flow.as_ref())?;
        match flow {
            _ if self.out.json => Ok(()),
            Some(flow) => self.print_flow(&flow, Way::Back, &options),
            None => {
                Ok(writeln!(self.out, "what led to it is not known: the log has no detail of it")?)
            }
        }
    }

    /// Only JSON takes in `flow`, which is what led to the event of `fact`.
    fn explain(&mut self, fact: Fact, flow: Option<&Flow>) -> Outcome {
        let answer = self.debugger.answer(fact)?;
        let is_plain = self.undone_premise(fact, answer).is_some()
            || words::never_derived(fact.predicate(), self.log.discipline()).is_some();
        let is_settled = !is_plain && answer != Answer::Unknown;
        let chain = is_settled.then(|| self.chain(fact)).flatten().unwrap_or_default();
        if self.out.json {
            let mut object = json!({ "fact": fact, "answer": answer, "chain": chain });
            if let Some(flow) = flow {
                warn_if_cut_short(flow);
                object["flow"] = json!(Vec::from_iter(flow.events()));
            }
            return self.answer(&object);
        }
        self.print_answer(fact, answer)?;
        words::write_chain(self.log, &chain, self.out)?;
        if chain.is_empty() && !is_plain {
            writeln!(self.out, "  because {}", self.reason(fact, answer))?;
        }
        Ok(())
    }

    /// The chain of causes that settles `fact` now, if one does.
    fn chain(&self, fact: Fact) -> Option<Vec<EventId>> {
        let chain = match *fact.events() {
            [a, b] => self.log.chain(a, b).or_else(|| self.log.chain(b, a))?,
            _ if fact.predicate() == Predicate::In => return None,
            [event] if self.is_inverse() => {
                // A cause that the log no longer has cannot be shown.
                vec![
                    self.debugger.blocker(event).filter(|&it| self.debugger.is_present(it))?,
                    event,
                ]
            }
            _ => vec![fact.events()[0], self.debugger.blocker(fact.events()[0])?],
        };
        Some(chain)
    }

    /// What there is to say where no chain shows the answer.
    fn reason(&self, fact: Fact, answer: Answer) -> String {
        let reason = match (answer, fact.predicate(), fact.events()) {
            (Answer::Unknown, ..) => {
                return format!("{} could change the answer", self.log.uncertainty());
            }
            (Answer::Yes, Predicate::In, _) => "the log holds it, and it is not undone",
            (_, Predicate::In, _) => "the run had no such event",
            (_, _, [a, b]) if a == b => "an event does not depend on itself",
            (_, _, [_, _]) => "no recorded cause leads from either to the other",
            (Answer::Yes, ..) => "of a cause that the log no longer has",
            _ if self.is_inverse() => "no recorded cause leads to it from a present event",
            _ => "no recorded cause leads from it to a present event",
        };
        reason.to_owned()
    }

    /// The fact that `text` states, or `None` if it is meant as an event.
    fn stated_fact(&self, text: &str) -> Outcome<Option<Fact>> {
        let looks_like_fact = text.split_once('(').is_some_and(|(name, _)| {
            name.starts_with(char::is_uppercase) && name.chars().all(char::is_alphabetic)
        });
        if !looks_like_fact {
            return Ok(None);
        }
        self.log.pattern(text)?.fact().map(Some).ok_or_else(|| {
            Failure::new("`why` explains one fact, not a pattern", "`query` lists those that match")
        })
    }

    pub fn frontier(&mut self) -> Outcome {
        let [undo, redo] = [Direction::Undo, Direction::Redo]
            .map(|direction| self.debugger.frontier(direction).collect::<Vec<_>>());
        let exact = self.log.is_exact();
        if self.out.json {
            return self.answer(&json!({ "frontier": undo, "next": redo, "exact": exact }));
        }
        if undo.is_empty() {
            writeln!(self.out, "no event is present")?;
        }
        for (events, title) in [(undo, "can be undone now"), (redo, "can be redone now")] {
            if !events.is_empty() {
                writeln!(self.out, "{title}{}", words::ignoring(self.log))?;
                self.list_marked(
                    events.iter().copied(),
                    events.len() as u64,
                    &Options::default(),
                    |_| true,
                )?;
            }
        }
        if exact { Ok(()) } else { self.note_doubt("block some of these") }
    }
}
