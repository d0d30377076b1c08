//! Opening programs, and loading and saving presets.

use std::path::{Path, PathBuf};

use divisi_player::{Loaded, Preset};
use egui::{ScrollArea, Ui};

use super::{Interface, messages};
use crate::browser::{Browser, Outcome, has_extension};
use crate::editor::Stored;
use crate::library::{self, EXAMPLES, Library, PRESET_EXTENSION};

/// The most unsaved texts that the menu lists.
const MOST_UNSAVED: usize = 50;

/// A file that has been dropped on the window, as egui's input takes it.
#[derive(Debug)]
pub struct Dropped(pub PathBuf);

impl egui::DroppedFile for Dropped {
    fn path(&self) -> &Path {
        &self.0
    }

    fn bytes(&self) -> Result<Vec<u8>, String> {
        std::fs::read(&self.0).map_err(|error| error.to_string())
    }
}

#[derive(Clone, Copy)]
enum Purpose {
    OpenProgram,
    SaveProgram,
    LoadPreset,
    SavePreset,
}

pub struct Files {
    library: Library,
    dialog: Option<(Purpose, Browser)>,
    /// What the menu of unsaved text lists, while it is open.
    unsaved: Option<Vec<Stored>>,
    /// Where the program came from.
    pub program: Option<PathBuf>,
    /// The name of the preset that was last loaded or saved.
    pub preset: Option<String>,
    /// What went wrong last.
    pub message: Option<String>,
}

impl Files {
    pub fn shows_dialog(&self) -> bool {
        self.dialog.is_some()
    }

    pub fn new(library: Library) -> Files {
        Files { library, dialog: None, unsaved: None, program: None, preset: None, message: None }
    }

    /// The folder that a dialog for programs starts in.
    fn folder(&self, edited: Option<&Path>) -> PathBuf {
        let program = self.program.clone().filter(|path| *path != self.library.untitled());
        let known = edited.map(Path::to_owned).into_iter().chain(program).chain(self.library.recent());
        let mut folders = known.filter_map(|path| Some(path.parent()?.to_owned())).chain(std::env::home_dir());
        folders.find(|folder| folder.is_dir()).unwrap_or(".".into())
    }

    pub fn choose_where_to_save(&mut self, edited: Option<&Path>) {
        self.dialog = Some((Purpose::SaveProgram, Browser::new("Save the program", "dsp", &self.folder(edited), true)));
    }

    /// Notes that a version of a program has loaded, and returns whether it is another program.
    pub fn arrived(&mut self, path: Option<PathBuf>) -> bool {
        if path == self.program {
            return false;
        }
        if let Some(path) = path.as_ref().filter(|path| path.is_file()) {
            // A home that cannot be written is no reason to interrupt.
            let _ = self.library.remember(path);
        }
        (self.program, self.preset, self.message) = (path, None, None);
        true
    }
}

impl Interface {
    pub(super) fn open_menu(&mut self, ui: &mut Ui) {
        let files = &mut self.files;
        if ui.button("Open a file…").clicked() {
            let folder = files.folder(None);
            files.dialog = Some((Purpose::OpenProgram, Browser::new("Open a program", "dsp", &folder, false)));
        }
        if ui.button("New program").clicked() {
            self.editor.start(&*self.host);
        }
        if files.program.is_some() && ui.button("Reload").clicked() {
            self.remote.reload();
        }
        ui.menu_button("Examples", |ui| {
            if let Some((name, source)) = scrolled(ui, EXAMPLES.iter().copied(), |(name, _)| name.to_string()) {
                match files.library.example(name, source) {
                    Ok(path) => self.editor.open(path),
                    Err(error) => files.message = Some(format!("cannot write a copy of the example: {error}")),
                }
            }
        });
        let listed = files.unsaved.take();
        ui.menu_button("Unsaved text", |ui| {
            let unsaved = listed.unwrap_or_else(|| self.editor.unsaved().take(MOST_UNSAVED).collect());
            if unsaved.is_empty() {
                ui.weak("There is none.");
            }
            match scrolled(ui, &unsaved, |stored| stored.label()) {
                Some(stored) => self.editor.resume(stored),
                None => files.unsaved = Some(unsaved),
            }
        });
        let recent = files.library.recent();
        if !recent.is_empty() {
            ui.separator();
            let name = |path: &PathBuf| path.file_name().unwrap_or_default().display().to_string();
            if let Some(path) = scrolled(ui, recent, name) {
                self.editor.open(path);
            }
        }
    }

    pub(super) fn preset_menu(&mut self, ui: &mut Ui, loaded: &Loaded) {
        let program = &loaded.description().name;
        let choices = [(Purpose::SavePreset, "Save a preset", true), (Purpose::LoadPreset, "Load a preset", false)];
        for (purpose, title, saving) in choices {
            if ui.button(format!("{title}…")).clicked() {
                let folder = self.files.library.preset_folder(program);
                // The dialog says so if the folder is still missing.
                let _ = std::fs::create_dir_all(&folder);
                self.files.dialog = Some((purpose, Browser::new(title, PRESET_EXTENSION, &folder, saving)));
            }
        }
        if ui.button("Reset all controls").clicked() {
            self.apply(loaded, &Preset::default());
            self.files.preset = None;
        }
        let presets = self.files.library.presets(program);
        if !presets.is_empty() {
            ui.separator();
            scrolled(ui, presets, |path| stem(path)).iter().for_each(|path| self.load_preset(path));
        }
    }

    pub(super) fn dialog_and_drops(&mut self, ui: &Ui) {
        self.files.unsaved.take_if(|_| !egui::Popup::is_any_open(ui.ctx()));
        if let Some((purpose, mut browser)) = self.files.dialog.take() {
            match (browser.show(ui.ctx()), purpose) {
                (Outcome::Open, _) => self.files.dialog = Some((purpose, browser)),
                (Outcome::Cancelled, _) => {}
                (Outcome::Chosen(path), Purpose::OpenProgram) => self.editor.open(path),
                (Outcome::Chosen(path), Purpose::SaveProgram) => self.editor.save_as(&path),
                (Outcome::Chosen(path), Purpose::LoadPreset) => self.load_preset(&path),
                (Outcome::Chosen(path), Purpose::SavePreset) => self.save_preset(&path),
            }
        }
        if ui.input(|input| !input.raw.hovered_files.is_empty()) {
            messages::invite_drop(ui);
        }
        match ui.input(|input| Some(input.raw.dropped_files.first()?.path().to_owned())) {
            None => {}
            Some(path) if has_extension(&path, PRESET_EXTENSION) => self.load_preset(&path),
            Some(path) if has_extension(&path, "dsp") && self.host.opens_files() => self.editor.open(path),
            Some(path) => {
                let kinds = if self.host.opens_files() { "a .dsp or a .preset" } else { "a .preset" };
                self.files.message = Some(format!("cannot open {}: it is not {kinds} file", path.display()));
            }
        }
    }

    fn load_preset(&mut self, path: &Path) {
        let Some(loaded) = self.loaded.clone() else {
            self.files.message = Some("open a program before a preset".into());
            return;
        };
        self.files.message = match Preset::read(path, &loaded) {
            Ok((preset, warning)) => {
                self.apply(&loaded, &preset);
                self.files.preset = Some(stem(path));
                warning
            }
            Err(error) => Some(error),
        };
    }

    /// Each change is a gesture, so that a host records it and can undo it.
    fn apply(&mut self, loaded: &Loaded, preset: &Preset) {
        self.let_go();
        for (control, value) in preset.changes(loaded) {
            self.host.begin(loaded, control);
            self.host.set(loaded, control, value);
            self.host.end(loaded, control);
        }
    }

    fn save_preset(&mut self, path: &Path) {
        let Some(loaded) = &self.loaded else { return };
        match library::write(path, Preset::of(loaded).to_text()) {
            Ok(()) => (self.files.preset, self.files.message) = (Some(stem(path)), None),
            Err(error) => self.files.message = Some(format!("cannot write {}: {error}", path.display())),
        }
    }
}

fn stem(path: &Path) -> String {
    path.file_stem().unwrap_or_default().to_string_lossy().into()
}

/// Lists the items in a menu, and returns the one that was clicked.
fn scrolled<T>(ui: &mut Ui, items: impl IntoIterator<Item = T>, name: impl Fn(&T) -> String) -> Option<T> {
    let area = ScrollArea::vertical().max_height((ui.ctx().content_rect().height() - 226.0).max(64.0));
    area.show(ui, |ui| items.into_iter().filter(|item| ui.button(name(item)).clicked()).last()).inner
}
