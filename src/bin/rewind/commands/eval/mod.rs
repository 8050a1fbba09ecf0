//! `rewind eval`.

mod json;
mod tables;

use std::{
    fs,
    io::{self, Write},
    path::{Path, PathBuf},
};

use clap::value_parser;
use tracing_rewind::{
    Discipline,
    eval::{self, Averages, Measurement, Metric, Settings},
};

use crate::{
    failure::{Failure, Outcome, warn},
    model::flags::{MatrixFlags, not_negative, probability},
    output::{Output, progress_bar, write_file},
};

#[derive(clap::Args)]
pub struct Args {
    /// Events in each layer
    #[arg(long, value_name = "N", default_value_t = Settings::default().width, value_parser = value_parser!(u32).range(1..))]
    width: u32,
    /// The numbers of layers, with commas between
    #[arg(long, value_name = "N", value_delimiter = ',', default_values_t = Settings::default().depths, value_parser = value_parser!(u32).range(1..))]
    depths: Vec<u32>,
    /// Instances of each depth
    #[arg(long, value_name = "N", default_value_t = Settings::default().seeds, value_parser = value_parser!(u32).range(1..))]
    seeds: u32,
    /// The first instance's seed; the others count up from it
    #[arg(long, value_name = "N", default_value_t = Settings::default().first_seed)]
    seed: u64,
    /// The disciplines, with commas between
    #[arg(long, value_name = "NAME", value_delimiter = ',', default_values_t = Settings::default().disciplines)]
    discipline: Vec<Discipline>,
    /// Blahut-Arimoto's betas, with commas between
    #[arg(long, value_name = "BETA", value_delimiter = ',', default_values_t = Settings::default().betas, value_parser = not_negative)]
    betas: Vec<f64>,
    /// Reconstructions of the whole log for each channel
    #[arg(long, value_name = "N", default_value_t = Settings::default().trials, value_parser = value_parser!(u32).range(1..))]
    trials: u32,
    /// The reconstruction symbols
    #[arg(long, value_enum, default_value_t = Alphabet::Sum, conflicts_with = "no_summaries")]
    alphabet: Alphabet,
    /// The target for the probability of a violation
    #[arg(long, value_name = "P", default_value_t = Settings::default().epsilon, value_parser = probability)]
    epsilon: f64,
    /// The target for the mean loss
    #[arg(long, value_name = "LOSS", default_value_t = Settings::default().tau, value_parser = not_negative)]
    tau: f64,
    /// Also write instances.csv, channels.csv, loss.svg and violation.svg to this folder
    #[arg(long, value_name = "DIR")]
    out: Option<PathBuf>,
    /// Worker threads, by default one for each core. The output does not depend on them
    #[arg(long, value_name = "N", value_parser = value_parser!(u16).range(1..=1024))]
    threads: Option<u16>,
    #[command(flatten)]
    matrix: MatrixFlags,
}

#[derive(Clone, Copy, PartialEq, clap::ValueEnum)]
enum Alphabet {
    /// The logged facts and pair summaries
    Sum,
    /// The logged facts alone
    Log,
}

impl Args {
    fn settings(&self) -> Settings {
        Settings {
            width: self.width,
            depths: ascending(&self.depths),
            seeds: self.seeds,
            first_seed: self.seed,
            disciplines: ascending(&self.discipline),
            betas: ascending(&self.betas),
            trials: self.trials,
            summaries: self.matrix.summaries().filter(|_| self.alphabet == Alphabet::Sum),
            epsilon: self.epsilon,
            tau: self.tau,
            limits: self.matrix.closure.options(None),
            max_cells: self.matrix.max_cells,
        }
    }
}

fn ascending<T: Copy + PartialOrd>(values: &[T]) -> Vec<T> {
    let mut values = values.to_vec();
    values.sort_by(|a, b| a.partial_cmp(b).unwrap_or(std::cmp::Ordering::Equal));
    values.dedup();
    values
}

pub fn run(args: Args, output: &mut Output) -> Outcome {
    let settings = args.settings();
    // Before the work, so that a bad path wastes none of it.
    if let Some(folder) = &args.out {
        fs::create_dir_all(folder).map_err(|error| Failure::file("create", folder, &error))?;
    }
    let measurements = measure(&settings, args.threads)?;
    let disciplines = Averages::all(&settings, &measurements);
    let gap = disciplines.iter().map(|averages| averages.worst_gap).fold(0.0, f64::max);
    if gap > 1e-4 {
        warn(format!("Blahut-Arimoto ran out of iterations; a rate may be {gap:.4} bits too high"));
    }
    if let Some(folder) = &args.out {
        save(folder, &settings, &measurements, &disciplines)?;
    }
    match output.json {
        true => disciplines
            .iter()
            .try_for_each(|averages| output.object(&json::line(&settings, averages)))?,
        false => tables::print(output, &settings, &disciplines)?,
    }
    Ok(())
}

fn measure(settings: &Settings, threads: Option<u16>) -> Outcome<Vec<Measurement>> {
    let pool = rayon::ThreadPoolBuilder::new().num_threads(threads.map_or(0, usize::from)).build();
    let pool = pool.map_err(|error| {
        Failure::new(format!("cannot start threads: {error}"), "use fewer --threads")
    })?;
    let bar = progress_bar("evaluating", settings.measurements());
    Ok(pool.install(|| eval::run(settings, || bar.inc(1)))?)
}

fn save(
    folder: &Path,
    settings: &Settings,
    measurements: &[Measurement],
    disciplines: &[Averages],
) -> Outcome {
    let write = |name: &str, fill: &dyn Fn(&mut dyn Write) -> io::Result<()>| {
        let path = folder.join(name);
        write_file(&path, &[], |file| fill(file).map_err(|e| Failure::file("write", &path, &e)))
    };
    write("instances.csv", &|file| eval::write_instances(file, settings, measurements))?;
    write("channels.csv", &|file| eval::write_channels(file, settings, measurements))?;
    for (name, metric) in [("loss.svg", Metric::Loss), ("violation.svg", Metric::Violation)] {
        let svg = eval::plot(disciplines, metric)?;
        write(name, &|file| file.write_all(svg.as_bytes()))?;
    }
    Ok(())
}
