//! Evaluates widgets, groups, their labels, and modulation.

use rustc_hash::FxHashMap;

use super::scope::Scope;
use super::{Diagram, DiagramId, Evaluator, WidgetSpec};
use crate::error::{Outcome, counted};
use crate::front::syntax::{Composition, ExprId, GroupKind, List, Name, Step, WidgetKind, split_metadata, split_path};
use crate::limits::{self, Excess};
use crate::op::Value;

/// The widest that `%4i` can ask a number to be.
const WIDEST_NUMBER: usize = 4;

/// One modulation, while it is put into a diagram.
struct Modulation {
    /// The labels that a widget's path must hold, in this order.
    target: Vec<String>,
    circuit: DiagramId,
    /// The circuit's second input.
    slot: Option<DiagramId>,
    /// By diagram, and by how much of the target the groups around it have matched.
    done: FxHashMap<(DiagramId, usize), DiagramId>,
}

impl Evaluator<'_, '_> {
    #[inline(never)]
    pub(super) fn widget(&mut self, kind: WidgetKind, label: Name, list: List, scope: Scope) -> Outcome<DiagramId> {
        let label = self.label(label, scope)?;
        let mut given = Vec::new();
        for index in 0..list.len() {
            given.push(self.number(self.tree[list][index], scope, "a widget's default, range and step")?.real());
        }
        if given.iter().any(|number| number.is_nan()) {
            return self.fault("a widget's default, range and step must be numbers, not NaN").into();
        }
        let numbers = match given[..] {
            [_, min, max, _] if min > max => {
                return self.fault(format!("this widget's minimum, {min}, is above its maximum, {max}")).into();
            }
            [init, min, max, _] if init < min || init > max => {
                let fault =
                    self.fault(format!("this widget's default, {init}, is outside its range of {min} to {max}"));
                return fault.help("the order is: label, default, minimum, maximum, step").into();
            }
            [init, min, max, step] => [init, min, max, step],
            [min, max] => [0.0, min, max, 0.0],
            _ => [0.0, 0.0, 1.0, 1.0],
        };
        let widget = self.spec(Some(kind), label, numbers)?;
        self.add(Diagram::Widget(widget))
    }

    #[inline(never)]
    pub(super) fn sound_file(&mut self, label: Name, channels: ExprId, scope: Scope) -> Outcome<DiagramId> {
        let label = self.label(label, scope)?;
        let channels = self.count(channels, scope, "a sound file's number of channels")?;
        let widget = self.spec(None, label, [0.0; 4])?;
        self.add(Diagram::SoundFile { widget, channels })
    }

    fn spec(&mut self, kind: Option<WidgetKind>, label: Name, numbers: [f64; 4]) -> Outcome<u32> {
        self.spend(limits::ENTRY)?;
        // Adding zero makes -0.0 the same widget as 0.0.
        let numbers = numbers.map(|number| Value::Real(number + 0.0));
        let spec = WidgetSpec { kind, label: self.tree.names.text(label).into(), numbers };
        Ok(self.diagrams.widgets.insert_full(spec).0 as u32)
    }

    #[inline(never)]
    pub(super) fn group(&mut self, kind: GroupKind, label: Name, body: ExprId, scope: Scope) -> Outcome<DiagramId> {
        let (label, body) = (self.label(label, scope)?, self.eval(body, scope)?);
        self.add(Diagram::Group { kind, label, body })
    }

    /// Replaces each `%i`, `%2i` and `%{i}` with the integer that `i` is.
    #[inline(never)]
    fn label(&mut self, label: Name, scope: Scope) -> Outcome<Name> {
        self.spend(self.tree.names.text(label).len() / 4)?;
        if !self.tree.names.text(label).contains('%') {
            return Ok(label);
        }
        let template = self.tree.names.text(label).to_owned();
        let mut pieces = template.split('%');
        let mut text = pieces.next().unwrap_or_default().to_owned();
        for piece in pieces {
            let Some((width, name, rest)) = placeholder(piece) else {
                text.extend(["%", piece]);
                continue;
            };
            let name = self.tree.names.intern(name);
            let value = self.look_up(name, scope)?;
            let number = self.number_of(value, self.site.at, "a number in a label")?.int();
            text += &format!("{number:width$}{rest}");
        }
        if text.len() > limits::LABEL_BYTES {
            return Err(self.exceeded(Excess::Label));
        }
        self.spend(limits::ENTRY)?;
        Ok(self.tree.names.intern(&text))
    }

    #[inline(never)]
    pub(super) fn modulate(&mut self, target: Name, expr: ExprId, body: ExprId, scope: Scope) -> Outcome<DiagramId> {
        let target = self.label(target, scope)?;
        let target =
            self.tree.names.text(target).split('/').filter(|label| !label.is_empty()).map(Into::into).collect();
        let circuit = self.eval(expr, scope).and_then(|circuit| self.block(circuit))?;
        let (inputs, outputs) = (self.diagrams.facts(circuit).inputs, self.diagrams.facts(circuit).outputs);
        if inputs > 2 || outputs != 1 {
            let found = format!("{} and {}", counted(inputs, "input"), counted(outputs, "output"));
            let message = format!("a modulation takes at most 2 inputs and has 1 output, but this has {found}");
            return self.fault_in(expr, message).into();
        }
        let slot = (inputs == 2).then(|| self.new_slot()).transpose()?;
        let body = self.eval(body, scope).and_then(|body| self.block(body))?;
        let mut modulation = Modulation { target, circuit, slot: slot.map(|(_, id)| id), done: FxHashMap::default() };
        let body = self.implant(body, 0, &mut modulation)?;
        slot.map_or(Ok(body), |(slot, _)| self.add(Diagram::Abstraction { slot, body }))
    }

    fn implant(&mut self, id: DiagramId, matched: usize, modulation: &mut Modulation) -> Outcome<DiagramId> {
        if !self.diagrams.facts(id).has_widgets {
            return Ok(id);
        }
        if let Some(&done) = modulation.done.get(&(id, matched)) {
            return Ok(done);
        }
        self.enter()?;
        self.spend(limits::ENTRY)?;
        let done = match self.diagrams[id] {
            Diagram::Compose(composition, a, b) => {
                let (a, b) = (self.implant(a, matched, modulation)?, self.implant(b, matched, modulation)?);
                self.compose(composition, a, b)?
            }
            Diagram::Repeat { part, count, rest } => {
                let (part, rest) = (self.implant(part, matched, modulation)?, self.implant(rest, matched, modulation)?);
                self.repeat(part, count, rest)?
            }
            Diagram::Abstraction { slot, body } => {
                let body = self.implant(body, matched, modulation)?;
                self.add(Diagram::Abstraction { slot, body })?
            }
            Diagram::Group { kind, label, body } => {
                self.spend(self.tree.names.text(label).len() / 4)?;
                let body = self.implant(body, modulation.pass(matched, self.tree.names.text(label)), modulation)?;
                self.add(Diagram::Group { kind, label, body })?
            }
            Diagram::Widget(index) => self.implant_widget(id, index, matched, modulation)?,
            _ => id,
        };
        self.budget.leave();
        modulation.done.insert((id, matched), done);
        if self.titles.is_some() && done != modulation.circuit {
            self.pass_title(id, done);
        }
        Ok(done)
    }

    fn implant_widget(
        &mut self,
        widget: DiagramId,
        index: u32,
        matched: usize,
        modulation: &Modulation,
    ) -> Outcome<DiagramId> {
        let label = self.diagrams.widgets[index as usize].label.clone();
        self.spend(label.len() / 4)?;
        let (steps, leaf) = split_path(&label);
        let groups = steps.iter().filter_map(|step| if let Step::Enter(_, label) = step { Some(*label) } else { None });
        if groups.chain([leaf]).fold(matched, |matched, label| modulation.pass(matched, label))
            < modulation.target.len()
        {
            return Ok(widget);
        }
        let inputs = match modulation.slot {
            Some(slot) => self.compose(Composition::Par, widget, slot)?,
            None if self.diagrams.facts(modulation.circuit).inputs == 0 => return Ok(modulation.circuit),
            None => widget,
        };
        self.compose(Composition::Seq, inputs, modulation.circuit)
    }
}

impl Modulation {
    /// How much of the target has matched after passing `label`.
    fn pass(&self, matched: usize, label: &str) -> usize {
        matched + usize::from(self.target.get(matched) == Some(&split_metadata(label).0))
    }
}

/// Reads what follows a `%` as a width, a name and the remaining text.
fn placeholder(text: &str) -> Option<(usize, &str, &str)> {
    let (digits, text) = text.split_at(text.find(|c: char| !c.is_ascii_digit())?);
    let (name, rest) = match text.strip_prefix('{') {
        Some(text) => text.split_once('}')?,
        None => text.split_at(text.find(|c: char| !c.is_ascii_alphanumeric() && c != '_').unwrap_or(text.len())),
    };
    (!name.is_empty()).then(|| (digits.parse().unwrap_or(0).min(WIDEST_NUMBER), name, rest))
}
