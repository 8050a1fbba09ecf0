//! `rewind debug`.

mod breakpoints;
mod change;
mod facts;
mod flows;
mod inspect;
mod lines;
mod moves;
mod options;
mod plans;
mod prompt;
mod session;
mod table;

use std::io::{self, BufRead, IsTerminal, Read, Write};

use tracing_rewind::{Log, text::counted};

use self::{prompt::Prompt, session::Session};
use crate::{
    failure::{Failure, Outcome},
    input::{IgnoreArgs, LogArgs, qualify_answers},
    output::Output,
    words,
};

#[derive(clap::Args)]
#[command(after_help = "Commands come from the terminal or from a pipe. `help` lists them.")]
pub struct Args {
    #[command(flatten)]
    log: LogArgs,
    #[command(flatten)]
    ignore: IgnoreArgs,
}

pub fn run(args: Args, out: &mut Output) -> Outcome {
    let log = args.ignore.apply(args.log.open()?)?;
    qualify_answers(&log);
    if io::stdin().is_terminal() { converse(&log, out) } else { follow_script(&log, out) }
}

fn converse(log: &Log, out: &mut Output) -> Outcome {
    const LINES_PER_LIST: usize = 40;
    let mut prompt = Prompt::new(log)?;
    if !out.json {
        let events = counted(log.len(), "event");
        let strands = counted(log.strands().len() as u64, "strand");
        writeln!(
            out,
            "{events} on {strands}, under {}{}. The whole run is present.",
            log.discipline(),
            words::ignoring(log)
        )?;
        writeln!(out, "Type `help` for the commands; Tab completes.")?;
        out.flush()?;
    }
    let limit = if out.json { usize::MAX } else { LINES_PER_LIST };
    let mut session = Session::new(log, out, limit);
    session.is_at_terminal = io::stdout().is_terminal();
    while !session.ended
        && let Some(line) = prompt.read()?
    {
        session.execute(&line)?;
    }
    Ok(())
}

fn follow_script(log: &Log, out: &mut Output) -> Outcome {
    let mut session = Session::new(log, out, usize::MAX);
    let mut stdin = io::stdin().lock();
    while !session.ended
        && let Some(line) = read_line(&mut stdin)?
    {
        session.execute(&line)?;
    }
    Ok(())
}

/// Lines are taken as they come, so that a program can wait for each answer.
fn read_line(input: &mut impl BufRead) -> Outcome<Option<String>> {
    const LONGEST: usize = 1 << 20;
    let unreadable = |cause: String| {
        Failure::new(
            format!("cannot read the commands: {cause}"),
            "give one command a line, as UTF-8 text",
        )
    };
    let mut bytes = Vec::new();
    let read = input.take(LONGEST as u64).read_until(b'\n', &mut bytes);
    match read.map_err(|error| unreadable(error.to_string()))? {
        0 => Ok(None),
        LONGEST => Err(unreadable("a line is longer than 1 MiB".to_owned())),
        _ => match str::from_utf8(&bytes) {
            Ok(line) if !line.contains('\0') => Ok(Some(line.replace('\u{FEFF}', ""))),
            _ => Err(unreadable("a line is not UTF-8".to_owned())),
        },
    }
}
