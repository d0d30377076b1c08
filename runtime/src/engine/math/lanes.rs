//! Operators on a machine's values, so that the functions read as formulas.

use std::marker::PhantomData;
use std::ops::{Add, Div, Mul, Neg, Sub};

use divisi_compiler::op::Op;

use super::coefficients::Polynomial;
use super::machine::{Machine, layout};

/// A value, and the machine that it is on.
pub(crate) struct Lanes<'a, M: Machine> {
    machine: *mut M,
    pub(super) value: M::Value,
    borrow: PhantomData<&'a mut M>,
}

impl<M: Machine> Clone for Lanes<'_, M> {
    #[inline(always)]
    fn clone(&self) -> Self {
        *self
    }
}

impl<M: Machine> Copy for Lanes<'_, M> {}

/// A value or a constant.
pub(crate) trait Operand<M: Machine>: Copy {
    fn on(self, machine: &mut M) -> M::Value;
}

impl<M: Machine> Operand<M> for f64 {
    #[inline(always)]
    fn on(self, machine: &mut M) -> M::Value {
        machine.real(self)
    }
}

impl<M: Machine> Operand<M> for Lanes<'_, M> {
    #[inline(always)]
    fn on(self, _: &mut M) -> M::Value {
        self.value
    }
}

/// Borrows a value's machine, for one expression that calls nothing else in this module.
macro_rules! machine {
    ($lanes:expr) => {
        // SAFETY: `Lanes::new` borrowed it for `'a`, and each of these borrows ends before the next begins.
        unsafe { &mut *$lanes.machine }
    };
}

/// Methods that apply one of the machine's primitives to `self` and further operands.
macro_rules! methods {
    ($($name:ident($($operand:ident),*) = $primitive:ident($op:ident);)*) => {$(
        #[inline(always)]
        pub(super) fn $name(self, $($operand: impl Operand<M>),*) -> Self {
            $(let $operand = $operand.on(machine!(self));)*
            self.with(machine!(self).$primitive(Op::$op, self.value, $($operand),*))
        }
    )*};
}

macro_rules! comparisons {
    ($($name:ident = $op:ident;)*) => {$(
        #[inline(always)]
        pub(super) fn $name(self, other: impl Operand<M>) -> Truth<'a, M> {
            let other = other.on(machine!(self));
            Truth { mask: machine!(self).compare(Op::$op, self.value, other), beside: self }
        }
    )*};
}

impl<'a, M: Machine> Lanes<'a, M> {
    #[inline(always)]
    pub(super) fn new(machine: &'a mut M, a: M::Value, b: M::Value) -> (Self, Self) {
        let first = Lanes { machine, value: a, borrow: PhantomData };
        (first, first.with(b))
    }

    #[inline(always)]
    fn with(self, value: M::Value) -> Self {
        Lanes { value, ..self }
    }

    /// Something else on the same machine.
    #[inline(always)]
    pub(super) fn beside(self, other: impl Operand<M>) -> Self {
        self.with(other.on(machine!(self)))
    }

    /// Whichever is for this precision.
    #[inline(always)]
    pub(super) fn pick<T>(self, single: T, double: T) -> T {
        if machine!(self).double() { double } else { single }
    }

    /// The number of fraction bits in a real, and its exponent's bias.
    #[inline(always)]
    pub(super) fn layout(self) -> (u32, u64) {
        layout(self.pick(false, true))
    }

    /// Adding this to a smaller real rounds it to a whole number, and leaves that in the low bits.
    #[inline(always)]
    pub(super) fn shifter(self) -> f64 {
        (3u64 << (self.layout().0 - 1)) as f64
    }

    methods! {
        mul_add(b, c) = fused(MulAdd);
        mul_sub(b, c) = fused(MulSub);
        neg_mul_add(b, c) = fused(NegMulAdd);
        min(b) = binary(Min);
        max(b) = binary(Max);
        sqrt() = unary(Sqrt);
        rint() = unary(Rint);
        floor() = unary(Floor);
        xor(b) = integer(Xor);
        or(b) = integer(Or);
    }

    comparisons! {
        lt = Lt;
        gt = Gt;
        eq = Eq;
        ne = Ne;
    }

    #[inline(always)]
    pub(super) fn abs(self) -> Self {
        let magnitude = self.pick(u64::MAX >> 33, u64::MAX >> 1);
        let magnitude = machine!(self).bits(magnitude);
        self.with(machine!(self).integer(Op::And, self.value, magnitude))
    }

    /// Negated where `other` has its sign bit set.
    #[inline(always)]
    pub(super) fn times_sign(self, other: Self) -> Self {
        let sign = machine!(self).real(-0.0);
        self.with(machine!(self).xor_and(self.value, other.value, sign))
    }

    /// NaN stays NaN.
    #[inline(always)]
    pub(super) fn clamp(self, low: f64, high: f64) -> Self {
        self.beside(low).max(self.beside(high).min(self))
    }

    #[inline(always)]
    pub(super) fn shift_left(self, count: u32) -> Self {
        self.with(machine!(self).shift_left(self.value, count))
    }

    /// The lowest bit, moved to the sign.
    #[inline(always)]
    pub(super) fn parity(self) -> Self {
        self.shift_left(self.pick(31, 63))
    }

    #[inline(always)]
    pub(super) fn scale(self, n: Self) -> Self {
        self.with(machine!(self).scale(self.value, n.value))
    }

    #[inline(always)]
    pub(super) fn split(self) -> (Self, Self) {
        let (m, e) = machine!(self).split(self.value);
        (self.with(m), self.with(e))
    }

    /// A polynomial of this, with each coefficient multiplied by `factor`.
    #[inline(always)]
    pub(super) fn scaled(self, polynomial: &Polynomial, factor: f64) -> Self {
        let (single, double) = (self.pick(true, false), polynomial.double);
        let mut power = if single { polynomial.single.len() } else { double.len() } - 1;
        let coefficient = |power: usize| factor * if single { polynomial.single[power].into() } else { double[power] };
        let mut sum = self.beside(coefficient(power));
        while power > 0 {
            power -= 1;
            sum = sum.mul_add(self, coefficient(power));
        }
        sum
    }

    #[inline(always)]
    pub(super) fn polynomial(self, polynomial: &Polynomial) -> Self {
        self.scaled(polynomial, 1.0)
    }

    /// The same by Estrin's scheme, four coefficients at a time: a little more work, and half the wait. `first` comes
    /// before the polynomial's own coefficients.
    #[inline(always)]
    pub(super) fn in_parallel(self, first: Option<f64>, polynomial: &Polynomial, factor: f64) -> Self {
        let (single, skipped) = (self.pick(true, false), usize::from(first.is_some()));
        let count = skipped + if single { polynomial.single.len() } else { polynomial.double.len() };
        let own = |at: usize| factor * if single { polynomial.single[at].into() } else { polynomial.double[at] };
        let coefficient = |power: usize| first.filter(|_| power == 0).unwrap_or_else(|| own(power - skipped));
        let square = self * self;
        let (fourth, mut sum, mut four) = (square * square, None::<Self>, None::<Self>);
        let mut power = count.next_multiple_of(2);
        while power > 0 {
            power -= 2;
            let mut pair = self.beside(coefficient(power));
            if power + 1 < count {
                pair = self.mul_add(coefficient(power + 1), pair);
            }
            if let Some(higher) = four.take() {
                pair = higher.mul_add(square, pair);
            }
            match sum {
                _ if power % 4 == 2 => four = Some(pair),
                Some(higher) => sum = Some(higher.mul_add(fourth, pair)),
                None => sum = Some(pair),
            }
        }
        sum.unwrap_or(self)
    }

    /// `x + x z P(z)`, where `z = x^2`. If `P(0)` is negative, a zero keeps its sign.
    #[inline(always)]
    pub(super) fn odd(self, polynomial: &Polynomial) -> Self {
        let z = self * self;
        self.mul_add(z, 0.0).mul_add(z.polynomial(polynomial), self)
    }
}

/// The result of a comparison.
pub(super) struct Truth<'a, M: Machine> {
    mask: M::Mask,
    beside: Lanes<'a, M>,
}

impl<'a, M: Machine> Truth<'a, M> {
    #[inline(always)]
    pub fn select(&self, if_true: impl Operand<M>, otherwise: impl Operand<M>) -> Lanes<'a, M> {
        let (if_true, otherwise) = (self.beside.beside(if_true), self.beside.beside(otherwise));
        if_true.with(machine!(if_true).select(self.mask, if_true.value, otherwise.value))
    }

    /// The library's result where this is true, which is rare, and elsewhere `usual`.
    #[inline(always)]
    pub fn escape(&self, op: Op, a: Lanes<'a, M>, b: Lanes<'a, M>, usual: Lanes<'a, M>) -> Lanes<'a, M> {
        usual.with(machine!(usual).escape(self.mask, op, [a.value, b.value], usual.value))
    }
}

macro_rules! operators {
    ($($op:ident $name:ident),*) => {$(
        impl<M: Machine, T: Operand<M>> $op<T> for Lanes<'_, M> {
            type Output = Self;

            #[inline(always)]
            fn $name(self, other: T) -> Self {
                let other = other.on(machine!(self));
                self.with(machine!(self).binary(Op::$op, self.value, other))
            }
        }

        impl<'a, M: Machine> $op<Lanes<'a, M>> for f64 {
            type Output = Lanes<'a, M>;

            #[inline(always)]
            fn $name(self, other: Lanes<'a, M>) -> Lanes<'a, M> {
                other.beside(self).$name(other)
            }
        }
    )*};
}

operators!(Add add, Sub sub, Mul mul, Div div);

impl<M: Machine> Neg for Lanes<'_, M> {
    type Output = Self;

    #[inline(always)]
    fn neg(self) -> Self {
        self.xor(-0.0)
    }
}

/// Defines [`Function`](super::Function)s, each from a formula of its operands and constants.
macro_rules! functions {
    ($($(#[$doc:meta])* $name:ident($a:pat, $b:pat, $constants:pat) $body:block)*) => {$(
        $(#[$doc])*
        pub(super) struct $name;

        impl super::Function for $name {
            #[inline(always)]
            fn formula<'a, M: Machine>($a: Lanes<'a, M>, $b: Lanes<'a, M>, $constants: [f64; 2]) -> Lanes<'a, M> $body
        }
    )*};
}

pub(super) use functions;
