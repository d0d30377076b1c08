//! What an interface asks of the plugin or the app that it is in.

use divisi_player::{Draft, Loaded};

/// Whatever runs the player. A plugin also tells its own host of each gesture, for automation.
pub trait Host: Send {
    /// Whether the user may open other programs.
    fn opens_files(&self) -> bool;

    /// Whether controls are automated through numbered parameters, so that each shows its number.
    fn numbers_controls(&self) -> bool {
        false
    }

    /// The user has taken hold of a control.
    fn begin(&self, _loaded: &Loaded, _control: usize) {}

    /// The user has changed a control. It comes only between [`Host::begin`] and [`Host::end`].
    fn set(&self, loaded: &Loaded, control: usize, value: f64) {
        loaded.controls().set(control, value);
    }

    /// The user has let go.
    fn end(&self, _loaded: &Loaded, _control: usize) {}

    /// The user has chosen another scheduler, thread count or size of reals.
    fn settings_changed(&self) {}

    /// A few words on where the sound goes, for the status line.
    fn device(&self) -> Option<String> {
        None
    }

    /// Whether there is sound coming in, for a new program to work on.
    fn is_effect(&self) -> bool {
        false
    }

    /// Whether there is a project, in which a program can live without a file.
    fn has_project(&self) -> bool {
        false
    }

    /// Stores with the user's project what has been typed and is in no file.
    fn keep_draft(&self, _draft: Option<Draft>) {}

    /// The draft of a project that has been opened since the last call, which may have none.
    fn take_restored(&self) -> Option<Option<Draft>> {
        None
    }

    /// Stores the window's width, height and zoom with the user's project. `None` means that it fits its contents.
    fn keep_size(&self, _size: Option<[f32; 3]>) {}

    /// What has been stored.
    fn kept_size(&self) -> Option<[f32; 3]> {
        None
    }
}
