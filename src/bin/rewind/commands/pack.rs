//! `rewind pack`.

use std::{io::Write, path::PathBuf, str::FromStr};

use clap::builder::{PossibleValuesParser, TypedValueParser};
use serde::Serialize;
use tracing_rewind::{
    ErrorKind, Log, Tier,
    budget::{self, Comparison, Favour, Method, Pack},
    text::{Escaped, counted},
};

use super::compare::{Figures, percent};
use crate::{
    failure::{Failure, Outcome, warn},
    input::LogArgs,
    output::{Output, progress_bar, protect_inputs, write_file},
    words,
};

#[derive(clap::Args)]
#[command(group = clap::ArgGroup::new("size").required(true).args(["tier", "budget"]))]
pub struct Args {
    #[command(flatten)]
    log: LogArgs,
    /// Where to write the packed log
    #[arg(short, long, value_name = "OUT")]
    output: PathBuf,
    /// Write this tier. All three answer exactly
    #[arg(long, conflicts_with_all = ["method", "favour"], value_parser = one_of::<Tier>(["full", "outline", "core"]))]
    tier: Option<Tier>,
    /// Write the best log of at most this size: 4096, 64KiB, or 10% of LOG
    #[arg(long, value_name = "BYTES", allow_negative_numbers = true)]
    budget: Option<Budget>,
    #[command(flatten)]
    choices: Choices,
}

/// What is kept of the order below the core's size.
#[derive(clap::Args)]
pub struct Choices {
    /// How to store the order below the core's size [default: rd-task; for `curve` or a small log, all]
    #[arg(long, value_parser = one_of::<Method>(Method::ALL.iter().map(|method| method.as_str())))]
    method: Option<Method>,
    /// Keep the plans of these events exact for as long as the budget allows
    #[arg(long, value_parser = one_of::<Favour>(Favour::ALL.iter().map(|favour| favour.as_str())))]
    favour: Option<Favour>,
    /// Seeds the test channels and the random method
    #[arg(long, value_name = "N", default_value_t = 0)]
    seed: u64,
}

impl Choices {
    /// Starts to pack `log`, with a progress bar that lasts as long as the result.
    pub fn pack<'a>(&self, log: &'a Log) -> Pack<'a> {
        const STEPS: u64 = 1000;
        let bar = progress_bar("packing", STEPS);
        let report = move |done: f64| bar.set_position((done * STEPS as f64) as u64);
        let pack = budget::pack(log).seed(self.seed).on_progress(report);
        self.favour.into_iter().fold(self.method.into_iter().fold(pack, Pack::method), Pack::favour)
    }
}

fn one_of<T>(words: impl IntoIterator<Item = &'static str>) -> impl TypedValueParser<Value = T>
where
    T: FromStr<Err = tracing_rewind::Error> + Clone + Send + Sync + 'static,
{
    PossibleValuesParser::new(words).try_map(|word| word.parse::<T>())
}

/// A size as it was typed.
#[derive(Clone, Copy)]
pub enum Budget {
    Bytes(u64),
    Percent(f64),
}

impl Budget {
    pub fn bytes(self, log: &Log) -> u64 {
        match self {
            Self::Bytes(bytes) => bytes,
            Self::Percent(percent) => (log.bytes() as f64 * percent / 100.0) as u64,
        }
    }
}

impl FromStr for Budget {
    type Err = &'static str;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        const EXPECTED: &str = "expected a size such as 4096, 64KiB, 1.5MB or 10%";
        let text = text.trim();
        let digits = text.find(|c: char| !c.is_ascii_digit() && c != '.').unwrap_or(text.len());
        let number: f64 = text[..digits].parse().map_err(|_| EXPECTED)?;
        let unit: u64 = match &*text[digits..].trim_start().to_ascii_lowercase() {
            "%" => return Ok(Self::Percent(number)),
            "" | "b" if number.fract() == 0.0 => 1,
            "k" | "kib" => 1 << 10,
            "m" | "mib" => 1 << 20,
            "g" | "gib" => 1 << 30,
            "kb" => 1_000,
            "mb" => 1_000_000,
            "gb" => 1_000_000_000,
            _ => return Err(EXPECTED),
        };
        Ok(Self::Bytes((number * unit as f64) as u64))
    }
}

#[derive(Serialize)]
struct Object {
    tier: Tier,
    method: Option<&'static str>,
    budget: Option<u64>,
    detailed_events: u64,
    information_bits: Option<f64>,
    #[serde(flatten)]
    measures: Measures,
}

#[derive(Serialize)]
#[serde(untagged)]
enum Measures {
    Figures(Figures),
    /// The log is too long to be measured.
    Size {
        bytes: u64,
    },
}

pub fn run(args: Args, out: &mut Output) -> Outcome {
    let inputs = [&*args.log.path];
    protect_inputs(&args.output, &inputs)?;
    let log = args.log.open()?;
    let budget = args.budget.map(|budget| budget.bytes(&log));
    let packed = match (budget, args.tier.unwrap_or(Tier::Core)) {
        (Some(budget), _) => args.choices.pack(&log).to_budget(budget)?,
        (None, tier) => args.choices.pack(&log).to_tier(tier)?,
    };
    if let Some(tier) = args.tier.filter(|&tier| tier < packed.tier()) {
        warn(format!("the log holds less than the {tier} tier, so it stays {}", packed.tier()));
    }
    let bytes = packed.as_bytes();
    let comparison = match budget::compare(&log, &Log::from_bytes(bytes.to_vec())?) {
        Err(error) if error.kind() == ErrorKind::Limit => {
            warn(format!("the loss is not measured: {error}"));
            None
        }
        comparison => Some(comparison?),
    };
    write_file(&args.output, &inputs, |file| {
        file.write_all(bytes).map_err(|error| Failure::file("write", &args.output, &error))
    })?;

    let object = Object {
        tier: packed.tier(),
        method: packed.method().map(Method::as_str),
        budget,
        detailed_events: packed.detailed_events(),
        information_bits: packed.information(),
        measures: match &comparison {
            Some(comparison) => Measures::Figures(Figures::new(bytes.len() as u64, comparison)),
            None => Measures::Size { bytes: bytes.len() as u64 },
        },
    };
    if out.json {
        Ok(out.object(&object)?)
    } else {
        describe(&args, &log, &object, comparison.as_ref(), out)
    }
}

fn describe(
    args: &Args,
    log: &Log,
    packed: &Object,
    comparison: Option<&Comparison>,
    out: &mut Output,
) -> Outcome {
    let path = Escaped(args.output.display().to_string());
    let (Measures::Figures(Figures { bytes, .. }) | Measures::Size { bytes }) = packed.measures;
    let share = percent(bytes as f64 / log.bytes() as f64);
    writeln!(out, "wrote        {path}: {}, {share} of the log", words::size(bytes))?;
    if let Some(comparison) = comparison {
        super::compare::losses(comparison, packed.tier, out)?;
    }
    match (packed.tier, packed.detailed_events) {
        (tier @ Tier::Full, _) | (tier, 0) => writeln!(out, "tier         {tier}"),
        (tier, count) => {
            writeln!(out, "tier         {tier}, and all detail of {}", counted(count, "event"))
        }
    }?;
    if let Some(method) = packed.method {
        let favour = args.choices.favour.map(|it| format!(", favouring {it}")).unwrap_or_default();
        writeln!(out, "method       {method}{favour}")?;
    }
    let lossy = comparison.filter(|_| packed.tier == Tier::Lossy);
    lossy.map_or(Ok(()), |comparison| super::compare::summary(comparison, out))
}
