//! The runtime's transpositions between rows of signals and vectors of frames, as functions.

use divisi_runtime::transpose::{self, Shuffler};

use super::{Functions, Term, Type, needed, shuffle};
use crate::text::{listed, plus, put};

/// The body of one of them. Each value has the statement that makes it, if any, and the values that this reads.
struct Body {
    width: u32,
    block: u32,
    values: Vec<(Term, String, Vec<usize>)>,
}

impl Body {
    fn add(&mut self, value: Term, operands: Vec<usize>) -> usize {
        let (statement, name) = value.declared(&format!("t{}", self.values.len()));
        self.values.push((name, statement + "\n", operands));
        self.values.len() - 1
    }

    fn rows(&mut self, row: u32) -> Vec<usize> {
        let width = self.width;
        let load = |at| Term::new(format!("load<{width}>({})", plus("rows", at * width)), Type::Real, width);
        (0..row).map(|at| self.add(load(at), Vec::new())).collect()
    }

    fn name(&self, value: usize) -> &str {
        &self.values[value].0.text
    }

    /// The statements that `results` need.
    fn statements(&self, results: impl IntoIterator<Item = usize>) -> String {
        let is_used = needed(self.values.len(), results, |at| self.values[at].2.iter().copied());
        self.values.iter().zip(is_used).filter(|(_, is_used)| *is_used).map(|(value, _)| value.1.as_str()).collect()
    }
}

impl Shuffler for Body {
    type Id = usize;

    fn lanes(&self) -> (u32, u32) {
        (self.width, self.block)
    }

    fn take(&mut self, lanes: &[Option<(usize, u32)>]) -> usize {
        let value =
            shuffle(&Vec::from_iter(lanes.iter().map(|it| it.map(|(value, lane)| (&self.values[value].0, lane)))));
        let same = self.values.iter().position(|known| known.0 == value);
        same.unwrap_or_else(|| self.add(value, lanes.iter().flatten().map(|&(value, _)| value).collect()))
    }

    fn plus(&mut self, a: usize, b: usize) -> usize {
        self.add(Term::new(format!("{} + {}", self.name(a), self.name(b)), Type::Real, self.width), vec![a, b])
    }
}

impl Functions {
    fn body(&self, width: u32) -> Body {
        Body { width, block: self.block.min(width), values: Vec::new() }
    }

    /// The function from `width` rows of `row` cells to an array with each signal's frames.
    pub fn unzip(&mut self, row: u32, width: u32) -> String {
        let mut body = self.body(width);
        let rows = body.rows(row);
        let signals = transpose::unzip(&mut body, &rows);
        let mut text = format!("DIVISI_INLINE void @(const real* rows, real{width}* signals) {{\n");
        text += &body.statements(signals.iter().copied());
        signals.iter().enumerate().for_each(|(at, &signal)| put!(text, "signals[{at}] = {};", body.name(signal)));
        self.define(&format!("unzip{row}"), text + "}\n")
    }

    /// The function from such rows to the sum of each.
    pub fn sum_rows(&mut self, row: u32, width: u32) -> String {
        let mut body = self.body(width);
        let rows = body.rows(row);
        let sums = transpose::sum_rows(&mut body, &rows);
        let (statements, sums) = (body.statements([sums]), body.name(sums));
        let text = format!("DIVISI_INLINE real{width} @(const real* rows) {{\n{statements}return {sums};\n}}\n");
        self.define(&format!("sum_rows{row}"), text)
    }

    /// The function that writes such rows, from the frames of each signal that `is_given`.
    pub fn zip(&mut self, is_given: &[bool], width: u32) -> String {
        let mut body = self.body(width);
        let mut parameter = |at: usize| {
            body.values.push((Term::new(format!("signal{at}"), Type::Real, width), String::new(), Vec::new()));
            body.values.len() - 1
        };
        let signals = Vec::from_iter(is_given.iter().enumerate().map(|(at, is_given)| is_given.then(|| parameter(at))));
        let parameters = listed(signals.iter().flatten().map(|&it| format!("const real{width}& {}", body.name(it))));
        let rows = transpose::zip(&mut body, &signals);
        let mut text = format!("DIVISI_INLINE void @(real* rows, {parameters}) {{\n");
        text += &body.statements(rows.iter().flatten().copied());
        for (at, vector) in (0..).zip(rows).filter_map(|(at, vector)| Some((at, vector?))) {
            put!(text, "store({}, {});", plus("rows", at * width), body.name(vector));
        }
        self.define(&format!("zip{}", is_given.len()), text + "}\n")
    }
}
