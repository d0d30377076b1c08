//! Measures what a program does to an impulse, for `divisi response` and for the Scope.

mod curve;
mod probe;

use divisi_runtime::Error;

pub use curve::{Point, SILENCE};
pub use probe::Probe;
use probe::{Take, peak};

/// The impulse's height in decibels, unless another is asked for: small enough to leave most curves straight.
pub const USUAL_LEVEL: f64 = -40.0;
const USUAL_SECONDS: f64 = 10.0;
/// The seconds of silence before the impulse: enough for `si.smoo`, and then for a smoother fifty times as slow.
const SETTLING: [f64; 2] = [1.0, 12.0];
/// The seconds by which a second impulse is later. Few oscillators have a period that divides it.
const LATER: f64 = 0.618_034;
/// A delay of more frames than this is latency. A shorter one is part of a filter.
const LEAST_LATENCY: usize = 16;
/// The most frames that are listened to, and the most samples in all outputs.
const MOST_FRAMES: usize = 1 << 22;
const MOST_SAMPLES: usize = 1 << 25;

/// How to measure. Whatever is `None` is chosen to suit the program.
#[derive(Clone, Debug)]
pub struct Method {
    /// The one input that gets the impulse, rather than all.
    pub input: Option<usize>,
    /// The outputs to listen to.
    pub outputs: Vec<usize>,
    /// The impulse's height, in decibels.
    pub level: f64,
    /// The seconds of silence before it.
    pub settle: Option<f64>,
    /// The seconds to listen for.
    pub seconds: Option<f64>,
    /// The frames to take out of the phase.
    pub latency: Option<f64>,
}

impl Method {
    /// The usual way, for the first so many outputs.
    pub fn new(outputs: usize) -> Method {
        let outputs = (0..outputs).collect();
        Method { input: None, outputs, level: USUAL_LEVEL, settle: None, seconds: None, latency: None }
    }
}

/// What a program has done to an impulse.
pub struct Response {
    /// The sample rate.
    pub rate: u32,
    /// The seconds of silence before the impulse.
    pub settled: f64,
    /// The frames that were listened to after it.
    pub frames: usize,
    /// The frames that have been taken out of the phase.
    pub latency: f64,
    /// One for each of the method's outputs.
    pub channels: Vec<Channel>,
    /// Why the curves do not tell all.
    pub caveats: Vec<Caveat>,
}

/// The response at one output.
pub struct Channel {
    /// The output's index.
    pub output: usize,
    /// Scaled to an impulse of 1, and without the silence at its end.
    pub impulse: Vec<f64>,
    /// By rising frequency. The frequencies depend only on the rate.
    pub points: Vec<Point>,
}

/// A way in which a program is more than a filter.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Caveat {
    /// No output answers.
    Silent,
    /// It has an output without any input, which has been subtracted.
    Sounds,
    /// A later impulse gets another response.
    Varies,
    /// An impulse of another height gets another response.
    Nonlinear,
    /// The response has not died away in the time that it was given, and was faded out for the curves.
    Rings,
    /// The same, and it is getting louder.
    Grows,
}

impl Caveat {
    /// A few words for it.
    pub fn name(self) -> &'static str {
        match self {
            Caveat::Silent => "silent",
            Caveat::Sounds => "own sound subtracted",
            Caveat::Varies => "varies in time",
            Caveat::Nonlinear => "not linear",
            Caveat::Rings => "tail cut",
            Caveat::Grows => "unstable",
        }
    }
}

impl Response {
    /// Measures with the probe's controls as they are. It ends early, with an error, once `stop` is true.
    pub fn measure(probe: &mut Probe, method: &Method, stop: &dyn Fn() -> bool) -> Result<Response, Error> {
        let (rate, declared) = (probe.rate, probe.latency);
        let frames = length(method, rate)?;
        let mut take = |settle, level, frames| probe.take(method, settle, level, frames, stop);

        let mut settled = method.settle.unwrap_or(SETTLING[0]);
        let mut heard = take(settled, method.level, frames)?;
        heard.check(method, rate)?;
        // Further impulses are followed only until just after the first one's peak.
        let head = |heard: &Take| frames.min(heard.loudest_frame() + rate.div_ceil(4) as usize);
        let mut varies = take(settled + LATER, method.level, head(&heard))?.differs(&heard, 1e-4);
        if varies && method.settle.is_none() {
            let [late, later] = [0.0, LATER].map(|more| take(SETTLING[1] + more, method.level, head(&heard)));
            if !late?.differs(&later?, 1e-3) {
                (settled, varies) = (SETTLING[1], false);
                heard = take(settled, method.level, frames)?;
                heard.check(method, rate)?;
            }
        }
        let other_level = if method.level > -6.0 { method.level - 40.0 } else { 0.0 };
        let is_nonlinear = take(settled, other_level, head(&heard))?.differs(&heard, 0.02);

        let sounds = heard.sounds();
        let impulses = heard.trimmed();
        let onset = impulses.iter().filter_map(|impulse| impulse.iter().position(|&sample| sample != 0.0)).min();
        let found = onset.filter(|&onset| onset > LEAST_LATENCY).unwrap_or(0);
        let latency = method.latency.unwrap_or(if declared > 0 { declared.into() } else { found as f64 });
        let rings = |impulse: &[f64]| energy(last_quarter(impulse, frames)) > 1e-8 * energy(impulse);
        let grows = |impulse: &Vec<f64>| {
            let first_half = peak(&impulse[..impulse.len().min(frames / 2)]);
            first_half > 0.0 && peak(last_quarter(impulse, frames)) > 1.5 * first_half
        };
        let grows = impulses.iter().any(grows);
        let caveats = [
            (Caveat::Silent, onset.is_none()),
            (Caveat::Grows, grows),
            (Caveat::Rings, !grows && impulses.iter().any(|impulse| rings(impulse))),
            (Caveat::Varies, varies),
            (Caveat::Nonlinear, is_nonlinear),
            (Caveat::Sounds, sounds),
        ];
        let caveats = caveats.into_iter().filter_map(|(caveat, holds)| holds.then_some(caveat)).collect();

        let mut analyser = curve::Analyser::new(rate, latency);
        let channel = |(impulse, &output): (Vec<f64>, &usize)| {
            let fade = rings(&impulse).then_some(frames * 3 / 4..frames);
            Channel { output, points: analyser.points(&impulse, fade), impulse }
        };
        let channels = impulses.into_iter().zip(&method.outputs).map(channel).collect();
        Ok(Response { rate, settled, frames, latency, channels, caveats })
    }

    /// The channels that have an answer. Those with the same one are together.
    pub fn distinct(&self) -> Vec<Vec<&Channel>> {
        let mut groups: Vec<Vec<&Channel>> = Vec::new();
        for channel in self.channels.iter().filter(|channel| !channel.impulse.is_empty()) {
            match groups.iter_mut().find(|group| group[0].impulse == channel.impulse) {
                Some(group) => group.push(channel),
                None => groups.push(vec![channel]),
            }
        }
        groups
    }
}

/// The lowest and the highest level for an axis that shows these points: multiples of `step`, at most `span` apart.
pub fn level_range<'a>(points: impl Iterator<Item = &'a Point>, step: f64, span: f64) -> (f64, f64) {
    let bounds = points.map(|point| (point.least, point.greatest));
    let (least, greatest) = bounds.reduce(|a, b| (a.0.min(b.0), a.1.max(b.1))).unwrap_or_default();
    let top = ((greatest + step / 4.0) / step).ceil() * step;
    ((((least - step / 4.0) / step).floor() * step).clamp(top - span, top - 2.0 * step), top)
}

/// The frames to listen for.
fn length(method: &Method, rate: u32) -> Result<usize, Error> {
    let most = MOST_FRAMES.min(MOST_SAMPLES / method.outputs.len().max(1));
    let frames = (method.seconds.unwrap_or(USUAL_SECONDS) * f64::from(rate)).ceil().max(1.0) as usize;
    if frames > most && method.seconds.is_some() {
        let (outputs, seconds) = (crate::count(method.outputs.len(), "output"), most as f64 / f64::from(rate));
        let seconds = (seconds * 100.0).floor() / 100.0;
        return Err(Error::plain(format!("at {rate} Hz, the response of {outputs} can be at most {seconds} s long")));
    }
    Ok(frames.min(most))
}

/// What a trimmed response has in the last quarter of the `frames` that were heard.
fn last_quarter(impulse: &[f64], frames: usize) -> &[f64] {
    impulse.get(frames - frames / 4..).unwrap_or_default()
}

fn energy(samples: &[f64]) -> f64 {
    samples.iter().map(|sample| sample * sample).sum()
}
