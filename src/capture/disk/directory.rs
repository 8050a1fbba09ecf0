//! The file operations of a running recorder, and how they differ between systems.

use std::{
    fs::File,
    io::{self, Write},
    path::{Path, PathBuf},
};

use super::{
    faults::{Operation, allow},
    lock::Handle,
};
use crate::{
    error::{Error, Result},
    store::RawFile,
};

/// The names of files until they are whole: a new segment, and a rewritten one.
pub const NEXT_DRAFT: &str = "next.tmp";
pub const FADE_DRAFT: &str = "fade.tmp";

/// What a rewritten file must survive before its inputs are deleted: the death of the process, or a
/// loss of power.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Outlasts {
    Process,
    /// That takes waiting for the disk.
    Power,
}

pub fn write(mut file: &File, path: &Path, bytes: &[u8]) -> io::Result<()> {
    // A test can make it fail halfway.
    let most = if cfg!(test) { bytes.len().div_ceil(2) } else { bytes.len() };
    bytes.chunks(most.max(1)).try_for_each(|part| {
        allow(Operation::Write, path)?;
        file.write_all(part)
    })
}

pub fn truncate(file: &File, path: &Path, length: u64) -> io::Result<()> {
    allow(Operation::Truncate, path)?;
    file.set_len(length)
}

pub fn sync(file: &File, path: &Path) -> io::Result<()> {
    allow(Operation::Sync, path)?;
    let synced = file.sync_data();
    // That asks the drive to empty its cache, which a network volume refuses.
    #[cfg(target_vendor = "apple")]
    let synced = synced.or_else(|error| match error.raw_os_error() {
        Some(libc::ENOTSUP | libc::ENOTTY | libc::EINVAL) => Ok(rustix::fs::fsync(file)?),
        _ => Err(error),
    });
    synced
}

/// A folder whose files are reached by name.
///
/// On Unix one that is held is reached through its handle. So a recorder stays with its folder when
/// that is moved, and never writes into another that has taken the path. Windows lets nobody move a
/// folder that has an open file.
pub struct Directory {
    pub path: PathBuf,
    #[cfg_attr(not(unix), allow(dead_code, reason = "there it is only a lock"))]
    handle: Option<Handle>,
}

impl Directory {
    pub fn held(path: PathBuf, handle: Handle) -> Self {
        Self { path, handle: Some(handle) }
    }

    /// The folder that `path` is in.
    pub fn around(path: &Path) -> Self {
        let folder = path.parent().filter(|folder| !folder.as_os_str().is_empty());
        Self { path: folder.unwrap_or(".".as_ref()).to_owned(), handle: None }
    }

    /// An empty file that only its owner can read.
    pub fn create(&self, name: impl AsRef<Path>) -> Result<File> {
        self.attempt(Operation::Create, "create", name.as_ref(), system::create)
    }

    pub fn open(&self, name: impl AsRef<Path>) -> Result<RawFile> {
        let file = self.attempt(Operation::Open, "read", name.as_ref(), system::open)?;
        RawFile::of(file, &self.path.join(name))
    }

    pub fn rename(&self, from: impl AsRef<Path>, to: impl AsRef<Path>) -> Result<()> {
        let rename = |folder: &Self, to: &Path| system::rename(folder, from.as_ref(), to);
        self.attempt(Operation::Rename, "write", to.as_ref(), rename)
    }

    /// A file that is not there is no error.
    pub fn remove(&self, name: impl AsRef<Path>) -> Result<()> {
        match self.attempt(Operation::Delete, "delete", name.as_ref(), system::remove) {
            Err(error) if error.io_kind() == Some(io::ErrorKind::NotFound) => Ok(()),
            removed => removed,
        }
    }

    /// Whether the file is known not to be there.
    pub fn lacks(&self, name: impl AsRef<Path>) -> bool {
        system::find(self, name.as_ref()).is_err_and(|it| it.kind() == io::ErrorKind::NotFound)
    }

    /// Puts `bytes` in the place of the file `name`, once they are whole as `draft`. After an
    /// error the file is as it was. In either case a file may be left as `draft`.
    pub fn replace(
        &self,
        name: &Path,
        draft: &Path,
        bytes: &[u8],
        outlasts: Outlasts,
    ) -> Result<()> {
        let (file, path) = (self.create(draft)?, self.path.join(draft));
        let written = write(&file, &path, bytes).and_then(|()| match outlasts {
            Outlasts::Process => Ok(()),
            Outlasts::Power => sync(&file, &path),
        });
        written.map_err(|error| Error::io("write", &path, &error))?;
        drop(file);
        match outlasts {
            Outlasts::Power => self.rename(draft, name),
            // A file that is renamed over another goes to the disk at once on ext4. Deleting it
            // soon after would then wait for the disk.
            Outlasts::Process => self.attempt(Operation::Rename, "write", name, |folder, name| {
                #[cfg(target_os = "linux")]
                if system::exchange(folder, draft, name).is_ok() {
                    return Ok(());
                }
                system::rename(folder, draft, name)
            }),
        }
    }

    /// Makes the names in it last through a loss of power, where the file system can.
    pub fn sync(&self) -> Result<()> {
        use io::ErrorKind::{InvalidInput, Unsupported};
        match system::sync(self) {
            Err(error) if matches!(error.kind(), InvalidInput | Unsupported) => Ok(()),
            synced => synced.map_err(|error| Error::io("sync", &self.path, &error)),
        }
    }

    fn attempt<T>(
        &self,
        operation: Operation,
        verb: &str,
        name: &Path,
        act: impl FnOnce(&Self, &Path) -> io::Result<T>,
    ) -> Result<T> {
        let path = self.path.join(name);
        let done = allow(operation, &path).and_then(|()| act(self, name));
        done.map_err(|error| Error::io(verb, &path, &error))
    }
}

#[cfg(unix)]
mod system {
    use std::os::fd::{AsFd, BorrowedFd};

    use rustix::fs::{AtFlags, CWD, Mode, OFlags};

    use crate::capture::disk::directory::{self, *};

    fn locate<'a>(folder: &'a Directory, name: &Path) -> (BorrowedFd<'a>, PathBuf) {
        match &folder.handle {
            Some(Handle(handle)) => (handle.as_fd(), name.to_owned()),
            None => (CWD, folder.path.join(name)),
        }
    }

    fn open_with(folder: &Directory, name: &Path, flags: OFlags) -> io::Result<File> {
        let (base, path) = locate(folder, name);
        Ok(rustix::fs::openat(base, path, flags | OFlags::CLOEXEC, Mode::RUSR | Mode::WUSR)?.into())
    }

    pub fn create(folder: &Directory, name: &Path) -> io::Result<File> {
        open_with(folder, name, OFlags::WRONLY | OFlags::CREATE | OFlags::TRUNC | OFlags::APPEND)
    }

    pub fn open(folder: &Directory, name: &Path) -> io::Result<File> {
        open_with(folder, name, OFlags::RDONLY)
    }

    pub fn rename(folder: &Directory, from: &Path, to: &Path) -> io::Result<()> {
        let [(base, from), (_, to)] = [from, to].map(|name| locate(folder, name));
        Ok(rustix::fs::renameat(base, from, base, to)?)
    }

    #[cfg(target_os = "linux")]
    pub fn exchange(folder: &Directory, one: &Path, other: &Path) -> io::Result<()> {
        let [(base, one), (_, other)] = [one, other].map(|name| locate(folder, name));
        Ok(rustix::fs::renameat_with(base, one, base, other, rustix::fs::RenameFlags::EXCHANGE)?)
    }

    pub fn remove(folder: &Directory, name: &Path) -> io::Result<()> {
        let (base, path) = locate(folder, name);
        Ok(rustix::fs::unlinkat(base, path, AtFlags::empty())?)
    }

    pub fn find(folder: &Directory, name: &Path) -> io::Result<()> {
        let (base, path) = locate(folder, name);
        Ok(rustix::fs::statat(base, path, AtFlags::empty()).map(drop)?)
    }

    pub fn sync(folder: &Directory) -> io::Result<()> {
        match &folder.handle {
            Some(Handle(handle)) => directory::sync(handle, &folder.path),
            None => directory::sync(&File::open(&folder.path)?, &folder.path),
        }
    }
}

#[cfg(not(unix))]
mod system {
    use std::fs;

    use crate::capture::disk::directory::*;

    pub fn create(folder: &Directory, name: &Path) -> io::Result<File> {
        File::create(folder.path.join(name))
    }

    pub fn open(folder: &Directory, name: &Path) -> io::Result<File> {
        File::open(folder.path.join(name))
    }

    pub fn rename(folder: &Directory, from: &Path, to: &Path) -> io::Result<()> {
        fs::rename(folder.path.join(from), folder.path.join(to))
    }

    pub fn remove(folder: &Directory, name: &Path) -> io::Result<()> {
        fs::remove_file(folder.path.join(name))
    }

    pub fn find(folder: &Directory, name: &Path) -> io::Result<()> {
        fs::metadata(folder.path.join(name)).map(drop)
    }

    /// A folder cannot be synced here.
    pub fn sync(_: &Directory) -> io::Result<()> {
        Ok(())
    }
}
