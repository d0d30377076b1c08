//! A program's groups, controls and meters.
//!
//! Everything is measured once, when the program arrives. A frame then only deals out rectangles and skips those that
//! are out of sight, so its cost follows the size of the window and not that of the program.

mod control;
mod faders;
mod gesture;
mod groups;
mod label;
mod meters;
mod switches;
mod tree;

use std::collections::HashMap;
use std::sync::Arc;

use divisi_player::Loaded;
use egui::{Event, Id, Painter, Rect, ScrollArea, Ui, Vec2};

use gesture::Hand;
pub(crate) use meters::{Bar, decibels};
use tree::Node;

const MARGIN: f32 = 12.0;

/// What a [`Panel`] shows and changes. Indices are those of the program's description.
pub trait Controls {
    /// A control's value now, whoever set it.
    fn value(&self, control: usize) -> f64;
    /// A meter's value now.
    fn meter(&self, meter: usize) -> f64;
    /// The user has taken hold of a control.
    fn begin(&self, control: usize);
    /// The user has changed a control. It comes only between [`Controls::begin`] and [`Controls::end`].
    fn set(&self, control: usize, value: f64);
    /// The user has let go.
    fn end(&self, control: usize);
}

/// The interface that a program describes.
#[derive(Default)]
pub struct Panel {
    root: Option<Node>,
    /// The chosen page of each group of tabs. It outlasts a reload.
    pages: HashMap<Id, usize>,
    hand: Hand,
}

/// What drawing a node needs.
struct View<'a> {
    controls: &'a dyn Controls,
    pages: &'a mut HashMap<Id, usize>,
    hand: &'a mut Hand,
}

impl Panel {
    /// Takes a new program. Call [`Panel::let_go`] first if there was another.
    pub fn load(&mut self, painter: &Painter, loaded: &Arc<Loaded>, is_numbered: bool) {
        self.root = tree::build(painter, loaded, is_numbered);
    }

    /// Whether there is nothing to show.
    pub fn is_empty(&self) -> bool {
        self.root.is_none()
    }

    /// The least size that needs no scrolling.
    pub fn size(&self) -> Vec2 {
        self.root.as_ref().map_or(Vec2::ZERO, |root| root.size + Vec2::splat(2.0 * MARGIN))
    }

    /// Ends whatever the user is in the middle of.
    pub fn let_go(&mut self, controls: &dyn Controls) {
        self.hand.let_go(controls);
    }

    /// Whether `focused` is a control that acts on this event, beyond the keys that any widget takes.
    pub fn uses(&self, focused: Id, event: &Event) -> bool {
        self.hand.uses(focused, event)
    }

    /// Fills `ui`.
    pub fn show(&mut self, ui: &mut Ui, controls: &dyn Controls) {
        let least = self.size();
        let Some(root) = &self.root else { return };
        // Left to itself, a scroll bar can stay on account of the room that the other one takes.
        let (spare, bar) = (ui.available_size() - least, ui.spacing().scroll.allocated_width());
        let scrolls = |own: f32, other: f32| own < if other < 0.0 { bar } else { 0.0 };
        ScrollArea::new([scrolls(spare.x, spare.y), scrolls(spare.y, spare.x)]).auto_shrink(false).show(ui, |ui| {
            let (_, room) = ui.allocate_space(least.max(ui.available_size().floor()));
            let room = room.shrink(MARGIN);
            let rect = Rect::from_center_size(room.center(), root.stretched(room.size()));
            View { controls, pages: &mut self.pages, hand: &mut self.hand }.node(ui, root, rect, 0);
            self.hand.finish_frame(ui, controls);
        });
    }
}
