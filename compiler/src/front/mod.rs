//! The half that runs once for each program: from source text to signals, which suit any sample rate.

pub(crate) mod description;
mod diagram;
pub(crate) mod signals;
pub(crate) mod source;
pub(crate) mod syntax;

use crate::error::Outcome;
use crate::limits::Budget;
use description::Description;
use signals::{Propagator, Signals};
use source::Loader;

/// The stages, in order. The first two, `source` and `syntax`, run for each file as evaluation reaches it.
///
/// The number is the most that `ma.SR` reports.
pub(crate) fn stages(loader: &mut Loader) -> Outcome<(Description, Signals, f64)> {
    let (mut budget, mut propagator) = (Budget::new(&loader.options.cancel), Propagator::default());
    let process = diagram::evaluate(loader, &mut propagator, &mut budget)?;
    let outputs = propagator.run(process.block(), &mut budget)?;
    let (mut signals, widgets) = signals::finish(&propagator, &outputs, &process.tree, loader)?;
    let description = description::describe(&mut signals, &widgets, process.inputs(), &process.tree, &loader.sources);
    let highest_rate = signals::highest_rate(process.rates(), &signals, &mut budget)?;
    Ok((description, signals, highest_rate))
}
