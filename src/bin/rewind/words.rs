//! Events and answers in words.

use std::{fmt::Write, io, time::SystemTime};

use tracing_rewind::{
    Answer, Discipline, Event, EventId, Explanation, Fact, Kind, Log, Plan, Predicate,
    text::{Escaped, counted},
};

use crate::failure::Outcome;

/// An event as a sentence names it: "3:17 `debit`", or "3:18 `close debit`".
pub fn named(log: &Log, id: EventId) -> String {
    log.event(id).map_or_else(|_| id.to_string(), |event| label(&event))
}

/// What [`named`] gives, of an event that is at hand.
pub fn label(event: &Event) -> String {
    const LONGEST: usize = 60;
    let (id, name) = (event.id(), event.name().unwrap_or_default());
    let mut text = match event.kind() {
        None | Some(Kind::Event | Kind::Open) => name.to_owned(),
        Some(kind) => format!("{kind} {name}").trim_end().to_owned(),
    };
    if let Some((at, _)) = text.char_indices().nth(LONGEST) {
        text.replace_range(at.., "…");
    }
    if text.is_empty() { id.to_string() } else { format!("{id} `{}`", Escaped(text)) }
}

/// An event as a list shows it: its id, its strand, and what happened.
pub fn listed(event: &Event) -> String {
    let mut line = format!("{:<8} {}", event.id(), Escaped(event.strand_name()));
    if event.kind().is_some() {
        let _ = write!(line, ": {event}");
    }
    line
}

/// Prints the reason, or the chain: an event a line, each with how it follows from the one before.
pub fn write_grounds(log: &Log, explanation: &Explanation, out: &mut impl io::Write) -> Outcome {
    explanation.reason().iter().try_for_each(|reason| writeln!(out, "  because {reason}"))?;
    let chain = explanation.chain();
    for (at, event) in log.lookup(chain.iter().copied()).enumerate() {
        let link = match at {
            0 => "because",
            _ if chain[at - 1].strand() == chain[at].strand() => "precedes",
            _ => "causes",
        };
        let event = event?;
        write!(out, "  {link:<8}  {}", listed(&event))?;
        let hop = event.causes().iter().position(|cause| chain[..at].last() == Some(cause));
        match hop.and_then(|hop| event.vias()[hop].as_ref()) {
            Some(via) => writeln!(out, " (via {via})"),
            None => writeln!(out),
        }?;
    }
    Ok(())
}

/// " (ignoring lock, data)" to end an answer with, or nothing.
pub fn ignoring(log: &Log) -> String {
    match ignored(log) {
        rules if rules.is_empty() => String::new(),
        rules => format!(" (ignoring {})", rules.join(", ")),
    }
}

/// Why a plan is not exact, and how many events come before its target, from its `safe` form.
pub fn bounds(log: &Log, safe: &Plan) -> String {
    let (least, most) = (counted(safe.certain() - 1, "event"), safe.len() - 1);
    let upper = match safe.is_safe() {
        true => format!("and at most {most}."),
        false => {
            format!("and at most {most} of the log's. No plan is safe: lost events may be too.")
        }
    };
    format!(
        "{} could add to it.\nAt least {least} must be undone first, {upper}",
        log.uncertainty()
    )
}

/// For an exact plan that is not [ordered](Plan::is_ordered).
pub fn order_in_doubt(log: &Log) -> String {
    format!("This plan has the right events, but {} could change their order.", log.uncertainty())
}

/// The rules of `--ignore`, as an answer in JSON lists them.
pub fn ignored(log: &Log) -> Vec<String> {
    log.ignored().iter().map(|(rule, _)| rule.to_string()).collect()
}

/// RFC 3339 in UTC, to the microsecond unless there are nanoseconds.
pub fn timestamp(time: SystemTime) -> Option<String> {
    let time = jiff::Timestamp::try_from(time).ok()?;
    let digits = if time.subsec_nanosecond() % 1000 == 0 { 6 } else { 9 };
    Some(format!("{time:.digits$}"))
}

/// "1.5 KiB", or "912 bytes".
pub fn size(bytes: u64) -> String {
    match bytes {
        ..1024 => counted(bytes, "byte"),
        _ => indicatif::HumanBytes(bytes).to_string(),
    }
}

/// "this event", or "these 4 events".
pub fn these(count: u64) -> String {
    if count == 1 { "this event".to_owned() } else { format!("these {count} events") }
}

/// Says what `answer` to `fact` means. `a` and `b` are the names of its events.
pub fn sentence(
    fact: Fact,
    answer: Answer,
    discipline: Discipline,
    [a, b]: &[String; 2],
) -> String {
    use Predicate::*;
    const NO_CAUSE: &str = "no recorded cause leads from {a} to {b}";
    if let Some(reason) = never_derived(fact.predicate(), discipline) {
        return reason;
    }
    let [yes, no, unknown] = match fact.predicate() {
        In => ["{a} happened", "{a} is not in the run", "{a} happened"],
        Blocked => [
            "{a} is blocked",
            "{a} is not blocked: by the recorded causes, it can be undone now",
            "{a} is blocked",
        ],
        NonMax | NonMaxSust => [
            "later events depend on {a}",
            "by the recorded causes, nothing depends on {a}",
            "anything depends on {a}",
        ],
        MustUndoBefore => ["undo {b} before {a}", NO_CAUSE, "{b} must be undone before {a}"],
        Cause => [
            "{b} depends directly on {a}",
            "no recorded cause leads directly from {a} to {b}",
            "{b} depends directly on {a}",
        ],
        CausePresent => ["{a} is a cause of {b}: undo it first", NO_CAUSE, "{a} is a cause of {b}"],
        Conc | Summ => [
            "{a} and {b} are concurrent",
            "{a} and {b} are not concurrent",
            "{a} and {b} are concurrent",
        ],
        _ => ["{b} depends on {a}", NO_CAUSE, "{b} depends on {a}"],
    };
    let (mut text, template) = match answer {
        Answer::Yes => (String::new(), yes),
        Answer::No => (String::new(), no),
        Answer::Unknown => ("the log cannot tell whether ".to_owned(), unknown),
    };
    for piece in template.split(['{', '}']) {
        text.push_str(match piece {
            "a" => a,
            "b" => b,
            words => words,
        });
    }
    text
}

/// Why no fact of `predicate` can hold in a log under `discipline`, if none can.
pub fn never_derived(predicate: Predicate, discipline: Discipline) -> Option<String> {
    use Predicate::*;
    let (own, instead) = match predicate {
        Pre | Inhib | Conf => return Some(format!("a recorded run has no {predicate} facts")),
        MustUndoBefore => (Discipline::Causal, "CauseStar"),
        NonMax => (Discipline::Causal, "Blocked"),
        NonMaxSust => (Discipline::CauseRespecting, "Blocked"),
        CausePresent => (Discipline::InverseCausal, "CauseStar"),
        _ => return None,
    };
    (own != discipline).then(|| {
        format!("{discipline} never derives {predicate}: ask {instead}, or use --discipline {own}")
    })
}
