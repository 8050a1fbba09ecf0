//! What `RUST_LOG` lets `init` record.

use tracing::{Dispatch, level_filters::LevelFilter};
use tracing_subscriber::{EnvFilter, filter::Targets, prelude::*};

use super::{layer::Layer, standalone::Standalone};
use crate::capture::os::stderr::notify;

/// Its directives, without the blanks that `Targets` would take for some.
pub struct RustLog(Vec<String>);

impl RustLog {
    pub fn from_env() -> Self {
        let text = std::env::var("RUST_LOG").unwrap_or_default();
        Self(
            text.split(',')
                .map(str::trim)
                .filter(|part| !part.is_empty())
                .map(Into::into)
                .collect(),
        )
    }

    pub fn subscriber(&self, layer: Layer) -> Dispatch {
        let text = self.0.join(",");
        if text.is_empty() {
            return Standalone(layer).into();
        }
        // `EnvFilter` takes a shared lock on every span, so it serves only where it must.
        if let Some(targets) = text.parse::<Targets>().ok().filter(|_| !text.contains('[')) {
            return Standalone(layer).with(targets).into();
        }
        let filter = EnvFilter::builder().parse(text).unwrap_or_else(|error| {
            notify(format_args!("RUST_LOG does not parse ({error}), so everything is recorded"));
            EnvFilter::default().add_directive(LevelFilter::TRACE.into())
        });
        tracing_subscriber::registry().with(layer).with(filter).into()
    }

    /// Warns of a word that was meant for a level. Else gives the warning for an empty log.
    pub fn check(&self) -> Option<String> {
        let text = self.0.join(",").escape_debug().to_string();
        let Some((word, level)) = self.0.iter().find_map(|word| Some((word, meant_level(word)?)))
        else {
            let is_deliberate = text.is_empty() || text.eq_ignore_ascii_case("off");
            return (!is_deliberate)
                .then(|| format!("the log is empty: no event passed the filter RUST_LOG={text}"));
        };
        notify(format_args!(
            "in RUST_LOG={text}, `{word}` names a module to record, not a level; did you mean `{level}`?"
        ));
        None
    }
}

fn meant_level(word: &str) -> Option<&'static str> {
    Some(match &*word.to_lowercase() {
        "err" | "errors" | "fatal" | "critical" => "error",
        "warning" | "warnings" => "warn",
        "information" | "notice" => "info",
        "verbose" | "all" | "full" | "true" | "on" => "trace",
        _ => return None,
    })
}
