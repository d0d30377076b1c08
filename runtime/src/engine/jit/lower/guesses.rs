//! Lowers the guesses of a lone phasor.

use divisi_compiler::op::Op;
use divisi_compiler::plan::{Kind, Val};

use super::Lowering;
use crate::engine::jit::graph::Id;

impl Lowering<'_> {
    /// The `x` of a value that is `x - floor(x)`.
    pub(super) fn fraction_of(&self, value: Val) -> Option<Val> {
        let Kind::Op { op: Op::Sub, on_ints, args: [x, floor, _] } = self.kernel.tape[value as usize].kind else {
            return None;
        };
        (self.kernel.tape[floor as usize].kind == Kind::Op { op: Op::Floor, on_ints, args: [x; 3] }).then_some(x)
    }

    /// A guess for one lane. A wrap or a reset is only tested for, and so computed only when it happens.
    pub(super) fn guess(&mut self, usual: Val, exact: Val) -> Id {
        let is_given =
            |value: Val| matches!(self.kernel.tape[value as usize].kind, Kind::Load { .. } | Kind::Uniform(_));
        if usual == exact {
            return self.value(usual);
        } else if let Kind::Op { op: Op::Select, args: [condition, a, b], .. } = self.kernel.tape[exact as usize].kind
            && is_given(condition)
            && (usual == a || usual == b)
        {
            let (rare, on_zero) = if usual == a { (b, false) } else { (a, true) };
            return self.selector.guess_select(self.value(usual), self.value(rare), self.value(condition), on_zero);
        } else if let Some(whole) = self.fraction_of(exact) {
            let whole = self.guess(usual, whole);
            return self.selector.guess_fraction(whole);
        }
        self.selector.operate(Op::Guess, false, [usual, exact, usual].map(|it| self.value(it)), [None; 2])
    }
}
