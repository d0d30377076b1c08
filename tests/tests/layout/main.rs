//! Keeps the folders of the source in layers, as `docs/architecture.md` draws them.

mod imports;

use std::collections::{BTreeMap, BTreeSet};
use std::fs;

use divisi_tests::in_repository;
use imports::{Crate, Import};
use walkdir::WalkDir;

/// Each of these folders has just these folders in it, and each of those imports only the ones before it.
const ORDERS: [(&str, &str, &[&str]); 4] = [
    ("compiler", "", &["plan", "audio", "front", "back"]),
    ("compiler", "front", &["source", "syntax", "diagram", "signals", "description", "outline"]),
    (
        "compiler",
        "back",
        &["graph", "types", "normal", "memory", "recurrences", "loops", "tasks", "updates", "assembly", "carry"],
    ),
    ("player", "", &["patch", "shared", "audio", "control"]),
];

/// These hold an engine's own code for each processor. They and the engine's other files are one layer.
const PROCESSORS: [&str; 3] = ["engine/interp/simd", "engine/jit/neon", "engine/jit/x86"];

/// A crate without its files of unit tests, which may use any of it.
fn read(name: &str) -> Crate {
    let root = in_repository(name).join("src");
    let files = WalkDir::new(&root).into_iter().map(|entry| entry.unwrap().into_path());
    let source = |path: std::path::PathBuf| {
        let file = path.strip_prefix(&root).unwrap().to_string_lossy().replace('\\', "/");
        (file, fs::read_to_string(path).unwrap())
    };
    let sources = files.filter(|path| path.extension().is_some_and(|it| it == "rs")).map(source);
    let is_test = |file: &str| file.split(['/', '.']).any(|name| name == "tests");
    Crate::new(&sources.filter(|(file, _)| !is_test(file)).collect::<Vec<_>>())
}

/// The imports that are part of a circle through two folders. The files that lie directly in a folder may import each
/// other, so each is a point of its own, while all that is under a folder beside them is one point.
fn circles(krate: &Crate) -> BTreeSet<String> {
    let mut edges = BTreeMap::new();
    for Import { from, to } in krate.imports().filter(|import| import.from != import.to) {
        let shared = from.iter().zip(&to).take_while(|(a, b)| a == b).count();
        let point = |module: &[String]| module[..module.len().min(shared + 1)].to_vec();
        edges.insert((&krate.files[&from], &krate.files[&to]), (shared, point(&from), point(&to)));
    }
    let mut found = BTreeSet::new();
    for ((from_file, to_file), (depth, from, to)) in &edges {
        let mut reached = vec![to];
        for index in 0.. {
            let Some(&point) = reached.get(index) else { break };
            let next = edges.values().filter(|(at, start, _)| at == depth && start == point);
            let new: BTreeSet<_> = next.map(|(_, _, end)| end).filter(|end| !reached.contains(end)).collect();
            reached.extend(new);
        }
        let is_folder = |point: &[String]| {
            point.len() > *depth && krate.is_folder(point) && !PROCESSORS.contains(&&*point.join("/"))
        };
        if reached.contains(&from) && (is_folder(from) || is_folder(to)) {
            found.insert(format!("{from_file} imports {to_file}"));
        }
    }
    found
}

/// The imports of a later one of the folders in `parent` by an earlier one.
fn out_of_order(krate: &Crate, parent: &str, order: &[&str]) -> BTreeSet<String> {
    let parent: Vec<_> = parent.split_terminator('/').map(String::from).collect();
    let child = |module: &[String]| module.strip_prefix(&parent[..])?.first().cloned();
    let folders = krate.files.keys().filter(|module| module.len() == parent.len() + 1 && krate.is_folder(module));
    let folders: BTreeSet<_> = folders.filter_map(|module| child(module)).collect();
    assert_eq!(folders, order.iter().map(|&name| name.to_owned()).collect(), "each folder has a place in the order");
    let place = |module: &[String]| order.iter().position(|&name| child(module).as_deref() == Some(name));
    let backward = krate.imports().filter(|it| place(&it.from).zip(place(&it.to)).is_some_and(|(from, to)| from < to));
    backward.map(|Import { from, to }| format!("{} imports {}", krate.files[&from], krate.files[&to])).collect()
}

#[test]
fn no_two_folders_import_each_other() {
    let manifest = fs::read_to_string(in_repository("Cargo.toml")).unwrap();
    let members = manifest.lines().find(|line| line.starts_with("members")).unwrap().split('"').skip(1).step_by(2);
    let found: Vec<_> = members.map(|name| (name, circles(&read(name)))).filter(|(_, it)| !it.is_empty()).collect();
    assert!(found.is_empty(), "these imports go in a circle: {found:#?}");
}

#[test]
fn a_stage_imports_only_earlier_ones() {
    for (name, parent, order) in ORDERS {
        let found = out_of_order(&read(name), parent, order);
        assert!(found.is_empty(), "in {name}, these imports go against the order {order:?}: {found:#?}");
    }
}

/// Two folders, of which `high` imports `low`, and `low` has this text.
fn two_folders(low: &str) -> Crate {
    Crate::new(&[
        ("lib.rs", "mod high; mod low; mod between; pub use high::Thing as Renamed; fn main() { low::run() }"),
        ("between.rs", "use crate::high::Thing;"),
        ("high/mod.rs", "mod thing; pub use thing::Thing;"),
        ("high/thing.rs", "use crate::low::Part; pub struct Thing;"),
        ("low/mod.rs", "mod part; pub use part::Part;"),
        ("low/part.rs", low),
    ])
}

#[test]
fn an_import_is_found_however_it_is_written() {
    for low in [
        "use crate::high::Thing;",
        "use crate::{low::{self}, high::{Thing as Other}};",
        "use super::super::high::thing::*;",
        "use crate::Renamed;",
        "pub(crate) use crate::high::Thing;",
        "fn make() -> Vec<u8> { vec![crate::high::Thing::new::<u8>()] }",
        "struct Part { thing: crate::high::Thing }",
        "macro_rules! make { () => { $crate::high::Thing } }",
        "mod tests { use super::super::super::high::Thing; }",
    ] {
        let (krate, import) = (two_folders(low), "low/part.rs imports high/thing.rs");
        assert!(circles(&krate).contains(import), "{low}");
        assert!(out_of_order(&krate, "", &["low", "high"]).contains(import), "{low}");
    }
}

#[test]
fn a_circle_is_found_through_a_file_beside_the_folders() {
    assert!(circles(&two_folders("use crate::between::Other;")).contains("low/part.rs imports between.rs"));
    assert!(circles(&two_folders("use crate::main;")).contains("low/part.rs imports lib.rs"));
}

#[test]
fn comments_and_strings_import_nothing() {
    let krate = two_folders(r#"/** [`crate::high::Thing`] */ pub(crate) const NAME: &str = "crate::high::Thing";"#);
    assert_eq!(circles(&krate), BTreeSet::new());
    assert_eq!(out_of_order(&krate, "", &["low", "high"]), BTreeSet::new());
}
