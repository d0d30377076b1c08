//! The runtime's vector maths, as function templates: a [`Machine`] that writes what it is asked to compute.

use divisi_compiler::op::{Op, Value};
use divisi_runtime::math::{self, Machine};

use super::operations::{function, fused, operator};
use super::{Functions, needed};
use crate::text::{listed, put};

#[derive(Clone, Copy, PartialEq)]
enum Holds {
    Reals,
    Bits,
    Truths,
}

/// A value of a formula. A constant has no statement, and is written where it is used.
struct Step {
    holds: Holds,
    text: String,
    operands: Vec<usize>,
    is_named: bool,
}

struct Formula<'a> {
    functions: &'a mut Functions,
    steps: Vec<Step>,
}

impl Functions {
    /// A call of the vector form of `op`, if it has one.
    pub(super) fn vector_form(&mut self, op: Op, args: [&str; 2], known: [Option<f64>; 2]) -> Option<String> {
        const PARAMETERS: [&str; 2] = ["a", "b"];
        let mut formula = Formula { functions: self, steps: Vec::new() };
        let parameters = PARAMETERS.map(|name| formula.leaf(Holds::Reals, name.into()));
        let result = math::expand(&mut formula, op, [parameters[0], parameters[op.arity() - 1]], known)?;
        let is_used = needed(formula.steps.len(), [result], |at| formula.steps[at].operands.iter().copied());
        let used =
            |all: [&str; 2], each: fn(&str) -> String| listed((0..2).filter(|&at| is_used[at]).map(|at| each(all[at])));
        let mut text = String::new();
        put!(
            text,
            "template <int N> DIVISI_INLINE Reals<N> @({}) {{",
            used(PARAMETERS, |it| format!("const Reals<N>& {it}"))
        );
        for (at, step) in formula.steps.iter().enumerate().filter(|&(at, step)| step.is_named && is_used[at]) {
            put!(text, "const auto t{at} = {};", step.text);
        }
        put!(text, "return {};\n}}", formula.reals(result));
        let name = self.define(&format!("v_{op:?}").to_lowercase(), text);
        Some(format!("{name}({})", used(args, str::to_owned)))
    }
}

impl Formula<'_> {
    fn leaf(&mut self, holds: Holds, text: String) -> usize {
        self.steps.push(Step { holds, text, operands: Vec::new(), is_named: false });
        self.steps.len() - 1
    }

    fn step(&mut self, holds: Holds, text: String, operands: &[usize]) -> usize {
        self.steps.push(Step { holds, text, operands: operands.to_vec(), is_named: true });
        self.steps.len() - 1
    }

    fn name(&self, value: usize) -> String {
        if self.steps[value].is_named { format!("t{value}") } else { self.steps[value].text.clone() }
    }

    fn reals(&self, value: usize) -> String {
        if self.steps[value].holds == Holds::Bits { format!("as_real({})", self.name(value)) } else { self.name(value) }
    }

    fn words(&self, value: usize) -> String {
        if self.steps[value].holds == Holds::Reals {
            format!("as_bits({})", self.name(value))
        } else {
            self.name(value)
        }
    }

    fn shift(&mut self, a: usize, operator: &str, count: u32) -> usize {
        self.step(Holds::Bits, format!("{} {operator} Lanes<Bits, N>({count})", self.words(a)), &[a])
    }

    fn on_reals(&mut self, holds: Holds, op: Op, args: &[usize]) -> usize {
        let operands = Vec::from_iter(args.iter().map(|&arg| self.reals(arg)));
        let text = match operator(op) {
            Some(operator) => operands.join(&format!(" {operator} ")),
            None => format!("{}({})", function(op).unwrap_or_default(), operands.join(", ")),
        };
        self.step(holds, text, args)
    }
}

impl Machine for Formula<'_> {
    type Value = usize;
    type Mask = usize;

    fn double(&self) -> bool {
        self.functions.double
    }

    fn bits(&mut self, bits: u64) -> usize {
        self.leaf(Holds::Bits, format!("Lanes<Bits, N>({bits:#x})"))
    }

    fn real(&mut self, value: f64) -> usize {
        self.leaf(Holds::Reals, format!("Reals<N>({})", self.functions.literal(Value::Real(value))))
    }

    fn binary(&mut self, op: Op, a: usize, b: usize) -> usize {
        self.on_reals(Holds::Reals, op, &[a, b])
    }

    fn fused(&mut self, op: Op, a: usize, b: usize, c: usize) -> usize {
        // A step of a polynomial adds a constant, and cancels no digits. So it may round twice.
        let is_constant = !self.steps[c].is_named && c > 1;
        let operands = [a, b, c].map(|operand| self.reals(operand));
        let text = fused(if is_constant { "mad" } else { "fused" }, op, operands.each_ref().map(String::as_str));
        self.step(Holds::Reals, text, &[a, b, c])
    }

    fn unary(&mut self, op: Op, a: usize) -> usize {
        self.on_reals(Holds::Reals, op, &[a])
    }

    fn integer(&mut self, op: Op, a: usize, b: usize) -> usize {
        let text = format!("{} {} {}", self.words(a), operator(op).unwrap_or_default(), self.words(b));
        self.step(Holds::Bits, text, &[a, b])
    }

    fn shift_left(&mut self, a: usize, count: u32) -> usize {
        self.shift(a, "<<", count)
    }

    fn shift_right(&mut self, a: usize, count: u32) -> usize {
        self.shift(a, ">>", count)
    }

    fn compare(&mut self, op: Op, a: usize, b: usize) -> usize {
        self.on_reals(Holds::Truths, op, &[a, b])
    }

    fn select(&mut self, mask: usize, if_set: usize, otherwise: usize) -> usize {
        let text = format!("choose({}, {}, {})", self.name(mask), self.reals(otherwise), self.reals(if_set));
        self.step(Holds::Reals, text, &[mask, if_set, otherwise])
    }

    fn escape(&mut self, rare: usize, op: Op, args: [usize; 2], usual: usize) -> usize {
        let (function, args) = (self.functions.library(op), &args[..op.arity()]);
        let operands = listed(args.iter().map(|&arg| self.reals(arg)));
        let text = format!("unless({}, {}, {function}, {operands})", self.name(rare), self.reals(usual));
        self.step(Holds::Reals, text, &[&[rare, usual], args].concat())
    }
}
