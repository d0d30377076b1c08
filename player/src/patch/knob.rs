//! Converts between a control's value, its text, and a host's position for it, from 0 to 1.
//!
//! Recorded automation holds positions, so these curves can never change.

use super::parameter::{Kind, Parameter, Scale};

/// A linear range with up to so many whole steps is a switch to the host. A longer one is a continuous knob.
const MOST_STEPS: f64 = 128.0;
/// How much finer one end of a curve is than the other, where the range itself gives no usable ratio.
const STEEPNESS: f64 = 1000.0;

/// A parameter as a host turns it: by positions from 0 to 1.
pub struct Knob {
    kind: Kind,
    unit: String,
    default: f64,
    default_position: f64,
    /// The decimals that every step can be written in, if there is such a number.
    decimals: Option<i32>,
    curve: Curve,
}

impl Knob {
    /// A position that stands for the default value on every knob. A loader gives it as the default of a slot that has
    /// no control yet, since some hosts never ask again.
    #[doc(hidden)]
    pub const RESET: f64 = 0.500_012_34_f32 as f64;

    pub(crate) fn new(parameter: &Parameter) -> Knob {
        let Parameter { kind, unit, default, .. } = parameter.clone();
        let decimals = match kind {
            Kind::Range { min, max, step, .. } if step > 0.0 => {
                (0..=9).find(|&decimals| [min, max, step, default].iter().all(|&one| round(one, decimals) == one))
            }
            _ => None,
        };
        let curve =
            if let Kind::Range { min, max, scale, .. } = kind { Curve::of(min, max, scale) } else { Curve::Straight };
        let mut knob = Knob { kind, unit, default, default_position: 0.0, decimals, curve };
        knob.default_position = knob.position(default);
        knob
    }

    /// The number of steps from the first position to the last, for a knob that the host is to see as a switch.
    pub fn steps(&self) -> Option<usize> {
        let steps = match self.kind {
            Kind::Menu(ref items) => items.len() - 1,
            Kind::Range { min, max, step, scale: Scale::Linear } if step >= 1.0 => {
                let on_a_step = |value: f64| ((value - min) / step).fract() == 0.0;
                let steps = (max - min) / step;
                if on_a_step(max) && on_a_step(self.default) && steps <= MOST_STEPS { steps as usize } else { 0 }
            }
            Kind::Range { .. } => 0,
        };
        (steps > 0).then_some(steps)
    }

    /// The position of the default value.
    pub fn default_position(&self) -> f64 {
        self.default_position
    }

    /// The value at a position. It does not allocate.
    pub fn value(&self, position: f64) -> f64 {
        // Some hosts keep positions in single precision.
        if position as f32 == self.default_position as f32 || position as f32 == Knob::RESET as f32 {
            return self.default;
        }
        let position = position.clamp(0.0, 1.0);
        match self.kind {
            Kind::Menu(ref items) => items[(position * (items.len() - 1) as f64).round() as usize].1,
            Kind::Range { max, .. } if position == 1.0 => max,
            Kind::Range { min, max, step, .. } => {
                let offset = (max - min) * self.curve.fraction(position);
                let value = min + if step > 0.0 { (offset / step).round() * step } else { offset };
                // Three steps of 0.1 are to give the same 0.3 that a user would type.
                self.decimals.map_or(value, |decimals| round(value, decimals)).min(max).max(min)
            }
        }
    }

    /// The position whose value is nearest.
    pub fn position(&self, value: f64) -> f64 {
        match self.kind {
            Kind::Menu(ref items) => {
                let distance = |index: &usize| (items[*index].1 - value).abs();
                let nearest = (0..items.len()).min_by(|a, b| distance(a).total_cmp(&distance(b)));
                nearest.unwrap_or(0) as f64 / (items.len() - 1).max(1) as f64
            }
            Kind::Range { min, max, .. } if min == max => 0.0,
            Kind::Range { min, max, .. } => self.curve.position(((value - min) / (max - min)).clamp(0.0, 1.0)),
        }
    }

    /// The value at a position as text, without its unit.
    pub fn text(&self, position: f64) -> String {
        let value = self.value(position);
        match self.kind {
            Kind::Menu(ref items) => items.iter().find(|item| item.1 as f32 == value as f32).map(|item| item.0.clone()),
            Kind::Range { min, max, scale, .. } => {
                let finest = if scale == Scale::Log && min > 0.0 { min } else { max - min };
                let decimals = self.decimals.unwrap_or((4.0 - finest.log10().floor()).clamp(0.0, 9.0) as i32);
                // Adding zero turns -0 into 0.
                Some(format!("{:.*}", decimals as usize, round(value, decimals) + 0.0))
            }
        }
        .unwrap_or_else(|| value.to_string())
    }

    /// The unit to show after the text.
    pub fn unit(&self) -> &str {
        if matches!(self.kind, Kind::Menu(_)) { "" } else { &self.unit }
    }

    /// The value within the range.
    pub(crate) fn limit(&self, value: f64) -> f64 {
        if let Kind::Range { min, max, .. } = self.kind { value.min(max).max(min) } else { value }
    }

    /// The position for a menu's item, or for a number with or without its unit.
    pub fn parse(&self, text: &str) -> Option<f64> {
        let text = text.trim();
        if let Kind::Menu(items) = &self.kind {
            let exact = items.iter().find(|(name, _)| name == text);
            if let Some((_, value)) = exact.or_else(|| items.iter().find(|(name, _)| name.eq_ignore_ascii_case(text))) {
                return Some(self.position(*value));
            }
        }
        let text = text.to_lowercase();
        let number: f64 = text.strip_suffix(&self.unit.to_lowercase()).unwrap_or(&text).trim().parse().ok()?;
        number.is_finite().then(|| self.position(number))
    }
}

/// To at most 9 decimals.
fn round(value: f64, decimals: i32) -> f64 {
    let scale = [1.0, 1e1, 1e2, 1e3, 1e4, 1e5, 1e6, 1e7, 1e8, 1e9][decimals as usize];
    (value * scale).round() / scale
}

/// From a position to a fraction of the range, both from 0 to 1. The numbers are the logarithm of the steepness, and
/// the steepness less 1.
#[derive(Clone, Copy)]
pub(crate) enum Curve {
    Straight,
    Slow(f64, f64),
    Fast(f64, f64),
}

impl Curve {
    pub fn of(min: f64, max: f64, scale: Scale) -> Curve {
        let slow = |bend: f64| Curve::Slow(bend, bend.exp_m1());
        let fast = |bend: f64| Curve::Fast(bend, bend.exp_m1());
        match scale {
            _ if min == max => Curve::Straight,
            Scale::Linear => Curve::Straight,
            Scale::Log if min > 0.0 && max / min < 1e12 => slow(((max - min) / min).ln_1p()),
            Scale::Log => slow(STEEPNESS.ln()),
            Scale::Exp => fast((max - min).min(STEEPNESS.ln())),
        }
    }

    pub fn fraction(self, position: f64) -> f64 {
        match self {
            Curve::Straight => position,
            Curve::Slow(bend, rise) => (position * bend).exp_m1() / rise,
            Curve::Fast(bend, rise) => (position * rise).ln_1p() / bend,
        }
    }

    fn position(self, fraction: f64) -> f64 {
        match self {
            Curve::Straight => fraction,
            Curve::Slow(bend, rise) => Curve::Fast(bend, rise).fraction(fraction),
            Curve::Fast(bend, rise) => Curve::Slow(bend, rise).fraction(fraction),
        }
    }
}
