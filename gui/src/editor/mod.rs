//! The editor: which text it holds, and seeing to it that none is lost. `pane` draws it.

mod buffer;
mod commands;
mod completion;
mod document;
mod drafts;
mod file;
mod names;
mod pane;
mod search;
mod typing;
mod view;

use std::path::{Path, PathBuf};
use std::{fs, io};

use divisi_player::{Draft, Remote};

use crate::{Host, Library};
use completion::Completion;
use document::Document;
use drafts::Drafts;
pub use drafts::Stored;
use search::Search;
use view::View;

const NEW_EFFECT: &str = include_str!("new_effect.dsp");
const NEW_INSTRUMENT: &str = include_str!("new_instrument.dsp");
/// The seconds between two looks at the file, and between two copies of what is being typed.
const PERIOD: f64 = 0.4;

pub struct Editor {
    remote: Remote,
    drafts: Drafts,
    /// What stands for the file of a program that has none.
    untitled: PathBuf,
    pub is_shown: bool,
    /// What the remote had last opened when it was last asked.
    followed: Option<PathBuf>,
    document: Option<Document>,
    /// What the host keeps.
    kept: Option<Draft>,
    /// This document's copy among the drafts, and whether that is behind.
    copy: Option<PathBuf>,
    is_copy_due: bool,
    /// Text that was left unsaved for this file at another time.
    offer: Option<Stored>,
    /// What has gone wrong last.
    complaint: Option<String>,
    looked: f64,
    wants_focus: bool,
    view: View,
    search: Search,
    completion: Option<Completion>,
}

impl Editor {
    pub fn new(remote: Remote, library: &Library) -> Editor {
        Editor {
            remote,
            drafts: Drafts::of(library),
            untitled: library.untitled(),
            is_shown: false,
            followed: None,
            document: None,
            kept: None,
            copy: None,
            is_copy_due: false,
            offer: None,
            complaint: None,
            looked: 0.0,
            wants_focus: false,
            view: View::default(),
            search: Search::default(),
            completion: None,
        }
    }

    /// Takes up a project that has been opened, or another program.
    pub fn follow(&mut self, host: &dyn Host) {
        let (restored, path) = (host.take_restored(), self.remote.status().path);
        // While a project is being opened, its program has no path.
        let is_another = path != self.followed && (path.is_some() || self.remote.loaded().is_none());
        if let Some(draft) = restored {
            self.followed = path;
            if (draft.is_none() || draft != self.kept) && self.leave() {
                draft.iter().for_each(|draft| self.take_up(draft));
                self.find_offer();
            }
            self.kept = draft;
        } else if is_another {
            self.followed = path;
            if self.path() != self.followed.as_deref() && self.leave() {
                self.find_offer();
            }
        }
        if let Some(path) = self.followed.clone().filter(|_| self.is_shown && self.document.is_none()) {
            match Document::opened(&self.remote, path.clone(), path != self.untitled) {
                Ok(document) => (self.document, self.complaint) = (Some(document), None),
                Err(error) => self.complaint = Some(format!("Cannot edit {}: {error}.", path.display())),
            }
        }
    }

    /// Tells the host of what has been typed. Now and then it also copies that, and looks at the file.
    pub fn finish_frame(&mut self, host: &dyn Host, now: f64) {
        let is_time = (now - self.looked).abs() >= PERIOD;
        if let Some(document) = self.document.as_mut().filter(|_| is_time) {
            document.look(&self.remote);
        }
        if !self.document.as_ref().map_or(self.kept.is_none(), |document| document.has_draft(self.kept.as_ref())) {
            (self.kept, self.is_copy_due) = (self.draft(), true);
            host.keep_draft(self.kept.clone());
        }
        if is_time {
            self.looked = now;
        }
        if self.is_copy_due && (is_time || self.kept.is_none()) {
            // This is only in case of a crash. Whatever depends on a copy makes sure of it.
            let _ = self.renew_copy();
        }
    }

    fn path(&self) -> Option<&Path> {
        self.document.as_ref().map(|document| document.path.as_path())
    }

    pub fn draft(&self) -> Option<Draft> {
        self.document.as_ref()?.draft()
    }

    /// Makes the copy hold what is unsaved now. With nothing, there is none.
    pub fn renew_copy(&mut self) -> io::Result<()> {
        self.is_copy_due = false;
        let new = self.draft().map(|draft| self.drafts.keep(&draft)).transpose()?;
        if let Some(old) = std::mem::replace(&mut self.copy, new).filter(|old| Some(old) != self.copy.as_ref()) {
            let _ = fs::remove_file(old);
        }
        Ok(())
    }

    /// Lets go of the document, unless that would lose text.
    fn leave(&mut self) -> bool {
        if let Err(error) = self.renew_copy() {
            self.complaint = Some(format!("Save or revert this text first. A copy of it cannot be kept: {error}."));
            self.is_shown = true;
            return false;
        }
        (self.document, self.copy, self.offer, self.complaint, self.completion) = (None, None, None, None, None);
        (self.view, self.search) = Default::default();
        true
    }

    fn take_up(&mut self, draft: &Draft) {
        let path = draft.path.as_ref().map_or(self.untitled.clone(), PathBuf::from);
        self.document = Some(Document::new(path, draft.path.is_some(), draft.base.clone(), &draft.text));
        (self.copy, self.is_shown) = (Some(self.drafts.place(draft)), true);
    }

    fn find_offer(&mut self) {
        let Some(path) = self.path().or(self.followed.as_deref()) else { return };
        let is_new = |it: &Stored| {
            Some(&it.file) != self.copy.as_ref() && !file::read(path).is_ok_and(|text| text == it.draft.text)
        };
        let offer = self.drafts.of_file(path).find(is_new);
        self.offer = offer;
        self.is_shown |= self.offer.is_some();
    }

    pub fn toggle(&mut self) {
        self.is_shown = !self.is_shown;
        self.wants_focus = self.is_shown;
    }

    /// Opens a file, whose text is then the one to edit.
    pub fn open(&mut self, path: PathBuf) {
        self.remote.open(path);
        self.followed = None;
    }

    /// Starts a program that has no file.
    pub fn start(&mut self, host: &dyn Host) {
        let text = if host.is_effect() { NEW_EFFECT } else { NEW_INSTRUMENT }.replace('\r', "");
        if self.leave() {
            self.play_anew(&Draft { path: None, base: text.clone(), text });
        }
    }

    /// The text that has been left unsaved, the latest first.
    pub fn unsaved(&self) -> impl Iterator<Item = Stored> {
        self.drafts.all().filter(|stored| Some(&stored.file) != self.copy.as_ref())
    }

    /// Goes on with one of those.
    pub fn resume(&mut self, stored: &Stored) {
        if self.leave() {
            self.play_anew(&stored.draft);
            (self.copy, self.is_copy_due) = (Some(stored.file.clone()), true);
        }
    }

    fn play_anew(&mut self, draft: &Draft) {
        self.take_up(draft);
        if draft.path.is_none() {
            // All programs without a file have one path, so this one would count as an edit of the last.
            self.remote.close();
        }
        self.play();
        self.wants_focus = true;
    }

    fn play(&mut self) {
        self.document.iter_mut().for_each(|document| document.play(&self.remote));
        self.followed = self.remote.status().path;
    }

    /// Saves the text if it can, and plays it either way.
    fn apply(&mut self) {
        let Some(document) = &mut self.document else { return };
        let name = document.name();
        let complain = |error| format!("The text is applied, but {name} cannot be written: {error}.");
        self.complaint = document.save().err().map(complain);
        self.play();
    }

    pub fn save_as(&mut self, path: &Path) {
        let Some(document) = &mut self.document else { return };
        let saved = document.save_as(path, &self.remote);
        self.complaint = saved.err().map(|error| format!("Cannot write {}: {error}.", path.display()));
        self.play();
        self.wants_focus = true;
    }

    /// Takes the file's text in place of what has been typed, which is kept among the drafts.
    fn revert(&mut self) {
        let Some(document) = &mut self.document else { return };
        let rejected = document.draft_of(document.buffer.text());
        document.revert();
        if rejected.text != document.buffer.text() {
            // Undo has it too.
            let _ = self.drafts.reject(&rejected);
        }
        self.complaint = None;
        self.play();
    }

    /// Saves over a file that has changed outside, whose text is kept among the drafts.
    fn overwrite(&mut self) {
        let Some(theirs) = self.document.as_ref().and_then(|it| Some(it.draft_of(it.rival()?))) else { return };
        if let Err(error) = self.drafts.reject(&theirs) {
            self.complaint = Some(format!("The file is left as it is, since a copy of it cannot be kept: {error}."));
            return;
        }
        self.document.iter_mut().for_each(Document::forget_rival);
        self.apply();
    }
}
