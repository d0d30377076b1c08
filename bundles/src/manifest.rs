//! Everything that makes a copy of the library one particular plugin, and how that is stored.
//!
//! A stored manifest is read from its end, so that it can follow the library in one file:
//!
//! | Bytes | Content |
//! | --- | --- |
//! | any | The program's files, or for a loader Faust's standard libraries, one after another |
//! | any | The header, in JSON, which gives their names and sizes |
//! | 8 | The header's size, little-endian |
//! | 4 | The format's version, little-endian |
//! | 8 | `DIVISIMF` |

use std::io::{self, Read, Seek, SeekFrom};

use divisi_compiler::Libraries;
use divisi_player::{Latency, Parameter, Patch};
use divisi_runtime::{Error, Options, Settings};
use serde::{Deserialize, Serialize};

use crate::identity::Identity;
use crate::invalid;
use crate::order::Order;
use crate::recipe::Recipe;

/// The most inputs, and the most outputs, of a plugin. VST3 describes a bus with one bit for each channel.
pub const MOST_CHANNELS: usize = 64;

const MAGIC: [u8; 8] = *b"DIVISIMF";
const VERSION: u32 = 1;

/// A plugin's identity, channels, parameters and sources. Nothing has to be compiled to read it.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Manifest {
    /// Who it is.
    pub identity: Identity,
    /// The program's audio inputs.
    pub inputs: usize,
    /// How many of the last of them are a side chain.
    #[serde(default)]
    pub side_chain: usize,
    /// The program's audio outputs.
    pub outputs: usize,
    /// The program's controls.
    pub parameters: Vec<Parameter>,
    /// Where a host has them. A manifest without it has them as a first export does.
    #[serde(default)]
    pub order: Order,
    /// The MIDI controllers that have an effect, as in [`Patch::controllers`], or `None` if no MIDI has one.
    #[serde(default)]
    pub controllers: Option<Vec<u8>>,
    /// How late the program's output is.
    #[serde(default)]
    pub latency: Latency,
    /// Whether it has no program of its own, and opens those that a user chooses.
    #[serde(default)]
    pub is_loader: bool,
    recipe: Recipe,
    files: Vec<File>,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
struct File {
    name: String,
    size: u64,
    #[serde(skip)]
    contents: Vec<u8>,
}

impl File {
    fn new((name, contents): (String, Vec<u8>)) -> File {
        File { name, size: contents.len() as u64, contents }
    }
}

impl Manifest {
    /// Describes `patch`, which was compiled with `options`. Without `id`, the name and the vendor give one.
    pub fn new(patch: &Patch, options: &Options, settings: &Settings, id: Option<&str>) -> io::Result<Manifest> {
        let description = patch.description();
        let mut manifest = Manifest {
            identity: Identity::of(description, id),
            inputs: description.inputs,
            side_chain: patch.side_chain().map_err(invalid)?,
            outputs: description.outputs,
            order: Order::default(),
            parameters: patch.parameters().to_vec(),
            controllers: patch.takes_midi().then(|| patch.controllers()),
            latency: patch.latency(),
            is_loader: false,
            recipe: Recipe::new(options, settings, patch.voices()),
            files: patch.files().into_iter().map(File::new).collect(),
        };
        manifest.follow(&Order::default());
        manifest.check()?;
        Ok(manifest)
    }

    /// Takes over the order of an earlier export, and returns a sentence on each control whose automation will suffer.
    pub fn follow(&mut self, earlier: &Order) -> Vec<String> {
        let losses;
        (self.order, losses) = earlier.next(&self.parameters, self.is_effect());
        losses
    }

    /// Whether it has inputs besides a side chain.
    pub fn is_effect(&self) -> bool {
        self.inputs > self.side_chain
    }

    /// The loader as an effect, and as an instrument. Unlike an export, each carries all the standard libraries.
    pub fn loaders() -> [Manifest; 2] {
        let options = Options::default();
        [("Effect", 2), ("Instrument", 0)].map(|(kind, inputs)| Manifest {
            identity: Identity::of_loader(kind),
            inputs,
            side_chain: 0,
            outputs: 2,
            order: Order::default(),
            parameters: Vec::new(),
            controllers: Some((0..=Patch::LAST_CONTROLLER).collect()),
            latency: Latency::default(),
            is_loader: true,
            recipe: Recipe::new(&options, &Settings::default(), 0),
            files: options.libraries.iter().map(|(name, bytes)| File::new((name.into(), bytes.into()))).collect(),
        })
    }

    fn contents<T: FromIterator<(String, Vec<u8>)>>(&self) -> T {
        self.files.iter().map(|file| (file.name.clone(), file.contents.clone())).collect()
    }

    /// How to read programs. Only a loader has standard libraries: an export's files are all that it needs.
    pub fn options(&self) -> Options {
        self.recipe.options(if self.is_loader { self.contents() } else { Libraries::from_iter([]) })
    }

    /// Compiles the program from the files inside.
    pub fn compile(&self) -> Result<Patch, Error> {
        Patch::from_files(&self.contents(), &self.options(), Some(self.recipe.voices))
    }

    /// How the program is to run.
    pub fn settings(&self) -> Settings {
        self.recipe.settings()
    }

    fn check(&self) -> io::Result<()> {
        let Manifest { inputs, outputs, .. } = *self;
        if inputs > MOST_CHANNELS || !(1..=MOST_CHANNELS).contains(&outputs) {
            return Err(invalid(format!(
                "a plugin has up to {MOST_CHANNELS} inputs and 1 to {MOST_CHANNELS} outputs, \
                 but the program has {inputs} and {outputs}"
            )));
        }
        if let Some(parameter) = self.parameters.iter().find(|parameter| !parameter.is_sound()) {
            return Err(invalid(format!("the control '{}' has no finite range", parameter.id)));
        }
        if self.side_chain > inputs {
            return Err(invalid("its side chain is wider than its inputs"));
        }
        self.order.check()
    }

    pub(crate) fn encode(&self) -> io::Result<Vec<u8>> {
        let header = serde_json::to_vec(self)?;
        let (size, version) = ((header.len() as u64).to_le_bytes(), VERSION.to_le_bytes());
        let files = self.files.iter().map(|file| &file.contents[..]);
        Ok(files.chain([&header[..], &size, &version, &MAGIC]).collect::<Vec<_>>().concat())
    }

    /// Reads the manifest at the end of `source`.
    pub fn read(mut source: impl Read + Seek) -> io::Result<Manifest> {
        let mut end = source.seek(SeekFrom::End(0))?;
        // Going by what is left, a damaged size can never ask for more memory than the file has.
        let mut take = |size: u64| {
            end = end.checked_sub(size).ok_or_else(|| invalid("it holds no whole manifest"))?;
            let mut bytes = vec![0; size as usize];
            source.seek(SeekFrom::Start(end))?;
            source.read_exact(&mut bytes).map(|()| bytes)
        };
        let number = |bytes: Vec<u8>| bytes.iter().rev().fold(0, |number, &byte| number << 8 | u64::from(byte));
        if take(8)? != MAGIC {
            return Err(invalid("it holds no manifest"));
        }
        let version = number(take(4)?);
        if version != u64::from(VERSION) {
            return Err(invalid(format!(
                "its manifest has version {version}, and this Divisi reads version {VERSION}"
            )));
        }
        let size = number(take(8)?);
        let header = serde_json::from_slice(&take(size)?);
        let mut manifest: Manifest = header.map_err(|error| invalid(format!("its manifest is damaged: {error}")))?;
        for file in manifest.files.iter_mut().rev() {
            file.contents = take(file.size)?;
        }
        manifest.check()?;
        // This changes nothing in an order that is whole.
        manifest.follow(&manifest.order.clone());
        Ok(manifest)
    }
}
