//! The numbers that evaluation needs: counts, ranges, and the arguments that rules match.

use super::graph::State;
use super::scope::Scope;
use super::{Diagram, DiagramId, Diagrams, Evaluator};
use crate::error::{Outcome, counted};
use crate::front::syntax::{Composition, ExprId, Primitive, Tree};
use crate::limits::{self, Budget};
use crate::op::{Op, Value};

/// A diagram that is sound, with all that it refers to.
#[derive(Clone, Copy)]
pub(crate) struct Block<'a> {
    pub id: DiagramId,
    /// The user's expression that it came from.
    pub origin: ExprId,
    pub tree: &'a Tree,
    pub diagrams: &'a Diagrams,
}

/// Answers the one question that evaluation cannot: any block may stand for a number, if its signal is constant.
pub(crate) trait Constants {
    /// The numbers that the outputs of `block` always are, unless one of them varies.
    fn outputs(&mut self, block: Block, budget: &mut Budget) -> Outcome<Option<Vec<Value>>>;
}

impl Evaluator<'_, '_> {
    /// `a : b`, which is a number at once if it only does arithmetic on numbers.
    #[inline(never)]
    pub(super) fn sequence(&mut self, a: DiagramId, b: DiagramId) -> Outcome<DiagramId> {
        match (self.diagrams[a], self.diagrams[b]) {
            (Diagram::Number(_), Diagram::Primitive(Primitive::Wire)) => Ok(a),
            (Diagram::Number(x), Diagram::Primitive(Primitive::Op(op))) if op.arity() == 1 => {
                self.add(Diagram::Number(fold_untyped(op, &[x])))
            }
            (Diagram::Compose(Composition::Par, x, y), Diagram::Primitive(primitive)) => self.infix(primitive, x, y),
            _ => self.compose(Composition::Seq, a, b),
        }
    }

    /// `a, b : primitive`.
    #[inline(never)]
    pub(super) fn infix(&mut self, primitive: Primitive, a: DiagramId, b: DiagramId) -> Outcome<DiagramId> {
        match (primitive, self.diagrams[a], self.diagrams[b]) {
            (Primitive::Op(op), Diagram::Number(x), Diagram::Number(y)) if op.arity() == 2 => {
                self.add(Diagram::Number(fold_untyped(op, &[x, y])))
            }
            _ => self.feed(&[a, b], primitive),
        }
    }

    /// The number that a value always is, if it is one.
    pub(super) fn constant(&mut self, value: DiagramId) -> Outcome<Option<Value>> {
        if let Diagram::Number(number) = self.diagrams[value] {
            return Ok(Some(number));
        }
        let block = self.close(value)?;
        let facts = self.diagrams.facts(block);
        if (facts.state, facts.inputs, facts.outputs) != (State::Sound, 0, 1) {
            return Ok(None);
        }
        Ok(self.known_outputs(block)?.map(|numbers| numbers[0]))
    }

    /// The numbers that the outputs of `expr` must be.
    pub(super) fn constants(&mut self, expr: ExprId, scope: Scope, what: &str) -> Outcome<Vec<Value>> {
        let value = self.eval(expr, scope)?;
        self.numbers_of(value, expr, what)
    }

    fn numbers_of(&mut self, value: DiagramId, expr: ExprId, what: &str) -> Outcome<Vec<Value>> {
        let block = self.block(value)?;
        match self.known_outputs(block)? {
            Some(numbers) if self.diagrams.facts(block).inputs == 0 => Ok(numbers),
            _ => self
                .fault_in(expr, format!("{what} must be known when compiling"))
                .help("it cannot depend on an input, a widget, a delay or the sample rate")
                .into(),
        }
    }

    /// The one number that `value`, which came from `expr`, must be.
    pub(super) fn number_of(&mut self, value: DiagramId, expr: ExprId, what: &str) -> Outcome<Value> {
        if let Diagram::Number(number) = self.diagrams[value] {
            return Ok(number);
        }
        match self.numbers_of(value, expr, what)?[..] {
            [number] => Ok(number),
            ref numbers => {
                let found = counted(numbers.len() as u64, "output");
                self.fault_in(expr, format!("{what} must be one number, but this has {found}")).into()
            }
        }
    }

    pub(super) fn number(&mut self, expr: ExprId, scope: Scope, what: &str) -> Outcome<Value> {
        let value = self.eval(expr, scope)?;
        self.number_of(value, expr, what)
    }

    /// A number of things, truncated.
    pub(super) fn count(&mut self, expr: ExprId, scope: Scope, what: &str) -> Outcome<u32> {
        let count = self.number(expr, scope, what)?.int();
        match u32::try_from(count) {
            Ok(count) if count <= limits::WIDTH => Ok(count),
            Ok(_) => self.fault_in(expr, format!("{what} is {count}, past the limit of {}", limits::WIDTH)).into(),
            Err(_) => self.fault_in(expr, format!("{what} is {count}, but cannot be negative")).into(),
        }
    }

    fn known_outputs(&mut self, id: DiagramId) -> Outcome<Option<Vec<Value>>> {
        let mut numbers = Vec::new();
        let is_listed = self.list_numbers(id, &mut numbers).is_some();
        self.spend(numbers.len())?;
        if is_listed {
            return Ok(Some(numbers));
        }
        let block = Block { id, origin: self.site.user, tree: &self.tree, diagrams: &self.diagrams };
        self.constants.outputs(block, self.budget)
    }

    /// Reads a list of plain numbers, as a route's connections mostly are. Gives up at anything else.
    fn list_numbers(&self, id: DiagramId, numbers: &mut Vec<Value>) -> Option<()> {
        let mut pending = vec![(id, 1)];
        while let Some((id, times)) = pending.pop() {
            pending.extend((times > 1).then_some((id, times - 1)));
            match self.diagrams[id] {
                Diagram::Number(number) => numbers.push(number),
                list => list.as_list().map(|(part, count, rest)| pending.extend([(rest, 1), (part, count)]))?,
            }
        }
        Some(())
    }
}

/// Folds as Faust does before signals have types, when a whole quotient of integers is still an integer.
#[inline]
pub(crate) fn fold_untyped(op: Op, operands: &[Value]) -> Value {
    match (op, operands) {
        (Op::Add | Op::Sub | Op::Mul, &[Value::Int(a), Value::Int(b), ..]) => Value::Int(op.on_ints(a, b)),
        (Op::Div, &[Value::Int(a), Value::Int(b), ..]) if a.checked_rem(b) == Some(0) => Value::Int(a / b),
        (Op::Pow, &[Value::Int(a), Value::Int(b), ..]) if b < 0 => op.fold(&[Value::Real(a.into()), Value::Int(b)]),
        (Op::Select, &[condition, if_zero, otherwise]) => [if_zero, otherwise][usize::from(condition.int() != 0)],
        _ => op.fold(operands),
    }
}
