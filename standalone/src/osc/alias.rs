//! Another address for a widget, with a range of its own.

use rosc::OscMessage;

use super::packet::number;

#[derive(Clone)]
pub struct Alias {
    pub name: String,
    /// What stands for the widget's least value, and for its greatest.
    pub range: [f64; 2],
    /// Whether the program has it. Otherwise a message has made it.
    pub is_declared: bool,
}

impl Alias {
    /// Reads what follows `[osc:`, such as `/1/fader 0 127`.
    pub fn declared(text: &str) -> Option<Alias> {
        let mut words = text.split_whitespace();
        let name = words.next().filter(|name| name.starts_with('/'))?.into();
        let mut bound =
            |usual| words.next().map_or(Some(usual), |word| word.parse().ok().filter(|it: &f64| it.is_finite()));
        Some(Alias { name, range: [bound(0.0)?, bound(1.0)?], is_declared: true })
    }

    /// The number that a message has for it. Of several numbers, `/name/0` takes the first.
    pub fn number_in(&self, message: &OscMessage) -> Option<f64> {
        match (self.name.strip_prefix(&message.addr)?, &message.args[..]) {
            ("", [only]) => number(only),
            (rest, all @ [_, _, ..]) => number(all.get(rest.strip_prefix('/')?.parse::<usize>().ok()?)?),
            _ => None,
        }
    }
}

/// The value that is as far through one range as this is through another. Either may run backwards.
pub fn rescale(value: f64, [start, end]: [f64; 2], [first, last]: [f64; 2]) -> f64 {
    let fraction = if start == end { 0.5 } else { ((value - start) / (end - start)).clamp(0.0, 1.0) };
    first * (1.0 - fraction) + last * fraction
}
