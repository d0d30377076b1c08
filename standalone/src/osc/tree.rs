//! One version of a program, at the addresses that Faust's applications give it.

use std::sync::Arc;

use divisi_compiler::{Description, Group, GroupKind, Item, Widget};
use divisi_player::Loaded;

use super::alias::Alias;
use super::pattern::Pattern;

pub struct Tree {
    pub loaded: Arc<Loaded>,
    /// Faust's root, and then the one in `divisi info`. Only voices make them differ.
    pub roots: [String; 2],
    /// In the order of the interface.
    pub nodes: Vec<Node>,
    /// The bytes in all their addresses.
    pub size: usize,
    /// The widgets inside the groups that Faust puts around them.
    description: Description,
    /// What is wrong with the program's aliases.
    pub faults: Vec<String>,
}

pub struct Node {
    /// Under each of the roots.
    pub addresses: [String; 2],
    pub source: Source,
    pub range: [f64; 2],
    pub aliases: Vec<Alias>,
    pub is_filtered: bool,
    /// The bits of its value when it was last looked at.
    pub seen: Option<u32>,
}

#[derive(Clone, Copy, PartialEq)]
pub enum Source {
    Control(usize),
    Meter(usize),
    /// The button that Faust adds to silence all voices.
    Panic,
}

/// The process or the effect.
struct Part<'a> {
    description: &'a Description,
    /// Which of the patch's controls each of its own is. Those that notes set are none.
    controls: &'a [Option<usize>],
    first_meter: usize,
}

impl Tree {
    pub fn new(loaded: Arc<Loaded>) -> Tree {
        let mut description = loaded.description().clone();
        (description.controls, description.meters) = (Vec::new(), Vec::new());
        description.meta.retain(|(key, _)| !key.contains('/'));
        let (roots, nodes, faults) = Default::default();
        let mut tree = Tree { loaded: loaded.clone(), roots, nodes, size: 0, description, faults };

        let (parts, has_voices) = (loaded.patch().parts(), loaded.patch().voices() > 1);
        let (process, controls) = (parts[0].0, &parts[0].1);
        let mut outer = if parts.len() > 1 { "/Sequencer/DSP1" } else { "" }.to_owned();
        if has_voices {
            outer += "/Polyphonic/Voices";
            tree.nodes.push(Node::new([format!("{outer}/Panic"), String::new()], Source::Panic, [0.0, 1.0]));
        }
        let mut ui = tree.adopt(&process.ui, &outer, &Part { description: process, controls, first_meter: 0 });
        if has_voices {
            ui = tabs("Polyphonic", [("Voices", ui)], &process.ui);
        }
        if let Some((effect, controls)) = parts.get(1) {
            let part = Part { description: effect, controls, first_meter: process.meters.len() };
            ui = tabs(
                "Sequencer",
                [("DSP1", ui), ("DSP2", tree.adopt(&effect.ui, "/Sequencer/DSP2", &part))],
                &effect.ui,
            );
        }
        tree.roots = [&ui, &process.ui].map(|root| address("", &root.label));
        tree.size = tree.nodes.iter().map(|node| node.addresses[0].len()).sum();
        tree.description.ui = ui;
        tree
    }

    /// Makes a node of each widget in a group, and returns the group with the indices that they have here.
    fn adopt(&mut self, group: &Group, outer: &str, part: &Part) -> Group {
        let (mut adopted, inner) = (group.clone(), address(outer, &group.label));
        let item = |item: &Item| match *item {
            Item::Group(ref group) => Some(Item::Group(self.adopt(group, &inner, part))),
            Item::Control(index) => {
                let widget =
                    self.add(&part.description.controls[index], &inner, Source::Control(part.controls[index]?));
                self.description.controls.push(widget);
                Some(Item::Control(self.description.controls.len() - 1))
            }
            Item::Meter(index) => {
                let widget = self.add(&part.description.meters[index], &inner, Source::Meter(part.first_meter + index));
                self.description.meters.push(widget);
                Some(Item::Meter(self.description.meters.len() - 1))
            }
            _ => None,
        };
        adopted.items = group.items.iter().filter_map(item).collect();
        adopted
    }

    /// Returns the widget at its new address.
    fn add(&mut self, widget: &Widget, outer: &str, source: Source) -> Widget {
        let mut moved = widget.clone();
        moved.address = address(outer, &widget.label);
        let mut node = Node::new([moved.address.clone(), widget.address.clone()], source, [widget.min, widget.max]);
        for (_, text) in widget.meta.iter().filter(|(key, _)| key.eq_ignore_ascii_case("osc")) {
            match Alias::declared(text) {
                Some(alias) => node.aliases.push(alias),
                None => self.faults.push(format!("[osc:{text}] of {} is not `/ADDRESS LOW HIGH`", widget.address)),
            }
        }
        self.nodes.push(node);
        moved
    }

    /// Keeps the aliases that messages gave the version before.
    pub fn inherit(&mut self, earlier: Tree) {
        for Node { addresses, mut aliases, .. } in earlier.nodes {
            aliases.retain(|alias| !alias.is_declared);
            if !aliases.is_empty()
                && let Some(node) = self.nodes.iter_mut().find(|node| node.addresses[0] == addresses[0])
            {
                node.aliases.extend(aliases);
            }
        }
    }

    /// Keeps the changes of the addresses that match from being sent.
    pub fn filter(&mut self, pattern: &str) {
        let pattern = Pattern::new(pattern);
        for node in &mut self.nodes {
            node.is_filtered |= node.addresses.iter().any(|address| pattern.matches(address));
        }
    }

    /// On one line, to fit a datagram.
    pub fn json(&self) -> String {
        self.description.to_json().lines().map(str::trim_start).collect()
    }
}

impl Node {
    fn new(addresses: [String; 2], source: Source, range: [f64; 2]) -> Node {
        Node { addresses, source, range, aliases: Vec::new(), is_filtered: false, seen: None }
    }

    pub fn value(&self, loaded: &Loaded) -> f64 {
        match self.source {
            Source::Control(control) => loaded.controls().get(control),
            Source::Meter(meter) => loaded.meter(meter),
            Source::Panic => 0.0,
        }
    }
}

fn address(outer: &str, label: &str) -> String {
    format!("{outer}/{}", label.replace(|letter| " \t#*,/?[]{}()".contains(letter), "_"))
}

/// A group with a tab for each of these. Only the compiler makes groups, so they are copies of `any`.
fn tabs<const N: usize>(label: &str, pages: [(&str, Group); N], any: &Group) -> Group {
    let group = |kind, label: &str, items| {
        let mut group = any.clone();
        (group.kind, group.label, group.meta, group.items) = (kind, label.into(), Vec::new(), items);
        group
    };
    let pages = pages.map(|(label, page)| Item::Group(group(GroupKind::Vertical, label, vec![Item::Group(page)])));
    group(GroupKind::Tabs, label, pages.into())
}
