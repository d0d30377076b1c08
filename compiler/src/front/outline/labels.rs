//! The words on boxes and frames.

use rustc_hash::{FxHashMap, FxHashSet};

use super::{Role, Tile};
use crate::error::{Place, counted};
use crate::front::diagram::{Diagram, DiagramId, Diagrams, Title, Titles};
use crate::front::source::{MAIN, Sources, abridged};
use crate::front::syntax::{Function, GroupKind, Name, Primitive, Tree, WidgetKind, split_metadata, split_path};
use crate::op::{Op, Value};

pub(super) struct Labels<'a> {
    tree: &'a Tree,
    diagrams: &'a Diagrams,
    titles: &'a Titles,
    sources: &'a Sources,
    slots: FxHashMap<u32, String>,
    /// Where the lines of each file end.
    lines: FxHashMap<u32, Vec<usize>>,
}

/// What a box says of the page that it opens.
pub(super) struct Caption {
    pub label: String,
    pub detail: String,
    pub place: Place,
}

impl Caption {
    pub fn on_one_line(&self) -> String {
        let space = if self.detail.is_empty() || self.detail.starts_with('(') { "" } else { " " };
        format!("{}{space}{}", self.label, self.detail)
    }
}

impl<'a> Labels<'a> {
    pub fn new(tree: &'a Tree, diagrams: &'a Diagrams, titles: &'a Titles, sources: &'a Sources) -> Self {
        Labels { tree, diagrams, titles, sources, slots: FxHashMap::default(), lines: FxHashMap::default() }
    }

    /// The box for a block that has no parts.
    pub fn tile(&self, id: DiagramId) -> Tile {
        let plain = |role, label| (role, label, String::new());
        let (role, label, detail) = match self.diagrams[id] {
            Diagram::Number(value) => plain(Role::Number, number(value)),
            Diagram::Primitive(Primitive::External { index, .. }) => {
                plain(Role::Primitive, abridged(&self.tree.externals[index as usize].name))
            }
            Diagram::Primitive(it) => plain(Role::Primitive, primitive(it)),
            Diagram::Slot(slot) => plain(Role::Parameter, self.slots.get(&slot).map_or("…".into(), String::clone)),
            Diagram::Waveform(index) => {
                (Role::Number, "waveform".into(), counted(self.tree.waveforms[index as usize].len() as u64, "value"))
            }
            Diagram::Widget(widget) | Diagram::SoundFile { widget, .. } => {
                let spec = &self.diagrams.widgets[widget as usize];
                let numbers = spec.numbers.map(|value| number(value).trim_end_matches(".0").to_owned());
                let detail = match spec.kind {
                    None => "soundfile".into(),
                    Some(kind @ (WidgetKind::Button | WidgetKind::Checkbox)) => kind.name().into(),
                    Some(kind) if spec.is_meter() => format!("{}({})", kind.name(), numbers[1..3].join(", ")),
                    Some(kind) => format!("{}({})", kind.name(), numbers.join(", ")),
                };
                (Role::Widget, abridged(&split_metadata(split_path(&spec.label).1).0), detail)
            }
            _ => {
                let Caption { label, detail, .. } = self.caption(id);
                (Role::Primitive, label, detail)
            }
        };
        let facts = self.diagrams.facts(id);
        Tile { role, label, detail, copies: 1, inputs: facts.inputs, outputs: facts.outputs }
    }

    /// A block's definition and arguments, or else the start of the expression that made it.
    pub fn caption(&self, id: DiagramId) -> Caption {
        let Some(title) = self.titles.blocks.get(&id) else {
            let place = self.tree.place(self.diagrams.facts(id).site.at);
            let label = match self.diagrams[id] {
                Diagram::Group { kind, label, .. } => self.group(kind, label),
                _ => abridged(self.sources.text(place)),
            };
            return Caption { label, detail: String::new(), place };
        };
        let arguments: Vec<_> = title.arguments.iter().map(|&argument| self.argument(argument)).collect();
        let twins: Vec<_> = title.twins.iter().map(|&name| abridged(self.tree.names.text(name))).collect();
        let detail = match (&arguments[..], &twins[..]) {
            ([], []) => String::new(),
            ([], _) => format!("= {}", twins.join(" = ")),
            _ => format!("({})", arguments.join(", ")),
        };
        Caption { label: self.name(title), detail, place: self.tree[title.definition].clauses[0] }
    }

    fn name(&self, title: &Title) -> String {
        let definition = &self.tree[title.definition];
        match (definition.name, definition.clauses[0].file) {
            (Name::PROCESS, file) if file != MAIN => abridged(&self.sources.file(file).name),
            (name, _) => abridged(self.tree.names.text(name)),
        }
    }

    fn argument(&self, id: DiagramId) -> String {
        match (self.diagrams[id], self.titles.blocks.get(&id)) {
            (Diagram::Number(_) | Diagram::Primitive(_) | Diagram::Slot(_), _) | (Diagram::Widget(_), None) => {
                self.tile(id).label
            }
            (_, Some(title)) if title.arguments.is_empty() => self.name(title),
            (_, Some(title)) => self.name(title) + "(…)",
            _ => "…".into(),
        }
    }

    pub fn group(&self, kind: GroupKind, label: Name) -> String {
        let letter = match kind {
            GroupKind::Vertical => 'v',
            GroupKind::Horizontal => 'h',
            GroupKind::Tabs => 't',
        };
        format!("{letter}group({})", abridged(&split_metadata(self.tree.names.text(label)).0))
    }

    /// Names the slot of an abstraction, apart from the outer ones that are in use inside it.
    pub fn bind(&mut self, slot: u32, abstraction: DiagramId) -> String {
        let name = abridged(self.titles.parameters.get(&slot).map_or("input", |&name| self.tree.names.text(name)));
        let outer = self.diagrams.free_slots(abstraction).iter();
        let taken: FxHashSet<_> = outer.filter_map(|slot| self.slots.get(slot)).collect();
        let mut names = (1..).map(|count| if count == 1 { name.clone() } else { format!("{name} #{count}") });
        let name = names.find(|name| !taken.contains(name)).expect("there is no end of them");
        self.slots.entry(slot).or_insert(name).clone()
    }

    /// `file:line`, without the file's folder.
    pub fn place(&mut self, place: Place) -> String {
        let file = self.sources.file(place.file);
        let ends = || memchr::memchr_iter(b'\n', file.text().as_bytes()).collect();
        let line = self.lines.entry(place.file).or_insert_with(ends).partition_point(|&end| end < place.start as usize);
        format!("{}:{}", file.path.file_name().unwrap_or_default().display(), line + 1)
    }
}

/// A real has six digits, and never looks like an integer.
fn number(value: Value) -> String {
    match value {
        Value::Int(int) => int.to_string(),
        Value::Real(real) => format!("{:?}", format!("{real:.5e}").parse().unwrap_or(real)),
    }
}

fn primitive(primitive: Primitive) -> String {
    match primitive {
        Primitive::Op(op) => return operation(op),
        Primitive::Foreign(foreign) => match foreign.function {
            Function::Op(op) => return operation(op),
            function => function.name(),
        },
        Primitive::Wire => "_",
        Primitive::Cut => "!",
        Primitive::Delay => "@",
        Primitive::ReadTable => "rdtable",
        Primitive::WriteTable => "rwtable",
        Primitive::SampleRate => "fSamplingFreq",
        Primitive::BlockSize => "count",
        _ => return format!("{primitive:?}").to_lowercase(),
    }
    .into()
}

#[rustfmt::skip]
fn operation(op: Op) -> String {
    use Op::*;
    match op {
        Add => "+", Sub => "-", Mul => "*", Div => "/", Rem => "%", Shl => "<<", Shr => ">>", And => "&", Or => "|",
        Lt => "<", Le => "<=", Gt => ">", Ge => ">=", Eq => "==", Ne => "!=",
        ToInt => "int", ToReal => "float", Select => "select2", MulAdd => "fma", Gamma => "tgamma",
        _ => return format!("{op:?}").to_lowercase(),
    }
    .into()
}
