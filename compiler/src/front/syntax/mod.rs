//! Source text to a syntax tree.

mod declaration;
mod expression;
mod foreign;
mod form;
mod label;
mod lexeme;
mod lexer;
mod names;
mod parser;
mod primitive;
mod statement;
mod tree;
mod widget;

pub(crate) use foreign::{Class, Foreign, Function, advice as foreign_advice};
pub(crate) use label::{Step, sound_names, sound_url, split_metadata, split_path};
pub use lexeme::Lexeme;
pub(crate) use lexer::{on_one_line, same_tokens};
pub(crate) use names::{Name, Names};
pub(crate) use parser::Parser;
pub(crate) use primitive::Primitive;
pub(crate) use tree::{BlockId, Composition, Declaration, DefinitionId, Expr, ExprId, Iteration, List, Tree};
pub use widget::{GroupKind, WidgetKind};
