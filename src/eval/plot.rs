//! Quality against rate as SVG: a panel for each discipline, a line for each method.

use plotters::{coord::Shift, prelude::*};

use super::{Averages, Estimate, Quality};
use crate::error::{Error, ErrorKind, Result};

/// What a plot shows against the rate.
#[derive(Clone, Copy, Debug)]
pub enum Metric {
    /// The mean number of judgments lost.
    Loss,
    /// The probability of losing any.
    Violation,
}

impl Metric {
    fn of(self, quality: &Quality) -> Estimate {
        match self {
            Self::Loss => quality.loss,
            Self::Violation => quality.violation,
        }
    }

    fn label(self) -> &'static str {
        match self {
            Self::Loss => "judgments lost, L",
            Self::Violation => "probability of a violation, V",
        }
    }
}

type Area<'a> = DrawingArea<SVGBackend<'a>, Shift>;
type Drawn = Result<(), DrawingAreaErrorKind<std::io::Error>>;

const FONT: &str = "sans-serif";
const PANEL: (u32, u32) = (480, 380);
const LEGEND_HEIGHT: u32 = 56;

/// Colours that stay apart under colour blindness.
const METHODS: [(&str, RGBColor); 5] = [
    ("RD-Task", RGBColor(0, 114, 178)),
    ("RD-Sem", RGBColor(230, 159, 0)),
    ("random", RGBColor(204, 121, 167)),
    ("core-only", RGBColor(0, 158, 115)),
    ("full", BLACK),
];

/// The text of an SVG file.
pub fn plot(disciplines: &[Averages], metric: Metric) -> Result<String> {
    let mut svg = String::new();
    let size = (PANEL.0 * disciplines.len() as u32, PANEL.1 + LEGEND_HEIGHT);
    let drawn =
        draw(SVGBackend::with_string(&mut svg, size).into_drawing_area(), disciplines, metric);
    drawn.map_err(|error| {
        Error::new(ErrorKind::Invalid, format!("cannot draw the plot: {error}"))
    })?;
    Ok(svg)
}

fn draw(page: Area<'_>, disciplines: &[Averages], metric: Metric) -> Drawn {
    page.fill(&WHITE)?;
    let (panels, legend) = page.split_vertically(PANEL.1);
    for (area, averages) in panels.split_evenly((1, disciplines.len())).iter().zip(disciplines) {
        panel(area, averages, metric)?;
    }
    let left = page.dim_in_pixel().0 as i32 / 2 - 210;
    for (x, (name, colour)) in (left..).step_by(100).zip(METHODS) {
        legend.draw(&Circle::new((x, 14), 4, colour.filled()))?;
        legend.draw(&Text::new(name, (x + 9, 8), (FONT, 16)))?;
    }
    let note = "Means over instances at each beta, with 95% intervals.";
    legend.draw(&Text::new(note, (left + 40, 34), (FONT, 15)))?;
    page.present()
}

fn panel(area: &Area<'_>, averages: &Averages, metric: Metric) -> Drawn {
    let swept = |method: usize| averages.sweep.iter().map(move |at| at[method]);
    let lines: [Vec<Quality>; 5] = [
        swept(0).collect(),
        swept(1).collect(),
        swept(2).chain([averages.at_core[2], averages.full]).collect(),
        vec![averages.core],
        vec![averages.full],
    ];
    // A point's x, y and error bar. Most rates are near 0, so x is the rate's square root.
    let point = |quality: &Quality| {
        let Estimate { mean, margin } = metric.of(quality);
        [quality.rate.mean.map(f64::sqrt), mean, margin].map(Option::unwrap_or_default)
    };
    let points = || lines.iter().flatten().map(point);
    let right = points().map(|[place, ..]| place).fold(0.1, f64::max);
    let top = points().map(|[_, mean, margin]| mean + margin).fold(1.0, f64::max);
    let mut chart = ChartBuilder::on(area)
        .caption(averages.discipline.as_str(), (FONT, 22))
        .margin(12)
        .x_label_area_size(44)
        .y_label_area_size(if top < 1e3 { 52 } else { 76 })
        .build_cartesian_2d(-0.03 * right..1.04 * right, -0.03 * top..1.04 * top)?;
    chart
        .configure_mesh()
        .max_light_lines(0)
        .bold_line_style(RGBColor(228, 228, 228))
        .x_labels(6)
        .y_labels(7)
        .y_label_formatter(&|y| format!("{y:.*}", usize::from(top < 10.0)))
        .label_style((FONT, 15))
        .x_label_formatter(&|x| ((x * x * 1e4).round() / 1e4).to_string())
        .x_desc("rate in bits per symbol, square-root scale")
        .y_desc(metric.label())
        .draw()?;
    for (line, (_, colour)) in lines.iter().zip(METHODS) {
        let mut points: Vec<_> = line.iter().map(point).collect();
        points.sort_by(|a, b| a[0].total_cmp(&b[0]));
        chart.draw_series(LineSeries::new(
            points.iter().map(|&[x, y, _]| (x, y)),
            colour.stroke_width(2),
        ))?;
        let bar = |&[x, y, margin]: &[f64; 3]| {
            ErrorBar::new_vertical(x, (y - margin).max(0.0), y, y + margin, colour.filled(), 7)
        };
        chart.draw_series(points.iter().map(bar))?;
    }
    // Under inv, core-only and full logging are one point. The ring keeps both in sight.
    let [x, y, _] = point(&averages.core);
    chart.draw_series([Circle::new((x, y), 6, METHODS[3].1.stroke_width(2))])?;
    Ok(())
}
