//! `divisi cpp`: writes a program as a C++ class.

use std::env;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, bail, ensure};
use clap::builder::{PossibleValuesParser, TypedValueParser};
use divisi_cpp::Settings;
use divisi_runtime::Program;

use crate::options::{self, CompileArgs, PlanArgs, between};
use crate::{destination, limited, output};

const EXAMPLES: &str = "Examples:
  divisi cpp reverb.dsp -o reverb.h -cn Reverb
  divisi cpp synth.dsp -a jack-gtk.cpp -o synth.cpp
  divisi cpp reverb.dsp --lanes 4 --rate 44100 -mem -o reverb.h

Faust's spellings -cn, -scn, -omp, -mem, -uim, -double, -single, -scal, -vec, -vs and -pn work too.";

/// The largest architecture file.
const MOST_BYTES: u64 = 16 << 20;
/// Where Faust installs its architecture files.
const INSTALLED: [&str; 3] = ["/usr/local/share/faust", "/usr/share/faust", "/opt/homebrew/share/faust"];

#[derive(clap::Args)]
#[command(after_help = EXAMPLES, mut_arg("foreign", |flag| flag.hide(true)))]
pub struct Args {
    /// The .dsp file
    program: PathBuf,
    /// The file to write [default: standard output]
    #[arg(short, long, value_name = "FILE")]
    output: Option<PathBuf>,
    /// Put the class into this architecture file of Faust's
    #[arg(short, long, value_name = "FILE")]
    architecture: Option<PathBuf>,
    /// Search this folder for it, before $FAUST_ARCH_PATH and Faust's own folders (repeatable)
    #[arg(short = 'A', long, value_name = "DIR")]
    architecture_dir: Vec<PathBuf>,
    /// The name of the class
    #[arg(long, value_name = "NAME", default_value = "mydsp", value_parser = identifier)]
    class_name: String,
    /// The class that it derives from
    #[arg(long, value_name = "NAME", default_value = "dsp", value_parser = qualified)]
    super_class_name: String,
    /// The floats in a vector. Any builds anywhere, but 4 suits SSE, NEON and WebAssembly, 8 AVX2, and 16 AVX-512
    #[arg(long, default_value = "8", value_parser = lanes())]
    lanes: usize,
    /// Fold in this sample rate, whatever `init` is given [default: any rate]
    #[arg(long, value_name = "HZ", value_parser = options::rate())]
    rate: Option<u32>,
    /// Share the loops among threads, as OpenMP sections
    #[arg(long)]
    openmp: bool,
    /// The most threads to share them among
    #[arg(long, value_name = "N", default_value_t = 4, requires = "openmp", value_parser = between::<usize>(1, 256))]
    threads: usize,
    /// Take all memory from a dsp_memory_manager, and each long delay line apart
    #[arg(long)]
    memory_manager: bool,
    /// Describe the controls in macros too, for architecture files that define FAUST_UIMACROS
    #[arg(long)]
    user_interface_macros: bool,
    #[command(flatten)]
    compile: CompileArgs,
    #[command(flatten, next_help_heading = "Planning")]
    plan: PlanArgs,
}

pub fn run(args: &Args) -> Result<()> {
    ensure!(
        args.class_name != args.super_class_name,
        "`{}` cannot derive from itself: choose another -cn",
        args.class_name
    );
    let architecture = args.architecture.as_ref().map(|name| find(name, &args.architecture_dir)).transpose()?;
    if let Some(output) = args.output.as_ref().and_then(|path| path.canonicalize().ok()) {
        let mut inputs = [Some(&args.program), architecture.as_ref()].into_iter().flatten();
        if let Some(input) = inputs.find(|input| input.canonicalize().is_ok_and(|input| input == output)) {
            bail!("writing the class would overwrite {}: give -o another file", input.display());
        }
    }
    let program = Program::from_file(&args.program, &args.compile.unlinked())?;
    output::warn_of(&program, args.rate);
    let settings = Settings {
        class: args.class_name.clone(),
        base: args.super_class_name.clone(),
        lanes: args.lanes,
        rate: args.rate,
        threads: if args.openmp { args.threads } else { 1 },
        is_managed: args.memory_manager,
        has_macros: args.user_interface_macros,
        vec_size: args.plan.vec_size,
        scalar: args.plan.scalar,
        without: args.plan.without(),
        scatter: None,
    };
    // A polyphonic architecture plays any note, whatever range the program gives its `freq`.
    let planned = program.with_ranges(&divisi_player::note_ranges(&program));
    let code = divisi_cpp::write(&program, &planned, &settings).inspect_err(|_| {
        let fixed = Settings { rate: Some(options::DEFAULT_RATE), ..settings.clone() };
        if settings.rate.is_none() && divisi_cpp::write(&program, &planned, &fixed).is_ok() {
            output::note("this program cannot be written for every sample rate, but can for one: give `--rate HZ`");
        }
    })?;
    if settings.threads > 1 && !code.contains("\n#pragma omp") {
        output::note("no loops of this program are worth running side by side, so the class uses one thread");
    }
    let text = match &architecture {
        Some(path) => {
            let around = limited::read(path, MOST_BYTES).with_context(|| format!("cannot read {}", path.display()))?;
            divisi_cpp::inserted(&around, &code, &settings.class).with_context(|| {
                format!("{} is no architecture file: it has no line `<<includeclass>>`", path.display())
            })?
        }
        None => code.into_bytes(),
    };
    destination::write(args.output.as_deref().unwrap_or(Path::new("-")), &text)
}

/// The architecture file of this name.
fn find(name: &Path, folders: &[PathBuf]) -> Result<PathBuf> {
    let named =
        env::var_os("FAUST_ARCH_PATH").map(|paths| Vec::from_iter(env::split_paths(&paths))).unwrap_or_default();
    let folders = Vec::from_iter(folders.iter().cloned().chain(named).chain(INSTALLED.map(PathBuf::from)));
    let mut places = [name.to_owned()].into_iter().chain(folders.iter().map(|folder| folder.join(name)));
    places.find(|path| path.exists() && !path.is_dir()).with_context(|| {
        let folders = Vec::from_iter(folders.iter().map(|folder| folder.display().to_string())).join(", ");
        format!(
            "cannot find the architecture file {} here or in {folders}. These files come with Faust: give the path of \
             one, or its folder with -A DIR",
            name.display()
        )
    })
}

fn lanes() -> impl TypedValueParser<Value = usize> {
    PossibleValuesParser::new(["4", "8", "16"]).try_map(|text| text.parse())
}

fn identifier(text: &str) -> Result<String, &'static str> {
    let is_letter = |letter: char| letter.is_ascii_alphabetic() || letter == '_';
    match text.starts_with(is_letter) && text.chars().all(|letter| is_letter(letter) || letter.is_ascii_digit()) {
        true => Ok(text.into()),
        false => Err("a name in C++ has only letters, digits and `_`, and begins with no digit"),
    }
}

/// A name that may be in a namespace.
fn qualified(text: &str) -> Result<String, &'static str> {
    text.strip_prefix("::").unwrap_or(text).split("::").try_for_each(|part| identifier(part).map(drop))?;
    Ok(text.into())
}
