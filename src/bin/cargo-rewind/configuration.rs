//! Cargo's configuration, with what `--config` changes in the parts that a hooked build sets itself.

use std::{ffi::OsStr, fs, path::Path};

use cargo_config2::{Config, Flags, de};
use serde_json::Value;

use crate::{
    arguments::Arguments,
    failure::{Context, Result},
};

pub struct Configuration {
    pub cargo: Config,
    /// As they go after `--target`. Empty for a build that names none.
    pub targets: Vec<String>,
}

impl Configuration {
    pub fn load(arguments: &Arguments) -> Result<Self> {
        let mut cargo = Config::load().cannot("read", "cargo's configuration")?;
        let mut targets = Vec::new();
        for value in arguments.values("--config") {
            let build = build_table(value)?;
            targets =
                Some(texts(&build["target"])).filter(|new| !new.is_empty()).unwrap_or(targets);
            if let Some(wrapper) = build["rustc-wrapper"].as_str() {
                cargo.build.rustc_wrapper = Some(wrapper.into());
            }
            if !build["rustflags"].is_null() {
                let flags = cargo.build.rustflags.get_or_insert_with(Flags::default);
                flags.flags.extend(texts(&build["rustflags"]));
            }
        }
        let named: Vec<_> =
            arguments.values("--target").map(|name| name.to_string_lossy().into_owned()).collect();
        let named = if named.is_empty() { targets } else { named };
        let mut targets = cargo.build_target_for_cli(named).cannot("find", "the target")?;
        for target in targets.iter_mut().filter(|target| *target == "host-tuple") {
            cargo.host_triple().cannot("find", "the host's target")?.clone_into(target);
        }
        Ok(Self { cargo, targets })
    }
}

/// `[build]` in a value of `--config`, which is a file or a line of one.
fn build_table(value: &OsStr) -> Result<Value> {
    // A value that cannot be read counts as empty here, and cargo reports it.
    let load = |file: &Path| de::Config::load_file(file).unwrap_or_default();
    let config = if Path::new(value).is_file() {
        load(Path::new(value))
    } else {
        let line = tempfile::NamedTempFile::new().cannot("create", "a temporary file")?;
        fs::write(&line, value.as_encoded_bytes()).cannot("write", &line)?;
        load(line.path())
    };
    serde_json::to_value(config.build).cannot("read", value)
}

fn texts(value: &Value) -> Vec<String> {
    let list = value.as_array().map_or(std::slice::from_ref(value), Vec::as_slice);
    list.iter().filter_map(Value::as_str).map(Into::into).collect()
}
