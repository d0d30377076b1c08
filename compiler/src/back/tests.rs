use std::path::Path;

use super::*;
use crate::front;
use crate::front::source::{Loader, Main};
use crate::plan::Without;

/// Nothing here catches a panic, so the error can only have come as a value.
#[test]
fn running_out_of_budget_at_any_step_is_an_error() {
    let target = Target { lanes: 8, double: false, registers: 16, interpreted: false, core: crate::plan::Core::Wide };
    let request = Request {
        rate: Some(48_000),
        target,
        threads: 1,
        scatter: None,
        allows_draft: false,
        vec_size: None,
        scalar: false,
        without: Without::default(),
    };
    for source in [
        "process = par(i, 8, *(i + 2) : sin : (+ : sin) ~ *(1 / (i + 2))) :> _;",
        "process = seq(i, 8, (+ : sin) ~ *(1 / (i + 2)));",
        "process = (par(i, 8, _), _ :> _ <: par(i, 8, (+ : sin) ~ *(1 / (i + 2)) : @(40 + i))) ~ par(i, 8, _) :> _;",
        "process = rdtable(16, 1 <: par(i, 8, (+ : sin) ~ *(1 / (i + 2))) :> _, int);",
    ] {
        let options = &Options::default();
        let mut loader = Loader::new(Main::Text(Path::new("test.dsp"), source), options).unwrap();
        let (description, signals, _) = &front::stages(&mut loader).map_err(|fault| fault.message).unwrap();
        let plan = |steps| {
            let budget = Budget::with_steps_left(steps);
            Planner { signals, description, copies: None, options, for_tables: target, budget }.stages(&request, None)
        };
        let faults: Vec<_> = (0..).map_while(|steps| plan(steps).err()).collect();
        assert!(faults.len() > 10, "{source} took {} steps", faults.len());
        assert!(faults.iter().all(|fault| fault.message.ends_with("steps to plan")), "{source}");
    }
}
