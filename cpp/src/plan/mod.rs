//! A plan as a `State` and the functions that run it.

mod kernel;
mod layers;
mod restarts;
mod routines;
mod state;
mod tables;
mod tasks;

pub use layers::layered;
pub use state::Zone;
pub use tables::Statics;

use divisi_compiler::external::External;
use divisi_compiler::plan::Plan;

use crate::values::Functions;
use state::State;

/// What the plans of a program and of its tables share.
pub struct File<'a> {
    pub functions: Functions,
    pub statics: Statics,
    pub externals: &'a [External],
    /// What the names of the wrappers of those begin with.
    pub class: &'a str,
    /// Whether a memory manager provides what is large.
    pub is_managed: bool,
}

/// Writes one plan.
pub struct Writer<'a, 'f> {
    plan: &'a Plan,
    file: &'a mut File<'f>,
    state: State,
    /// The functions so far.
    out: String,
}

impl<'a, 'f> Writer<'a, 'f> {
    /// `keeps_apart` has long lines and tables be pointers.
    pub fn new(plan: &'a Plan, file: &'a mut File<'f>, keeps_apart: bool) -> Self {
        let shared = file.declare_tables(plan);
        Writer { plan, file, state: State::new(plan, shared, keeps_apart), out: String::new() }
    }

    /// The `State`, and then `prepare`, `clear`, `update`, `run` and `measure`.
    pub fn code(&mut self, channels: (usize, usize)) -> String {
        self.tasks();
        self.routines();
        self.state.declaration(self.plan, channels) + &self.out
    }

    /// The memory that the `State` points to, and then the cells of its own that a frame reads and writes.
    pub fn zones(&self) -> (Vec<Zone>, [usize; 2]) {
        self.state.zones()
    }
}
