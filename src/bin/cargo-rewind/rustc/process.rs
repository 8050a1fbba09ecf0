//! One run of the real rustc, and what cargo reads of it afterwards.

use std::{
    ffi::OsString,
    fs,
    io::{self, BufRead, BufReader, Write},
    path::{Path, PathBuf},
    process::{Command, ExitStatus, Stdio},
};

use crate::{
    copy::EditedCopy,
    failure::{Context, Result},
    invocation::Invocation,
};

pub struct Compiler {
    /// The user's wrapper if there is one, and rustc.
    pub command: Vec<OsString>,
    /// See [`Settings::key`](crate::settings::Settings::key).
    pub key: PathBuf,
}

pub struct Outcome {
    pub status: ExitStatus,
    /// The output of rustc, held back in case the crate is compiled again without hooks. `None`
    /// once cargo has been told that the crate's metadata is ready, after which there is no second
    /// try.
    pub held_back: Option<Vec<u8>>,
}

impl Compiler {
    pub fn command(&self) -> Command {
        let mut command = Command::new(&self.command[0]);
        command.args(&self.command[1..]);
        command
    }

    /// Runs it with `arguments` in place of those of `invocation`.
    pub fn run(
        &self,
        invocation: &Invocation,
        arguments: &[OsString],
        copy: Option<&EditedCopy>,
    ) -> Result<Outcome> {
        let mut command = self.command();
        if invocation.came_in_file {
            let path = invocation.output("", "arguments");
            fs::write(&path, arguments.join("\n".as_ref()).as_encoded_bytes())
                .cannot("write", &path)?;
            command.arg(["@".as_ref(), path.as_os_str()].join("".as_ref()));
        } else {
            command.args(arguments);
        }
        let mut child = command.stderr(Stdio::piped()).spawn().cannot("run", &self.command[0])?;
        let mut held_back = Some(Vec::new());
        for line in
            child.stderr.take().into_iter().flat_map(|errors| BufReader::new(errors).split(b'\n'))
        {
            let mut line = line.cannot("listen to", &self.command[0])?;
            line.push(b'\n');
            match &mut held_back {
                Some(held) if !is_metadata_notice(&line) => held.extend(line),
                _ => say(&[held_back.take().unwrap_or_default(), line].concat()),
            }
        }
        let status = child.wait().cannot("wait for", &self.command[0])?;
        amend_inputs(invocation, copy, &self.key)?;
        Ok(Outcome { status, held_back })
    }
}

pub fn say(bytes: &[u8]) {
    let _ = io::stderr().write_all(bytes);
}

fn messages(output: &[u8]) -> impl Iterator<Item = serde_json::Value> {
    output.split(|&byte| byte == b'\n').filter_map(|line| serde_json::from_slice(line).ok())
}

fn is_metadata_notice(line: &[u8]) -> bool {
    messages(line).any(|message| message["emit"] == "metadata")
}

/// The first error in what rustc has said, on one line.
pub fn first_error(output: &[u8]) -> Option<String> {
    let error = messages(output).find(|message| message["level"] == "error")?;
    Some(error["message"].as_str()?.lines().next()?.to_owned())
}

/// Whether rustc has complained of a size, or of a destructor in a constant. Hooks change both.
pub fn may_blame_hooks(output: &[u8]) -> bool {
    let codes = ["E0080", "E0493", "E0512"];
    messages(output).any(|message| codes.iter().any(|code| message["code"]["code"] == *code))
}

/// Edits the crate's dep-info file, from which cargo decides on rebuilds: it names the original
/// files in place of those of `copy`, and `key` too.
fn amend_inputs(invocation: &Invocation, copy: Option<&EditedCopy>, key: &Path) -> Result<()> {
    let path = invocation.output("", "d");
    let Ok(mut text) = fs::read_to_string(&path) else { return Ok(()) };
    let escaped = |path: &Path| path.to_string_lossy().replace(' ', "\\ ");
    if let Some([copy, original]) = copy.map(EditedCopy::folders) {
        text = text.replace(&escaped(&copy), &escaped(&original));
    }
    // Cargo reads only the first rule.
    text.insert_str(text.find('\n').unwrap_or(text.len()), &format!(" {}", escaped(key)));
    fs::write(&path, text).cannot("write", &path)
}
