//! An edited copy of the user's own version of a crate. It lasts for one run of rustc.

use std::{
    collections::BTreeMap,
    ffi::OsString,
    fs, io,
    path::{Path, PathBuf},
};

use crate::{editor::Editor, invocation::Invocation};

pub struct EditedCopy {
    /// The original's folder, as cargo spells it: the one that holds `src`.
    original: PathBuf,
    folder: PathBuf,
    /// Its root file.
    pub source: PathBuf,
}

/// The files in `folder`, by their paths from it.
fn files(folder: &Path, is_deep: bool) -> io::Result<Vec<PathBuf>> {
    let mut found = Vec::new();
    for entry in fs::read_dir(folder.join("."))? {
        let name = PathBuf::from(entry?.file_name());
        match folder.join(&name) {
            path if path.is_file() => found.push(name),
            path if is_deep && path.is_dir() => {
                found.extend(files(&path, true)?.into_iter().map(|inner| name.join(inner)));
            }
            _ => {}
        }
    }
    Ok(found)
}

impl EditedCopy {
    /// Copies the crate whose root is `source` to `folder`. The error says why it cannot be edited.
    pub fn make(source: &Path, folder: PathBuf, edit: fn(&Editor)) -> Result<Self, String> {
        let src =
            source.parent().filter(|src| src.ends_with("src")).ok_or("it has no src folder")?;
        let original = src.parent().unwrap_or(src).to_owned();
        let copy = Self {
            source: folder.join("src").join(source.file_name().unwrap_or_default()),
            original,
            folder,
        };
        let _ = fs::remove_dir_all(&copy.folder);
        let texts = copy.copy_files().map_err(|error| format!("it cannot be copied: {error}"))?;
        let editor = Editor::new(texts);
        edit(&editor);
        for (path, text) in editor.finish()? {
            fs::write(copy.folder.join("src").join(path), text)
                .map_err(|error| format!("its copy cannot be written: {error}"))?;
        }
        Ok(copy)
    }

    /// Gives the text of each source. Files beside `src` come along, since its docs may include them.
    fn copy_files(&self) -> io::Result<BTreeMap<PathBuf, String>> {
        let sources = files(&self.original.join("src"), true)?;
        let all = sources
            .iter()
            .map(|path| Path::new("src").join(path))
            .chain(files(&self.original, false)?);
        let mut texts = BTreeMap::new();
        for path in all {
            let (bytes, to) = (fs::read(self.original.join(&path))?, self.folder.join(&path));
            fs::create_dir_all(to.parent().unwrap_or(&to))?;
            fs::write(to, &bytes)?;
            if let (Ok(path), Ok(text)) = (path.strip_prefix("src"), String::from_utf8(bytes)) {
                texts.insert(path.to_owned(), text);
            }
        }
        Ok(texts)
    }

    /// The arguments that make rustc name its files as it would have named the original's.
    pub fn renaming(&self, invocation: &Invocation) -> [OsString; 2] {
        let remapped = invocation.values("--remap-path-prefix").rev().find_map(|mapping| {
            let (from, to) = mapping.rsplit_once('=')?;
            Some(Path::new(to).join(self.original.strip_prefix(from).ok()?))
        });
        let shown = remapped.as_ref().unwrap_or(&self.original);
        [
            "--remap-path-prefix".into(),
            [self.folder.as_os_str(), shown.as_os_str()].join("=".as_ref()),
        ]
    }

    /// Its folder and the original's, each so that a path inside it can follow.
    pub fn folders(&self) -> [PathBuf; 2] {
        [self.folder.join(""), self.original.join("")]
    }
}

impl Drop for EditedCopy {
    fn drop(&mut self) {
        let _ = fs::remove_dir_all(&self.folder);
    }
}
