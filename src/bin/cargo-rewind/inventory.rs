//! What is hooked in a crate and all that it depends on. It lies beside each compiled crate, so a
//! program's inventory names exactly the crates that are linked into it.

use std::{
    collections::BTreeSet,
    fs,
    path::{Path, PathBuf},
};

use serde::{Deserialize, Serialize};

use crate::{
    crates::Std,
    failure::{Context, Result},
    settings::Settings,
};

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Inventory {
    pub hooked: BTreeSet<String>,
    pub unhooked: BTreeSet<String>,
}

fn beside(library: &Path) -> PathBuf {
    library.with_extension("rewind.json")
}

impl Inventory {
    /// The union of the inventories of these compiled crates. A procedural macro has none.
    pub fn of<'a>(libraries: impl Iterator<Item = &'a Path>) -> Self {
        let read = |library| serde_json::from_slice(&fs::read(beside(library)).ok()?).ok();
        libraries.filter_map(read).fold(Self::default(), |mut all, one: Self| {
            all.hooked.extend(one.hooked);
            all.unhooked.extend(one.unhooked);
            all
        })
    }

    /// Chooses the `std` for a crate: `wanted`, unless the user has turned the facade off. Notes
    /// the choice, and gives it.
    pub fn with_std(&mut self, wanted: Std, settings: &Settings) -> Std {
        if !settings.has_facade() {
            self.unhooked.insert("std".into());
            return Std::Real;
        }
        self.hooked.extend((wanted == Std::Facade).then(|| "std".into()));
        wanted
    }

    pub fn write(&self, library: &Path) -> Result<()> {
        let path = beside(library);
        fs::write(&path, serde_json::to_vec(self).cannot("write", &path)?).cannot("write", &path)
    }
}
