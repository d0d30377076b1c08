//! Embeds Faust's standard libraries, so that the command and the plugins stand alone.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};
use std::{env, fs};

include!("src/source/installed.rs");

fn main() {
    println!("cargo::rerun-if-env-changed=DIVISI_FAUST_LIBRARIES");
    let libraries = find_folder().map(|folder| libraries_in(&folder)).unwrap_or_default();
    if libraries.is_empty() {
        println!("cargo::warning=Faust's standard libraries were not found, so none are embedded");
    }
    let rows: String =
        libraries.iter().map(|(name, path)| format!("({name:?}, include_bytes!({path:?})),\n")).collect();
    let out = PathBuf::from(env::var_os("OUT_DIR").expect("cargo sets OUT_DIR"));
    fs::write(out.join("embedded.rs"), format!("&[\n{rows}]\n")).expect("OUT_DIR is writable");
}

fn find_folder() -> Option<PathBuf> {
    let chosen = env::var_os("DIVISI_FAUST_LIBRARIES").filter(|folder| !folder.is_empty()).map(PathBuf::from);
    if let Some(folder) = &chosen {
        assert!(folder.join("stdfaust.lib").is_file(), "DIVISI_FAUST_LIBRARIES: no stdfaust.lib in {folder:?}");
    }
    let fetched = Path::new(env!("CARGO_MANIFEST_DIR")).join("../.deps/faustlibraries");
    let mut folders = chosen.into_iter().chain([fetched.clone()]).chain(INSTALLED.iter().map(PathBuf::from));
    let found = folders.find(|folder| folder.join("stdfaust.lib").is_file());
    // Watching a missing folder runs this script at every build, which is only worth it while there is nothing to embed.
    println!("cargo::rerun-if-changed={}", found.as_ref().unwrap_or(&fetched).display());
    found.and_then(|folder| folder.canonicalize().ok())
}

/// The libraries by name, with those of the `dx7` folder among the rest.
fn libraries_in(folder: &Path) -> BTreeMap<String, PathBuf> {
    [folder.join("dx7"), folder.to_owned()]
        .iter()
        .flat_map(fs::read_dir)
        .flatten()
        .flatten()
        .map(|entry| entry.path())
        .filter(|path| path.extension().is_some_and(|extension| extension == "lib") && path.is_file())
        .filter_map(|path| Some((path.file_name()?.to_str()?.to_owned(), path)))
        .collect()
}
