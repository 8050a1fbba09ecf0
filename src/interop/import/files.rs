//! The files that an import is to read: those that were named, those in folders, and stdin.

use std::{
    fs,
    io::{self, Read},
    path::{Path, PathBuf},
};

use foldhash::HashSet;

use crate::error::{Error, ErrorKind, Result};

/// The input of an import.
pub struct Files(Vec<File>);

pub(super) struct File {
    /// Nothing for stdin.
    path: Option<PathBuf>,
    bytes: u64,
    /// It was found in a folder, and not named by the user.
    pub is_in_folder: bool,
}

impl File {
    pub fn name(&self) -> String {
        self.path.as_ref().map_or("stdin".to_owned(), |path| path.display().to_string())
    }

    pub fn open(&self) -> Result<Box<dyn Read>> {
        let Some(path) = &self.path else { return Ok(Box::new(io::stdin())) };
        Ok(Box::new(fs::File::open(path).map_err(|error| Error::io("read", path, &error))?))
    }
}

impl Files {
    /// Each file once, in the order of `paths` and then of names. A folder stands for all files in
    /// it and below it, except hidden ones and logs.
    pub fn find(paths: &[PathBuf]) -> Result<Self> {
        let (mut files, mut seen) = (Vec::new(), HashSet::default());
        let mut pending: Vec<_> = paths.iter().rev().map(|path| (path.clone(), false)).collect();
        while let Some((path, is_in_folder)) = pending.pop() {
            // This also ends a circle of symbolic links.
            if !seen.insert(fs::canonicalize(&path).unwrap_or_else(|_| path.clone())) {
                continue;
            }
            if path == Path::new("-") {
                files.push(File { path: None, bytes: 0, is_in_folder });
                continue;
            }
            let failed = |error| Error::io("read", &path, &error);
            let metadata = fs::metadata(&path).map_err(failed)?;
            if metadata.is_dir() {
                let inside = entries(&path).map_err(failed)?;
                pending.extend(inside.into_iter().rev().map(|path| (path, true)));
            } else if metadata.is_file() || !is_in_folder {
                files.push(File { path: Some(path), bytes: metadata.len(), is_in_folder });
            }
        }
        if files.is_empty() {
            let folders: Vec<_> = paths.iter().map(|path| path.display().to_string()).collect();
            let message = format!("there is no file to import in {}", folders.join(", "));
            let hint = "hidden files and .rwd logs are left out";
            return Err(Error::new(ErrorKind::Invalid, message).with_hint(hint));
        }
        Ok(Self(files))
    }

    /// The files' paths. Stdin has none.
    pub fn paths(&self) -> impl Iterator<Item = &Path> {
        self.0.iter().filter_map(|file| file.path.as_deref())
    }

    pub(super) fn list(&self) -> &[File] {
        &self.0
    }

    pub(super) fn bytes(&self) -> u64 {
        self.0.iter().map(|file| file.bytes).sum()
    }
}

fn entries(folder: &Path) -> io::Result<Vec<PathBuf>> {
    let mut paths = Vec::new();
    for entry in fs::read_dir(folder)? {
        let entry = entry?;
        let name = entry.file_name();
        let name = name.as_encoded_bytes();
        if !(name.starts_with(b".") || name.ends_with(b".rwd")) {
            paths.push(entry.path());
        }
    }
    paths.sort_unstable();
    Ok(paths)
}
