//! The shapes that a loop with feedback can take. Each is one module, and they are tried in the order of [`SHAPES`].

mod chunked;
mod grouping;
mod network;
mod packed;
mod parts;
pub(super) mod scalar;
mod skewed;
mod vector;

use super::emitter::{Budgeted, Emitter};
use super::packs::{self, Pack};
use crate::back::graph::Id;

/// Every pack suits one of the last three.
const SHAPES: &[Attempt] = &[
    attempt::<skewed::Skewed>,
    attempt::<network::Network>,
    attempt::<packed::Packed>,
    attempt::<chunked::Chunked>,
    attempt::<vector::Vector>,
];

/// A way to make a loop of the first of `packs`, which are all that have no loop yet, in order.
trait Shape: Sized {
    /// When it applies. What this returns is whatever the other two need to know.
    fn applies(emitter: &Emitter, packs: &[Pack]) -> Option<Self>;

    /// Whether it costs less than the shapes after it would. One that has no such rival need not say.
    fn pays(&mut self, _emitter: &mut Emitter, _packs: &[Pack]) -> Budgeted<bool> {
        Ok(true)
    }

    /// Emits the loop, and tells how many of the packs it took.
    fn emit(self, emitter: &mut Emitter, packs: &[Pack]) -> Budgeted<usize>;
}

type Attempt = fn(&mut Emitter, &[Pack]) -> Budgeted<Option<usize>>;

fn attempt<S: Shape>(emitter: &mut Emitter, packs: &[Pack]) -> Budgeted<Option<usize>> {
    let Some(mut shape) = S::applies(emitter, packs) else { return Ok(None) };
    shape.pays(emitter, packs)?.then(|| shape.emit(emitter, packs)).transpose()
}

/// Emits every cycle among `nodes`, and what leads to it.
pub(super) fn emit_cycles(emitter: &mut Emitter, nodes: &[Id]) -> Budgeted<()> {
    let packs = packs::choose(emitter.context, emitter.cut, nodes);
    let mut rest = &packs[..];
    while !rest.is_empty() {
        let taken = SHAPES.iter().find_map(|attempt| attempt(emitter, rest).transpose());
        rest = &rest[taken.expect("every pack has a shape")?..];
    }
    Ok(())
}
