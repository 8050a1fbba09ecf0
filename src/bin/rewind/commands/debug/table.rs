//! The commands: what runs each, and what `help` and completion say of it.

use tracing_rewind::{
    debugger::Direction::{Redo, Undo},
    text::closest,
};

use super::session::Session;
use crate::failure::{Failure, Outcome};

/// What a command's first argument is, for completion.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Takes {
    Nothing,
    Number,
    Strand,
    Target,
    Event,
    Condition,
    Field,
    Fact,
    Command,
}

pub struct Command {
    pub name: &'static str,
    pub short: &'static [&'static str],
    pub arguments: &'static str,
    pub takes: Takes,
    /// Whether an empty line at the prompt runs it again.
    pub repeats: bool,
    /// A one-line summary, then any details.
    pub help: &'static str,
    pub run: fn(&mut Session<'_>, &str) -> Outcome,
}

macro_rules! commands {
    ($($name:literal $short:tt $arguments:literal $takes:ident $repeats:literal $help:literal
        => $run:expr;)+) => {
        &[$(Command {
            name: $name,
            short: &$short,
            arguments: $arguments,
            takes: Takes::$takes,
            repeats: $repeats,
            help: $help,
            run: $run,
        }),+]
    };
}

pub const COMMANDS: &[Command] = commands! {
    "back" ["rs", "reverse-step"] "[STRAND [COUNT]]" Strand true
        "Undo events of one strand, as far as that is legal\n\
         STRAND is a number or a name. Without one, it is the strand of the latest move."
        => |session, text| session.step(Undo, text);
    "step" ["s"] "[STRAND [COUNT]]" Strand true
        "Redo events of one strand, as far as that is legal\n\
         STRAND is a number or a name. Without one, it is the strand of the latest move."
        => |session, text| session.step(Redo, text);
    "reverse-next" ["rn"] "[STRAND [COUNT]]" Strand true
        "Undo an event of one strand, or a whole span\n\
         Other strands move as far as they must. It stops at a breakpoint."
        => |session, text| session.next(Undo, text);
    "next" ["n"] "[STRAND [COUNT]]" Strand true
        "Redo an event of one strand, or a whole span\n\
         Other strands move as far as they must. It stops at a breakpoint."
        => |session, text| session.next(Redo, text);
    "reverse-finish" ["rf"] "[STRAND]" Strand true
        "Undo a strand's innermost span, back to before its opening\n\
         Other strands move as far as they must. It stops at a breakpoint."
        => |session, text| session.finish(Undo, text);
    "finish" ["fin"] "[STRAND]" Strand true
        "Redo the rest of a strand's innermost span\n\
         Other strands move as far as they must. It stops at a breakpoint."
        => |session, text| session.finish(Redo, text);
    "plan" [] "TARGET" Target false
        "Show what a rollback would undo, and move nothing\n\
         TARGET and the flags are as for rollback."
        => |session, text| session.plan(text);
    "rollback" ["rb"] "TARGET" Target false
        "Undo an event and exactly what the discipline requires\n\
         TARGET is one of:\n  \
           EVENT          an id such as 3:17, or conditions such as: accepted order=7\n  \
           span NAME      the last span of this name, of this field=value, or around this EVENT\n  \
           message KEY    a message, by its key or by the EVENT at either end\n  \
           spawn STRAND   the event that started a strand\n  \
           write NAME     the last write of a key, or of a field\n\
         These flags may come before or after it:\n  \
           --safe         where the log has doubts, undo all that may have to be undone\n  \
           --all          list every event, also where the list is long\n  \
           --summary      sum the events up, also where the list is short"
        => |session, text| session.rollback(text);
    "replay" ["rp"] "[TARGET]" Target false
        "Redo an event with exactly its causes, or redo the last rollback\n\
         TARGET is as for rollback; of several, it is the first that is undone.\n\
         Under inv, an event is redone with its effects instead."
        => |session, text| session.replay(text);
    "reverse-continue" ["rc"] "" Nothing true
        "Undo events of all strands, back to a breakpoint or the start\n\
         The event that stops it stays present."
        => |session, _| session.run(Undo);
    "continue" ["c"] "" Nothing true
        "Redo events of all strands, up to a breakpoint or the end"
        => |session, _| session.run(Redo);
    "break" ["b"] "[CONDITION]" Condition false
        "Stop at some text, a level, a field=value or an id; alone, list the breakpoints\n\
         A level, such as `break warn`, takes in the more severe ones.\n\
         Quotes make it plain text: break \"warn\"."
        => |session, text| session.set_break(text);
    "watch" [] "NAME" Field false
        "Stop where a field changes its value, or a key is written"
        => |session, text| session.set_watch(text);
    "delete" ["d"] "[NUMBER]" Number false
        "Remove a breakpoint, or all of them"
        => |session, text| session.delete(text);
    "where" ["bt", "backtrace"] "[STRAND]" Strand false
        "Show each strand's last present event, and the spans around it"
        => |session, text| session.locate(text);
    "list" ["l"] "[STRAND]" Strand false
        "Show the events around the place where a strand stands"
        => |session, text| session.list(text);
    "print" ["p"] "NAME [on STRAND]" Field false
        "Show the latest value of a field or write of a key, and the event that set it"
        => |session, text| session.print(text);
    "races" [] "FIELD[=VALUE]" Field false
        "List unordered pairs of present events with the same value in a field\n\
         That is where to look for a missing lock, or for an edge that was not recorded."
        => |session, text| session.races(text);
    "frontier" [] "" Nothing false
        "List the events that one step can undo, and those that one step can redo"
        => |session, _| session.frontier();
    "query" [] "FACT" Fact false
        "Answer a fact such as Blocked(3:17) now, or list those that fit Blocked(?x)"
        => |session, text| session.query(text);
    "why" [] "FACT|EVENT" Fact false
        "Show the causes behind a fact, or what blocks an event and what led to it\n\
         For an event, it takes --through and --all as flow does."
        => |session, text| session.why(text);
    "flow" [] "EVENT" Event false
        "Follow one piece of work across strands\n\
         These flags may come before or after EVENT:\n  \
           --back                follow it backwards, to what led to the event\n  \
           --through data,lock   go on into other work, over edges of these kinds\n  \
           --all                 list every event, whatever the limit"
        => |session, text| session.flow(text);
    "limit" [] "COUNT|none" Number false
        "Cut lists to this many lines: at first 40 at a terminal, and none from a pipe"
        => |session, text| session.set_limit(text);
    "help" ["h", "?"] "[COMMAND]" Command false
        "List the commands, or explain one"
        => |session, text| session.help(text);
    "quit" ["q", "exit"] "" Nothing false
        "Leave the debugger"
        => |session, _| session.quit();
};

/// Starts that fit several names, each with the command that scripts rely on it to mean.
const SHARED_STARTS: &[(&str, &str)] = &[("f", "frontier"), ("rev", "reverse-continue")];

impl Command {
    /// The command that `word` is the name or a short name of, or the only one that starts so.
    pub fn named(word: &str) -> Outcome<&'static Self> {
        let exact = COMMANDS.iter().find(|it| it.name == word || it.short.contains(&word));
        let shared =
            SHARED_STARTS.iter().find(|it| word.starts_with(it.0) && it.1.starts_with(word));
        let exact =
            exact.or_else(|| COMMANDS.iter().find(|it| Some(it.name) == shared.map(|it| it.1)));
        let mut begun = COMMANDS.iter().filter(|command| command.name.starts_with(word));
        exact.or_else(|| begun.next().filter(|_| begun.next().is_none())).ok_or_else(|| {
            let hint = match closest(word, COMMANDS.iter().map(|command| command.name)) {
                Some(name) => format!("did you mean `{name}`?"),
                None => "`help` lists the commands".to_owned(),
            };
            Failure::new(format!("unknown command `{word}`"), hint)
        })
    }

    pub fn usage(&self) -> String {
        format!("{} {}", self.name, self.arguments).trim_end().to_owned()
    }

    /// Fails if `text` is missing where arguments are required, or given where there are none.
    pub fn check(&self, text: &str) -> Outcome {
        let cause = match (self.arguments.chars().next(), text) {
            (None, "") | (Some('['), _) => return Ok(()),
            (None, _) => "takes no argument",
            (Some(_), "") => "needs an argument",
            (Some(_), _) => return Ok(()),
        };
        Err(Failure::new(format!("`{}` {cause}", self.name), format!("write `{}`", self.usage())))
    }
}

/// The first word of `line`, and the rest.
pub fn first_word(line: &str) -> (&str, &str) {
    let line = line.trim();
    line.split_once(char::is_whitespace).map_or((line, ""), |(word, rest)| (word, rest.trim()))
}
