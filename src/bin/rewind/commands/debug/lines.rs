//! Running a line as a command, and `help`.

use std::io::Write;

use serde_json::json;

use super::{
    session::Session,
    table::{COMMANDS, Command, first_word},
};
use crate::failure::{Failure, Outcome};

impl Session<'_> {
    /// Runs one line and reports its error, if any. It fails only if the output does.
    pub fn execute(&mut self, line: &str) -> Outcome {
        let (word, text) = first_word(line);
        if word.is_empty() || word.starts_with('#') {
            return Ok(());
        }
        let outcome = Command::named(word)
            .and_then(|command| command.check(text).and_then(|()| (command.run)(self, text)));
        self.out.flush()?;
        match outcome {
            Err(Failure::Failed { cause, hint }) if self.out.json => {
                self.out.object(&json!({ "error": cause, "hint": hint }))?;
                Ok(self.out.flush()?)
            }
            Err(failure @ Failure::Failed { .. }) => {
                failure.report();
                Ok(())
            }
            other => other,
        }
    }

    pub fn help(&mut self, text: &str) -> Outcome {
        let one = (!text.is_empty()).then(|| Command::named(text)).transpose()?;
        for command in one.map_or(COMMANDS, std::slice::from_ref) {
            let (usage, Command { short, help, .. }) = (command.usage(), command);
            match (self.out.json, one) {
                (true, _) => {
                    self.out.object(&json!({ "usage": usage, "short": short, "help": help }))
                }
                (_, None) => {
                    writeln!(self.out, "{usage:<29} {}", help.lines().next().unwrap_or(""))
                }
                _ if short.is_empty() => writeln!(self.out, "{usage}\n{help}"),
                _ => writeln!(self.out, "{usage}    (also {})\n{help}", short.join(", ")),
            }?;
        }
        Ok(())
    }
}
