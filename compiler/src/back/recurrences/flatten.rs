//! Opens up the sums on a recurrence's longest path, so that what is ready last takes one step through several of them.
//!
//! `a * (early + b * late)` becomes `a * early + (a * b) * late`. That is more work, done while the loop would wait.
//! Terms are never merged, so no weight of 1 and a little comes of it.

use rustc_hash::FxHashMap;

use super::family::{audio, wraps};
use super::{Cut, Cycles};
use crate::back::cost;
use crate::back::graph::{Graph, Id, Node, ONE, Term};
use crate::op::Op;

/// A signal is on the longest path if the longest one through it is this share of that.
const NEARLY_LONGEST: f64 = 0.8;
/// A recurrence of more signals than this is likely to fill lanes, and so counts as busy.
const LARGE: usize = 100;
/// The cycles of a lone sum or product, and of both fused. A rewrite has to save the first.
const PLAIN: f64 = 3.0;
const FUSED: f64 = 4.0;
/// When what comes from outside the recurrence, or from further back than a frame, is ready.
const EARLY: f64 = -1e6;

struct Flattening<'a> {
    graph: &'a mut Graph,
    /// When each signal of the recurrence is ready, in cycles after the last frame's values are.
    times: FxHashMap<Id, f64>,
    uses: &'a [u32],
}

/// Tells whether it changed anything. The graph is then not tidy.
pub(super) fn flatten_all(graph: &mut Graph, cycles: &Cycles, lanes: usize) -> bool {
    let (is_audio, uses, mut changed) = (audio(graph, cycles), graph.use_counts(), false);
    // Recurrences of one rank fill each other's waits, and those of one size are likely to share lanes.
    let key = |members: &[Id]| (cycles.rank(Cut::Hopeful, members[0]), members.len());
    let (mut counts, mut busy) = (FxHashMap::<_, usize>::default(), FxHashMap::<_, f64>::default());
    for members in cycles.each(Cut::Hopeful) {
        let count = counts.entry(key(members)).or_default();
        if count.is_multiple_of(lanes) {
            *busy.entry(key(members).0).or_default() +=
                members.iter().map(|&id| cost::of_node(graph, id).busy).sum::<f64>();
        }
        *count += 1;
    }
    for members in cycles.each(Cut::Hopeful) {
        changed |= forgets(graph, members, &is_audio) && flatten(graph, members, &uses, busy[&key(members).0]);
    }
    changed
}

/// Whether a recurrence forgets how it was rounded, as a filter does, and a phasor or an oscillator does not.
fn forgets(graph: &Graph, members: &[Id], is_audio: &[bool]) -> bool {
    let is_phase = |&id: &Id| wraps(graph, id) || matches!(graph[id], Node::Op { op: Op::Fmod | Op::Rem, .. });
    let mut operands = members.iter().flat_map(|&id| graph[id].operands());
    operands.any(|id| members.binary_search(&id).is_err() && is_audio[id as usize]) && !members.iter().any(is_phase)
}

/// In a recurrence that waits no longer than the `busy` cycles of its loop, opens only what takes no more work.
fn flatten(graph: &mut Graph, members: &[Id], uses: &[u32], busy: f64) -> bool {
    let mut this = Flattening { graph, uses, times: FxHashMap::default() };
    members.iter().for_each(|&id| _ = this.timed(id));
    // The cycles from each signal to the latest value that the next frame needs.
    let source = |&id: &Id| if let Node::Delay { signal, .. } = this.graph[id] { Some((signal, 0.0)) } else { None };
    let mut tails: FxHashMap<Id, f64> = members.iter().filter_map(source).collect();
    for &id in members.iter().rev() {
        let Some(&tail) = tails.get(&id) else { continue };
        let step = if let Node::Sum(_) = this.graph[id] { FUSED } else { cost::of_node(this.graph, id).latency };
        this.graph[id].each_current_operand(|operand| {
            let own = tails.entry(operand).or_default();
            *own = own.max(tail + step);
        });
    }
    let lengths = Vec::from_iter(members.iter().map(|id| this.times[id] + tails.get(id).unwrap_or(&EARLY)));
    let longest = lengths.iter().copied().fold(0.0, f64::max);
    let (is_busy, mut changed) = (members.len() > LARGE || longest < busy, false);
    for (&id, length) in members.iter().zip(lengths) {
        this.graph.place = this.graph.facts[id as usize].place;
        while let Some(terms) = (length >= NEARLY_LONGEST * longest).then(|| this.opened(id, is_busy)).flatten() {
            (this.graph.nodes[id as usize], changed) = (Node::Sum(terms), true);
        }
        this.times.remove(&id);
        this.timed(id);
    }
    changed
}

impl Flattening<'_> {
    fn time(&self, id: Id) -> f64 {
        self.times.get(&id).copied().unwrap_or(EARLY)
    }

    fn of_term(&self, term: &Term) -> f64 {
        self.time(term.factor).max(self.time(term.signal))
    }

    /// Adds the latest last.
    fn of_sum(&self, terms: &[Term]) -> f64 {
        let is_plain = |term: &Term| self.graph.number(term.factor).is_some_and(|factor| factor.abs() == 1.0);
        let mut terms = Vec::from_iter(terms.iter().map(|term| (self.of_term(term), is_plain(term))));
        terms.sort_by(|a, b| a.0.total_cmp(&b.0));
        let first = terms[0].0 + if terms[0].1 && terms.len() > 1 { 0.0 } else { PLAIN };
        terms[1..].iter().fold(first, |sum, &(time, is_plain)| sum.max(time) + if is_plain { PLAIN } else { FUSED })
    }

    /// Notes when a signal is ready, given its operands.
    fn timed(&mut self, id: Id) -> Id {
        let time = match &self.graph[id] {
            _ if self.times.contains_key(&id) => return id,
            Node::Delay { age, .. } => EARLY * f64::from(age.fixed > 1),
            Node::Sum(terms) => self.of_sum(terms),
            node => {
                let latest = node.operands().into_iter().map(|id| self.time(id)).fold(EARLY, f64::max);
                latest + cost::of_node(self.graph, id).latency
            }
        };
        self.times.insert(id, time);
        id
    }

    /// A sum's other terms, and its latest as an earlier factor, a later one, and whether it is negative.
    fn split(&self, id: Id) -> Option<(Vec<Term>, Id, Id, bool)> {
        let Node::Sum(terms) = &self.graph[id] else { return None };
        let latest = (0..terms.len()).max_by(|&a, &b| self.of_term(&terms[a]).total_cmp(&self.of_term(&terms[b])))?;
        let (mut others, Term { factor, signal, negative }) = (terms.clone(), terms[latest]);
        others.remove(latest);
        let (early, late) = if self.time(factor) > self.time(signal) { (signal, factor) } else { (factor, signal) };
        (self.time(late) >= 0.0).then_some((others, early, late, negative))
    }

    /// The terms of a sum with its latest one opened, if that makes it ready sooner.
    fn opened(&mut self, id: Id, is_busy: bool) -> Option<Vec<Term>> {
        let (mut terms, outer, inner_sum, negative) = self.split(id)?;
        let (mut early, inner, late, inner_negative) = self.split(inner_sum)?;
        // Terms that come together are likely to be alike, and one that is opened would leave their lanes.
        let comes_with = |terms: &[Term], id: Id| terms.iter().any(|term| self.of_term(term) == self.time(id));
        let has_twin = comes_with(&terms, inner_sum) || comes_with(&early, late);
        if is_busy && (has_twin || !early.is_empty() && self.uses.get(inner_sum as usize) != Some(&1)) {
            return None;
        }
        let before = if let Node::Sum(terms) = &self.graph[id] { self.of_sum(terms) } else { EARLY };
        if !early.is_empty() {
            self.graph.lead_with_plain_term(&mut early);
            let early = self.graph.sum(early);
            self.timed(early);
            terms.push(self.graph.term(outer, early, negative));
        }
        let factor = if outer == ONE { inner } else { self.graph.product(outer, inner) };
        self.timed(factor);
        terms.push(self.graph.term(factor, late, negative != inner_negative));
        (self.of_sum(&terms) + PLAIN <= before).then_some(terms)
    }
}
