//! From a description to a tree of nodes that know their sizes.

use std::sync::Arc;

use divisi_compiler::{Group, GroupKind, Item};
use divisi_player::{Loaded, lookup};
use egui::{Color32, Id, Painter, Rect, Vec2, Vec2b, pos2, vec2};

use super::control::Control;
use super::label::Tag;
use super::meters::Meter;
use crate::theme;

const GAP: f32 = 8.0;
pub const PADDING: f32 = 10.0;
pub const TITLE_HEIGHT: f32 = 25.0;
const TAB_HEIGHT: f32 = 26.0;
/// Tabs and loose widgets go on to another row rather than make their group wider than this.
const WIDEST_ROW: f32 = 1100.0;
/// A longer title is cut short, unless what it heads is wider.
const WIDEST_TITLE: f32 = 320.0;
/// The same for a widget's label.
pub const WIDEST_LABEL: f32 = 200.0;
/// The longest label or tooltip, in characters.
const LONGEST_TEXT: usize = 600;

pub struct Node {
    /// The least that it needs.
    pub size: Vec2,
    /// The directions in which it can use more.
    pub grows: Vec2b,
    pub content: Content,
}

pub enum Content {
    Group(Section),
    Control(Control),
    Meter(Meter),
}

/// What every node has.
#[derive(Clone)]
pub struct Caption {
    /// The same after a reload.
    pub id: Id,
    pub label: String,
    pub tooltip: String,
    pub accent: Color32,
}

pub struct Section {
    pub caption: Caption,
    pub kind: GroupKind,
    /// Whether it is drawn as a card with a title.
    pub framed: bool,
    pub children: Vec<Node>,
    /// The title and the place of each child's tab, from the top left of the contents.
    pub tabs: Vec<(String, Rect)>,
}

impl Node {
    /// Its size in more room than it needs. Controls that are spread too far apart no longer read as one instrument.
    pub fn stretched(&self, room: Vec2) -> Vec2 {
        let width = if self.grows.x { (self.size.x * 1.6).max(560.0) } else { self.size.x * 1.25 };
        let height = if self.grows.y { self.size.y * 1.6 } else { self.size.y };
        vec2(width, height).min(room).max(self.size)
    }

    pub fn caption(&self) -> &Caption {
        match &self.content {
            Content::Group(section) => &section.caption,
            Content::Control(control) => &control.caption,
            Content::Meter(meter) => &meter.caption,
        }
    }
}

impl Section {
    /// The height that the tabs take from the pages.
    pub fn tabs_height(&self) -> f32 {
        self.tabs.last().map_or(0.0, |(_, rect)| rect.bottom() + GAP)
    }
}

/// The space between a group's children. A value at the end of a track must not seem to belong to the next label.
pub fn gap(children: &[Node]) -> Vec2 {
    let is_track = |child: &Node| child.grows.x && !matches!(&child.content, Content::Group(section) if section.framed);
    vec2(if children.iter().any(is_track) { 2.5 * GAP } else { GAP }, GAP)
}

/// Labels are often written over several lines of source.
pub fn tidy(text: &str) -> String {
    let words = text.split(|c: char| c.is_whitespace() || c.is_control()).filter(|word| !word.is_empty());
    words.flat_map(|word| " ".chars().chain(word.chars())).skip(1).take(LONGEST_TEXT).collect()
}

pub fn build(painter: &Painter, loaded: &Arc<Loaded>, is_numbered: bool) -> Option<Node> {
    let (builder, description) = (Builder { painter, loaded, is_numbered }, loaded.description());
    let root = builder.group(&joined(&description.ui), Id::unique("panel"), None, false)?;
    Some(match root.content {
        // Faust puts loose widgets in a column with the program's name. Only horizontal tracks look well in that.
        Content::Group(section)
            if section.kind == GroupKind::Vertical && description.ui.label == description.name && !root.grows.x =>
        {
            builder.in_rows(section)
        }
        _ => root,
    })
}

/// Joins neighbouring groups that have the same label, as an instrument's and its effect's may.
fn joined(group: &Group) -> Group {
    let mut joined = group.clone();
    for item in std::mem::take(&mut joined.items) {
        match (joined.items.last_mut(), item) {
            (Some(Item::Group(last)), Item::Group(next))
                if (last.kind, &last.label, &last.meta) == (next.kind, &next.label, &next.meta) =>
            {
                last.items.extend(next.items);
            }
            (_, item) => joined.items.push(item),
        }
    }
    joined
}

struct Builder<'a> {
    painter: &'a Painter,
    loaded: &'a Arc<Loaded>,
    is_numbered: bool,
}

impl Builder<'_> {
    /// The first groups to have siblings each get an accent, which all that is in them keeps.
    fn group(&self, group: &Group, id: Id, accent: Option<Color32>, titled: bool) -> Option<Node> {
        let caption = caption(id, &group.label, &group.meta, accent)?;
        let deals = accent.is_none() && group.items.iter().filter(|item| matches!(item, Item::Group(_))).count() > 1;
        let mut accents = theme::ACCENTS.into_iter().cycle();
        let mut children = Vec::new();
        for (place, item) in group.items.iter().enumerate() {
            let id = id.with(place);
            children.extend(match item {
                Item::Group(inner) => {
                    let accent = if deals { accents.next() } else { accent };
                    self.group(inner, id, accent, group.kind != GroupKind::Tabs)
                }
                &Item::Control(index) => self.control(index, id, accent),
                &Item::Meter(index) => self.meter(index, id, accent),
                _ => None,
            });
        }
        let framed = titled && !caption.label.is_empty();
        let section = Section { caption, kind: group.kind, framed, children, tabs: Vec::new() };
        (!section.children.is_empty()).then(|| self.measure(section))
    }

    fn control(&self, index: usize, id: Id, accent: Option<Color32>) -> Option<Node> {
        let widget = &self.loaded.description().controls[index];
        let caption = caption(id, &widget.label, &widget.meta, accent)?;
        let slot = self.loaded.controls().slot(index).filter(|_| self.is_numbered);
        Some(Control::node(self.painter, caption, slot.map(|slot| Tag::new(self.painter, slot)), self.loaded, index))
    }

    fn meter(&self, index: usize, id: Id, accent: Option<Color32>) -> Option<Node> {
        let widget = &self.loaded.description().meters[index];
        Some(Meter::node(self.painter, caption(id, &widget.label, &widget.meta, accent)?, widget, index))
    }

    fn in_rows(&self, mut column: Section) -> Node {
        let mut rows: Vec<Vec<Node>> = Vec::new();
        for child in std::mem::take(&mut column.children) {
            let has_room =
                |row: &&mut Vec<Node>| row.iter().map(|one| one.size.x + GAP).sum::<f32>() + child.size.x <= WIDEST_ROW;
            match rows.last_mut().filter(has_room) {
                Some(row) => row.push(child),
                None => rows.push(vec![child]),
            }
        }
        let (kind, caption) = (GroupKind::Horizontal, &column.caption);
        let row = |children| {
            self.measure(Section { caption: caption.clone(), kind, framed: false, children, tabs: Vec::new() })
        };
        column.children = rows.into_iter().map(row).collect();
        self.measure(column)
    }

    fn measure(&self, mut section: Section) -> Node {
        let sizes = section.children.iter().map(|child| child.size);
        let largest = sizes.clone().fold(Vec2::ZERO, Vec2::max);
        let gap = gap(&section.children);
        let total = sizes.fold(-gap, |sum, size| sum + size + gap);
        let mut size = match section.kind {
            GroupKind::Horizontal => vec2(total.x, largest.y),
            GroupKind::Vertical => vec2(largest.x, total.y),
            GroupKind::Tabs => {
                section.tabs = self.tabs(&section.children, largest.x.max(WIDEST_ROW));
                let width = section.tabs.iter().map(|(_, rect)| rect.right()).fold(0.0, f32::max);
                vec2(width.max(largest.x + 2.0 * PADDING), section.tabs_height() + largest.y + 2.0 * PADDING)
            }
        };
        if section.framed {
            size.x = size.x.max(theme::width(self.painter, &section.caption.label, theme::TITLE).min(WIDEST_TITLE));
            size += vec2(2.0 * PADDING, 2.0 * PADDING + TITLE_HEIGHT);
        }
        let grows = section.children.iter().fold(Vec2b::FALSE, |grows, child| grows.or(child.grows));
        Node { size, grows, content: Content::Group(section) }
    }

    fn tabs(&self, children: &[Node], width: f32) -> Vec<(String, Rect)> {
        let mut corner = pos2(0.0, 0.0);
        let tab = |(index, child): (usize, &Node)| {
            let label = &child.caption().label;
            let title = if label.is_empty() { (index + 1).to_string() } else { label.clone() };
            let size = vec2(theme::width(self.painter, &title, theme::TITLE).min(WIDEST_LABEL) + 26.0, TAB_HEIGHT);
            if corner.x + size.x > width {
                corner = pos2(0.0, corner.y + TAB_HEIGHT + 2.0);
            }
            let rect = Rect::from_min_size(corner, size);
            corner.x += size.x + 2.0;
            (title, rect)
        };
        children.iter().enumerate().map(tab).collect()
    }
}

/// `None` for what is hidden.
fn caption(id: Id, label: &str, meta: &[(String, String)], accent: Option<Color32>) -> Option<Caption> {
    if lookup(meta, "hidden").is_some_and(|value| value != "0") {
        return None;
    }
    // These are the names that Faust makes up for what has none.
    let unnamed = label == "0x00" || ["vbargraph", "hbargraph"].contains(&label.trim_end_matches(char::is_numeric));
    Some(Caption {
        id,
        label: if unnamed { String::new() } else { tidy(label) },
        tooltip: lookup(meta, "tooltip").map(tidy).unwrap_or_default(),
        accent: accent.unwrap_or(theme::ACCENT),
    })
}
