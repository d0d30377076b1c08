//! Gates, and branches that hold an infinity or a NaN while they are not taken.
//!
//! `member` is a constant integer that tells the members of a bank apart, so that their lanes differ.

use super::Generator;

impl Generator {
    /// A processor of one signal with a gain of 1 at most, which is finite although not all that it computes is.
    pub(super) fn branch(&mut self, member: &str) -> String {
        let (on, poison) = (self.condition(member), self.poison());
        let off = self.pick(&["never", "(abs(x) > 9)", &format!("(level > 1 + {member})")]);
        let body = match self.dice.u8(..12) {
            0 => format!("select2({off}, v, {poison})"),
            1 => format!("v + enable({poison} + v, {off})"),
            2 => format!("control(v * 0.5, 1 - {off}) + control(v * {poison}, {off})"),
            3 => format!("select2({on}, v * 0.5, v / {on})"),
            4 => format!("enable(0.5 * v + 0.1 * log({on}), {on})"),
            5 => format!("enable(0.4 * v - 0.1, {on} == 0) + enable(0.1 * log((2 + soft(v)) * {on}), {on})"),
            6 => format!("select2({on}, 0.1, v * sqrt({on} - 0.5))"),
            7 => self.pick(&["min(v, 1 / never)", "max(log(never), v)", "v + 1 / exp(1000 + abs(x))"]),
            8 => format!("v + {}", self.pick(&["max(0, sqrt(-1 - abs(v)))", "min(log(level - 1), 0)"])),
            9 => format!("enable((0.5 * v + 0.1 * log({on})) @ {}, {on})", self.delay()),
            10 => format!("enable(rwtable(32, 0.0, count % 32, v / {on}, (count + 9) % 32), {on})"),
            _ => format!("attach(v, {poison} + v : + ~ *(0.5))"),
        };
        format!("\\(v).({body})")
    }

    /// The processor `inside`, computed only some of the time.
    pub(super) fn gated(&mut self, inside: &str, member: &str) -> String {
        format!("\\(v).({}((v : {inside}), {}))", self.pick(&["enable", "control"]), self.condition(member))
    }

    /// The processor `inside`, as member `i` of a bank. Some members are fed what is not finite, and are not heard.
    pub(super) fn spoilt(&mut self, inside: &str) -> String {
        let (is_spoilt, poison) = (format!("(i % {} == 1)", self.dice.u8(2..6)), self.poison());
        let feed = match self.dice.u8(..3) {
            0 => format!("select2({is_spoilt}, v, v + {poison} * y)"),
            1 => format!("select2({is_spoilt}, v, v * {poison})"),
            _ => format!("v / ((level < 1) - {is_spoilt})"),
        };
        format!("\\(v).(select2({is_spoilt} + never, ({feed} : {inside}), 0))")
    }

    /// 0 or 1, at any rate.
    fn condition(&mut self, member: &str) -> String {
        match self.dice.u8(..4) {
            0 => format!("flag({})", self.exact()),
            1 => format!("((count + {member}) % 150 < 70)"),
            2 => format!("((int(length) + {member}) % 3 > 0)"),
            _ => self.pick(&["(level > 0.105)", "(other > 0.105)"]),
        }
    }

    /// An infinity or a NaN, at any rate. It may depend on `v`.
    fn poison(&mut self) -> String {
        let slow = ["log(level - 1)", "(1 / never)", "log(never)", "exp(1000 + other)"];
        let fast = ["sqrt(-1 - abs(v))", "(1 / flag(x - 9))", "exp(1000 + abs(v))", "acos(2 + abs(y))"];
        self.pick(&[slow, fast].concat())
    }
}
