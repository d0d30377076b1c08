//! What the plots share: their scale, their text and their axes.

use std::ops::Range;

use anyhow::Result;
use divisi_gui::response::Channel;
use plotters::coord::Shift;
use plotters::coord::ranged1d::{AsRangedCoord, ValueFormatter};
use plotters::coord::types::RangedCoordf64;
use plotters::prelude::*;

/// Plotters rounds to whole units, which would make curves ragged. So there are this many in a pixel.
pub const FINE: u32 = 8;
/// The left edge of the plots and of the text above them.
pub const LEFT: u32 = 80;
const RIGHT: u32 = 24;
pub const INK: RGBColor = RGBColor(34, 34, 34);
const GREY: RGBColor = RGBColor(150, 150, 150);
pub const FAINT: RGBColor = RGBColor(230, 230, 230);

pub type Area<'a> = DrawingArea<SVGBackend<'a>, Shift>;
pub type Chart<'a, 'b, X> = ChartContext<'a, SVGBackend<'b>, Cartesian2d<X, RangedCoordf64>>;

/// A channel and its colour. The first is drawn last, to be on top.
pub type Curve<'a> = (&'a Channel, RGBColor);

pub fn font(size: u32, colour: &RGBColor) -> TextStyle<'static> {
    ("sans-serif", size * FINE).into_font().color(colour)
}

/// An axis' title, about how many lines it has, and the text at each.
pub type Axis<'a> = (&'a str, usize, &'a dyn Fn(&f64) -> String);

pub fn figure(number: &f64) -> String {
    let number = *number as f32 + 0.0;
    if number == 0.0 || (1e-4..1e6).contains(&number.abs()) { number.to_string() } else { format!("{number:e}") }
}

pub fn chart<'a, 'b, X>(
    area: &'a Area<'b>,
    x: (X, Axis),
    y: (Range<f64>, Axis),
) -> Result<Chart<'a, 'b, X::CoordDescType>>
where
    X: AsRangedCoord<Value = f64, CoordDescType: ValueFormatter<f64>>,
{
    let ((x, (x_title, x_lines, x_text)), (y, (y_title, y_lines, y_text))) = (x, y);
    let mut chart = ChartBuilder::on(area)
        .margin(10 * FINE)
        .margin_right(RIGHT * FINE)
        .x_label_area_size(40 * FINE)
        .y_label_area_size((LEFT - 10) * FINE)
        .build_cartesian_2d(x, y)?;
    let mut mesh = chart.configure_mesh();
    mesh.max_light_lines(0).bold_line_style(FAINT.stroke_width(FINE)).axis_style(GREY.stroke_width(FINE));
    mesh.label_style(font(15, &INK)).set_all_tick_mark_size(3 * FINE);
    mesh.x_desc(x_title).x_labels(x_lines).x_label_formatter(x_text);
    mesh.y_desc(y_title).y_labels(y_lines).y_label_formatter(y_text).draw()?;
    Ok(chart)
}
