//! Makes signals and their state stand still while the gates that `gates.rs` found for them are shut.

use rustc_hash::FxHashMap;

use super::gates;
use super::translate::Translation;
use crate::back::graph::{Age, Id, ONE, ZERO};
use crate::front::signals::{Node, Sig};
use crate::op::Op;

/// Longer delays keep running while their gate is shut.
const LONGEST_GATED_DELAY: u32 = 16;

/// A declared name that can be defined only once every signal has been translated.
pub(super) enum Late {
    Same {
        name: Id,
        sig: Sig,
    },
    /// `fresh` while the gates of `sig` are open, and otherwise `held`.
    Held {
        name: Id,
        sig: Sig,
        fresh: Id,
        held: Id,
    },
    /// What a delay line that cannot stop is fed in place of `fresh`, by the gates of `sig`.
    Fed {
        name: Id,
        sig: Sig,
        fresh: Id,
    },
}

impl Translation<'_> {
    /// A delay of `signal`, if gates decide whether it runs.
    pub fn gated_delay(&mut self, signal: Sig, age: Age) -> Option<Id> {
        let owner = self.gates.contains_key(&signal).then(|| gates::owner(self.context.signals, signal));
        let (owner, fresh) = (owner.filter(|owner| self.gates.contains_key(owner))?, self.ids[&signal]);
        if age.most() <= LONGEST_GATED_DELAY && age.varying.is_none() {
            return Some((0..age.fixed).fold(fresh, |id, _| self.previous(owner, id)));
        }
        let name = self.graph.declare(self.graph.is_int(fresh));
        self.late.push(Late::Fed { name, sig: owner, fresh });
        Some(self.graph.delay(name, age))
    }

    /// What a gate passes on: `signal` as it was when last computed. As in Faust, a slow one is always computed.
    pub fn gate(&mut self, gate: Sig, signal: Sig) -> Id {
        let fresh = self.ids[&signal];
        if self.graph.is_uniform(fresh) {
            let (open, finite) = (self.is_open(gate), self.finite(fresh));
            return self.graph.op(Op::Select, &[open, finite, fresh]);
        } else if !self.gates.contains_key(&signal) {
            return fresh;
        }
        let name = self.graph.declare(self.graph.is_int(fresh));
        let held = self.graph.delay(name, Age::fixed(1));
        // If another of the signal's gates waits for a gate, heeding it could make this one wait for itself.
        if self.waiting_gates.get(&signal).is_none_or(|waiting| *waiting == [gate]) {
            self.late.push(Late::Held { name, sig: signal, fresh, held });
        } else {
            let open = self.is_open(gate);
            let value = self.graph.op(Op::Select, &[open, held, fresh]);
            self.graph.define(name, value);
        }
        name
    }

    /// The previous sample of `fresh`, which stands still while the gates of `sig` are shut.
    pub fn previous(&mut self, sig: Sig, fresh: Id) -> Id {
        if !self.gates.contains_key(&sig) {
            return self.graph.delay(fresh, Age::fixed(1));
        }
        let name = self.graph.declare(self.graph.is_int(fresh));
        let held = self.graph.delay(name, Age::fixed(1));
        self.late.push(Late::Held { name, sig, fresh, held });
        held
    }

    /// A signal, with 0 for an infinity or a NaN. What goes on behind a shut gate must not store one for later.
    pub fn finite(&mut self, id: Id) -> Id {
        if self.graph.is_int(id) {
            return id;
        }
        let (size, infinity) = (self.graph.op(Op::Abs, &[id]), self.graph.real(f64::INFINITY));
        let is_finite = self.graph.op(Op::Lt, &[size, infinity]);
        self.graph.op(Op::Select, &[is_finite, ZERO, id])
    }

    /// Whether one gate's own condition holds.
    fn is_open(&mut self, gate: Sig) -> Id {
        let Node::Gate { condition, .. } = self.context.signals.nodes[gate.0 as usize] else { return ONE };
        let zero = self.graph.int(0);
        self.graph.op(Op::Ne, &[self.ids[&condition], zero])
    }

    /// Whether a signal is computed: one of its gates is open, and is itself computed.
    fn is_computed(&mut self, sig: Sig, known: &mut FxHashMap<Sig, Id>) -> Id {
        if let Some(&id) = known.get(&sig) {
            return id;
        }
        let always = self.graph.int(1);
        // A gate that feeds back into itself counts as computed, as far as that cycle goes.
        known.insert(sig, always);
        let Some(gates) = self.gates.get(&sig).cloned() else { return always };
        let mut any = self.graph.int(0);
        for gate in gates {
            let (open, outer) = (self.is_open(gate), self.is_computed(gate, known));
            let both = self.graph.op(Op::And, &[open, outer]);
            any = self.graph.op(Op::Or, &[any, both]);
        }
        known.insert(sig, any);
        any
    }

    pub fn define_late_names(&mut self) {
        let mut known = FxHashMap::default();
        for late in std::mem::take(&mut self.late) {
            let (name, id) = match late {
                Late::Same { name, sig } => (name, self.graph.convert(self.ids[&sig], self.graph.is_int(name))),
                Late::Held { name, sig, fresh, held } => {
                    let computed = self.is_computed(sig, &mut known);
                    (name, self.graph.op(Op::Select, &[computed, held, fresh]))
                }
                // A gate that follows a signal may open at every other frame, and may itself read this line.
                Late::Fed { name, sig, fresh } => match (self.is_computed(sig, &mut known), self.graph.int(0)) {
                    (computed, silence) if self.graph.is_uniform(computed) => {
                        (name, self.graph.op(Op::Select, &[computed, silence, fresh]))
                    }
                    _ => (name, self.finite(fresh)),
                },
            };
            self.graph.define(name, id);
        }
    }
}
