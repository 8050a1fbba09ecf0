//! A file that grows by whole frames.

use std::{
    fs::Metadata,
    io::{Seek, SeekFrom},
    path::PathBuf,
};

use super::{
    directory::{self, Directory},
    lock::Handle,
    losses::tampering,
};
use crate::error::{Error, Result};

pub struct Appender {
    file: Handle,
    pub path: PathBuf,
    pub length: u64,
    /// How many events its frames hold.
    pub events: u64,
    /// Not a pipe or a device.
    is_regular: bool,
    fsync: bool,
    synced: u64,
}

impl Appender {
    /// `file` is empty.
    pub fn new(file: Handle, path: PathBuf, fsync: bool) -> Self {
        let is_regular = file.0.metadata().is_ok_and(|metadata| metadata.is_file());
        // A pipe or a device has no disk to wait for.
        Self { file, path, length: 0, events: 0, is_regular, fsync: fsync && is_regular, synced: 0 }
    }

    pub fn append(&mut self, bytes: &[u8], events: u64) -> Result<()> {
        let Handle(file) = &mut self.file;
        if let Err(error) = directory::write(file, &self.path, bytes) {
            // If the part that was written cannot be taken back, readers pass over it.
            if file.metadata().is_ok_and(|metadata| metadata.len() > self.length) {
                let _ = directory::truncate(file, &self.path, self.length);
                self.length = file.seek(SeekFrom::End(0)).unwrap_or(self.length);
            }
            return Err(Error::io("write", &self.path, &error));
        }
        self.length += bytes.len() as u64;
        self.events += events;
        Ok(())
    }

    /// Fails if someone else has deleted or truncated the file. If it was only moved, it is whole.
    pub fn check(&mut self) -> Result<()> {
        let Some(Ok(metadata)) = self.is_regular.then(|| self.file.0.metadata()) else {
            return Ok(());
        };
        let expected = std::mem::replace(&mut self.length, metadata.len());
        if self.is_deleted(&metadata) {
            self.length = 0;
            Err(tampering(&self.path, "deleted"))
        } else if self.length < expected {
            Err(tampering(&self.path, "truncated"))
        } else {
            Ok(())
        }
    }

    /// Some file systems count no links at all, so the path is asked too.
    #[cfg(unix)]
    fn is_deleted(&self, metadata: &Metadata) -> bool {
        std::os::unix::fs::MetadataExt::nlink(metadata) == 0 && !self.file.is_at(&self.path)
    }

    #[cfg(not(unix))]
    fn is_deleted(&self, _: &Metadata) -> bool {
        matches!(self.path.try_exists(), Ok(false))
    }

    pub fn sync(&mut self) -> Result<()> {
        if self.fsync && self.synced < self.length {
            let synced = directory::sync(&self.file.0, &self.path);
            synced.map_err(|error| Error::io("sync", &self.path, &error))?;
            self.synced = self.length;
        }
        Ok(())
    }

    /// Makes the file's name in `folder` last through a loss of power too.
    pub fn sync_name(&mut self, folder: &Directory) -> Result<()> {
        self.sync()?;
        if self.fsync { folder.sync() } else { Ok(()) }
    }
}
