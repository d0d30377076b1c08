//! Estimates what each instruction adds to the time of its loop.

use crate::back::loops::{Code, Step};
use crate::op::Op;
use crate::plan::{Axis, Kind, Target, Val};

/// The share of its cost that arithmetic takes in registers of 32 bytes, which more ports serve than those of 64.
const ON_MORE_PORTS: f64 = 0.6;
/// The cycles of the shuffles that join the end of one vector to the start of the next.
const REACHING_BACK: f64 = 1.4;
/// The cycles a frame of feedback that is written to a ring and read straight back.
const THROUGH_A_RING: f64 = 8.0;

/// What a loop's lanes hold, and why. A loop that has several of these is named after the last.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Shape {
    /// Successive frames, with no feedback.
    Vector,
    /// One frame of one recurrence.
    Scalar,
    /// One frame each of like recurrences.
    Packed,
    /// One stage each of like recurrences in series.
    Skewed,
    /// Successive frames, with feedback from further back than them.
    Chunked,
}

impl Shape {
    pub fn name(self) -> &'static str {
        match self {
            Shape::Vector => "vector",
            Shape::Scalar => "scalar",
            Shape::Packed => "packed",
            Shape::Skewed => "skewed",
            Shape::Chunked => "chunked",
        }
    }
}

pub(super) fn frames_a_step(step: &Step) -> f64 {
    if step.axis == Axis::Time { f64::from(step.inst.width) } else { 1.0 }
}

/// What a step adds to its loop.
pub(super) struct Weight {
    /// In each frame.
    pub cycles: f64,
    /// The shape of the recurrence that it is in, if any.
    pub shape: Option<Shape>,
}

pub(super) fn weigh(code: &Code, target: Target) -> Vec<Weight> {
    /// What a dispatch makes of an instruction that runs a frame at a time, and of one that runs a span at a time.
    const DISPATCHED: [f64; 2] = [4.0, 2.5];
    let interpreted = target.interpreted;
    let on_all_ports = if target.has_halves() { ON_MORE_PORTS } else { 1.0 };
    let busy = |step: &Step| match step.region.map(|region| &code.regions[region]) {
        Some(region) => {
            let variant = &region.variants[region.usual];
            let work = weigh(&variant.code, target).iter().map(|step| step.cycles).sum::<f64>();
            if region.usual > 0 && variant.lanes.is_none() { work.max(THROUGH_A_RING) } else { work }
        }
        None if interpreted => {
            code.core.of_inst(&step.inst).busy / frames_a_step(step) * DISPATCHED[usize::from(step.axis == Axis::Time)]
        }
        None => match step.inst.kind {
            Kind::Past { age, .. } if step.axis == Axis::Time && age < step.inst.width => {
                REACHING_BACK * code.core.shuffle() / frames_a_step(step)
            }
            Kind::Op { .. } => on_all_ports * code.core.of_inst(&step.inst).busy / frames_a_step(step),
            _ => code.core.of_inst(&step.inst).busy / frames_a_step(step),
        },
    };
    let weight = |step| Weight { cycles: busy(step), shape: step.region.map(|_| Shape::Chunked) };
    let mut weights = Vec::from_iter(code.steps.iter().map(weight));
    let cycles = code.edges(std::iter::empty()).components();
    let latencies = Vec::from_iter(cycles.cycles().map(|cycle| code.latency(cycles.members(cycle).iter().copied())));
    let is_serial = |cycle: &usize| code[cycles.members(*cycle)[0]].axis == Axis::Serial;
    let neighbours = cycles.cycles().filter(is_serial).count().max(1) as f64;
    for (members, latency) in cycles.cycles().map(|cycle| cycles.members(cycle)).zip(latencies) {
        let first = &code[members[0]];
        let shape = match first.axis {
            Axis::Time => Shape::Chunked,
            Axis::Skewed { .. } => Shape::Skewed,
            Axis::Serial if members.iter().any(|&step| code.width(step) > 1) => Shape::Packed,
            Axis::Serial | Axis::Once => Shape::Scalar,
        };
        members.iter().for_each(|&step| weights[step as usize].shape = Some(shape));
        let wraps = |&step: &Val| {
            matches!(code[step].inst.kind, Kind::Op { op: Op::Floor | Op::Fmod | Op::Rem, on_ints: false, .. })
        };
        // Neighbours fill most of a short wait for a recurrence, but less of a long one. A skewed one has none, and a
        // phasor's wrap is guessed. These shares are fitted to timings, which `peer costs` repeats.
        let wait = match shape {
            Shape::Skewed => latency.max(8.0),
            _ if first.axis == Axis::Time || interpreted => {
                (0.3 * latency).max(0.7 * latency - 6.0) / frames_a_step(first)
            }
            _ => {
                let latency = if members.iter().any(wraps) { 0.4 * latency } else { latency };
                (latency * (0.15 + 0.4 / neighbours)).max(0.7 * latency - 6.0)
            }
        };
        let idle = wait - members.iter().map(|&step| weights[step as usize].cycles).sum::<f64>();
        weights[members[0] as usize].cycles += idle.max(0.0);
    }
    weights
}
