//! Where results go: stdout as text or JSON lines, files, and progress bars.

use std::{
    fs,
    io::{self, BufWriter, Write},
    path::Path,
};

use anstream::{AutoStream, ColorChoice};
use indicatif::{ProgressBar, ProgressFinish, ProgressStyle};
use serde::Serialize;
use tracing_rewind::text::write_json;

use crate::{
    failure::{Failure, Outcome},
    pager::Screen,
};

/// Buffered stdout. Write text with `writeln!`, and wrap logged text in `Escaped`.
pub struct Output {
    /// Whether `--json` was given.
    pub json: bool,
    /// Whether text may carry colours.
    pub colour: bool,
    may_page: bool,
    stdout: BufWriter<Screen>,
}

impl Output {
    pub fn new(json: bool, may_page: bool) -> Self {
        let colour = AutoStream::choice(&io::stdout()) != ColorChoice::Never;
        Self { json, colour, may_page, stdout: BufWriter::with_capacity(1 << 16, Screen::Direct) }
    }

    /// From here on, output that does not fit the terminal goes through the pager. Print warnings
    /// before this, or after [`finish`](Self::finish).
    pub fn page(&mut self) {
        if std::mem::take(&mut self.may_page) {
            *self.stdout.get_mut() = Screen::paging();
        }
    }

    /// Whether a pager has been started.
    pub fn is_paged(&self) -> bool {
        matches!(self.stdout.get_ref(), Screen::Paged(_))
    }

    /// Writes all that is left, and waits until the user leaves the pager.
    pub fn finish(&mut self) -> io::Result<()> {
        let flushed = self.stdout.flush();
        self.stdout.get_mut().close().and(flushed)
    }

    /// Prints one JSON object on one line.
    pub fn object(&mut self, object: &impl Serialize) -> io::Result<()> {
        write_json(&mut *self, object)?;
        writeln!(self)
    }
}

impl Write for Output {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.stdout.write(bytes)
    }

    fn write_all(&mut self, bytes: &[u8]) -> io::Result<()> {
        self.stdout.write_all(bytes)
    }

    fn flush(&mut self) -> io::Result<()> {
        self.stdout.flush()
    }
}

/// A bar on stderr that shows only on a terminal and clears itself when dropped.
pub fn progress_bar(label: &'static str, total: u64) -> ProgressBar {
    let style = ProgressStyle::with_template("{msg} {wide_bar} {percent:>3}% {eta}");
    ProgressBar::new(total)
        .with_style(style.unwrap_or_else(|_| ProgressStyle::default_bar()))
        .with_message(label)
        .with_finish(ProgressFinish::AndClear)
}

/// Fails if writing `path` would replace one of `inputs`, or a file in one.
pub fn protect_inputs(path: &Path, inputs: &[&Path]) -> Outcome {
    let folder = fs::canonicalize(folder_of(path)).ok();
    let file = fs::canonicalize(path).ok();
    for input in inputs {
        let input = fs::canonicalize(input).ok();
        if input.is_some() && (input == file || input == folder) {
            let cause = format!("writing {} would change the input", path.display());
            return Err(Failure::new(cause, "choose another path for the output"));
        }
    }
    Ok(())
}

/// Writes `path` whole or not at all, readable by its owner only, and never over one of `inputs`.
pub fn write_file<T>(
    path: &Path,
    inputs: &[&Path],
    fill: impl FnOnce(&mut BufWriter<&fs::File>) -> Outcome<T>,
) -> Outcome<T> {
    protect_inputs(path, inputs)?;
    let failed = |error: io::Error| Failure::file("write", path, &error);
    let write = |file: &fs::File| {
        let mut writer = BufWriter::new(file);
        let result = fill(&mut writer)?;
        writer.flush().map_err(failed)?;
        Ok(result)
    };
    // A device or a pipe, such as /dev/stdout, cannot be replaced by a rename.
    if fs::metadata(path).is_ok_and(|metadata| !metadata.is_file()) {
        return write(&fs::OpenOptions::new().write(true).open(path).map_err(failed)?);
    }
    let target = fs::canonicalize(path).unwrap_or_else(|_| path.to_owned());
    fs::metadata(folder_of(&target)).map_err(failed)?;
    let draft = tempfile::NamedTempFile::new_in(folder_of(&target)).map_err(failed)?;
    let result = write(draft.as_file())?;
    draft.persist(&target).map_err(|error| failed(error.error))?;
    Ok(result)
}

fn folder_of(path: &Path) -> &Path {
    path.parent().filter(|folder| !folder.as_os_str().is_empty()).unwrap_or(Path::new("."))
}
