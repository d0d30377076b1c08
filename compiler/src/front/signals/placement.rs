//! Which group each widget is in. Widgets that agree in group, label, kind and range are one widget.

use indexmap::{IndexMap, IndexSet};
use rustc_hash::FxBuildHasher;

use crate::front::diagram::WidgetSpec;
use crate::front::syntax::{GroupKind, Step, split_path};
use crate::limits::{self, Budget, Excess};

/// A group, and through it the groups around it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) struct GroupPath(pub u32);

impl GroupPath {
    pub(crate) const ROOT: GroupPath = GroupPath(u32::MAX);
}

#[derive(Debug, PartialEq, Eq, Hash)]
pub(crate) struct GroupSpec {
    pub parent: GroupPath,
    pub kind: GroupKind,
    /// With its metadata.
    pub label: Box<str>,
}

/// Every group and widget that propagation has met, whether or not the program needs it.
#[derive(Default)]
pub(crate) struct Placement {
    /// With the depth of each, and the length of its address.
    groups: IndexMap<GroupSpec, (u32, usize), FxBuildHasher>,
    pub(crate) widgets: IndexSet<(GroupPath, WidgetSpec), FxBuildHasher>,
}

impl Placement {
    pub(crate) fn enter(
        &mut self,
        parent: GroupPath,
        kind: GroupKind,
        label: &str,
        budget: &mut Budget,
    ) -> Result<GroupPath, Excess> {
        budget.spend(limits::ENTRY + label.len() / 4)?;
        let (depth, length) = self.extent(parent);
        if depth >= limits::GROUP_DEPTH {
            return Err(Excess::GroupDepth);
        }
        let group = GroupSpec { parent, kind, label: label.into() };
        Ok(GroupPath(self.groups.insert_full(group, (depth + 1, length + label.len())).0 as u32))
    }

    /// Follows the path in a widget's label from `group`, and gives the widget's number.
    pub(crate) fn place(
        &mut self,
        mut group: GroupPath,
        spec: &WidgetSpec,
        budget: &mut Budget,
    ) -> Result<u32, Excess> {
        let (steps, label) = split_path(&spec.label);
        for step in steps {
            group = match step {
                Step::Root => GroupPath::ROOT,
                Step::Up => self.group(group).map_or(GroupPath::ROOT, |group| group.parent),
                Step::Enter(kind, label) => self.enter(group, kind, label, budget)?,
            };
        }
        // Its address will repeat the labels of its groups.
        budget.spend(limits::ENTRY + (spec.label.len() + self.extent(group).1) / 2)?;
        Ok(self.widgets.insert_full((group, WidgetSpec { label: label.into(), ..*spec })).0 as u32)
    }

    pub(crate) fn widget(&self, widget: u32) -> &WidgetSpec {
        &self.widgets[widget as usize].1
    }

    /// None for the root.
    pub(crate) fn group(&self, path: GroupPath) -> Option<&GroupSpec> {
        self.groups.get_index(path.0 as usize).map(|(group, _)| group)
    }

    fn extent(&self, path: GroupPath) -> (u32, usize) {
        self.groups.get_index(path.0 as usize).map_or((0, 0), |(_, &extent)| extent)
    }
}
