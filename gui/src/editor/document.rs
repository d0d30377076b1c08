//! One program's text, and how it stands to its file and to what is playing.

use std::io;
use std::ops::Range;
use std::path::{Path, PathBuf};

use divisi_player::{Draft, Remote, Stamp, Status, stamp};

use super::buffer::{Buffer, MOST_BYTES, follow};
use super::file;

pub struct Document {
    /// Without a file, this only says where imports are looked for.
    pub path: PathBuf,
    pub has_file: bool,
    pub buffer: Buffer,
    /// What the typing started from.
    base: String,
    /// The file as it was last read, if it could be.
    on_disk: Option<String>,
    stamp: Stamp,
    /// The version that plays, if `base` is a project's copy of the file.
    copy_of: Option<u64>,
}

impl Document {
    pub fn new(path: PathBuf, has_file: bool, base: String, text: &str) -> Document {
        let buffer = Buffer::new(text);
        let mut document = Document { path, has_file, buffer, base, on_disk: None, stamp: None, copy_of: None };
        document.read();
        document
    }

    /// What `remote` was last asked to open, which was at `path`.
    pub fn opened(remote: &Remote, path: PathBuf, has_file: bool) -> io::Result<Document> {
        let status = remote.status();
        let is_settled = status.error.is_none() && !status.is_compiling;
        let loaded = remote.loaded().filter(|_| remote.origin().is_some_and(|(origin, _)| origin == path));
        let playing = loaded.as_ref().map(|loaded| loaded.patch().text().to_owned());
        let text = match remote.text().or_else(|| playing.clone().filter(|_| is_settled)) {
            Some(text) => text,
            None => file::read(&path).or_else(|error| playing.ok_or(error))?,
        };
        if text.len() > MOST_BYTES {
            return Err(file::too_long());
        }
        let mut document = Document::new(path, has_file, text.clone(), &text);
        document.copy_of = loaded.filter(|_| document.rival().is_some()).map(|loaded| loaded.generation());
        Ok(document)
    }

    pub fn name(&self) -> String {
        if self.has_file { self.path.file_name().unwrap_or_default().display().to_string() } else { "Untitled".into() }
    }

    pub fn is_typed_in(&self) -> bool {
        self.buffer.text() != self.base
    }

    pub fn draft_of(&self, text: &str) -> Draft {
        let path = self.has_file.then(|| self.path.to_string_lossy().into());
        Draft { path, base: self.base.clone(), text: text.into() }
    }

    pub fn draft(&self) -> Option<Draft> {
        self.is_typed_in().then(|| self.draft_of(self.buffer.text()))
    }

    /// The same as comparing with [`Document::draft`], without making one.
    pub fn has_draft(&self, draft: Option<&Draft>) -> bool {
        draft.map_or(!self.is_typed_in(), |draft| {
            let is_here = draft.path.as_deref() == self.has_file.then(|| self.path.to_string_lossy()).as_deref();
            is_here && self.is_typed_in() && draft.text == self.buffer.text() && draft.base == self.base
        })
    }

    /// The file's text, if that is not what this started from.
    pub fn rival(&self) -> Option<&str> {
        self.on_disk.as_deref().filter(|&text| text != self.base)
    }

    pub fn is_file_gone(&self) -> bool {
        self.has_file && self.stamp.is_none()
    }

    fn read(&mut self) {
        if self.has_file {
            (self.stamp, self.on_disk) = (stamp(&self.path), file::read(&self.path).ok());
        }
        if self.on_disk.as_deref() == Some(self.buffer.text()) {
            self.base = self.buffer.text().into();
        }
    }

    /// Follows a change to the file, unless that would replace text which is nowhere else.
    pub fn look(&mut self, remote: &Remote) {
        if self.has_file && (self.on_disk.is_none() || stamp(&self.path) != self.stamp) {
            self.read();
        }
        self.copy_of.take_if(|copy| remote.loaded().is_none_or(|loaded| loaded.generation() != *copy));
        if self.rival().is_some() && !self.is_typed_in() && self.copy_of.is_none() {
            self.revert();
            if remote.text().is_some() {
                self.play(remote);
            }
        }
    }

    /// Goes back to the file's text, as a step that can be undone.
    pub fn revert(&mut self) {
        self.read();
        self.forget_rival();
        self.buffer.replace_all(&self.base);
    }

    /// Lets the next save replace the file as it was last read.
    pub fn forget_rival(&mut self) {
        self.base = self.on_disk.clone().unwrap_or_else(|| self.base.clone());
    }

    /// Writes the file, unless it has changed outside.
    pub fn save(&mut self) -> io::Result<()> {
        self.read();
        if self.has_file && self.rival().is_none() && self.on_disk.as_deref() != Some(self.buffer.text()) {
            file::write(&self.path, self.buffer.text())?;
            self.read();
        }
        Ok(())
    }

    pub fn save_as(&mut self, path: &Path, remote: &Remote) -> io::Result<()> {
        file::write(path, self.buffer.text())?;
        self.move_to(path.into(), remote);
        self.has_file = true;
        self.read();
        Ok(())
    }

    /// What plays stays the same program, so its controls keep their values and their automation.
    fn move_to(&mut self, path: PathBuf, remote: &Remote) {
        if let Some((_, paths)) = remote.origin().filter(|(origin, _)| *origin == self.path && *origin != path) {
            remote.watch(path.clone(), paths);
        }
        self.path = path;
    }

    /// Has the text compiled at once, from the file if that holds it.
    pub fn play(&mut self, remote: &Remote) {
        // The remote would make this of a path from another system, and take it for another program.
        self.move_to(std::path::absolute(&self.path).unwrap_or_else(|_| self.path.clone()), remote);
        match self.on_disk.as_deref() == Some(self.buffer.text()) {
            true => remote.open(&self.path),
            false => remote.open_text(&self.path, self.buffer.text()),
        }
    }

    /// Where the error is now, unless it is in another file or that text has been changed.
    pub fn error_place(&mut self, remote: &Remote, status: &Status) -> Option<Range<usize>> {
        let error = status.error.as_ref().filter(|error| error.file() == Some(&self.path) && !status.is_compiling)?;
        let given = remote.text();
        let compiled = given.as_ref().or(self.on_disk.as_ref())?;
        let line: usize = compiled.split_inclusive('\n').take(error.line()? - 1).map(str::len).sum();
        let column: usize = compiled[line..].chars().take(error.column()? - 1).map(char::len_utf8).sum();
        let start = follow(compiled, self.buffer.text(), line + column)?;
        let line_end = self.buffer.line(self.buffer.line_of(start)).end;
        Some(start..self.buffer.lexemes(start..start + 1).first().map_or(start, |(_, span)| span.end.min(line_end)))
    }
}
