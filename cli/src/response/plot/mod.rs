//! The response as an SVG chart: the magnitude, the phase and the impulse response, one below the other.

mod axes;
mod frequency;
mod time;

use anyhow::Result;
use divisi_gui::response::{Channel, Response};
use plotters::prelude::*;

use self::axes::{Curve, FAINT, FINE, INK, LEFT, font};
use crate::output::printable;

const WIDTH: u32 = 960;
const LINE_HEIGHT: u32 = 20;
/// The heights of the three rows of plots.
const HEIGHTS: [u32; 3] = [340, 230, 240];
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

/// Below the title come the `conditions`, the `notes` and the legend.
pub fn draw(response: &Response, title: &str, conditions: &[String], notes: &[String]) -> Result<String> {
    let groups = response.distinct();
    let curves: Vec<Curve> = groups.iter().map(|group| group[0]).zip(COLOURS).rev().collect();
    let mut legend: Vec<_> =
        groups.iter().zip(COLOURS).map(|(group, colour)| (names(group), colour.mix(1.0))).collect();
    let silent: Vec<_> = response.channels.iter().filter(|channel| channel.impulse.is_empty()).collect();
    legend.extend((!silent.is_empty()).then(|| (format!("{}: silent", names(&silent)), FAINT.mix(1.0))));
    if let Some((_, colour)) = curves.iter().rfind(|(channel, _)| frequency::has_band(&channel.points)) {
        legend.push(("finer peaks and dips".into(), colour.mix(0.25)));
    }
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
            page.draw(&Rectangle::new([at(x, y + 3), at(x + 20, y + 7)], colour.filled()))?;
            page.draw_text(name, &font(15, &INK), at(x + 26, y))?;
        }
        let breaks = [header, header + HEIGHTS[0], header + HEIGHTS[0] + HEIGHTS[1]].map(|y| y * FINE);
        let areas = page.split_by_breakpoints([0_u32; 0], breaks);
        let points = &response.channels[0].points;
        let frequencies = points[0].frequency..points[points.len() - 1].frequency;
        let floor = frequency::magnitude(&areas[1], frequencies.clone(), &curves)?;
        frequency::phase(&areas[2], frequencies, &curves, floor)?;
        let (left, right) = areas[3].split_horizontally(WIDTH * FINE / 2);
        time::impulse(&left, response, &curves)?;
        time::decay(&right, response, &curves)?;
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
