//! Writes Faust's JSON description.

use std::collections::BTreeMap;

use serde_json::{Map, Value, json};

use super::layout::UNNAMED;
use super::{Description, Group, Item, Widget};
use crate::front::syntax::{GroupKind, WidgetKind};

impl Description {
    /// Faust's JSON description of the program.
    pub fn to_json(&self) -> String {
        let mut addresses = Vec::new();
        self.collect_addresses(&self.ui, &mut addresses);
        let file = self.meta.iter().find(|(key, _)| key == "filename").map(|(_, file)| file);
        let description = json!({
            "name": self.name,
            "filename": file,
            "inputs": self.inputs,
            "outputs": self.outputs,
            "meta": pairs(&self.meta),
            "ui": [self.group(&self.ui, &short_names(&addresses))],
        });
        format!("{description:#}")
    }

    fn collect_addresses<'a>(&'a self, group: &'a Group, addresses: &mut Vec<&'a str>) {
        for item in &group.items {
            match item {
                Item::Group(inner) => self.collect_addresses(inner, addresses),
                Item::Control(index) => addresses.push(&self.controls[*index].address),
                Item::Meter(index) => addresses.push(&self.meters[*index].address),
                Item::SoundFile(sound) => addresses.push(&sound.address),
            }
        }
    }

    fn group(&self, group: &Group, short: &BTreeMap<&str, String>) -> Value {
        let kind = match group.kind {
            GroupKind::Vertical => "vgroup",
            GroupKind::Horizontal => "hgroup",
            GroupKind::Tabs => "tgroup",
        };
        let item = |item: &Item| match item {
            Item::Group(inner) => self.group(inner, short),
            Item::Control(index) => widget(&self.controls[*index], short),
            Item::Meter(index) => widget(&self.meters[*index], short),
            Item::SoundFile(sound) => json!({
                "type": "soundfile",
                "label": sound.label,
                "shortname": short[&*sound.address],
                "url": sound.url,
                "address": sound.address,
            }),
        };
        let mut object = json!({ "type": kind, "label": group.label });
        if !group.meta.is_empty() {
            object["meta"] = pairs(&group.meta);
        }
        object["items"] = group.items.iter().map(item).collect();
        object
    }
}

fn widget(widget: &Widget, short: &BTreeMap<&str, String>) -> Value {
    let Widget { kind, label, address, meta, init, min, max, step } = widget;
    let mut object = json!({ "type": kind.name(), "label": label, "shortname": short[&**address], "address": address });
    if !meta.is_empty() {
        object["meta"] = pairs(meta);
    }
    let numbers = match kind {
        WidgetKind::Button | WidgetKind::Checkbox => &[][..],
        WidgetKind::HBargraph | WidgetKind::VBargraph => &[("min", min), ("max", max)],
        _ => &[("init", init), ("min", min), ("max", max), ("step", step)],
    };
    for &(key, &number) in numbers {
        // JSON has no infinity.
        let number = number.clamp(f64::MIN, f64::MAX);
        object[key] = if f64::from(number as i32) == number { json!(number as i32) } else { json!(number) };
    }
    object
}

fn pairs(meta: &[(String, String)]) -> Value {
    meta.iter().map(|(key, value)| Map::from_iter([(key.clone(), json!(value))])).collect()
}

/// For each address, an identifier made of as few of its last parts as tell it from the others.
fn short_names<'a>(addresses: &[&'a str]) -> BTreeMap<&'a str, String> {
    // A number comes before the first part, for addresses that differ only in punctuation.
    let numbered: BTreeMap<_, _> = addresses.iter().zip(0..).map(|(&address, number)| (address, number)).collect();
    let mut pending: Vec<(&str, Vec<String>, usize)> = Vec::new();
    for (address, number) in numbered {
        let path = identifier(&format!("P{number}{}", address.replace(&format!("/{UNNAMED}"), "")));
        pending.push((address, path.split('/').map(Into::into).collect(), 1));
    }
    let mut repeats = BTreeMap::<&str, usize>::new();
    addresses.iter().for_each(|address| *repeats.entry(address).or_default() += 1);
    loop {
        let names: Vec<_> = pending.iter().map(|(_, parts, kept)| parts[parts.len() - kept..].join("_")).collect();
        let mut uses = BTreeMap::<&str, usize>::new();
        pending.iter().zip(&names).for_each(|((address, ..), name)| *uses.entry(name).or_default() += repeats[address]);
        let mut is_settled = true;
        for ((_, parts, kept), name) in pending.iter_mut().zip(&names) {
            if uses[&**name] > 1 && *kept < parts.len() {
                *kept += 1;
                is_settled = false;
            }
        }
        if is_settled {
            return pending.into_iter().map(|(address, ..)| address).zip(names).collect();
        }
    }
}

/// Keeps letters, digits and slashes, with one `_` for each run of anything else before them.
fn identifier(path: &str) -> String {
    let words = path.split(|c: char| !c.is_ascii_alphanumeric() && c != '/');
    words.filter(|word| !word.is_empty()).collect::<Vec<_>>().join("_")
}
