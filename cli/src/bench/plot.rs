//! The report as an SVG chart: a bar for each run, and beside them the scaling by number of threads.

use anyhow::Result;
use divisi_runtime::Scheduler;
use plotters::coord::Shift;
use plotters::prelude::*;
use plotters::style::text_anchor::{HPos, Pos, VPos};

use super::report::{Report, scheduler_name};
use super::table::figure;
use super::trials::Scheme;

type Area<'a> = DrawingArea<SVGBackend<'a>, Shift>;

const PANEL_WIDTH: u32 = 540;
const GREY: RGBColor = RGBColor(150, 150, 150);
const FAINT: RGBColor = RGBColor(230, 230, 230);

/// Okabe and Ito's colours, which stay apart for colour-blind readers.
fn colour(scheme: Scheme) -> RGBColor {
    match scheme {
        Scheme::Scalar => GREY,
        Scheme::Loops(Scheduler::Serial) => RGBColor(86, 180, 233),
        Scheme::Loops(Scheduler::Static) => RGBColor(230, 159, 0),
        Scheme::Loops(Scheduler::Steal) => RGBColor(0, 114, 178),
        Scheme::Loops(_) => RGBColor(0, 158, 115),
    }
}

fn font(size: u32) -> TextStyle<'static> {
    ("sans-serif", size).into()
}

pub fn draw(report: &Report) -> Result<String> {
    let curves = curves(report);
    let width = PANEL_WIDTH * if curves.is_empty() { 1 } else { 2 };
    let mut svg = String::new();
    {
        let page = SVGBackend::with_string(&mut svg, (width, (140 + 30 * report.rows().count() as u32).max(400)));
        let page = page.into_drawing_area();
        page.fill(&WHITE)?;
        let name: String = report.name.chars().take(40).collect();
        let paced = if report.runs[0].paced.is_some() { ", paced" } else { "" };
        let title = format!("{name}: {} Hz, blocks of {}{paced}", report.rate, report.block);
        let (left, right) = page.margin(8, 0, 0, 0).titled(&title, font(22))?.split_horizontally(PANEL_WIDTH);
        draw_bars(&left, report)?;
        if !curves.is_empty() {
            draw_curves(&right, &curves)?;
        }
        page.present()?;
    }
    Ok(svg)
}

fn draw_bars(area: &Area, report: &Report) -> Result<()> {
    let (rows, most) =
        (report.rows().count() as f64, report.rows().map(|run| report.speed_up(run)).fold(1.0, f64::max));
    let mut chart = ChartBuilder::on(area)
        .margin(14)
        .margin_left(180)
        .x_label_area_size(44)
        .build_cartesian_2d(0.0..1.5 * most, rows.max(5.0) - 0.5..-0.5)?;
    let mut mesh = chart.configure_mesh();
    mesh.disable_y_mesh().max_light_lines(0).bold_line_style(FAINT).x_labels(6).label_style(font(15));
    let title = format!("Speed-up over {}", report.baseline_name().unwrap_or("the first bar"));
    mesh.x_desc(title).x_label_formatter(&|gain| format!("{gain}")).draw()?;
    for (row, run) in report.rows().enumerate() {
        let (y, gain) = (row as f64, report.speed_up(run));
        let anchored = |side| font(15).pos(Pos::new(side, VPos::Center));
        let figures = format!("{}× ({} ns/frame)", figure(gain), figure(run.ns_per_frame));
        let bars = chart.plotting_area();
        bars.draw(&Rectangle::new([(0.0, y - 0.35), (gain, y + 0.35)], colour(run.scheme()).filled()))?;
        bars.draw(&(EmptyElement::at((0.0, y)) + Text::new(run.label(), (-8, 0), anchored(HPos::Right))))?;
        bars.draw(&(EmptyElement::at((gain, y)) + Text::new(figures, (6, 0), anchored(HPos::Left))))?;
    }
    Ok(())
}

/// Scaling by number of threads, from one thread on.
struct Curve {
    name: String,
    colour: RGBColor,
    measured: bool,
    points: Vec<(usize, f64)>,
}

fn curves(report: &Report) -> Vec<Curve> {
    let mut curves = Vec::new();
    let mut add = |name: String, colour, measured, points: Vec<(usize, f64)>| {
        if points.iter().any(|&(threads, _)| threads > 1) {
            curves.push(Curve { name, colour, measured, points: [vec![(1, 1.0)], points].concat() });
        }
    };
    if let Some(ceilings) = &report.ceilings {
        add("independent copies".into(), GREY, true, ceilings.copies.clone());
    }
    for scheduler in [Scheduler::Static, Scheduler::Steal, Scheduler::Auto] {
        let (name, scheme) = (scheduler_name(scheduler), Scheme::Loops(scheduler));
        let runs = report.runs.iter().filter(|run| run.scheme() == scheme);
        let measured = runs.filter_map(|run| Some((run.settings.thread_count(), report.scaling(run)?)));
        add(name.into(), colour(scheme), true, measured.collect());
        let predicted = report.predictions.iter().filter(|prediction| prediction.scheduler == scheduler);
        let predicted = predicted.map(|prediction| (prediction.threads, prediction.scaling));
        add(format!("{name}, predicted"), colour(scheme), false, predicted.collect());
    }
    curves
}

/// The axis of threads is logarithmic.
fn draw_curves(area: &Area, curves: &[Curve]) -> Result<()> {
    let all = || curves.iter().flat_map(|curve| &curve.points);
    let most_threads = all().map(|&(threads, _)| threads).max().unwrap_or(2).next_power_of_two();
    let highest = all().map(|&(_, scaling)| scaling).fold(2.0, f64::max);
    let doublings = f64::from(most_threads.ilog2());
    let mut chart = ChartBuilder::on(area)
        .margin(14)
        .x_label_area_size(44)
        .y_label_area_size(52)
        .build_cartesian_2d(0.0..1.03 * doublings, 0.0..1.1 * highest)?;
    let threads = |x: &f64| if x.fract() == 0.0 { x.exp2().to_string() } else { String::new() };
    let mut mesh = chart.configure_mesh();
    mesh.max_light_lines(0).bold_line_style(FAINT).x_labels(doublings as usize + 2).y_labels(8).label_style(font(15));
    mesh.x_desc("Threads").y_desc("Scaling over one thread").x_label_formatter(&threads).draw()?;
    for curve in curves {
        let points = || curve.points.iter().map(|&(threads, scaling)| ((threads as f64).log2(), scaling));
        let (line, measured) = (curve.colour.stroke_width(2), curve.measured);
        let marker = if measured { curve.colour.filled() } else { line };
        if measured {
            chart.draw_series(LineSeries::new(points(), line))?;
        } else {
            chart.draw_series(DashedLineSeries::new(points(), 5, 5, line))?;
        }
        let markers = chart.draw_series(points().skip(1).map(|point| Circle::new(point, 4, marker)))?;
        markers.label(&curve.name).legend(move |(x, y)| Circle::new((x + 12, y), 4, marker));
    }
    let mut legend = chart.configure_series_labels();
    Ok(legend
        .position(SeriesLabelPosition::LowerRight)
        .background_style(WHITE.mix(0.85))
        .label_font(font(15))
        .draw()?)
}
