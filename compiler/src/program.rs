//! The front end's stages in order, and their result.

use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

use crate::description::{self, Description, Layout, Widget};
use crate::diagram::Evaluator;
use crate::error::{Error, Fault, Outcome, Place};
use crate::limits::{Excess, on_own_stack};
use crate::signals::{self, Signals};
use crate::source::{Files, Loader, Main, Sources};

/// The size of a real.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Precision {
    /// 32 bits.
    #[default]
    Single,
    /// 64 bits.
    Double,
}

/// Stops a compilation from another thread. Clones share one flag.
#[derive(Clone, Debug, Default)]
pub struct Cancel(Arc<AtomicBool>);

impl Cancel {
    /// Makes every compilation that was given this flag return an error soon.
    pub fn cancel(&self) {
        self.0.store(true, Ordering::Relaxed);
    }

    /// Whether [`Cancel::cancel`] has been called.
    pub fn is_cancelled(&self) -> bool {
        self.0.load(Ordering::Relaxed)
    }

    /// A fault at `place` if it has been.
    pub(crate) fn check(&self, place: Place) -> Result<(), Fault> {
        if self.is_cancelled() { Err(Excess::Cancelled.at(place)) } else { Ok(()) }
    }
}

/// How to read a program.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Options {
    /// Folders to search for imports and sound files, after the importing file's own.
    pub include: Vec<PathBuf>,
    /// The definition to run.
    pub process: String,
    /// The size of a real.
    pub precision: Precision,
    /// The most bytes that delay lines and tables may take, and again for decoded sound files.
    pub memory_limit: u64,
    /// Stops the compilation.
    pub cancel: Cancel,
}

impl Default for Options {
    fn default() -> Self {
        Options {
            include: Vec::new(),
            process: "process".into(),
            precision: Precision::Single,
            memory_limit: 1 << 30,
            cancel: Cancel::default(),
        }
    }
}

/// A program that has been evaluated, for any sample rate. Clones are cheap.
#[derive(Clone, Debug)]
pub struct Program(Arc<Evaluated>);

#[derive(Debug)]
struct Evaluated {
    options: Options,
    description: Description,
    signals: Signals,
    sources: Arc<Sources>,
}

impl Program {
    /// Compiles a `.dsp` file.
    pub fn from_file(path: impl AsRef<Path>, options: &Options) -> Result<Program, Error> {
        Program::compile(Main::File(path.as_ref()), options)
    }

    /// Compiles source text as if it were the file at `path`, which need not exist.
    pub fn from_text(path: impl AsRef<Path>, text: &str, options: &Options) -> Result<Program, Error> {
        Program::compile(Main::Text(path.as_ref(), text), options)
    }

    /// Compiles what [`Program::files`] gave, without touching the disk.
    pub fn from_files(files: &Files, options: &Options) -> Result<Program, Error> {
        Program::compile(Main::Files(files), options)
    }

    fn compile(main: Main, options: &Options) -> Result<Program, Error> {
        on_own_stack(|| {
            let mut loader = Loader::new(main, options)?;
            let (description, signals) =
                front_end(&mut loader, options).map_err(|fault| loader.sources.report(*fault))?;
            let sources = Arc::new(loader.sources);
            Ok(Program(Arc::new(Evaluated { options: options.clone(), description, signals, sources })))
        })
    }

    /// Every source and sound file that was read, standard libraries included.
    ///
    /// They are all that the same [`Options::process`] and [`Options::precision`] need. Others may need more.
    pub fn files(&self) -> Files {
        self.0.sources.to_files()
    }

    /// The files on disk that were read. A change to one of them may change the program.
    pub fn paths(&self) -> Vec<PathBuf> {
        self.0.sources.paths()
    }

    /// The name, channels, metadata and widgets.
    pub fn description(&self) -> &Description {
        &self.0.description
    }

    /// The size of a real.
    pub fn precision(&self) -> Precision {
        self.0.options.precision
    }

    /// So many copies side by side, as voices. Each has its own of the controls in `own`, with the ranges given there.
    ///
    /// Those follow the program's controls, copy by copy. Meters and outputs go copy by copy too. A signal that is on
    /// several outputs is on one: the list says which of a copy's outputs each of the program's has become.
    #[doc(hidden)]
    pub fn replicated(&self, copies: usize, own: &[(usize, Widget)]) -> (Program, Vec<usize>) {
        let Evaluated { options, description, signals, sources } = &*self.0;
        let mut outputs = signals.outputs.clone();
        outputs.sort_unstable();
        outputs.dedup();
        let places = signals.outputs.iter().map(|output| outputs.partition_point(|other| other < output)).collect();
        let indices: Vec<_> = own.iter().map(|&(control, _)| control).collect();
        let counts = (description.controls.len(), description.meters.len());
        let signals = signals::replicate(signals, &outputs, copies, &indices, counts);
        let mut description = Description { outputs: signals.outputs.len(), ..description.clone() };
        description.controls.extend((0..copies).flat_map(|_| own).map(|(_, widget)| widget.clone()));
        description.meters = (0..copies).flat_map(|_| &description.meters).cloned().collect();
        let evaluated = Evaluated { options: options.clone(), description, signals, sources: sources.clone() };
        (Program(Arc::new(evaluated)), places)
    }

    pub(crate) fn options(&self) -> &Options {
        &self.0.options
    }

    pub(crate) fn signals(&self) -> &Signals {
        &self.0.signals
    }

    /// Runs a later stage on a stack of its own, turning its fault or its panic into an error.
    pub(crate) fn guarded<T: Send>(&self, stage: impl FnOnce() -> Result<T, Fault> + Send) -> Result<T, Error> {
        on_own_stack(|| stage().map_err(|fault| self.report(fault)))
    }

    pub(crate) fn report(&self, fault: Fault) -> Error {
        self.0.sources.report(fault)
    }
}

fn front_end(loader: &mut Loader, options: &Options) -> Outcome<(Description, Signals)> {
    let mut evaluator = Evaluator::new(loader, options);
    let (inputs, outputs) = evaluator.run(&options.process)?;
    let Evaluator { tree, propagator, loader, .. } = evaluator;
    let (name, meta) = description::metadata(&tree, &loader.sources);
    let (signals, Layout { ui, controls, meters, .. }) = signals::finish(&propagator, &outputs, &tree, loader, &name)?;
    Ok((Description { name, inputs: inputs as usize, outputs: outputs.len(), meta, controls, meters, ui }, signals))
}
