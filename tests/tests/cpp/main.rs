//! The classes that `divisi cpp` writes, built by GCC and by clang, and programs that call their author's own C.
#![cfg(target_os = "linux")]

mod class;
mod command;
mod foreign;
#[path = "../planner/generator/mod.rs"]
mod generator;
mod memory;
mod random;
mod rig;

use divisi_runtime::{Options, Precision, Program};

const GCC: &str = "g++ -O2";
const CLANG: &str = "clang++ -O2 -march=native";

fn compile(source: &str, precision: Precision) -> Program {
    let mut options = Options::default();
    options.precision = precision;
    Program::from_text("p.dsp", source, &options).unwrap_or_else(|error| panic!("{error}"))
}
