//! `par`, `seq`, `sum` and `prod`, and the lists that `par` and commas make.
//!
//! Like neighbours in a list are one node, and `par` evaluates them once. So choosing one of n wires takes a few steps
//! and not n of them, and a shuffle that is built from n such choices does not take n².

use super::apply::Arguments;
use super::scope::{Layer, Scope};
use super::{Diagram, DiagramId, Evaluator};
use crate::error::Outcome;
use crate::front::syntax::{Composition, Expr, ExprId, Iteration, Name, Primitive};
use crate::op::{Op, Value};

/// A shorter `par` is not worth examining.
const LONG: u32 = 16;
/// An expression with more nodes than this is taken to read the index.
const MOST_EXAMINED: u32 = 64;

impl Evaluator<'_, '_> {
    #[inline(never)]
    pub(super) fn iterate(
        &mut self,
        kind: Iteration,
        variable: Name,
        count: ExprId,
        body: ExprId,
        scope: Scope,
    ) -> Outcome<DiagramId> {
        let count = self.count(count, scope, "an iteration's count")?;
        let instance = |this: &mut Self, index: u32| {
            this.spend(2)?;
            let index = this.add(Diagram::Number(Value::Int(index as i32)))?;
            let inner = this.scopes.push(Layer::Bind(variable, index), Some(scope));
            this.eval(body, inner)
        };
        if count == 0 {
            // An empty sequence passes on as many signals as its body would.
            let wires = match kind {
                Iteration::Seq => instance(self, 0)
                    .and_then(|first| self.block(first))
                    .map(|first| self.diagrams.facts(first).inputs)?,
                _ => 0,
            };
            return self.bus(wires);
        }
        let mut parts = vec![instance(self, 0)?];
        // Each part stands for the indices from its own start to the next one's.
        let odd = if kind == Iteration::Par && count >= LONG { self.odd_indices(variable, body, scope)? } else { None };
        let mut starts: Vec<u32> = match odd {
            Some(odd) => odd.into_iter().flat_map(|index| [index, index + 1]).chain([0, count - 1]).collect(),
            None => (0..count).collect(),
        };
        starts.retain(|&start| start < count);
        starts.sort_unstable();
        starts.dedup();
        for &start in &starts[1..] {
            parts.push(instance(self, start)?);
        }
        // Patterns can see the nesting: compositions nest to the right, and arithmetic to the left.
        if matches!(kind, Iteration::Par | Iteration::Seq) {
            parts.reverse();
        }
        let lengths = starts.windows(2).rev().map(|pair| pair[1] - pair[0]);
        parts[1..].iter().zip(lengths).try_fold(parts[0], |whole, (&part, length)| match kind {
            Iteration::Par => self.repeat(part, length, whole),
            Iteration::Seq => self.compose(Composition::Seq, part, whole),
            Iteration::Sum => self.feed(&[whole, part], Primitive::Op(Op::Add)),
            Iteration::Prod => self.feed(&[whole, part], Primitive::Op(Op::Mul)),
        })
    }

    /// The only indices for which `body` may differ from what it is for all others, if they can be told.
    ///
    /// They can if it does not read its index, or hands it to rules that only compare it with numbers and arguments.
    #[inline(never)]
    fn odd_indices(&mut self, variable: Name, body: ExprId, scope: Scope) -> Outcome<Option<Vec<u32>>> {
        if self.ignores(body, variable) {
            return Ok(Some(Vec::new()));
        }
        let Expr::Apply(function, list) = self.tree[body] else { return Ok(None) };
        let is_index = |&expr: &ExprId| matches!(self.tree[expr], Expr::Name(name) if name == variable);
        let given: Vec<_> = self.tree[list].iter().map(|expr| (*expr, is_index(expr))).collect();
        if given.iter().chain([&(function, false)]).any(|&(expr, is_index)| !is_index && !self.ignores(expr, variable))
        {
            return Ok(None);
        }
        let function = self.eval(function, scope)?;
        let Diagram::Closure { function, .. } = self.diagrams[function] else { return Ok(None) };
        let Expr::Function { arity, rules } = self.tree[function] else { return Ok(None) };
        if arity as usize != given.len() {
            return Ok(None);
        }
        self.spend(rules.len())?;
        let mut numbers = Vec::new();
        for rule in self.tree[rules].chunks(given.len() + 1) {
            for (&pattern, &(_, is_index)) in rule.iter().zip(&given) {
                match self.tree[pattern] {
                    Expr::Number(number) => numbers.push(number),
                    Expr::Variable(name) if !is_index || self.ignores(rule[given.len()], name) => {}
                    _ => return Ok(None),
                }
            }
        }
        let zero = self.add(Diagram::Number(Value::Int(0)))?;
        let argument = |&(expr, is_index)| if is_index { Ok(zero) } else { self.eval(expr, scope) };
        let arguments = given.iter().map(argument).collect::<Outcome<Arguments>>()?;
        for argument in self.simplified(rules, arguments)? {
            numbers.extend(if let Diagram::Number(number) = self.diagrams[argument] { Some(number) } else { None });
        }
        Ok(Some(numbers.into_iter().filter_map(|number| u32::try_from(number.int()).ok()).collect()))
    }

    /// Whether `expr` is sure neither to read `name` nor to keep the scope that has it.
    fn ignores(&self, expr: ExprId, name: Name) -> bool {
        let mut pending = vec![expr];
        for _ in 0..MOST_EXAMINED {
            let Some(expr) = pending.pop() else { return true };
            match self.tree[expr] {
                Expr::Number(_) | Expr::Primitive(_) => {}
                Expr::Name(other) if other != name => {}
                Expr::Access(owner, _) => pending.push(owner),
                Expr::Compose(_, a, b) | Expr::Infix(_, a, b) => pending.extend([a, b]),
                Expr::Apply(function, list) if list.len() < MOST_EXAMINED as usize => {
                    pending.extend(self.tree[list].iter().chain([&function]));
                }
                _ => return false,
            }
        }
        false
    }

    /// `count` wires in parallel.
    pub(super) fn bus(&mut self, count: u32) -> Outcome<DiagramId> {
        if count == 0 {
            let pairs = self.diagrams.routes.insert_full([].into()).0 as u32;
            return self.add(Diagram::Route { inputs: 0, outputs: 0, pairs });
        }
        let wire = self.add(Diagram::Primitive(Primitive::Wire))?;
        self.repeat(wire, count - 1, wire)
    }

    /// `part, part, …, rest`. A list has one form, however it was made, so that equal lists are one node.
    pub(super) fn repeat(&mut self, part: DiagramId, count: u32, rest: DiagramId) -> Outcome<DiagramId> {
        let (count, rest) = match self.diagrams[rest].as_list() {
            Some((first, more, rest)) if first == part => (count.saturating_add(more), rest),
            _ => (count, rest),
        };
        match count {
            0 => Ok(rest),
            1 => self.add(Diagram::Compose(Composition::Par, part, rest)),
            _ => self.add(Diagram::Repeat { part, count, rest }),
        }
    }

    /// A diagram as patterns see it, for which a list is its first part and the rest.
    pub(super) fn unfolded(&mut self, id: DiagramId) -> Outcome<Diagram> {
        match self.diagrams[id] {
            Diagram::Repeat { part, count, rest } => {
                Ok(Diagram::Compose(Composition::Par, part, self.repeat(part, count - 1, rest)?))
            }
            other => Ok(other),
        }
    }
}
