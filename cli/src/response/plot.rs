//! The response as an SVG chart: the magnitude, the phase and the impulse response, one below the other.

use std::ops::Range;

use anyhow::Result;
use divisi_gui::response::{Channel, Point, Response, level_range};
use plotters::coord::Shift;
use plotters::coord::ranged1d::{AsRangedCoord, ValueFormatter};
use plotters::coord::types::RangedCoordf64;
use plotters::prelude::*;

use crate::output::printable;

type Area<'a> = DrawingArea<SVGBackend<'a>, Shift>;
type Chart<'a, 'b, X> = ChartContext<'a, SVGBackend<'b>, Cartesian2d<X, RangedCoordf64>>;

/// Plotters rounds to whole units, which would make curves ragged. So there are this many in a pixel.
const FINE: u32 = 8;
const WIDTH: u32 = 960;
/// The left edge of the plots and of the text above them.
const LEFT: u32 = 80;
const RIGHT: u32 = 24;
const LINE_HEIGHT: u32 = 20;
/// The heights of the three plots.
const HEIGHTS: [u32; 3] = [340, 230, 240];
const INK: RGBColor = RGBColor(34, 34, 34);
const GREY: RGBColor = RGBColor(150, 150, 150);
const FAINT: RGBColor = RGBColor(230, 230, 230);
const NOTE: RGBColor = RGBColor(150, 70, 0);
/// Okabe and Ito's colours, which stay apart for colour-blind readers, with a darker yellow.
const COLOURS: [RGBColor; MOST_CURVES] = [
    RGBColor(0, 114, 178),
    RGBColor(213, 94, 0),
    RGBColor(0, 158, 115),
    RGBColor(204, 121, 167),
    RGBColor(230, 159, 0),
    RGBColor(86, 180, 233),
    RGBColor(0, 0, 0),
    RGBColor(150, 140, 30),
];
pub const MOST_CURVES: usize = 8;

/// A channel and its colour. The first is drawn last, to be on top.
type Curve<'a> = (&'a Channel, RGBColor);

fn font(size: u32, colour: &RGBColor) -> TextStyle<'static> {
    ("sans-serif", size * FINE).into_font().color(colour)
}

/// Below the title come the `conditions`, the `notes` and the legend.
pub fn draw(response: &Response, title: &str, conditions: &[String], notes: &[String]) -> Result<String> {
    let groups = response.distinct();
    let curves: Vec<Curve> = groups.iter().map(|group| group[0]).zip(COLOURS).rev().collect();
    let mut legend: Vec<_> = groups.iter().zip(COLOURS).map(|(group, colour)| (names(group), Some(colour))).collect();
    let silent: Vec<_> = response.channels.iter().filter(|channel| channel.impulse.is_empty()).collect();
    legend.extend((!silent.is_empty()).then(|| (format!("{}: silent", names(&silent)), None)));
    let notes = notes.iter().map(|note| (format!("Note: {note}"), NOTE));
    let lines: Vec<_> = conditions.iter().map(|line| (line.clone(), INK)).chain(notes).collect();

    let legend_top = 50 + LINE_HEIGHT * lines.len() as u32;
    let header = legend_top + LINE_HEIGHT * legend.len().div_ceil(5) as u32;
    let height = header + HEIGHTS.iter().sum::<u32>();
    let at = |x: u32, y: u32| ((x * FINE) as i32, (y * FINE) as i32);
    let mut svg = String::new();
    {
        let page = SVGBackend::with_string(&mut svg, (WIDTH * FINE, height * FINE)).into_drawing_area();
        page.fill(&WHITE)?;
        page.draw_text(&shortened(title, 60), &font(24, &INK), at(LEFT, 16))?;
        for (row, (line, colour)) in (0..).zip(&lines) {
            page.draw_text(&shortened(line, 130), &font(15, colour), at(LEFT, 46 + row * LINE_HEIGHT))?;
        }
        for (index, (name, colour)) in (0..).zip(&legend) {
            let (x, y) = (LEFT + index % 5 * 170, legend_top + index / 5 * LINE_HEIGHT);
            page.draw(&Rectangle::new([at(x, y + 3), at(x + 20, y + 7)], colour.unwrap_or(FAINT).filled()))?;
            page.draw_text(name, &font(15, &INK), at(x + 26, y))?;
        }
        let breaks = [header, header + HEIGHTS[0], header + HEIGHTS[0] + HEIGHTS[1]].map(|y| y * FINE);
        let areas = page.split_by_breakpoints([0_u32; 0], breaks);
        let points = &response.channels[0].points;
        let frequencies = points[0].frequency..points[points.len() - 1].frequency;
        let floor = magnitude(&areas[1], frequencies.clone(), &curves)?;
        phase(&areas[2], frequencies, &curves, floor)?;
        impulse(&areas[3], response, &curves)?;
        page.present()?;
    }
    let size = |scale| format!(r#"width="{}" height="{}""#, WIDTH * scale, height * scale);
    Ok(svg.replacen(&size(FINE), &size(1), 1))
}

fn shortened(text: &str, most: usize) -> String {
    let mut characters = text.chars();
    let start: String = characters.by_ref().take(most).collect();
    printable(&start) + if characters.next().is_some() { "…" } else { "" }
}

fn names(channels: &[&Channel]) -> String {
    let numbers: Vec<_> = channels.iter().take(3).map(|channel| channel.output.to_string()).collect();
    format!("out {}{}", numbers.join(", "), if channels.len() > 3 { ", …" } else { "" })
}

/// An axis' title, about how many lines it has, and the text at each.
type Axis<'a> = (&'a str, usize, &'a dyn Fn(&f64) -> String);

const FREQUENCY: Axis =
    ("Frequency (Hz)", 60, &|&hertz| match (hertz / 10_f64.powf((hertz.log10() + 1e-6).floor())).round() {
        1.0 | 2.0 | 5.0 if hertz > 999.0 => figure(&(hertz / 1e3)) + "k",
        1.0 | 2.0 | 5.0 => figure(&hertz),
        _ => String::new(),
    });

fn figure(number: &f64) -> String {
    let number = *number as f32 + 0.0;
    if number == 0.0 || (1e-4..1e6).contains(&number.abs()) { number.to_string() } else { format!("{number:e}") }
}

fn chart<'a, 'b, X>(area: &'a Area<'b>, x: (X, Axis), y: (Range<f64>, Axis)) -> Result<Chart<'a, 'b, X::CoordDescType>>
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

fn stroke(colour: RGBColor) -> ShapeStyle {
    colour.stroke_width(3 * FINE / 2)
}

/// Returns the lowest level that it shows.
fn magnitude(area: &Area, frequencies: Range<f64>, curves: &[Curve]) -> Result<f64> {
    let (bottom, top) = level_range(curves.iter().flat_map(|(channel, _)| &channel.points), 5.0, 100.0);
    let mut chart = chart(area, (frequencies.log_scale(), FREQUENCY), (bottom..top, ("Magnitude (dB)", 11, &figure)))?;
    for &(Channel { points, .. }, colour) in curves {
        if points.iter().any(|point| point.greatest - point.least > 1.0) {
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
fn phase(area: &Area, frequencies: Range<f64>, curves: &[Curve], floor: f64) -> Result<()> {
    // In quarter turns, for the lines to fall on them.
    let degrees: Axis = ("Phase (degrees)", 5, &|quarters| figure(&(90.0 * quarters)));
    let mut chart = chart(area, (frequencies.log_scale(), FREQUENCY), (-2.1..2.1, degrees))?;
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

/// Shows the response until it has fallen by 60 dB for good.
fn impulse(area: &Area, response: &Response, curves: &[Curve]) -> Result<()> {
    let samples = || curves.iter().flat_map(|(channel, _)| channel.impulse.iter().copied().enumerate());
    let (least, greatest) = samples().fold((0.0, 0.0), |(low, high), (_, it)| (it.min(low), it.max(high)));
    let peak = f64::max(greatest, -least);
    let last = samples().filter(|(_, sample)| sample.abs() > 1e-3 * peak).map(|(frame, _)| frame).max().unwrap_or(0);
    let frames = (last + last / 16 + 2).max(32).min(response.frames);
    let time = |frame: usize| 1e3 * frame as f64 / f64::from(response.rate);
    let room = if peak > 0.0 { 0.06 * (greatest - least) } else { 1.0 };
    let x = (-0.01 * time(frames)..time(frames), ("Time (ms)", 12, &figure as _));
    let mut chart = chart(area, x, (least - room..greatest + room, ("Impulse response", 6, &figure)))?;
    for &(channel, colour) in curves {
        let sample = |frame: usize| channel.impulse.get(frame).copied().unwrap_or(0.0);
        // Where frames are closer than pixels, only the lowest and the highest of each column are drawn.
        let step = frames.div_ceil(WIDTH as usize);
        let column = |start: usize| {
            let (span, order) =
                (start..frames.min(start + step), |a: &usize, b: &usize| sample(*a).total_cmp(&sample(*b)));
            let mut ends = [span.clone().min_by(order), span.max_by(order)];
            ends.sort_unstable();
            ends.into_iter().flatten()
        };
        let mut shown: Vec<_> = (0..frames).step_by(step).flat_map(column).map(|it| (time(it), sample(it))).collect();
        shown.dedup();
        if frames <= 128 {
            chart.draw_series(shown.iter().map(|&point| Circle::new(point, 5 * FINE / 2, colour.filled())))?;
        }
        let opacity = if curves.len() > 1 { 0.75 } else { 1.0 };
        chart.draw_series(LineSeries::new(shown, colour.mix(opacity).stroke_width(FINE)))?;
    }
    Ok(())
}
