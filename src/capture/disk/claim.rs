//! Takes a path for a new log without harming an earlier log or a running recorder.

use std::{
    fs::{self, File},
    io,
    path::{Path, PathBuf},
};

use super::{
    directory::{FADE_DRAFT, NEXT_DRAFT},
    lock::{self, Form, Handle, LOCK_NAME, private_file},
    numbered,
};
use crate::{
    capture::os::stderr::notify,
    error::{Error, ErrorKind, Result},
    store,
};

/// Makes a new one, for its owner only. Fails if the path is taken.
fn create(form: Form, path: &Path) -> io::Result<()> {
    match form {
        Form::File => private_file().create_new(true).open(path).map(drop),
        Form::Folder => {
            let folder = &mut fs::DirBuilder::new();
            #[cfg(unix)]
            std::os::unix::fs::DirBuilderExt::mode(folder, 0o700);
            folder.create(path)
        }
    }
}

/// Makes one with a number above all that are taken beside `path`.
fn create_beside(form: Form, path: &Path) -> io::Result<PathBuf> {
    let mut number = numbered::taken(path).last().copied().unwrap_or(0);
    loop {
        number += 1;
        let numbered = numbered::path(path, number);
        match create(form, &numbered) {
            Err(error) if error.kind() == io::ErrorKind::AlreadyExists => {}
            created => return created.map(|()| numbered),
        }
    }
}

/// A link says where the log belongs, so it stays, and what it leads to makes way.
pub fn resolve(path: &Path) -> PathBuf {
    let target = path.is_symlink().then(|| fs::canonicalize(path).ok()).flatten();
    target.unwrap_or_else(|| path.to_owned())
}

/// An empty, locked file or folder at `wanted`, or beside it if a recorder is using that.
pub fn claim(wanted: &Path, form: Form) -> Result<(Handle, PathBuf)> {
    /// Each turn but the last moves a log aside, or loses a race to another recorder.
    const TURNS: usize = 100;
    if let Some(stream) = open_stream(wanted, form)? {
        return Ok((Handle(stream), wanted.to_owned()));
    }
    let wanted = &resolve(wanted);
    let mut path = wanted.clone();
    for _ in 0..TURNS {
        let failed = |error| Error::io("create", wanted, &error);
        match create(form, &path) {
            Err(error) if error.kind() != io::ErrorKind::AlreadyExists => {
                return Err(failed(error));
            }
            _ => {}
        }
        if form == Form::File && path.is_symlink() {
            private_file().create(true).open(&path).map_err(failed)?;
        }
        let found = Form::of(&path);
        let handle = match lock::take(&path, found) {
            Err(error) if error.kind() == io::ErrorKind::NotFound && !path.is_symlink() => continue,
            handle => handle.map_err(failed)?,
        };
        let obstacle = match handle {
            None => "another recorder is writing",
            Some(handle) if !handle.is_at(&path) => continue,
            Some(handle) if is_empty(&path, found, form)? && found == form => {
                if form == Form::File {
                    make_private(&handle.0);
                }
                return Ok((handle, path));
            }
            Some(handle) => match move_aside(&path, wanted, found, handle) {
                Ok(()) => continue,
                Err(error) if is_in_use(&error) => "another program is using",
                Err(error) => return Err(Error::io("move aside", &path, &error)),
            },
        };
        path = create_beside(form, wanted).map_err(failed)?;
        let (wanted, path) = (wanted.display(), path.display());
        notify(format_args!("{obstacle} {wanted}, so this recorder writes {path}"));
    }
    Err(refusal(wanted, "keeps changing", "give each process a path of its own"))
}

/// Opens a pipe or a device. It is not ours to move, and nor is a file that the program was started
/// with, which a path such as `/dev/stdout` leads to.
fn open_stream(path: &Path, form: Form) -> Result<Option<File>> {
    let Ok(metadata) = fs::metadata(path) else { return Ok(None) };
    let names = ["/dev/stdout", "/dev/stderr", "/dev/fd", "/proc/self/fd"];
    let is_inherited = names.iter().any(|name| path.starts_with(name));
    if metadata.is_dir() || (metadata.is_file() && !is_inherited) {
        return Ok(None);
    }
    if form == Form::Folder {
        let hint = "a cap needs a folder: give another path, or leave the cap out";
        return Err(refusal(path, "is a pipe, a device or an inherited file", hint));
    }
    if metadata.is_file() && metadata.len() > 0 {
        return Err(refusal(path, "holds other output", "give the log a file of its own"));
    }
    private_file().open(path).map(Some).map_err(|error| Error::io("write", path, &error))
}

/// Fails for a folder that is not a log, which is not ours to move or to fill.
fn is_empty(path: &Path, found: Form, wanted: Form) -> Result<bool> {
    let failed = |error| Error::io("read", path, &error);
    if found == Form::File {
        return Ok(fs::metadata(path).map_err(failed)?.len() == 0);
    }
    let (segments, others) = list(path).map_err(failed)?;
    match wanted {
        Form::File if segments.is_empty() => {
            Err(refusal(path, "is a folder", "give the path of a file, such as app.rwd"))
        }
        _ if others > 0 => {
            let hint = "give the log a folder of its own";
            Err(refusal(path, "is a folder that holds other files", hint))
        }
        _ => Ok(segments.is_empty()),
    }
}

/// A folder's segments, oldest first, and how many of its entries no recorder made.
pub fn list(folder: &Path) -> io::Result<(Vec<PathBuf>, usize)> {
    let is_other = |entry: &fs::DirEntry| {
        let name = entry.file_name();
        !store::is_segment(&name)
            && [NEXT_DRAFT, FADE_DRAFT, LOCK_NAME].iter().all(|it| name != *it)
    };
    Ok((store::segment_paths(folder)?, fs::read_dir(folder)?.flatten().filter(is_other).count()))
}

/// Gives what is at `path` the next number beside `base`.
fn move_aside(path: &Path, base: &Path, found: Form, lock: Handle) -> io::Result<()> {
    let foreign = !store::is_log(path);
    let aside = create_beside(found, base)?;
    // Windows renames no folder onto another, and none that has an open file.
    if found == Form::Folder && !cfg!(unix) {
        drop(lock);
        fs::remove_dir(&aside)?;
    }
    fs::rename(path, &aside)
        .inspect_err(|_| _ = fs::remove_file(&aside).or_else(|_| fs::remove_dir(&aside)))?;
    if foreign {
        notify(format_args!("{} was not a log; it is now {}", path.display(), aside.display()));
    }
    Ok(())
}

/// Whether Windows refused a rename because some program, such as a reader, has a file open.
fn is_in_use(error: &io::Error) -> bool {
    const ACCESS_DENIED: i32 = 5;
    const SHARING_VIOLATION: i32 = 32;
    cfg!(windows) && matches!(error.raw_os_error(), Some(ACCESS_DENIED | SHARING_VIOLATION))
}

/// For an empty file that was there already. It may be someone else's, so this may fail.
fn make_private(file: &File) {
    #[cfg(unix)]
    let _ = file.set_permissions(std::os::unix::fs::PermissionsExt::from_mode(0o600));
    #[cfg(not(unix))]
    let _ = file;
}

fn refusal(path: &Path, cause: &str, hint: &str) -> Error {
    Error::new(ErrorKind::Io, format!("cannot record to {}: it {cause}", path.display()))
        .with_hint(hint)
}
