//! Writes each kernel's tape, with the loads and stores that carry values from one kernel to another.

use std::collections::BTreeMap;

use rustc_hash::{FxHashMap, FxHashSet};

use super::fuse::Atoms;
use super::whole::{Kept, Memory};
use super::{guesses, overlap};
use crate::back::graph::Id;
use crate::back::loops::{Code, Region, occupied};
use crate::back::memory::Storage;
use crate::plan::{
    Axis, Buffer, Cell, Chunked, History, Inst, Kernel, Kind, Pass, Restart, SEEN, Target, Val, Variant,
};

/// The cells that keep each signal at each age.
type States = BTreeMap<(Id, u32), Vec<Cell>>;

pub(super) struct Writer<'a> {
    pub target: Target,
    pub may_guess: bool,
    pub may_overlap: bool,
    pub storage: &'a mut Storage,
    pub kernels: &'a mut Vec<Kernel>,
    pub kept: Kept,
}

/// One body of code, while its kernels are written.
struct Scope<'a> {
    code: &'a Code,
    /// The buffer of each value that another kernel reads.
    passed: FxHashMap<Val, Buffer>,
    /// Those that the current task has to store. Of a repeated step, it stores only what it reads itself.
    stores: FxHashSet<Val>,
    /// The states that have a restart. A repeat of one keeps the settings that it has seen in cells of its own.
    restarted: FxHashSet<Id>,
    states: States,
    /// The first cell of the history of each `Past`.
    histories: FxHashMap<Val, Cell>,
}

impl Writer<'_> {
    /// The passes of each task, given its steps.
    pub fn tasks(&mut self, code: &Code, tasks: &[Vec<Val>]) -> Vec<Vec<Pass>> {
        let (passes, scope) = self.scope(code, tasks);
        self.kept.watched = code.watched.iter().map(|&(_, past, lane)| scope.histories[&past] + lane).collect();
        self.keep(&scope.states);
        passes
    }

    fn keep(&mut self, states: &States) {
        self.kept
            .histories
            .extend(states.iter().flat_map(|(&(id, age), cells)| cells.iter().map(move |&cell| (id, age, cell))));
    }

    fn scope<'a>(&mut self, code: &'a Code, tasks: &[Vec<Val>]) -> (Vec<Vec<Pass>>, Scope<'a>) {
        let atoms = Atoms::new(code, self.target);
        let fused: Vec<Vec<Vec<Val>>> = tasks.iter().map(|steps| atoms.fuse(steps)).collect();
        let mut kernel_of = vec![(usize::MAX, 0); code.steps.len()];
        let mut scope = Scope {
            code,
            passed: FxHashMap::default(),
            stores: FxHashSet::default(),
            restarted: FxHashSet::default(),
            states: States::new(),
            histories: FxHashMap::default(),
        };
        let mut stores = vec![FxHashSet::default(); tasks.len()];
        for (task, kernels) in fused.iter().enumerate() {
            for (kernel, steps) in kernels.iter().enumerate() {
                steps.iter().for_each(|&step| kernel_of[step as usize] = (task, kernel));
            }
            for &step in kernels.iter().flatten() {
                for input in code.inputs(step) {
                    if !code[input].is_leaf() && kernel_of[input as usize] != kernel_of[step as usize] {
                        let row = if code[input].axis == Axis::Time { 1 } else { code.width(input) };
                        let buffer = || code.stored.get(&input).copied().unwrap_or_else(|| self.storage.buffer(row));
                        scope.passed.entry(input).or_insert_with(buffer);
                        stores[kernel_of[input as usize].0].insert(input);
                    }
                }
            }
        }
        let passes = fused.iter().zip(stores).map(|(kernels, stores)| {
            scope.stores = stores;
            if tasks.len() > 1 {
                self.storage.cells.keep_apart();
            }
            self.passes(&mut scope, kernels)
        });
        (passes.collect(), scope)
    }

    fn passes(&mut self, scope: &mut Scope, kernels: &[Vec<Val>]) -> Vec<Pass> {
        self.storage.cells.new_line();
        let mut passes = Vec::new();
        for steps in kernels {
            if let Some(region) = scope.code[steps[0]].region.map(|region| &scope.code.regions[region]) {
                passes.push(Pass::Chunked(Box::new(self.region(region))));
                continue;
            }
            let kernel = self.kernel(scope, steps);
            self.kernels.push(kernel);
            match passes.last_mut() {
                Some(Pass::Whole(range)) => range.end += 1,
                _ => passes.push(Pass::Whole(self.kernels.len() - 1..self.kernels.len())),
            }
        }
        for pass in passes.iter().filter(|_| self.may_overlap) {
            if let Pass::Whole(range) = pass {
                overlap::pair(&mut self.kernels[range.clone()], self.target.core);
            }
        }
        passes
    }

    fn region(&mut self, region: &Region) -> Chunked {
        let (mut variants, mut usual) = (Vec::new(), None);
        for variant in &region.variants {
            let (code, first) = (&variant.code, self.kernels.len());
            let steps = (0..code.steps.len() as Val).filter(|&step| !code[step].is_leaf()).collect();
            let own = self.scope(code, &[steps]).1.states;
            let (enter, leave) =
                usual.as_ref().map(|usual| (copies(usual, &own), copies(&own, usual))).unwrap_or_default();
            usual.get_or_insert(own);
            let frames = variant.longest_chunk as usize / self.target.lanes * self.target.lanes;
            variants.push(Variant { kernels: first..self.kernels.len(), frames, lanes: variant.lanes, enter, leave });
        }
        self.keep(&usual.unwrap_or_default());
        let in_use = (variants.len() > 1).then(|| {
            let (cell, source) = (self.storage.cells.allocate(1, 1), (std::ptr::from_ref(region).addr(), None));
            self.kept.memories.push(Memory { source, depth: 1, cell, cells: 1 });
            cell
        });
        Chunked { variants, reach: region.reach.clone(), in_use }
    }

    fn kernel(&mut self, scope: &mut Scope, steps: &[Val]) -> Kernel {
        let code = scope.code;
        let mut tape = Tape { code, passed: &scope.passed, insts: Vec::new(), places: FxHashMap::default() };
        // Each record that is read here, and its greatest age.
        let mut records: Vec<(u32, u32)> = Vec::new();
        let mut indices: FxHashMap<u32, usize> = FxHashMap::default();
        let is_own: FxHashSet<Val> = steps.iter().copied().collect();
        for &step in steps {
            let mut inst = code[step].inst.clone();
            match &mut inst.kind {
                Kind::Past { history, age } => {
                    for input in code.inputs(step).into_iter().filter(|input| !is_own.contains(input)) {
                        tape.place(input);
                    }
                    let at = *indices.entry(*history).or_insert(records.len());
                    records.resize(records.len().max(at + 1), (*history, 0));
                    records[at].1 = records[at].1.max(*age);
                    *history = at as u32;
                }
                Kind::RingRead { ring, .. } | Kind::RingWrite { ring, .. } => *ring = self.storage.completed(*ring),
                _ => {}
            }
            inst.kind.operands_mut(|operand| *operand = tape.place(*operand));
            let (width, value) = (inst.width, tape.push(step, inst));
            if scope.stores.contains(&step) && !code.stored.contains_key(&step) {
                let buffer = scope.passed[&step];
                tape.insts.push(Inst { width, kind: Kind::Store { buffer, lag: 0, value } });
            }
        }

        let axis = code[steps[0]].axis;
        assert!(steps.iter().all(|&step| code[step].axis == axis), "a kernel has steps on two axes");
        let mut histories = Vec::new();
        for (record, depth) in records {
            let source = (std::ptr::from_ref(code).addr(), Some(record));
            let record = &code.records[record as usize];
            let width = code.width(record.value) as u32;
            let cells = if axis == Axis::Time { width } else { width * depth };
            let cell = self.storage.cells.allocate(cells, width);
            self.kept.memories.push(Memory { source, depth, cell, cells });
            for (id, lane) in occupied(&record.signals) {
                for age in 1..=depth {
                    let offset = if axis == Axis::Time { width - age } else { (age - 1) * width + lane };
                    scope.states.entry((id, age)).or_default().push(cell.saturating_add(offset));
                }
            }
            histories.push(History {
                cell,
                depth,
                value: tape.place(record.value),
                gate: record.gate.map(|gate| tape.place(gate)),
            });
        }
        for &step in steps {
            if let Kind::Past { history, .. } = code[step].inst.kind {
                scope.histories.insert(step, histories[indices[&history]].cell);
            }
        }
        let mut restarts = Vec::new();
        for restart in code.restarts.iter().filter(|restart| is_own.contains(&restart.histories[0].0)) {
            let mut settings = restart.settings.clone();
            for (index, (_, seen)) in (0..).zip(&mut settings) {
                if scope.restarted.contains(&restart.state) {
                    *seen = self.storage.cells.allocate(1, 1);
                }
                let source = (std::ptr::from_ref(restart).addr(), Some(index));
                self.kept.memories.push(Memory { source, depth: 1, cell: *seen, cells: 1 });
                self.kept.histories.push((restart.state, SEEN + index, *seen));
            }
            scope.restarted.insert(restart.state);
            let cells = restart.histories.iter().map(|(own, state)| (scope.histories[own], scope.histories[state]));
            restarts.push(Restart { settings, histories: cells.collect(), mend: restart.mend.clone() });
        }
        let mut kernel = Kernel { restarts, ..Kernel::new(axis, tape.insts, histories) };
        if axis == Axis::Serial && self.may_guess {
            guesses::add(&mut kernel, &mut self.storage.cells, self.target.core);
        }
        kernel
    }
}

/// A tape being written.
struct Tape<'a> {
    code: &'a Code,
    passed: &'a FxHashMap<Val, Buffer>,
    insts: Vec<Inst>,
    places: FxHashMap<Val, Val>,
}

impl Tape<'_> {
    fn push(&mut self, step: Val, inst: Inst) -> Val {
        self.insts.push(inst);
        self.places.insert(step, self.insts.len() as Val - 1);
        self.insts.len() as Val - 1
    }

    /// Where a step's value is on this tape. A leaf, or another kernel's value, is brought in at its first use.
    fn place(&mut self, step: Val) -> Val {
        if let Some(&place) = self.places.get(&step) {
            return place;
        }
        let mut inst = self.code[step].inst.clone();
        if self.code[step].is_leaf() {
            inst.kind.operands_mut(|operand| *operand = self.place(*operand));
        } else {
            inst.kind = Kind::Load { buffer: self.passed[&step], lag: 0 };
        }
        self.push(step, inst)
    }
}

/// The copies that give one variant of a region the state of the other.
fn copies(from: &States, to: &States) -> Vec<(Cell, Cell)> {
    let known = to.iter().filter_map(|(key, cells)| Some((from.get(key)?[0], cells)));
    known.flat_map(|(from, cells)| cells.iter().map(move |&to| (from, to))).collect()
}
