//! `query`, `why` and `frontier`, about the present state.

use std::io::Write;

use serde_json::json;
use tracing_rewind::{
    Answer, Fact, Flow, Predicate,
    debugger::Direction,
    text::{Escaped, unquoted},
};

use super::{options::Options, session::Session};
use crate::{
    failure::{Failure, Outcome},
    trace::{Way, warn_if_cut_short},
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
        let sentence = match self.debugger.undone_premise(fact, answer) {
            Some(event) => format!("{} is undone", words::named(self.log, event)),
            None if fact.predicate() == Predicate::In && answer == Answer::Yes => {
                format!("{} is present", names[0])
            }
            None => words::sentence(fact, answer, self.log.discipline(), &names),
        };
        Ok(writeln!(self.out, "{answer:<3} {fact}: {sentence}{}", words::ignoring(self.log))?)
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
        let explanation = self.debugger.explain(fact)?;
        let (answer, chain) = (explanation.answer(), explanation.chain());
        if self.out.json {
            let mut object = json!({ "fact": fact, "answer": answer, "chain": chain });
            if let Some(flow) = flow {
                warn_if_cut_short(flow);
                object["flow"] = json!(Vec::from_iter(flow.events()));
            }
            return self.answer(&object);
        }
        self.print_answer(fact, answer)?;
        words::write_grounds(self.log, &explanation, self.out)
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
