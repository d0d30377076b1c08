//! The baseline that `--scalar` asks for: the whole program in one loop, a frame at a time, in place of every shape.

use std::rc::Rc;

use super::parts::single_states;
use crate::back::graph::Id;
use crate::back::loops::emitter::{Budgeted, Emitter, Independent};
use crate::plan::{Axis, Buffer, Kind};

pub(crate) fn emit(emitter: &mut Emitter, nodes: &[Id], watched: &[Id]) -> Budgeted<()> {
    emitter.recurrences(&[nodes], &single_states(emitter.graph, nodes), Rc::new(Independent), 0.0)?;
    for (&id, channel) in emitter.graph.outputs.iter().zip(0..) {
        let value = emitter.scalar(id)?;
        emitter.code.push(Axis::Serial, 1, Kind::Store { buffer: Buffer::Output(channel), lag: 0, value }, Vec::new());
    }
    for &id in watched {
        let value = emitter.scalar(id)?;
        emitter.watch_lane(id, value, 0);
    }
    let code = &mut emitter.code;
    let steps: Vec<_> = (0..code.steps.len() as u32).filter(|&step| !code[step].is_leaf()).collect();
    code.ties.extend(steps.windows(2).map(|pair| (pair[0], pair[1])));
    Ok(())
}
