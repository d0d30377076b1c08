//! The JIT against the interpreters, on random tapes.

mod calls;
mod tapes;

use divisi_compiler::op::{Real, Value};
use divisi_compiler::plan::{Buffer, Target};
use tapes::{CHANNELS, MOST_FRAMES, Program, ROWS, Random, SHARED_CELLS};

use crate::InstructionSet;
use crate::engine::cell::constant;
use crate::engine::{Call, Kernels, interp};
use crate::schedule::FlushDenormals;

/// Cells that start on a multiple of 64 bytes.
struct Aligned<R> {
    storage: Vec<R>,
    start: usize,
}

impl<R: Real> Aligned<R> {
    fn new(values: &[Value]) -> Self {
        let mut storage = vec![R::default(); values.len() + 16];
        let start = storage.as_ptr().align_offset(64);
        storage[start..].iter_mut().zip(values).for_each(|(place, &value)| *place = constant(value));
        Aligned { storage, start }
    }

    fn cells(&mut self) -> &mut [R] {
        &mut self.storage[self.start..]
    }
}

/// An engine with memory of its own.
struct Runner<R> {
    engine: Box<dyn Kernels<R>>,
    kernels: usize,
    cells: Aligned<R>,
    outputs: Vec<Vec<R>>,
}

impl<R: Real> Runner<R> {
    fn new(engine: Box<dyn Kernels<R>>, program: &Program) -> Self {
        let outputs = vec![vec![R::default(); ROWS as usize]; CHANNELS as usize];
        Runner { engine, kernels: program.kernels.len(), cells: Aligned::new(&program.cells), outputs }
    }

    fn run(&mut self, call: Call<R>) {
        const MARK: Value = Value::Int(0x5a5a_5a5a);
        let needed = self.engine.scratch_cells();
        let mut scratch = Aligned::<R>::new(&vec![MARK; needed + 64]);
        let outputs: Vec<_> = self.outputs.iter_mut().map(|output| output.as_mut_ptr()).collect();
        let (cells, outputs) = (self.cells.cells().as_mut_ptr(), outputs.as_ptr());
        let call = Call { cells, settings: cells, outputs, scratch: scratch.cells().as_mut_ptr(), ..call };
        // SAFETY: the program laid these cells out, with rows enough for any call made here.
        unsafe { self.engine.run(0..self.kernels, &call) };
        assert!(scratch.cells()[needed..][..64].iter().all(|after| after.raw() == constant::<R>(MARK).raw()));
    }

    fn rows(&mut self, buffer: Buffer, row: usize, call: &Call<R>) -> &[R] {
        let rows = match buffer {
            Buffer::Span(cell) => &self.cells.cells()[cell as usize + call.span_row * row..],
            Buffer::Round(cell) => &self.cells.cells()[cell as usize + call.round_row * row..],
            Buffer::Input(channel) | Buffer::Output(channel) => &self.outputs[channel as usize][call.round_row..],
        };
        &rows[..call.frames * row]
    }
}

/// Compares on tapes for vectors of `lanes`, which is the target's number or half of it.
fn compare<R: Real>(seed: u64, set: InstructionSet, target: Target, lanes: usize) {
    let mut random = Random(seed);
    let mut program = Program::random(&mut random, lanes as u32, Target { lanes, ..target }.widest() as u32);
    let mut reals = |count| Vec::from_iter((0..count).map(|_| constant::<R>(random.value(false))));
    let (shared, inputs) = (reals(SHARED_CELLS), Vec::from_iter((0..CHANNELS).map(|_| reals(ROWS))));
    let pointers: Vec<_> = inputs.iter().map(|input| input.as_ptr()).collect();
    let kernels = if seed % 3 == 1 { calls::with_calls::<R>(&mut program) } else { program.kernels.clone() };
    let mut jit = Runner::new(super::compile::<R>(&kernels, target, set).unwrap(), &program);
    let oracle = match program.inexact {
        true if lanes < target.lanes => {
            interp::compile(&program.kernels, Target { lanes, ..target }, InstructionSet::Avx2)
        }
        true => interp::compile::<R>(&program.kernels, target, set),
        false => interp::plain::<R>(&program.kernels),
    };
    let mut oracle = Runner::new(oracle, &program);

    let _flushing = FlushDenormals::new();
    let mut time = 0u32.wrapping_sub(random.below(300));
    for _ in 0..6 {
        let any = 1 + random.below(MOST_FRAMES as u32) as usize;
        let call = Call {
            cells: std::ptr::null_mut(),
            settings: std::ptr::null(),
            shared: shared.as_ptr(),
            inputs: pointers.as_ptr(),
            outputs: std::ptr::null(),
            scratch: std::ptr::null_mut(),
            round_row: random.below(2 * lanes as u32 + 1) as usize,
            span_row: random.below(2 * lanes as u32 + 1) as usize,
            frames: random.pick(&[any, any, any % 5 + 1, 16, 96]),
            time,
        };
        jit.run(call);
        oracle.run(call);
        for written in &program.written {
            let [found, wanted] =
                [&mut jit, &mut oracle].map(|runner| runner.rows(written.buffer, written.lanes.len(), &call));
            for (index, ((found, wanted), int)) in
                found.iter().zip(wanted).zip(written.lanes.iter().cycle()).enumerate()
            {
                let both_nan = found.to_f64().is_nan() && wanted.to_f64().is_nan();
                assert!(
                    int.is_none_or(|int| found.raw() == wanted.raw() || !int && both_nan),
                    "seed {seed}, {set:?}, {target:?}: cell {index} of {:?} at time {time} is {:#x}, not {:#x}",
                    written.buffer,
                    found.raw(),
                    wanted.raw(),
                );
            }
        }
        time = time.wrapping_add(call.frames as u32);
    }
}

/// `DIVISI_JIT_SEEDS` asks for a longer run.
fn compare_many<R: Real>(set: InstructionSet) {
    /// With four lanes, it raises a shuffled constant to a power.
    const RARE_SEED: u64 = 4886;
    let Ok(target) = super::target(set, R::DOUBLE) else { return };
    let count = std::env::var("DIVISI_JIT_SEEDS").map_or(150, |count| count.parse().unwrap());
    for seed in (0..count).chain([RARE_SEED]) {
        let registers = [target.registers, 5, target.registers, 9][seed as usize % 4];
        let lanes = if seed % 5 == 0 && target.lanes == 16 { target.lanes / 2 } else { target.lanes };
        compare::<R>(seed, set, Target { registers, ..target }, lanes);
    }
}

#[test]
#[cfg(target_arch = "x86_64")]
fn avx2_agrees_with_the_interpreter_in_single_precision() {
    compare_many::<f32>(InstructionSet::Avx2);
}

#[test]
#[cfg(target_arch = "x86_64")]
fn avx2_agrees_with_the_interpreter_in_double_precision() {
    compare_many::<f64>(InstructionSet::Avx2);
}

#[test]
#[cfg(target_arch = "x86_64")]
fn avx512_agrees_with_the_interpreter_in_single_precision() {
    compare_many::<f32>(InstructionSet::Avx512);
}

#[test]
#[cfg(target_arch = "x86_64")]
fn avx512_agrees_with_the_interpreter_in_double_precision() {
    compare_many::<f64>(InstructionSet::Avx512);
}

#[test]
#[cfg(target_arch = "aarch64")]
fn neon_agrees_with_the_interpreter_in_single_precision() {
    compare_many::<f32>(InstructionSet::Auto);
}

#[test]
#[cfg(target_arch = "aarch64")]
fn neon_agrees_with_the_interpreter_in_double_precision() {
    compare_many::<f64>(InstructionSet::Auto);
}

#[test]
fn the_baseline_has_no_jit() {
    assert!(super::target(InstructionSet::Baseline, false).is_err());
    let target = Target { interpreted: false, ..interp::target(InstructionSet::Baseline, false) };
    assert!(super::compile::<f32>(&[], target, InstructionSet::Baseline).is_err());
}

#[test]
fn state_beyond_a_displacement_is_refused() {
    use divisi_compiler::plan::{Axis, Inst, Kernel, Kind};
    let Ok(target) = super::target(InstructionSet::Auto, false) else { return };
    let kinds = [Kind::Uniform(1 << 29), Kind::Store { buffer: Buffer::Output(0), lag: 0, value: 0 }];
    let kernel = Kernel::new(Axis::Serial, kinds.map(|kind| Inst { width: 1, kind }).into(), Vec::new());
    let error = super::compile::<f32>(&[kernel], target, InstructionSet::Auto).err();
    assert_eq!(error.as_deref(), Some("the JIT cannot address more than 2 GiB of state"));
}
