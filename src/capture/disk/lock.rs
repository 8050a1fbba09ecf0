//! The lock that a recorder holds on its file or folder for as long as it runs.
//!
//! Only its holder may write to what is at a path, move it or delete it. It never keeps readers out.

use std::{
    fs::{self, File},
    io,
    path::Path,
};

/// On Windows, the file in a folder that stands for its lock. It goes when it is closed.
pub const LOCK_NAME: &str = "lock.tmp";

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Form {
    File,
    Folder,
}

impl Form {
    pub fn of(path: &Path) -> Self {
        if path.is_dir() { Self::Folder } else { Self::File }
    }
}

/// An open file or folder, whose lock ends when this is dropped.
///
/// Closing would not be enough: a forked child shares the lock, and so does any program that is
/// being started just then.
pub struct Handle(pub File);

impl Drop for Handle {
    fn drop(&mut self) {
        // It fails only where there is no lock.
        let _ = self.0.unlock();
    }
}

/// Options to write a file that, if they create it, only its owner can read.
pub fn private_file() -> fs::OpenOptions {
    let mut options = File::options();
    // Appending makes a truncation show in the file's length, even one in the midst of a write.
    #[cfg(unix)]
    std::os::unix::fs::OpenOptionsExt::mode(&mut options, 0o600).append(true);
    options.write(true);
    options
}

/// Opens and locks what is at `path`, a file for writing. `None` if another holds the lock.
#[cfg(not(windows))]
pub fn take(path: &Path, form: Form) -> io::Result<Option<Handle>> {
    let file = match form {
        Form::File => private_file().open(path)?,
        Form::Folder => File::open(path)?,
    };
    // Where the file system has no locks, there is nothing better than to go on.
    let is_taken = matches!(file.try_lock(), Err(fs::TryLockError::WouldBlock));
    Ok((!is_taken).then(|| Handle(file)))
}

/// A file lock would fail every other handle's reads here, so the lock is a refusal to share writing.
#[cfg(windows)]
pub fn take(path: &Path, form: Form) -> io::Result<Option<Handle>> {
    use std::os::windows::fs::OpenOptionsExt;
    const SHARE_READ_AND_DELETE: u32 = 0x1 | 0x4;
    const DELETE_ON_CLOSE: u32 = 0x0400_0000;
    const SHARING_VIOLATION: i32 = 32;
    let mut options = private_file();
    options.share_mode(SHARE_READ_AND_DELETE);
    let opened = match form {
        Form::File => options.open(path),
        Form::Folder => {
            options.create(true).custom_flags(DELETE_ON_CLOSE).open(path.join(LOCK_NAME))
        }
    };
    match opened {
        Err(error) if error.raw_os_error() == Some(SHARING_VIOLATION) => Ok(None),
        opened => opened.map(|file| Some(Handle(file))),
    }
}

impl Handle {
    /// Whether `path` still names it. Another recorder may have moved it before it was locked.
    #[cfg(unix)]
    pub fn is_at(&self, path: &Path) -> bool {
        use std::os::unix::fs::MetadataExt;
        let identity = |metadata: fs::Metadata| (metadata.dev(), metadata.ino());
        self.0.metadata().map(identity).ok() == fs::metadata(path).map(identity).ok()
    }

    #[cfg(not(unix))]
    pub fn is_at(&self, path: &Path) -> bool {
        path.exists()
    }
}
