//! Signals on the time axis, where lanes hold successive frames.

use super::sums::Total;
use super::{Budgeted, Emitter, Home};
use crate::back::graph::{Id, Node, Restarting, Term};
use crate::back::loops::code::Restart;
use crate::back::recurrences::Cut;
use crate::limits::deep;
use crate::plan::{Axis, Buffer, Kind, Val};

impl Emitter<'_> {
    /// A signal on the time axis. For a line, the step that writes it.
    pub fn time(&mut self, id: Id) -> Budgeted<Val> {
        if let Some(&value) = self.timed.get(&id) {
            return Ok(value);
        }
        let value = deep(|| self.make_time(id))?;
        self.timed.insert(id, value);
        Ok(value)
    }

    pub fn load(&mut self, buffer: Buffer, after: Vec<Val>) -> Val {
        self.pure(Axis::Time, self.lanes_of_target(), Kind::Load { buffer, lag: 0 }, after)
    }

    pub fn store(&mut self, id: Id, buffer: Buffer) -> Budgeted<()> {
        if let Some(&Home { value, .. }) = self.homes.get(&id)
            && (self.code[value].axis, self.code.width(value)) == (Axis::Serial, 1)
        {
            let store = self.code.push(Axis::Serial, 1, Kind::Store { buffer, lag: 0, value }, Vec::new());
            self.code.ties.push((value, store));
            return Ok(());
        }
        let value = self.time(id)?;
        self.code.push(Axis::Time, self.lanes_of_target(), Kind::Store { buffer, lag: 0, value }, Vec::new());
        Ok(())
    }

    fn make_time(&mut self, id: Id) -> Budgeted<Val> {
        let (graph, lanes) = (self.graph, self.lanes_of_target());
        if graph.is_uniform(id) {
            return Ok(self.uniform(Axis::Time, lanes, id));
        } else if self.is_trial {
            return Ok(self.load(Buffer::Input(id), Vec::new()));
        } else if let Some(&home) = self.homes.get(&id) {
            return Ok(self.leave_lanes(home));
        }
        Ok(match graph[id] {
            Node::Input(index) => self.load(Buffer::Input(index), Vec::new()),
            Node::Op { op, on_ints, args: [a, b, c] } => {
                let args = [self.time(a)?, self.time(b)?, self.time(c)?];
                self.op(op, on_ints, &args)
            }
            Node::Sum(ref terms) => self.time_sum(terms)?,
            Node::Delay { signal, age } => {
                let value = (age.fixed as usize != lanes).then(|| self.time(signal)).transpose()?;
                let record = match (self.delayed.get(&signal), value) {
                    (Some(&(record, _)), _) => record,
                    (None, Some(value)) => self.record(value, None, vec![Some(signal)]),
                    (None, None) => {
                        let record = self.open_record(None, vec![Some(signal)]);
                        self.unrecorded.push((record, signal));
                        record
                    }
                };
                let past = self.past(Axis::Time, lanes, record, age.fixed);
                self.delayed.entry(signal).or_insert((record, past));
                past
            }
            Node::Read { table, index } => {
                let index = self.time(index)?;
                self.read_table(table, index)
            }
            Node::Line(signal) => {
                let value = self.time(signal)?;
                self.write_line(id, value)
            }
            Node::Tap { line, .. } => {
                self.await_line(id, line)?;
                self.tap(Axis::Time, lanes, id, Self::time)?
            }
            ref node => unreachable!("{node:?} has no form on the time axis"),
        })
    }

    /// Emits a line before its tap, unless the tap is long enough to come first.
    pub fn await_line(&mut self, tap: Id, line: Id) -> Budgeted<()> {
        let cycles = self.context.cycles;
        let is_feedback = cycles.together(Cut::Span, tap, line);
        let is_outside_scope = self.cut != Cut::Span && !is_feedback;
        // Feedback that runs on vectors has to start from the delays that are a vector long.
        let cut = if is_feedback { self.cut.max(Cut::Vector) } else { self.cut };
        if !cycles.is_cut(tap, cut) && !cycles.together(cut, tap, line) && !is_outside_scope && !self.is_trial {
            self.time(line)?;
        }
        Ok(())
    }

    /// Keeps each filter that restarts in one kernel, if it is in this scope, and tells that kernel how.
    pub(super) fn add_restarts(&mut self) {
        for Restarting { watched, stages, mend } in &self.graph.restarting {
            let (state, past) = (stages[0][stages[0].len() - 1], |id: &Id| Some(self.delayed.get(id)?.1));
            if self.given.contains(&state) || !self.timed.contains_key(&state) {
                continue;
            }
            let pairs = stages.iter().flat_map(|sums| sums.iter().filter_map(|sum| past(sum).zip(past(sums.last()?))));
            let histories: Vec<(Val, Val)> = pairs.collect();
            if !histories.is_empty() {
                self.code.ties.extend(histories.iter().map(|&(past, _)| (past, histories[0].1)));
                let settings = watched.iter().map(|&id| (self.setting(id), self.storage.seen(state, id))).collect();
                self.code.restarts.push(Restart { state, settings, mend: mend.clone(), histories });
            }
        }
    }

    fn leave_lanes(&mut self, home: Home) -> Val {
        let (axis, row) = (self.code[home.value].axis, self.code.width(home.value));
        // Lanes that are at different frames leave one by one.
        if axis != Axis::Serial {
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

    fn time_sum(&mut self, terms: &[Term]) -> Budgeted<Val> {
        let (rows, rest) = self.rows_of(terms)?;
        let row_sums = self.add_rows(rows)?;
        let mut total = Total::new(rest.len() + row_sums.len());
        for term in rest {
            let factor = self.factor(&[Some(term.factor)], |this| this.time(term.factor))?;
            let signal = self.time(term.signal)?;
            total.add(self, factor, signal, term.negative);
        }
        row_sums.into_iter().for_each(|sum| total.add_plain(self, sum));
        Ok(total.finish(self))
    }
}
