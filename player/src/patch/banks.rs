//! Plans voices in banks. A bank is one program with several voices side by side, which the planner packs into lanes
//! and shares out among cores.

use divisi_compiler::Widget;
use divisi_runtime::{Dsp, Error, Program, Settings};

use super::role::Role;

/// The voices in each bank. There is one more than can sound, so that a note need not wait for the one that it steals.
///
/// A bank of 4 costs over half as much as one of 16, so sizes in between lose more on chords than they save. Later banks
/// double, since threads share the work of one bank, and a light voice needs 64 copies before they pay.
fn sizes(limit: usize) -> Vec<usize> {
    const FIRST: usize = 16;
    const WIDEST: usize = 64;
    let (mut sizes, mut placed) = (vec![1], 0);
    while limit > 1 && placed < limit {
        let size = placed.clamp(FIRST, WIDEST).min((limit - placed).next_power_of_two());
        sizes.push(size);
        placed += size;
    }
    sizes
}

/// So many voices of a program side by side, as a bank has them, for measuring and drawing.
pub fn bank(program: &Program, voices: usize) -> Program {
    program.replicated(voices, &own_controls(program)).0
}

/// The controls that notes set, with room for every note, if the program has a gate.
pub fn note_ranges(program: &Program) -> Vec<(usize, Widget)> {
    let has_gate = Role::all(&program.description().controls).iter().any(|&(_, role)| role == Role::Gate);
    if has_gate { own_controls(program) } else { Vec::new() }
}

/// The controls that each voice has its own of.
fn own_controls(program: &Program) -> Vec<(usize, Widget)> {
    let controls = &program.description().controls;
    Role::all(controls).into_iter().map(|(at, role)| (at, role.widened(&controls[at]))).collect()
}

/// The banks of a program, planned for one rate.
pub struct BankPlans {
    /// Each with its number of voices.
    pub banks: Vec<(usize, Dsp)>,
    /// Which of a voice's distinct outputs each channel is.
    pub channels: Vec<usize>,
    /// Each role with the value that it rests at.
    pub roles: Vec<(Role, f64)>,
    /// The program's own numbers of controls and of meters.
    pub counts: (usize, usize),
    pub limit: usize,
    pub rate: u32,
}

impl BankPlans {
    pub fn new(program: &Program, limit: usize, rate: u32, settings: &Settings) -> Result<BankPlans, Error> {
        let description = program.description();
        let roles = Role::all(&description.controls);
        let own = own_controls(program);
        let (mut banks, mut channels) = (Vec::<(usize, Dsp)>::new(), Vec::new());
        for size in sizes(limit) {
            let planned = banks.iter().find(|(other, _)| *other == size).map(|(_, dsp)| Ok(dsp.clone()));
            let dsp = planned.unwrap_or_else(|| {
                let bank;
                (bank, channels) = program.replicated(size, &own);
                Dsp::new(&bank, rate, settings)
            });
            banks.push((size, dsp?));
        }
        let roles = roles.iter().zip(&own).map(|(&(_, role), (_, widget))| (role, widget.init)).collect();
        let counts = (description.controls.len(), description.meters.len());
        Ok(BankPlans { banks, channels, roles, counts, limit, rate })
    }
}
