//! The bytes of one log file, on disk or in memory.

use std::{
    fs::File,
    io::{Read, Seek, SeekFrom},
    path::{Path, PathBuf},
};

use parking_lot::Mutex;

use crate::{Error, Result};

pub struct Source {
    pub path: PathBuf,
    /// At the time of opening. A recorder may still be appending.
    pub length: u64,
    bytes: Bytes,
}

enum Bytes {
    /// Held open, so that it stays readable if the recorder replaces or deletes it.
    File(Mutex<File>),
    Memory(Vec<u8>),
}

impl Source {
    pub fn open(path: &Path) -> Result<Self> {
        let failed = |error| Error::io("read", path, &error);
        let mut file = File::open(path).map_err(failed)?;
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

    /// `name` stands for the path in messages.
    pub fn memory(name: &Path, bytes: Vec<u8>) -> Self {
        Self { path: name.to_owned(), length: bytes.len() as u64, bytes: Bytes::Memory(bytes) }
    }

    /// Replaces `buffer` with `count` bytes from `offset`, or with all that there are.
    pub fn read(&self, offset: u64, count: usize, buffer: &mut Vec<u8>) -> Result<()> {
        let count = self.length.saturating_sub(offset).min(count as u64);
        buffer.clear();
        buffer.reserve(count as usize);
        match &self.bytes {
            Bytes::Memory(bytes) => {
                buffer.extend(&bytes[bytes.len().min(offset as usize)..][..count as usize]);
                Ok(())
            }
            Bytes::File(file) => {
                let mut file = file.lock();
                let read = file
                    .seek(SeekFrom::Start(offset))
                    .and_then(|_| file.by_ref().take(count).read_to_end(buffer));
                read.map(drop).map_err(|error| Error::io("read", &self.path, &error))
            }
        }
    }
}
