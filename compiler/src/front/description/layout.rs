//! Arranges the widgets that a program needs in Faust's order, and gives them Faust's addresses.

use std::cmp::Reverse;

use rustc_hash::FxHashMap;

use super::{Group, Item, SoundFile, Widget};
use crate::front::signals::{GroupPath, Placement};
use crate::front::syntax::{GroupKind, WidgetKind, sound_url, split_metadata};
use crate::op::Value;

/// What Faust calls a group or a control that has no label.
pub(super) const UNNAMED: &str = "0x00";

pub(super) struct Layout {
    pub ui: Group,
    pub controls: Vec<Widget>,
    pub meters: Vec<Widget>,
    /// For each widget that was given, its index among the controls or the meters. None for a sound file.
    pub indices: Vec<Option<u32>>,
}

/// The order of the variants and their fields settles ties between equal labels.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Member {
    /// A position among the given widgets.
    Widget(Reverse<usize>),
    Group(u32),
}

struct Builder<'a> {
    placement: &'a Placement,
    widgets: &'a [u32],
    /// The members of each group, by their labels.
    members: FxHashMap<GroupPath, Vec<(&'a str, Member)>>,
    controls: Vec<Widget>,
    meters: Vec<Widget>,
    indices: Vec<Option<u32>>,
    unnamed_meters: FxHashMap<WidgetKind, u32>,
}

impl Layout {
    /// Lays out these of the placement's widgets. A meter may be given several times, and then appears as often.
    pub(super) fn new(placement: &Placement, widgets: &[u32], name: &str) -> Layout {
        let mut members = FxHashMap::<_, Vec<_>>::default();
        for (position, &widget) in widgets.iter().enumerate() {
            let (mut path, ref spec) = placement.widgets[widget as usize];
            let mut member = (&*spec.label, Member::Widget(Reverse(position)));
            // A group joins its parent when it gets its first member.
            loop {
                let siblings = members.entry(path).or_default();
                siblings.push(member);
                let Some(group) = placement.group(path).filter(|_| siblings.len() == 1) else { break };
                (member, path) = ((&*group.label, Member::Group(path.0)), group.parent);
            }
        }
        // A lone group is the root. Otherwise the program's name makes one.
        let root = match members.get(&GroupPath::ROOT).map(Vec::as_slice) {
            Some(&[(_, Member::Group(only))]) => GroupPath(only),
            _ => GroupPath::ROOT,
        };
        let mut builder = Builder {
            placement,
            widgets,
            members,
            controls: Vec::new(),
            meters: Vec::new(),
            indices: vec![None; widgets.len()],
            unnamed_meters: FxHashMap::default(),
        };
        let ui = builder.group(root, "", name);
        Layout { ui, controls: builder.controls, meters: builder.meters, indices: builder.indices }
    }
}

impl Builder<'_> {
    fn group(&mut self, path: GroupPath, outer: &str, default_label: &str) -> Group {
        let (kind, label) =
            self.placement.group(path).map_or((GroupKind::Vertical, ""), |group| (group.kind, &group.label));
        let (mut label, meta) = split_metadata(label);
        if label.is_empty() {
            label = default_label.into();
        }
        let address = format!("{outer}/{}", address_part(&label));
        let mut members = self.members.remove(&path).unwrap_or_default();
        members.sort();
        let item = |(_, member)| match member {
            Member::Group(inner) => Item::Group(self.group(GroupPath(inner), &address, UNNAMED)),
            Member::Widget(Reverse(position)) => self.widget(position, &address),
        };
        Group { kind, label, meta, items: members.into_iter().map(item).collect() }
    }

    fn widget(&mut self, position: usize, outer: &str) -> Item {
        let (_, spec) = &self.placement.widgets[self.widgets[position] as usize];
        let (mut label, meta) = split_metadata(&spec.label);
        if label.is_empty() {
            label = match spec.kind {
                Some(kind) if spec.is_meter() => {
                    let count = self.unnamed_meters.entry(kind).or_default();
                    *count += 1;
                    format!("{}{}", kind.name(), *count - 1)
                }
                _ => UNNAMED.into(),
            };
        }
        let address = format!("{outer}/{}", address_part(&label));
        let Some(kind) = spec.kind else {
            return Item::SoundFile(SoundFile { label, address, url: sound_url(&spec.label) });
        };
        let [init, min, max, step] = spec.numbers.map(Value::real);
        let list = if spec.is_meter() { &mut self.meters } else { &mut self.controls };
        let index = list.len();
        list.push(Widget { kind, label, address, meta, init, min, max, step });
        self.indices[position] = Some(index as u32);
        if spec.is_meter() { Item::Meter(index) } else { Item::Control(index) }
    }
}

/// A label as one part of an address.
fn address_part(label: &str) -> String {
    label.replace(['/', ' ', '#', '*', ',', '?', '[', ']', '{', '}', '(', ')'], "_")
}
