//! Programs of one or two recurrences, which get the rewrites that fill a loop's waits.

use fastrand::Rng;

use super::{Generator, PRELUDE};

impl Generator {
    /// A program of two inputs.
    pub fn lone(seed: u64) -> String {
        let mut this = Generator { dice: Rng::with_seed(seed), signals: 2 };
        let (first, second) = (this.part(), if this.dice.u8(..3) == 0 { this.part() } else { "_".into() });
        let body = match this.dice.u8(..6) {
            0 => format!("(+ : {first}) ~ (@({}) : *(0.1)) : {second}", this.delay()),
            2 => format!("(+ : {first}) ~ (@({}) : follow(0.5) : *(0.1)) : {second}", this.delay()),
            1 => format!("{first} : @({}) : {second}", this.dice.u8(1..18)),
            _ => format!("{first} : {second}"),
        };
        format!("{PRELUDE}process(x, y) = (x : {body}), y with {{ s0 = x; s1 = y; }};\n")
    }

    /// A processor of one signal.
    fn part(&mut self) -> String {
        let (a, b, exact) = (self.coefficient(), self.coefficient(), self.exact());
        match self.dice.u8(..16) {
            0 | 1 => format!("{}({a}, 0.2 + {b} / 4)", self.pick(&["biquad", "direct"])),
            15 => format!("(+ ~ (+({}) : chase({a}) : *(0.5)))", self.pick(&["0", "y"])),
            2 => format!("{}({a})", self.pick(&["svf", "chase"])),
            3 => format!("ladder({}, {a}, _)", self.dice.u8(2..7)),
            4 => format!("ladder({}, {a}, soft)", self.dice.u8(2..5)),
            5 => format!(
                "springs({}, {}, {})",
                self.dice.u8(2..24),
                self.pick(&["level", "0.4"]),
                self.pick(&["_", "soft"])
            ),
            6 => format!("levelled({}, {a})", self.dice.u8(1..10)),
            7 => self.pick(&["peak", "(abs : max ~ *(0.99))", "(max ~ -(0.003))", "shaped", "((+ : rms) ~ _)"]),
            8 => format!("*({})", self.pick(&["level : smooth", "(int(length) : + ~ *(69069)) / 2147483647.0"])),
            9 => {
                let wave = self.pick(&["phase", "saw", "around"]);
                format!(
                    "+({wave}({}))",
                    self.pick(&["length / 512", "0.0625", "whole(64, y) / 128", "1.5 - length / 512"])
                )
            }
            10 => format!("+(restarted(length / 1024, {exact} > 0.4))"),
            11 => format!("+({}({exact} * 40 - 3))", self.pick(&["curve", "steps", "listed"])),
            12 => format!("\\(v).(v : + ~ (between({}, {}) : *(0.5)))", self.dice.u8(2..6), self.length()),
            _ => format!("between({}, {})", self.dice.u8(2..6), self.length()),
        }
    }

    /// One that stands, glides or jumps, within the limits of `between` or past them.
    fn length(&mut self) -> String {
        let moving =
            self.pick(&["whole(70, y)", "whole(90, phase(0.00390625))", "count / 64 + length / 8", "count % 80"]);
        format!("int({moving}) + {}", self.pick(&["0", "-6", "20"]))
    }
}
