//! Draws groups, and deals their room out to what they hold.

use divisi_compiler::GroupKind;
use egui::{Align2, Rect, Response, Role, Sense, Ui, Vec2, WidgetInfo, vec2};

use super::View;
use super::tree::{Caption, Content, Node, PADDING, Section, TITLE_HEIGHT, gap};
use crate::theme;

/// How far past the window's edge widgets still exist, so that the Tab key can reach them and scroll there.
const REACH: f32 = 120.0;

impl View<'_> {
    /// `depth` counts the cards that the node is on.
    pub(super) fn node(&mut self, ui: &mut Ui, node: &Node, rect: Rect, depth: usize) {
        if !ui.clip_rect().expand(REACH).intersects(rect) {
            return;
        }
        // A widget keeps its own size in a direction in which it cannot use more.
        let size = vec2(rect.width(), if node.grows.y { rect.height() } else { node.size.y });
        let own = Rect::from_center_size(rect.center(), size);
        match &node.content {
            Content::Group(section) => self.section(ui, section, rect, depth),
            Content::Control(control) => self.control(ui, control, own),
            Content::Meter(meter) => meter.show(ui, own, self.controls.meter(meter.index)),
        }
    }

    fn section(&mut self, ui: &mut Ui, section: &Section, mut rect: Rect, mut depth: usize) {
        if section.framed {
            ui.painter().rect_filled(rect, 7, theme::CARDS[depth % 2]);
            rect = rect.shrink(PADDING);
            let (title, rest) = rect.split_top_bottom_at_y(rect.top() + TITLE_HEIGHT);
            let caption = &section.caption;
            let elided =
                theme::write(ui.painter(), title, Align2::LEFT_TOP, &caption.label, theme::TITLE, caption.accent);
            caption.explain(ui.interact(title, caption.id, Sense::hover()), elided);
            (rect, depth) = (rest, depth + 1);
        }
        match section.kind {
            GroupKind::Horizontal => self.line(ui, &section.children, rect, 0, depth),
            GroupKind::Vertical => self.line(ui, &section.children, rect, 1, depth),
            GroupKind::Tabs => self.tabs(ui, section, rect, depth),
        }
    }

    /// Spare room goes to the children that can use it. If none can, a row spreads out and a column stays at the top.
    fn line(&mut self, ui: &mut Ui, children: &[Node], rect: Rect, axis: usize, depth: usize) {
        let gap = gap(children)[axis];
        let needed = children.iter().map(|child| child.size[axis] + gap).sum::<f32>() - gap;
        let any_grows = children.iter().any(|child| child.grows[axis]);
        let weight = |child: &Node| if child.grows[axis] || !any_grows && axis == 0 { child.size[axis] } else { 0.0 };
        let share = (rect.size()[axis] - needed).max(0.0) / children.iter().map(weight).sum::<f32>().max(1.0);
        let mut place = rect;
        for child in children {
            place.max[axis] = place.min[axis] + child.size[axis] + share * weight(child);
            self.node(ui, child, place, depth);
            place.min[axis] = place.max[axis] + gap;
        }
    }

    fn tabs(&mut self, ui: &mut Ui, section: &Section, rect: Rect, depth: usize) {
        let page = self.pages.entry(section.caption.id).or_default();
        *page = (*page).min(section.children.len() - 1);
        for (index, ((title, place), child)) in section.tabs.iter().zip(&section.children).enumerate() {
            let place = place.translate(rect.min.to_vec2());
            let response = ui.interact(place, section.caption.id.with(("tab", index)), Sense::click());
            if response.clicked() {
                *page = index;
            }
            let (chosen, caption) = (*page == index, child.caption());
            response.widget_info(|| WidgetInfo::selected(Role::Tab, true, chosen, title));
            if chosen || response.hovered() || response.has_focus() {
                ui.painter().rect_filled(place, 5, theme::CARDS[depth % 2]);
            }
            if chosen {
                ui.painter().hline(place.x_range().shrink(8.0), place.bottom() - 1.0, (2.0, caption.accent));
            }
            let colour = if chosen { caption.accent } else { theme::LABEL };
            let text = place.shrink2(vec2(12.0, 0.0));
            let elided = theme::write(ui.painter(), text, Align2::CENTER_CENTER, title, theme::TITLE, colour);
            caption.explain(response, elided);
        }
        let child = &section.children[*page];
        let room = rect.with_min_y(rect.top() + section.tabs_height());
        ui.painter().rect_filled(room, 7, theme::CARDS[depth % 2]);
        let size = child.stretched(room.size() - Vec2::splat(2.0 * PADDING));
        self.node(ui, child, Align2::CENTER_TOP.align_size_within_rect(size, room.shrink(PADDING)), depth + 1);
    }
}

impl Caption {
    /// Shows the tooltip on hovering, after the whole label if that was `elided`.
    pub(super) fn explain(&self, response: Response, elided: bool) {
        if elided || !self.tooltip.is_empty() {
            response.on_hover_ui(|ui| {
                ui.set_max_width(340.0);
                for text in [&self.label, &self.tooltip].into_iter().skip(usize::from(!elided)) {
                    if !text.is_empty() {
                        ui.label(text);
                    }
                }
            });
        }
    }
}
