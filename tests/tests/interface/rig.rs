//! An interface without a window, and a player without a device.

use std::sync::{Arc, Mutex};

use divisi_gui::{Host, Interface, Library};
use divisi_player::{Config, Loaded, Output, Player, Remote};
use divisi_tests::Folder;
use egui::{Event, Key, Modifiers, PointerButton, Pos2, Rect, Vec2};
use egui_kittest::Harness;
use egui_kittest::kittest::{NodeT, Queryable};

/// Writes down the gestures as a host would see them: `(` begins one, `=` is a value, and `)` ends it.
/// A change of settings is a `!`.
#[derive(Clone)]
struct Recorder(Arc<Mutex<String>>, Home);

/// What the interface is in.
#[derive(Clone, Copy, PartialEq)]
pub enum Home {
    Standalone,
    Loader,
    Export,
}

impl Host for Recorder {
    fn opens_files(&self) -> bool {
        self.1 != Home::Export
    }

    fn numbers_controls(&self) -> bool {
        self.1 == Home::Loader
    }

    fn settings_changed(&self) {
        self.0.lock().unwrap().push('!');
    }

    fn begin(&self, _: &Loaded, _: usize) {
        self.0.lock().unwrap().push('(');
    }

    fn set(&self, loaded: &Loaded, control: usize, value: f64) {
        self.0.lock().unwrap().push('=');
        loaded.controls().set(control, value);
    }

    fn end(&self, _: &Loaded, _: usize) {
        self.0.lock().unwrap().push(')');
    }
}

pub struct Rig {
    pub ui: Harness<'static, Interface>,
    pub remote: Remote,
    pub player: Player,
    /// Holds the program as `p.dsp`, and the library as `library`.
    pub folder: Folder,
    recorder: Recorder,
}

impl Rig {
    pub fn new(source: &str) -> Rig {
        Rig::within(Home::Standalone, source)
    }

    /// The window has the size that the interface asks for.
    pub fn within(home: Home, source: &str) -> Rig {
        let rig = Rig::start(home, Folder::with_program(source), Some("p.dsp"));
        assert!(rig.remote.loaded().is_some(), "{}", rig.remote.status().error.unwrap());
        rig
    }

    /// Closes the window and all behind it, and starts anew in the same folder.
    pub fn restart(mut self, program: Option<&str>) -> Rig {
        self.ui.state_mut().closed();
        Rig::start(self.recorder.1, self.folder, program)
    }

    pub fn start(home: Home, folder: Folder, program: Option<&str>) -> Rig {
        let mut config = Config::default();
        config.slots = 256;
        let (remote, recorder) = (Remote::new(config), Recorder(Arc::default(), home));
        program.iter().for_each(|name| remote.open(folder.path(name)));
        remote.wait();
        let player = remote.player(Output::new(48_000));
        let mut interface = Interface::new(remote.clone(), recorder.clone(), Library::at(folder.path("library")));
        let builder = Harness::builder().with_size(interface.window_size()).with_step_dt(0.02);
        let mut ui = builder.build_ui_state(|ui, interface: &mut Interface| interface.show(ui), interface);
        let context = ui.ctx.clone();
        ui.state_mut().opened(&context);
        let mut rig = Rig { ui, remote, player, folder, recorder };
        rig.settle();
        rig
    }

    /// Draws frames. What one starts to load is loaded before the next, so no frame depends on another thread's speed.
    fn draw(&mut self, frames: usize) {
        for _ in 0..frames {
            self.ui.step();
            self.remote.wait();
        }
    }

    /// Lets enough time pass for the next click not to be a double click.
    pub fn settle(&mut self) {
        self.draw(36);
    }

    /// The last frame of each output, a crossfade's length from now.
    pub fn sound(&mut self) -> Vec<f32> {
        let mut outputs = vec![[0.0; 4800]; self.remote.loaded().unwrap().description().outputs];
        self.player.process(4800, &[[]; 0], &mut outputs, &[]);
        outputs.iter().map(|output| output[4799]).collect()
    }

    /// The first output.
    pub fn heard(&mut self) -> f32 {
        self.sound()[0]
    }

    /// The gestures since the last call, with each run of values as one.
    pub fn gestures(&self) -> String {
        let mut marks: Vec<char> = std::mem::take(&mut *self.recorder.0.lock().unwrap()).chars().collect();
        marks.dedup_by(|a, b| (*a, *b) == ('=', '='));
        marks.into_iter().collect()
    }

    pub fn rect(&self, label: &str) -> Rect {
        self.ui.get_by_label(label).rect()
    }

    pub fn shows(&self, text: &str) -> bool {
        self.ui.query_all_by_label_contains(text).next().is_some()
    }

    pub fn send(&mut self, event: Event) {
        self.ui.input_mut().events.push(event);
        self.draw(1);
    }

    pub fn button(&mut self, pos: Pos2, pressed: bool) {
        self.send(Event::PointerMoved(pos));
        self.send(Event::PointerButton { pos, button: PointerButton::Primary, pressed, modifiers: Modifiers::NONE });
    }

    /// Clicks so many times in quick succession.
    pub fn click_at(&mut self, pos: Pos2, times: usize) {
        for pressed in [true, false].repeat(times) {
            self.button(pos, pressed);
        }
        self.settle();
    }

    pub fn click(&mut self, label: &str) {
        self.click_at(self.rect(label).center(), 1);
    }

    /// Presses and moves, in ten steps, and returns where the pointer is still held.
    pub fn pull(&mut self, from: Pos2, by: Vec2) -> Pos2 {
        self.button(from, true);
        (1..=10).for_each(|step| self.send(Event::PointerMoved(from + by * step as f32 / 10.0)));
        from + by
    }

    pub fn drag(&mut self, label: &str, by: Vec2) {
        let end = self.pull(self.rect(label).center(), by);
        self.button(end, false);
        self.settle();
    }

    pub fn wheel(&mut self, pos: Pos2, notches: f32) {
        self.send(Event::PointerMoved(pos));
        let (unit, phase, source) =
            (egui::MouseWheelUnit::Line, egui::TouchPhase::Move, egui::MouseWheelSource::Unknown);
        self.send(Event::MouseWheel { unit, delta: notches * Vec2::Y, phase, source, modifiers: Modifiers::NONE });
    }

    pub fn key(&mut self, key: Key) {
        self.ui.key_press(key);
        self.draw(3);
    }

    /// Presses keys that are named as in `End shift+Home ctrl+Z`.
    pub fn press(&mut self, keys: &str) {
        for chord in keys.split(' ') {
            let held = |name, modifiers| if chord.contains(name) { modifiers } else { Modifiers::NONE };
            let modifiers = held("ctrl+", Modifiers::CTRL | Modifiers::COMMAND)
                | held("shift+", Modifiers::SHIFT)
                | held("alt+", Modifiers::ALT);
            self.ui.key_press_modifiers(modifiers, Key::from_name(chord.rsplit('+').next().unwrap()).unwrap());
            self.draw(2);
        }
    }

    /// Types as a window reports it: each key, and then its text.
    pub fn write(&mut self, text: &str) {
        for letter in text.chars().map(String::from) {
            let key = if letter == "\n" { Some(Key::Enter) } else { Key::from_name(&letter) };
            let modifiers = Modifiers::NONE;
            let stroke =
                |pressed| key.map(|key| Event::Key { key, physical_key: None, pressed, repeat: false, modifiers });
            let events = [stroke(true), (letter != "\n").then_some(Event::Text(letter)), stroke(false)];
            self.ui.input_mut().events.extend(events.into_iter().flatten());
            self.draw(1);
        }
    }

    /// What the editor holds.
    pub fn source(&self) -> String {
        self.ui.get_by_label("Source").accesskit_node().value().unwrap()
    }

    /// Types over all of that.
    pub fn rewrite(&mut self, text: &str) {
        self.press("ctrl+A");
        self.write(text);
    }

    /// Applies it, and returns the first output.
    pub fn apply(&mut self) -> f32 {
        self.press("ctrl+Enter");
        self.settle();
        self.heard()
    }

    /// With the editor open.
    pub fn editing(source: &str) -> Rig {
        let mut rig = Rig::within(Home::Loader, source);
        rig.click("Edit");
        rig
    }

    /// Types a letter at a time, and presses Enter.
    pub fn enter(&mut self, text: &str) {
        text.chars().for_each(|letter| self.send(Event::Text(letter.into())));
        self.key(Key::Enter);
        self.settle();
    }
}
