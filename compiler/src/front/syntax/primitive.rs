//! The built-in blocks that take no parameters.

use super::Foreign;
use crate::op::Op;

/// A built-in block. A variant without a comment is Faust's primitive of that name.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Primitive {
    /// `_`.
    Wire,
    /// `!`.
    Cut,
    Op(Op),
    Foreign(Foreign),
    /// An index into [`Tree::externals`](super::Tree::externals).
    External {
        index: u32,
        inputs: u16,
    },
    Mem,
    /// `@`.
    Delay,
    Prefix,
    ReadTable,
    WriteTable,
    Select3,
    Attach,
    Enable,
    Control,
    Lowest,
    Highest,
    AssertBounds,
    SampleRate,
    BlockSize,
    Random,
}

impl Primitive {
    pub(crate) fn inputs(self) -> u32 {
        use Primitive::*;
        match self {
            SampleRate | BlockSize | Random => 0,
            Wire | Cut | Mem | Lowest | Highest => 1,
            Delay | Prefix | Attach | Enable | Control => 2,
            ReadTable | AssertBounds => 3,
            Select3 => 4,
            WriteTable => 5,
            Op(op) => op.arity() as u32,
            Foreign(foreign) => foreign.function.arity() as u32,
            External { inputs, .. } => inputs.into(),
        }
    }

    pub(crate) fn outputs(self) -> u32 {
        u32::from(self != Primitive::Cut)
    }

    /// Whether a lone argument is the second operand, as in `/(2)`.
    pub(crate) fn is_infix(self) -> bool {
        match self {
            Primitive::Op(op) => {
                op.arity() == 2 && !matches!(op, Op::Min | Op::Max | Op::Atan2 | Op::Fmod | Op::Remainder)
            }
            _ => matches!(self, Primitive::Delay | Primitive::Attach | Primitive::Enable | Primitive::Control),
        }
    }
}
