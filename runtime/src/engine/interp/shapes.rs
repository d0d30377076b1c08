//! The recurrences that have fused routines.
//!
//! A multiply-add also matches a sum, a difference or a product, and either sign of an argument. Argument 0 should be
//! the one that most often changes from frame to frame: the routine is faster if all the others are uniform.

use divisi_compiler::op::Op;

use super::lanewise::code;
use super::pattern::{Apply, Arg, Past};

type MulAdd<A, B, C> = Apply<{ code(Op::MulAdd, false) }, A, B, C>;
type Sub<A, B> = Apply<{ code(Op::Sub, false) }, A, B>;
type Floor<A> = Apply<{ code(Op::Floor, false) }, A>;
type Select<A, B, C> = Apply<{ code(Op::Select, false) }, A, B, C>;
type IntAdd<A, B> = Apply<{ code(Op::Add, true) }, A, B>;
type IntMul<A, B> = Apply<{ code(Op::Mul, true) }, A, B>;
type Fraction<A> = Sub<A, Floor<A>>;

pub(super) type FirstOrder = MulAdd<Arg<1>, Past<1>, Arg<0>>;
pub(super) type SecondOrder = MulAdd<Arg<1>, Past<1>, MulAdd<Arg<2>, Past<2>, Arg<0>>>;
pub(super) type Phasor = Fraction<MulAdd<Arg<1>, Arg<0>, Past<1>>>;
pub(super) type ResetPhasor = Fraction<Select<Arg<2>, MulAdd<Arg<1>, Arg<0>, Past<1>>, Arg<3>>>;
pub(super) type Hold = Select<Arg<0>, Past<1>, Arg<1>>;
pub(super) type Counter = IntAdd<Past<1>, Arg<0>>;
pub(super) type Congruential = IntAdd<IntMul<Past<1>, Arg<1>>, Arg<0>>;

/// Calls a macro with all the shapes.
macro_rules! with_shapes {
    ($callback:ident) => {{
        use $crate::engine::interp::shapes::*;
        $callback!(FirstOrder, SecondOrder, Phasor, ResetPhasor, Hold, Counter, Congruential)
    }};
}

pub(super) use with_shapes;
