//! What a host needs to know of a program: its name, channels, metadata and widgets.

mod json;
mod layout;
mod licences;
mod metadata;

use crate::front::signals::{Signals, UsedWidgets};
use crate::front::source::Sources;
use crate::front::syntax::{GroupKind, Tree, WidgetKind};
use layout::Layout;
pub use licences::Licensed;

/// Describes a program, and numbers the controls and meters among its `signals` as the description does.
pub(crate) fn describe(
    signals: &mut Signals,
    widgets: &UsedWidgets,
    inputs: u32,
    tree: &Tree,
    sources: &Sources,
) -> Description {
    let (name, meta, dropped_options) = metadata::metadata(tree, sources);
    let Layout { ui, controls, meters, indices } = Layout::new(widgets.placement, &widgets.numbers, &name);
    signals.number_widgets(indices.into_iter().flatten());
    let licences = licences::in_use(tree, sources);
    Description {
        name,
        inputs: inputs as usize,
        outputs: signals.outputs.len(),
        meta,
        controls,
        meters,
        ui,
        licences,
        dropped_options,
    }
}

/// A program as a host sees it.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Description {
    /// From `declare name`, or else the file's name.
    pub name: String,
    /// The number of audio inputs.
    pub inputs: usize,
    /// The number of audio outputs.
    pub outputs: usize,
    /// The `declare` statements, as keys and values.
    pub meta: Vec<(String, String)>,
    /// The widgets that a user sets. A control's index here identifies it to an instance.
    pub controls: Vec<Widget>,
    /// The bargraphs. A meter's index here identifies it to an instance.
    pub meters: Vec<Widget>,
    /// The groups that hold them, in Faust's order.
    pub ui: Group,
    /// The functions in use that have a declared licence.
    #[doc(hidden)]
    pub licences: Vec<Licensed>,
    /// What each `declare options` after the first says. As in Faust, it is not among the metadata.
    #[doc(hidden)]
    pub dropped_options: Vec<String>,
}

/// A box of widgets.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Group {
    /// How the items are arranged.
    pub kind: GroupKind,
    /// The label without its metadata.
    pub label: String,
    /// The label's `[key:value]` pairs.
    pub meta: Vec<(String, String)>,
    /// What it holds.
    pub items: Vec<Item>,
}

/// Something in a group.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub enum Item {
    /// A nested group.
    Group(Group),
    /// An index into [`Description::controls`].
    Control(usize),
    /// An index into [`Description::meters`].
    Meter(usize),
    /// A `soundfile`.
    SoundFile(SoundFile),
}

/// A `soundfile`. Its files are read when the program is compiled.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct SoundFile {
    /// The label without its metadata.
    pub label: String,
    /// Faust's address for it.
    pub address: String,
    /// Its files, as the label lists them.
    pub url: String,
}

/// A control or a meter.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Widget {
    /// The primitive that made it.
    pub kind: WidgetKind,
    /// The label without its metadata.
    pub label: String,
    /// Faust's address for it, such as `/synth/cutoff`.
    pub address: String,
    /// The label's `[key:value]` pairs.
    pub meta: Vec<(String, String)>,
    /// The default value.
    pub init: f64,
    /// The least value.
    pub min: f64,
    /// The greatest value.
    pub max: f64,
    /// The distance between values that a user can choose.
    pub step: f64,
}
