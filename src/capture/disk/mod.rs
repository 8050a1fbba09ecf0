//! Where frames go: one file, or a folder of segments under a cap.

mod allowance;
mod appender;
mod careful;
mod claim;
mod directory;
mod earlier;
mod fader;
mod faults;
mod folder;
mod ledger;
mod lock;
mod losses;
mod numbered;
mod steps;
#[cfg(test)]
mod tests;
mod upkeep;

use std::path::{Path, PathBuf};

use self::{
    appender::Appender, directory::Directory, folder::Folder, ledger::Ledger, lock::Form,
    losses::Losses,
};
use crate::{
    capture::os::stderr::notify,
    error::{Error, ErrorKind, Result},
    store::{Encoder, Ending, Header, Segments, limits},
};

const LEAST_CAP: u64 = 8 << 10;

#[derive(Clone, Copy, Debug, Default)]
pub struct SinkOptions {
    pub max_bytes: Option<u64>,
    pub max_total_bytes: Option<u64>,
    pub fsync: bool,
}

impl SinkOptions {
    /// The cap on this run.
    fn cap(self) -> Result<Option<u64>> {
        let quarter = self.max_total_bytes.map(|total| LEAST_CAP.max(total / 4));
        let Some(cap) = self.max_bytes.or(quarter) else { return Ok(None) };
        let (message, least) = match self.max_total_bytes {
            _ if cap < LEAST_CAP => (
                format!("max_bytes is {cap}, which is too small for a folder of segments"),
                LEAST_CAP,
            ),
            Some(total) if total < cap => {
                (format!("max_total_bytes is {total}, which is too small for one run"), cap)
            }
            _ => return Ok(Some(cap)),
        };
        Err(Error::new(ErrorKind::Invalid, message)
            .with_hint(format!("allow at least {least} bytes")))
    }
}

enum Place {
    File(Appender),
    Folder(Box<Folder>),
    /// Someone else has deleted or truncated the log. The next frame starts another.
    Gone,
}

/// Takes the frames of a run, and writes them to its file or folder.
pub struct Sink {
    path: PathBuf,
    /// Unlike `path`, it stays right when the program changes its working directory.
    absolute: PathBuf,
    cap: Option<u64>,
    fsync: bool,
    /// That of the latest place.
    header: Header,
    place: Place,
    frame: Vec<u8>,
    losses: Losses,
}

impl Sink {
    /// Creates the log, with its header.
    pub fn create(wanted: &Path, header: Header, options: SinkOptions) -> Result<Self> {
        let (cap, fsync, losses) = (options.cap()?, options.fsync, Losses::default());
        let (place, path, absolute) = open(wanted, header, cap, fsync, &losses)?;
        let base = claim::resolve(wanted);
        match (cap, options.max_total_bytes) {
            (Some(cap), Some(total)) => {
                if let Err(error) = earlier::trim(&base, &path, cap, total) {
                    notify(format_args!("{error}; earlier runs may be past max_total_bytes"));
                }
            }
            (Some(cap), None) => earlier::warn_of_growth(&base, &path, cap),
            (None, _) => {}
        }
        Ok(Self { path, absolute, cap, fsync, header, place, frame: Vec::new(), losses })
    }

    pub fn path(&self) -> &Path {
        &self.path
    }

    /// About the most that a frame may take, where that is less than the format allows. Such a
    /// frame still fits with one more event.
    pub fn frame_bytes(&self) -> Option<usize> {
        let bytes = usize::try_from(4 * Ledger::new(self.cap?).share()).ok();
        bytes.filter(|&bytes| bytes < limits::CHUNK_BYTES)
    }

    /// Seals the open chunk and writes it. A chunk that cannot be written is lost, which a reader
    /// sees by the frames' numbers, and the next one is tried afresh.
    pub fn write(&mut self, encoder: &mut Encoder, ending: Ending) {
        let (events, items) = (encoder.events() as u64, encoder.structure.items());
        if !self.check() && encoder.structure.is_empty() {
            // A log that someone has removed does not come back only to be ended.
            return;
        }
        let prepared = self.prepare(encoder);
        if let Place::Folder(folder) = &self.place {
            folder.note_messages(encoder);
        }
        self.frame.clear();
        encoder.seal(ending, &mut self.frame);
        let written = prepared.and_then(|()| match &mut self.place {
            Place::File(file) => file.append(&self.frame, events),
            Place::Folder(folder) => folder.append(&self.frame, events, items),
            Place::Gone => Ok(()),
        });
        if let Err(error) = written {
            encoder.redefine_shapes();
            self.losses.unwritten(error, events);
        }
        if ending == Ending::Open {
            self.rotate(encoder);
        }
    }

    /// Waits for the disk, if that was asked for, and tells of all that is lost so far.
    pub fn sync(&mut self, encoder: &mut Encoder) -> Result<()> {
        self.check();
        self.rotate(encoder);
        self.settle()
    }

    /// Like `sync`, and nothing changes on disk afterwards.
    pub fn close(&mut self) -> Result<()> {
        if let Place::Folder(folder) = &mut self.place {
            folder.stop_fading();
        }
        self.check();
        self.settle()
    }

    fn settle(&mut self) -> Result<()> {
        let synced = match &mut self.place {
            Place::File(file) => file.sync(),
            Place::Folder(folder) => folder.sync(),
            Place::Gone => Ok(()),
        };
        if let Err(error) = synced {
            self.losses.unwritten(error, 0);
        }
        self.losses.outcome()
    }

    /// Whether there still is a file to write to.
    fn check(&mut self) -> bool {
        match &mut self.place {
            Place::File(file) => {
                let Err(error) = file.check() else { return true };
                self.losses.vanished(error, file.events);
                self.place = Place::Gone;
                false
            }
            Place::Folder(folder) => {
                folder.check();
                folder.is_open()
            }
            Place::Gone => false,
        }
    }

    fn rotate(&mut self, encoder: &mut Encoder) {
        let Place::Folder(folder) = &mut self.place else { return };
        let was_open = folder.is_open();
        folder.rotate(encoder);
        if was_open
            && !folder.is_open()
            && let Err(error) = self.prepare(encoder)
        {
            self.losses.delayed(&error);
        }
    }

    /// Makes sure of a file to write to. A new log says that it starts late, as a later segment.
    fn prepare(&mut self, encoder: &mut Encoder) -> Result<()> {
        match &mut self.place {
            Place::File(_) => return Ok(()),
            Place::Folder(folder) => {
                if folder.prepare(encoder)? {
                    return Ok(());
                }
                self.header = folder.header();
                self.place = Place::Gone;
            }
            Place::Gone => {}
        }
        let number = self.header.segments.last.checked_add(1).unwrap_or(1);
        let header = Header { segments: Segments { first: number, last: number }, ..self.header };
        (self.place, _, self.absolute) =
            open(&self.absolute, header, self.cap, self.fsync, &self.losses)?;
        self.header = header;
        encoder.start_file(header);
        Ok(())
    }
}

/// Starts a log at `wanted` or beside it. Gives its path as well, and that as an absolute one.
fn open(
    wanted: &Path,
    header: Header,
    cap: Option<u64>,
    fsync: bool,
    losses: &Losses,
) -> Result<(Place, PathBuf, PathBuf)> {
    let (handle, path) =
        claim::claim(wanted, if cap.is_some() { Form::Folder } else { Form::File })?;
    let absolute =
        std::path::absolute(&path).map_err(|error| Error::io("create", &path, &error))?;
    let place = match cap {
        Some(cap) => {
            let directory = Directory::held(absolute.clone(), handle);
            Place::Folder(Box::new(Folder::create(directory, header, cap, fsync, losses.clone())?))
        }
        None => {
            let mut file = Appender::new(handle, absolute.clone(), fsync);
            file.append(&header.encode(), 0)?;
            if let Err(error) = file.sync_name(&Directory::around(&absolute)) {
                losses.unwritten(error, 0);
            }
            Place::File(file)
        }
    };
    Ok((place, path, absolute))
}
