//! Cancels a function against its inverse, so that the result exists even where the step between does not.
//!
//! Filter designs take a root and square it again, and Faust's builds play on when the radicand is negative. This works
//! on signals, since in the graph a constant's root has already become NaN.

use rustc_hash::FxHashMap;

use crate::back::graph::{Graph, Id};
use crate::front::signals::{Node, Sig, Signals};
use crate::op::Op;

/// A longer product is not searched.
const MOST_FACTORS: usize = 8;
/// A higher power is not spread over the factors of a product, which could overflow one by one.
const GREATEST_POWER: i32 = 4;
const PAIRS: [(Op, Op); 3] = [(Op::Exp, Op::Log), (Op::Exp2, Op::Log2), (Op::Exp10, Op::Log10)];

struct Product {
    negative: bool,
    /// Each with its exponent.
    factors: Vec<(Sig, i32)>,
}

pub(super) struct Inverses<'a> {
    signals: &'a Signals,
    /// The products so far that have a square root among their factors.
    products: FxHashMap<Sig, Product>,
}

impl<'a> Inverses<'a> {
    pub fn new(signals: &'a Signals) -> Self {
        Inverses { signals, products: FxHashMap::default() }
    }

    /// What is left of `sig`, if something in it cancels. Operations come here in order, so its operands have `ids`.
    pub fn cancel(&mut self, sig: Sig, graph: &mut Graph, ids: &FxHashMap<Sig, Id>) -> Option<Id> {
        // A power of integers is truncated, and cannot be undone.
        if let Some((_, inner)) = self.undone(sig).filter(|(between, _)| !graph.is_int(ids[between])) {
            return Some(graph.convert(ids[&inner], false));
        }
        if let Some((between, inner, least)) = self.undone_above(sig)
            && !graph.is_int(ids[&between])
        {
            let operands = [graph.real(least), graph.convert(ids[&inner], false)];
            return Some(graph.op(Op::Max, &operands));
        }
        let product = self.product(sig)?;
        if product.factors.iter().all(|&(factor, exponent)| exponent.abs() == 1 || self.radicand(factor).is_none()) {
            self.products.insert(sig, product);
            return None;
        }
        let powers = product.factors.into_iter().flat_map(|(factor, exponent)| match self.radicand(factor) {
            Some(radicand) => [(radicand, exponent / 2), (factor, exponent % 2)],
            None => [(factor, exponent), (factor, 0)],
        });
        Some(powers.fold(graph.real(if product.negative { -1.0 } else { 1.0 }), |product, (factor, exponent)| {
            let (base, size) = (graph.convert(ids[&factor], false), graph.int(exponent.abs()));
            let power = graph.op(Op::Pow, &[base, size]);
            graph.op(if exponent < 0 { Op::Div } else { Op::Mul }, &[product, power])
        }))
    }

    fn number(&self, sig: Sig) -> Option<f64> {
        if let Node::Const(value) = self.signals.nodes[sig.0 as usize] { Some(value.real()) } else { None }
    }

    /// A function of one signal, however it is spelt.
    fn function(&self, sig: Sig) -> Option<(Op, Sig)> {
        let Node::Op(op, [a, b, _]) = self.signals.nodes[sig.0 as usize] else { return None };
        match (op, self.number(a), self.number(b)) {
            (Op::Pow, _, Some(0.5)) => Some((Op::Sqrt, a)),
            (Op::Pow, Some(10.0), _) => Some((Op::Exp10, b)),
            _ => Some((op, a)),
        }
    }

    fn radicand(&self, sig: Sig) -> Option<Sig> {
        self.function(sig).filter(|&(op, _)| op == Op::Sqrt).map(|(_, radicand)| radicand)
    }

    /// The `log(x)` and the `x` of `exp(log(x))`, and the like.
    fn undone(&self, sig: Sig) -> Option<(Sig, Sig)> {
        let (outer, between) = self.function(sig)?;
        let (inner, x) = self.function(between)?;
        (PAIRS.contains(&(outer, inner)) || PAIRS.contains(&(inner, outer))).then_some((between, x))
    }

    /// The `exp(x)`, the `x` and the `log(c)` of `log(max(c, exp(x)))`, which is how a gain is shown in decibels.
    fn undone_above(&self, sig: Sig) -> Option<(Sig, Sig, f64)> {
        let (outer, limited) = self.function(sig)?;
        let Node::Op(Op::Max, [a, b, _]) = self.signals.nodes[limited.0 as usize] else { return None };
        let (least, between) = [(a, b), (b, a)].into_iter().find_map(|(c, other)| Some((self.number(c)?, other)))?;
        let (inner, x) = self.function(between)?;
        (PAIRS.contains(&(inner, outer)) && least > 0.0).then(|| (between, x, outer.on_reals(least, least, least)))
    }

    /// `sig` as a product, if a root is among its factors.
    fn product(&self, sig: Sig) -> Option<Product> {
        if self.radicand(sig).is_some() {
            return Some(Product { negative: false, factors: vec![(sig, 1)] });
        }
        let Node::Op(op, [a, b, _]) = self.signals.nodes[sig.0 as usize] else { return None };
        [a, b].into_iter().find(|operand| self.products.contains_key(operand))?;
        let parts = match (op, self.number(a), self.number(b)) {
            (Op::Mul, ..) => vec![(a, 1), (b, 1)],
            (Op::Div, ..) => vec![(a, 1), (b, -1)],
            (Op::Sub, Some(0.0), _) => vec![(b, 1)],
            (Op::Pow, _, Some(power)) if power == f64::from(power as i8) => vec![(a, power as i32)],
            _ => return None,
        };
        let (mut negative, mut factors) = (op == Op::Sub, Vec::new());
        for (part, power) in parts {
            let known = self.products.get(&part);
            negative ^= known.is_some_and(|known| known.negative) && power % 2 != 0;
            for &(factor, exponent) in known.map_or(&[(part, 1)][..], |known| &known.factors) {
                match factors.iter_mut().find(|(known, _)| *known == factor) {
                    Some((_, total)) => *total += exponent * power,
                    None => factors.push((factor, exponent * power)),
                }
            }
        }
        let is_low = factors.len() == 1 || factors.iter().all(|(_, exponent)| exponent.abs() <= GREATEST_POWER);
        (is_low && factors.len() <= MOST_FACTORS).then_some(Product { negative, factors })
    }
}
