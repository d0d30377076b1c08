//! The vector interpreter against the plain one, on random tapes.

mod tapes;

use divisi_compiler::op::Real;
use divisi_compiler::plan::Axis;
use tapes::{FRAMES, Sample};

use super::graph::{Graph, Phase, Work};
use super::simd::Portable;
use super::{compile, plain, recurrence, target};
use crate::InstructionSet;
use crate::engine::math::Machine;
use crate::engine::{Call, Kernels};
use crate::schedule::FlushDenormals;

pub const SETS: [InstructionSet; 3] = [InstructionSet::Auto, InstructionSet::Avx2, InstructionSet::Baseline];

pub fn scalar() -> impl Machine<Value = [f32; 1]> {
    Portable::<f32, 1>::default()
}

/// SplitMix64.
pub struct Random(pub u64);

impl Random {
    pub fn next(&mut self) -> u64 {
        self.0 = self.0.wrapping_add(0x9e37_79b9_7f4a_7c15);
        let mixed = (self.0 ^ self.0 >> 30).wrapping_mul(0xbf58_476d_1ce4_e5b9);
        let mixed = (mixed ^ mixed >> 27).wrapping_mul(0x94d0_49bb_1331_11eb);
        mixed ^ mixed >> 31
    }

    pub fn below(&mut self, limit: u32) -> u32 {
        (self.next() % u64::from(limit)) as u32
    }

    pub fn unit(&mut self) -> f64 {
        (self.next() >> 11) as f64 / (1u64 << 53) as f64
    }

    pub fn choose<T: Copy>(&mut self, items: &[T]) -> T {
        items[self.below(items.len() as u32) as usize]
    }
}

/// Cells and scratch for one kernel.
pub struct Memory<R> {
    cells: Vec<R>,
    scratch: Vec<R>,
    time: u32,
}

fn aligned<R>(cells: &mut [R]) -> &mut [R] {
    let (start, count) = (cells.as_ptr().align_offset(64), cells.len() - 16);
    &mut cells[start..][..count]
}

impl<R: Real> Memory<R> {
    pub fn new(engine: &dyn Kernels<R>, cells: &[R]) -> Self {
        let zeros = |count: usize| vec![R::default(); count + 16];
        // Time soon wraps.
        let mut memory = Memory { cells: zeros(cells.len()), scratch: zeros(engine.scratch_cells()), time: !200 };
        memory.cells().copy_from_slice(cells);
        memory
    }

    pub fn cells(&mut self) -> &mut [R] {
        aligned(&mut self.cells)
    }

    pub fn run(&mut self, engine: &dyn Kernels<R>, row: usize, frames: usize) {
        self.scratch.fill(R::from_f64(f64::NAN));
        let cells = self.cells().as_mut_ptr();
        let call = Call {
            cells,
            settings: cells,
            shared: std::ptr::null(),
            inputs: std::ptr::null(),
            outputs: std::ptr::null(),
            scratch: aligned(&mut self.scratch).as_mut_ptr(),
            round_row: row,
            span_row: row,
            frames,
            time: self.time,
        };
        let _flushed = FlushDenormals::new();
        // SAFETY: the tests' kernels use only these cells, and the scratch that they asked for.
        unsafe { engine.run(0..1, &call) };
        self.time = self.time.wrapping_add(frames as u32);
    }
}

/// Runs both interpreters over the same frames, cut differently, and compares all that they store.
fn compare<R: Real>(set: InstructionSet, axis: Axis, seed: u64) {
    let (target, mut random) = (target(set, R::DOUBLE), Random(seed));
    let sample = Sample::<R>::new(&mut random, axis, target.lanes as u32);
    let kernels = [sample.kernel];
    let (fast, slow) = (compile::<R>(&kernels, target, set), plain::<R>(&kernels));
    let (mut got, mut wanted) = (Memory::new(&*fast, &sample.cells), Memory::new(&*slow, &sample.cells));
    for frames in [FRAMES, 1, 1 + random.below(FRAMES as u32) as usize, 37] {
        // What a random skewed tape computes in its idle lanes depends on the cuts.
        let cut = if let Axis::Skewed { .. } = axis { 0 } else { random.below(frames as u32) as usize / 16 * 16 };
        wanted.run(&*slow, 0, frames);
        for (row, frames) in [(0, cut), (cut, frames - cut)].into_iter().filter(|&(_, frames)| frames > 0) {
            got.run(&*fast, row, frames);
        }
        for &(cell, width, is_int) in &sample.outputs {
            for at in cell..cell + frames * width {
                let (got, wanted) = (got.cells()[at], wanted.cells()[at]);
                let same = got.raw() == wanted.raw() || !is_int && got.to_f64().is_nan() && wanted.to_f64().is_nan();
                assert!(same, "{set:?} {axis:?} seed {seed}: cell {} of the buffer at {cell}", at - cell);
            }
        }
    }
}

fn compare_all(axis: impl Fn(u64) -> Axis) {
    for seed in 0..100 {
        for set in SETS {
            compare::<f32>(set, axis(seed), seed);
            compare::<f64>(set, axis(seed), seed);
        }
    }
}

#[test]
fn time_kernels_match_the_plain_interpreter() {
    compare_all(|_| Axis::Time);
}

#[test]
fn serial_kernels_match_the_plain_interpreter() {
    compare_all(|_| Axis::Serial);
}

#[test]
fn skewed_kernels_match_the_plain_interpreter() {
    compare_all(|seed| Axis::Skewed { lag: 1 + seed as u32 % 40 });
}

#[test]
fn the_random_tapes_reach_every_fused_shape() {
    macro_rules! names {
        ($($shape:ty),*) => { [$(std::any::type_name::<$shape>()),*] };
    }
    let mut reached = super::shapes::with_shapes!(names).map(|_| false);
    for seed in 0..100 {
        let mut graph = Graph::new(&Sample::<f32>::new(&mut Random(seed), Axis::Serial, 4).kernel, Phase::Steady);
        recurrence::fuse(&mut graph);
        for node in &graph.nodes {
            if let Work::Recurrence { shape, .. } = node.work {
                reached[shape] = true;
            }
        }
    }
    assert!(reached.iter().all(|&reached| reached), "{reached:?}");
}

#[test]
fn a_long_tape_reuses_its_scratch() {
    let target = target(InstructionSet::Auto, false);
    for axis in [Axis::Time, Axis::Serial] {
        let engine = compile::<f32>(&[tapes::chain(axis, target.lanes as u32, 100_000)], target, InstructionSet::Auto);
        assert!(engine.scratch_cells() <= 16 << 10);
    }
}
