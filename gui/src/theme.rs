//! The colours, the type sizes, and drawing text in them.

use std::sync::Arc;

use egui::text::{LayoutJob, TextWrapping};
use egui::{
    Align2, Color32, Context, FontId, Frame, Galley, Margin, Painter, Panel, Rect, Stroke, TextStyle, Theme, Ui, vec2,
};

pub const BACKGROUND: Color32 = Color32::from_rgb(0x17, 0x19, 0x1f);
/// The bars above and below the controls.
pub const BAR: Color32 = Color32::from_rgb(0x10, 0x11, 0x16);
/// Groups, which alternate as they nest.
pub const CARDS: [Color32; 2] = [Color32::from_rgb(0x22, 0x25, 0x2d), Color32::from_rgb(0x2a, 0x2e, 0x38)];
/// Tracks, fields and plots.
pub const WELL: Color32 = Color32::from_rgb(0x0d, 0x0e, 0x12);
pub const RAISED: Color32 = Color32::from_rgb(0x3a, 0x3f, 0x4c);
pub const HOVERED: Color32 = Color32::from_rgb(0x4a, 0x51, 0x61);
pub const LINE: Color32 = Color32::from_rgb(0x33, 0x37, 0x43);
pub const TEXT: Color32 = Color32::from_rgb(0xee, 0xf0, 0xf4);
pub const LABEL: Color32 = Color32::from_rgb(0xb9, 0xbf, 0xcc);
pub const FAINT: Color32 = Color32::from_rgb(0x8b, 0x92, 0xa3);
pub const GREEN: Color32 = Color32::from_rgb(0x5f, 0xd0, 0x8a);
pub const YELLOW: Color32 = Color32::from_rgb(0xf0, 0xcf, 0x5a);
pub const RED: Color32 = Color32::from_rgb(0xf4, 0x6a, 0x62);
/// Behind text.
pub const SELECTED: Color32 = Color32::from_rgb(0x2f, 0x4a, 0x78);
pub const FOUND: Color32 = Color32::from_rgb(0x54, 0x48, 0x1e);
pub const ACCENT: Color32 = ACCENTS[0];
/// A program's sections take these in turn.
pub const ACCENTS: [Color32; 5] = [
    Color32::from_rgb(0xf5, 0xa9, 0x4b),
    Color32::from_rgb(0x55, 0xc7, 0xc0),
    Color32::from_rgb(0x7f, 0xae, 0xf7),
    Color32::from_rgb(0xc3, 0x9b, 0xf2),
    Color32::from_rgb(0xf2, 0x8f, 0xa6),
];

pub const SMALL: FontId = FontId::proportional(10.0);
pub const BODY: FontId = FontId::proportional(12.5);
pub const CODE: FontId = FontId::monospace(12.5);
pub const TITLE: FontId = FontId::proportional(13.5);

/// Gives egui's own widgets the same look.
pub fn apply(context: &Context) {
    context.set_theme(Theme::Dark);
    context.style_mut_of(Theme::Dark, |style| {
        style.text_styles.extend([(TextStyle::Body, BODY), (TextStyle::Button, BODY), (TextStyle::Small, SMALL)]);
        style.spacing.button_padding = vec2(9.0, 4.0);
        style.spacing.item_spacing = vec2(6.0, 5.0);
        style.spacing.interact_size.y = 23.0;
        style.spacing.scroll = egui::style::ScrollStyle::solid();
        style.interaction.selectable_labels = false;
        let visuals = &mut style.visuals;
        (visuals.panel_fill, visuals.window_fill, visuals.extreme_bg_color) = (BACKGROUND, CARDS[0], WELL);
        visuals.window_stroke = Stroke::new(1.0, RAISED);
        visuals.weak_text_color = Some(FAINT);
        visuals.selection.bg_fill = CARDS[0].lerp_to_gamma(ACCENT, 0.25);
        visuals.selection.stroke = Stroke::new(1.0, ACCENT);
        let widgets = &mut visuals.widgets;
        widgets.noninteractive.bg_stroke.color = LINE;
        widgets.noninteractive.fg_stroke.color = LABEL;
        let states = [&mut widgets.inactive, &mut widgets.hovered, &mut widgets.active, &mut widgets.open];
        for (state, fill) in states.into_iter().zip([RAISED, HOVERED, HOVERED, HOVERED]) {
            (state.bg_fill, state.weak_bg_fill, state.bg_stroke) = (fill, fill, Stroke::NONE);
            (state.fg_stroke.color, state.corner_radius, state.expansion) = (TEXT, 4.into(), 0.0);
        }
    });
}

/// A tinted strip at the top, for a message.
pub fn banner(name: &'static str, colour: Color32) -> Panel {
    let frame = Frame::new().fill(BACKGROUND.lerp_to_gamma(colour, 0.13)).inner_margin(Margin::symmetric(12, 8));
    Panel::top(name).resizable(false).frame(frame)
}

/// Puts contents of about this height in the middle.
pub fn middle<T>(ui: &mut Ui, height: f32, contents: impl FnOnce(&mut Ui) -> T) -> T {
    ui.add_space(((ui.available_height() - height) / 2.0).max(0.0));
    ui.vertical_centered(contents).inner
}

/// One line of text, cut short with an ellipsis if it is wider than `width`.
pub fn line(painter: &Painter, text: &str, font: FontId, colour: Color32, width: f32) -> Arc<Galley> {
    let mut job = LayoutJob::simple_singleline(text.into(), font, colour);
    job.wrap = TextWrapping::truncate_at_width(width);
    painter.layout_job(job)
}

/// Draws one line of text within `rect`, and returns whether it had to be cut short.
pub fn write(painter: &Painter, rect: Rect, align: Align2, text: &str, font: FontId, colour: Color32) -> bool {
    let galley = line(painter, text, font, colour, rect.width().ceil() + 1.0);
    let elided = galley.elided;
    painter.galley(align.align_size_within_rect(galley.size(), rect).min, galley, colour);
    elided
}

/// The width of one line of text.
pub fn width(painter: &Painter, text: &str, font: FontId) -> f32 {
    line(painter, text, font, TEXT, f32::INFINITY).size().x.ceil()
}
