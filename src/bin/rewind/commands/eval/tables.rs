//! The paper's four tables, with its figures beside ours.

use std::io::{self, Write};

use tracing_rewind::{
    eval::{Averages, Estimate, Quality, Settings, published::figures},
    text::counted,
};

use crate::model::table::{self, row};

const METHODS: [&str; 5] = ["RD-Task", "RD-Sem", "random", "core-only", "full"];

pub fn print(to: &mut impl Write, settings: &Settings, disciplines: &[Averages]) -> io::Result<()> {
    let instances = counted(disciplines[0].instances as u64, "instance");
    let trials = counted(settings.trials.into(), "trial");
    writeln!(to, "{instances}, {trials} a channel. Each figure is a mean ± its 95% interval.")?;
    writeln!(
        to,
        "Rates are bits per symbol, L is judgments lost, V the probability of losing any."
    )?;
    if !settings.match_the_paper() {
        writeln!(to, "These settings differ from the paper's, so its figures need not agree.")?;
    }
    writeln!(to, "\n1. The core")?;
    table::print(to, 2, &core(disciplines))?;
    writeln!(to, "\n2. At the lowest rate (beta = {})", settings.betas[0])?;
    table::print(
        to,
        2,
        &matched(disciplines, |averages| {
            (averages.sweep[0].to_vec(), figures(averages.discipline).lowest.to_vec())
        }),
    )?;
    let inversion =
        |averages: &Averages| format!("{} {}", averages.discipline, cell(averages.inversion[0], 2));
    let inversions: Vec<_> = disciplines.iter().map(inversion).collect();
    writeln!(to, "RD-Task's L less RD-Sem's: {}", inversions.join(", "))?;
    writeln!(to, "\n3. At the core-only rate, or the nearest that a beta gives")?;
    let at_core = |averages: &Averages| {
        (
            [&averages.at_core[..], &[averages.core, averages.full]].concat(),
            figures(averages.discipline).at_core.to_vec(),
        )
    };
    table::print(to, 2, &matched(disciplines, at_core))?;
    writeln!(
        to,
        "\n4. The least rate at which RD-Task meets a target, and the saving on core-only"
    )?;
    table::print(to, 2, &minimum(settings, disciplines))?;
    writeln!(to, "Unmet instances reach the target at no beta, and are left out of their row.")
}

fn cell(estimate: Estimate, digits: usize) -> String {
    match (estimate.mean, estimate.margin) {
        (Some(mean), Some(margin)) => format!("{mean:.digits$} ± {margin:.digits$}"),
        (Some(mean), None) => format!("{mean:.digits$}"),
        (None, _) => "-".to_owned(),
    }
}

/// Our figure and the paper's.
fn beside(ours: Estimate, paper: f64, digits: usize) -> [String; 2] {
    [cell(ours, digits), format!("{paper:.digits$}")]
}

fn core(disciplines: &[Averages]) -> Vec<Vec<String>> {
    let mut rows = vec![row(&["", "", "log size", "core size", "P_A", "R_core", "H(S)"])];
    for averages in disciplines {
        let (mut ours, mut paper) =
            (row(&[averages.discipline.as_str(), "ours"]), row(&["", "paper"]));
        let estimates = [
            averages.log_size,
            averages.core_size,
            averages.core_mass,
            averages.core.rate,
            averages.entropy,
        ];
        for (at, (estimate, figure)) in
            estimates.into_iter().zip(figures(averages.discipline).core).enumerate()
        {
            // The paper rounds the two sizes to whole numbers.
            let (digits, printed) = if at < 2 { (2, 0) } else { (3, 3) };
            ours.push(cell(estimate, digits));
            paper.push(format!("{figure:.printed$}"));
        }
        rows.extend([ours, paper]);
    }
    rows
}

fn matched(
    disciplines: &[Averages],
    methods: impl Fn(&Averages) -> (Vec<Quality>, Vec<[f64; 2]>),
) -> Vec<Vec<String>> {
    let mut rows = vec![row(&["", "", "rate", "L", "paper", "V", "paper"])];
    for averages in disciplines {
        let (ours, paper) = methods(averages);
        for (at, (quality, [loss, violation])) in ours.iter().zip(paper).enumerate() {
            let discipline = if at == 0 { averages.discipline.as_str() } else { "" };
            let mut cells = row(&[discipline, METHODS[at], &cell(quality.rate, 3)]);
            cells.extend(beside(quality.loss, loss, 2));
            cells.extend(beside(quality.violation, violation, 3));
            rows.push(cells);
        }
    }
    rows
}

fn minimum(settings: &Settings, disciplines: &[Averages]) -> Vec<Vec<String>> {
    let mut rows = vec![row(&["", "", "R_min", "paper", "saving", "paper", "unmet"])];
    for averages in disciplines {
        let targets = [
            (
                averages.discipline.as_str(),
                format!("V <= {}", settings.epsilon),
                averages.violation_target,
            ),
            ("", format!("L <= {}", settings.tau), averages.loss_target),
        ];
        for ((discipline, target, ours), [rate, saving]) in
            targets.into_iter().zip(figures(averages.discipline).minimum)
        {
            let mut cells = row(&[discipline, &target]);
            cells.extend(beside(ours.rate, rate, 3));
            cells.extend(beside(ours.saving, saving, 3));
            cells.push(format!("{} of {}", ours.unmet, averages.instances));
            rows.push(cells);
        }
    }
    rows
}
