//! Carries out each [`Restart`] of a recurrence whose settings have changed, before its kernel runs.

use std::ops::Range;

use divisi_compiler::op::{Real, Value};
use divisi_compiler::plan::{Cell, Kernel, Mend, Restart, Setting};

use crate::engine::Call;
use crate::engine::cell::{as_int, from_int};

pub struct Restarts {
    /// The settings of all restarts in one list, which is all that is read while no control moves.
    settings: Vec<(Setting, Cell)>,
    /// Where each kernel's settings begin, and then where the last one's end. Empty if there are none at all.
    starts: Vec<usize>,
    of_kernels: Vec<Vec<Restart>>,
}

impl Restarts {
    pub fn new(kernels: &[Kernel]) -> Restarts {
        let (mut settings, mut starts) = (Vec::new(), vec![0]);
        for kernel in kernels {
            settings.extend(kernel.restarts.iter().flat_map(|restart| &restart.settings));
            starts.push(settings.len());
        }
        starts.retain(|_| !settings.is_empty());
        Restarts { settings, starts, of_kernels: kernels.iter().map(|kernel| kernel.restarts.clone()).collect() }
    }

    /// # Safety
    ///
    /// As for running these kernels on `call`. Their histories have `lanes` cells.
    #[inline(always)]
    pub unsafe fn check<R: Real>(&self, kernels: Range<usize>, call: &Call<R>, lanes: usize) {
        let Some(&end) = self.starts.get(kernels.end) else { return };
        // SAFETY: the caller's promise is the same.
        unsafe {
            if differ(&self.settings[self.starts[kernels.start]..end], call) {
                self.restart(kernels, call, lanes);
            }
        }
    }

    #[inline(never)]
    unsafe fn restart<R: Real>(&self, kernels: Range<usize>, call: &Call<R>, lanes: usize) {
        // SAFETY: the settings and cells are the plan's, and only these kernels use those cells.
        unsafe {
            for restart in self.of_kernels[kernels].iter().flatten().filter(|it| differ(&it.settings, call)) {
                let (history, (setting, seen)) = (restart.histories[0].0, restart.settings[0]);
                match &restart.mend {
                    Mend::Clear => restart.histories.iter().for_each(|&(own, state)| clear(call, own, state, lanes)),
                    Mend::Ramp(factors) => {
                        let cells = std::slice::from_raw_parts_mut(call.cells.add(history as usize), lanes);
                        ramp(cells, factors, *call.cells.add(seen as usize), *call.settings.add(setting as usize));
                    }
                    Mend::Glide => unreachable!("the runtime plans for one rate"),
                }
                for &(setting, seen) in &restart.settings {
                    *call.cells.add(seen as usize) = *call.settings.add(setting as usize);
                }
            }
        }
    }
}

/// Both histories must be the plan's, have `lanes` cells, and be in no other use.
#[inline(always)]
unsafe fn clear<R: Real>(call: &Call<R>, history: Cell, state: Cell, lanes: usize) {
    // SAFETY: the caller's promise is the same.
    unsafe {
        let (cells, last) = (call.cells.add(history as usize), *call.cells.add(state as usize + lanes - 1));
        // In quarters of the widest vector, this is too short for a call to `memset`.
        for quarter in (0..4).filter(|quarter| 4 * quarter < lanes) {
            *cells.cast::<[R; 4]>().add(quarter) = [R::default(); 4];
        }
        *cells.add(lanes - 1) = last;
    }
}

fn ramp<R: Real>(cells: &mut [R], factors: &[Value], old: R, new: R) {
    for (cell, &factor) in cells.iter_mut().zip(factors) {
        *cell = match factor {
            Value::Int(factor) => {
                from_int(as_int(new).wrapping_sub(as_int(old)).wrapping_mul(factor).wrapping_add(as_int(*cell)))
            }
            Value::Real(factor) => R::from_f64(cell.to_f64() + factor * (new.to_f64() - old.to_f64())),
        };
    }
}

/// Whether any of the settings differs from its cell. All must be the plan's.
#[inline(always)]
unsafe fn differ<R: Real>(settings: &[(Setting, Cell)], call: &Call<R>) -> bool {
    // SAFETY: the caller's promise is the same.
    settings
        .iter()
        .any(|&(at, seen)| unsafe { (*call.settings.add(at as usize)).raw() != (*call.cells.add(seen as usize)).raw() })
}
