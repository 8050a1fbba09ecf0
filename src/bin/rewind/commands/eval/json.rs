//! One discipline's results as a JSON object.

use serde_json::{Map, Value, json};
use tracing_rewind::eval::{Averages, Estimate, Quality, Settings};

pub fn line(settings: &Settings, averages: &Averages) -> Value {
    let (violation, loss) = (&averages.violation_target, &averages.loss_target);
    let mut line = estimates(&[
        ("log_size", averages.log_size),
        ("core_size", averages.core_size),
        ("core_mass", averages.core_mass),
        ("entropy", averages.entropy),
        ("r_core", averages.core.rate),
        ("r_min_v", violation.rate),
        ("r_min_l", loss.rate),
        ("saving_v", violation.saving),
        ("saving_l", loss.saving),
    ]);
    line["discipline"] = json!(averages.discipline);
    line["instances"] = json!(averages.instances);
    line["unmet_v"] = json!(violation.unmet);
    line["unmet_l"] = json!(loss.unmet);
    line["worst_gap"] = json!(averages.worst_gap);
    line["at_core"] = methods(&averages.at_core, &[]);
    line["core"] = quality(&averages.core);
    line["full"] = quality(&averages.full);
    let swept = settings.betas.iter().zip(&averages.sweep).zip(&averages.inversion);
    let at_beta = |((beta, qualities), &inversion)| {
        let mut point = methods(qualities, &[("task_less_sem", inversion)]);
        point["beta"] = json!(beta);
        point
    };
    line["sweep"] = swept.map(at_beta).collect();
    line
}

/// Each mean under its key, and the half-width of its interval under `KEY_ci`.
fn estimates(estimates: &[(&str, Estimate)]) -> Value {
    let mut object = Map::new();
    for &(key, Estimate { mean, margin }) in estimates {
        object.extend([(key.to_owned(), json!(mean)), (format!("{key}_ci"), json!(margin))]);
    }
    object.into()
}

fn quality(quality: &Quality) -> Value {
    estimates(&[("rate", quality.rate), ("loss", quality.loss), ("violation", quality.violation)])
}

fn methods(qualities: &[Quality; 3], more: &[(&str, Estimate)]) -> Value {
    let mut object = estimates(more);
    for (key, figures) in ["rd_task", "rd_sem", "random"].into_iter().zip(qualities) {
        object[key] = quality(figures);
    }
    object
}
