//! The floating-point mode of a processing thread.

use std::marker::PhantomData;

/// Flushes denormals to zero on this thread until it is dropped, and then restores the mode that it found.
///
/// It also rounds to nearest and masks traps, so that a caller and the workers compute the same bits whatever mode
/// the host is in. On processors other than x86-64 and AArch64 it does nothing.
pub struct FlushDenormals {
    /// The mode to restore, unless it was already ours: writing the register costs far more than reading it.
    saved: Option<register::Mode>,
    this_thread: PhantomData<*const ()>,
}

impl FlushDenormals {
    /// Sets the mode.
    #[inline]
    #[allow(clippy::new_without_default, reason = "it has an effect")]
    pub fn new() -> FlushDenormals {
        let found = register::read();
        let wanted = register::flushing(found);
        if wanted != found {
            register::write(wanted);
        }
        FlushDenormals { saved: (wanted != found).then_some(found), this_thread: PhantomData }
    }
}

impl Drop for FlushDenormals {
    #[inline]
    fn drop(&mut self) {
        if let Some(mode) = self.saved {
            register::write(mode);
        }
    }
}

#[cfg(target_arch = "x86_64")]
mod register {
    use std::arch::asm;

    pub type Mode = u32;

    const STICKY_FLAGS: Mode = 0x3f;
    const DENORMALS_ARE_ZERO: Mode = 1 << 6;
    const TRAPS_MASKED: Mode = 0x3f << 7;
    const FLUSH_TO_ZERO: Mode = 1 << 15;

    #[inline]
    pub fn flushing(mode: Mode) -> Mode {
        mode & STICKY_FLAGS | DENORMALS_ARE_ZERO | TRAPS_MASKED | FLUSH_TO_ZERO
    }

    #[inline]
    pub fn read() -> Mode {
        let mut mode = 0;
        // SAFETY: stores MXCSR into a local of its size.
        unsafe { asm!("stmxcsr [{}]", in(reg) &raw mut mode, options(nostack, preserves_flags)) };
        mode
    }

    #[inline]
    pub fn write(mode: Mode) {
        // SAFETY: the mode was read from MXCSR or made by `flushing`, so no reserved bit is set.
        unsafe { asm!("ldmxcsr [{}]", in(reg) &raw const mode, options(nostack)) };
    }
}

#[cfg(target_arch = "aarch64")]
mod register {
    use std::arch::asm;

    pub type Mode = u64;

    const TRAPS: Mode = 0x9f << 8;
    const ROUNDING: Mode = 3 << 22;
    const FLUSH_TO_ZERO: Mode = 1 << 24;

    #[inline]
    pub fn flushing(mode: Mode) -> Mode {
        mode & !(TRAPS | ROUNDING) | FLUSH_TO_ZERO
    }

    #[inline]
    pub fn read() -> Mode {
        let mode;
        // SAFETY: reading FPCR has no effect.
        unsafe { asm!("mrs {}, fpcr", out(reg) mode, options(nostack, preserves_flags)) };
        mode
    }

    #[inline]
    pub fn write(mode: Mode) {
        // SAFETY: the mode was read from FPCR or made by `flushing`, so no reserved bit is set.
        unsafe { asm!("msr fpcr, {}", in(reg) mode, options(nostack, preserves_flags)) };
    }
}

#[cfg(not(any(target_arch = "x86_64", target_arch = "aarch64")))]
mod register {
    pub type Mode = u8;

    pub fn flushing(mode: Mode) -> Mode {
        mode
    }

    pub fn read() -> Mode {
        0
    }

    pub fn write(_: Mode) {}
}
