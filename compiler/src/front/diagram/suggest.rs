//! Guesses what a name that is not defined was meant to be.

use super::scope::Scope;
use super::{Diagram, Evaluator};
use crate::error::{Fault, Place};
use crate::front::source::{MAIN, nearest};
use crate::front::syntax::{Expr, ExprId, Name, Names};

const STANDARD: &str = "stdfaust.lib";
const IMPORT: &str = "add `import(\"stdfaust.lib\");`";

/// The most names that a misspelt one is compared with.
const MOST_CANDIDATES: usize = 100_000;
/// The most prefixes that are offered for one name.
const MOST_OFFERS: usize = 3;

impl Evaluator<'_, '_> {
    /// For a name without a prefix.
    pub(super) fn meant_by(&mut self, name: Name, scope: Scope) -> Option<String> {
        if self.standard_names().iter().any(|&(prefix, _)| prefix == name) {
            return Some(IMPORT.into());
        }
        (self.in_standard_library(name, false))
            .or_else(|| self.suggestion(name, scope, true))
            .or_else(|| self.in_standard_library(name, true))
    }

    /// The nearest of the names in `scope`.
    pub(super) fn suggestion(&self, name: Name, scope: Scope, reserved: bool) -> Option<String> {
        let names = &self.tree.names;
        let defined = self.scopes.names(scope, &self.tree).take(MOST_CANDIDATES).map(|name| names.text(name));
        let near = nearest(names.text(name), defined.chain(Names::reserved().filter(|_| reserved)))?;
        Some(format!("did you mean `{near}`?"))
    }

    /// The standard prefixes that have `name`, as `fi` has `lowpass`, or else the name that it `is_misspelt` for.
    pub(super) fn in_standard_library(&mut self, name: Name, is_misspelt: bool) -> Option<String> {
        let (all, names) = (self.standard_names(), &self.tree.names);
        let mut text = names.text(name);
        if is_misspelt {
            text = nearest(text, all.iter().map(|&(_, member)| names.text(member)))?;
        }
        let offers: Vec<_> = all.iter().filter(|&&(_, member)| names.text(member) == text).take(MOST_OFFERS).collect();
        let main = self.files.get(&MAIN)?.1?;
        let is_imported = self.scopes.find(offers.first()?.0, main, &self.tree).0.is_some();
        let offers: Vec<_> = offers.iter().map(|&&(prefix, _)| format!("`{}.{text}`", names.text(prefix))).collect();
        let import = if is_imported { String::new() } else { format!(" For that, {IMPORT}") };
        Some(format!("did you mean {}?{import}", offers.join(" or ")))
    }

    /// Adds a suggestion to the fault of a misspelt prefix, as in `fl.lowpass`.
    #[cold]
    pub(super) fn misspelt_prefix(
        &mut self,
        mut fault: Box<Fault>,
        owner: ExprId,
        member: Name,
        scope: Scope,
    ) -> Box<Fault> {
        if fault.help.is_none()
            && matches!(self.tree[owner], Expr::Name(prefix) if self.scopes.find(prefix, scope, &self.tree).0.is_none())
        {
            fault.help = self.in_standard_library(member, false);
        }
        fault
    }

    /// Each prefix of `stdfaust.lib` with each name behind it, whether or not the program imports that file.
    fn standard_names(&mut self) -> Vec<(Name, Name)> {
        // A private copy may have a mistake that leads back here.
        if std::mem::replace(&mut self.is_searching, true) {
            return Vec::new();
        }
        let (site, standard, mut all) = (self.site, self.tree.names.intern(STANDARD), Vec::new());
        if let Ok(scope) = self.find(standard, Place::default()).and_then(|file| self.file_scope(file)) {
            let mut prefixes: Vec<_> = self.scopes.names(scope, &self.tree).collect();
            prefixes.sort_by_key(|&prefix| self.tree.names.text(prefix));
            for prefix in prefixes {
                let library = self.look_up(prefix, scope).map(|library| self.diagrams[library]);
                let Ok(Diagram::Environment(inner)) = library else { continue };
                // Not what it imports, or `sf` would be offered for everything.
                let Some(&(block, _)) = self.files.values().find(|(_, its)| *its == Some(inner)) else { continue };
                let own = self.tree[block].definitions.iter().map(|&definition| (prefix, self.tree[definition].name));
                all.extend(own.take(MOST_CANDIDATES - all.len()));
            }
        }
        (self.site, self.is_searching) = (site, false);
        all
    }
}
