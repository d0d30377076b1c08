//! Where `export` and `loader` put their plugins.

use std::path::PathBuf;

use anyhow::{Context, Result};
use clap::ValueEnum;
use divisi_bundles::{Bundle, Format, Manifest};

use crate::{library, output};

/// Where plugins go.
#[derive(clap::Args)]
pub struct Places {
    /// The folder for NAME.clap and NAME.vst3 [default: the current one, unless --install is given]
    #[arg(short, long, value_name = "DIR")]
    pub output: Option<PathBuf>,
    /// The formats to write
    #[arg(long, value_delimiter = ',', default_value = "clap,vst3", action = clap::ArgAction::Set)]
    format: Vec<FormatName>,
}

#[derive(Clone, Copy, PartialEq, ValueEnum)]
enum FormatName {
    Clap,
    Vst3,
}

impl Places {
    /// A place for each plugin in each format, or an error if any is taken.
    pub fn claim(&self, manifests: &[Manifest], install: bool) -> Result<Vec<Bundle>> {
        let places = self.list(install)?;
        let claims = |manifest| places.iter().map(move |(format, folder)| Bundle::claim(manifest, *format, folder));
        Ok(manifests.iter().flat_map(claims).collect::<Result<_, _>>()?)
    }

    /// Each format to write, with each folder that it goes in.
    fn list(&self, install: bool) -> Result<Vec<(Format, PathBuf)>> {
        let mut places = Vec::new();
        for (name, format) in [(FormatName::Clap, Format::Clap), (FormatName::Vst3, Format::Vst3)] {
            if !self.format.contains(&name) {
                continue;
            }
            if self.output.is_some() || !install {
                places.push((format, self.output.clone().unwrap_or(".".into())));
            }
            if install {
                places.push((format, format.user_folder().context("cannot install: there is no home folder")?));
            }
        }
        places.dedup();
        Ok(places)
    }
}

/// Writes the plugins, and lists them.
pub fn write(bundles: &[Bundle]) -> Result<()> {
    let (library, mut written) = (library::plugin()?, String::new());
    for bundle in bundles {
        bundle.write(library).with_context(|| format!("cannot write {}", bundle.path().display()))?;
        written += &format!("{}\n", bundle.path().display());
    }
    Ok(output::print(written)?)
}
