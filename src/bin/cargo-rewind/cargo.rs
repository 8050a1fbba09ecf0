//! Sets a hooked build up, and starts cargo on it.

use std::{
    env,
    ffi::OsString,
    fs,
    path::{Path, PathBuf},
    process::{Command, ExitCode},
};

use cargo_config2::Config;

use crate::{
    arguments::{self, Arguments, Request},
    configuration::Configuration,
    failure::{Context, Failure, Result, hand_over, output, warn},
    settings::{RUSTC_WRAPPER, RUSTDOC_WRAPPER, Settings, UNHOOKED, update},
    support,
};

pub fn run(arguments: Vec<OsString>) -> Result<ExitCode> {
    match arguments::parse(arguments)? {
        Request::Help => println!("{}", arguments::HELP),
        Request::Version => println!("cargo-rewind {}", env!("CARGO_PKG_VERSION")),
        Request::Cargo(arguments) => return hand_over(&mut hooked_cargo(&arguments)?),
    }
    Ok(ExitCode::SUCCESS)
}

fn cargo() -> Command {
    Command::new(env::var_os("CARGO").unwrap_or("cargo".into()))
}

fn hooked_cargo(arguments: &Arguments) -> Result<Command> {
    let mut cargo = cargo();
    cargo.arg(&arguments.command);
    cargo.args(&arguments.passed);
    if arguments.passed.first().is_some_and(|first| first == "-h" || first == "--help") {
        return Ok(cargo);
    }

    let target_dir = target_dir(arguments)?.join("rewind");
    let Configuration { cargo: config, mut targets } = Configuration::load(arguments)?;
    // With a target, cargo builds macros and build scripts apart, so they can go without hooks.
    let is_host_added = targets.is_empty();
    if is_host_added {
        targets.push(config.host_triple().cannot("find", "the host's target")?.to_owned());
        cargo.arg("--target").args(&targets);
    }
    let folder = prepare(&target_dir.join("hooks"), &config, &targets, is_host_added)?;

    // These come last, to overrule the user's own `--config`.
    let mut set = |key: &str, path: PathBuf| {
        let text = serde_json::to_string(&path).cannot("name", &path)?;
        cargo.arg("--config").arg(format!("build.{key}={text}"));
        Ok(())
    };
    set("rustc-wrapper", wrapper(&folder, RUSTC_WRAPPER))?;
    set("rustdoc", wrapper(&folder, RUSTDOC_WRAPPER))?;
    if config.build.build_dir.is_some() {
        set("build-dir", target_dir.clone())?;
    }
    // These two would overrule `--config`. The wrappers go on to what they name.
    cargo.env_remove("RUSTC_WRAPPER").env_remove("RUSTDOC");
    cargo.arg("--target-dir").arg(target_dir).args(&arguments.for_program);
    Ok(cargo)
}

/// The folder that a plain build would use.
fn target_dir(arguments: &Arguments) -> Result<PathBuf> {
    if let Some(folder) = arguments.values("--target-dir").last() {
        return std::path::absolute(folder).cannot("use", folder);
    }
    let mut metadata = cargo();
    metadata.args(["metadata", "--no-deps", "--format-version=1", "--color=never"]);
    for option in ["--manifest-path", "--config"] {
        metadata.args(arguments.values(option).flat_map(|value| [option.as_ref(), &**value]));
    }

    #[derive(serde::Deserialize)]
    struct Metadata {
        target_directory: PathBuf,
    }
    let metadata = serde_json::from_slice::<Metadata>(&output(&mut metadata)?);
    Ok(metadata.cannot("read", "cargo's metadata")?.target_directory)
}

fn wrapper(folder: &Path, name: &str) -> PathBuf {
    folder.join(name).with_extension(env::consts::EXE_EXTENSION)
}

/// Puts the crates that the wrappers link into `hooks`, and gives the wrappers' own folder in it.
fn prepare(
    hooks: &Path,
    config: &Config,
    targets: &[String],
    is_host_added: bool,
) -> Result<PathBuf> {
    let this = env::current_exe().cannot("find", "cargo-rewind")?;
    let program = fs::read(&this).cannot("read", &this)?;
    let unhooked = env::var(UNHOOKED).unwrap_or_default();
    let mut settings = Settings {
        rustc: config.build.rustc.clone().unwrap_or("rustc".into()),
        rustdoc: config.build.rustdoc.clone().unwrap_or("rustdoc".into()),
        rustc_wrapper: config.build.rustc_wrapper.clone().filter(|path| path != Path::new("")),
        host_flags: Vec::new(),
        unhooked: unhooked
            .split([',', ' '])
            .filter(|name| !name.is_empty())
            .map(Into::into)
            .collect(),
        key: hooks.join("key"),
        targets: Default::default(),
    };
    let tool = crc32fast::hash(&program);
    for target in targets {
        let flags = config.rustflags(target).cannot("read the flags for", target)?;
        let flags = flags.unwrap_or_default().flags;
        if is_host_added {
            settings.host_flags.clone_from(&flags);
        }
        match support::build(hooks, &settings.rustc, tool, target, flags) {
            Ok(support) => _ = settings.targets.insert(target.clone(), support),
            Err(Failure::Usage(reason) | Failure::Other(reason)) => {
                let reason = reason.lines().next().unwrap_or_default();
                warn(format_args!(
                    "nothing is hooked: the hooks do not build for {target}: {reason}"
                ));
            }
        }
    }
    // Each set of settings has a folder of its own, since a build with other settings may be
    // running.
    let flags: Vec<_> = settings.targets.values().map(|support| &support.flags).collect();
    let Settings { rustc_wrapper, host_flags, unhooked, .. } = &settings;
    let folder = hooks.join(support::digest((flags, rustc_wrapper, host_flags, unhooked)));
    for name in [RUSTC_WRAPPER, RUSTDOC_WRAPPER] {
        update(&wrapper(&folder, name), &program)?;
    }
    settings.write(&folder)?;
    update(&settings.key, format!("{tool:08x} {host_flags:?} {unhooked:?}\n").as_bytes())?;
    Ok(folder)
}
