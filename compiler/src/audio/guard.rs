//! A decoder's panic on a damaged file is that file's fault, and becomes an error that names it.

use std::cell::Cell;
use std::panic::{self, AssertUnwindSafe};

thread_local!(static IS_GUARDED: Cell<bool> = const { Cell::new(false) });

pub(super) fn guarded<T>(step: impl FnOnce() -> Result<T, String>) -> Result<T, String> {
    IS_GUARDED.set(true);
    let outcome = panic::catch_unwind(AssertUnwindSafe(step));
    IS_GUARDED.set(false);
    outcome.unwrap_or_else(|_| Err("it is damaged".into()))
}

/// Keeps those panics from being printed too. The hook is the whole process's, so this is not for a library to call.
pub fn hush_decoders() {
    let print = panic::take_hook();
    panic::set_hook(Box::new(move |panic| {
        if !IS_GUARDED.get() {
            print(panic);
        }
    }));
}
