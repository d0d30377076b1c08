//! The syntax of all of a program's files, in flat arrays.

use std::ops::{Index, IndexMut};
use std::sync::Arc;

use indexmap::IndexSet;
use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use super::{GroupKind, Name, Names, Primitive, WidgetKind};
use crate::error::Place;
use crate::external::External;
use crate::op::Value;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) struct ExprId(u32);

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) struct BlockId(u32);

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) struct DefinitionId(u32);

/// Several expressions.
#[derive(Clone, Copy, Debug)]
pub(crate) struct List {
    start: u32,
    end: u32,
}

/// The five ways to join two blocks.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Composition {
    Seq,
    Par,
    Split,
    Merge,
    Rec,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Iteration {
    Par,
    Seq,
    Sum,
    Prod,
}

#[derive(Clone, Copy, Debug)]
pub(crate) enum Expr {
    Number(Value),
    Name(Name),
    /// A name that a pattern binds.
    Variable(Name),
    Primitive(Primitive),
    /// A foreign function or variable that is not in the table, where the author's own C is not allowed.
    Unavailable(Name),
    Compose(Composition, ExprId, ExprId),
    /// `a + b`, which means `a, b : +`.
    Infix(Primitive, ExprId, ExprId),
    Apply(ExprId, List),
    /// Rules, each of `arity` patterns and then a body.
    Function {
        arity: u32,
        rules: List,
    },
    /// `environment.name`.
    Access(ExprId, Name),
    With(ExprId, BlockId),
    /// `expression[definitions]`.
    Substitute(ExprId, BlockId),
    Environment(BlockId),
    Library(Name),
    Component(Name),
    Iterate {
        kind: Iteration,
        variable: Name,
        count: ExprId,
        body: ExprId,
    },
    Inputs(ExprId),
    Outputs(ExprId),
    /// An index into [`Tree::waveforms`].
    Waveform(u32),
    Route {
        inputs: ExprId,
        outputs: ExprId,
        pairs: Option<ExprId>,
    },
    Widget {
        kind: WidgetKind,
        label: Name,
        numbers: List,
    },
    Group {
        kind: GroupKind,
        label: Name,
        body: ExprId,
    },
    SoundFile {
        label: Name,
        channels: ExprId,
    },
    /// `["target": circuit -> body]`.
    Modulate {
        target: Name,
        circuit: ExprId,
        body: ExprId,
    },
}

/// The statements of a file, or of a pair of braces.
#[derive(Default)]
pub(crate) struct Block {
    /// Its own definitions, in order.
    pub definitions: Vec<DefinitionId>,
    /// The files that it imports.
    pub imports: Vec<(Name, Place)>,
    /// Whether the definitions of those files have been added to the members.
    pub is_linked: bool,
    members: FxHashMap<Name, DefinitionId>,
    /// The bits of the members' names.
    filter: u64,
}

impl Block {
    pub(crate) fn get(&self, name: Name) -> Option<DefinitionId> {
        if self.filter & name.bit() == 0 { None } else { self.members.get(&name).copied() }
    }

    pub(crate) fn insert(&mut self, name: Name, definition: DefinitionId) {
        self.filter |= name.bit();
        self.members.insert(name, definition);
    }

    /// In no particular order.
    pub(crate) fn names(&self) -> impl Iterator<Item = Name> {
        self.members.keys().copied()
    }
}

/// All the clauses that define one name in one block.
pub(crate) struct Definition {
    pub name: Name,
    pub clauses: SmallVec<[Place; 1]>,
    /// A library's definitions are parsed only when they are needed.
    pub body: Option<ExprId>,
    pub is_used: bool,
}

/// A `declare` statement.
pub(crate) struct Declaration {
    /// The file or the braces that it stands in.
    pub block: BlockId,
    /// The function that it describes, or none for the whole file.
    pub subject: Option<Name>,
    pub key: Name,
    /// Between the quotes.
    pub value: Place,
}

#[derive(Default)]
pub(crate) struct Tree {
    pub names: Names,
    pub waveforms: Vec<Arc<[Value]>>,
    pub externals: IndexSet<External>,
    pub declarations: Vec<Declaration>,
    pub definitions: Vec<Definition>,
    expressions: Vec<(Expr, Place, bool)>,
    lists: Vec<ExprId>,
    blocks: Vec<Block>,
}

impl Tree {
    pub(crate) fn add(&mut self, expr: Expr, place: Place, in_library: bool) -> ExprId {
        self.expressions.push((expr, place, in_library));
        ExprId(self.expressions.len() as u32 - 1)
    }

    pub(super) fn add_list(&mut self, items: &[ExprId]) -> List {
        let start = self.lists.len() as u32;
        self.lists.extend(items);
        List { start, end: self.lists.len() as u32 }
    }

    pub(super) fn add_block(&mut self) -> BlockId {
        self.blocks.push(Block::default());
        BlockId(self.blocks.len() as u32 - 1)
    }

    pub(super) fn define(&mut self, block: BlockId, name: Name, place: Place, body: Option<ExprId>) -> DefinitionId {
        let id = DefinitionId(self.definitions.len() as u32);
        self.definitions.push(Definition { name, clauses: [place].into(), body, is_used: false });
        self[block].definitions.push(id);
        self[block].insert(name, id);
        id
    }

    pub(crate) fn definition_ids(&self) -> impl Iterator<Item = DefinitionId> + use<> {
        (0..self.definitions.len() as u32).map(DefinitionId)
    }

    pub(super) fn size(&self) -> usize {
        self.expressions.len() + self.definitions.len() + self.declarations.len()
    }

    pub(crate) fn place(&self, id: ExprId) -> Place {
        self.expressions[id.0 as usize].1
    }

    pub(crate) fn in_library(&self, id: ExprId) -> bool {
        self.expressions[id.0 as usize].2
    }
}

impl List {
    pub(crate) fn len(self) -> usize {
        (self.end - self.start) as usize
    }
}

impl Index<List> for Tree {
    type Output = [ExprId];

    fn index(&self, list: List) -> &[ExprId] {
        &self.lists[list.start as usize..list.end as usize]
    }
}

macro_rules! indexed_by {
    ($id:ty, $output:ty, $array:ident $(.$field:tt)?) => {
        impl Index<$id> for Tree {
            type Output = $output;

            fn index(&self, id: $id) -> &$output {
                &self.$array[id.0 as usize]$(.$field)?
            }
        }

        impl IndexMut<$id> for Tree {
            fn index_mut(&mut self, id: $id) -> &mut $output {
                &mut self.$array[id.0 as usize]$(.$field)?
            }
        }
    };
}

indexed_by!(ExprId, Expr, expressions.0);
indexed_by!(BlockId, Block, blocks);
indexed_by!(DefinitionId, Definition, definitions);
