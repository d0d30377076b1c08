//! The list of licences that `divisi export` ends with.

use std::collections::{BTreeMap, BTreeSet};
use std::io::{self, Write};

use divisi_player::Patch;

use crate::output::printable;

/// Each licence that a function of the process or of the effect declares, with those functions. Empty if there is none.
pub fn text(patch: &Patch) -> String {
    let mut licences = BTreeMap::<&str, BTreeMap<&str, BTreeSet<&str>>>::new();
    for licensed in &patch.description().licences {
        for licence in &licensed.licences {
            let functions = licences.entry(licence).or_default().entry(&licensed.file).or_default();
            functions.extend(licensed.functions.iter().map(String::as_str));
        }
    }
    let mut text =
        String::from(if licences.is_empty() { "" } else { "The functions in use declare these licences:\n" });
    for (licence, files) in licences {
        text += &format!("  {}\n", printable(licence));
        for (file, functions) in files {
            text += &format!("    {}: {}\n", printable(file), Vec::from_iter(functions).join(", "));
        }
    }
    text
}

/// Writes the list to standard error, since scripts take standard output for the paths that were written.
pub fn print(text: &str) {
    let _ = io::stderr().write_all(text.as_bytes());
}
