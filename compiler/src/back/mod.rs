//! The half that runs once for each sample rate and engine: from signals to a plan.

mod assembly;
mod carry;
mod cost;
mod graph;
mod loops;
mod memory;
mod normal;
mod recurrences;
mod tasks;
#[cfg(test)]
mod tests;
mod types;
mod updates;

pub(crate) use carry::{Version, carry};
pub(crate) use normal::Copies;
pub(crate) use types::control_range;

use crate::error::Fault;
use crate::front::description::Description;
use crate::front::signals::Signals;
use crate::limits::Budget;
use crate::options::Options;
use crate::plan::{Plan, Request, Target};
use graph::Graph;
use memory::{Cells, Storage};

/// Plans one program, and each of its computed tables.
pub(crate) struct Planner<'a> {
    pub signals: &'a Signals,
    pub description: &'a Description,
    pub copies: Option<&'a Copies>,
    pub options: &'a Options,
    /// The interpreter that will fill the tables.
    pub for_tables: Target,
    /// For choosing the shapes of loops, in the program and in all its tables.
    pub budget: Budget,
}

impl Planner<'_> {
    /// The stages, in order: for the program, or for the graph that fills a `table`, which is in normal form already.
    pub fn stages(&mut self, request: &Request, table: Option<&Graph>) -> Result<Plan, Fault> {
        let (Description { controls, meters, .. }, cancel) = (self.description, &self.options.cancel);
        let (graph, cells) = match table {
            None => (
                normal::normal_form(self.signals, controls, self.copies, request, cancel)?,
                Cells::new(controls.len(), meters.len()),
            ),
            Some(fill) => (fill.clone(), Cells::default()),
        };
        // The author's C need not be safe to call from two threads at once.
        let request =
            &if graph.ids().any(|id| graph.always_calls(id)) { Request { threads: 1, ..*request } } else { *request };
        let place = graph.facts[graph.outputs.first().map_or(0, |&id| id as usize)].place;
        cancel.check(place)?;
        memory::check_limit(&graph, request, self.options.memory_limit)?;
        // A lone copy rests by not being run.
        let copies = self.copies.filter(|copies| table.is_none() && copies.count > 1);
        let (graph, cycles) = recurrences::prepare(graph, controls, request, copies.is_some());
        cancel.check(place)?;
        let mut storage = Storage::new(&graph, request, cells);
        let count = copies.map_or(1, |copies| copies.count);
        let code = loops::emit(&graph, &cycles, count, request, &mut storage, &mut self.budget);
        let code = code.map_err(|why| why.at(place))?;
        cancel.check(place)?;
        let dag = tasks::divide(&code, request, tasks::USUAL_ROUND);
        let is_draft = tasks::can_wait(&dag, request);
        let request = &if is_draft { Request { threads: 1, ..*request } } else { *request };
        let sharing = tasks::share(&code, &dag, request);
        let plan_table = |fill: &Graph| self.table(fill, request);
        let plan = assembly::assemble((&graph, copies), &code, dag, sharing, storage, request, plan_table)?;
        memory::check_reach(&plan, place)?;
        Ok(Plan { is_draft, ..plan })
    }

    fn table(&mut self, fill: &Graph, request: &Request) -> Result<Plan, Fault> {
        let request =
            Request { target: self.for_tables, threads: 1, scatter: None, vec_size: None, scalar: false, ..*request };
        self.stages(&request, Some(fill))
    }
}
