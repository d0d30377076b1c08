//! The half that runs once for each program: from source text to signals, which suit any sample rate.

pub(crate) mod description;
mod diagram;
pub mod outline;
pub(crate) mod signals;
pub(crate) mod source;
pub(crate) mod syntax;

use crate::error::Outcome;
use crate::limits::Budget;
use description::Description;
use outline::Outline;
use signals::{Propagator, Signals};
use source::Loader;

/// The stages, in order. The first two, `source` and `syntax`, run for each file as evaluation reaches it.
///
/// The number is the most that `ma.SR` reports.
pub(crate) fn stages(loader: &mut Loader) -> Outcome<(Description, Signals, f64)> {
    let (mut budget, mut propagator) = (Budget::new(&loader.options.cancel), Propagator::default());
    let process = diagram::evaluate(loader, &mut propagator, &mut budget, None)?;
    let outputs = propagator.run(process.block(), &mut budget)?;
    let (mut signals, widgets) = signals::finish(&propagator, &outputs, &process.tree, loader)?;
    let description = description::describe(&mut signals, &widgets, process.inputs(), &process.tree, &loader.sources);
    let highest_rate = signals::highest_rate(process.rates(), &signals, &mut budget)?;
    Ok((description, signals, highest_rate))
}

/// The stages of a drawing, which needs no signals. Definitions are folded if there are more boxes than `threshold`.
pub(crate) fn drawing(loader: &mut Loader, threshold: u32) -> Outcome<Outline> {
    let (mut budget, mut titles) = (Budget::new(&loader.options.cancel), diagram::Titles::default());
    let process = diagram::evaluate(loader, &mut Propagator::default(), &mut budget, Some(&mut titles))?;
    outline::fold(process.block(), &loader.options.process, threshold, &titles, &loader.sources, &mut budget)
}
