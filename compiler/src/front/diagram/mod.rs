//! Evaluation: from a syntax tree to a block diagram, in which no function or name is left.

mod apply;
mod constant;
mod evaluator;
mod explain;
mod graph;
mod import;
mod iterate;
mod scope;
mod suggest;
mod titles;
mod widget;

pub(crate) use constant::{Block, Constants, fold_untyped};
use evaluator::Evaluator;
pub(crate) use evaluator::evaluate;
pub(crate) use graph::{Diagram, DiagramId, Diagrams, WidgetSpec};
pub(crate) use titles::{Title, Titles};
