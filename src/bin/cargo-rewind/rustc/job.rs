//! Compiles one of the program's crates with its hooks, or without them if that fails.

use std::{env, ffi::OsString, fs, path::PathBuf};

use super::process::{Compiler, Outcome, first_error, may_blame_hooks};
use crate::{
    copy::EditedCopy,
    crates::{Edited, Std, Treatment, treatment},
    failure::{Failure, Result, warn},
    inventory::Inventory,
    invocation::{Invocation, feature_cfg},
    settings::{Settings, Support, UNHOOKED},
    support::{HOOKS, HOOKS_FOLDER},
};

pub struct Job<'a> {
    pub settings: &'a Settings,
    pub support: &'a Support,
    pub compiler: Compiler,
    pub invocation: &'a Invocation,
    /// The inventory of its dependencies.
    pub inherited: Inventory,
}

/// One way to compile a crate.
struct Attempt {
    arguments: Vec<OsString>,
    std: Std,
    inventory: Inventory,
    copy: Option<EditedCopy>,
}

fn package(fact: &str) -> String {
    env::var(format!("CARGO_PKG_{fact}")).unwrap_or_default()
}

impl Job<'_> {
    fn attempt(&self, mut attempt: Attempt) -> Result<Outcome> {
        attempt.std = attempt.inventory.with_std(attempt.std, self.settings);
        let Attempt { mut arguments, std, inventory, copy } = attempt;
        inventory.write(&self.invocation.output("lib", "rlib"))?;
        let program = self.invocation.links_program().then_some(&inventory);
        arguments.extend(self.support.search_path());
        arguments.extend(self.support.std(&self.settings.rustc, std, program)?);
        self.compiler.run(self.invocation, &arguments, copy.as_ref())
    }

    /// The crate as it is.
    fn unchanged(&self, std: Std) -> Attempt {
        let inventory = self.inherited.clone();
        Attempt { arguments: self.invocation.arguments.clone(), std, inventory, copy: None }
    }

    pub fn run(&self) -> Result<Outcome> {
        let name = package("NAME");
        let is_library = self.invocation.value("--crate-name") == Some(&name.replace('-', "_"))
            && env::var_os("CARGO_BIN_NAME").is_none();
        let mut fallback = self.unchanged(Std::Real);
        fallback.inventory.unhooked.insert(name.clone());
        let mut first = self.unchanged(Std::Facade);
        let mut obstacle = None;
        match if is_library { treatment(&name) } else { Treatment::Plain(Std::Facade) } {
            Treatment::Plain(Std::Facade) => {}
            Treatment::Plain(Std::Real) => return self.attempt(self.unchanged(Std::Real)),
            Treatment::Unseen => _ = first.inventory.unhooked.insert(name.clone()),
            Treatment::Recorder => return self.attempt(self.recorder()?),
            Treatment::Edited(edited) => {
                if edited.needs_feature.is_some_and(|feature| !self.invocation.has_feature(feature))
                {
                    return self.attempt(if edited.is_listed {
                        fallback
                    } else {
                        self.unchanged(Std::Real)
                    });
                }
                obstacle = self.edit(edited, &mut first, &mut fallback).err();
            }
        }
        if self.settings.unhooked.contains(&name) {
            return self.attempt(fallback);
        }

        let failed = match obstacle {
            None => match self.attempt(first)? {
                outcome if outcome.status.success() || outcome.held_back.is_none() => {
                    return Ok(outcome);
                }
                outcome => Some(outcome),
            },
            Some(_) => None,
        };
        let outcome = self.attempt(fallback)?;
        if !outcome.status.success() {
            if outcome.held_back.as_deref().is_some_and(may_blame_hooks) {
                warn(format_args!(
                    "hooked locks are larger, and have destructors. If plain cargo builds {name}, \
                     set {UNHOOKED} to the crate whose lock it uses, such as `std` or `parking_lot`"
                ));
            }
            // The fault is the crate's own. Without the facade, its types may also differ from
            // those of its dependencies, so the first errors are the truer ones.
            return Ok(failed.filter(|_| outcome.held_back.is_some()).unwrap_or(outcome));
        }
        let reason = obstacle.or_else(|| first_error(&failed?.held_back?));
        warn(format_args!(
            "{name} {} is built without hooks, so the log will miss what goes through it: {}",
            package("VERSION"),
            reason.as_deref().unwrap_or("it does not compile with them"),
        ));
        Ok(outcome)
    }

    /// Turns `attempt` into one of an edited copy, or says why it cannot.
    fn edit(
        &self,
        edited: Edited,
        attempt: &mut Attempt,
        fallback: &mut Attempt,
    ) -> std::result::Result<(), String> {
        let number = |part| package(part).parse().unwrap_or(0);
        if (number("VERSION_MAJOR"), number("VERSION_MINOR")) < edited.oldest {
            return Err(format!("hooks need {}.{} or later", edited.oldest.0, edited.oldest.1));
        }
        if let Some(cfg) = edited.drops_feature.map(feature_cfg) {
            for arguments in [&mut attempt.arguments, &mut fallback.arguments] {
                arguments
                    .iter_mut()
                    .filter(|argument| **argument == *cfg)
                    .for_each(|argument| *argument = "rewind_hooked".into());
            }
        }
        if self.settings.unhooked.contains(&package("NAME")) {
            return Err(format!("{UNHOOKED} names it"));
        }
        let at = self.invocation.source().ok_or("its source is not named")?;
        let folder = self.invocation.output("", "edited");
        let copy = EditedCopy::make(attempt.arguments[at].as_ref(), folder, edited.edit)?;
        attempt.arguments[at] = copy.source.clone().into();
        attempt.arguments.extend(copy.renaming(self.invocation));
        attempt.arguments.extend(self.support.hooks());
        if self.invocation.value("--cap-lints").is_none() {
            attempt.arguments.push("--cap-lints=allow".into());
        }
        attempt.inventory.hooked.extend(edited.is_listed.then(|| package("NAME")));
        (attempt.std, attempt.copy) = (edited.std, Some(copy));
        Ok(())
    }

    /// How to compile tracing-rewind itself. Its dependencies carry none of the program's messages,
    /// so its inventory is empty.
    fn recorder(&self) -> Result<Attempt> {
        let (library, tool) = (package("VERSION"), env!("CARGO_PKG_VERSION"));
        let root = PathBuf::from(env::var_os("CARGO_MANIFEST_DIR").unwrap_or_default());
        let is_same = |&(path, text): &(&str, &str)| {
            let theirs = fs::read_to_string(root.join(HOOKS_FOLDER).join(path));
            theirs.is_ok_and(|theirs| theirs.lines().eq(text.lines()))
        };
        if library != tool || !HOOKS.iter().all(is_same) {
            let how = if library == tool { "other hooks than" } else { "another version than" };
            return Err(Failure::Other(format!(
                "the program uses tracing-rewind {library}, which has {how} cargo-rewind {tool}\n\
                 help: install the tool that goes with it: cargo install --path {root:?}\n\
                 help: or make the program depend on the tracing-rewind that this tool came from"
            )));
        }
        let mut attempt = Attempt { inventory: Inventory::default(), ..self.unchanged(Std::Real) };
        attempt.arguments.extend(self.support.hooks());
        attempt.arguments.extend(["--cfg".into(), "rewind_hooked".into()]);
        Ok(attempt)
    }
}
