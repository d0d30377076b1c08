//! Embeds Faust's standard libraries, so that the command and the plugins stand alone.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};
use std::process::Command;
use std::{env, fs};

include!("src/front/source/installed.rs");

fn main() {
    println!("cargo::rerun-if-env-changed=DIVISI_FAUST_LIBRARIES");
    let libraries = find_folder().map(|folder| libraries_in(&folder)).unwrap_or_default();
    if libraries.is_empty() {
        println!("cargo::warning=Faust's standard libraries were not found, so none are embedded");
    }
    let rows: String =
        libraries.iter().map(|(name, path)| format!("({name:?}, include_bytes!({path:?})),\n")).collect();
    fs::write(cargo_folder("OUT_DIR").join("embedded.rs"), format!("&[\n{rows}]\n")).expect("OUT_DIR is writable");
}

fn cargo_folder(variable: &str) -> PathBuf {
    env::var_os(variable).expect("cargo names its folders").into()
}

/// The chosen folder, or else the pinned copy, or else an installed Faust's.
fn find_folder() -> Option<PathBuf> {
    let has_libraries = |folder: &PathBuf| folder.join("stdfaust.lib").is_file();
    let watch = |path: &PathBuf| println!("cargo::rerun-if-changed={}", path.display());
    let chosen = env::var_os("DIVISI_FAUST_LIBRARIES").filter(|folder| !folder.is_empty()).map(PathBuf::from);
    if let Some(folder) = &chosen {
        assert!(has_libraries(folder), "DIVISI_FAUST_LIBRARIES: no stdfaust.lib in {folder:?}");
    }
    let root = cargo_folder("CARGO_MANIFEST_DIR").join("..");
    let (set_up, script) = (root.join(".deps/faustlibraries"), root.join("scripts/libraries.py"));
    let found = (chosen.or(Some(set_up.clone()).filter(has_libraries)).inspect(watch))
        .or_else(|| fetch(&script).inspect(|_| watch(&script)))
        .or_else(|| INSTALLED.iter().map(PathBuf::from).find(has_libraries).inspect(watch));
    if found.is_none() {
        // Watching a missing folder runs this script at every build, until there is something to embed.
        watch(&set_up);
    }
    std::path::absolute(found?).ok()
}

/// Has pip download the pinned copy, since `cargo install` runs no set-up.
fn fetch(script: &Path) -> Option<PathBuf> {
    if env::var("CARGO_NET_OFFLINE").is_ok_and(|offline| offline == "true") || !script.is_file() {
        return None;
    }
    let folder = cargo_folder("OUT_DIR").join("faustlibraries");
    let run = |python: &str| Command::new(python).arg(script).arg(&folder).output();
    let mut outputs = ["python3", "python"].into_iter().flat_map(run);
    let mut reason = "there is no Python".into();
    let fetched = outputs.any(|output| {
        reason = String::from_utf8_lossy(&output.stderr).lines().last().unwrap_or_default().to_owned();
        output.status.success()
    });
    if !fetched {
        println!("cargo::warning=cannot fetch Faust's standard libraries: {reason}");
    }
    fetched.then_some(folder)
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
