//! An instance's cells, as the named members of a struct.

use std::collections::{BTreeMap, HashMap};

use divisi_compiler::plan::{Axis, Buffer, Cell, Kernel, Kind, Pass, Plan, ROUND, Ring, Table, Task};

use crate::text::{plus, put};
use crate::values::Type;

/// Cells in a cache line, at the most. No row of the code for controls lies across two.
const LINE: u32 = 16;
/// A line or a table of so many cells is long.
const LONG: u32 = 1024;

/// A delay line or a table.
#[derive(Clone)]
pub struct Zone {
    pub name: String,
    /// Its type in C++.
    pub shape: String,
    /// What its cells are declared as.
    pub kind: Type,
    /// Whether its name is a pointer to it.
    pub is_apart: bool,
    /// The cells that a frame reads, and those that it writes.
    pub accesses: [usize; 2],
}

impl Zone {
    pub fn declared(&self) -> String {
        format!("{}{} {}", self.shape, if self.is_apart { "*" } else { "" }, self.name)
    }

    /// Itself, as a member of `owner`.
    pub fn within(&self, owner: &str) -> String {
        format!("{}{owner}{}", if self.is_apart { "*" } else { "" }, self.name)
    }
}

#[derive(Default)]
pub(super) struct State {
    /// For the first cell of each history and the like, their number and their place in `pasts`.
    pasts: BTreeMap<Cell, (u32, u32)>,
    past_count: u32,
    settings: std::ops::Range<Cell>,
    /// The place in `values` of each other line of cells that is in use.
    values: HashMap<Cell, u32>,
    /// Each buffer's number, and its cells.
    buffers: BTreeMap<Cell, (usize, u32)>,
    lines: BTreeMap<Cell, Zone>,
    tables: BTreeMap<Cell, Zone>,
    shared: HashMap<Cell, Zone>,
    keeps_apart: bool,
    reads_outputs: bool,
    shortest_step: u32,
    /// As a [`Zone`]'s, for all that is not apart.
    accesses: [usize; 2],
}

/// The tasks that run. The plan's `whole` does not.
pub(super) fn tasks(plan: &Plan) -> impl Iterator<Item = &Task> {
    plan.tasks.iter().chain(plan.around.iter().flat_map(|around| [&around.before, &around.network, &around.after]))
}

/// The kernels that usually run, once for each frame.
pub(super) fn usual_kernels(plan: &Plan) -> impl Iterator<Item = &Kernel> {
    let around = plan.around.iter().flat_map(|around| [&around.before, &around.after]);
    plan.tasks.iter().chain(around).flat_map(|task| &task.passes).flat_map(|pass| match pass {
        Pass::Whole(range) => &plan.kernels[range.clone()],
        Pass::Chunked(chunked) => &plan.kernels[chunked.variants[0].kernels.clone()],
    })
}

/// The most frames in a round.
pub(super) fn round(plan: &Plan) -> usize {
    if let ([task], None) = (&plan.tasks[..], &plan.around) { task.span } else { ROUND }
}

impl State {
    pub fn new(plan: &Plan, shared: HashMap<Cell, Zone>, keeps_apart: bool) -> State {
        let settings = plan.settings.first..plan.settings.first + plan.settings.count as u32;
        let mut state =
            State { settings, shared, keeps_apart, shortest_step: plan.target.lanes as u32, ..State::default() };
        for (table, _) in plan.tables.iter().filter(|(table, _)| !table.shared) {
            let zone = state.zone(
                format!("own_table{}", state.tables.len()),
                format!("Table<real, {}>", table.size),
                table.size,
            );
            state.tables.insert(table.cell, zone);
        }
        plan.around.iter().for_each(|around| state.add_past(around.is_parted, 1, 1));
        for task in tasks(plan) {
            // Threads must not share a cache line.
            state.past_count = state.past_count.next_multiple_of(4 * LINE);
            for pass in &task.passes {
                if let Pass::Chunked(chunked) = pass {
                    chunked.in_use.into_iter().for_each(|cell| state.add_past(cell, 1, 1));
                }
                plan.kernels[pass.kernels()]
                    .iter()
                    .for_each(|kernel| state.add_kernel(kernel, task.span, plan.target.lanes));
            }
        }
        usual_kernels(plan).for_each(|kernel| state.count_accesses(kernel));
        state
    }

    fn zone(&self, name: String, shape: String, size: u32) -> Zone {
        Zone { name, shape, kind: Type::Real, is_apart: self.keeps_apart && size >= LONG, accesses: [0; 2] }
    }

    fn add_past(&mut self, cell: Cell, count: u32, alignment: u32) {
        self.pasts.entry(cell).or_insert_with(|| {
            let place = self.past_count.next_multiple_of(alignment);
            self.past_count = place + count;
            (count, place)
        });
    }

    fn add_kernel(&mut self, kernel: &Kernel, span: usize, lanes: usize) {
        let on_time = kernel.axis == Axis::Time;
        if on_time {
            self.shortest_step = self.shortest_step.min(kernel.step());
        }
        for history in &kernel.histories {
            let width = kernel.tape[history.value as usize].width;
            self.add_past(history.cell, if on_time { width } else { width * history.depth }, width);
        }
        kernel.restarts.iter().flat_map(|restart| &restart.settings).for_each(|&(_, seen)| self.add_past(seen, 1, 1));
        for inst in &kernel.tape {
            if let Kind::RingRead { ring, .. } | Kind::RingWrite { ring, .. } = inst.kind
                && !self.lines.contains_key(&ring.cell)
            {
                let zone = self.zone(format!("line{}", self.lines.len()), format!("Line<{}>", ring.size), ring.size);
                self.lines.insert(ring.cell, zone);
            }
            self.reads_outputs |= matches!(inst.kind, Kind::Load { buffer: Buffer::Output(_), .. });
            let (cell, frames) = match inst.kind.buffer() {
                Some(Buffer::Span(cell)) => (cell, span),
                Some(Buffer::Round(cell)) => (cell, ROUND),
                _ => continue,
            };
            // With an odd number of cache lines, the same row of successive buffers falls in different sets.
            let cells = ((row(kernel, &inst.kind, inst.width) * (frames + lanes) as u32).div_ceil(LINE) | 1) * LINE;
            let number = self.buffers.len();
            let known = &mut self.buffers.entry(cell).or_insert((number, 0)).1;
            *known = cells.max(*known);
        }
    }

    fn count_accesses(&mut self, kernel: &Kernel) {
        for inst in &kernel.tape {
            let (zone, writes) = match inst.kind {
                Kind::RingRead { ring, .. } => (self.lines.get_mut(&ring.cell), false),
                Kind::RingWrite { ring, .. } => (self.lines.get_mut(&ring.cell), true),
                Kind::TableRead { table, .. } if !table.shared => (self.tables.get_mut(&table.cell), false),
                Kind::TableWrite { table, .. } => (self.tables.get_mut(&table.cell), true),
                _ if matches!(inst.kind.buffer(), Some(Buffer::Input(_) | Buffer::Output(_))) => continue,
                Kind::Store { .. } | Kind::Zip { .. } => (None, true),
                Kind::Load { .. } | Kind::Unzip { .. } | Kind::RowSum { .. } | Kind::Past { .. } => (None, false),
                Kind::Uniform(_) | Kind::Row(_) => (None, false),
                _ => continue,
            };
            let cells = if matches!(inst.kind, Kind::Unzip { .. }) { 1 } else { row(kernel, &inst.kind, inst.width) };
            let accesses = zone.filter(|zone| zone.is_apart).map_or(&mut self.accesses, |zone| &mut zone.accesses);
            accesses[usize::from(writes)] += cells as usize;
        }
        let recorded = kernel.histories.iter().map(|history| &kernel.tape[history.value as usize]);
        self.accesses[1] += recorded.map(|inst| (inst.width / kernel.step()) as usize).sum::<usize>();
    }

    /// The array that a cell is in, and its index there.
    fn place(&mut self, cell: Cell) -> (&'static str, u32) {
        match self.pasts.range(..=cell).next_back() {
            Some((first, &(count, place))) if cell - first < count => ("s.pasts", place + cell - first),
            _ if self.settings.contains(&cell) => ("s.settings", cell - self.settings.start),
            _ => {
                let next = self.values.len() as u32 * LINE;
                ("s.values", *self.values.entry(cell / LINE).or_insert(next) + cell % LINE)
            }
        }
    }

    /// A cell, as a `real1`.
    pub fn cell(&mut self, cell: Cell) -> String {
        let (array, index) = self.place(cell);
        format!("{array}[{index}]")
    }

    pub fn address(&mut self, cell: Cell) -> String {
        let (array, index) = self.place(cell);
        plus(array, index)
    }

    pub fn buffer(&self, cell: Cell) -> String {
        format!("s.buffer{}", self.buffers[&cell].0)
    }

    pub fn line(&self, ring: Ring) -> &Zone {
        &self.lines[&ring.cell]
    }

    /// A table, and what it is a member of.
    pub fn table(&self, table: Table) -> (&Zone, &'static str) {
        if table.shared { (&self.shared[&table.cell], "") } else { (&self.tables[&table.cell], "s.") }
    }

    pub fn lines(&self) -> impl Iterator<Item = &Zone> {
        self.lines.values()
    }

    pub fn zones(&self) -> (Vec<Zone>, [usize; 2]) {
        (self.lines.values().chain(self.tables.values()).filter(|zone| zone.is_apart).cloned().collect(), self.accesses)
    }

    /// The struct, once all the code that uses it has been written.
    pub fn declaration(&self, plan: &Plan, (inputs, outputs): (usize, usize)) -> String {
        let mut out = String::new();
        put!(out, "struct State : Ports<{inputs}, {outputs}, {}> {{", round(plan));
        put!(out, "static const int kLanes = {}, kShortestStep = {};", plan.target.lanes, self.shortest_step);
        put!(out, "static const bool kReadsOutputs = {};", self.reads_outputs);
        put!(out, "unsigned time;");
        put!(out, "unsigned long long changes; // which controls have moved");
        for (name, count, purpose) in [
            ("values", self.values.len() as u32 * LINE, "the controls, and what is worked out from them"),
            ("settings", self.settings.len() as u32, "those that the loops read"),
            ("pasts", self.past_count, "the latest values of the signals that have short delays"),
        ] {
            put!(out, "alignas(64) real1 {name}[{}]; // {purpose}", count.max(1));
        }
        let mut buffers = Vec::from_iter(self.buffers.values());
        buffers.sort_unstable();
        buffers.into_iter().for_each(|(number, cells)| put!(out, "alignas(64) real buffer{number}[{cells}];"));
        for zone in self.lines.values().chain(self.tables.values()) {
            put!(out, "{}{};", if zone.is_apart { "" } else { "alignas(64) " }, zone.declared());
        }
        out + "};\n\n"
    }
}

/// The cells that an instruction's memory has for each frame.
pub(super) fn row(kernel: &Kernel, kind: &Kind, width: u32) -> u32 {
    match kind {
        Kind::Zip { lanes, .. } => lanes.len() as u32,
        Kind::Unzip { row, .. } | Kind::RowSum { row, .. } => *row,
        _ => width / kernel.step(),
    }
}
