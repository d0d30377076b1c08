//! The response in the Scope.

use std::time::{Duration, Instant};

use egui::{Event, Pos2, Rect, Shape, vec2};
use egui_kittest::kittest::{NodeT, Queryable};

use crate::rig::Rig;

const FILTER: &str =
    r#"import("stdfaust.lib"); process = fi.peak_eq(hslider("boost", 9, -20, 20, 1) : si.smoo, 600, 700);"#;

/// Draws frames until the measurement has arrived.
#[track_caller]
fn wait_until(rig: &mut Rig, is_done: impl Fn(&Rig) -> bool) {
    let start = Instant::now();
    while !is_done(rig) {
        assert!(start.elapsed() < Duration::from_secs(120), "it has not come");
        std::thread::sleep(Duration::from_millis(5));
        rig.ui.step();
    }
}

#[track_caller]
fn wait_for(rig: &mut Rig, label: &str) {
    wait_until(rig, |rig| rig.ui.query_by_label(label).is_some());
}

/// The points of the line that is painted in `plot`.
fn line(rig: &Rig, plot: Rect) -> Vec<Pos2> {
    let segments = rig.ui.output().shapes.iter().filter_map(|clipped| match clipped.shape {
        Shape::LineSegment { points: [_, end], stroke }
            if stroke.width > 1.0 && plot.contains_rect(clipped.clip_rect) =>
        {
            Some(end)
        }
        _ => None,
    });
    segments.collect()
}

/// Whether the painted line is these levels, on some scale with more decibels higher up.
fn is_painted(rig: &Rig, plot: Rect, levels: &[f64]) -> bool {
    let pairs: Vec<_> = line(rig, plot).iter().rev().map(|point| f64::from(point.y)).zip(levels.iter().rev()).collect();
    let Some(&(y, level)) = pairs.iter().max_by(|a, b| a.1.abs().total_cmp(&b.1.abs())) else { return false };
    let (flat_y, flat_level) = pairs[0];
    let scale = (flat_y - y) / (level - flat_level);
    pairs.len() > 500
        && scale > 1.0
        && pairs.iter().all(|&(y, level)| (flat_y - y - scale * (level - flat_level)).abs() < 0.05)
}

#[test]
fn the_scope_shows_the_curve_of_the_command_and_follows_a_control() {
    let mut rig = Rig::new(FILTER);
    rig.click("Scope");
    wait_for(&mut rig, "Response");
    let plot = rig.rect("Response");
    rig.send(Event::PointerMoved(plot.center() + vec2(5.0, 0.0)));
    for boost in [9, -15] {
        rig.remote.controls().set(0, boost.into());
        rig.folder.succeed(&format!("response p.dsp -o r.csv --set boost={boost}"));
        let [frequencies, levels] = ["frequency_hz", "out0_db"].map(|heading| rig.folder.read_column("r.csv", heading));
        wait_until(&mut rig, |rig| is_painted(rig, plot, &levels));
        let reading = rig.ui.get_by_label_contains(" Hz: ").accesskit_node().label().unwrap();
        let is_read =
            |(hertz, level): (&f64, &f64)| level.abs() > 5.0 && reading == format!("{hertz:.0} Hz: {level:.1} dB");
        assert!(frequencies.iter().zip(&levels).any(is_read), "{reading}");
    }
}

#[test]
fn the_response_follows_edits_and_says_what_is_wrong() {
    let mut rig = Rig::new("process = min(0.1);");
    rig.click("Scope");
    wait_for(&mut rig, "Response · not linear");
    for (source, label) in [
        ("process = log;", "No response: output 0 is NaN or runs away, even without an input"),
        (r#"declare nvoices "2"; process = button("gate"); effect = mem;"#, "Response of the effect"),
        ("process = *(0);", "Response · silent"),
    ] {
        rig.folder.write("p.dsp", source);
        rig.remote.reload();
        wait_for(&mut rig, label);
    }
    rig.folder.write("p.dsp", "process = 0.5;");
    rig.remote.reload();
    rig.settle();
    assert!(rig.shows("Spectrum") && !rig.shows("Response") && !rig.shows("Measuring"));
}

#[test]
fn measuring_leaves_the_sound_alone() {
    // It counts frames, and would keep an impulse for ever.
    let mut rig = Rig::new("process = +(1 / 1024) : + ~ _;");
    assert_eq!(rig.heard(), 4800.0 / 1024.0);
    rig.click("Scope");
    wait_until(&mut rig, |rig| rig.shows("Response ·"));
    assert_eq!(rig.heard(), 9600.0 / 1024.0);
}
