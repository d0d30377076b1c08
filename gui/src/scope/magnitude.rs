//! Draws the magnitude of a program's response.

use egui::{Align2, Painter, Pos2, Rect, Stroke, pos2};

use super::Frequencies;
use super::measurer::Outcome;
use crate::response::{Point, Response, SILENCE, level_range};
use crate::theme;

/// The room for the levels, beside the curve so that it never hides them.
const GUTTER: f32 = 26.0;

/// Draws the curve, and returns the line of text above it: what it shows, or its value under the pointer.
pub fn draw(painter: &Painter, rect: Rect, title: &str, outcome: Option<&Outcome>, pointer: Option<Pos2>) -> String {
    let inside = rect.shrink(4.0);
    let (response, is_draft) = match outcome {
        Some(Outcome { response: Ok(response), is_draft }) => (response, *is_draft),
        _ => {
            let error = outcome.and_then(|outcome| outcome.response.as_ref().err());
            let text = error.map_or("Measuring…".into(), |error| format!("No response: {}", error.message()));
            let galley = painter.layout(text.clone(), theme::BODY, theme::LABEL, inside.width() - 16.0);
            painter.galley(inside.center() - galley.size() / 2.0, galley, theme::LABEL);
            return text;
        }
    };
    let plot = rect.with_min_x(rect.left() + GUTTER).with_min_y(rect.top() + 18.0);
    let axis = Frequencies::new(plot, response.rate as f32);
    curves(painter, axis, response);
    let text = match pointer.filter(|pointer| pointer.x >= plot.left()) {
        Some(pointer) => {
            painter.vline(pointer.x, plot.y_range(), (1.0, theme::HOVERED));
            reading(response, axis.frequency(pointer.x).into())
        }
        None if is_draft => format!("{title}…"),
        None => response.caveats.iter().fold(title.to_owned(), |text, caveat| format!("{text} · {}", caveat.name())),
    };
    theme::write(painter, inside, Align2::LEFT_TOP, &text, theme::SMALL, theme::LABEL);
    text
}

fn curves(painter: &Painter, axis: Frequencies, response: &Response) {
    let (rect, groups) = (axis.rect, response.distinct());
    let x = |point: &Point| axis.x(point.frequency as f32);
    let is_shown = |point: &&Point| rect.x_range().expand(4.0).contains(x(point));
    let (bottom, top) = level_range(groups.iter().flat_map(|group| &group[0].points).filter(is_shown), 12.0, 72.0);
    // The lowest level is above the names of the frequencies.
    let y = |level: f64| egui::remap(level as f32, top as f32..=bottom as f32, rect.top() + 6.0..=rect.bottom() - 20.0);
    axis.draw(painter);
    let step = if top - bottom > 48.0 { 24 } else { 12 };
    for level in (bottom as i32..=top as i32).filter(|level| level % step == 0) {
        let height = y(level.into());
        painter.hline(rect.x_range(), height, (1.0, if level == 0 { theme::RAISED } else { theme::CARDS[0] }));
        painter.text(pos2(rect.left() - 4.0, height), Align2::RIGHT_CENTER, level, theme::SMALL, theme::FAINT);
    }
    painter.text(pos2(rect.left() - 4.0, rect.bottom() - 2.0), Align2::RIGHT_BOTTOM, "dB", theme::SMALL, theme::FAINT);
    let painter = painter.with_clip_rect(rect.with_max_y(y(bottom) + 5.0));
    for channel in groups.iter().map(|group| group[0]).rev() {
        let colour = theme::ACCENTS[channel.output];
        let place = |point: &Point, level: f64| pos2(x(point), y(level).min(rect.bottom()));
        let points = || channel.points.iter().filter(is_shown);
        let edges = points().map(|point| [place(point, point.greatest), place(point, point.least)]);
        painter.add(super::ribbon(edges, [colour.gamma_multiply(0.2); 2]));
        let line: Vec<_> = points().map(|point| place(point, point.mean)).collect();
        // One path would grow spikes at its sharp corners.
        for pair in line.array_windows() {
            painter.line_segment(*pair, Stroke::new(1.2, colour));
        }
    }
}

/// The levels at the point that is nearest to a frequency.
fn reading(response: &Response, frequency: f64) -> String {
    let distance = |point: &&Point| (point.frequency - frequency).abs();
    let nearest = response
        .channels
        .iter()
        .filter_map(|channel| channel.points.iter().min_by(|a, b| distance(a).total_cmp(&distance(b))));
    let nearest: Vec<_> = nearest.collect();
    let name = |point: &&Point| match point.mean {
        SILENCE => "silent".into(),
        level => format!("{:.1} dB", (10.0 * level).round() / 10.0 + 0.0),
    };
    let mut levels: Vec<_> = nearest.iter().map(name).collect();
    levels.dedup();
    format!("{:.0} Hz: {}", nearest.first().map_or(frequency, |point| point.frequency), levels.join(", "))
}
