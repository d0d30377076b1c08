//! A whole window: the program's panel, and all that is around it.

mod files;
mod keys;
mod messages;
mod sizing;
mod toolbar;

use std::sync::Arc;

use divisi_player::{Loaded, Remote};
use egui::{CentralPanel, Color32, Context, Frame, Margin, Painter, Ui, Vec2, vec2};

use crate::editor::Editor;
use crate::keyboard::Keyboard;
use crate::panel::{Controls, Panel};
use crate::performance::Performance;
use crate::scope::Scope;
use crate::status::StatusLine;
use crate::{Host, Library, theme};
pub use files::Dropped;
use files::Files;
pub use sizing::LEAST_SIZE;
use sizing::Sizing;

const TOOLBAR_HEIGHT: f32 = 40.0;
const STATUS_HEIGHT: f32 = 28.0;
const KEYBOARD_HEIGHT: f32 = 84.0;
/// The room that the editor asks for, and the least width that it leaves for controls and errors.
const EDITOR_SIZE: Vec2 = vec2(640.0, 460.0);
const BESIDE_EDITOR: f32 = 360.0;

/// The controls of one version of a program.
struct Bound<'a>(&'a Loaded, &'a dyn Host);

impl Controls for Bound<'_> {
    fn value(&self, control: usize) -> f64 {
        self.0.controls().get(control)
    }

    fn meter(&self, meter: usize) -> f64 {
        self.0.meter(meter)
    }

    fn begin(&self, control: usize) {
        self.1.begin(self.0, control);
    }

    fn set(&self, control: usize, value: f64) {
        self.1.set(self.0, control, value);
    }

    fn end(&self, control: usize) {
        self.1.end(self.0, control);
    }
}

/// What can be shown below the controls.
#[derive(Clone, Copy, PartialEq)]
enum Drawer {
    Scope,
    Performance,
}

impl Drawer {
    fn height(self) -> f32 {
        match self {
            Drawer::Scope => 170.0,
            Drawer::Performance => 270.0,
        }
    }
}

/// All that a window shows. It keeps its state from one window to the next.
pub struct Interface {
    remote: Remote,
    host: Box<dyn Host>,
    /// The version that the panel was made from.
    loaded: Option<Arc<Loaded>>,
    panel: Panel,
    editor: Editor,
    files: Files,
    sizing: Sizing,
    drawer: Option<Drawer>,
    hides_keyboard: bool,
    keyboard: Keyboard,
    scope: Scope,
    performance: Performance,
    status: StatusLine,
}

impl Interface {
    /// Shows whatever `remote` loads.
    pub fn new(remote: Remote, host: impl Host + 'static, library: Library) -> Interface {
        Interface {
            editor: Editor::new(remote.clone(), &library),
            remote,
            host: Box::new(host),
            loaded: None,
            panel: Panel::default(),
            files: Files::new(library),
            sizing: Sizing::default(),
            drawer: None,
            hides_keyboard: false,
            keyboard: Keyboard::default(),
            scope: Scope::default(),
            performance: Performance::default(),
            status: StatusLine::default(),
        }
    }

    /// The size for the next window, in logical pixels: the user's choice, or else one that fits the program.
    pub fn window_size(&mut self) -> Vec2 {
        let chosen = self.host.kept_size().or(self.sizing.chosen());
        // Text can be measured only within a frame.
        let output = Context::default().run_ui(egui::RawInput::default(), |ui| self.follow(ui.painter()));
        output.drop_without_applying_deltas();
        self.sizing.prepare(self.needed_size(), chosen);
        self.sizing.window()
    }

    /// Prepares a new window's context.
    pub fn opened(&mut self, context: &Context) {
        theme::apply(context);
        context.options_mut(|options| options.zoom_factor = self.sizing.zoom());
    }

    /// Keeps the window within a screen of so many logical pixels, and lets a zoomed one grow as far as that allows.
    pub fn set_screen(&mut self, size: Vec2) {
        self.sizing.screen = size;
    }

    /// Ends any gesture and any note that the user was holding when the window went.
    pub fn closed(&mut self) {
        self.scope.hide();
        self.let_go();
        self.keyboard.let_go(&|message| self.remote.send_midi(message));
        // A project has it too, and `play` asks again.
        self.keep_unsaved();
    }

    /// Copies any text that has been typed and is in no file to the user's folder. Returns it, and how that went.
    pub fn keep_unsaved(&mut self) -> Option<(String, std::io::Result<()>)> {
        let outcome = self.editor.renew_copy();
        Some((self.editor.draft()?.text, outcome))
    }

    /// Draws one frame, and acts on its input.
    pub fn show(&mut self, ui: &mut Ui) {
        self.follow(ui.painter());
        let status = self.remote.status();
        let frame = |fill: Color32, x, y| Frame::new().fill(fill).inner_margin(Margin::symmetric(x, y));
        let bottom = |name: &'static str, height| egui::Panel::bottom(name).resizable(false).exact_size(height);

        let top = egui::Panel::top("toolbar").resizable(false).exact_size(TOOLBAR_HEIGHT);
        top.frame(frame(theme::BAR, 12, 0)).show(ui, |ui| self.toolbar(ui));
        bottom("status", STATUS_HEIGHT).frame(frame(theme::BAR, 12, 0)).show(ui, |ui| {
            self.status.show(ui, &self.remote, self.host.device(), status.is_compiling);
        });
        let send = |message| self.remote.send_midi(message);
        if self.shows_keyboard() {
            bottom("keyboard", KEYBOARD_HEIGHT)
                .frame(frame(theme::BAR, 12, 6))
                .show(ui, |ui| self.keyboard.show(ui, &send));
        } else {
            self.keyboard.let_go(&send);
        }
        if self.drawer != Some(Drawer::Scope) {
            self.scope.hide();
        }
        if let Some(drawer) = self.drawer {
            bottom("drawer", drawer.height()).frame(frame(theme::CARDS[0], 12, 10)).show(ui, |ui| match drawer {
                Drawer::Scope => self.scope.show(ui, &self.remote),
                Drawer::Performance => self.performance.show(ui, &self.remote, &*self.host),
            });
        }
        if self.editor.is_shown {
            let room = ui.available_width();
            let width = (room - self.panel.size().x.max(BESIDE_EDITOR)).max(EDITOR_SIZE.x.min(0.62 * room));
            let pane = egui::Panel::left("editor").resizable(false).exact_size(width.round());
            if pane.frame(frame(theme::WELL, 0, 0)).show(ui, |ui| self.editor.show(ui, &*self.host, &status)).inner {
                self.files.choose_where_to_save(self.editor.file());
            }
        }
        messages::show(ui, &status, self.loaded.is_some(), &mut self.files.message);
        CentralPanel::no_frame().frame(frame(theme::BACKGROUND, 0, 0)).show(ui, |ui| match &self.loaded {
            Some(loaded) if !self.panel.is_empty() => self.panel.show(ui, &Bound(loaded, &*self.host)),
            Some(_) => messages::placeholder(ui, "This program has no controls."),
            None if status.is_compiling => messages::placeholder(ui, "Compiling…"),
            None if self.host.opens_files() => {
                if messages::welcome(ui, !self.editor.is_shown) {
                    self.editor.start(&*self.host);
                }
            }
            None => messages::placeholder(ui, "The program starts when the host turns the plugin on."),
        });
        self.dialog_and_drops(ui);
        self.editor.finish_frame(&*self.host, ui.input(|input| input.time));
        self.sizing.follow(ui.ctx(), self.needed_size());
        self.host.keep_size(self.sizing.chosen());
    }

    /// Takes up the latest version of the program, or that there is none any more.
    fn follow(&mut self, painter: &Painter) {
        if self.host.opens_files() {
            self.editor.follow(&*self.host);
        }
        let loaded = self.remote.loaded();
        if self.loaded.as_ref().map(Arc::as_ptr) == loaded.as_ref().map(Arc::as_ptr) {
            return;
        }
        self.let_go();
        match &loaded {
            Some(loaded) => self.panel.load(painter, loaded, self.host.numbers_controls()),
            None => self.panel = Panel::default(),
        }
        self.loaded = loaded;
        // A window that has been sized for writing stays so.
        if self.files.arrived(self.remote.origin().map(|(path, _)| path)) && !self.editor.is_shown {
            self.sizing.fit_again();
        }
    }

    fn let_go(&mut self) {
        if let Some(loaded) = &self.loaded {
            self.panel.let_go(&Bound(loaded, &*self.host));
        }
    }

    fn takes_notes(&self) -> bool {
        self.loaded.as_ref().is_some_and(|loaded| loaded.patch().takes_notes())
    }

    fn shows_keyboard(&self) -> bool {
        self.takes_notes() && !self.hides_keyboard
    }

    /// The least size in which nothing scrolls.
    fn needed_size(&self) -> Vec2 {
        let keyboard = if self.shows_keyboard() { KEYBOARD_HEIGHT } else { 0.0 };
        let around = TOOLBAR_HEIGHT + STATUS_HEIGHT + keyboard + self.drawer.map_or(0.0, Drawer::height);
        let least = if self.loaded.is_some() { 140.0 } else { 360.0 };
        let controls = self.panel.size().max(vec2(0.0, least));
        let beside_editor = controls.max(vec2(BESIDE_EDITOR, EDITOR_SIZE.y)) + vec2(EDITOR_SIZE.x, 0.0);
        vec2(0.0, around) + if self.editor.is_shown { beside_editor } else { controls }
    }
}
