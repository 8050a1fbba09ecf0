//! Takes a path for a new log without harming an earlier log or a running recorder.
//!
//! A recorder holds an advisory lock on its file or folder for as long as it runs. Only the holder
//! of that lock may write to what is at a path, or move it.

use std::{
    fs::{self, File, TryLockError},
    io,
    path::{Path, PathBuf},
};

use crate::{Error, ErrorKind, Result, capture::notify, store};

#[derive(Clone, Copy, PartialEq, Eq)]
enum Form {
    File,
    Folder,
}

impl Form {
    /// Makes a new one, for its owner only. Fails if the path is taken.
    fn create(self, path: &Path) -> io::Result<()> {
        match self {
            Self::File => private_file().create_new(true).open(path).map(drop),
            Self::Folder => {
                let folder = &mut fs::DirBuilder::new();
                #[cfg(unix)]
                std::os::unix::fs::DirBuilderExt::mode(folder, 0o700);
                folder.create(path)
            }
        }
    }

    /// Makes one at the first free name like `path`: `app.1.rwd`, `app.2.rwd` and so on.
    fn create_beside(self, path: &Path) -> io::Result<PathBuf> {
        let mut number = 0u64;
        loop {
            number += 1;
            let mut name = path.file_stem().unwrap_or_default().to_owned();
            name.push(format!(".{number}"));
            if let Some(ending) = path.extension() {
                name.extend([".".as_ref(), ending]);
            }
            let numbered = path.with_file_name(name);
            match self.create(&numbered) {
                Err(error) if error.kind() == io::ErrorKind::AlreadyExists => {}
                created => return created.map(|()| numbered),
            }
        }
    }

    /// A handle to lock. A folder has none except on Unix.
    fn open(self, path: &Path) -> io::Result<Option<File>> {
        match self {
            Self::File => private_file().create(true).open(path).map(Some),
            Self::Folder => cfg!(unix).then(|| File::open(path)).transpose(),
        }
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
    #[cfg(unix)]
    std::os::unix::fs::OpenOptionsExt::mode(&mut options, 0o600);
    options.write(true);
    options
}

/// An empty, locked file at `path`, or beside it if a recorder is using that.
pub fn file(path: &Path) -> Result<(File, PathBuf)> {
    if fs::metadata(path).is_ok_and(|metadata| !metadata.is_file() && !metadata.is_dir()) {
        let device = private_file().open(path).map_err(|error| Error::io("write", path, &error))?;
        return Ok((device, path.to_owned()));
    }
    let (file, path) = claim(path, Form::File)?;
    Ok((file.ok_or_else(|| busy(&path))?, path))
}

/// An empty folder at `path`, or beside it, and its lock.
pub fn folder(path: &Path) -> Result<(Option<Handle>, PathBuf)> {
    claim(path, Form::Folder).map(|(folder, path)| (folder.map(Handle), path))
}

fn claim(wanted: &Path, form: Form) -> Result<(Option<File>, PathBuf)> {
    /// Each turn but the last moves a log aside, or loses a race to another recorder.
    const TURNS: usize = 100;
    // A link says where the log belongs, so it stays, and what it leads to makes way.
    let target = wanted.is_symlink().then(|| fs::canonicalize(wanted).ok()).flatten();
    let wanted = target.as_deref().unwrap_or(wanted);
    let mut path = wanted.to_owned();
    for _ in 0..TURNS {
        let failed = |error| Error::io("create", wanted, &error);
        match form.create(&path) {
            Err(error) if error.kind() != io::ErrorKind::AlreadyExists => {
                return Err(failed(error));
            }
            _ => {}
        }
        let found = if path.is_dir() { Form::Folder } else { Form::File };
        let handle = match found.open(&path) {
            Err(error) if error.kind() == io::ErrorKind::NotFound && !path.is_symlink() => continue,
            handle => handle.map_err(failed)?,
        };
        // Where the file system has no locks, there is nothing better than to go on.
        if matches!(handle.as_ref().map(File::try_lock), Some(Err(TryLockError::WouldBlock))) {
            path = form.create_beside(wanted).map_err(failed)?;
            let (wanted, path) = (wanted.display(), path.display());
            notify(format_args!("another recorder is writing {wanted}, so this one writes {path}"));
            continue;
        }
        if handle.as_ref().is_some_and(|handle| !is_at(handle, &path)) {
            continue;
        }
        if is_empty(&path, found, form)? && found == form {
            if let (Some(file), Form::File) = (&handle, form) {
                make_private(file);
            }
            return Ok((handle, path));
        }
        move_aside(&path, found).map_err(|error| Error::io("move aside", &path, &error))?;
    }
    Err(busy(wanted))
}

/// Fails for a folder that is not a log, which is not ours to move or to fill.
fn is_empty(path: &Path, found: Form, wanted: Form) -> Result<bool> {
    let failed = |error| Error::io("read", path, &error);
    if found == Form::File {
        return Ok(fs::metadata(path).map_err(failed)?.len() == 0);
    }
    let entries = fs::read_dir(path).map_err(failed)?.count();
    let segments = store::segment_paths(path).map_err(failed)?.len();
    let drafts = super::folder::DRAFTS.iter().filter(|name| path.join(name).exists()).count();
    let (cause, hint) = match wanted {
        Form::File if segments == 0 => ("is a folder", "give the path of a file, such as app.rwd"),
        _ if entries > segments + drafts => {
            ("is a folder that holds other files", "give the log a folder of its own")
        }
        _ => return Ok(entries == 0),
    };
    Err(Error::new(ErrorKind::Io, format!("cannot record to {}: it {cause}", path.display()))
        .with_hint(hint))
}

fn move_aside(path: &Path, found: Form) -> io::Result<()> {
    let foreign = !store::is_log(path);
    let aside = found.create_beside(path)?;
    if found == Form::Folder && !cfg!(unix) {
        fs::remove_dir(&aside)?;
    }
    fs::rename(path, &aside)
        .inspect_err(|_| _ = fs::remove_file(&aside).or_else(|_| fs::remove_dir(&aside)))?;
    if foreign {
        notify(format_args!("{} was not a log; it is now {}", path.display(), aside.display()));
    }
    Ok(())
}

/// Whether `path` still names `file`, which another recorder may have moved before it was locked.
#[cfg(unix)]
fn is_at(file: &File, path: &Path) -> bool {
    use std::os::unix::fs::MetadataExt;
    let identity = |metadata: fs::Metadata| (metadata.dev(), metadata.ino());
    file.metadata().map(identity).ok() == fs::metadata(path).map(identity).ok()
}

#[cfg(not(unix))]
fn is_at(_: &File, path: &Path) -> bool {
    path.exists()
}

/// For an empty file that was there already. It may be someone else's, so this may fail.
fn make_private(file: &File) {
    #[cfg(unix)]
    let _ = file.set_permissions(std::os::unix::fs::PermissionsExt::from_mode(0o600));
    #[cfg(not(unix))]
    let _ = file;
}

fn busy(path: &Path) -> Error {
    Error::new(ErrorKind::Io, format!("cannot record to {}: it keeps changing", path.display()))
        .with_hint("give each process a path of its own")
}
