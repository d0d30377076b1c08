//! Gathers real arithmetic into sums of products, so that each factor and addend is computed at its own rate.
//!
//! Only a value with one user is taken apart, so nothing is computed twice. Nothing is distributed over a sum, which
//! would lose the precision of a difference.

use std::collections::VecDeque;

use rustc_hash::FxHashMap;

use crate::back::graph::{Graph, Id, Node, ONE, Term, ZERO};
use crate::op::Op;

/// A longer sum is subtracted whole, which keeps a chain of subtractions linear.
const LONGEST_NEGATED_SUM: usize = 64;

const SHORTEST_SUM_KEPT_APART: usize = 3;

/// `scale * slow * fast[0] * fast[1]`. An absent factor is [`ONE`], and comes last.
#[derive(Clone, Copy)]
struct Product {
    scale: f64,
    slow: Id,
    fast: [Id; 2],
}

struct Gathering<'a> {
    old: &'a Graph,
    new: Graph,
    /// The least constant that the precision holds.
    least: f64,
    uses: Vec<u32>,
    /// For each node, how many divisions it is the divisor of.
    divides: Vec<u32>,
    /// The addends of each old node, until its one user takes them.
    addends: Vec<VecDeque<Product>>,
    values: Vec<Option<Id>>,
}

/// The same program, with [`Node::Sum`] in place of real additions, subtractions and multiplications. Not yet tidy.
pub(super) fn gather(old: &Graph, double: bool) -> Graph {
    let count = old.nodes.len();
    let mut this = Gathering {
        old,
        new: Graph { tables: old.tables.clone(), ..Graph::new() },
        least: if double { f64::MIN_POSITIVE } else { f32::MIN_POSITIVE.into() },
        uses: old.use_counts(),
        divides: vec![0; count],
        addends: vec![VecDeque::new(); count],
        values: vec![None; count],
    };
    for node in &old.nodes {
        if let Node::Op { op: Op::Div, args: [_, divisor, _], .. } = node {
            this.divides[*divisor as usize] += 1;
        }
    }
    let mut declared = Vec::new();
    for id in old.ids() {
        this.new.place = old.facts[id as usize].place;
        if let Some(addends) = this.arithmetic(id) {
            this.addends[id as usize] = addends;
            continue;
        }
        let node = old[id].map(|operand| {
            if operand < id {
                return this.value(operand);
            }
            let name = this.new.declare(old.is_int(operand));
            declared.push((name, operand));
            name
        });
        this.values[id as usize] = Some(this.new.rebuild(node));
    }
    for (name, id) in declared {
        let value = this.value(id);
        this.new.define(name, value);
    }
    this.new.outputs = old.outputs.iter().map(|&id| this.value(id)).collect();
    this.new.meters = old.meters.iter().map(|&(meter, id)| (meter, this.value(id))).collect();
    this.new.trail = old.trail.clone();
    this.new.trail.rename(|id| this.values[id as usize].unwrap_or(ZERO));
    this.new
}

impl Gathering<'_> {
    fn arithmetic(&mut self, id: Id) -> Option<VecDeque<Product>> {
        let Node::Op { op, on_ints: false, args: [a, b, _] } = self.old[id] else { return None };
        let addends = match op {
            Op::Add | Op::Sub => {
                let (mut left, mut right) = (self.take(a), if op == Op::Sub { self.negated(b) } else { self.take(b) });
                // Two sums that meet, such as the outputs of two effects, stay apart. Threads then pass on one signal.
                if left.len().min(right.len()) >= SHORTEST_SUM_KEPT_APART {
                    let shorter = if left.len() < right.len() { &mut left } else { &mut right };
                    let total = self.total(std::mem::take(shorter));
                    shorter.push_back(self.atom(total));
                }
                // The shorter list moves, so that a long sum takes linear time however it is bracketed.
                if left.len() < right.len() {
                    left.into_iter().rev().for_each(|product| right.push_front(product));
                    return Some(right);
                }
                left.append(&mut right);
                left
            }
            Op::Mul if self.old.number(a) == Some(-1.0) => self.negated(b),
            Op::Mul => {
                let (left, right) = (self.factor(a, self.old.is_uniform(b)), self.factor(b, self.old.is_uniform(a)));
                [self.multiply(left, right)].into()
            }
            // One reciprocal serves many frames, or many divisions.
            Op::Div
                if self.old.rate(b) < self.old.rate(a) || !self.old.is_uniform(b) && self.divides[b as usize] > 1 =>
            {
                let divisor = self.value(b);
                let reciprocal = self.new.op(Op::Div, &[ONE, divisor]);
                let (left, right) = (self.factor(a, self.old.is_uniform(b)), self.atom(reciprocal));
                [self.multiply(left, right)].into()
            }
            _ => return None,
        };
        Some(addends)
    }

    fn atom(&self, value: Id) -> Product {
        match self.new.number(value) {
            Some(scale) => Product { scale, slow: ONE, fast: [ONE; 2] },
            None if self.new.is_uniform(value) => Product { scale: 1.0, slow: value, fast: [ONE; 2] },
            None => Product { scale: 1.0, slow: ONE, fast: [value, ONE] },
        }
    }

    /// An old node's addends, for a sum.
    fn take(&mut self, id: Id) -> VecDeque<Product> {
        if self.uses[id as usize] == 1 && !self.addends[id as usize].is_empty() {
            return std::mem::take(&mut self.addends[id as usize]);
        }
        [self.factor(id, true)].into()
    }

    fn negated(&mut self, id: Id) -> VecDeque<Product> {
        if self.addends[id as usize].len() > LONGEST_NEGATED_SUM {
            let value = self.value(id);
            return [Product { scale: -1.0, ..self.atom(value) }].into();
        }
        self.take(id).into_iter().map(|product| Product { scale: -product.scale, ..product }).collect()
    }

    /// The product that an old node is, if it is no more than one.
    fn only_product(&self, id: Id) -> Option<Product> {
        Some(&self.addends[id as usize]).filter(|addends| addends.len() == 1).map(|addends| addends[0])
    }

    /// An old node as one product.
    fn factor(&mut self, id: Id, absorbs_scaling: bool) -> Product {
        match self.only_product(id) {
            Some(product) if self.uses[id as usize] == 1 => product,
            // A shared node that only scales one signal costs nothing to repeat where the scale is absorbed.
            Some(product) if absorbs_scaling && product.fast[0] != ONE && product.fast[1] == ONE => product,
            _ => {
                let value = self.value(id);
                self.atom(value)
            }
        }
    }

    fn multiply(&mut self, a: Product, b: Product) -> Product {
        let fast = match (a.fast, b.fast) {
            ([ONE, _], fast) | (fast, [ONE, _]) => fast,
            (a, b) => [self.new.product(a[0], a[1]), self.new.product(b[0], b[1])],
        };
        Product { scale: a.scale * b.scale, slow: self.new.product(a.slow, b.slow), fast }
    }

    /// An old node's signal in the new graph.
    fn value(&mut self, id: Id) -> Id {
        if let Some(value) = self.values[id as usize] {
            return value;
        }
        let value = self.total(self.addends[id as usize].clone());
        self.values[id as usize] = Some(value);
        value
    }

    fn total(&mut self, addends: VecDeque<Product>) -> Id {
        let mut groups: Vec<Vec<Product>> = Vec::new();
        let mut by_signal = FxHashMap::default();
        for product in addends {
            let at = *by_signal.entry(product.fast).or_insert(groups.len());
            groups.resize(groups.len().max(at + 1), Vec::new());
            groups[at].push(product);
        }
        let mut terms: Vec<Term> = groups.iter().map(|group| self.term(group)).collect();
        self.new.lead_with_plain_term(&mut terms);
        self.new.sum(terms)
    }

    /// The sum of products that have the same sample-rate factors.
    fn term(&mut self, group: &[Product]) -> Term {
        let mut scales: Vec<(Id, f64)> = Vec::new();
        let mut by_factor = FxHashMap::default();
        for product in group {
            let at = *by_factor.entry(product.slow).or_insert(scales.len());
            scales.resize(scales.len().max(at + 1), (product.slow, 0.0));
            scales[at].1 += product.scale;
        }
        let new = &mut self.new;
        let mut terms = Vec::new();
        for (slow, scale) in scales {
            let scale = new.real(scale);
            terms.push(new.term(scale, slow, false));
        }
        let coefficient = new.sum(terms);
        match (new.number(coefficient), group[0].fast) {
            (_, [ONE, _]) => Term { factor: ONE, signal: coefficient, negative: false },
            // The far terms of a series can be zero times infinity. Faust takes that for zero too.
            (Some(scale), _) if scale.abs() < self.least => Term { factor: ZERO, signal: ZERO, negative: false },
            (Some(sign @ (1.0 | -1.0)), [a, b]) if b != ONE => new.term(a, b, sign < 0.0),
            (_, [a, b]) => {
                let signal = new.product(a, b);
                new.term(coefficient, signal, false)
            }
        }
    }
}
