//! The plots over frequency.

use std::ops::Range;

use anyhow::Result;
use divisi_gui::response::{Channel, Point, level_range};
use plotters::coord::combinators::WithKeyPointMethod;
use plotters::prelude::*;

use super::axes::{Area, Axis, Curve, FINE, chart, figure};

const FREQUENCY: Axis =
    ("Frequency (Hz)", 60, &|&hertz| match (hertz / 10_f64.powf((hertz.log10() + 1e-6).floor())).round() {
        1.0 | 2.0 | 5.0 if hertz > 999.0 => figure(&(hertz / 1e3)) + "k",
        1.0 | 2.0 | 5.0 => figure(&hertz),
        _ => String::new(),
    });

/// A logarithmic axis with a line at each digit. Plotters' own choice has the powers of ten twice.
fn scale(range: Range<f64>) -> WithKeyPointMethod<LogCoord<f64>> {
    let decades = range.start.log10().floor() as i32..=range.end.log10().ceil() as i32;
    let digits = decades.flat_map(|decade| (1..10).map(move |digit| f64::from(digit) * 10_f64.powi(decade)));
    let lines: Vec<_> = digits.filter(|hertz| (range.start..=range.end).contains(hertz)).collect();
    range.log_scale().with_key_point_func(move |_| lines.clone())
}

fn stroke(colour: RGBColor) -> ShapeStyle {
    colour.stroke_width(3 * FINE / 2)
}

/// Whether there is more between the points than a line shows.
pub fn has_band(points: &[Point]) -> bool {
    points.iter().filter(|point| point.greatest - point.least > 1.0).count() > 1
}

/// Returns the lowest level that it shows.
pub fn magnitude(area: &Area, frequencies: Range<f64>, curves: &[Curve]) -> Result<f64> {
    let (bottom, top) = level_range(curves.iter().flat_map(|(channel, _)| &channel.points), 5.0, 100.0);
    let mut chart = chart(area, (scale(frequencies), FREQUENCY), (bottom..top, ("Magnitude (dB)", 11, &figure)))?;
    for &(Channel { points, .. }, colour) in curves {
        if has_band(points) {
            let upper = points.iter().map(|point| (point.frequency, point.greatest));
            let lower = points.iter().rev().map(|point| (point.frequency, point.least));
            chart.draw_series([Polygon::new(upper.chain(lower).collect::<Vec<_>>(), colour.mix(0.18))])?;
        }
    }
    for &(Channel { points, .. }, colour) in curves {
        // A line ends where it leaves the plot, and does not run along its edge.
        for run in points.chunk_by(|a, b| a.mean.max(b.mean) > bottom).filter(|run| run.len() > 1) {
            chart
                .draw_series(LineSeries::new(run.iter().map(|point| (point.frequency, point.mean)), stroke(colour)))?;
        }
    }
    Ok(bottom)
}

/// A phase that turns too fast for a line is drawn as dots, and one of a level below `floor` not at all.
pub fn phase(area: &Area, frequencies: Range<f64>, curves: &[Curve], floor: f64) -> Result<()> {
    // In quarter turns, for the lines to fall on them.
    let degrees: Axis = ("Phase (degrees)", 5, &|quarters| figure(&(90.0 * quarters)));
    let mut chart = chart(area, (scale(frequencies), FREQUENCY), (-2.1..2.1, degrees))?;
    // Rounding must not throw an inverted signal from edge to edge.
    let place = |point: &Point| (point.frequency, if point.phase < -179.99 { 2.0 } else { point.phase / 90.0 });
    let is_joined =
        |a: &Point, b: &Point| b.is_smooth && a.level.min(b.level) > floor && (place(a).1 - place(b).1).abs() < 2.0;
    for &(Channel { points, .. }, colour) in curves {
        for run in points.chunk_by(is_joined).filter(|run| run[0].level > floor) {
            match run {
                [_, _, _, ..] => chart.draw_series(LineSeries::new(run.iter().map(place), stroke(colour)))?,
                _ => chart.draw_series(run.iter().map(|it| Circle::new(place(it), FINE, colour.mix(0.6).filled())))?,
            };
        }
    }
    Ok(())
}
