//! Exported plugins, in real hosts.

#[cfg(all(target_os = "linux", target_env = "gnu"))]
mod allocation;
mod bundles;
mod clap;
mod host;
mod vst3;

use divisi_tests::Audio;

/// A stereo effect with a control of every kind.
const EFFECT: &str = r#"
    declare name "Tone"; declare author "A Vendor"; declare version "1.2";
    import("stdfaust.lib");
    cutoff = hslider("h:[0]filter/cutoff [unit:Hz] [scale:log]", 1234, 100, 10000, 1);
    gain = hslider("[1]gain", 0.7, 0, 2, 0.01);
    mode = nentry("[2]mode [style:menu{'plain':1;'loud':4;'inverted':-1}]", 1, -1, 4, 1);
    delay = hslider("[3]delay", 2, 0, 10, 1);
    mute = checkbox("[4]mute");
    process = par(i, 2, fi.lowpass(2, cutoff) : @(delay + i) : *(gain * mode * (1 - mute)));
"#;

/// Noise that differs on each channel, and is the same in every run.
fn noise(channels: usize, frames: usize) -> Audio {
    let mut state = 1_u32;
    let mut next = || {
        state = state.wrapping_mul(1_664_525).wrapping_add(1_013_904_223);
        (state >> 8) as f32 / (1 << 24) as f32 - 0.5
    };
    (0..channels).map(|_| (0..frames).map(|_| next()).collect()).collect()
}
