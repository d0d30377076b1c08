//! Finds the licences that the functions in use declare.

use indexmap::IndexMap;
use rustc_hash::{FxBuildHasher, FxHashMap};

use crate::error::Place;
use crate::front::source::Sources;
use crate::front::syntax::{BlockId, Declaration, DefinitionId, Expr, Name, Tree, on_one_line};

/// Functions of one file that evaluation reached, and what is declared for them.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Licensed {
    /// As they are written.
    pub licences: Vec<String>,
    /// The name by which the file was asked for.
    pub file: String,
    /// There is at least one.
    pub functions: Vec<String>,
}

/// What a licence is declared for.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Subject {
    Function(DefinitionId),
    /// Those functions of a file, or of a pair of braces, that have none of their own.
    Rest(BlockId),
}

pub(super) fn in_use(tree: &Tree, sources: &Sources) -> Vec<Licensed> {
    let declared = declared(tree, sources);
    // A prefix such as `ma` is no function.
    let is_function = |id: DefinitionId| !tree[id].body.is_some_and(|body| matches!(tree[body], Expr::Library(_)));
    let inherits = |&id: &DefinitionId| is_function(id) && !declared.contains_key(&Subject::Function(id));
    let entry = |(subject, values): (&Subject, &Vec<Place>)| {
        let is_used = |&id: &DefinitionId| tree[id].is_used;
        let functions: Vec<_> = match *subject {
            Subject::Function(id) => vec![id],
            Subject::Rest(block) => tree[block].definitions.iter().copied().filter(is_used).filter(inherits).collect(),
        };
        (!functions.is_empty()).then(|| Licensed {
            licences: values.iter().map(|&value| on_one_line(sources.text(value).trim())).collect(),
            file: sources.file(values[0].file).name.clone(),
            functions: functions.iter().map(|&id| tree.names.text(tree[id].name).into()).collect(),
        })
    };
    declared.iter().filter_map(entry).collect()
}

/// The licences of whole files, and of the functions in use.
fn declared(tree: &Tree, sources: &Sources) -> IndexMap<Subject, Vec<Place>, FxBuildHasher> {
    let used = tree.definition_ids().filter(|&id| tree[id].is_used);
    let used: FxHashMap<_, _> = used.map(|id| ((tree[id].clauses[0].file, tree[id].name), id)).collect();
    let subject = |declaration: &Declaration| {
        let Some(name) = licensee(declaration, tree, sources)? else { return Some(Subject::Rest(declaration.block)) };
        // It means the definition beside it, and not a local one of that name. If there is none, it reaches into braces.
        let file = declaration.value.file;
        let beside = tree[declaration.block].get(name).filter(|&id| tree[id].clauses[0].file == file);
        beside.or_else(|| used.get(&(file, name)).copied()).filter(|&id| tree[id].is_used).map(Subject::Function)
    };
    let mut declared = IndexMap::<_, Vec<_>, _>::default();
    for declaration in &tree.declarations {
        if let Some(subject) = subject(declaration).filter(|_| !sources.text(declaration.value).trim().is_empty()) {
            declared.entry(subject).or_default().push(declaration.value);
        }
    }
    declared
}

/// `None` unless it gives a licence. Within is the function that it names, if any.
fn licensee(declaration: &Declaration, tree: &Tree, sources: &Sources) -> Option<Option<Name>> {
    let is_licence = |word: &str| ["license", "licence"].iter().any(|key| word.eq_ignore_ascii_case(key));
    match (declaration.subject, tree.names.text(declaration.key)) {
        (subject, key) if is_licence(key) => Some(subject),
        // Some libraries write `declare f copyright "MIT License"`, and the oldest `declare f_license "MIT"`.
        (Some(name), "copyright") => sources.text(declaration.value).split(' ').any(is_licence).then_some(Some(name)),
        (Some(_), _) => None,
        (None, key) => tree.names.find(key.rsplit_once('_').filter(|(_, last)| is_licence(last))?.0).map(Some),
    }
}
