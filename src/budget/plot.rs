//! A curve as SVG: how far plans are off, and how much detail is kept, against bytes.

use plotters::{
    coord::{Shift, types::RangedCoordf64},
    prelude::*,
    style::text_anchor::{HPos, Pos, VPos},
};

use super::{Curve, CurvePoint, Method};
use crate::error::{Error, ErrorKind, Result};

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
    /// Each line, with its colour. The first is drawn on top.
    lines: Vec<(&'a [CurvePoint], RGBColor)>,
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

        // Methods differ by powers of ten. Nothing stands at the foot, and 1 a step above it.
        let height = |point: &CurvePoint| match point.comparison.missed() + point.comparison.extra()
        {
            events @ ..1.0 => events,
            events => 1.0 + events.log10(),
        };
        let top = self.points().iter().map(height).fold(1.0, f64::max).ceil();
        let label =
            |step: usize| step.checked_sub(1).map_or(0, |it| 10u64.pow(it as u32)).to_string();
        let mut lines: Vec<_> = self.lines().map(|line| (line, colour(line[0].method))).collect();
        lines.sort_by_key(|line| line.0[0].method != Method::RdTask);
        let caption = "Events missed or extra, for each plan";
        self.panel(&left, &Scale { caption, top, height: &height, label: &label, lines })?;

        let height = |point: &CurvePoint| 4.0 * point.comparison.detail();
        let label = |quarters: usize| format!("{}%", 25 * quarters);
        let lines = self.lines().take(1).map(|line| (line, GREY)).collect();
        let caption = "Events that keep their detail";
        self.panel(&right, &Scale { caption, top: 4.0, height: &height, label: &label, lines })?;

        let start = PANEL.0 as i32 / 2 + 40 - 45 * self.lines().count() as i32;
        for (x, line) in (start..).step_by(90).zip(self.lines()) {
            legend.draw(&Circle::new((x, 16), 5, colour(line[0].method).filled()))?;
            legend.draw(&Text::new(line[0].method.as_str(), (x + 10, 9), (FONT, 18)))?;
        }
        page.present()
    }

    fn panel(&self, area: &Area<'_>, scale: &Scale<'_>) -> Drawn {
        let mut chart = self.axes(area, scale)?;
        let style = (FONT, 16).into_font().color(&GREY).pos(Pos::new(HPos::Left, VPos::Top));
        for (&(tier, bytes), row) in self.tiers().iter().zip(0..) {
            let ends = [(across(bytes), 0.0), (across(bytes), scale.top)];
            chart.draw_series(DashedLineSeries::new(ends, 4, 4, GREY.into()))?;
            let name = Text::new(tier.as_str(), (4, 4 + 16 * row), style.clone());
            chart.draw_series([EmptyElement::at(ends[1]) + name])?;
        }
        for (line, colour) in scale.lines.iter().rev() {
            let places = || line.iter().map(|point| (across(point.bytes), (scale.height)(point)));
            chart.draw_series(LineSeries::new(places(), colour.stroke_width(2)))?;
            chart.draw_series(places().map(|at| Circle::new(at, 3, colour.filled())))?;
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
