//! Draws the loop DAG in a window. Signals flow downwards.

use divisi_runtime::LoopInfo;
use egui::epaint::CubicBezierShape;
use egui::{Align2, Color32, Pos2, Rect, Role, Scene, Sense, Ui, WidgetInfo, pos2, vec2};

use super::{BOX_WIDTH, Content, Layout, Node, captions, colour, summary};
use crate::theme;

const ROW_HEIGHT: f32 = 72.0;
const BOX_HEIGHT: f32 = 46.0;

pub struct Picture {
    loops: Vec<LoopInfo>,
    layout: Layout,
    summary: String,
    /// The part that is in view. It starts as the whole.
    view: Rect,
}

impl Picture {
    pub fn new(loops: Vec<LoopInfo>) -> Picture {
        Picture { layout: Layout::of(&loops), summary: summary(&loops), loops, view: Rect::ZERO }
    }

    /// Fills `ui`. Dragging pans, Ctrl and the wheel zoom, and a double click shows the whole again.
    pub fn show(&mut self, ui: &mut Ui) {
        ui.add(egui::Label::new(&self.summary).truncate());
        ui.painter().rect_filled(ui.available_rect_before_wrap(), 6, theme::WELL);
        let Picture { loops, layout, view, .. } = self;
        let scene = Scene::new().zoom_range(0.1..=1.2).show(ui, view, |ui| {
            let size = vec2(layout.width as f32, ROW_HEIGHT * layout.rows.len() as f32);
            let response = ui.allocate_rect(Rect::from_min_size(Pos2::ZERO, size), Sense::hover());
            response.widget_info(|| WidgetInfo::labeled(Role::Figure, true, "Loop graph"));
            draw(ui, loops, layout);
        });
        if scene.response.double_clicked() {
            self.view = Rect::ZERO;
        }
    }
}

fn draw(ui: &Ui, loops: &[LoopInfo], layout: &Layout) {
    let painter = ui.painter();
    let middle = |node: &Node| pos2((node.x + layout.width / 2.0) as f32, ROW_HEIGHT * (node.row as f32 + 0.5));
    let (half, bend) = (vec2(0.0, BOX_HEIGHT / 2.0), vec2(0.0, ROW_HEIGHT / 2.0));
    for &(from, to) in &layout.edges {
        let (from, to, stroke) = (middle(&layout.nodes[from]), middle(&layout.nodes[to]), (1.2, theme::FAINT));
        let curve = [from + half, from + bend, to - bend, to - half];
        painter.add(CubicBezierShape::from_points_stroke(curve, false, Color32::TRANSPARENT, stroke));
        painter.line_segment([from, from + half], stroke);
        painter.line_segment([to - half, to], stroke);
    }
    for node in &layout.nodes {
        let rect = Rect::from_center_size(middle(node), vec2(BOX_WIDTH as f32, BOX_HEIGHT));
        match &node.content {
            Content::Waypoint => {}
            Content::Channels(label) => {
                painter.rect_filled(rect.shrink2(vec2(16.0, 11.0)), 12, theme::RAISED);
                theme::write(painter, rect, Align2::CENTER_CENTER, label, theme::BODY, theme::TEXT);
            }
            Content::Loops(indices) => {
                let tint = Color32::from_hex(colour(loops[indices[0]].shape)).unwrap_or(theme::LABEL);
                painter.rect(rect, 6, theme::CARDS[1], (1.0, tint), egui::StrokeKind::Inside);
                let [title, work, place] = captions(indices, loops);
                let inside = rect.shrink(3.0);
                theme::write(painter, inside, Align2::CENTER_TOP, &title, theme::BODY, tint);
                theme::write(
                    painter,
                    inside.translate(vec2(0.0, 2.0)),
                    Align2::CENTER_CENTER,
                    &work,
                    theme::SMALL,
                    theme::TEXT,
                );
                theme::write(painter, inside, Align2::CENTER_BOTTOM, &place, theme::SMALL, theme::LABEL);
            }
        }
    }
}
