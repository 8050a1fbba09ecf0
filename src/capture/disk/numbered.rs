//! The names of the other runs at a path: `app.1.rwd`, `app.2.rwd` and so on, oldest first.

use std::{
    fs,
    path::{Path, PathBuf},
};

use super::directory::Directory;

pub fn path(base: &Path, number: u64) -> PathBuf {
    let mut name = base.file_stem().unwrap_or_default().to_owned();
    name.push(format!(".{number}"));
    if let Some(ending) = base.extension() {
        name.extend([".".as_ref(), ending]);
    }
    base.with_file_name(name)
}

/// The numbers that are taken beside `base`, ascending. None, if its folder cannot be listed.
pub fn taken(base: &Path) -> Vec<u64> {
    let number = |entry: fs::DirEntry| {
        let name = entry.file_name();
        let digits = name.to_string_lossy();
        let digits = digits.rsplit('.').nth(base.extension().is_some().into())?;
        let number = digits.parse().ok().filter(|number| (1..u64::MAX / 2).contains(number))?;
        (path(base, number).file_name() == Some(&name)).then_some(number)
    };
    let entries = fs::read_dir(Directory::around(base).path).into_iter().flatten().flatten();
    let mut numbers: Vec<_> = entries.filter_map(number).collect();
    numbers.sort_unstable();
    numbers
}
