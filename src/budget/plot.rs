//! A curve as SVG: fidelity and exact plans against bytes, a line for each method.

use plotters::{
    coord::{Shift, types::RangedCoordf64},
    prelude::*,
    style::text_anchor::{HPos, Pos, VPos},
};

use super::{Curve, CurvePoint, Method};
use crate::{Error, ErrorKind, Result};

type Area<'a> = DrawingArea<SVGBackend<'a>, Shift>;
type Chart<'a, 'b> = ChartContext<'a, SVGBackend<'b>, Cartesian2d<RangedCoordf64, RangedCoordf64>>;
type Drawn<T = ()> = Result<T, DrawingAreaErrorKind<std::io::Error>>;

const FONT: &str = "sans-serif";
const PANEL: (u32, u32) = (500, 400);
const LEGEND_HEIGHT: u32 = 40;
const GREY: RGBColor = RGBColor(110, 110, 110);

/// Colours that stay apart under colour blindness.
fn colour(method: Method) -> RGBColor {
    match method {
        Method::Greedy => RGBColor(0, 158, 115),
        Method::RdTask => RGBColor(0, 114, 178),
        Method::RdSem => RGBColor(230, 159, 0),
        Method::Newest => RGBColor(60, 60, 60),
        Method::Random => RGBColor(204, 121, 167),
    }
}

/// What a panel shows, from 0 at its foot to `top`, with a label at each whole number.
struct Scale<'a> {
    caption: &'a str,
    top: f64,
    height: &'a dyn Fn(&CurvePoint) -> f64,
    label: &'a dyn Fn(usize) -> String,
}

impl Curve {
    /// The text of an SVG file.
    #[doc(hidden)]
    pub fn plot(&self) -> Result<String> {
        let (mut svg, size) = (String::new(), (2 * PANEL.0, PANEL.1 + LEGEND_HEIGHT));
        let drawn = self.draw(SVGBackend::with_string(&mut svg, size).into_drawing_area());
        drawn.map_err(|error| {
            Error::new(ErrorKind::Invalid, format!("cannot draw the plot: {error}"))
        })?;
        Ok(svg)
    }

    fn lines(&self) -> impl Iterator<Item = &[CurvePoint]> {
        self.points().chunk_by(|a, b| a.method == b.method)
    }

    fn draw(&self, page: Area<'_>) -> Drawn {
        page.fill(&WHITE)?;
        let (panels, legend) = page.split_vertically(PANEL.1);
        let (left, right) = panels.split_horizontally(PANEL.0);

        // Methods differ in their count of nines, and a loss of nothing stands above them all.
        let nines = |point: &CurvePoint| {
            let (lost, all) = (point.comparison.lost(), point.comparison.judgments());
            (lost > 0).then(|| (all as f64 / lost as f64).log10())
        };
        let top = self.points().iter().filter_map(nines).fold(1.0, f64::max).floor() + 1.0;
        let label = |count: usize| match count {
            _ if count as f64 == top => "100%".to_owned(),
            _ => format!(
                "{:.*}%",
                count.saturating_sub(2),
                100.0 - 100.0 * 0.1f64.powi(count as i32)
            ),
        };
        let height = |point: &CurvePoint| nines(point).unwrap_or(top);
        self.panel(
            &left,
            &Scale { caption: "Fidelity: judgments kept", top, height: &height, label: &label },
        )?;

        let height = |point: &CurvePoint| 4.0 * point.comparison.exact_plans();
        let label = |quarters: usize| format!("{}%", 25 * quarters);
        self.panel(
            &right,
            &Scale { caption: "Plans that stay exact", top: 4.0, height: &height, label: &label },
        )?;

        let start = PANEL.0 as i32 - 50 * self.lines().count() as i32;
        for (x, line) in (start..).step_by(100).zip(self.lines()) {
            legend.draw(&Circle::new((x, 16), 5, colour(line[0].method).filled()))?;
            legend.draw(&Text::new(line[0].method.as_str(), (x + 10, 9), (FONT, 18)))?;
        }
        page.present()
    }

    fn panel(&self, area: &Area<'_>, scale: &Scale<'_>) -> Drawn {
        let mut chart = self.axes(area, scale)?;
        let style = (FONT, 16).into_font().color(&GREY).pos(Pos::new(HPos::Left, VPos::Bottom));
        for (&(tier, bytes), row) in self.tiers().iter().zip(0..) {
            let ends = [(across(bytes), 0.0), (across(bytes), scale.top)];
            chart.draw_series(DashedLineSeries::new(ends, 4, 4, GREY.into()))?;
            let name = Text::new(tier.as_str(), (4, -6 - 16 * row), style.clone());
            chart.draw_series([EmptyElement::at(ends[0]) + name])?;
        }
        // rd-sem often coincides with rd-task, so it is drawn wider and beneath.
        let lines: Vec<_> = self.lines().collect();
        for line in lines.into_iter().rev() {
            let (colour, wide) =
                (colour(line[0].method), u32::from(line[0].method == Method::RdSem));
            let places = || line.iter().map(|point| (across(point.bytes), (scale.height)(point)));
            chart.draw_series(LineSeries::new(places(), colour.stroke_width(2 + 2 * wide)))?;
            chart.draw_series(places().map(|at| Circle::new(at, 3 + 2 * wide, colour.filled())))?;
        }
        Ok(())
    }

    fn axes<'a, 'b>(&self, area: &'a Area<'b>, scale: &Scale<'_>) -> Drawn<Chart<'a, 'b>> {
        let sizes = self
            .points()
            .iter()
            .map(|point| point.bytes)
            .chain(self.tiers().iter().map(|tier| tier.1));
        let (least, most) = (sizes.clone().min().unwrap_or(1), sizes.max().unwrap_or(1));
        let (left, right) = (across(least) - 0.3, across(most) + 0.3);
        let mut chart = ChartBuilder::on(area)
            .caption(scale.caption, (FONT, 22))
            .margin(14)
            .margin_right(40)
            .x_label_area_size(44)
            .y_label_area_size(72)
            .build_cartesian_2d(left..right.max(left + 2.5), -0.02 * scale.top..1.03 * scale.top)?;
        let whole = |value: &f64| (value.fract().abs() < 1e-6).then_some(*value as usize);
        chart
            .configure_mesh()
            .max_light_lines(0)
            .bold_line_style(RGBColor(232, 232, 232))
            .x_labels(8)
            .y_labels(scale.top as usize + 2)
            .x_label_formatter(&|x| whole(x).map(power_of_two).unwrap_or_default())
            .y_label_formatter(&|y| whole(y).map(scale.label).unwrap_or_default())
            .label_style((FONT, 16))
            .x_desc("size of the file")
            .draw()?;
        Ok(chart)
    }
}

fn across(bytes: u64) -> f64 {
    (bytes as f64).log2()
}

fn power_of_two(exponent: usize) -> String {
    let unit = ["B", "KiB", "MiB", "GiB", "TiB", "PiB", "EiB"][exponent / 10];
    format!("{} {unit}", 1 << (exponent % 10))
}
