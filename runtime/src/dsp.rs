//! A program made ready to run at one sample rate.

use std::sync::Arc;

pub use divisi_compiler::LoopInfo;
use divisi_compiler::op::Real;
use divisi_compiler::plan::{Plan, Request, Target};

use crate::engine::{interp, jit};
use crate::execute::Executable;
use crate::{Description, Engine, Error, Instance, Precision, Program, Settings};

/// The highest sample rate.
const HIGHEST_RATE: u32 = 100_000_000;

/// A value in one precision or the other.
#[derive(Clone)]
pub(crate) enum Precise<A, B> {
    Single(A),
    Double(B),
}

/// Evaluates one expression on whichever precision is there.
macro_rules! precisely {
    ($precise:expr, $value:pat => $body:expr) => {
        match $precise {
            $crate::dsp::Precise::Single($value) => $body,
            $crate::dsp::Precise::Double($value) => $body,
        }
    };
}
pub(crate) use precisely;

/// A program planned for one sample rate, from which any number of instances can be made. Clones are cheap.
#[derive(Clone)]
pub struct Dsp {
    pub(crate) program: Program,
    pub(crate) rate: u32,
    pub(crate) settings: Settings,
    pub(crate) executable: Precise<Arc<Executable<f32>>, Arc<Executable<f64>>>,
    jit_refusal: Option<String>,
}

impl Dsp {
    /// Plans `program` for `rate` frames a second.
    pub fn new(program: &Program, rate: u32, settings: &Settings) -> Result<Dsp, Error> {
        if !(1..=HIGHEST_RATE).contains(&rate) {
            return Err(Error::plain(format!("the sample rate must be from 1 to {HIGHEST_RATE} Hz, not {rate}")));
        }
        let (executable, jit_refusal) = match program.precision() {
            Precision::Single => build(program, rate, settings).map(|(it, why)| (Precise::Single(it), why))?,
            Precision::Double => build(program, rate, settings).map(|(it, why)| (Precise::Double(it), why))?,
        };
        Ok(Dsp { program: program.clone(), rate, settings: settings.clone(), executable, jit_refusal })
    }

    /// A new instance, with silent state and default controls.
    pub fn instance(&self) -> Instance {
        Instance::new(self.clone())
    }

    /// The name, channels, metadata and widgets.
    pub fn description(&self) -> &Description {
        self.program.description()
    }

    /// The engine in use: never [`Engine::Auto`].
    pub fn engine(&self) -> Engine {
        if self.plan().target.interpreted { Engine::Interp } else { Engine::Jit }
    }

    /// Why the interpreter runs, if the settings asked for the JIT wherever it can.
    #[doc(hidden)]
    pub fn jit_refusal(&self) -> Option<&str> {
        self.jit_refusal.as_deref()
    }

    /// The loop DAG, in an order that can run.
    pub fn loops(&self) -> Vec<LoopInfo> {
        self.plan().loops.clone()
    }

    /// The bytes that one instance takes.
    pub fn instance_bytes(&self) -> usize {
        precisely!(&self.executable, executable => executable.instance_bytes(self.settings.thread_count()))
    }

    /// The plan that runs, for tests and for tuning. Its form is not stable.
    #[doc(hidden)]
    pub fn plan(&self) -> &Plan {
        precisely!(&self.executable, executable => &executable.plan)
    }
}

/// Also tells why the JIT does not run it, if it was meant to.
fn build<R: Real>(
    program: &Program,
    rate: u32,
    settings: &Settings,
) -> Result<(Arc<Executable<R>>, Option<String>), Error> {
    let (set, description) = (settings.instruction_set, program.description());
    let interpreter = interp::target(set, R::DOUBLE);
    let plan = |target: Target| {
        let target = Target {
            registers: settings.registers.map_or(target.registers, |most| most.min(target.registers)),
            ..target
        };
        let request = Request {
            rate: Some(rate),
            target,
            threads: settings.thread_count(),
            scatter: settings.scatter,
            allows_draft: settings.allows_draft,
            vec_size: settings.vec_size,
            scalar: settings.scalar,
            without: settings.without,
        };
        program.plan(&request, interpreter)
    };
    let finish = |plan, kernels, jit_refusal| {
        let channels = (description.inputs, description.outputs);
        Ok((Executable::new(plan, kernels, channels, set, program)?, jit_refusal))
    };

    let mut refusal = None;
    // The baseline is the plain interpreter, unless the JIT is asked for by name.
    if settings.engine == Engine::Jit || settings.engine == Engine::Auto && !settings.scalar {
        let reason = match jit::target(set, R::DOUBLE) {
            Err(reason) => reason,
            Ok(target) => {
                let plan = plan(target)?;
                match jit::compile(&plan.kernels, plan.target, set) {
                    Ok(kernels) => return finish(plan, kernels, None),
                    Err(reason) => reason,
                }
            }
        };
        if settings.engine == Engine::Jit {
            return Err(Error::plain(format!("the JIT cannot run here: {reason}")));
        }
        refusal = Some(reason);
    }
    let plan = plan(interpreter)?;
    let kernels =
        if settings.scalar { interp::plain(&plan.kernels) } else { interp::compile(&plan.kernels, plan.target, set) };
    finish(plan, kernels, refusal)
}
