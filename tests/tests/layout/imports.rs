//! Finds what each source file of a crate takes from the others.

use std::collections::BTreeMap;
use std::iter::Peekable;

use proc_macro2::token_stream::IntoIter;
use proc_macro2::{Delimiter, TokenStream, TokenTree};

/// The names that lead from the crate's root to a module or an item.
pub type Path = Vec<String>;

/// A name that one file takes from another, or from a module that has passed it on.
pub struct Import {
    /// The modules of the two files.
    pub from: Path,
    pub to: Path,
}

#[derive(Default)]
pub struct Crate {
    /// Each module that has a file, with that file's path under `src`.
    pub files: BTreeMap<Path, String>,
    /// The file's module, and the path that it names.
    mentions: Vec<(Path, Path)>,
    /// The names that `use` gives, and what each stands for.
    aliases: BTreeMap<Path, Path>,
}

type Tokens = Peekable<IntoIter>;

impl Crate {
    /// From each file's path under `src` and its text.
    pub fn new(sources: &[(impl AsRef<str>, impl AsRef<str>)]) -> Crate {
        let files = sources.iter().map(|(file, _)| (module_of(file.as_ref()), file.as_ref().into())).collect();
        let mut krate = Crate { files, ..Crate::default() };
        for (file, text) in sources {
            let module = module_of(file.as_ref());
            krate.scan(text.as_ref().parse().unwrap(), &module, &module);
        }
        krate
    }

    pub fn is_folder(&self, module: &[String]) -> bool {
        self.files.keys().any(|other| other.len() > module.len() && other.starts_with(module))
    }

    /// A `pub use` of a module's own parts is none: whoever names such a part imports it from where it is defined.
    pub fn imports(&self) -> impl Iterator<Item = Import> {
        self.mentions.iter().map(|(from, path)| Import { from: from.clone(), to: self.home(path) })
    }

    /// The module whose file defines an item.
    fn home(&self, path: &[String]) -> Path {
        let length = (0..=path.len()).rfind(|&length| self.files.contains_key(&path[..length])).unwrap();
        match path.get(..=length).and_then(|item| self.aliases.get(item)) {
            Some(meant) => self.home(&[meant, &path[length + 1..]].concat()),
            None => path[..length].to_vec(),
        }
    }

    /// Notes the paths in the tokens of `module`, which is the `file`'s own or is written inside it.
    fn scan(&mut self, stream: TokenStream, file: &Path, module: &Path) {
        let (mut tokens, mut before) = (stream.into_iter().peekable(), Vec::<String>::new());
        while let Some(token) = tokens.next() {
            let ends_with =
                |words: &[&str]| before.len() >= words.len() && before[before.len() - words.len()..] == *words;
            match &token {
                TokenTree::Group(group) if before.len() >= 2 && before[before.len() - 2] == "mod" => {
                    self.scan(group.stream(), file, &[module, &before[before.len() - 1..]].concat());
                }
                TokenTree::Group(group) => {
                    self.scan(group.stream(), file, module);
                    before.retain(|_| group.delimiter() == Delimiter::Parenthesis);
                    continue;
                }
                // `pub(in …)` names a module and takes nothing from it.
                TokenTree::Ident(_) if before == ["in"] => return,
                TokenTree::Ident(first) if !ends_with(&[":", ":"]) && self.starts_path(module, &first.to_string()) => {
                    let (is_use, is_passed_on) = (ends_with(&["use"]), ends_with(&["pub", "use"]));
                    let mut leaves = Vec::new();
                    tree(token.clone(), &mut tokens, module.clone(), &mut leaves);
                    // A word alone is a variable or a field.
                    for (path, name) in leaves.into_iter().filter(|(_, name)| *first != name) {
                        let alias = [&module[..], &[name]].concat();
                        if is_use && !path.starts_with(&alias) {
                            self.aliases.insert(alias, path.clone());
                        }
                        if !(is_passed_on && path.starts_with(module)) {
                            self.mentions.push((file.clone(), path));
                        }
                    }
                }
                _ => {}
            }
            before.push(if let TokenTree::Group(_) = token { String::new() } else { token.to_string() });
        }
    }

    fn starts_path(&self, module: &Path, word: &str) -> bool {
        ["crate", "super", "self"].contains(&word) || self.files.contains_key(&[module, &[word.into()][..]].concat())
    }
}

fn module_of(file: &str) -> Path {
    let mut module: Path = file.trim_end_matches(".rs").split('/').map(String::from).collect();
    module.pop_if(|last| ["mod", "lib", "main"].contains(&last.as_str()));
    module
}

/// Reads the rest of a path that goes on with `token`, and gives each of its ends with the name that it gets.
fn tree(token: TokenTree, tokens: &mut Tokens, mut path: Path, leaves: &mut Vec<(Path, String)>) {
    let word = match token {
        TokenTree::Group(group) => {
            let mut inner = group.stream().into_iter().peekable();
            while let Some(first) = inner.find(|token| token.to_string() != ",") {
                tree(first, &mut inner, path.clone(), leaves);
            }
            return;
        }
        other => other.to_string(),
    };
    match word.as_str() {
        "crate" => path.clear(),
        "super" => drop(path.pop()),
        "self" => {}
        _ => path.push(word.clone()),
    }
    let mut take = |text: &str| tokens.next_if(|token| token.to_string() == text).is_some();
    if take(":") && take(":") {
        tree(tokens.next().unwrap(), tokens, path, leaves);
    } else {
        let name = if take("as") { tokens.next().unwrap().to_string() } else { word };
        leaves.push((path, name));
    }
}
