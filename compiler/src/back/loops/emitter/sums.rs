//! Sums as chains of fused multiplications and additions, alone or side by side in lanes.
//!
//! A lane adds its terms in their own order whatever its neighbours do. In an inner scope it also keeps its own blocks,
//! so that every variant of a network gives the same bits.

use std::collections::VecDeque;

use super::{Budgeted, Emitter, Independent};
use crate::back::graph::{Id, Node, Term};
use crate::back::loops::code::Tuple;
use crate::back::recurrences::Cut;
use crate::op::{Op, Value};
use crate::plan::Val;

/// A longer sum is added in blocks of neighbouring terms. The blocks overlap in the processor, and threads that have
/// neighbouring terms pass on only their total.
const LONGEST_CHAIN: usize = 16;
const BLOCK: usize = 8;

#[derive(Clone, Copy)]
pub(super) enum Factor {
    Plus,
    Minus,
    Times(Val),
}

/// A sum being emitted.
pub(super) struct Total {
    /// The sums of the finished blocks and of the current one, and whether each stands for its negative.
    finished: Option<(Val, bool)>,
    current: Option<(Val, bool)>,
    block: usize,
    added: usize,
}

impl Total {
    pub fn new(terms: usize) -> Total {
        Total { finished: None, current: None, block: block_length(terms), added: 0 }
    }

    pub fn add_plain(&mut self, emitter: &mut Emitter, signal: Val) {
        self.add(emitter, Factor::Plus, signal, false);
    }

    pub fn add(&mut self, emitter: &mut Emitter, factor: Factor, signal: Val, negative: bool) {
        self.current = Some(extend(emitter, self.current, factor, signal, negative));
        self.added += 1;
        if self.added.is_multiple_of(self.block) {
            self.end_block(emitter);
        }
    }

    fn end_block(&mut self, emitter: &mut Emitter) {
        if let Some((value, negative)) = self.current.take() {
            self.finished = Some(extend(emitter, self.finished, Factor::Plus, value, negative));
        }
    }

    pub fn finish(mut self, emitter: &mut Emitter) -> Val {
        self.end_block(emitter);
        let (sum, negative) = self.finished.expect("a sum has a term");
        if !negative {
            return sum;
        }
        let minus = emitter.constant_like(sum, Value::Real(-1.0));
        emitter.op(Op::Mul, false, &[minus, sum])
    }
}

fn block_length(terms: usize) -> usize {
    if terms > LONGEST_CHAIN { BLOCK } else { usize::MAX }
}

fn extend(emitter: &mut Emitter, sum: Option<(Val, bool)>, factor: Factor, signal: Val, negative: bool) -> (Val, bool) {
    let negative = negative != matches!(factor, Factor::Minus);
    let mut op = |op: Op, operands: &[Val]| emitter.op(op, false, operands);
    match (sum, factor) {
        (None, Factor::Times(factor)) => (op(Op::Mul, &[factor, signal]), negative),
        (None, _) => (signal, negative),
        (Some((sum, same)), Factor::Times(factor)) if same == negative => {
            (op(Op::MulAdd, &[factor, signal, sum]), same)
        }
        (Some((sum, true)), Factor::Times(factor)) => (op(Op::MulSub, &[factor, signal, sum]), false),
        (Some((sum, false)), Factor::Times(factor)) => (op(Op::NegMulAdd, &[factor, signal, sum]), false),
        (Some((sum, same)), _) if same == negative => (op(Op::Add, &[sum, signal]), same),
        (Some((sum, true)), _) => (op(Op::Sub, &[signal, sum]), false),
        (Some((sum, false)), _) => (op(Op::Sub, &[sum, signal]), false),
    }
}

/// One term of each lane's sum.
pub(super) struct Slot {
    pub factors: Tuple,
    pub signals: Tuple,
    pub negative: bool,
}

/// Terms with the same key can share a slot at little cost.
type TermKey = (bool, [Option<u64>; 2]);

/// The terms of several sums in rows, each with at most one term of each sum.
pub(crate) type LinedUp = Vec<Vec<Option<Term>>>;

impl Emitter<'_> {
    /// A term's factor in each lane. `emit` is asked only if it is not all 1 or all -1.
    pub(super) fn factor(
        &mut self,
        factors: &[Option<Id>],
        emit: impl FnOnce(&mut Self) -> Budgeted<Val>,
    ) -> Budgeted<Factor> {
        let all_are = |number: f64| factors.iter().flatten().all(|&id| self.graph.number(id) == Some(number));
        match (all_are(1.0), all_are(-1.0)) {
            (true, _) => Ok(Factor::Plus),
            (_, true) => Ok(Factor::Minus),
            _ => emit(self).map(Factor::Times),
        }
    }

    pub fn term_key(&self, term: &Term) -> TermKey {
        let key = |id: Id| (!self.graph.is_uniform(id)).then(|| self.lane_key(id).unwrap_or(0));
        (term.negative, [key(term.factor), key(term.signal)])
    }

    /// Lines up the terms of the sums in `tuple`.
    pub(super) fn slots(&self, tuple: &[Option<Id>]) -> Vec<Slot> {
        self.slots_of(tuple, |terms| Some(terms))
    }

    /// The same for a `part` of each.
    fn slots_of(&self, tuple: &[Option<Id>], part: impl Fn(&[Term]) -> Option<&[Term]>) -> Vec<Slot> {
        let terms = |id: Id| if let Node::Sum(terms) = &self.graph[id] { part(terms).unwrap_or(&[]) } else { &[] };
        let sums: Vec<&[Term]> = tuple.iter().map(|lane| lane.map_or(&[][..], terms)).collect();
        self.current.rules.line_up(self, &sums).into_iter().map(|row| self.slot(tuple, &row)).collect()
    }

    fn slot(&self, tuple: &[Option<Id>], row: &[Option<Term>]) -> Slot {
        let present = *row.iter().flatten().next().expect("a slot has a term");
        // What leads into a recurrence, or out of an earlier one, is not subject to its rules.
        let is_own = tuple.iter().flatten().all(|&id| self.is_member(id));
        let absent = if is_own { &*self.current.rules } else { &Independent }.absent(self.graph, present);
        let terms = || tuple.iter().zip(row).map(|(lane, term)| lane.map(|_| term.unwrap_or(absent)));
        Slot {
            factors: terms().map(|term| term.map(|term| term.factor)).collect(),
            signals: terms().map(|term| term.map(|term| term.signal)).collect(),
            negative: present.negative,
        }
    }

    pub(super) fn lane_sum(&mut self, tuple: &[Option<Id>]) -> Budgeted<Val> {
        if let [Some(id)] = *tuple
            && let Some(sum) = self.sum_across(id)?
        {
            return Ok(sum);
        }
        let blocks = if self.cut == Cut::Span {
            vec![self.slots(tuple)]
        } else {
            let block = |at| self.slots_of(tuple, |terms| terms.chunks(block_length(terms.len())).nth(at));
            (0..).map(block).take_while(|slots| !slots.is_empty()).collect()
        };
        let mut total = Total::new(if self.cut == Cut::Span { blocks[0].len() } else { 0 });
        for slots in blocks {
            for slot in slots {
                let factor = self.factor(&slot.factors, |this| this.lanes(&slot.factors))?;
                let signal = self.lanes(&slot.signals)?;
                total.add(self, factor, signal, slot.negative);
            }
            total.end_block(self);
        }
        Ok(total.finish(self))
    }
}

/// Merges sequences of terms into rows whose terms have one key, keeping each sequence's order.
pub(crate) fn align<K: PartialEq>(sums: &[&[Term]], key: impl Fn(usize, &Term) -> K) -> LinedUp {
    /// How far ahead a term looks for a row, which keeps long unlike sums linear.
    const REACH: usize = 32;
    let mut lanes: Vec<usize> = (0..sums.len()).collect();
    lanes.sort_by_key(|&lane| std::cmp::Reverse(sums[lane].len()));
    let mut rows: Vec<(K, Vec<Option<Term>>)> = Vec::new();
    for lane in lanes {
        let mut ahead = VecDeque::from(std::mem::take(&mut rows));
        for term in sums[lane] {
            let key = key(lane, term);
            match ahead.iter().take(REACH).position(|(other, _)| *other == key) {
                Some(skipped) => rows.extend(ahead.drain(..=skipped)),
                None => rows.push((key, vec![None; sums.len()])),
            }
            rows.last_mut().expect("the term has a row").1[lane] = Some(*term);
        }
        rows.extend(ahead);
    }
    rows.into_iter().map(|(_, row)| row).collect()
}
