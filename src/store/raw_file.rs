//! The bytes of one log file, on disk or in memory.

use std::{
    fs::File,
    io::{Read, Seek, SeekFrom},
    path::{Path, PathBuf},
};

use parking_lot::Mutex;

use crate::error::{Error, Result};

pub struct RawFile {
    pub path: PathBuf,
    /// At the time of opening. A recorder may still be appending.
    pub length: u64,
    bytes: Bytes,
}

enum Bytes {
    /// Held open, so that it stays readable if the recorder replaces or deletes it.
    File(Mutex<File>),
    /// Opened for each read.
    Closed,
    Memory(Vec<u8>),
}

impl RawFile {
    pub fn open(path: &Path) -> Result<Self> {
        Self::of(File::open(path).map_err(|error| Error::io("read", path, &error))?, path)
    }

    /// `file` has just been opened, and `path` stands for it in messages.
    pub fn of(mut file: File, path: &Path) -> Result<Self> {
        let failed = |error| Error::io("read", path, &error);
        let metadata = file.metadata().map_err(failed)?;
        if metadata.is_file() {
            let bytes = Bytes::File(Mutex::new(file));
            return Ok(Self { path: path.to_owned(), length: metadata.len(), bytes });
        }
        // A pipe cannot seek. Only one that starts as a log is read on, for it may never end.
        let mut bytes = Vec::new();
        let magic = super::header::MAGIC;
        file.by_ref().take(magic.len() as u64).read_to_end(&mut bytes).map_err(failed)?;
        if bytes == magic {
            file.read_to_end(&mut bytes).map_err(failed)?;
        }
        Ok(Self::memory(path, bytes))
    }

    /// Gives up the file's handle, of which a process has few. Reads then fail if it is replaced.
    pub fn close(&mut self) {
        if let Bytes::File(_) = self.bytes {
            self.bytes = Bytes::Closed;
        }
    }

    /// `name` stands for the path in messages.
    pub fn memory(name: &Path, bytes: Vec<u8>) -> Self {
        Self { path: name.to_owned(), length: bytes.len() as u64, bytes: Bytes::Memory(bytes) }
    }

    /// Replaces `buffer` with `count` bytes from `offset`, or with all that there are.
    pub fn read(&self, offset: u64, count: usize, buffer: &mut Vec<u8>) -> Result<()> {
        let count = self.length.saturating_sub(offset).min(count as u64);
        buffer.clear();
        buffer.reserve(count as usize);
        let mut read = |file: &mut File| {
            file.seek(SeekFrom::Start(offset))?;
            file.take(count).read_to_end(buffer).map(drop)
        };
        let done = match &self.bytes {
            Bytes::File(file) => read(&mut file.lock()),
            Bytes::Closed => File::open(&self.path).and_then(|mut file| read(&mut file)),
            Bytes::Memory(bytes) => {
                buffer.extend(&bytes[bytes.len().min(offset as usize)..][..count as usize]);
                Ok(())
            }
        };
        done.map_err(|error| Error::io("read", &self.path, &error))
    }
}
