//! A program made ready to run at one sample rate.

use crate::{Description, Error, Instance, Program, Settings};

/// A program planned for one sample rate, from which any number of instances can be made. Clones are cheap.
#[derive(Clone)]
pub struct Dsp {}

/// One node of the loop DAG.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct LoopInfo {
    /// `vector`, `chunked`, `packed`, `skewed` or `scalar`.
    pub shape: &'static str,
    /// The number of like loops that share it, one to a lane: 1 unless it is packed or skewed.
    pub lanes: usize,
    /// The number of operations in its body.
    pub operations: usize,
    /// The estimated nanoseconds a frame.
    pub cost: f64,
    /// The length of the longest path of loops that leads to it.
    pub layer: usize,
    /// The task that runs it.
    pub task: usize,
    /// The loops that it waits for, which all come before it.
    pub after: Vec<usize>,
    /// The audio inputs that it reads.
    pub inputs: Vec<usize>,
    /// The audio outputs that it writes.
    pub outputs: Vec<usize>,
}

impl Dsp {
    /// Plans `program` for `rate` frames a second.
    pub fn new(program: &Program, rate: u32, settings: &Settings) -> Result<Dsp, Error> {
        todo!()
    }

    /// A new instance, with silent state and default controls.
    pub fn instance(&self) -> Instance {
        todo!()
    }

    /// The name, channels, metadata and widgets.
    pub fn description(&self) -> &Description {
        todo!()
    }

    /// The engine in use: never [`Engine::Auto`](crate::Engine::Auto).
    pub fn engine(&self) -> crate::Engine {
        todo!()
    }

    /// The loop DAG, in an order that can run.
    pub fn loops(&self) -> Vec<LoopInfo> {
        todo!()
    }

    /// The bytes that one instance takes.
    pub fn instance_bytes(&self) -> usize {
        todo!()
    }
}
