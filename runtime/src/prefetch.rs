//! Asks for cache lines ahead of their use. A line in another core's cache takes from 40 to 200 ns to come, and the
//! waits add up unless the requests overlap.

/// The bytes in a cache line, at the least.
const LINE: usize = 64;

/// What the lines are wanted for.
#[derive(Clone, Copy)]
pub(crate) enum Intent {
    Read,
    Write,
}

/// Starts to fetch `bytes` from `address`, which need not be valid.
#[inline]
pub(crate) fn prefetch(address: usize, bytes: usize, intent: Intent) {
    macro_rules! hint {
        ($instruction:literal, $line:expr) => {
            // SAFETY: a prefetch never faults, and changes nothing that a program can see.
            unsafe { std::arch::asm!($instruction, in(reg) $line, options(nostack, readonly, preserves_flags)) }
        };
    }
    for line in (address & !(LINE - 1)..address + bytes).step_by(LINE) {
        cfg_select! {
            target_arch = "x86_64" => {
                match intent {
                    Intent::Read => hint!("prefetcht0 [{}]", line),
                    Intent::Write => hint!("prefetchw [{}]", line),
                }
            }
            target_arch = "aarch64" => {
                match intent {
                    Intent::Read => hint!("prfm pldl1keep, [{}]", line),
                    Intent::Write => hint!("prfm pstl1keep, [{}]", line),
                }
            }
            _ => { let _ = (line, intent); }
        }
    }
}
