//! The few of cargo's arguments that matter to us. All others pass through unread.

use std::ffi::OsString;

use crate::failure::{Failure, Result};

pub const HELP: &str = "\
Runs cargo with hooks in the channels, locks and threads of every crate, so that a program which
sets up tracing-rewind records what caused each event. Its source and manifests stay as they are.

Usage: cargo rewind <COMMAND> [CARGO'S ARGUMENTS]...

Commands:
  run, build, test, bench    as cargo's, with all their arguments
  check, clippy              the same, to look at a hooked build without making it

Options:
  -h, --help       print this help
  -V, --version    print the version

Environment:
  CARGO_REWIND_UNHOOKED    crates to build without hooks, such as `parking_lot,std`

What it builds is under target/rewind. Read a log with `rewind`.";

const COMMANDS: [&str; 10] =
    ["run", "r", "build", "b", "test", "t", "bench", "check", "c", "clippy"];

/// The options that take a value, and that we look at.
const READ: [&str; 4] = ["--target", "--target-dir", "--manifest-path", "--config"];

#[derive(Debug, PartialEq)]
pub enum Request {
    Help,
    Version,
    Cargo(Arguments),
}

#[derive(Debug, Default, PartialEq)]
pub struct Arguments {
    pub command: OsString,
    /// The arguments to pass to cargo, without `--target-dir`.
    pub passed: Vec<OsString>,
    /// The arguments for the program that cargo runs.
    pub for_program: Vec<OsString>,
    read: Vec<(&'static str, OsString)>,
}

impl Arguments {
    pub fn values(&self, option: &str) -> impl Iterator<Item = &OsString> {
        self.read.iter().filter(move |(name, _)| *name == option).map(|(_, value)| value)
    }
}

/// Whether the argument after `option` is its value. Only `run` needs to know.
fn takes_value(option: &str) -> bool {
    const LONG: [&str; 9] = [
        "package",
        "bin",
        "example",
        "features",
        "jobs",
        "profile",
        "message-format",
        "color",
        "lockfile-path",
    ];
    match option.strip_prefix("--") {
        Some(long) => LONG.contains(&long),
        None => option.find(['p', 'F', 'j', 'Z']) == Some(option.len() - 1),
    }
}

pub fn parse(arguments: Vec<OsString>) -> Result<Request> {
    let mut rest = arguments.into_iter().peekable();
    // Cargo names the subcommand first.
    rest.next_if(|first| first == "rewind");
    let mut parsed = Arguments::default();
    while let Some(argument) = rest.next() {
        let text = argument.to_str().unwrap_or_default();
        let (name, attached) = text.split_once('=').map_or((text, None), |(a, b)| (a, Some(b)));
        let is_first = parsed.command.is_empty();
        if let Some(&option) = READ.iter().find(|&&option| option == name) {
            let value = attached.map(OsString::from).or_else(|| rest.next());
            let value = value.ok_or_else(|| Failure::Usage(format!("`{option}` needs a value")))?;
            if option != "--target-dir" {
                parsed.passed.extend([option.into(), value.clone()]);
            }
            parsed.read.push((option, value));
        } else if is_first && matches!(text, "-h" | "--help" | "help") {
            return Ok(Request::Help);
        } else if is_first && matches!(text, "-V" | "--version") {
            return Ok(Request::Version);
        } else if text.starts_with('-') && text != "--" {
            let value = takes_value(text).then(|| rest.next_if(|value| value != "--")).flatten();
            parsed.passed.extend([argument].into_iter().chain(value));
        } else if is_first && COMMANDS.contains(&text) {
            parsed.command = argument;
        } else if is_first {
            let message = format!("`cargo rewind` has no command `{}`", argument.display());
            return Err(Failure::Usage(format!("{message}; use run, build, test or bench")));
        } else if text == "--" || parsed.command == "run" || parsed.command == "r" {
            parsed.for_program.extend([argument].into_iter().chain(&mut rest));
        } else {
            parsed.passed.push(argument);
        }
    }
    match parsed.command.is_empty() {
        true => Err(Failure::Usage(format!("a command is missing\n\n{HELP}"))),
        false => Ok(Request::Cargo(parsed)),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The command, what is passed to cargo and to the program, and the target folders.
    fn parsed(line: &str) -> [String; 3] {
        let Ok(Request::Cargo(parsed)) = parse(line.split(' ').map(Into::into).collect()) else {
            panic!("{line}")
        };
        let folders: Vec<_> = parsed.values("--target-dir").cloned().collect();
        let passed = [parsed.passed, vec!["|".into()], parsed.for_program].concat();
        [parsed.command, passed.join(" ".as_ref()), folders.join(" ".as_ref())]
            .map(|text| text.into_string().unwrap())
    }

    #[test]
    fn the_programs_own_arguments_are_not_read() {
        assert_eq!(parsed("rewind -q run --target-dir=a --bin b"), ["run", "-q --bin b |", "a"]);
        assert_eq!(parsed("run -qp b --target-dir a"), ["run", "-qp b |", "a"]);
        assert_eq!(parsed("run -- --target-dir a"), ["run", "| -- --target-dir a", ""]);
        assert_eq!(parsed("run -pb x --target-dir a"), ["run", "-pb | x --target-dir a", ""]);
        assert_eq!(parsed("test x --target-dir a -- -h"), ["test", "x | -- -h", "a"]);
    }
}
