//! Scopes: what each name means at a point of evaluation.

use super::DiagramId;
use crate::front::syntax::{BlockId, DefinitionId, Name, Tree};

/// A layer of names, and through it the layers around it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Scope(u32);

#[derive(Clone, Copy)]
pub(super) enum Layer {
    /// A parameter, or an iteration's index.
    Bind(Name, DiagramId),
    Block(BlockId),
    /// The innermost layer of `base`, but with the definitions of `block`, which are evaluated in `home`.
    Replace {
        base: Scope,
        block: BlockId,
        home: Scope,
    },
}

pub(super) enum Meaning {
    Value(DiagramId),
    /// A definition, and the scope that it is evaluated in.
    Definition(DefinitionId, Scope),
}

#[derive(Default)]
pub(super) struct Scopes(Vec<(Layer, Option<Scope>)>);

impl Scopes {
    pub(super) fn push(&mut self, layer: Layer, outer: Option<Scope>) -> Scope {
        self.0.push((layer, outer));
        Scope(self.0.len() as u32 - 1)
    }

    pub(super) fn replace(&mut self, base: Scope, block: BlockId, home: Scope) -> Scope {
        self.push(Layer::Replace { base, block, home }, self.0[base.0 as usize].1)
    }

    /// Whether it is a file's.
    pub(super) fn is_outermost(&self, scope: Scope) -> bool {
        self.0[scope.0 as usize].1.is_none()
    }

    /// Every layer from the inside out, each with the scope that a `Layer::Block` there evaluates in.
    fn layers(&self, scope: Scope) -> impl Iterator<Item = (Layer, Scope)> {
        let mut next = Some((scope, scope));
        std::iter::from_fn(move || {
            let (at, owner) = next?;
            let (layer, outer) = self.0[at.0 as usize];
            next = match layer {
                Layer::Replace { base, .. } => Some((base, owner)),
                _ => outer.map(|outer| (outer, outer)),
            };
            Some((layer, owner))
        })
    }

    /// What `name` means, and how many layers were searched.
    pub(super) fn find(&self, name: Name, scope: Scope, tree: &Tree) -> (Option<Meaning>, usize) {
        let mut searched = 0;
        let meaning = self.layers(scope).find_map(|(layer, owner)| {
            searched += 1;
            match layer {
                Layer::Bind(bound, value) => (bound == name).then_some(Meaning::Value(value)),
                Layer::Block(block) => Some(Meaning::Definition(tree[block].get(name)?, owner)),
                Layer::Replace { block, home, .. } => Some(Meaning::Definition(tree[block].get(name)?, home)),
            }
        });
        (meaning, searched)
    }

    /// A short way to what [`Scopes::find`] gives for a parameter of the innermost function.
    #[inline]
    pub(super) fn parameter(&self, name: Name, mut scope: Scope) -> Option<DiagramId> {
        for _ in 0..4 {
            match self.0[scope.0 as usize] {
                (Layer::Bind(bound, value), _) if bound == name => return Some(value),
                (Layer::Bind(..), outer) => scope = outer?,
                _ => break,
            }
        }
        None
    }

    /// The names that mean something, from the innermost layer out. One may come many times.
    pub(super) fn names(&self, scope: Scope, tree: &Tree) -> impl Iterator<Item = Name> {
        self.layers(scope).flat_map(|(layer, _)| {
            let (bound, block) = match layer {
                Layer::Bind(name, _) => (Some(name), None),
                Layer::Block(block) | Layer::Replace { block, .. } => (None, Some(block)),
            };
            bound.into_iter().chain(block.into_iter().flat_map(|block| tree[block].names()))
        })
    }
}
