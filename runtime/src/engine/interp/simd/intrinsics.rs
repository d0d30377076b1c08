//! A way to call intrinsics without spelling out each cast between register types.

/// Calls an intrinsic, reinterpreting its operands and result. Only for methods of a type that proves its feature.
macro_rules! call {
    ($intrinsic:expr; $($arg:expr),*) => {{
        // SAFETY: `self` proves the feature. Registers are plain bits, and `transmute` checks their sizes.
        #[allow(clippy::missing_transmute_annotations, clippy::useless_transmute, unnecessary_transmutes)]
        #[allow(unused_unsafe, reason = "an operand can be another call")]
        let result = unsafe { std::mem::transmute($intrinsic($(std::mem::transmute($arg)),*)) };
        result
    }};
}

/// Calls the intrinsic for the precision `R`.
macro_rules! either {
    ($single:expr, $double:expr; $($arg:expr),*) => {
        if R::DOUBLE { call!($double; $($arg),*) } else { call!($single; $($arg),*) }
    };
}

pub(super) use {call, either};
