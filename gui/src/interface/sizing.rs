//! The window's size and zoom. It fits what it shows, until the user gives it another size.

use egui::{Context, Vec2, ViewportCommand, vec2};

/// The smallest window, in logical pixels at no zoom.
pub const LEAST_SIZE: Vec2 = vec2(640.0, 300.0);
/// The largest that a window makes itself, which a laptop's screen can hold.
const MOST_SIZE: Vec2 = vec2(1360.0, 800.0);
/// The largest that it opens at.
const LARGEST_SIZE: Vec2 = vec2(7680.0, 4320.0);
/// Room for a scroll bar.
const SCROLL_BAR: f32 = 12.0;
pub const ZOOMS: [f32; 8] = [0.6, 0.7, 0.8, 0.9, 1.0, 1.25, 1.5, 2.0];

/// Sizes are in points, which zoom makes into logical pixels.
pub struct Sizing {
    zoom: f32,
    size: Option<Vec2>,
    /// What the contents needed when the window was last fitted to them, and the size that it was to have.
    fitted: Option<(Vec2, Vec2)>,
}

impl Default for Sizing {
    fn default() -> Sizing {
        Sizing { zoom: 1.0, size: None, fitted: None }
    }
}

impl Sizing {
    pub fn zoom(&self) -> f32 {
        self.zoom
    }

    /// In logical pixels.
    pub fn window(&self) -> Vec2 {
        self.size.map_or(LEAST_SIZE, |size| (size * self.zoom).round())
    }

    /// The width, the height and the zoom, if the user has chosen any of them.
    pub fn chosen(&self) -> Option<[f32; 3]> {
        let is_chosen =
            |size: &Vec2| self.zoom != 1.0 || self.fitted.is_some_and(|(_, fitted)| !is_near(*size, fitted));
        self.size.filter(is_chosen).map(|size| [size.x, size.y, self.zoom])
    }

    /// Settles the size of the next window. `chosen` may come from a project's file.
    pub fn prepare(&mut self, needed: Vec2, chosen: Option<[f32; 3]>) {
        let chosen = chosen.filter(|numbers| numbers.iter().all(|number| number.is_finite()));
        self.zoom = chosen.map_or(1.0, |[.., zoom]| limit(zoom));
        let fitted = self.fit(needed);
        let allowed =
            |[width, height, _]: [f32; 3]| vec2(width, height).clamp(LEAST_SIZE / self.zoom, LARGEST_SIZE / self.zoom);
        self.size = Some(chosen.map_or(fitted, allowed));
    }

    /// Fits the window in the next frame, whatever the user has done to it.
    pub fn fit_again(&mut self) {
        self.fitted = None;
    }

    /// Notes the window's size, and asks for another if the zoom or the contents have changed.
    pub fn follow(&mut self, context: &Context, needed: Vec2) {
        let zoom = limit(context.zoom_factor());
        if zoom != context.zoom_factor() {
            return context.set_zoom_factor(zoom);
        }
        let zoomed = std::mem::replace(&mut self.zoom, zoom) != zoom;
        let before = self.size.replace(context.viewport_rect().size());
        let is_ours = |size: Vec2| before.is_none_or(|before| is_near(before, size));
        if self.fitted.is_none_or(|(contents, size)| is_ours(size) && (zoomed || contents != needed)) {
            context.send_viewport_cmd(ViewportCommand::InnerSize(self.fit(needed)));
        }
    }

    fn fit(&mut self, needed: Vec2) -> Vec2 {
        let most = MOST_SIZE / self.zoom;
        let bar = |overflows: bool| if overflows { SCROLL_BAR } else { 0.0 };
        let size = needed + vec2(2.0 + bar(needed.y > most.y), 2.0 + bar(needed.x > most.x));
        let size = size.min(most).max(LEAST_SIZE / self.zoom.min(1.0)).ceil();
        self.fitted = Some((needed, size));
        size
    }
}

fn limit(zoom: f32) -> f32 {
    zoom.clamp(ZOOMS[0], ZOOMS[ZOOMS.len() - 1])
}

/// Sizes are rounded on their way through pixels.
fn is_near(a: Vec2, b: Vec2) -> bool {
    (a - b).abs().max_elem() < 3.0
}
