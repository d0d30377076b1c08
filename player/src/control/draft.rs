//! Text that has been typed, and is in no file of the user's.

use serde::{Deserialize, Serialize};

const VERSION: u32 = 1;

/// What an editor holds. A project stores one as it is, and a file stores one with a version.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[serde(default)]
pub struct Draft {
    /// The file that it is an edit of, if it has one.
    pub path: Option<String>,
    /// What it started from, by which a change to that file is noticed.
    pub base: String,
    /// What it is now.
    pub text: String,
}

#[derive(Serialize, Deserialize)]
struct Stored<D> {
    divisi_draft: u32,
    #[serde(flatten)]
    draft: D,
}

impl Draft {
    /// The contents of its file.
    pub fn to_json(&self) -> String {
        serde_json::to_string_pretty(&Stored { divisi_draft: VERSION, draft: self }).unwrap_or_default()
    }

    /// `None` for a file that is damaged, or from a newer Divisi.
    pub fn from_json(bytes: &[u8]) -> Option<Draft> {
        let stored: Stored<Draft> = serde_json::from_slice(bytes).ok()?;
        (stored.divisi_draft == VERSION).then_some(stored.draft)
    }
}
