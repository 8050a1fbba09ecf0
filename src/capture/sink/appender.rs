//! A file that grows by whole frames.

use std::{
    fs::File,
    io::{self, Seek, SeekFrom, Write},
    path::{Path, PathBuf},
};

use super::claim::Handle;
use crate::{Error, Result};

pub struct Appender {
    file: Handle,
    pub path: PathBuf,
    pub length: u64,
    fsync: bool,
    synced: u64,
}

impl Appender {
    /// `file` is empty.
    pub fn new(file: File, path: PathBuf, fsync: bool) -> Self {
        // A pipe or a device has no disk to wait for.
        let fsync = fsync && file.metadata().is_ok_and(|metadata| metadata.is_file());
        Self { file: Handle(file), path, length: 0, fsync, synced: 0 }
    }

    pub fn append(&mut self, bytes: &[u8]) -> Result<()> {
        let Handle(file) = &mut self.file;
        if let Err(error) = file.write_all(bytes) {
            // If the part that was written cannot be taken back, readers pass over it.
            let _ =
                file.set_len(self.length).and_then(|()| file.seek(SeekFrom::Start(self.length)));
            return Err(Error::io("write", &self.path, &error));
        }
        self.length += bytes.len() as u64;
        Ok(())
    }

    pub fn sync(&mut self) -> Result<()> {
        if self.fsync && self.synced < self.length {
            self.file.0.sync_data().map_err(|error| Error::io("sync", &self.path, &error))?;
            self.synced = self.length;
        }
        Ok(())
    }

    /// Makes the file's name last through a loss of power too.
    pub fn sync_name(&mut self) -> Result<()> {
        self.sync()?;
        if self.fsync {
            sync_folder_of(&self.path).map_err(|error| Error::io("sync", &self.path, &error))?;
        }
        Ok(())
    }
}

pub fn sync_folder_of(path: &Path) -> io::Result<()> {
    let folder = path.parent().filter(|folder| !folder.as_os_str().is_empty());
    if cfg!(unix) { File::open(folder.unwrap_or(".".as_ref()))?.sync_all() } else { Ok(()) }
}
