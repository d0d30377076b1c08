//! A scope and a spectrum of the latest output, and the program's response.

mod magnitude;
mod measurer;

use std::f32::consts::TAU;

use divisi_player::Remote;
use egui::{Align2, Color32, Mesh, Painter, Pos2, Rect, Role, Sense, Stroke, Ui, WidgetInfo, pos2, vec2};
use realfft::RealFftPlanner;

use self::measurer::Measurer;
use crate::panel::decibels;
use crate::theme;

/// The frames that the waveform and the spectrum are drawn from.
const FRAMES: usize = 4096;
/// The frames across the scope.
const SWEEP: usize = 1024;
const LOWEST_FREQUENCY: f32 = 20.0;
const FLOOR: f32 = -100.0;
/// The decibels a second by which the spectrum falls. It rises at once.
const FALL: f32 = 70.0;

pub struct Scope {
    /// In decibels, for each bin.
    spectrum: Vec<f32>,
    measurer: Measurer,
}

impl Default for Scope {
    fn default() -> Scope {
        Scope { spectrum: vec![FLOOR; FRAMES / 2], measurer: Measurer::default() }
    }
}

impl Scope {
    /// Fills `ui`.
    pub fn show(&mut self, ui: &mut Ui, remote: &Remote) {
        let channels = remote.scope(FRAMES).map(|channel| channel.try_into().unwrap_or([0.0; FRAMES]));
        let rate = remote.rate().unwrap_or(48_000);
        let fall = FALL * ui.input(|input| input.unstable_dt);
        for (shown, now) in self.spectrum.iter_mut().zip(spectrum(&channels)) {
            *shown = now.max(*shown - fall).max(FLOOR);
        }
        let filter = remote.loaded().filter(|loaded| loaded.patch().filter().is_some());
        let whole = ui.available_rect_before_wrap();
        let (left, mut middle) = split(whole, if filter.is_some() { 0.2 } else { 0.4 });
        if let Some(loaded) = filter {
            let right;
            (middle, right) = split(middle, 0.46);
            ui.painter().rect_filled(right, 6, theme::WELL);
            let title = if loaded.patch().voices() > 0 { "Response of the effect" } else { "Response" };
            let (figure, outcome) =
                (ui.allocate_rect(right, Sense::hover()), self.measurer.follow(remote, &loaded, rate));
            let text = magnitude::draw(&ui.painter_at(right), right, title, outcome, figure.hover_pos());
            figure.widget_info(|| WidgetInfo::labeled(Role::Figure, true, &text));
        } else {
            self.hide();
        }
        for (rect, name) in [(left, "Waveform"), (middle, "Spectrum")] {
            ui.painter().rect_filled(rect, 6, theme::WELL);
            ui.allocate_rect(rect, Sense::hover()).widget_info(|| WidgetInfo::labeled(Role::Figure, true, name));
        }
        waveform(&ui.painter_at(left), left, &channels, rate as f32);
        self.draw_spectrum(&ui.painter_at(middle), middle, rate as f32);
    }

    /// Stops measuring the response until it is next shown.
    pub fn hide(&mut self) {
        self.measurer.rest();
    }

    fn draw_spectrum(&self, painter: &Painter, rect: Rect, rate: f32) {
        let axis = Frequencies::new(rect, rate);
        let y = |level: f32| egui::remap(level, 6.0..=FLOOR, rect.y_range());
        axis.draw(painter);
        for level in [0.0, -24.0, -48.0, -72.0] {
            painter.hline(rect.x_range(), y(level), (1.0, theme::CARDS[0]));
            painter.text(
                pos2(rect.left() + 4.0, y(level)),
                Align2::LEFT_TOP,
                format!("{level} dB"),
                theme::SMALL,
                theme::FAINT,
            );
        }
        let columns = (rect.width() / 2.0).max(1.0);
        let last = self.spectrum.len() - 1;
        let bin = |column: f32| (axis.frequency(rect.left() + 2.0 * column) / rate * FRAMES as f32).min(last as f32);
        let point = |column: usize| {
            // Low columns lie between bins, and high ones span many.
            let (from, to) = (bin(column as f32), bin(column as f32 + 1.0));
            let between = egui::lerp(self.spectrum[from as usize]..=self.spectrum[from.ceil() as usize], from.fract());
            let spanned = self.spectrum[from.ceil() as usize..to.ceil() as usize].iter().copied();
            pos2(rect.left() + 2.0 * column as f32, y(spanned.fold(between, f32::max)) + 1.0)
        };
        let points: Vec<Pos2> = (0..=columns as usize).map(point).collect();
        let edges = points.iter().map(|&point| [point, pos2(point.x, rect.bottom())]);
        painter.add(ribbon(edges, [theme::ACCENT.gamma_multiply(0.3), Color32::TRANSPARENT]));
        painter.line(points, Stroke::new(1.2, theme::ACCENT));
    }
}

/// A logarithmic axis across a plot.
#[derive(Clone, Copy)]
struct Frequencies {
    rect: Rect,
    octaves: f32,
}

impl Frequencies {
    fn new(rect: Rect, rate: f32) -> Frequencies {
        Frequencies { rect, octaves: ((rate / 2.0).clamp(100.0, 24_000.0) / LOWEST_FREQUENCY).log2() }
    }

    fn x(self, frequency: f32) -> f32 {
        self.rect.left() + self.rect.width() * (frequency / LOWEST_FREQUENCY).log2() / self.octaves
    }

    fn frequency(self, x: f32) -> f32 {
        LOWEST_FREQUENCY * (self.octaves * (x - self.rect.left()) / self.rect.width()).exp2()
    }

    fn draw(self, painter: &Painter) {
        for (frequency, name) in
            [(50.0, "50"), (100.0, "100 Hz"), (500.0, "500"), (1e3, "1k"), (5e3, "5k"), (1e4, "10k")]
        {
            let (x, bottom) = (self.x(frequency), self.rect.bottom());
            painter.vline(x, self.rect.y_range(), (1.0, theme::CARDS[0]));
            painter.text(pos2(x + 3.0, bottom - 2.0), Align2::LEFT_BOTTOM, name, theme::SMALL, theme::FAINT);
        }
    }
}

/// Two plots side by side, with a gap between them.
fn split(rect: Rect, fraction: f32) -> (Rect, Rect) {
    let (left, right) = rect.split_left_right_at_fraction(fraction);
    (left.with_max_x(left.right() - 4.0), right.with_min_x(right.left() + 4.0))
}

/// The area between an upper and a lower edge, which have these colours.
fn ribbon(edges: impl Iterator<Item = [Pos2; 2]>, colours: [Color32; 2]) -> Mesh {
    let mut area = Mesh::default();
    for (index, [upper, lower]) in (0..).step_by(2).zip(edges) {
        area.colored_vertex(upper, colours[0]);
        area.colored_vertex(lower, colours[1]);
        if index > 0 {
            area.add_triangle(index - 2, index - 1, index);
            area.add_triangle(index - 1, index, index + 1);
        }
    }
    area
}

fn waveform(painter: &Painter, rect: Rect, channels: &[[f32; FRAMES]], rate: f32) {
    let peak = channels.iter().flatten().fold(0.0, |peak: f32, sample| peak.max(sample.abs()));
    // Whole factors of two keep the picture still while the level wavers.
    let range = peak.clamp(1.0 / 64.0, 1e6).log2().ceil().exp2();
    let start = channels.first().map_or(0, trigger);
    painter.hline(rect.x_range(), rect.center().y, (1.0, theme::CARDS[1]));
    for (channel, colour) in channels.iter().zip(theme::ACCENTS).rev() {
        let place = |(index, sample): (usize, &f32)| {
            rect.lerp_inside(vec2(index as f32 / SWEEP as f32, 0.5 - 0.45 * sample / range))
        };
        let points: Vec<Pos2> = channel[start..start + SWEEP].iter().enumerate().map(place).collect();
        // One path would grow spikes at its sharp corners.
        for pair in points.array_windows() {
            painter.line_segment(*pair, (1.2, colour));
        }
    }
    let (inside, length) = (rect.shrink(4.0), format!("{:.0} ms", 1e3 * SWEEP as f32 / rate));
    painter.text(inside.left_top(), Align2::LEFT_TOP, format!("{:.0} dB", decibels(range)), theme::SMALL, theme::FAINT);
    painter.text(inside.right_bottom(), Align2::RIGHT_BOTTOM, length, theme::SMALL, theme::FAINT);
}

/// The rising zero crossing that leads to the highest peak, so that a steady tone stands still.
fn trigger(samples: &[f32; FRAMES]) -> usize {
    let highest = (SWEEP..FRAMES - SWEEP).max_by(|&a, &b| samples[a].total_cmp(&samples[b])).unwrap_or(SWEEP);
    samples[..highest].iter().rposition(|&sample| sample <= 0.0).unwrap_or(highest)
}

/// The level of each bin in the loudest channel. A sine at full scale reads 0 dB.
fn spectrum(channels: &[[f32; FRAMES]]) -> Vec<f32> {
    let transform = RealFftPlanner::<f64>::new().plan_fft_forward(FRAMES);
    let (mut levels, mut bins) = (vec![FLOOR; FRAMES / 2], transform.make_output_vec());
    for channel in channels {
        let hann = |index: usize| 0.5 - 0.5 * (TAU * index as f32 / FRAMES as f32).cos();
        let mut windowed: Vec<f64> =
            (0..FRAMES).map(|at| (channel[at] * hann(at) * 4.0 / FRAMES as f32).into()).collect();
        transform.process(&mut windowed, &mut bins).expect("both buffers have the transform's size");
        // The first bin is the offset, which is not shown.
        for (level, bin) in levels.iter_mut().zip(&bins).skip(1) {
            *level = decibels(bin.norm_sqr().sqrt() as f32).clamp(*level, 200.0);
        }
    }
    levels
}

#[cfg(test)]
mod tests {
    use super::*;

    fn sine(cycles: f32, phase: f32) -> [f32; FRAMES] {
        std::array::from_fn(|index| 0.5 * (TAU * cycles * index as f32 / FRAMES as f32 + phase).sin())
    }

    #[test]
    fn a_sine_shows_at_its_frequency_and_level() {
        let levels = spectrum(&[[0.0; FRAMES], sine(100.0, 0.0)]);
        assert!((levels[100] + 6.02).abs() < 0.01, "{}", levels[100]);
        assert!(levels.iter().enumerate().all(|(bin, &level)| bin.abs_diff(100) < 2 || level < -80.0));
    }

    #[test]
    fn a_steady_tone_starts_at_the_same_phase() {
        for phase in [0.0, 1.0, 4.0] {
            let samples = sine(13.3, phase);
            let start = trigger(&samples);
            assert!(samples[start] <= 0.0 && samples[start + 1] > 0.0);
        }
    }
}
