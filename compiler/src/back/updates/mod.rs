//! Arranges the code that runs outside the loops, and has it write the settings that they read.
//!
//! For the JIT it becomes kernels too: [`lanes`] computes a row of settings side by side, and [`routines`] cuts the
//! result where the controls that it follows change, and around calls to the maths library.

mod lanes;
mod routines;

use rustc_hash::FxHashSet;

use crate::back::memory::{Cells, Line};
use crate::plan::{Amount, Cell, Kernel, Kind, Request, Routine, Scalar, Settings, Update};
use lanes::{Packer, Tuple};

/// What [`arrange`] makes of the code.
pub(crate) struct Arranged {
    pub settings: Settings,
    pub updates: Vec<Update>,
    pub metering: Vec<Routine>,
}

/// Gives the settings their cells. The code's own kernels are added to `kernels`, which are those of all the loops.
pub(crate) fn arrange(cells: &mut Cells, kernels: &mut Vec<Kernel>, request: &Request) -> Arranged {
    let count = cells.setting_count.next_multiple_of(16);
    let (first, zero) = (cells.allocate(count, 16), cells.allocate(1, 1));
    let (mut changes, mut rows) = (vec![0; count as usize], Vec::new());
    // C takes its arguments from cells, of which kernels keep few.
    let calls = cells.code.iter().any(|&(changes, scalar)| changes != 0 && matches!(scalar, Scalar::Call { .. }));
    let is_compiled = !request.target.interpreted && !request.without.compiled_controls && !calls;
    for (setting, sources) in std::mem::take(&mut cells.settings) {
        let (to, follows) = (first.saturating_add(setting), sources.iter().flatten().map(|&cell| cells.changes(cell)));
        changes[setting as usize] = follows.fold(0, |all, own| all | own);
        if is_compiled && changes[setting as usize] != 0 {
            // Anything else in a spare lane could send a maths function down its slow path.
            rows.push((to, sources.iter().map(|source| source.or(Some(zero))).collect()));
        } else {
            cells.copy_to_row(&sources, to);
        }
    }
    let follows = kernels.iter().map(|kernel| follows(kernel, &changes)).collect();
    let settings = Settings { first, count: count as usize, follows };

    let metering = std::mem::take(&mut cells.metering);
    if !is_compiled {
        let metering = Vec::from_iter((!metering.is_empty()).then_some(Routine::Scalars(metering)));
        return Arranged { settings, updates: interpreted(std::mem::take(&mut cells.code)), metering };
    }
    let moving: Vec<Line> = cells.code.extract_if(.., |&mut (changes, _)| changes != 0).collect();
    let in_place = |cell: Cell| (cell, vec![Some(cell)]);
    rows.extend(metering.iter().flat_map(Scalar::operands).chain(cells.meters.iter().flatten().copied()).map(in_place));
    let steps = Packer::new(cells, moving.into_iter().map(|(_, scalar)| scalar), true).pack(rows);
    let compiled = routines::cut(steps, cells, kernels);
    let rows = meter_rows(cells, &metering, request.target.lanes);
    let steps = Packer::new(cells, metering.into_iter(), false).pack(rows);
    let metering = routines::cut(steps, cells, kernels).into_iter().map(|update| update.routine).collect();
    let updates = interpreted(std::mem::take(&mut cells.code)).into_iter().chain(compiled).collect();
    Arranged { settings, updates, metering }
}

/// Moves the meters that `code` writes into rows, where like ones are computed side by side. The others follow only
/// controls, whose code keeps them up to date.
fn meter_rows(cells: &mut Cells, code: &[Scalar], lanes: usize) -> Vec<(Cell, Tuple)> {
    let written = FxHashSet::from_iter(code.iter().map(Scalar::result));
    let mut meters = std::mem::take(&mut cells.meters);
    let row = |meters: &mut [&mut Cell]| {
        let width = meters.len().next_power_of_two();
        let first = cells.allocate(width as u32, width as u32);
        let to = |lane: usize| first.saturating_add(lane as u32);
        (first, (0..width).map(|lane| Some(std::mem::replace(*meters.get_mut(lane)?, to(lane)))).collect())
    };
    let mut live = Vec::from_iter(meters.iter_mut().flatten().filter(|cell| written.contains(cell)));
    let rows = live.chunks_mut(lanes).map(row).collect();
    cells.meters = meters;
    rows
}

/// The changes that reach a kernel, given those of each setting.
fn follows(kernel: &Kernel, changes: &[u64]) -> u64 {
    let of = |kind: &Kind| match *kind {
        Kind::Uniform(at) | Kind::Row(at) | Kind::RingRead { amount: Amount::Uniform(at), .. } => changes[at as usize],
        _ => 0,
    };
    let watched = kernel.restarts.iter().flat_map(|restart| &restart.settings).map(|&(at, _)| changes[at as usize]);
    kernel.tape.iter().map(|inst| of(&inst.kind)).chain(watched).fold(0, |all, own| all | own)
}

/// An operand follows fewer changes than its user, or the same ones.
fn interpreted(mut code: Vec<Line>) -> Vec<Update> {
    code.sort_by_key(|&(changes, _)| changes);
    let update = |group: &[Line]| Update {
        changes: group[0].0,
        routine: Routine::Scalars(group.iter().map(|&(_, scalar)| scalar).collect()),
    };
    code.chunk_by(|a, b| a.0 == b.0).map(update).collect()
}
