//! Draws the loop DAG in a window. Signals flow to the right, since the room there is wide and low.

use divisi_runtime::LoopInfo;
use egui::epaint::CubicBezierShape;
use egui::{Align2, Color32, Rect, Role, ScrollArea, Sense, Ui, Vec2, WidgetInfo, vec2};

use super::{BOX_WIDTH, Content, Layout, Node, captions, colour, summary};
use crate::theme;

const BOX: Vec2 = vec2(84.0, 32.0);
const LAYER_WIDTH: f32 = BOX.x + 26.0;
/// What the layout has side by side is here one above another.
const SQUEEZE: f32 = BOX.y / BOX_WIDTH as f32;

pub struct Picture {
    loops: Vec<LoopInfo>,
    layout: Layout,
    summary: String,
}

impl Picture {
    pub fn new(loops: Vec<LoopInfo>) -> Picture {
        Picture { layout: Layout::of(&loops), summary: summary(&loops), loops }
    }

    /// Fills `ui`.
    pub fn show(&self, ui: &mut Ui) {
        ui.add(egui::Label::new(&self.summary).truncate());
        ui.painter().rect_filled(ui.available_rect_before_wrap(), 6, theme::WELL);
        ScrollArea::both().id_salt("graph").auto_shrink(false).show(ui, |ui| {
            let size = vec2(LAYER_WIDTH * self.layout.rows.len() as f32, SQUEEZE * self.layout.width as f32 + 8.0);
            let (room, response) = ui.allocate_exact_size(size.max(ui.available_size().floor()), Sense::hover());
            response.widget_info(|| WidgetInfo::labeled(Role::Figure, true, "Loop graph"));
            self.draw(ui, Rect::from_center_size(room.center(), size));
        });
    }

    fn draw(&self, ui: &Ui, rect: Rect) {
        let (painter, nodes) = (ui.painter(), &self.layout.nodes);
        let middle =
            |node: &Node| rect.left_center() + vec2(LAYER_WIDTH * (node.row as f32 + 0.5), SQUEEZE * node.x as f32);
        let (half, bend) = (vec2(BOX.x / 2.0, 0.0), vec2(LAYER_WIDTH / 2.0, 0.0));
        for &(from, to) in &self.layout.edges {
            let (from, to, stroke) = (middle(&nodes[from]), middle(&nodes[to]), (1.0, theme::FAINT));
            let curve = [from + half, from + bend, to - bend, to - half];
            painter.add(CubicBezierShape::from_points_stroke(curve, false, Color32::TRANSPARENT, stroke));
            painter.line_segment([from, from + half], stroke);
            painter.line_segment([to - half, to], stroke);
        }
        for (index, node) in nodes.iter().enumerate() {
            let rect = Rect::from_center_size(middle(node), BOX);
            match &node.content {
                Content::Waypoint => {}
                Content::Channels(label) => {
                    painter.rect_filled(rect.shrink2(vec2(0.0, 5.0)), 11, theme::RAISED);
                    theme::write(painter, rect, Align2::CENTER_CENTER, label, theme::BODY, theme::TEXT);
                }
                Content::Loops(indices) => {
                    let tint = Color32::from_hex(colour(self.loops[indices[0]].shape)).unwrap_or(theme::LABEL);
                    painter.rect_filled(rect, 5, tint);
                    let (lines, inside) = (captions(indices, &self.loops), rect.shrink(2.0));
                    theme::write(painter, inside, Align2::CENTER_TOP, &lines[0], theme::BODY, Color32::BLACK);
                    theme::write(painter, inside, Align2::CENTER_BOTTOM, &lines[1], theme::SMALL, Color32::BLACK);
                    ui.interact(rect, ui.make_persistent_id(index), Sense::hover()).on_hover_text(lines.join("\n"));
                }
            }
        }
    }
}
