//! Compiles the crates that we add to a build: the hooks, the facade, and one for each program.

use std::{
    ffi::OsString,
    fs::{self, File},
    hash::{DefaultHasher, Hash, Hasher},
    path::{Path, PathBuf},
    process::Command,
};

use crate::{
    crates::Std,
    failure::{Context, Result, output},
    inventory::Inventory,
    settings::{Support, update},
};

macro_rules! crate_files {
    ($folder:literal: $($file:literal)*) => {
        &[$(($file, include_str!(concat!("linked/", $folder, "/", $file)))),*]
    };
}

/// Each file's path in its crate, and its text.
type CrateFiles<'a> = &'a [(&'a str, &'a str)];

pub const HOOKS: CrateFiles<'_> = crate_files!("hooks":
    "lib.rs" "allocator.rs" "barrier.rs" "build.rs" "channel.rs" "connection.rs" "contract.rs"
    "latest.rs" "listening.rs" "local.rs" "lock.rs" "permits.rs" "pipe.rs"
    "shared_stamp.rs" "shutdown.rs" "signals.rs" "stamp.rs" "task.rs"
);
/// Where [`HOOKS`] lie in the package.
pub const HOOKS_FOLDER: &str = "src/bin/cargo-rewind/linked/hooks";

const FACADE: CrateFiles<'_> = crate_files!("facade":
    "lib.rs" "sync/mod.rs" "sync/barrier.rs" "sync/condvar.rs" "sync/mpsc.rs" "sync/mutex.rs"
    "sync/rwlock.rs" "thread/mod.rs" "thread/handle.rs" "thread/life.rs" "thread/scoped.rs"
);

const HOOKS_CRATE: &str = "rewind_hooks";
const FACADE_CRATE: &str = "rewind_std";

pub fn digest(value: impl Hash) -> String {
    let mut hasher = DefaultHasher::new();
    value.hash(&mut hasher);
    format!("{:016x}", hasher.finish())
}

/// Builds the hooks and the facade somewhere in `folder`, unless they are there.
pub fn build(
    folder: &Path,
    rustc: &Path,
    tool: u32,
    target: &str,
    flags: Vec<String>,
) -> Result<Support> {
    let compiler = output(Command::new(rustc).arg("-vV"))?;
    let flags: Vec<_> = ["--target".into(), target.into()].into_iter().chain(flags).collect();
    let support = Support { folder: folder.join(digest((tool, compiler, &flags))), flags };
    support.compile(rustc, HOOKS_CRATE, HOOKS, &[])?;
    support.compile(rustc, FACADE_CRATE, FACADE, &[HOOKS_CRATE])?;
    Ok(support)
}

fn prefixed(prefix: &str, path: &Path) -> OsString {
    [prefix.as_ref(), path.as_os_str()].join("=".as_ref())
}

impl Support {
    fn library(&self, name: &str) -> PathBuf {
        self.folder.join(format!("lib{name}.rlib"))
    }

    fn extern_as(&self, alias: &str, name: &str) -> [OsString; 2] {
        ["--extern".into(), prefixed(alias, &self.library(name))]
    }

    /// The arguments that let rustc find what a dependency links.
    pub fn search_path(&self) -> [OsString; 2] {
        ["-L".into(), prefixed("dependency", &self.folder)]
    }

    /// The arguments for a crate that calls the hooks.
    pub fn hooks(&self) -> [OsString; 2] {
        self.extern_as(HOOKS_CRATE, HOOKS_CRATE)
    }

    /// The arguments that give a crate its `std`. One that is linked into a program has that
    /// program's `inventory`, and its `std` tells the hooks of it before `main`.
    pub fn std(
        &self,
        rustc: &Path,
        std: Std,
        inventory: Option<&Inventory>,
    ) -> Result<Vec<OsString>> {
        let base = if std == Std::Facade { FACADE_CRATE } else { "std" };
        let name = match inventory {
            None if std == Std::Real => return Ok(Vec::new()),
            None => base.to_owned(),
            Some(Inventory { hooked, unhooked, .. }) => {
                let [hooked, unhooked] = [hooked, unhooked].map(Vec::from_iter);
                let source = format!(
                    "pub use ::{base}::*;\n\
                     static BUILD: rewind_hooks::Build = \
                     rewind_hooks::Build::new(&{hooked:?}, &{unhooked:?});\n{}",
                    include_str!("linked/glue/program.rs"),
                );
                let name = format!("rewind_program_{}", digest(&source));
                self.compile(rustc, &name, &[("lib.rs", &source)], &[HOOKS_CRATE, FACADE_CRATE])?;
                name
            }
        };
        Ok(self.extern_as("std", &name).into())
    }

    fn compile(
        &self,
        rustc: &Path,
        name: &str,
        crate_files: CrateFiles<'_>,
        dependencies: &[&str],
    ) -> Result<()> {
        let (library, source_folder) = (self.library(name), self.folder.join(name));
        if library.exists() {
            return Ok(());
        }
        fs::create_dir_all(&source_folder).cannot("create", &source_folder)?;
        // Another instance of this program may be compiling the same crate.
        let lock_path = source_folder.join("lock");
        let lock = File::create(&lock_path).cannot("create", &lock_path)?;
        let _ = lock.lock();
        if library.exists() {
            return Ok(());
        }
        for (path, text) in crate_files {
            update(&source_folder.join(path), text.as_bytes())?;
        }
        let mut command = Command::new(rustc);
        command
            .arg(source_folder.join("lib.rs"))
            .args([
                "--crate-name",
                name,
                "--crate-type=rlib",
                "--edition=2024",
                "--cap-lints=allow",
            ])
            .args(&self.flags)
            .args(["-Copt-level=3", "-Cembed-bitcode=yes", "--color=never"])
            .arg("--remap-path-prefix")
            .arg([self.folder.as_os_str(), "/cargo-rewind".as_ref()].join("=".as_ref()))
            .args(self.search_path())
            .args(dependencies.iter().flat_map(|name| self.extern_as(name, name)))
            .arg("--out-dir")
            .arg(&source_folder);
        output(&mut command)?;
        // The library is moved into place last, so that a build that is killed leaves nothing half
        // written.
        let made = source_folder.join(library.file_name().unwrap_or_default());
        fs::rename(made, &library).cannot("write", &library)
    }
}
