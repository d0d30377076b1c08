//! The controls that a note sets.

use divisi_compiler::Widget;

/// What a voice's controls are set from.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Tone {
    /// As a key, with a fraction.
    pub pitch: f64,
    /// From 0 to 127.
    pub velocity: f64,
    pub gate: bool,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Role {
    Frequency,
    Key,
    Gain,
    Velocity,
    Gate,
}

impl Role {
    /// The controls that have a role, by their labels.
    pub fn all(controls: &[Widget]) -> Vec<(usize, Role)> {
        let role = |widget: &Widget| match widget.label.as_str() {
            "freq" => Some(Role::Frequency),
            "key" => Some(Role::Key),
            "gain" => Some(Role::Gain),
            "vel" | "velocity" => Some(Role::Velocity),
            "gate" => Some(Role::Gate),
            _ => None,
        };
        controls.iter().enumerate().filter_map(|(control, widget)| Some((control, role(widget)?))).collect()
    }

    pub fn value(self, tone: Tone) -> f64 {
        match self {
            Role::Frequency => 440.0 * ((tone.pitch - 69.0) / 12.0).exp2(),
            Role::Key => tone.pitch,
            Role::Gain => tone.velocity / 127.0,
            Role::Velocity => tone.velocity,
            Role::Gate => f64::from(u8::from(tone.gate)),
        }
    }

    /// The control as a voice has it: with room for every note, and at rest.
    pub fn widened(self, widget: &Widget) -> Widget {
        let mut widget = widget.clone();
        widget.min = widget.min.min(self.value(Tone { pitch: 0.0, velocity: 0.0, gate: false }));
        widget.max = widget.max.max(self.value(Tone { pitch: 127.0, velocity: 127.0, gate: true }));
        match self {
            Role::Gate => widget.init = 0.0,
            // A voice that has had no note yet may run beside others, and must not divide by zero.
            Role::Frequency if widget.init <= 0.0 => widget.init = 440.0,
            _ => {}
        }
        widget
    }
}
