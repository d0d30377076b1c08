//! `--set` and `--preset`: from what the user typed to changes of controls at exact frames.

use std::path::Path;
use std::str::FromStr;

use anyhow::{Context, Error, Result, bail};
use divisi_compiler::{Description, Widget};
use divisi_player::{Config, Loaded, Patch, Preset, Remote};

use crate::output;

/// The most addresses that a message lists.
const LISTED: usize = 8;

/// One `ADDRESS=VALUE[@TIME]`.
#[derive(Clone, Debug)]
pub struct Setting {
    name: String,
    value: f64,
    time: Time,
}

#[derive(Clone, Copy, Debug)]
enum Time {
    Frame(u64),
    Seconds(f64),
}

impl Time {
    fn parse(text: &str) -> Option<Time> {
        if text.ends_with('s') { seconds(text).map(Time::Seconds) } else { text.parse().ok().map(Time::Frame) }
    }
}

/// A number of seconds, which may end in `s`, or in `ms` for thousandths.
pub fn seconds(text: &str) -> Option<f64> {
    let (number, in_a_second) = match text.strip_suffix("ms") {
        Some(number) => (number, 1000.0),
        None => (text.strip_suffix('s').unwrap_or(text), 1.0),
    };
    let number = number.trim().parse().ok().filter(|number: &f64| number.is_finite() && *number >= 0.0)?;
    Some(number / in_a_second)
}

impl Setting {
    /// Whether it holds from the start.
    pub fn is_initial(&self) -> bool {
        matches!(self.time, Time::Frame(0) | Time::Seconds(0.0))
    }
}

impl FromStr for Setting {
    type Err = String;

    /// Parses from the right, since an address can hold `=` and `@`.
    fn from_str(text: &str) -> Result<Setting, String> {
        let (name, rest) = text.rsplit_once('=').ok_or("expected ADDRESS=VALUE or ADDRESS=VALUE@TIME")?;
        let (value, time) = rest.split_once('@').unwrap_or((rest, "0"));
        let number = value.trim().parse().ok().filter(|number: &f64| number.is_finite());
        Ok(Setting {
            name: name.into(),
            value: number.ok_or_else(|| format!("the value '{value}' is not a number such as 440 or -0.5"))?,
            time: Time::parse(time.trim())
                .ok_or_else(|| format!("the time '{time}' is not a whole number of frames, or seconds such as 1.5s"))?,
        })
    }
}

/// A control's new value from a frame on.
pub struct Change {
    pub frame: u64,
    pub control: usize,
    pub value: f64,
}

/// The changes in order of time. Of two at one frame, the one given later comes later.
pub fn resolve(settings: &[Setting], description: &Description, rate: u32) -> Result<Vec<Change>> {
    let mut changes = Vec::new();
    for &Setting { ref name, value, time } in settings {
        let frame = match time {
            Time::Frame(frame) => frame,
            Time::Seconds(seconds) => (seconds * f64::from(rate)).round() as u64,
        };
        let address = find(name, description)?;
        let widgets = description.controls.iter().enumerate().filter(|(_, widget)| widget.address == address);
        changes.extend(widgets.map(|(control, widget)| Change { frame, control, value: limit(value, widget) }));
    }
    changes.sort_by_key(|change| change.frame);
    Ok(changes)
}

/// The controls that a preset changes, with their values.
pub fn of_preset(path: &Path, loaded: &Loaded) -> Result<Vec<(usize, f64)>> {
    let (preset, warning) = Preset::read(path, loaded).map_err(Error::msg)?;
    warning.into_iter().for_each(output::warn);
    Ok(preset.changes(loaded))
}

/// The same for a patch that is not playing, at the first frame.
pub fn from_preset(path: &Path, patch: Patch) -> Result<Vec<Change>> {
    let remote = Remote::new(Config::default());
    remote.play(patch, None)?;
    let loaded = remote.loaded().context("the program is not loaded")?;
    Ok(of_preset(path, &loaded)?.into_iter().map(|(control, value)| Change { frame: 0, control, value }).collect())
}

/// Delay lines are sized from the ranges of controls, so a value outside has no meaning.
fn limit(value: f64, widget: &Widget) -> f64 {
    let (least, most) = (widget.min.min(widget.max), widget.max.max(widget.min));
    let limited = if value == widget.init { value } else { value.max(least).min(most) };
    // A bound that was copied from `divisi info` is rounded.
    if limited as f32 != value as f32 {
        let [least, most, limited] = [least, most, limited].map(|bound| bound as f32);
        output::warn(format_args!("{} ranges from {least} to {most}, so {value} becomes {limited}", widget.address));
    }
    limited
}

/// The one address that `name` stands for. Several widgets can share it.
fn find<'a>(name: &str, description: &'a Description) -> Result<&'a str> {
    let controls = &description.controls;
    if let Some(widget) = controls.iter().find(|widget| widget.address == name) {
        return Ok(&widget.address);
    }
    let ending = format!("/{name}");
    let is_named =
        |widget: &&Widget| widget.label == name || widget.address == name || widget.address.ends_with(&ending);
    let mut found: Vec<&str> = controls.iter().filter(is_named).map(|widget| widget.address.as_str()).collect();
    found.sort_unstable();
    found.dedup();
    match found[..] {
        [address] => Ok(address),
        [_, _, ..] => bail!("'{name}' could be any of these controls, so give more of its address:{}", list(&found)),
        [] if description.meters.iter().any(|meter| is_named(&meter)) => {
            bail!("'{name}' is a meter, and cannot be set")
        }
        [] if controls.is_empty() => bail!("there is no control '{name}': the program has no controls"),
        [] => match &near_matches(name, controls)[..] {
            [] => bail!("there is no control '{name}': `divisi info` lists them"),
            near => bail!("there is no control '{name}'. The nearest are:{}", list(near)),
        },
    }
}

fn near_matches<'a>(name: &str, controls: &'a [Widget]) -> Vec<&'a str> {
    let name = name.to_lowercase();
    let leaf = name.rsplit('/').next().unwrap_or_default();
    let likeness = |widget: &Widget| {
        let label = widget.label.to_lowercase();
        let part = if leaf.len() > 2 && label.contains(leaf) { 0.7 } else { 0.0 };
        let of_label = strsim::normalized_damerau_levenshtein(leaf, &label).max(part);
        (of_label, strsim::normalized_damerau_levenshtein(&name, &widget.address.to_lowercase()))
    };
    let mut near: Vec<_> = controls.iter().map(|widget| (likeness(widget), widget.address.as_str())).collect();
    near.retain(|&((of_label, of_address), _)| of_label >= 0.5 || of_address >= 0.8);
    near.sort_by(|(a, _), (b, _)| (b.0 + b.1).total_cmp(&(a.0 + a.1)));
    near.into_iter().map(|(_, address)| address).take(LISTED).collect()
}

fn list(addresses: &[&str]) -> String {
    let mut text: String = addresses.iter().take(LISTED).flat_map(|address| ["\n  ", address]).collect();
    if addresses.len() > LISTED {
        text += &format!("\n  and {} more", addresses.len() - LISTED);
    }
    text
}
