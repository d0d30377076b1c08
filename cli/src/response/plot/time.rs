//! The plots over time.

use anyhow::Result;
use divisi_gui::response::Response;
use plotters::prelude::*;

use super::axes::{Area, Axis, Curve, FINE, chart, figure};

const TIME: Axis = ("Time (ms)", 8, &figure);
/// Of frames that are closer than this many across a plot, only the extremes are drawn.
const COLUMNS: usize = 500;

/// The greatest magnitude, and the frames that it takes to fall so many decibels below it for good, with some room.
fn extent(response: &Response, curves: &[Curve], fall: f64) -> (f64, usize) {
    let impulses = || curves.iter().map(|(channel, _)| &channel.impulse);
    let peak = impulses().flatten().fold(0.0, |peak, sample| sample.abs().max(peak));
    let faint = peak * 10_f64.powf(-fall / 20.0);
    let last = impulses().filter_map(|it| it.iter().rposition(|sample| sample.abs() > faint)).max().unwrap_or(0);
    (peak, (last + last / 16 + 2).max(32).min(response.frames))
}

fn time(response: &Response, frame: usize) -> f64 {
    1e3 * frame as f64 / f64::from(response.rate)
}

fn stroke(colour: RGBColor, curves: &[Curve]) -> ShapeStyle {
    colour.mix(if curves.len() > 1 { 0.75 } else { 1.0 }).stroke_width(FINE)
}

pub fn impulse(area: &Area, response: &Response, curves: &[Curve]) -> Result<()> {
    let samples = curves.iter().flat_map(|(channel, _)| &channel.impulse);
    let (least, greatest) = samples.fold((0.0, 0.0), |(low, high), it| (it.min(low), it.max(high)));
    let (peak, frames) = extent(response, curves, 50.0);
    let (room, end) = (if peak > 0.0 { 0.06 * (greatest - least) } else { 1.0 }, time(response, frames));
    let y = (least - room..greatest + room, ("Impulse response", 6, &figure as _));
    let mut chart = chart(area, (-0.02 * end..end, TIME), y)?;
    for &(channel, colour) in curves {
        let sample = |frame: usize| channel.impulse.get(frame).copied().unwrap_or(0.0);
        let (step, order) = (frames.div_ceil(COLUMNS), |a: &usize, b: &usize| sample(*a).total_cmp(&sample(*b)));
        let column = |start: usize| {
            let span = start..frames.min(start + step);
            let mut ends = [span.clone().min_by(order), span.max_by(order)];
            ends.sort_unstable();
            ends.into_iter().flatten()
        };
        let shown = (0..frames).step_by(step).flat_map(column);
        let mut shown: Vec<_> = shown.map(|frame| (time(response, frame), sample(frame))).collect();
        shown.dedup();
        if frames <= 64 {
            chart.draw_series(shown.iter().map(|&point| Circle::new(point, 2 * FINE, colour.filled())))?;
        }
        chart.draw_series(LineSeries::new(shown, stroke(colour, curves)))?;
    }
    Ok(())
}

/// The impulse response's peaks in decibels, which shows a tail that is too faint beside its start.
pub fn decay(area: &Area, response: &Response, curves: &[Curve]) -> Result<()> {
    const FALL: f64 = 100.0;
    let (peak, frames) = extent(response, curves, FALL);
    let top = if peak > 0.0 { 20.0 * peak.log10() } else { 0.0 };
    let (end, step) = (time(response, frames), frames.div_ceil(COLUMNS));
    let mut chart = chart(area, (-0.02 * end..end, TIME), (top - FALL..top + 6.0, ("Decay (dB)", 7, &figure)))?;
    for &(channel, colour) in curves {
        let column = |start: usize| {
            let peak = channel.impulse.iter().skip(start).take(step).fold(0.0, |peak, it| it.abs().max(peak));
            (time(response, start), (20.0 * peak.log10()).max(top - FALL))
        };
        chart.draw_series(LineSeries::new((0..frames).step_by(step).map(column), stroke(colour, curves)))?;
    }
    Ok(())
}
