//! One maths function on its own, for the calls that control-rate code makes side by side.

use divisi_compiler::op::Op;

use super::simd::Simd;
use super::step::{Place, Run, Step};
use super::{Job, lanewise, on_widest};
use crate::InstructionSet;
use crate::engine::Call;

/// A function from reals to a real, in double precision. Rounded to single, it is as exact as the C library.
pub(crate) struct Function(Step<f64>);

impl Function {
    /// The most calls at a time: whole vectors of any instruction set.
    pub const MOST: usize = 16;

    pub fn new(op: Op, set: InstructionSet) -> Function {
        struct Choose(Op);
        impl Job<f64> for Choose {
            type Output = Step<f64>;
            fn on<S: Simd<Real = f64>>(self, simd: S) -> Step<f64> {
                let [a, b] = [0, 1].map(|base| Place::stream(base, 0));
                lanewise::step(simd, (self.0, false), [None; 2], 1, a, [a, b, a])
            }
        }
        Function(on_widest(set, Choose(op)))
    }

    /// The results for up to [`Function::MOST`] pairs of operands. With one operand, the second repeats the first.
    #[inline]
    pub fn apply(&self, operands: impl ExactSizeIterator<Item = [f64; 2]>) -> [f64; Self::MOST] {
        // Every function takes its quick path for this number.
        let ([mut a, mut b], frames) = ([[0.5; Self::MOST]; 2], operands.len().min(Self::MOST));
        a.iter_mut().zip(&mut b).zip(operands).for_each(|((a, b), pair)| [*a, *b] = pair);
        let (call, mut bases) = (Call::once(&mut [], &[], &mut []), [a.as_mut_ptr(), b.as_mut_ptr()]);
        // SAFETY: a lane-wise step uses only its places, and each has room for whole vectors.
        unsafe { (self.0.routine)(&self.0, &Run { call: &call, bases: bases.as_mut_ptr(), first: 0, frames }) };
        a
    }
}
