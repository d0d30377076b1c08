//! Reads audio files, for `soundfile` and for the command's inputs. It knows nothing of programs.

mod file;
mod recording;
mod wide_wav;

pub use file::AudioFile;
pub(crate) use recording::Recording;
