//! Block diagrams as one hash-consed graph. Functions and environments are nodes too, while evaluation lasts.

use std::ops::Index;
use std::rc::Rc;

use indexmap::{IndexMap, IndexSet};
use rustc_hash::FxBuildHasher;

use super::scope::Scope;
use crate::front::syntax::{Composition, ExprId, GroupKind, Name, Primitive, WidgetKind};
use crate::limits::{self, Budget, Excess};
use crate::op::Value;

/// Numbers up to this are found without hashing.
const SMALL: i32 = 1 << 16;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) struct DiagramId(pub u32);

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Diagram {
    Number(Value),
    Primitive(Primitive),
    Compose(Composition, DiagramId, DiagramId),
    /// `part, part, …, rest`, with two or more copies of `part`. `rest` is no list that starts with another.
    Repeat {
        part: DiagramId,
        count: u32,
        rest: DiagramId,
    },
    /// `pairs` is an index into [`Diagrams::routes`].
    Route {
        inputs: u32,
        outputs: u32,
        pairs: u32,
    },
    /// An index into the syntax tree's waveforms.
    Waveform(u32),
    /// An index into [`Diagrams::widgets`].
    Widget(u32),
    SoundFile {
        widget: u32,
        channels: u32,
    },
    Group {
        kind: GroupKind,
        label: Name,
        body: DiagramId,
    },
    /// The signal that the enclosing abstraction of this slot took.
    Slot(u32),
    /// Takes one input for its slot, and passes the rest to its body.
    Abstraction {
        slot: u32,
        body: DiagramId,
    },
    Environment(Scope),
    /// A file's `process`, not yet evaluated so that the file's definitions can be replaced.
    Component(Scope),
    Closure {
        function: ExprId,
        scope: Scope,
    },
    /// A closure, or another of these, with one more of its arguments.
    Partial {
        function: DiagramId,
        argument: DiagramId,
    },
    /// A name that a pattern binds.
    Variable(Name),
}

impl Diagram {
    /// The first part of a list, how often it comes, and the rest.
    pub(crate) fn as_list(self) -> Option<(DiagramId, u32, DiagramId)> {
        match self {
            Diagram::Compose(Composition::Par, part, rest) => Some((part, 1, rest)),
            Diagram::Repeat { part, count, rest } => Some((part, count, rest)),
            _ => None,
        }
    }
}

/// A widget as the source describes it.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) struct WidgetSpec {
    /// None for a `soundfile`.
    pub kind: Option<WidgetKind>,
    /// With its metadata.
    pub label: Rc<str>,
    /// The default, minimum, maximum and step.
    pub numbers: [Value; 4],
}

impl WidgetSpec {
    pub(crate) fn is_meter(&self) -> bool {
        matches!(self.kind, Some(WidgetKind::HBargraph | WidgetKind::VBargraph))
    }
}

/// Where evaluation is.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Site {
    /// The innermost expression.
    pub at: ExprId,
    /// The innermost expression that is not in a library.
    pub user: ExprId,
}

/// How far a diagram is from being a block with inputs and outputs.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum State {
    Sound,
    /// It holds a composition whose sides do not fit, which is an error only if it is used.
    Mismatched,
    /// It holds a function.
    Open,
    /// It holds a pattern's variable.
    Pattern,
}

/// What is known of a diagram.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Facts {
    pub inputs: u32,
    pub outputs: u32,
    /// Where it was first made.
    pub site: Site,
    pub has_widgets: bool,
    /// How many diagrams it is part of, up to 255.
    pub users: u8,
    pub(super) state: State,
    /// An index into `Diagrams::slot_sets`.
    free_slots: u32,
}

pub(crate) struct Diagrams {
    pub widgets: IndexSet<WidgetSpec, FxBuildHasher>,
    /// Pairs of an input and an output, counted from 0.
    pub routes: IndexSet<Rc<[(u32, u32)]>, FxBuildHasher>,
    nodes: IndexMap<Diagram, Facts, FxBuildHasher>,
    /// The small whole numbers among them, by value. Evaluating a large program is mostly arithmetic on those.
    wholes: Vec<Option<DiagramId>>,
    /// Each is sorted, and the first is empty.
    slot_sets: IndexSet<Box<[u32]>, FxBuildHasher>,
}

impl Default for Diagrams {
    fn default() -> Self {
        Diagrams {
            widgets: IndexSet::default(),
            routes: IndexSet::default(),
            nodes: IndexMap::with_capacity_and_hasher(512, FxBuildHasher),
            wholes: Vec::new(),
            slot_sets: [Box::default()].into_iter().collect(),
        }
    }
}

impl Index<DiagramId> for Diagrams {
    type Output = Diagram;

    fn index(&self, id: DiagramId) -> &Diagram {
        self.nodes.get_index(id.0 as usize).expect("ids are made only by `add`").0
    }
}

impl Diagrams {
    pub(crate) fn facts(&self, id: DiagramId) -> &Facts {
        &self.nodes[id.0 as usize]
    }

    /// How many there are. Ids count up from 0.
    pub(super) fn count(&self) -> u32 {
        self.nodes.len() as u32
    }

    /// The slots that a diagram reads but does not bind.
    pub(crate) fn free_slots(&self, id: DiagramId) -> &[u32] {
        &self.slot_sets[self.facts(id).free_slots as usize]
    }

    #[inline]
    pub(super) fn add(&mut self, diagram: Diagram, site: Site, budget: &mut Budget) -> Result<DiagramId, Excess> {
        let Diagram::Number(Value::Int(whole @ 0..SMALL)) = diagram else { return self.intern(diagram, site, budget) };
        if let Some(&Some(id)) = self.wholes.get(whole as usize) {
            return Ok(id);
        }
        let id = self.intern(diagram, site, budget)?;
        self.wholes.resize(self.wholes.len().max(whole as usize + 1), None);
        self.wholes[whole as usize] = Some(id);
        Ok(id)
    }

    #[inline(never)]
    fn intern(&mut self, diagram: Diagram, site: Site, budget: &mut Budget) -> Result<DiagramId, Excess> {
        if let Some(index) = self.nodes.get_index_of(&diagram) {
            return Ok(DiagramId(index as u32));
        }
        budget.spend(limits::ENTRY)?;
        let facts = self.derive(diagram, site, budget)?;
        if facts.inputs > limits::INNER_INPUTS || facts.outputs > limits::WIDTH {
            return Err(Excess::Width);
        }
        if self.nodes.len() >= limits::NODES {
            return Err(Excess::Nodes);
        }
        Ok(DiagramId(self.nodes.insert_full(diagram, facts).0 as u32))
    }

    fn derive(&mut self, diagram: Diagram, site: Site, budget: &mut Budget) -> Result<Facts, Excess> {
        let block = |inputs, outputs| Facts {
            inputs,
            outputs,
            site,
            has_widgets: false,
            users: 0,
            state: State::Sound,
            free_slots: 0,
        };
        Ok(match diagram {
            Diagram::Number(_) => block(0, 1),
            Diagram::Primitive(primitive) => block(primitive.inputs(), primitive.outputs()),
            Diagram::Route { inputs, outputs, .. } => block(inputs, outputs),
            Diagram::Waveform(_) => block(0, 2),
            Diagram::Widget(index) => {
                Facts { has_widgets: true, ..block(self.widgets[index as usize].is_meter().into(), 1) }
            }
            Diagram::SoundFile { channels, .. } => Facts { has_widgets: true, ..block(2, 2 + channels) },
            Diagram::Slot(slot) => Facts { free_slots: self.slot_set(vec![slot], budget)?, ..block(0, 1) },
            Diagram::Environment(_) => block(0, 0),
            Diagram::Component(_) | Diagram::Closure { .. } | Diagram::Partial { .. } => {
                Facts { state: State::Open, ..block(0, 0) }
            }
            Diagram::Variable(_) => Facts { state: State::Pattern, ..block(0, 0) },
            Diagram::Group { body, .. } => Facts { site, users: 0, ..self.part(body) },
            Diagram::Abstraction { slot, body } => {
                let rest = self.free_slots(body).iter().copied().filter(|&free| free != slot).collect();
                let (body, free_slots) = (self.part(body), self.slot_set(rest, budget)?);
                Facts { inputs: body.inputs + 1, site, users: 0, free_slots, ..body }
            }
            Diagram::Compose(composition, a, b) => {
                let (a, b) = (self.part(a), self.part(b));
                self.composed(composition, &a, &b, site, budget)?
            }
            Diagram::Repeat { part, count, rest } => {
                // Its copies share it.
                self.part(part);
                let (part, rest) = (self.part(part), self.part(rest));
                let times = |width: u32| width.saturating_mul(count).min(limits::INNER_INPUTS + 1);
                let copies = Facts { inputs: times(part.inputs), outputs: times(part.outputs), ..part };
                self.composed(Composition::Par, &copies, &rest, site, budget)?
            }
        })
    }

    fn composed(
        &mut self,
        composition: Composition,
        a: &Facts,
        b: &Facts,
        site: Site,
        budget: &mut Budget,
    ) -> Result<Facts, Excess> {
        let arity = (a.state.max(b.state) == State::Sound).then(|| joined(composition, a, b)).flatten();
        let (inputs, outputs) = arity.unwrap_or((0, 0));
        Ok(Facts {
            inputs,
            outputs,
            site,
            has_widgets: a.has_widgets || b.has_widgets,
            users: 0,
            state: if arity.is_some() { State::Sound } else { a.state.max(b.state).max(State::Mismatched) },
            free_slots: self.union(a.free_slots, b.free_slots, budget)?,
        })
    }

    /// The facts of a diagram that is becoming part of another.
    fn part(&mut self, id: DiagramId) -> Facts {
        let facts = &mut self.nodes[id.0 as usize];
        facts.users = facts.users.saturating_add(1);
        *facts
    }

    fn union(&mut self, a: u32, b: u32, budget: &mut Budget) -> Result<u32, Excess> {
        if a == b || a == 0 || b == 0 {
            return Ok(a.max(b));
        }
        let mut slots = [&self.slot_sets[a as usize][..], &self.slot_sets[b as usize][..]].concat();
        slots.sort();
        slots.dedup();
        self.slot_set(slots, budget)
    }

    fn slot_set(&mut self, slots: Vec<u32>, budget: &mut Budget) -> Result<u32, Excess> {
        budget.spend(slots.len())?;
        Ok(self.slot_sets.insert_full(slots.into()).0 as u32)
    }
}

/// The inputs and outputs of a composition, if its sides fit.
fn joined(composition: Composition, a: &Facts, b: &Facts) -> Option<(u32, u32)> {
    let divides = |few: u32, many: u32| few > 0 && many > 0 && many.is_multiple_of(few);
    match composition {
        Composition::Par => Some((a.inputs + b.inputs, a.outputs + b.outputs)),
        Composition::Seq => (a.outputs == b.inputs).then_some((a.inputs, b.outputs)),
        Composition::Split => divides(a.outputs, b.inputs).then_some((a.inputs, b.outputs)),
        Composition::Merge => divides(b.inputs, a.outputs).then_some((a.inputs, b.outputs)),
        Composition::Rec => (b.inputs <= a.outputs && b.outputs <= a.inputs).then(|| (a.inputs - b.outputs, a.outputs)),
    }
}
