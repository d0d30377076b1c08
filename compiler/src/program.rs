//! A compiled program, and the way in to both halves of the compiler.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use crate::back::{self, Copies, Planner};
use crate::error::{Error, Location, Place};
use crate::external::External;
use crate::front;
use crate::front::description::{Description, Widget};
use crate::front::outline::Outline;
use crate::front::signals::Signals;
use crate::front::source::{Files, Loader, MAIN, Main, Sources};
use crate::limits::{Budget, on_own_stack};
use crate::options::{Options, Precision};
use crate::plan::{Carry, Feedback, Plan, Request, Target};

/// A program that has been evaluated, for any sample rate. Clones are cheap.
#[derive(Clone, Debug)]
pub struct Program(Arc<Evaluated>);

#[derive(Clone, Debug)]
struct Evaluated {
    options: Options,
    description: Description,
    signals: Arc<Signals>,
    copies: Option<Copies>,
    sources: Arc<Sources>,
    /// The most that `ma.SR` reports.
    highest_rate: f64,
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
            let (description, signals, highest_rate) =
                front::stages(&mut loader).map_err(|fault| loader.sources.report(*fault))?;
            let (signals, sources) = (Arc::new(signals), Arc::new(loader.sources));
            Ok(Program(Arc::new(Evaluated {
                options: options.clone(),
                description,
                signals,
                copies: None,
                sources,
                highest_rate,
            })))
        })
    }

    /// The block diagram of a `.dsp` file, with its definitions folded if it has more boxes than `threshold`.
    #[doc(hidden)]
    pub fn outline(path: &Path, options: &Options, threshold: u32) -> Result<Outline, Error> {
        on_own_stack(|| {
            let mut loader = Loader::new(Main::File(path), options)?;
            front::drawing(&mut loader, threshold).map_err(|fault| loader.sources.report(*fault))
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

    /// The decoded text of the file that it was compiled from.
    #[doc(hidden)]
    pub fn text(&self) -> &str {
        self.0.sources.file(MAIN).text()
    }

    /// Where on disk a file was looked for in vain. One that appears there may change the program.
    #[doc(hidden)]
    pub fn absent_paths(&self) -> &[PathBuf] {
        &self.0.sources.absent
    }

    /// What its user should know though it runs, a sentence each. One depends on the `rate` that it is to run at.
    #[doc(hidden)]
    pub fn warnings(&self, rate: Option<u32>) -> Vec<String> {
        let Evaluated { description, sources, highest_rate, .. } = &*self.0;
        let too_high = rate.filter(|&rate| f64::from(rate) > *highest_rate).map(|rate| {
            format!(
                "the rate is {rate} Hz but `ma.SR` reports at most {highest_rate}, so pitches and times are wrong: \
                 use a lower rate, or a private platform.lib with a higher `SR`"
            )
        });
        let dropped =
            |text| format!("only the first `declare options` counts, so \"{text}\" is ignored: move it there");
        let dropped = description.dropped_options.iter().map(dropped);
        too_high.into_iter().chain(sources.warnings.iter().cloned()).chain(dropped).collect()
    }

    /// The name, channels, metadata and widgets.
    pub fn description(&self) -> &Description {
        &self.0.description
    }

    /// The size of a real.
    pub fn precision(&self) -> Precision {
        self.0.options.precision
    }

    /// What it needs of the author's own C.
    #[doc(hidden)]
    pub fn externals(&self) -> &[External] {
        &self.0.signals.externals
    }

    /// The same program, to be planned for these controls having the ranges given here.
    #[doc(hidden)]
    pub fn with_ranges(&self, controls: &[(usize, Widget)]) -> Program {
        let mut evaluated = Evaluated::clone(&self.0);
        for (control, Widget { min, max, .. }) in controls {
            let widget = &mut evaluated.description.controls[*control];
            (widget.min, widget.max) = (*min, *max);
        }
        Program(Arc::new(evaluated))
    }

    /// So many copies side by side, as voices. Each has its own of the controls in `own`, with the ranges given there.
    ///
    /// Those follow the program's controls, copy by copy. Meters and outputs go copy by copy too. A signal that is on
    /// several outputs is on one: the list says which of a copy's outputs each of the program's has become.
    #[doc(hidden)]
    pub fn replicated(&self, copies: usize, own: &[(usize, Widget)]) -> (Program, Vec<usize>) {
        let Evaluated { options, description, signals, sources, .. } = &*self.0;
        let mut outputs = signals.outputs.clone();
        outputs.sort_unstable();
        outputs.dedup();
        let places = signals.outputs.iter().map(|output| outputs.partition_point(|other| other < output)).collect();
        let (mut controls, meters) = (description.controls.clone(), description.meters.len());
        own.iter().for_each(|(control, widget)| controls[*control] = widget.clone());
        let mut description = Description { outputs: copies * outputs.len(), ..description.clone() };
        description.controls.extend((0..copies).flat_map(|_| own).map(|(_, widget)| widget.clone()));
        description.meters = (0..copies).flat_map(|_| &description.meters).cloned().collect();
        let own = own.iter().map(|&(control, _)| control).collect();
        let copies = Some(Copies { count: copies, outputs, own, controls, meters });
        let (options, signals, sources) = (options.clone(), signals.clone(), sources.clone());
        let evaluated = Evaluated { options, description, signals, copies, sources, highest_rate: self.0.highest_rate };
        (Program(Arc::new(evaluated)), places)
    }

    /// Plans the program for one sample rate and one engine. `for_tables` is the interpreter that will fill its tables.
    #[doc(hidden)]
    pub fn plan(&self, request: &Request, for_tables: Target) -> Result<Plan, Error> {
        let Evaluated { options, description, signals, copies, sources, .. } = &*self.0;
        on_own_stack(|| {
            let (copies, budget) = (copies.as_ref(), Budget::new(&options.cancel));
            let mut planner = Planner { signals, description, copies, options, for_tables, budget };
            planner.stages(request, None).map_err(|fault| sources.report(fault))
        })
    }

    /// How one of its plans takes over the state of a plan of an `earlier` program. Both are for this `rate`.
    #[doc(hidden)]
    pub fn carry(&self, plan: &Plan, earlier: (&Program, &Plan), rate: u32) -> Carry {
        let [old, new] = [earlier, (self, plan)].map(|(Program(it), plan)| back::Version {
            signals: &it.signals,
            controls: &it.description.controls,
            plan,
        });
        back::carry(old, new, rate)
    }

    /// Where in the source the feedback of one of its plans is.
    #[doc(hidden)]
    pub fn locate(&self, feedback: &Feedback) -> Location {
        self.0.sources.locate(feedback.place)
    }

    /// An error if the compilation has been cancelled.
    #[doc(hidden)]
    pub fn go_on(&self) -> Result<(), Error> {
        self.0.options.cancel.check(Place::default()).map_err(|fault| self.0.sources.report(fault))
    }

    /// The least and the greatest value that an instance lets a control have.
    #[doc(hidden)]
    pub fn control_range(&self, control: usize) -> (f64, f64) {
        let range = back::control_range(&self.description().controls[control]);
        (range.low, range.high)
    }
}
