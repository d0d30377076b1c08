//! Keeps a graph's [`Trail`] true while passes rewrite it. The trail keeps no node in use.

use super::{Age, Graph, Id, Node, Term, ZERO};
use crate::plan::{Mark, Share, Trail};

impl Trail {
    /// A signal that is gone gets the name [`ZERO`].
    pub(in crate::back) fn rename(&mut self, name: impl Fn(Id) -> Id) {
        self.marks.iter_mut().for_each(|mark| mark.signal = name(mark.signal));
        self.marks.retain(|mark| mark.signal != ZERO);
        for Share { to, from, .. } in self.starts.iter_mut().chain(&mut self.ends) {
            (to.0, from.0) = (name(to.0), name(from.0));
        }
    }
}

impl Graph {
    /// Marks the memories among the nodes from `first` on, which are those of the front end's `signal`. Its value is
    /// `value`.
    pub fn mark(&mut self, signal: u32, first: Id, value: Id) {
        let (scaled, mut count) = (self.scaled(value), 0);
        for id in first..self.ids().end {
            let stored = match self[id] {
                Node::Delay { signal, .. } => signal,
                Node::Write { .. } => id,
                _ => continue,
            };
            let scale = scaled.filter(|&(_, core)| core == id).map_or(1.0, |(scale, _)| scale);
            self.trail.marks.push(Mark { memory: (signal, count), copy: 0, signal: stored, offset: 0, scale });
            count += 1;
        }
    }

    /// Once delays have merged, the past of a delay is an older past of its source.
    pub(super) fn mark_merged_delays(&mut self) {
        for mark in &mut self.trail.marks {
            if let Node::Delay { signal, age: Age { fixed, varying: None } } = self.nodes[mark.signal as usize] {
                (mark.signal, mark.offset) = (signal, mark.offset.saturating_add(fixed));
            }
        }
    }

    /// Has the marks of each negative lead to its operand too, which may come to be delayed in its place.
    pub fn mark_negatives(&mut self) {
        let twin = |mark: &Mark| match &self[mark.signal] {
            Node::Sum(terms) if let [Term { factor, signal, .. }] = terms[..] => {
                (self.number(factor) == Some(-1.0)).then_some(Mark { signal, scale: -mark.scale, ..*mark })
            }
            _ => None,
        };
        let twins = Vec::from_iter(self.trail.marks.iter().filter_map(twin));
        self.trail.marks.extend(twins);
    }

    /// Adds to what a past that only a rewritten recurrence has starts from.
    pub fn start(&mut self, to: (Id, u32), factor: f64, from: (Id, u32)) {
        self.trail.starts.push(Share { to, factor, from });
    }

    /// Adds to what gives back a past of the recurrence as it is written.
    pub fn end(&mut self, to: (Id, u32), factor: f64, from: (Id, u32)) {
        self.trail.ends.push(Share { to, factor, from });
    }

    /// The signal that [`Graph::tagged`] was given, through any number of tags.
    pub fn untagged(&self, mut id: Id) -> Id {
        while let Node::Op { op: crate::op::Op::Select, args: [_, a, b], .. } = self[id]
            && a == b
        {
            id = a;
        }
        id
    }
}
