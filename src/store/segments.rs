//! A log that is a folder: how its files are named, and how to open them while it is written.

use std::{
    ffi::OsStr,
    fs, io,
    path::{Path, PathBuf},
};

use super::{RawFile, scan::read_header};
use crate::error::{Error, ErrorKind, Result};

/// The name of the file whose first segment is `first`.
pub fn segment_name(first: u32) -> String {
    format!("segment-{first:010}.rwd")
}

/// The segment files of `folder`, oldest first.
pub fn segment_paths(folder: &Path) -> io::Result<Vec<PathBuf>> {
    let mut paths = Vec::new();
    for entry in fs::read_dir(folder)? {
        let entry = entry?;
        if is_segment(&entry.file_name()) {
            paths.push(entry.path());
        }
    }
    paths.sort();
    Ok(paths)
}

/// Opens the file at `path`, or the segment files in it, oldest first.
pub fn open_files(path: &Path) -> Result<Vec<RawFile>> {
    /// A recorder changes the folder far less often than it can be listed.
    const ATTEMPTS: usize = 50;
    if !path.is_dir() {
        return Ok(vec![RawFile::open(path)?]);
    }
    let list = || segment_paths(path).map_err(|error| Error::io("list", path, &error));
    let mut paths = list()?;
    for _ in 0..ATTEMPTS {
        // Newest first: a file is merged into an older one before it is deleted, so nothing that
        // vanishes meanwhile can be missed.
        let opened: Result<Vec<_>> = paths.iter().enumerate().rev().map(open).collect();
        let listed = std::mem::replace(&mut paths, list()?);
        match opened {
            _ if !paths.starts_with(&listed) || (listed.is_empty() && !paths.is_empty()) => {}
            Ok(sources) if sources.is_empty() => {
                let message = format!("{} is a folder with no segments of a log", path.display());
                return Err(Error::new(ErrorKind::NotALog, message)
                    .with_hint("give a .rwd file, or the folder that a recorder was given"));
            }
            opened => return Ok(without_merged(without_headless(opened?).into_iter().rev())),
        }
    }
    Err(Error::new(ErrorKind::Io, format!("{} keeps changing", path.display()))
        .with_hint("try again, or read a copy of the folder"))
}

/// Opens file number `index` of a folder. Only the first ones keep their handles.
fn open((index, path): (usize, &PathBuf)) -> Result<RawFile> {
    /// Some systems give a process 256. Only a cap of gigabytes makes for more files than this.
    const HANDLES: usize = 200;
    let mut source = RawFile::open(path)?;
    if index >= HANDLES {
        source.close();
    }
    Ok(source)
}

/// Leaves out files that do not start as a log, unless that is all of them. A loss of power can
/// leave a segment empty. It then counts as missing, and the rest can be read.
fn without_headless(mut sources: Vec<RawFile>) -> Vec<RawFile> {
    let is_headless = |source: &RawFile| {
        let unreadable = [ErrorKind::NotALog, ErrorKind::Damaged];
        read_header(source).is_err_and(|error| unreadable.contains(&error.kind()))
    };
    if !sources.iter().all(is_headless) {
        sources.retain(|source| !is_headless(source));
    }
    sources
}

/// Whether its name says that the file at `path` follows other segments.
pub fn is_later_segment(path: &Path) -> bool {
    path.file_name().is_some_and(|name| is_segment(name) && *name != *segment_name(0))
}

pub fn is_segment(name: &OsStr) -> bool {
    name.to_str().is_some_and(|name| name.starts_with("segment-") && name.ends_with(".rwd"))
}

/// Leaves out files whose segments an older file holds too: a merge was under way.
fn without_merged(sources: impl Iterator<Item = RawFile>) -> Vec<RawFile> {
    let mut covered = None;
    let is_needed = |source: &RawFile| match read_header(source) {
        Ok((header, true)) => {
            let needed = covered.is_none_or(|last| header.segments.last > last);
            covered = covered.max(Some(header.segments.last));
            needed
        }
        _ => true,
    };
    sources.filter(is_needed).collect()
}
