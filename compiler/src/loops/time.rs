//! Signals on the time axis, where lanes hold successive frames.

use rustc_hash::FxHashMap;

use super::code::Tuple;
use super::emitter::{Emitter, Home, deep};
use super::sums::Total;
use crate::cost;
use crate::normal::{Id, Node, ONE, Term, ZERO};
use crate::plan::{Axis, Buffer, Kind, Val};
use crate::recurrences::Cut;

/// Fewer terms than this are not worth adding across lanes.
const FEWEST_TERMS_IN_LANES: usize = 4;
/// The most operations between a recurrence and a table that it reads in its own loop.
const LONGEST_INDEX: usize = 6;

/// Terms of a sum that lie in the lanes of one pack.
struct Row {
    terms: Vec<Option<Term>>,
    anchor: Val,
}

impl Emitter<'_> {
    /// A signal on the time axis. For a line, the step that writes it.
    pub fn time(&mut self, id: Id) -> Val {
        if let Some(&value) = self.timed.get(&id) {
            return value;
        }
        let value = deep(|| self.make_time(id));
        self.timed.insert(id, value);
        value
    }

    pub fn load(&mut self, buffer: Buffer, after: Vec<Val>) -> Val {
        self.pure(Axis::Time, self.lanes_of_target(), Kind::Load { buffer, lag: 0 }, after)
    }

    pub fn store(&mut self, id: Id, buffer: Buffer) {
        if let Some(&Home { value, .. }) = self.homes.get(&id)
            && (self.code[value].axis, self.code.width(value)) == (Axis::Serial, 1)
        {
            let store = self.code.push(Axis::Serial, 1, Kind::Store { buffer, lag: 0, value }, Vec::new());
            return self.code.ties.push((value, store));
        }
        let value = self.time(id);
        self.code.push(Axis::Time, self.lanes_of_target(), Kind::Store { buffer, lag: 0, value }, Vec::new());
    }

    fn make_time(&mut self, id: Id) -> Val {
        let (graph, lanes) = (self.graph, self.lanes_of_target());
        if graph.is_uniform(id) {
            return self.uniform(Axis::Time, lanes, id);
        } else if self.is_trial {
            return self.load(Buffer::Input(id), Vec::new());
        } else if let Some(&home) = self.homes.get(&id) {
            return self.leave_lanes(home);
        }
        match graph[id] {
            Node::Input(index) => self.load(Buffer::Input(index), Vec::new()),
            Node::Op { op, on_ints, args } => {
                let args = args.map(|arg| self.time(arg));
                self.op(op, on_ints, &args)
            }
            Node::Sum(ref terms) => self.time_sum(terms),
            Node::Delay { signal, age } => {
                let record = if age.fixed as usize == lanes {
                    let record = self.open_record(None, vec![Some(signal)]);
                    self.unrecorded.push((record, signal));
                    record
                } else {
                    let value = self.time(signal);
                    self.record(value, None, vec![Some(signal)])
                };
                self.past(Axis::Time, lanes, record, age.fixed)
            }
            Node::Read { .. } if self.read_while_waiting(id) => self.leave_lanes(self.homes[&id]),
            Node::Read { table, index } => {
                let index = self.time(index);
                self.read_table(table, index)
            }
            Node::Line(signal) => {
                let value = self.time(signal);
                self.write_line(id, value)
            }
            Node::Tap { line, .. } => {
                self.await_line(id, line);
                self.tap(Axis::Time, lanes, id, Self::time)
            }
            ref node => unreachable!("{node:?} has no form on the time axis"),
        }
    }

    /// Reads a table in the loop that makes its index, if that has the time. A gather would take half as long again as
    /// a lone phasor does.
    fn read_while_waiting(&mut self, read: Id) -> bool {
        let (graph, mut chain) = (self.graph, vec![read]);
        let (source, home) = loop {
            let operands = graph[chain[chain.len() - 1]].operands();
            let &[next] = &Vec::from_iter(operands.into_iter().filter(|&id| !graph.is_uniform(id)))[..] else {
                return false;
            };
            if let Some(&home) = self.homes.get(&next) {
                break (next, home);
            }
            let is_cheap =
                matches!(graph[next], Node::Op { .. } | Node::Sum(_)) && cost::of_node(graph, next).busy < 2.0;
            if !is_cheap || chain.len() > LONGEST_INDEX {
                return false;
            }
            chain.push(next);
        };
        // The other lanes are likely to ask for as much.
        let work: f64 = chain.iter().map(|&id| cost::of_node(graph, id).busy).sum();
        let slack = home.slack - work * self.code.width(home.value) as f64;
        if self.cut != Cut::Span || self.code[home.value].axis != Axis::Serial || slack < 0.0 {
            return false;
        }
        self.homes.insert(source, Home { slack, ..home });
        for &id in chain.iter().rev() {
            let value = self.compute(&[Some(id)]);
            self.homes.insert(id, Home { value, lane: 0, lag: 0, slack });
        }
        true
    }

    /// Emits a line before its tap, unless the tap is long enough to come first.
    pub fn await_line(&mut self, tap: Id, line: Id) {
        let cycles = self.context.cycles;
        let is_feedback = cycles.together(Cut::Span, tap, line);
        let is_outside_region = self.cut != Cut::Span && !is_feedback;
        // Feedback that runs on vectors has to start from the delays that are a vector long.
        let cut = if is_feedback { self.cut.max(Cut::Vector) } else { self.cut };
        if !cycles.is_cut(tap, cut) && !cycles.together(cut, tap, line) && !is_outside_region && !self.is_trial {
            self.time(line);
        }
    }

    fn leave_lanes(&mut self, home: Home) -> Val {
        let (axis, row) = (self.code[home.value].axis, self.code.width(home.value));
        if let Axis::Skewed { .. } = axis {
            let value = self.code.push(axis, 1, Kind::Shuffle(vec![Some((home.value, home.lane))]), Vec::new());
            let buffer = self.storage.buffer(1);
            let store = self.code.push(axis, 1, Kind::Store { buffer, lag: home.lag, value }, Vec::new());
            self.code.ties.push((home.value, store));
            return self.load(buffer, vec![store]);
        }
        let (buffer, after) = self.buffer_of(home.value);
        if row == 1 {
            return self.load(buffer, after);
        }
        self.pure(Axis::Time, self.lanes_of_target(), Kind::Unzip { buffer, row: row as u32, lane: home.lane }, after)
    }

    fn time_sum(&mut self, terms: &[Term]) -> Val {
        let (rows, rest) = self.rows_of(terms);
        let row_sums = self.add_rows(rows);
        let mut total = Total::new(rest.len() + row_sums.len());
        for term in rest {
            let factor = self.factor(&[Some(term.factor)], |this| this.time(term.factor));
            let signal = self.time(term.signal);
            total.add(self, factor, signal, term.negative);
        }
        row_sums.into_iter().for_each(|sum| total.add_plain(self, sum));
        total.finish(self)
    }

    /// The latest packed value that a signal is made from, through operations that lanes can do.
    fn anchor(&mut self, id: Id) -> Option<Home> {
        if let Some(&home) = self.homes.get(&id) {
            return (self.code[home.value].axis == Axis::Serial && self.code.width(home.value) > 1).then_some(home);
        } else if self.graph.is_uniform(id) || self.timed.contains_key(&id) || self.lane_key(id).is_none() {
            return None;
        } else if let Some(&anchor) = self.anchors.get(&id) {
            return anchor;
        }
        self.anchors.insert(id, None);
        let operands = self.graph[id].operands().into_iter();
        let anchor = deep(|| operands.filter_map(|operand| self.anchor(operand)).max_by_key(|home| home.value));
        self.anchors.insert(id, anchor);
        anchor
    }

    /// Splits a sum's terms into those that are cheaper to add across lanes, and the rest.
    fn rows_of(&mut self, terms: &[Term]) -> (Vec<Row>, Vec<Term>) {
        // The variants of a region must round alike, so they add in one order.
        if terms.len() < FEWEST_TERMS_IN_LANES || self.cut != Cut::Span {
            return (Vec::new(), terms.to_vec());
        }
        let (mut rows, mut placed): (Vec<Row>, Vec<Option<usize>>) = Default::default();
        let mut by_kind: FxHashMap<_, Vec<usize>> = FxHashMap::default();
        for term in terms {
            let anchors = [term.factor, term.signal].map(|id| self.anchor(id));
            placed.push(anchors.into_iter().flatten().max_by_key(|home| home.value).map(|home| {
                let (lane, kind) = (home.lane as usize, (self.term_key(term), home.value));
                let alike = by_kind.entry(kind).or_default();
                let at = alike
                    .iter()
                    .rev()
                    .take(8)
                    .rev()
                    .copied()
                    .find(|&at| rows[at].terms[lane].is_none())
                    .unwrap_or_else(|| {
                        rows.push(Row { terms: vec![None; self.code.width(home.value)], anchor: home.value });
                        alike.push(rows.len() - 1);
                        rows.len() - 1
                    });
                rows[at].terms[lane] = Some(*term);
                at
            }));
        }
        self.estimates.clear();
        let pays: Vec<bool> = rows.iter().map(|row| self.row_pays(row, rows.len())).collect();
        let rest = terms.iter().zip(placed).filter(|(_, row)| !row.is_some_and(|at| pays[at]));
        let rest = rest.map(|(term, _)| *term).collect();
        (rows.into_iter().zip(pays).filter_map(|(row, pays)| pays.then_some(row)).collect(), rest)
    }

    /// Rows are first added to each other, so a few of them share the cost of adding across.
    fn row_pays(&mut self, row: &Row, rows: usize) -> bool {
        let [factors, signals] = row.tuples();
        let in_time: f64 = factors.iter().chain(&signals).flatten().map(|&id| self.time_cost(id).flow).sum();
        let adding = 2.5 * row.terms.len() as f64 / (self.lanes_of_target() * rows.min(4)) as f64;
        row.terms.iter().flatten().count() >= FEWEST_TERMS_IN_LANES
            && self.lane_cost(&factors).flow + self.lane_cost(&signals).flow + adding < in_time
    }

    /// Adds rows lane by lane and then across. A run of rows ends once it has taken enough work to fill a thread, so
    /// that only its total has to cross to another core.
    fn add_rows(&mut self, mut rows: Vec<Row>) -> Vec<Val> {
        const WORK_OF_A_THREAD: f64 = 24.0;
        rows.sort_by_key(|row| (row.terms.len(), row.anchor));
        let (mut sums, mut rows) = (Vec::new(), rows.into_iter().peekable());
        while let Some(width) = rows.peek().map(|row| row.terms.len()) {
            let (mut total, mut work) = (Total::new(0), 0.0);
            let mut seen = rustc_hash::FxHashSet::default();
            while let Some(row) = rows.next_if(|row| row.terms.len() == width && work < WORK_OF_A_THREAD) {
                let added = self.add_row(&row, &mut total);
                work += self.work_in_lanes(added, &mut seen, WORK_OF_A_THREAD);
            }
            let lanes = total.finish(self);
            let (buffer, after) = self.buffer_of(lanes);
            let across = Kind::RowSum { buffer, row: width as u32 };
            sums.push(self.code.push(Axis::Time, self.lanes_of_target(), across, after));
        }
        sums
    }

    fn add_row(&mut self, row: &Row, total: &mut Total) -> Val {
        let [factors, signals] = row.tuples();
        let negative = row.terms.iter().flatten().any(|term| term.negative);
        // An empty lane must add nothing, whatever it would have held.
        let filled = |tuple: Tuple, by: Id| tuple.into_iter().map(|lane| lane.or(Some(by))).collect::<Tuple>();
        let factor = self.factor(&factors, |this| this.lanes(&filled(factors.clone(), ONE)));
        let signal = self.lanes(&filled(signals, ZERO));
        total.add(self, factor, signal, negative);
        signal
    }

    /// The cycles a frame of the work in lanes that leads to `value` and is not `seen`, up to about `enough`.
    fn work_in_lanes(&self, value: Val, seen: &mut rustc_hash::FxHashSet<Val>, enough: f64) -> f64 {
        let (mut pending, mut work) = (vec![value], 0.0);
        while let Some(value) = pending.pop().filter(|_| work < enough) {
            if seen.insert(value) {
                work += cost::of_inst(&self.code[value].inst).busy;
                pending.extend(self.code[value].inst.kind.operands());
            }
        }
        work
    }
}

impl Row {
    /// The factors, and the signals.
    fn tuples(&self) -> [Tuple; 2] {
        [|term: Term| term.factor, |term: Term| term.signal]
            .map(|part| self.terms.iter().map(|term| term.map(part)).collect())
    }
}
