//! Sends text that does not fit the terminal through the user's pager.

use std::{
    env,
    io::{self, IsTerminal, Write},
    process::{Child, Command, Stdio},
};

use terminal_size::{Height, Width};

use crate::failure::warn;

/// Where the bytes for stdout go.
pub enum Screen {
    Direct,
    /// They are held back until they are known to fit the terminal or not.
    Measuring {
        held: Vec<u8>,
        columns: usize,
        rows: usize,
        pager: String,
    },
    Paged(Child),
}

impl Screen {
    /// Direct, unless stdout is a terminal and the environment allows a pager.
    pub fn paging() -> Self {
        let named = ["REWIND_PAGER", "PAGER"].into_iter().find_map(|name| env::var(name).ok());
        let pager = named.map_or_else(|| "less".to_owned(), |pager| pager.trim().to_owned());
        let is_dumb = env::var_os("TERM").is_some_and(|term| term == "dumb");
        if !io::stdout().is_terminal() || is_dumb || pager.is_empty() || pager == "cat" {
            return Self::Direct;
        }
        let size = terminal_size::terminal_size_of(io::stdout());
        let (Width(columns), Height(rows)) = size.unwrap_or((Width(80), Height(24)));
        Self::Measuring { held: Vec::new(), columns: columns.into(), rows: rows.into(), pager }
    }

    /// Lets out what is held back, and waits until the user leaves the pager.
    pub fn close(&mut self) -> io::Result<()> {
        match std::mem::replace(self, Self::Direct) {
            Self::Direct => {}
            Self::Measuring { held, .. } => io::stdout().write_all(&held)?,
            Self::Paged(mut pager) => {
                // The shell's status for a command that it cannot find or run.
                if let Some(126 | 127) = pager.wait()?.code() {
                    return Err(io::Error::other("the pager did not start; try --no-pager"));
                }
            }
        }
        io::stdout().flush()
    }
}

impl Write for Screen {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        match self {
            Self::Direct => io::stdout().write(bytes),
            Self::Paged(pager) => pager.stdin.as_mut().map_or(Ok(0), |pipe| pipe.write(bytes)),
            Self::Measuring { held, columns, rows, pager } => {
                held.extend_from_slice(bytes);
                let heights =
                    held.split(|&byte| byte == b'\n').map(|line| 1 + line.len() / *columns);
                if heights.take(*rows + 1).sum::<usize>() > *rows {
                    let held = std::mem::take(held);
                    *self = start(pager).map_or(Self::Direct, Self::Paged);
                    self.write_all(&held)?;
                }
                Ok(bytes.len())
            }
        }
    }

    fn flush(&mut self) -> io::Result<()> {
        io::stdout().flush()
    }
}

fn start(pager: &str) -> Option<Child> {
    let needs_shell = cfg!(unix) && pager.contains(|c| "|&;<>()$`\\\"'*?~=".contains(c));
    let words =
        if needs_shell { vec!["sh", "-c", pager] } else { pager.split_whitespace().collect() };
    let mut command = Command::new(words[0]);
    // Leave at once if it all fits, show colours, and leave the text on the screen.
    if env::var_os("LESS").is_none() {
        command.env("LESS", "FRX");
    } else if pager == "less" {
        command.arg("-R");
    }
    let started = command.args(&words[1..]).stdin(Stdio::piped()).spawn();
    match &started {
        // Ctrl-C is now the pager's. If it ended this process, the shell and the pager would
        // both read the terminal.
        #[cfg(unix)]
        // SAFETY: ignoring a signal runs no code.
        Ok(_) => _ = unsafe { libc::signal(libc::SIGINT, libc::SIG_IGN) },
        Err(error) if pager != "less" => warn(format!("cannot start the pager `{pager}`: {error}")),
        _ => {}
    }
    started.ok()
}
