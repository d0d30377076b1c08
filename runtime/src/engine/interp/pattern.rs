//! Recurrences written as types. One type both recognises a cycle in a graph and computes it, so the two agree.

use std::marker::PhantomData;

use divisi_compiler::op::{Op, Value};
use divisi_compiler::plan::{Kind, Val};

use super::graph::{Graph, Work};
use super::lanewise::{basic, code};
use super::simd::Simd;

pub(super) const MOST_ARGS: usize = 4;

/// What the next value of a recurrence is computed from.
#[derive(Clone, Copy)]
pub(super) struct Inputs<V> {
    pub args: [V; MOST_ARGS],
    /// Newest first.
    pub past: [V; 2],
}

pub(super) trait Pattern: 'static {
    /// How many of the arguments and of the past values it uses.
    const ARGS: usize;
    const ORDER: usize;

    fn evaluate<S: Simd>(simd: S, inputs: &Inputs<S::Value>) -> S::Value;
    /// Whether it computes exactly `term`. It may bind arguments even if not.
    fn matches(matcher: &mut Matcher, term: Term) -> bool;
}

/// A value of the graph, or something simple to add to it.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Term {
    Plain(Val),
    Negated(Val),
    /// An integer's logical negation.
    Not(Val),
    Constant(Value),
}

impl Term {
    pub fn build(self, graph: &mut Graph, width: u32) -> Val {
        let (op, on_ints, value, constant) = match self {
            Term::Plain(value) => return value,
            Term::Constant(constant) => return graph.push(width, Work::Inst(Kind::Const(constant))),
            Term::Negated(value) => match graph.kind(value) {
                Some(Kind::Const(constant)) => return real(-constant.real()).build(graph, width),
                _ => (Op::Mul, false, value, Value::Real(-1.0)),
            },
            Term::Not(value) => (Op::Eq, true, value, Value::Int(0)),
        };
        let constant = Term::Constant(constant).build(graph, width);
        graph.push_op(op, on_ints, [value, constant, value])
    }
}

fn real(value: f64) -> Term {
    Term::Constant(Value::Real(value))
}

pub(super) struct Matcher<'a> {
    graph: &'a Graph,
    component: &'a [Option<u32>],
    /// The value that is fed back.
    root: Val,
    args: [Option<Term>; MOST_ARGS],
}

impl Matcher<'_> {
    /// The arguments with which a pattern computes `root`. None of them is on its cycle.
    pub fn run<P: Pattern>(graph: &Graph, component: &[Option<u32>], root: Val) -> Option<Vec<Term>> {
        let mut matcher = Matcher { graph, component, root, args: [None; MOST_ARGS] };
        P::matches(&mut matcher, Term::Plain(root)).then(|| matcher.args.into_iter().flatten().collect())
    }

    /// The lists of operands with which the operation `wanted` gives the same bits as `term`.
    fn spellings(&self, wanted: u8, term: Term) -> Vec<[Term; 3]> {
        use Term::{Negated, Not, Plain};
        let Plain(value) = term else { return Vec::new() };
        let Some(&Kind::Op { op, on_ints, args: [x, y, z] }) = self.graph.kind(value) else { return Vec::new() };
        let (a, b, c) = (Plain(x), Plain(y), Plain(z));
        if wanted == code(Op::MulAdd, false) && !on_ints {
            return match op {
                Op::MulAdd => vec![[a, b, c], [b, a, c]],
                Op::MulSub => vec![[a, b, Negated(z)], [b, a, Negated(z)]],
                Op::NegMulAdd => vec![[Negated(x), b, c], [Negated(y), a, c]],
                Op::Add => vec![[real(1.0), a, b], [real(1.0), b, a]],
                Op::Sub => vec![[real(1.0), a, Negated(y)], [real(-1.0), b, a]],
                Op::Mul => vec![[a, b, real(-0.0)], [b, a, real(-0.0)]],
                _ => Vec::new(),
            };
        }
        let swapped = match op {
            Op::Add | Op::Mul | Op::And | Op::Or | Op::Xor | Op::Eq | Op::Ne => Some(op),
            Op::Min | Op::Max if on_ints => Some(op),
            Op::Lt => Some(Op::Gt),
            Op::Gt => Some(Op::Lt),
            Op::Le => Some(Op::Ge),
            Op::Ge => Some(Op::Le),
            _ => None,
        };
        let mut spellings = Vec::new();
        if wanted == code(op, on_ints) {
            spellings.push([a, b, c]);
            spellings.extend((op == Op::Select).then_some([Not(x), c, b]));
        }
        spellings.extend(swapped.filter(|&swapped| wanted == code(swapped, on_ints)).map(|_| [b, a, c]));
        spellings
    }
}

/// Something that does not depend on the recurrence.
pub(super) struct Arg<const INDEX: usize>;

impl<const INDEX: usize> Pattern for Arg<INDEX> {
    const ARGS: usize = INDEX + 1;
    const ORDER: usize = 0;

    #[inline(always)]
    fn evaluate<S: Simd>(_: S, inputs: &Inputs<S::Value>) -> S::Value {
        inputs.args[INDEX]
    }

    fn matches(matcher: &mut Matcher, term: Term) -> bool {
        let outside = match term {
            Term::Constant(_) => true,
            Term::Plain(value) | Term::Negated(value) | Term::Not(value) => {
                matcher.component[value as usize] != matcher.component[matcher.root as usize]
            }
        };
        outside && *matcher.args[INDEX].get_or_insert(term) == term
    }
}

/// The recurrence's own value, `AGE` frames ago.
pub(super) struct Past<const AGE: usize>;

impl<const AGE: usize> Pattern for Past<AGE> {
    const ARGS: usize = 0;
    const ORDER: usize = AGE;

    #[inline(always)]
    fn evaluate<S: Simd>(_: S, inputs: &Inputs<S::Value>) -> S::Value {
        inputs.past[AGE - 1]
    }

    fn matches(matcher: &mut Matcher, term: Term) -> bool {
        let Term::Plain(value) = term else { return false };
        matches!(matcher.graph.kind(value), Some(&Kind::Past { age, .. }) if age as usize == AGE)
            && matcher.graph.owner(value) == matcher.root
    }
}

/// An operand past an operation's arity.
impl Pattern for () {
    const ARGS: usize = 0;
    const ORDER: usize = 0;

    #[inline(always)]
    fn evaluate<S: Simd>(simd: S, _: &Inputs<S::Value>) -> S::Value {
        simd.int(0)
    }

    fn matches(_: &mut Matcher, _: Term) -> bool {
        true
    }
}

/// The basic operation with this code.
pub(super) struct Apply<const CODE: u8, A, B = (), C = ()>(PhantomData<(A, B, C)>);

const fn greatest(a: usize, b: usize, c: usize) -> usize {
    let first = if a > b { a } else { b };
    if first > c { first } else { c }
}

impl<const CODE: u8, A: Pattern, B: Pattern, C: Pattern> Pattern for Apply<CODE, A, B, C> {
    const ARGS: usize = greatest(A::ARGS, B::ARGS, C::ARGS);
    const ORDER: usize = greatest(A::ORDER, B::ORDER, C::ORDER);

    #[inline(always)]
    fn evaluate<S: Simd>(simd: S, inputs: &Inputs<S::Value>) -> S::Value {
        basic::<S, CODE>(simd, A::evaluate(simd, inputs), B::evaluate(simd, inputs), C::evaluate(simd, inputs))
    }

    fn matches(matcher: &mut Matcher, term: Term) -> bool {
        let bound = matcher.args;
        matcher.spellings(CODE, term).into_iter().any(|[a, b, c]| {
            matcher.args = bound;
            A::matches(matcher, a) && B::matches(matcher, b) && C::matches(matcher, c)
        })
    }
}
