//! What `cargo rewind` tells the wrappers. It lies beside them, so that no variable leaks into the
//! user's program, or into a cargo that it runs.

use std::{
    collections::{BTreeMap, BTreeSet},
    fs,
    io::Write,
    path::{Path, PathBuf},
};

use serde::{Deserialize, Serialize};

use crate::failure::{Context, Result};

pub const RUSTC_WRAPPER: &str = "rewind-rustc";
pub const RUSTDOC_WRAPPER: &str = "rewind-rustdoc";
/// The variable that sets [`Settings::unhooked`].
pub const UNHOOKED: &str = "CARGO_REWIND_UNHOOKED";
const FILE: &str = "settings.json";

#[derive(Debug, Serialize, Deserialize)]
pub struct Settings {
    pub rustc: PathBuf,
    pub rustdoc: PathBuf,
    /// The user's own wrapper of rustc, such as sccache.
    pub rustc_wrapper: Option<PathBuf>,
    /// The user's flags, which cargo keeps from build scripts and macros only because we have
    /// added `--target`.
    pub host_flags: Vec<String>,
    /// The crates that the user wants without hooks. `std` is the facade.
    pub unhooked: BTreeSet<String>,
    /// Every crate depends on this file, which changes whenever all must be built again. Cargo
    /// itself does not notice a change of wrapper.
    pub key: PathBuf,
    /// By the value of `--target`. Crates for any other are not hooked.
    pub targets: BTreeMap<String, Support>,
}

/// Where the hook crate and the facade are, as compiled for one target.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Support {
    pub folder: PathBuf,
    /// The target and the user's flags for it.
    pub flags: Vec<String>,
}

impl Settings {
    pub fn has_facade(&self) -> bool {
        !self.unhooked.contains("std")
    }

    pub fn read(folder: &Path) -> Result<Self> {
        let path = folder.join(FILE);
        serde_json::from_slice(&fs::read(&path).cannot("read", &path)?).cannot("read", &path)
    }

    pub fn write(&self, folder: &Path) -> Result<()> {
        let path = folder.join(FILE);
        update(&path, &serde_json::to_vec_pretty(self).cannot("write", &path)?)
    }
}

/// Replaces a file in one step, and leaves its time alone if it is right already.
pub fn update(path: &Path, content: &[u8]) -> Result<()> {
    if fs::read(path).is_ok_and(|old| old == content) {
        return Ok(());
    }
    let folder = path.parent().unwrap_or(path);
    fs::create_dir_all(folder).cannot("create", folder)?;
    let mut builder = tempfile::Builder::new();
    // The file may be a program, so it is executable as far as the umask allows.
    #[cfg(unix)]
    builder.permissions(std::os::unix::fs::PermissionsExt::from_mode(0o777));
    let mut file = builder.tempfile_in(folder).cannot("write in", folder)?;
    file.write_all(content).cannot("write", path)?;
    file.persist(path).map(drop).cannot("write", path)
}
