//! Constructors of nodes, which convert their operands, fold constants and apply local identities.

use super::{Age, Content, Graph, Id, Node, ONE, Term, ZERO};
use crate::op::{Op, Value};

/// Whole powers up to this one become products.
const GREATEST_UNROLLED_POWER: f64 = 8.0;

impl Graph {
    pub fn int(&mut self, value: i32) -> Id {
        self.add(Node::Const(Value::Int(value)))
    }

    pub fn real(&mut self, value: f64) -> Id {
        if value == 1.0 { ONE } else { self.add(Node::Const(Value::Real(value))) }
    }

    /// The number that a node is, if it is a constant.
    pub fn number(&self, id: Id) -> Option<f64> {
        self.constant(id).map(Value::real)
    }

    /// A signal as the running program has it: if it is a constant, rounded to the precision.
    pub fn rounded(&mut self, id: Id, double: bool) -> Id {
        match self.constant(id) {
            Some(Value::Real(real)) if !double => self.real((real as f32).into()),
            _ => id,
        }
    }

    pub fn convert(&mut self, id: Id, to_int: bool) -> Id {
        if self.is_int(id) == to_int {
            return id;
        }
        let op = if to_int { Op::ToInt } else { Op::ToReal };
        match self.constant(id) {
            Some(value) => self.add(Node::Const(op.fold(&[value]))),
            None => self.limited_int(id).unwrap_or_else(|| self.add(Node::Op { op, on_ints: !to_int, args: [id; 3] })),
        }
    }

    /// The integer part of a real that is an integer limited by a constant, as the lengths of many delays are.
    fn limited_int(&mut self, id: Id) -> Option<Id> {
        let Node::Op { op: op @ (Op::Min | Op::Max), on_ints: false, args: [a, b, _] } = self[id] else { return None };
        let (limit, int) = [(a, b), (b, a)].into_iter().find_map(|(limit, other)| match self[other] {
            Node::Op { op: Op::ToReal, args, .. } => Some((self.number(limit).filter(|it| it.is_finite())?, args[0])),
            _ => None,
        })?;
        let limit = self.int(limit as i32);
        Some(self.op(op, &[int, limit]))
    }

    /// `op` on the first `op.arity()` of `operands`, with Faust's conversions.
    pub fn op(&mut self, op: Op, operands: &[Id]) -> Id {
        if matches!(op, Op::ToInt | Op::ToReal) {
            return self.convert(operands[0], op == Op::ToInt);
        }
        let operands = &operands[..op.arity()];
        let mut args = [0, 1, 2].map(|at| *operands.get(at).unwrap_or(&operands[0]));
        // The second operand wins against NaN. Programs rely on a constant limit to do so, on either side.
        let is_limit = |id: Id| self.number(id).is_some_and(|number| !number.is_nan());
        if matches!(op, Op::Min | Op::Max) && is_limit(args[0]) && !is_limit(args[1]) {
            args = [args[1], args[0], args[1]];
        }
        if let [Some(a), Some(b), Some(c)] = args.map(|id| self.constant(id)) {
            return self.add(Node::Const(op.fold(&[a, b, c][..op.arity()])));
        }
        let on_ints = op.works_on_ints(&args.map(|id| self.is_int(id)));
        for at in 0..3 {
            let is_condition = op == Op::Select && at == 0;
            args[at] = if at < op.arity() { self.convert(args[at], on_ints || is_condition) } else { args[0] };
        }
        self.simpler(op, on_ints, args).unwrap_or_else(|| self.add(Node::Op { op, on_ints, args }))
    }

    fn simpler(&mut self, op: Op, on_ints: bool, [a, b, c]: [Id; 3]) -> Option<Id> {
        Some(match (op, self.number(a), self.number(b)) {
            (Op::Select, Some(condition), _) => [b, c][usize::from(condition != 0.0)],
            (Op::Select, ..) if b == c => b,
            (Op::Add | Op::Mul, None, Some(_)) => self.op(op, &[b, a]),
            (Op::Add | Op::Or | Op::Xor, Some(0.0), _) | (Op::Mul, Some(1.0), _) => b,
            (Op::Sub | Op::Or | Op::Xor | Op::Shl | Op::Shr, _, Some(0.0)) | (Op::Pow, _, Some(1.0)) => a,
            (Op::Mul | Op::Div, Some(0.0), _) => a,
            (Op::Sub, Some(1.0), _)
                if let Node::Op { op: Op::Sub, on_ints: false, args: [one, little, _] } = self[b]
                    && self.number(one) == Some(1.0) =>
            {
                little
            }
            (Op::Min | Op::Max, ..) if a == b => a,
            (Op::Abs, ..) if matches!(self[a], Node::Op { op: Op::Abs, .. }) => a,
            (Op::Mul, None, None) if let Some(signal) = self.rectified(a, b).or(self.rectified(b, a)) => {
                self.op(Op::Max, &[signal, ZERO])
            }
            (Op::Mul, Some(outer), _) if !on_ints => {
                let (inner, core) = self.scaled(b)?;
                let scale = self.real(outer * inner);
                self.op(Op::Mul, &[scale, core])
            }
            (Op::Div, _, Some(divisor)) if divisor.recip().is_normal() => {
                let scale = self.real(divisor.recip());
                self.op(Op::Mul, &[scale, a])
            }
            (Op::Pow, _, Some(0.0)) => self.convert(ONE, on_ints),
            (Op::Pow, _, Some(0.5)) => self.op(Op::Sqrt, &[a]),
            (Op::Pow, _, Some(power)) if power.fract() == 0.0 && power.abs() <= GREATEST_UNROLLED_POWER => {
                if power > 0.0 {
                    self.power(a, power as u32)
                } else if on_ints {
                    return None;
                } else {
                    let positive = self.power(a, -power as u32);
                    self.op(Op::Div, &[ONE, positive])
                }
            }
            _ => return None,
        })
    }

    /// The real `signal`, if `switch` is `signal > 0`.
    fn rectified(&self, signal: Id, switch: Id) -> Option<Id> {
        let Node::Op { op: Op::ToReal, args: [truth, ..], .. } = self[switch] else { return None };
        let Node::Op { op: Op::Gt, args: [tested, zero, _], .. } = self[truth] else { return None };
        (tested == signal && self.number(zero) == Some(0.0)).then_some(signal)
    }

    fn power(&mut self, base: Id, exponent: u32) -> Id {
        if exponent == 1 {
            return base;
        }
        let root = self.power(base, exponent / 2);
        let square = self.op(Op::Mul, &[root, root]);
        if exponent % 2 == 1 { self.op(Op::Mul, &[square, base]) } else { square }
    }

    /// A real product of a constant and a signal, taken apart.
    pub fn scaled(&self, id: Id) -> Option<(f64, Id)> {
        match self[id] {
            Node::Op { op: Op::Mul, on_ints: false, args: [scale, core, _] } => Some((self.number(scale)?, core)),
            _ => None,
        }
    }

    pub fn delay(&mut self, signal: Id, age: Age) -> Id {
        if age == Age::fixed(0) || self.number(signal) == Some(0.0) {
            return signal;
        }
        self.add(Node::Delay { signal, age })
    }

    /// The same signal, as a node that is equal only to those with the same `tag`, which is a constant integer.
    pub fn tagged(&mut self, id: Id, tag: Id) -> Id {
        self.place = self.facts[id as usize].place;
        self.add(Node::Op { op: Op::Select, on_ints: self.is_int(id), args: [tag, id, id] })
    }

    pub fn read(&mut self, table: u32, index: Id) -> Id {
        match (&self.tables[table as usize].content, self.constant(index)) {
            (Content::Values(values), Some(index)) => {
                let value = values[(index.int().max(0) as usize).min(values.len() - 1)];
                self.add(Node::Const(value))
            }
            _ => self.add(Node::Read { table, index }),
        }
    }

    /// The real product `a * b`, or its negative, as a term.
    pub fn term(&mut self, a: Id, b: Id, negative: bool) -> Term {
        let (factor, signal) = if self.rate(a) <= self.rate(b) { (a, b) } else { (b, a) };
        if let (Some(a), Some(b)) = (self.number(a), self.number(b)) {
            return Term { factor: ONE, signal: self.real(if negative { -a * b } else { a * b }), negative: false };
        }
        if negative && self.is_uniform(factor) {
            let minus = self.real(-1.0);
            return Term { factor: self.product(minus, factor), signal, negative: false };
        }
        Term { factor, signal, negative }
    }

    /// The real product `a * b`, in the normal form.
    pub fn product(&mut self, a: Id, b: Id) -> Id {
        if self.number(b) == Some(1.0) {
            return a;
        }
        let term = self.term(a, b, false);
        self.sum(vec![term])
    }

    pub fn sum(&mut self, mut terms: Vec<Term>) -> Id {
        terms.retain(|term| self.number(term.factor) != Some(0.0) && self.number(term.signal) != Some(0.0));
        let constant = |term: &Term| Some(self.number(term.factor)? * self.number(term.signal)?);
        match terms[..] {
            [] => ZERO,
            [Term { factor, signal, .. }] if self.number(factor) == Some(1.0) => signal,
            _ => match terms.iter().map(constant).sum::<Option<f64>>() {
                Some(total) => self.real(total),
                None => self.add(Node::Sum(terms)),
            },
        }
    }

    /// Starts a sum with a term that needs no multiplication, since each later one gets it fused for nothing.
    pub fn lead_with_plain_term(&self, terms: &mut [Term]) {
        let is_plain = |term: &Term| self.number(term.factor) == Some(1.0);
        let offset = terms.iter().position(|term| is_plain(term) && self.is_uniform(term.signal));
        if let Some(at) = offset.or_else(|| terms.iter().position(is_plain)) {
            terms[..=at].rotate_right(1);
        }
    }

    /// Appends a node, through its constructor.
    pub fn rebuild(&mut self, node: Node) -> Id {
        match node {
            Node::Op { op, args, .. } => self.op(op, &args),
            Node::Delay { signal, age } => self.delay(signal, age),
            Node::Read { table, index } => self.read(table, index),
            Node::Sum(terms) => self.sum(terms),
            node => self.add(node),
        }
    }
}
