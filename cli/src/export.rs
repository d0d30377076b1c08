//! `divisi export`: writes a program as plugins that stand alone.

use std::collections::BTreeSet;
use std::fs;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, ensure};
use divisi_bundles::{Bundle, Manifest, Order};
use divisi_player::{Config, Output, Patch, Remote};

use crate::options::{self, CompileArgs, RunArgs, VoiceArgs};
use crate::places::{self, Places};
use crate::{destination, licences, output};

const EXAMPLES: &str = "Examples:
  divisi export examples/echo.dsp --install
  divisi export examples/echo.dsp -o plugins --format clap --id com.example.echo
  divisi export examples/echo.dsp --ids echo.ids.json
  divisi export examples/echo.dsp -o plugins --for windows,macos,linux";

/// The largest file of ids.
const MOST_BYTES: u64 = 16 << 20;

#[derive(clap::Args)]
#[command(after_help = EXAMPLES, mut_arg("foreign", |flag| flag.hide(true)))]
pub struct Args {
    /// The .dsp file
    program: PathBuf,
    #[command(flatten)]
    places: Places,
    /// Put the plugins in your plugin folders
    #[arg(long)]
    install: bool,
    /// The id that hosts know the plugin by [default: derived from its name and its vendor]
    #[arg(long, value_parser = divisi_bundles::check_id)]
    id: Option<String>,
    /// Keep the parameters' ids and order in this file too, so that an export on another machine has the same
    #[arg(long, value_name = "FILE")]
    ids: Option<PathBuf>,
    #[command(flatten)]
    voices: VoiceArgs,
    #[command(flatten)]
    compile: CompileArgs,
    #[command(flatten)]
    run: RunArgs,
}

pub fn run(args: &Args) -> Result<()> {
    ensure!(
        !args.compile.foreign,
        "a plugin from `export` runs no C of its author's: write a class with `divisi cpp`, and build that into one"
    );
    let mut config = Config::default();
    (config.options, config.settings) = (args.compile.options(), args.run.settings());
    let patch = Patch::from_file(&args.program, &config.options, args.voices.count)?;
    let manifest = Manifest::new(&patch, &config.options, &config.settings, args.id.as_deref())
        .with_context(|| format!("cannot export {}", args.program.display()))?;
    let licences = licences::text(&patch);
    // A fault is better found here than in a host.
    let remote = Remote::new(config);
    let _player = remote.player(Output::new(options::DEFAULT_RATE));
    remote.play(patch, None)?;
    remote.status().notices.into_iter().for_each(output::warn);
    let plugin = manifest.identity.id.clone();
    let libraries = args.places.libraries(args.install)?;
    let mut bundles = args.places.claim(&[manifest], &libraries, args.install)?;
    let read = |path: &Path| read_ids(path, &plugin).with_context(|| format!("cannot use {}", path.display()));
    keep_order(&mut bundles, args.ids.as_deref().map(read).transpose()?);
    if let Some((path, bundle)) = args.ids.as_ref().zip(bundles.first()) {
        destination::write(path, bundle.manifest.order.to_text(&plugin).as_bytes())?;
    }
    places::write(&bundles, &libraries).inspect(|()| licences::print(&licences))
}

/// A file that is not there yet has no places.
fn read_ids(path: &Path, plugin: &str) -> Result<Order> {
    ensure!(path != Path::new("-"), "the ids need a file");
    if !path.try_exists()? {
        return Ok(Order::default());
    }
    let about = path.metadata()?;
    ensure!(about.is_file(), "it is not a file");
    ensure!(about.len() <= MOST_BYTES, "it is larger than the limit of {} MiB", MOST_BYTES >> 20);
    Ok(Order::from_bytes(fs::read(path)?, plugin)?)
}

/// Has each plugin follow the order in the file of ids, or without one that of the export which it replaces. Warns of
/// the automation that will suffer.
fn keep_order(bundles: &mut [Bundle], carried: Option<Order>) {
    // An export that was made without the file may have gone further. A new plugin follows its siblings.
    let mut common = carried.clone().unwrap_or_default();
    for earlier in bundles.iter().filter_map(|bundle| bundle.earlier.as_ref()) {
        if earlier.extends(&common) && !common.extends(earlier) {
            common = earlier.clone();
        }
    }
    let mut losses = BTreeSet::new();
    for bundle in bundles {
        let own = bundle.earlier.as_ref().filter(|_| carried.is_none());
        losses.extend(bundle.manifest.follow(own.unwrap_or(&common)));
        if bundle.earlier.as_ref().is_some_and(|earlier| !bundle.manifest.order.extends(earlier)) {
            let path = bundle.path();
            losses.insert(format!(
                "{} had other ids or another order, so its projects may lose automation",
                path.display()
            ));
        }
    }
    losses.iter().for_each(|loss| output::warn(output::printable(loss)));
}
