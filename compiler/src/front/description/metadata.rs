//! Gathers the `declare` statements under the keys that Faust gives them.

use std::collections::BTreeMap;

use rustc_hash::FxHashSet;

use crate::front::source::{MAIN, Sources};
use crate::front::syntax::{Tree, on_one_line};

/// The program's name, its metadata in the order of the keys, and the values of `declare options` that this drops.
pub(super) fn metadata(tree: &Tree, sources: &Sources) -> (String, Vec<(String, String)>, Vec<String>) {
    let used = tree.definitions.iter().filter(|definition| definition.is_used);
    let used: FxHashSet<_> = used.map(|definition| (definition.clauses[0].file, definition.name)).collect();
    let mut values = BTreeMap::<String, Vec<&str>>::new();
    for declaration in &tree.declarations {
        let file = declaration.value.file;
        let (prefix, key) = (&sources.file(file).name, tree.names.text(declaration.key));
        let key = match declaration.subject {
            Some(subject) if used.contains(&(file, subject)) => format!("{prefix}/{}:{key}", tree.names.text(subject)),
            Some(_) => continue,
            None if file == MAIN => key.into(),
            None => format!("{prefix}/{key}"),
        };
        values.entry(key).or_default().push(sources.text(declaration.value));
    }

    let main = sources.file(MAIN);
    let stem = main.path.file_stem().unwrap_or_default().to_string_lossy();
    values.entry("filename".into()).or_insert(vec![&main.name]);
    let name = on_one_line(values.entry("name".into()).or_insert(vec![&stem])[0]);
    let options = values.get("options").map_or(&[][..], Vec::as_slice);
    let dropped = options.iter().filter(|&&value| value != options[0]).map(|value| on_one_line(value)).collect();
    let mut meta = Vec::new();
    for (key, values) in values {
        // The first value wins, but later authors are kept as contributors.
        let mut seen: FxHashSet<_> = [values[0]].into_iter().collect();
        let others = values.iter().filter(|&&value| key == "author" && seen.insert(value));
        meta.push((key.clone(), on_one_line(values[0])));
        meta.extend(others.map(|&value| ("contributor".to_owned(), on_one_line(value))));
    }
    (name, meta, dropped)
}
