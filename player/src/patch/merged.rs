//! One description for a program and its effect, without the controls that notes set.

use divisi_compiler::{Description, Group, GroupKind, Item};

/// Which program a widget is in.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Part {
    Process,
    Effect,
}

pub struct MergedWidgets {
    /// Its controls and its meters are in the order of its groups.
    pub description: Description,
    /// For each control, its index in the process and in the effect. One that both use is a single control.
    pub controls: Vec<[Option<usize>; 2]>,
    pub meters: Vec<(Part, usize)>,
}

impl MergedWidgets {
    pub fn new(process: &Description, hidden: &[usize], effect: Option<&Description>) -> MergedWidgets {
        let mut description = process.clone();
        (description.controls, description.meters) = (Vec::new(), Vec::new());
        let mut merged = MergedWidgets { description, controls: Vec::new(), meters: Vec::new() };
        let mut ui = merged.adopt(&process.ui, Part::Process, process, hidden);
        if let Some(effect) = effect {
            merged.description.outputs = effect.outputs;
            merged.description.licences.extend_from_slice(&effect.licences);
            let second = merged.adopt(&effect.ui, Part::Effect, effect, &[]);
            if (&second.label, second.kind) == (&ui.label, ui.kind) {
                ui.items.extend(second.items);
            } else if !second.items.is_empty() {
                let first = ui.clone();
                (ui.kind, ui.label, ui.meta) = (GroupKind::Vertical, process.name.clone(), Vec::new());
                let items = |part: Group| match part.kind {
                    GroupKind::Vertical if part.label == process.name => part.items,
                    _ if part.items.is_empty() => Vec::new(),
                    _ => vec![Item::Group(part)],
                };
                ui.items = [first, second].into_iter().flat_map(items).collect();
            }
        }
        merged.description.ui = ui;
        merged
    }

    /// The group with our indices, and without what has been left empty.
    fn adopt(&mut self, group: &Group, part: Part, from: &Description, hidden: &[usize]) -> Group {
        let mut adopted = group.clone();
        let item = |item: &Item| match *item {
            Item::Group(ref inner) => {
                Some(self.adopt(inner, part, from, hidden)).filter(|inner| !inner.items.is_empty()).map(Item::Group)
            }
            Item::Control(index) if hidden.contains(&index) => None,
            Item::Control(index) => {
                let (widget, known) = (&from.controls[index], &mut self.description.controls);
                if part == Part::Effect
                    && let Some(shared) = known.iter().position(|other| other == widget)
                {
                    self.controls[shared][1] = Some(index);
                    return None;
                }
                known.push(widget.clone());
                self.controls.push([Part::Process, Part::Effect].map(|each| (each == part).then_some(index)));
                Some(Item::Control(known.len() - 1))
            }
            Item::Meter(index) => {
                self.description.meters.push(from.meters[index].clone());
                self.meters.push((part, index));
                Some(Item::Meter(self.meters.len() - 1))
            }
            _ => Some(item.clone()),
        };
        adopted.items = group.items.iter().filter_map(item).collect();
        adopted
    }
}
