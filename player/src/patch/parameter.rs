//! A program's controls as host parameters.

use std::collections::{BTreeMap, BTreeSet};

use divisi_compiler::{Description, Group, Item, Widget, WidgetKind};
use serde::{Deserialize, Serialize};

use super::metadata::{lookup, one_line};
use super::transport::Field;

/// One control, as a host sees it.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Parameter {
    /// The address without its first part, which is the program's name. Automation and state go by this.
    pub id: String,
    /// The label, after as many of its groups as it takes to tell it from the others.
    pub name: String,
    /// The groups that hold it, joined by slashes.
    pub group: String,
    /// From `[unit:…]`.
    pub unit: String,
    /// The value in a new instance.
    pub default: f64,
    /// The values that it can have.
    pub kind: Kind,
    /// Whether the host's transport sets it, so that it takes no slot.
    #[serde(default)]
    pub follows_host: bool,
    /// Whether it is on only while it is pressed, so that nothing stores its value.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub is_button: bool,
}

/// The values that a parameter can have.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Kind {
    /// One of these, each with its name.
    Menu(Vec<(String, f64)>),
    /// A number.
    Range {
        /// The least value.
        min: f64,
        /// The greatest value.
        max: f64,
        /// The distance between values, or 0 for none.
        step: f64,
        /// How a knob's travel is shared out.
        scale: Scale,
    },
}

/// From `[scale:…]`.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum Scale {
    /// Evenly.
    Linear,
    /// More travel for the low values.
    Log,
    /// More travel for the high values.
    Exp,
}

/// A parameter for each control. The controls must be in the order of the program's interface.
pub(crate) fn parameters(description: &Description) -> Vec<Parameter> {
    let mut paths = Vec::new();
    walk(&description.ui, &mut Vec::new(), &mut paths);
    let mut numbers = BTreeSet::new();
    let mut parameters = Vec::new();
    for (control, groups) in &paths {
        let widget = &description.controls[*control];
        let stem = widget.address.trim_start_matches('/');
        let stem = stem.split_once('/').map_or(stem, |(_, rest)| rest);
        let mut ids = (1..).map(|n| if n == 1 { stem.into() } else { format!("{stem}#{n}") });
        parameters.push(Parameter {
            id: ids.find(|id| numbers.insert(host_number(id))).unwrap_or_default(),
            name: shown(&widget.label).unwrap_or("Control".into()),
            group: groups.join("/"),
            unit: lookup(&widget.meta, "unit").map(one_line).unwrap_or_default(),
            default: widget.init,
            kind: kind(widget),
            follows_host: Field::of(widget).is_some(),
            is_button: widget.kind == WidgetKind::Button,
        });
    }
    tell_apart(&mut parameters, paths.into_iter().map(|(_, groups)| groups).collect());
    parameters
}

/// Lists the controls under `group`, each with the labels of the groups that lead to it.
fn walk(group: &Group, path: &mut Vec<String>, found: &mut Vec<(usize, Vec<String>)>) {
    for item in &group.items {
        match item {
            Item::Control(control) => found.push((*control, path.clone())),
            Item::Group(inner) => {
                let depth = path.len();
                path.extend(shown(&inner.label).map(|label| label.replace('/', "_")));
                walk(inner, path, found);
                path.truncate(depth);
            }
            _ => {}
        }
    }
}

/// A label, unless it is empty, which Faust writes as `0x00`.
fn shown(label: &str) -> Option<String> {
    Some(one_line(label)).filter(|label| !label.is_empty() && label != "0x00")
}

/// Many hosts list parameters without their groups.
fn tell_apart(parameters: &mut [Parameter], mut groups: Vec<Vec<String>>) {
    loop {
        let mut uses = BTreeMap::new();
        parameters.iter().for_each(|parameter| *uses.entry(parameter.name.clone()).or_insert(0) += 1);
        let mut changed = false;
        for (parameter, groups) in parameters.iter_mut().zip(&mut groups) {
            if let Some(group) = groups.pop_if(|_| uses[&parameter.name] > 1) {
                parameter.name = format!("{group} {}", parameter.name);
                changed = true;
            }
        }
        if !changed {
            return;
        }
    }
}

/// No two parameters of a program share one.
fn host_number(id: &str) -> u32 {
    id.bytes().fold(0_u32, |hash, byte| hash.wrapping_mul(31).wrapping_add(byte.into())) & (u32::MAX >> 1)
}

fn kind(widget: &Widget) -> Kind {
    if matches!(widget.kind, WidgetKind::Button | WidgetKind::Checkbox) {
        return Kind::Menu(vec![("Off".into(), 0.0), ("On".into(), 1.0)]);
    }
    if let Some(mut items) = lookup(&widget.meta, "style").and_then(menu) {
        if items.iter().all(|&(_, value)| value as f32 != widget.init as f32) {
            items.push((widget.init.to_string(), widget.init));
        }
        return Kind::Menu(items);
    }
    let (min, max) = (widget.min.min(widget.max).min(widget.init), widget.max.max(widget.min).max(widget.init));
    Kind::Range { min, max, step: widget.step.abs(), scale: Scale::of(widget) }
}

/// Parses `menu{'low':0;'high':1}`, or the same with `radio`.
fn menu(style: &str) -> Option<Vec<(String, f64)>> {
    let list = ["menu", "radio"].into_iter().find_map(|word| style.trim().strip_prefix(word))?;
    let mut rest = list.trim().strip_prefix('{')?.strip_suffix('}')?.trim();
    let mut items = Vec::new();
    while !rest.is_empty() {
        let (name, after) = rest.strip_prefix('\'')?.split_once('\'')?;
        let (value, after) = after.split_once(';').unwrap_or((after, ""));
        let value = value.trim().strip_prefix(':')?.trim().parse().ok().filter(|value: &f64| value.is_finite())?;
        items.push((one_line(name), value));
        rest = after.trim();
    }
    (!items.is_empty()).then_some(items)
}

impl Scale {
    pub(crate) fn of(widget: &Widget) -> Scale {
        match lookup(&widget.meta, "scale").map(str::trim) {
            Some("log") => Scale::Log,
            Some("exp") => Scale::Exp,
            _ => Scale::Linear,
        }
    }
}

impl Parameter {
    /// The number by which a host knows it in a first export. It is below 2³¹, as VST3 requires.
    pub fn number(&self) -> u32 {
        host_number(&self.id)
    }

    /// Whether projects and presets keep its value. A button that was saved while down would stay down, and the
    /// transport is the host's.
    pub(crate) fn is_stored(&self) -> bool {
        !self.follows_host && !self.is_button
    }

    /// Whether every number can be stored, and computed with.
    pub fn is_sound(&self) -> bool {
        self.default.is_finite()
            && match self.kind {
                Kind::Menu(ref items) => !items.is_empty(),
                Kind::Range { min, max, step, .. } => min <= max && (max - min + step).is_finite() && step >= 0.0,
            }
    }
}

#[cfg(test)]
mod tests {
    use super::menu;

    #[test]
    fn menus_parse_with_spaces_and_punctuation_in_names() {
        let items = vec![("a; b: c".to_string(), -1.5), ("d".to_string(), 2.0)];
        assert_eq!(menu("radio { 'a; b: c' : -1.5 ; 'd':2; }"), Some(items));
        for style in ["knob", "menu{}", "menu{'a'}", "menu{'a':x}", "menu{a:1}", "menu{'a':inf}", "menu{'a':1"] {
            assert_eq!(menu(style), None, "{style}");
        }
    }
}
