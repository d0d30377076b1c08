//! Brings in other files: `import`, `library` and `component`.

use rustc_hash::FxHashSet;

use super::Evaluator;
use super::scope::{Layer, Scope};
use crate::error::{Fault, Outcome, Place};
use crate::front::syntax::{BlockId, DefinitionId, ExprId, Name, Parser, same_tokens};

impl Evaluator<'_, '_> {
    /// The scope of the file that `library` or `component` names.
    #[inline(never)]
    pub(super) fn library(&mut self, name: Name) -> Outcome<Scope> {
        let file = self.find(name, self.tree.place(self.site.at))?;
        self.file_scope(file)
    }

    /// Every use of a file shares one scope, and so what has been evaluated in it.
    pub(super) fn file_scope(&mut self, file: u32) -> Outcome<Scope> {
        if let Some(&(_, Some(scope))) = self.files.get(&file) {
            return Ok(scope);
        }
        let block = self.parse(file)?;
        let scope = self.block_scope(block, None)?;
        self.files.insert(file, (block, Some(scope)));
        Ok(scope)
    }

    pub(super) fn block_scope(&mut self, block: BlockId, outer: Option<Scope>) -> Outcome<Scope> {
        self.link(block)?;
        Ok(self.scopes.push(Layer::Block(block), outer))
    }

    /// Adds to a block the definitions of every file that it imports, directly or not.
    #[inline(never)]
    pub(super) fn link(&mut self, block: BlockId) -> Outcome<()> {
        if std::mem::replace(&mut self.tree[block].is_linked, true) || self.tree[block].imports.is_empty() {
            return Ok(());
        }
        let mut seen: FxHashSet<_> = [block].into_iter().collect();
        let mut pending: Vec<_> = self.tree[block].imports.iter().rev().copied().collect();
        while let Some((name, place)) = pending.pop() {
            let imported = self.find(name, place).and_then(|file| self.parse(file))?;
            if !seen.insert(imported) {
                continue;
            }
            pending.extend(self.tree[imported].imports.iter().rev());
            for definition in self.tree[imported].definitions.clone() {
                self.spend(crate::limits::ENTRY)?;
                let name = self.tree[definition].name;
                match self.tree[block].get(name) {
                    None => self.tree[block].insert(name, definition),
                    Some(other) => self.check_same(other, definition, place)?,
                }
            }
        }
        Ok(())
    }

    /// Two files may both define a name only if they agree.
    fn check_same(&mut self, first: DefinitionId, second: DefinitionId, import: Place) -> Outcome<()> {
        let length = self.tree[second].clauses.iter().map(|clause| (clause.end - clause.start) as usize).sum();
        self.spend(length)?;
        let (first, second, sources) = (&self.tree[first], &self.tree[second], &self.loader.sources);
        let same = |(&a, &b)| same_tokens(sources.text(a), sources.text(b));
        if first.clauses.len() == second.clauses.len() && first.clauses.iter().zip(&second.clauses).all(same) {
            return Ok(());
        }
        let (first, second, name) = (first.clauses[0], second.clauses[0], self.tree.names.text(first.name));
        let [a, b] = [first, second].map(|place| sources.file(place.file));
        let place = if a.is_library { import } else { first };
        Fault::new(place, format!("`{name}` is defined twice: in {} and in {}", a.name, b.name))
            .related("the other definition is at", second)
            .help("rename one, or replace the `import` with `prefix = library(\"...\");`")
            .into()
    }

    pub(super) fn find(&mut self, name: Name, place: Place) -> Outcome<u32> {
        self.spend(64 + self.tree.names.text(name).len() / 16)?;
        self.loader.source(self.tree.names.text(name), place)
    }

    fn parse(&mut self, file: u32) -> Outcome<BlockId> {
        if let Some(&(block, _)) = self.files.get(&file) {
            return Ok(block);
        }
        let block = self.parser(file).file()?;
        self.files.insert(file, (block, None));
        Ok(block)
    }

    #[inline(never)]
    pub(super) fn parse_body(&mut self, definition: DefinitionId) -> Outcome<ExprId> {
        self.parser(self.tree[definition].clauses[0].file).body(definition)
    }

    fn parser(&mut self, file: u32) -> Parser<'_> {
        Parser::new(&mut self.tree, self.budget, self.loader.sources.file(file), file, self.loader.options)
    }
}
