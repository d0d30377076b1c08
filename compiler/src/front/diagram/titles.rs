//! Which definition each block came from. Only a drawing asks, and the diagram is the same whether it does or not.
//!
//! Equal blocks are one node, so a block has one title wherever it is used: that of the outermost definition or call
//! that made it. One that only passes a block on, as `ba.take` does, leaves its title alone.

use rustc_hash::FxHashMap;

use super::apply::Arguments;
use super::scope::Scope;
use super::{Diagram, DiagramId, Evaluator};
use crate::front::syntax::{DefinitionId, Expr, Name};

/// A title keeps no more arguments than this, which is more than a label has room for.
const MOST_ARGUMENTS: usize = 32;
const MOST_TWINS: usize = 4;

/// A definition, with the arguments that it was called with.
#[derive(Clone)]
pub(crate) struct Title {
    pub definition: DefinitionId,
    pub arguments: Arguments,
    /// The user's other definitions that spell out the same block.
    pub twins: Vec<Name>,
    /// Whether any part of the program may use it by this name, so that no narrower one should replace it.
    is_global: bool,
}

#[derive(Default)]
pub(crate) struct Titles {
    pub blocks: FxHashMap<DiagramId, Title>,
    /// The parameter that each slot stands for.
    pub parameters: FxHashMap<u32, Name>,
    /// The function that each slot was made to close.
    closing: FxHashMap<DiagramId, DiagramId>,
}

impl Titles {
    /// The title of a function, with more arguments.
    fn called(&self, function: DiagramId, more: &[DiagramId]) -> Option<Title> {
        let Title { definition, arguments, .. } = self.blocks.get(&function)?;
        let arguments = arguments.iter().chain(more).copied().take(MOST_ARGUMENTS).collect();
        Some(Title { definition: *definition, arguments, twins: Vec::new(), is_global: false })
    }
}

/// `known` is the number of nodes that there were before the value was evaluated.
impl Evaluator<'_, '_> {
    #[cold]
    pub(super) fn title_definition(&mut self, definition: DefinitionId, scope: Scope, value: DiagramId, known: u32) {
        let (Some(titles), Some(body)) = (&mut self.titles, self.tree[definition].body) else { return };
        let (name, is_global) = (self.tree[definition].name, self.scopes.is_outermost(scope));
        let (is_new, in_library) = (value.0 >= known, self.tree.in_library(body));
        let title = Title { definition, arguments: Arguments::new(), twins: Vec::new(), is_global };
        match titles.blocks.get_mut(&value) {
            // Libraries give their functions the names that users write, as in `osc = oscsin`.
            Some(old) if is_new && (!old.is_global || is_global && in_library) => *old = title,
            Some(old) => {
                let is_alias = matches!(self.tree[body], Expr::Name(_) | Expr::Access(..));
                let is_listed = self.tree[old.definition].name == name || old.twins.contains(&name);
                if !(is_new || in_library || is_alias || is_listed) && old.twins.len() < MOST_TWINS {
                    old.twins.push(name);
                }
            }
            None if is_new || !in_library => drop(titles.blocks.insert(value, title)),
            None => {}
        }
    }

    #[cold]
    pub(super) fn title_call(&mut self, closure: DiagramId, arguments: &[DiagramId], value: DiagramId, known: u32) {
        if value.0 >= known
            && !self.is_closing(closure, arguments)
            && let Some(titles) = &mut self.titles
            && !titles.blocks.get(&value).is_some_and(|old| old.is_global)
            && let Some(title) = titles.called(closure, arguments)
        {
            titles.blocks.insert(value, title);
        }
    }

    /// Gives a block the title of the value that it was made from, by closing or by modulation.
    #[cold]
    pub(super) fn pass_title(&mut self, from: DiagramId, to: DiagramId) {
        let (callee, given) = self.unpack(from);
        if !self.is_closing(callee, &given)
            && let Some(titles) = &mut self.titles
            && let Some(title) = titles.blocks.get(&from).cloned().or_else(|| titles.called(callee, &given))
        {
            titles.blocks.entry(to).or_insert(title);
        }
    }

    /// Notes that `slot`, whose node is `argument`, is the next argument of `function`.
    #[cold]
    pub(super) fn title_slot(&mut self, slot: u32, argument: DiagramId, function: DiagramId) {
        let (callee, given) = self.unpack(function);
        let (Some(titles), Diagram::Closure { function: code, .. }) = (&mut self.titles, self.diagrams[callee]) else {
            return;
        };
        let Expr::Function { arity, rules } = self.tree[code] else { return };
        let mut patterns = self.tree[rules][given.len()..].iter().step_by(arity as usize + 1);
        let name = patterns.find_map(|&it| if let Expr::Variable(name) = self.tree[it] { Some(name) } else { None });
        titles.parameters.extend(name.map(|name| (slot, name)));
        titles.closing.insert(argument, function);
    }

    /// Whether this call only turns a function into a block, which then has the title itself.
    fn is_closing(&self, closure: DiagramId, arguments: &[DiagramId]) -> bool {
        let (Some(titles), Some((last, before))) = (&self.titles, arguments.split_last()) else { return false };
        // A call has its constant arguments as numbers, so only their count is compared.
        let closed = titles.closing.get(last).map(|&function| self.unpack(function));
        closed.is_some_and(|(callee, given)| callee == closure && given.len() == before.len())
    }
}
