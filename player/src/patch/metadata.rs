//! Reads what a program declares of itself.

use divisi_runtime::Description;
use serde::{Deserialize, Serialize};

/// The output limit of a program that declares none: 60 dB above full scale.
pub const USUAL_LIMIT: f32 = 1000.0;
/// The longest latency that is believed, in frames.
const MOST_LATENCY: f64 = 16_777_216.0;

/// The first value of a key.
pub fn lookup<'a>(meta: &'a [(String, String)], key: &str) -> Option<&'a str> {
    meta.iter().find(|(found, _)| found == key).map(|(_, value)| value.as_str())
}

/// Text for a host: no control characters, the null that would end a C string among them.
pub fn one_line(text: &str) -> String {
    let words = text.split(|c: char| c.is_control() || c == ' ').filter(|word| !word.is_empty());
    words.collect::<Vec<_>>().join(" ")
}

/// The `VALUE` of `declare options "[KEY:VALUE]"`.
fn option<'a>(description: &'a Description, key: &str) -> Option<&'a str> {
    let options = lookup(&description.meta, "options").unwrap_or_default().split(['[', ']']);
    let found = options.filter_map(|option| option.split_once(':')).find(|(found, _)| found.trim() == key);
    found.map(|(_, value)| value.trim())
}

/// The `N` of `declare options "[nvoices:N]"`, or of `declare nvoices "N"`.
pub fn voices(description: &Description) -> Option<&str> {
    option(description, "nvoices").or(lookup(&description.meta, "nvoices").map(str::trim))
}

/// Whether it has `declare options "[mpe:on]"`.
pub fn expects_mpe(description: &Description) -> bool {
    option(description, "mpe") == Some("on")
}

/// How many of the last inputs are a side chain.
pub fn side_chain(description: &Description) -> Result<usize, String> {
    let (Some(text), inputs) = (lookup(&description.meta, "side_chain"), description.inputs) else { return Ok(0) };
    let count = text.trim().parse().ok().filter(|&count| count <= inputs);
    count.ok_or(format!("`declare side_chain` needs a number from 0 to the program's {inputs} inputs, not \"{text}\""))
}

/// The magnitude that an output may swing to while it is played live.
pub fn output_limit(description: &Description) -> Result<f32, String> {
    let Some(text) = lookup(&description.meta, "output_limit") else { return Ok(USUAL_LIMIT) };
    let limit = text.trim().parse().ok().filter(|&limit: &f32| limit > 0.0);
    limit.ok_or(format!("`declare output_limit` needs a number above 0, or inf, not \"{text}\""))
}

/// How late a program's output is.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum Latency {
    /// So many frames, at any rate.
    Frames(f64),
    /// So many seconds.
    Seconds(f64),
}

impl Default for Latency {
    fn default() -> Self {
        Latency::Frames(0.0)
    }
}

impl Latency {
    pub(crate) fn of(description: &Description) -> Result<Latency, String> {
        let frames = Latency::Frames as fn(f64) -> Latency;
        let keys = [("latency_frames", frames), ("latency_samples", frames), ("latency_sec", Latency::Seconds)];
        for (key, unit) in keys {
            if let Some(text) = lookup(&description.meta, key) {
                let number = text.trim().parse().ok().filter(|number| (0.0..=MOST_LATENCY).contains(number));
                return number.map(unit).ok_or(format!("`declare {key}` needs a number, 0 or more, not \"{text}\""));
            }
        }
        Ok(Latency::default())
    }

    /// The whole frames at a sample rate.
    pub fn frames(self, rate: u32) -> u32 {
        let frames = match self {
            Latency::Frames(frames) => frames,
            Latency::Seconds(seconds) => seconds * f64::from(rate),
        };
        frames.min(MOST_LATENCY).round() as u32
    }
}
