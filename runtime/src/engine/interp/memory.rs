//! The routines that move a run between streams and longer-lived memory: histories, rings, tables and skewed rows.
//!
//! Each needs what any [`Routine`](super::step::Routine) does.

use divisi_compiler::op::Op;

use super::cell::as_int;
use super::simd::Simd;
use super::step::{Detail, Run, Step, detail};

/// Copies exactly `count` cells.
#[inline(always)]
unsafe fn copy<S: Simd>(simd: S, from: *const S::Real, to: *mut S::Real, count: usize) {
    let mut at = 0;
    // SAFETY: the caller vouches for `count` cells of each.
    unsafe {
        while at + S::LANES <= count {
            simd.store(to.add(at), simd.load(from.add(at)));
            at += S::LANES;
        }
        if at < count {
            simd.store_first(to.add(at), count - at, simd.load_first(from.add(at), count - at));
        }
    }
}

/// Moves a history to the rows before its stream, `out`, or if `RECORD` takes it from the stream's last rows.
#[inline(always)]
pub(super) unsafe fn serial_history<S: Simd, const RECORD: bool>(simd: S, step: &Step<S::Real>, run: &Run<S::Real>) {
    detail!(step, Detail::History { cell, depth });
    let width = step.width as usize;
    // SAFETY: a stream with a history has room for it before its first row.
    unsafe {
        let end = run.at(step.out).add(if RECORD { run.cells(step) } else { 0 });
        for age in 1..depth as usize + 1 {
            let (kept, row) = (run.call.cells.add(cell as usize + (age - 1) * width), end.sub(age * width));
            let (from, to) = if RECORD { (row, kept) } else { (kept, row) };
            if width == 1 { *to = *from } else { simd.store_first(to, width, simd.load_first(from, width)) }
        }
    }
}

/// As [`serial_history`], on the time axis.
#[inline(always)]
pub(super) unsafe fn time_history<S: Simd, const RECORD: bool>(simd: S, step: &Step<S::Real>, run: &Run<S::Real>) {
    // SAFETY: the history is one vector, and its stream has room for one before its first row.
    unsafe {
        let (kept, before) = (run.at(step.args[0]), run.at(step.out).sub(S::LANES));
        if RECORD { simd.store(kept, simd.load(before.add(run.frames))) } else { simd.store(before, simd.load(kept)) }
    }
}

#[inline(always)]
pub(super) unsafe fn write_ring<S: Simd>(simd: S, step: &Step<S::Real>, run: &Run<S::Real>) {
    detail!(step, Detail::Ring { ring, .. });
    let size = ring.size as usize;
    // SAFETY: no piece passes the end of the ring or of the stream.
    unsafe {
        let (from, cells) = (run.at(step.args[0]), run.call.cells.add(ring.cell as usize));
        let (mut done, mut at) = (0, run.time() as usize & (size - 1));
        while done < run.frames {
            let count = (run.frames - done).min(size - at);
            copy(simd, from.add(done), cells.add(at), count);
            (done, at) = (done + count, 0);
        }
    }
}

/// Reads with a delay that is the same for all frames. It points straight at the ring unless the frames wrap, or
/// this run will overwrite them; then it copies them to `out`.
#[inline(always)]
pub(super) unsafe fn read_ring<S: Simd>(simd: S, step: &Step<S::Real>, run: &Run<S::Real>) {
    detail!(step, Detail::Ring { ring, offset, base });
    let size = ring.size as usize;
    // SAFETY: no piece passes the end of the ring, whose guard covers a reader's rounding up to a whole vector.
    unsafe {
        let age = offset.wrapping_add(as_int(*run.at(step.args[0])) as u32);
        let (cells, base) = (run.call.cells.add(ring.cell as usize), run.bases.add(base as usize));
        let (mut done, mut at) = (0, run.time().wrapping_sub(age) as usize & (size - 1));
        if at.max(age as usize) + run.frames <= size {
            return *base = cells.add(at);
        }
        *base = run.at(step.out);
        while done < run.frames {
            let count = (run.frames - done).min(size - at);
            copy(simd, cells.add(at), (*base).add(done), count);
            (done, at) = (done + count, 0);
        }
    }
}

/// Reads with a delay for each frame. The second operand is the lanes' indices.
#[inline(always)]
pub(super) unsafe fn gather_ring<S: Simd>(simd: S, step: &Step<S::Real>, run: &Run<S::Real>) {
    detail!(step, Detail::Ring { ring, offset, .. });
    let (last, start) = (ring.size - 1, simd.int(run.time().wrapping_sub(offset) as i32));
    // SAFETY: streams have room for whole vectors, and the gather stays in the ring.
    unsafe {
        let (out, amounts, cells) = (run.at(step.out), run.at(step.args[0]), run.call.cells.add(ring.cell as usize));
        let mut times = simd.ints(Op::Add, start, simd.load(run.at(step.args[1])));
        for at in (0..run.frames).step_by(S::LANES) {
            let then = simd.ints(Op::Sub, times, simd.load(amounts.add(at)));
            simd.store(out.add(at), simd.gather(cells, simd.ints(Op::And, then, simd.int(last as i32)), last));
            times = simd.ints(Op::Add, times, simd.int(S::LANES as i32));
        }
    }
}

/// The operands are the indices and the table.
#[inline(always)]
pub(super) unsafe fn read_table<S: Simd>(simd: S, step: &Step<S::Real>, run: &Run<S::Real>) {
    detail!(step, Detail::Table { last });
    // SAFETY: streams have room for whole vectors, and the gather stays in the table.
    unsafe {
        let (out, indices, cells) = (run.at(step.out), run.at(step.args[0]), run.at(step.args[1]));
        for at in (0..run.cells(step)).step_by(S::LANES) {
            simd.store(out.add(at), simd.gather(cells, simd.load(indices.add(at)), last));
        }
    }
}

/// Copies between a stream, `out`, and the rows of a buffer that are `lag` behind and inside the span.
#[inline(always)]
pub(super) unsafe fn lagging<S: Simd, const STORE: bool>(simd: S, step: &Step<S::Real>, run: &Run<S::Real>) {
    detail!(step, Detail::Lag(lag));
    let (lag, width) = (lag as usize, step.width as usize);
    let start = lag.saturating_sub(run.first).min(run.frames);
    let end = (run.call.frames + lag).saturating_sub(run.first).clamp(start, run.frames);
    // SAFETY: rows `start..end` of the run are inside the span. The buffer's place is at the run's first step.
    unsafe {
        let stream = run.at(step.out);
        if !STORE && end - start < run.frames {
            // Stale cells could send a maths function down its slow path.
            for at in (0..run.cells(step)).step_by(S::LANES) {
                simd.store(stream.add(at), simd.int(0));
            }
        }
        let rows = run.at(step.args[0]).wrapping_add(start * width).wrapping_sub(lag * width);
        let (from, to) = if STORE { (stream.add(start * width), rows) } else { (rows, stream.add(start * width)) };
        copy(simd, from, to, (end - start) * width);
    }
}

/// Marks the lanes whose frame is inside the span. The operand is their lags.
#[inline(always)]
pub(super) unsafe fn active<S: Simd>(simd: S, step: &Step<S::Real>, run: &Run<S::Real>) {
    let width = step.width as usize;
    // SAFETY: there is a lag for each lane, and a row of the stream for each step.
    unsafe {
        let (out, lags) = (run.at(step.out), simd.load_first(run.at(step.args[0]), width));
        for row in 0..run.frames {
            let frame = simd.ints(Op::Sub, simd.int((run.first + row) as i32), lags);
            let started = simd.ints(Op::Ge, frame, simd.int(0));
            let unfinished = simd.ints(Op::Lt, frame, simd.int(run.call.frames as i32));
            simd.store_first(out.add(row * width), width, simd.ints(Op::And, started, unfinished));
        }
    }
}
