//! Writes random programs that are stable, and that no difference of rounding can send down another path.

mod branches;
mod lone;
mod primitives;

use fastrand::Rng;

/// What every program can use.
pub const PRELUDE: &str = include_str!("prelude.lib");

pub struct Generator {
    dice: Rng,
    signals: usize,
}

impl Generator {
    /// A program of two inputs.
    pub fn program(seed: u64) -> String {
        let mut this = Generator { dice: Rng::with_seed(seed), signals: 0 };
        let mut text = String::from("s0 = x; s1 = y;\n");
        this.signals = 2;
        for _ in 0..this.dice.usize(1..8) {
            let expression = this.expression();
            text += &format!("s{} = {expression};\n", this.signals);
            this.signals += 1;
        }
        let (last, any, metered) = (this.signals - 1, this.signal(), this.signal());
        let meter = format!("abs({metered}) + 1 : sqrt : hbargraph(\"meter\", 0, 9)");
        format!("{PRELUDE}process(x, y) = s{last}, attach({any}, ({meter})) with {{\n{text}}};\n")
    }

    /// A program of two inputs that is all feedback, through delays of every kind in any order.
    pub fn feedback(seed: u64) -> String {
        let mut this = Generator { dice: Rng::with_seed(seed), signals: 2 };
        let [a, b, c, d, e] = [(); 5].map(|()| this.path(0));
        let body = match this.dice.u8(..4) {
            0 => format!("(x : (+ : {a}) ~ ({b} : *(0.6))), (y : + ~ ({c} : *(0.6)) : {d})"),
            1 => format!("x, y : (into(2) : ({a}), ({b})) ~ (mix(2, 1) : ({c}), ({d}))"),
            2 => format!("x : (+ <: ({a}), ({b})) ~ (({c}), ({d}) :> *(0.3) : {e})"),
            _ => format!("x, y <: par(i, 4, *(1 / (i + 1)) : (+ : {a}) ~ ({b} : *(0.6))) :> ({c}), ({d})"),
        };
        format!("{PRELUDE}process(x, y) = both with {{ s0 = x; s1 = y; both = {body}; }};\n")
    }

    /// A program of two inputs whose signals feed back to each other at random, alone or in copies.
    pub fn tangle(seed: u64) -> String {
        let mut this = Generator { dice: Rng::with_seed(seed), signals: 2 };
        let (states, has_lines) = (this.dice.usize(1..6), this.dice.bool());
        let past = Vec::from_iter((0..states).map(|state| format!("p{state}")));
        let (mut known, mut text) = ([&past[..], &["u".into(), "u".into()]].concat(), String::new());
        let count = states + this.dice.usize(..5);
        for signal in 0..count {
            text += &format!("v{signal} = {};\n", this.knot(&known, has_lines));
            known.push(format!("v{signal}"));
        }
        let (past, fed_back) = (past.join(", "), known[known.len() - states..].join(", "));
        let (heard, copies) = (&known[this.dice.usize(..known.len())], this.dice.usize(2..20));
        let one = format!(
            "one(i) = tick ~ bus({states}) : par(k, {states}, !), _ with {{\n\
             tick({past}, u) = {fed_back}, (v{} + {heard}) / 2 with {{\n{text}}}; }};",
            count - 1
        );
        let (some, delay) = (copies % 6 + 1, this.delay());
        let body = match this.dice.u8(..6) {
            0 => "(x : one(0)), (y : one(1))".into(),
            1 => format!("x, y <: par(i, {}, one(i) / {copies}) :> _, _", 2 * copies),
            2 => format!("x : seq(i, {copies}, one(i)) <: _, one(0)"),
            3 => format!("x : (+ : seq(i, {some}, one(i))) ~ (@({delay}) : *(0.4)) <: _, one(0)"),
            4 => format!("x : (+ <: par(i, {copies}, one(i) / {copies}) :> _) ~ (@({delay}) : *(0.4)) <: _, one(0)"),
            _ => format!("x, y : par(c, 2, seq(i, {some}, one(i + c)))"),
        };
        let meter = r#"_, (_ <: attach(_, hbargraph("meter", -9, 9)))"#;
        format!("{PRELUDE}process(x, y) = both with {{ s0 = x; s1 = y; both = {body} : {meter};\n{one} }};\n")
    }

    /// A function of some `known` signals that shrinks their errors. It may depend on the copy's number, `i`.
    fn knot(&mut self, known: &[String], has_lines: bool) -> String {
        let [a, b, c] = [(); 3].map(|()| {
            let signal = &known[self.dice.usize(..known.len())];
            match self.dice.u8(..if has_lines { 10 } else { 7 }) {
                0..=4 => signal.clone(),
                5 | 6 => format!("({signal} @ {})", self.dice.u8(1..5)),
                7 => format!("({signal} @ ({} + i))", self.delay()),
                _ => format!("({signal} @ {})", self.delay()),
            }
        });
        let (weight, exact) = (self.coefficient(), self.exact());
        match self.dice.u8(..18) {
            0 | 1 => format!("0.3 * {a} - {weight} * 0.3 * {b} + {c} / (i + 3)"),
            2 | 3 => format!("({a} - {b}) * {weight} / 2"),
            4 => format!("soft({a}) * {weight} / 2 + soft({b}) * soft({c}) / 5"),
            5 => format!("{}({a}, {b}) * 0.8", self.pick(&["min", "max"])),
            6 => format!("select2(flag({exact}), {a}, {}) * 0.9", self.pick(&["0", "level", &b])),
            7 => format!("{a} * 0.9 * flag({exact})"),
            8 => format!("({a} : {}({weight})) * 0.9", self.pick(&["pole", "chase", "through"])),
            9 => format!("{a} * 0.8 * rdtable(64, sin(count / 9), int(phase((i + 1) / 256) * 64))"),
            10 if has_lines => format!("rwtable(32, 0.0, count % 32, {a}, whole(31, {exact})) * 0.8"),
            11 => format!("{a} / (2 + abs({exact})) + noise / 9"),
            12 => format!("{a} * 0.7 + (whole(9, {exact}) : (+ : *(flag({})) : %(50)) ~ _) / 256", self.exact()),
            14 => format!("({a} : {}) * 0.9", self.primitive()),
            15 | 16 => format!("({a} : {}) * 0.9", self.branch("i")),
            17 => format!("({a} : {}) * 0.9", self.gated(&format!("pole({weight})"), "i")),
            _ => format!("0.1 - abs({a}) * 0.8"),
        }
    }

    /// Delays and filters in series, with a gain of about 1 at most.
    fn path(&mut self, depth: u32) -> String {
        let stage = |this: &mut Self| match this.dice.u8(..if depth > 0 { 11 } else { 13 }) {
            0..=2 => format!("@({})", this.delay()),
            3 | 4 => format!("@(int(length) % {} + {})", this.dice.u8(2..30), this.pick(&["0", "1", "5", "8", "16"])),
            5 => format!("@(whole({}, {}) + {})", this.dice.u8(1..30), this.exact(), this.pick(&["0", "1", "8"])),
            6 => this.pick(&["soft", "abs", "(_ <: _, mem :> *(0.5))", "(_ <: @(5), @(12) :> *(0.5))"]),
            7 => format!("{}({})", this.pick(&["pole", "chase", "follow"]), this.coefficient()),
            8 => format!("\\(v).(rwtable(32, 0.0, count % 32, v, whole(31, {})))", this.exact()),
            9 => this.primitive(),
            10 => this.branch("0"),
            11 => format!("(_ <: ({}), ({}) :> *(0.5))", this.path(1), this.path(1)),
            _ => format!("(*(0.5) : + ~ ({} : *(0.5)))", this.path(1)),
        };
        Vec::from_iter((0..self.dice.u8(1..4)).map(|_| stage(self))).join(" : ")
    }

    fn pick(&mut self, choices: &[&str]) -> String {
        choices[self.dice.usize(..choices.len())].to_owned()
    }

    /// Recent signals more often, so that most are in use.
    fn signal(&mut self) -> String {
        format!("s{}", self.dice.usize(..self.signals).max(self.dice.usize(..self.signals)))
    }

    /// A signal that has the same bits however it is computed.
    fn exact(&mut self) -> String {
        self.pick(&["x", "y", "noise", "phase(0.001953125)", "phase(length / 4096)", "(count % 97) / 128"])
    }

    /// From 0 to 0.9, at any rate.
    fn coefficient(&mut self) -> String {
        match self.dice.u8(..5) {
            0 => format!("{:.2}", self.dice.f64() * 0.9),
            1 => self.pick(&["level", "other", "(level * other)"]),
            2 => "(level : smooth)".into(),
            3 => format!("(0.4 + 0.4 * sin({}))", self.signal()),
            _ => "0.5".into(),
        }
    }

    fn delay(&mut self) -> String {
        match self.dice.u8(..7) {
            0 => self.dice.u32(0..20).to_string(),
            1 | 2 => self.dice.u32(14..70).to_string(),
            3 => self.dice.u32(200..700).to_string(),
            4 => self.pick(&["int(length)", "int(length + 17)", "int(length / 2)"]),
            5 => format!("whole({}, {})", self.dice.u32(1..200), self.exact()),
            _ => "whole(120, phase(0.0009765625))".into(),
        }
    }

    /// A processor of one signal. `vary` is a factor up to 1 that tells the members of a bank apart.
    fn filter(&mut self, vary: &str, depth: u32) -> String {
        let (a, member) = (format!("{} * {vary}", self.coefficient()), format!("int({vary} * 97)"));
        match self.dice.u8(..if depth > 1 { 14 } else { 18 }) {
            0..=6 => {
                format!("{}({a})", self.pick(&["pole", "chase", "allpass", "through", "follow", "saturate", "svf"]))
            }
            7 | 8 => format!("{}({a}, 0.4)", self.pick(&["biquad", "direct"])),
            9 if self.dice.bool() => format!("{}(1 - {a} / 100)", self.pick(&["pole", "chase"])),
            9 => self.pick(&["peak", "soft", "mem", "_", "(_ <: _, @(7) :> *(0.5))"]),
            10 => format!("@({})", self.delay()),
            11 => self.primitive(),
            12 => format!("(*(0.5) : (+ : {}) ~ *(0.5))", self.primitive()),
            13 => format!("(*(0.5) : (+ : {}) ~ *(0.5))", self.branch(&member)),
            14 => format!("schroeder({})", self.delay()),
            15 => format!("comb({}, {})", self.delay(), self.filter(vary, depth + 1)),
            16 => {
                let inside = self.filter(vary, depth + 1);
                self.gated(&inside, &member)
            }
            _ => format!("({} : {})", self.filter(vary, depth + 1), self.filter(vary, depth + 1)),
        }
    }

    fn expression(&mut self) -> String {
        let (a, b) = (self.signal(), self.signal());
        let count = if self.dice.bool() { self.dice.usize(2..10) } else { self.dice.usize(7..40) };
        let vary = format!("(1 - i / {})", 2 * count);
        match self.dice.u8(..21) {
            0 => format!("{a} * {} - {b} * {}", self.coefficient(), self.coefficient()),
            1 => format!("{a} * soft({b}) + min({b}, 0.1) / (2 + {a} * {a})"),
            2 => format!("select2(flag({}), {a}, {b})", self.exact()),
            3 => format!("rdtable(64, sin(count / 9), whole(70, {}) - 3) * {a}", self.exact()),
            4 => format!("rwtable(32, 0.25, count % 37, {a}, whole(31, {}))", self.exact()),
            5 => format!("(whole(9, {}) : (+ : *(flag({}))) ~ _) / 64 + prefix(0.5, {a})", self.exact(), self.exact()),
            6 | 7 => format!("{a} : {}", self.filter("1", 0)),
            8 | 9 => format!("{a} <: par(i, {count}, {} : *(1 / (i + {count}))) :> _", self.filter(&vary, 0)),
            10 => format!("{a}, {b} <: par(i, {}, *(1 / (i + 2)) : {}) :> *(0.3)", count * 2, self.filter("1", 0)),
            11 | 12 => format!("{a} : seq(i, {count}, {})", self.filter(&vary, 1)),
            13 => format!("{a}, {b} : par(c, 2, seq(i, {count}, {})) :> *(0.5)", self.filter(&vary, 2)),
            14 | 15 => {
                let (primitive, branch) = (self.primitive(), self.branch("i"));
                let point = self.pick(&["_", "soft", "*(level)", &primitive, &branch, &branch]);
                format!("{a} : network({count}, edges({count}), \\(i).({point}))")
            }
            16 => format!("{a} : {}", self.primitive()),
            17 => {
                let branches = [(); 2].map(|()| self.branch("i")).join(", ");
                format!("{a} : (+ <: par(i, {count}, *({vary}) <: {branches}) :> /({})) ~ *(0.5)", 2 * count)
            }
            18 | 19 => {
                let filter = self.filter(&vary, 1);
                format!("{a} <: par(i, {count}, {} : *(1 / (i + {count}))) :> _", self.spoilt(&filter))
            }
            _ => {
                let line = format!("@({} + i) : {}", self.delay(), self.filter(&vary, 2));
                format!("{a} : network({count}, mix({count}, {}), \\(i).({line}))", self.dice.usize(1..count))
            }
        }
    }
}
