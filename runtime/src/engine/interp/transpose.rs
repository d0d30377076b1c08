//! Transposes between streams of width 1 and buffers with rows, as networks of two-vector shuffles.

use divisi_compiler::op::Op;

use super::simd::Simd;
use super::step::{Body, Detail, Routine, Run, Step, detail};

/// Writes the buffer `out` from a stream for each lane.
pub(super) const ZIP: u8 = 0;
/// Reads the buffer that is the first operand into a stream for each lane.
pub(super) const UNZIP: u8 = 1;
/// Adds up each row of the buffer that is the first operand.
pub(super) const SUM: u8 = 2;

pub(super) fn routine<S: Simd, const KIND: u8>(simd: S, row: usize) -> Routine<S::Real> {
    match row {
        2 => simd.entry::<Transpose<KIND, 2>>(),
        4 => simd.entry::<Transpose<KIND, 4>>(),
        8 if const { S::LANES >= 8 } => simd.entry::<Transpose<KIND, 8>>(),
        16 if const { S::LANES >= 16 } => simd.entry::<Transpose<KIND, 16>>(),
        _ => unreachable!("a row is a power of two, no wider than a vector"),
    }
}

struct Transpose<const KIND: u8, const ROW: usize>;

impl<const KIND: u8, const ROW: usize> Body for Transpose<KIND, ROW> {
    #[inline(always)]
    unsafe fn run<S: Simd>(mut simd: S, step: &Step<S::Real>, run: &Run<S::Real>) {
        // SAFETY: streams and buffers have room for a whole vector of frames.
        unsafe {
            let (out, rows) = (run.at(step.out), run.at(step.args[0]));
            let mut streams = [out; ROW];
            if KIND != SUM {
                detail!(step, Detail::Places(ref places));
                for (stream, &place) in streams.iter_mut().zip(&places[..ROW]) {
                    *stream = run.at(place);
                }
            }
            for at in (0..run.frames).step_by(S::LANES) {
                let mut vectors = [simd.int(0); ROW];
                for (index, vector) in vectors.iter_mut().enumerate() {
                    let from = if KIND == ZIP { streams[index].add(at) } else { rows.add(at * ROW + index * S::LANES) };
                    *vector = simd.load(from);
                }
                for round in 0..ROW.ilog2() {
                    let before = vectors;
                    for low in 0..ROW / 2 {
                        let (high, even, odd) = (low + ROW / 2, 2 * low, 2 * low + 1);
                        if KIND == ZIP {
                            [vectors[even], vectors[odd]] = simd.zip(before[low], before[high]);
                        } else if KIND == UNZIP {
                            [vectors[low], vectors[high]] = simd.unzip(before[even], before[odd]);
                        } else if even < ROW >> round {
                            let [left, right] = simd.unzip(before[even], before[odd]);
                            vectors[low] = simd.binary(Op::Add, left, right);
                        }
                    }
                }
                for index in 0..if KIND == SUM { 1 } else { ROW } {
                    let to = if KIND == ZIP { out.add(at * ROW + index * S::LANES) } else { streams[index].add(at) };
                    simd.store(to, vectors[index]);
                }
            }
        }
    }
}
