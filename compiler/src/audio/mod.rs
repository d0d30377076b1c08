//! Reads audio files, for `soundfile` and for the command's inputs. It knows nothing of programs.
//!
//! A file is one part, or several that were joined. Symphonia decodes their packets. Where a part starts and ends is
//! worked out here, since headers are often unfinished, and no audio may go missing unnoticed.

mod aiff;
mod blocks;
mod bytes;
mod caf;
mod chunks;
mod file;
mod flac;
mod guard;
mod mp4;
mod mpeg;
mod ogg;
mod part;
mod recording;
mod search;
mod surround;
mod tracks;
mod wav;

pub use file::AudioFile;
pub use guard::hush_decoders;
pub(crate) use recording::Recording;
