//! The arguments that cargo gives rustc or rustdoc.

use std::{
    ffi::OsString,
    fs,
    path::{Path, PathBuf},
};

use crate::failure::{Context, Result};

pub struct Invocation {
    pub arguments: Vec<OsString>,
    /// They were too long for a command line, and came in a file.
    pub came_in_file: bool,
}

impl Invocation {
    pub fn new(given: &[OsString]) -> Result<Self> {
        let mut invocation = Self { arguments: Vec::new(), came_in_file: false };
        for argument in given {
            match argument.to_str().and_then(|text| text.strip_prefix('@')) {
                Some(path) => {
                    let lines = fs::read_to_string(path).cannot("read", path)?;
                    invocation.arguments.extend(lines.lines().map(Into::into));
                    invocation.came_in_file = true;
                }
                None => invocation.arguments.push(argument.clone()),
            }
        }
        Ok(invocation)
    }

    /// The values of `option`, whether they follow it or are joined to it by `=`.
    pub fn values<'a>(&'a self, option: &'a str) -> impl DoubleEndedIterator<Item = &'a str> {
        let text = |at: usize| self.arguments.get(at)?.to_str();
        (0..self.arguments.len()).filter_map(move |at| match text(at)?.strip_prefix(option)? {
            "" => text(at + 1),
            joined => joined.strip_prefix('='),
        })
    }

    pub fn value<'a>(&'a self, option: &'a str) -> Option<&'a str> {
        self.values(option).next()
    }

    pub fn has_flag(&self, flag: &str) -> bool {
        self.arguments.iter().any(|argument| argument == flag)
    }

    pub fn has_feature(&self, feature: &str) -> bool {
        self.values("--cfg").any(|cfg| cfg == feature_cfg(feature))
    }

    /// The index of the crate's root file.
    pub fn source(&self) -> Option<usize> {
        self.arguments
            .iter()
            .position(|argument| Path::new(argument).extension() == Some("rs".as_ref()))
    }

    /// The name and the compiled file of each crate that it may use directly.
    pub fn dependencies(&self) -> impl Iterator<Item = (&str, &Path)> {
        let pairs = self.values("--extern").filter_map(|value| value.split_once('='));
        pairs.map(|(name, library)| (name, Path::new(library)))
    }

    /// The path of one of its outputs.
    pub fn output(&self, prefix: &str, extension: &str) -> PathBuf {
        let extra = self.values("-C").find_map(|value| value.strip_prefix("extra-filename="));
        let name = self.value("--crate-name").unwrap_or_default();
        let folder = Path::new(self.value("--out-dir").unwrap_or_default());
        folder.join(format!("{prefix}{name}{}.{extension}", extra.unwrap_or_default()))
    }

    /// Whether the output is a program or a loadable library, and not an input to later linking.
    pub fn links_program(&self) -> bool {
        let is_program = |kind| matches!(kind, "bin" | "cdylib" | "staticlib");
        self.values("--emit").any(|outputs| outputs.split(',').any(|output| output == "link"))
            && (self.value("--crate-type").is_none() || self.values("--crate-type").any(is_program))
    }
}

pub fn feature_cfg(feature: &str) -> String {
    format!("feature=\"{feature}\"")
}
