//! Reading commands at a terminal, with history and completion.

use std::{cell::OnceCell, collections::BTreeSet, env, fs, path::PathBuf};

use rustyline::{
    CompletionType, Config, Context, Editor, Helper, completion::Completer, error::ReadlineError,
    highlight::Highlighter, hint::Hinter, history::FileHistory, validate::Validator,
};
use tracing_rewind::{Kind, Log, Predicate, text::is_active};

use super::table::{COMMANDS, Command, Takes, first_word};
use crate::failure::{Failure, Outcome};

pub struct Prompt<'log> {
    editor: Editor<Completions<'log>, FileHistory>,
    history: Option<PathBuf>,
    /// What an empty line stands for.
    repeated: String,
}

impl<'log> Prompt<'log> {
    pub fn new(log: &'log Log) -> Outcome<Self> {
        let config = Config::builder().completion_type(CompletionType::List).auto_add_history(true);
        let mut editor = Editor::with_config(config.build()).map_err(unusable)?;
        editor.set_helper(Some(Completions { log, names: OnceCell::new() }));
        let history = history_path();
        // History is a convenience: a first session has none, and a read-only home keeps none.
        history.iter().for_each(|path| _ = editor.load_history(path));
        Ok(Self { editor, history, repeated: String::new() })
    }

    /// The next command, or `None` at the end of input. Ctrl-C drops the line.
    pub fn read(&mut self) -> Outcome<Option<String>> {
        let line = match self.editor.readline("(rewind) ") {
            Ok(line) if line.trim().is_empty() => return Ok(Some(self.repeated.clone())),
            Ok(line) => line,
            Err(ReadlineError::Interrupted) => String::new(),
            Err(ReadlineError::Eof) => return Ok(None),
            Err(error) => return Err(unusable(error)),
        };
        self.history.iter().for_each(|path| _ = self.editor.append_history(path));
        let repeats = Command::named(first_word(&line).0).is_ok_and(|command| command.repeats);
        self.repeated = if repeats { line.clone() } else { String::new() };
        Ok(Some(line))
    }
}

fn unusable(error: ReadlineError) -> Failure {
    Failure::new(format!("cannot use the terminal: {error}"), "send the commands through a pipe")
}

fn history_path() -> Option<PathBuf> {
    let state = env::var_os("XDG_STATE_HOME").map(PathBuf::from).filter(|path| path.is_absolute());
    let folder = state.or_else(|| Some(env::home_dir()?.join(".local/state")))?.join("rewind");
    fs::create_dir_all(&folder).ok().map(|()| folder.join("history"))
}

struct Completions<'log> {
    log: &'log Log,
    names: OnceCell<Names>,
}

/// The names of fields and spans.
#[derive(Default)]
struct Names {
    fields: BTreeSet<String>,
    spans: BTreeSet<String>,
}

impl Names {
    /// Reads only the start of a long log, so that Tab stays quick.
    fn read(log: &Log) -> Self {
        let mut names = Self::default();
        for event in log.events().take(200_000).flatten() {
            names.fields.extend(event.fields().into_iter().flatten().map(|(name, _)| name.into()));
            if event.kind() == Some(Kind::Open) {
                names.spans.extend(event.name().map(Into::into));
            }
        }
        names
    }
}

impl Completions<'_> {
    /// What can follow `words`.
    fn choices(&self, words: &[&str]) -> Vec<String> {
        let names = || self.names.get_or_init(|| Names::read(self.log));
        let these = |words: &[&str]| words.iter().map(|&word| word.to_owned()).collect::<Vec<_>>();
        let (takes, arguments) = match words.split_first() {
            None => (Takes::Command, words),
            Some((name, rest)) => {
                (Command::named(name).map_or(Takes::Nothing, |it| it.takes), rest)
            }
        };
        let arguments = match arguments {
            [.., "--through"] => return these(&["data", "lock", "data,lock"]),
            ["--through", _, rest @ ..] => rest,
            [flag, rest @ ..] if flag.starts_with("--") => rest,
            _ => arguments,
        };
        match (takes, arguments) {
            (Takes::Event, _) => (names().fields.iter().map(|name| format!("{name}=")))
                .chain(these(&["--back", "--through", "--all"]))
                .collect(),
            (Takes::Command, []) => COMMANDS.iter().map(|command| command.name.into()).collect(),
            (Takes::Strand, []) | (Takes::Target, ["spawn"]) | (Takes::Field, [_, "on"]) => {
                self.log.strands().iter().map(|strand| strand.name()).collect()
            }
            (Takes::Target, []) => {
                these(&["span", "message", "spawn", "write", "--safe", "--all", "--summary"])
            }
            (Takes::Target, ["span"]) => names().spans.iter().cloned().collect(),
            (Takes::Field, []) | (Takes::Target, ["write"]) => {
                names().fields.iter().cloned().collect()
            }
            (Takes::Condition, []) => (names().fields.iter().map(|name| format!("{name}=")))
                .chain(these(&["error", "warn", "info", "debug", "trace"]))
                .collect(),
            (Takes::Fact, []) => Predicate::ALL.iter().map(|name| format!("{name}(")).collect(),
            _ => Vec::new(),
        }
    }
}

impl Completer for Completions<'_> {
    type Candidate = String;

    fn complete(
        &self,
        line: &str,
        end: usize,
        _: &Context<'_>,
    ) -> rustyline::Result<(usize, Vec<String>)> {
        let start = line[..end].rfind(' ').map_or(0, |space| space + 1);
        let mut choices = self.choices(&line[..start].split_whitespace().collect::<Vec<_>>());
        // The editor would send a logged name to the terminal as it is.
        choices.retain(|it| it.starts_with(&line[start..end]) && !it.contains(is_active));
        choices.sort_unstable();
        choices.dedup();
        if let [only] = &mut choices[..]
            && !only.ends_with(['=', '('])
        {
            only.push(' ');
        }
        Ok((start, choices))
    }
}

impl Hinter for Completions<'_> {
    type Hint = String;
}
impl Highlighter for Completions<'_> {}
impl Validator for Completions<'_> {}
impl Helper for Completions<'_> {}
