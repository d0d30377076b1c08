//! Turns a kernel into a program: gives each value a place, and each group of values a step.

mod micro;
mod storage;

use divisi_compiler::plan::{Amount, Axis, Buffer, Kernel, Kind, ROUND, Table, Val};
use storage::{Slot, Storage};

use super::cell::{constant, from_int};
use super::graph::{Graph, Phase, Work};
use super::order::{Grouping, Order};
use super::program::Program;
use super::recurrence::{self, Member};
use super::simd::Simd;
use super::step::{Detail, Place, Run, Step, base, routine};
use super::{lanewise, memory, transpose};
use crate::engine::math;

/// Runs are shortened until the streams that are live at once fit in this much of the first-level cache.
const CACHE_BYTES: usize = 32 << 10;
/// But not below this many vectors of the widest stream, where dispatch would cost more than the misses.
const FEWEST_VECTORS: usize = 8;

pub(super) fn lower<S: Simd>(simd: S, kernel: &Kernel, phase: Phase) -> Program<S::Real> {
    let mut graph = Graph::new(kernel, phase);
    let order = Order::new(&mut graph);
    let lives = Lives::new(&graph, &order);
    let widest = graph.nodes.iter().map(|node| node.width as usize).max().unwrap_or(1);
    let fitting = CACHE_BYTES / size_of::<S::Real>() / lives.peak.max(1);
    let longest = 1 << fitting.max(FEWEST_VECTORS * S::LANES / widest).clamp(S::LANES, ROUND).ilog2();

    let mut lowering = Lowering {
        simd,
        graph: &graph,
        uniform: &order.uniform,
        lives: &lives,
        storage: Storage::new(S::LANES, longest),
        homes: vec![None; graph.nodes.len()],
        slots: vec![None; graph.nodes.len()],
        temporaries: Vec::new(),
        steps: Vec::new(),
    };
    for (index, (grouping, values)) in (0..).zip(order.groups()) {
        lowering.group(index, grouping, values);
    }
    lowering.storage.finish(lowering.steps, graph.limits())
}

/// How long each value's memory is needed.
struct Lives {
    /// The last group that uses it.
    last: Vec<u32>,
    /// The buffer that it can be computed straight into.
    stored: Vec<Option<Buffer>>,
    /// The most cells of scratch that one frame needs at once.
    peak: usize,
}

impl Lives {
    fn new(graph: &Graph, order: &Order) -> Lives {
        let (mut last, mut stored) = (vec![0; graph.nodes.len()], vec![None; graph.nodes.len()]);
        let mut groups = 0;
        for (_, values) in order.groups() {
            for &value in values {
                last[graph.owner(value) as usize] = groups;
                graph.operands(value, |operand| last[graph.owner(operand) as usize] = groups);
                if let Some(&Kind::Store { buffer, value, .. }) = graph.kind(value)
                    && !matches!(graph.axis, Axis::Skewed { .. })
                    && graph.is_computed(value)
                    && graph.node(value).history.is_none()
                    && !order.uniform[value as usize]
                {
                    stored[value as usize].get_or_insert(buffer);
                }
            }
            groups += 1;
        }
        let (mut ending, mut live, mut peak) = (vec![0; groups as usize], 0, 0);
        for (index, (_, values)) in order.groups().enumerate() {
            for &value in values {
                let (node, last) = (graph.node(value), last[value as usize] as usize);
                let streams = graph.is_computed(value) && !order.uniform[value as usize];
                if streams && stored[value as usize].is_none() && (last > index || node.history.is_some()) {
                    live += node.width as usize;
                    ending[last] += node.width as usize;
                }
            }
            peak = peak.max(live);
            live -= ending[index];
        }
        Lives { last, stored, peak }
    }
}

struct Lowering<'a, S: Simd> {
    simd: S,
    graph: &'a Graph,
    uniform: &'a [bool],
    lives: &'a Lives,
    storage: Storage<S::Real>,
    homes: Vec<Option<Place>>,
    slots: Vec<Option<Slot>>,
    /// Slots that are free again after this group.
    temporaries: Vec<Slot>,
    steps: Vec<Step<S::Real>>,
}

impl<S: Simd> Lowering<'_, S> {
    fn group(&mut self, index: u32, grouping: Grouping, values: &[Val]) {
        let graph = self.graph;
        match grouping {
            Grouping::Flat => self.flat(values),
            Grouping::Cycle { .. } => self.cycle(index, values),
            Grouping::Recurrences { shape, width, uniform } => {
                let members = values.iter().map(|&value| self.member(value, uniform)).collect();
                self.steps.push(recurrence::step(self.simd, shape, width, uniform, members));
            }
        }
        for &value in values.iter().filter(|&&value| graph.node(value).history.is_some()) {
            self.history(value, true);
        }
        for &value in values {
            let mut release = |value: Val| {
                let owner = graph.owner(value) as usize;
                self.temporaries.extend(self.slots[owner].take_if(|_| self.lives.last[owner] == index));
            };
            release(value);
            graph.operands(value, release);
        }
        self.temporaries.drain(..).for_each(|slot| self.storage.release(slot));
    }

    /// Where a value is, or is to be computed. The first time, this finds it room and recalls its history.
    fn place(&mut self, value: Val) -> Place {
        if let Some(home) = self.homes[value as usize] {
            return home;
        }
        let (node, stored) = (self.graph.node(value), self.lives.stored[value as usize]);
        let home = match (self.graph.kind(value), stored) {
            (Some(&Kind::Const(value)), _) => self.storage.constant(&[constant(value)]),
            (Some(&Kind::Uniform(cell)), _) => Place { base: base::SETTINGS, offset: cell, period: 1 },
            (Some(&Kind::Row(cell)), _) => Place { base: base::SETTINGS, offset: cell, period: node.width },
            (Some(&Kind::Past { age, .. }), _) => {
                let now = self.place(self.graph.owner(value));
                Place { offset: now.offset - age * node.width, ..now }
            }
            (Some(&Kind::Load { buffer, .. }), _) if !self.graph.is_computed(value) => {
                self.storage.buffer(buffer, node.width)
            }
            (_, Some(buffer)) => self.storage.buffer(buffer, node.width),
            _ if self.uniform[value as usize] => Place { period: S::LANES as u32, ..self.slot(value, 0) },
            _ => self.slot(value, node.width),
        };
        self.homes[value as usize] = Some(home);
        if node.history.is_some() {
            self.history(value, false);
        }
        home
    }

    fn slot(&mut self, value: Val, width: u32) -> Place {
        self.slots[value as usize].insert(self.storage.take(width)).place()
    }

    fn temporary(&mut self, width: u32) -> Place {
        let slot = self.storage.take(width);
        self.temporaries.push(slot);
        slot.place()
    }

    /// As `place`, but a uniform value is first written out for each frame.
    fn stream(&mut self, value: Val) -> Place {
        let (place, width) = (self.place(value), self.graph.node(value).width);
        if !place.is_uniform() {
            return place;
        }
        let stream = self.temporary(width);
        self.steps.push(lanewise::copy(self.simd, width, stream, place));
        stream
    }

    /// As `place`, but a uniform value is a whole vector.
    fn vector(&mut self, value: Val) -> Place {
        let place = self.place(value);
        match self.graph.kind(value) {
            _ if !place.is_uniform() || place.period as usize == S::LANES => place,
            Some(&Kind::Const(value)) => self.storage.constant(&vec![constant(value); S::LANES]),
            _ => {
                let vector = self.temporary(0);
                self.steps.push(lanewise::copy(self.simd, 0, vector, place));
                Place { period: S::LANES as u32, ..vector }
            }
        }
    }

    fn ints(&mut self, values: impl Iterator<Item = u32>) -> Place {
        self.storage.constant(&values.map(|value| from_int(value as i32)).collect::<Vec<_>>())
    }

    fn amount(&mut self, amount: Amount) -> Place {
        match amount {
            Amount::None => self.ints(0..1),
            Amount::Uniform(cell) => Place { base: base::SETTINGS, offset: cell, period: 1 },
            Amount::Varying(value) => self.place(value),
            Amount::Shifted(..) => unreachable!("only the JIT is given these"),
        }
    }

    fn known(&self, args: [Val; 3]) -> [Option<f64>; 2] {
        [args[0], args[1]].map(|arg| self.graph.kind(arg).and_then(math::known))
    }

    fn history(&mut self, value: Val, record: bool) {
        let (node, stream, simd) = (self.graph.node(value), self.place(value), self.simd);
        let Some(kept) = node.history.map(|history| self.graph.histories[history as usize]) else { return };
        let routine = match (self.graph.axis == Axis::Time, record) {
            (true, false) => routine!(simd, memory::time_history::<_, false>),
            (true, true) => routine!(simd, memory::time_history::<_, true>),
            (false, false) => routine!(simd, memory::serial_history::<_, false>),
            (false, true) => routine!(simd, memory::serial_history::<_, true>),
        };
        let step = Step::new(routine, node.width, stream, &[Place::stream(base::CELLS, kept.cell)]);
        self.steps.push(step.with(Detail::History { cell: kept.cell, depth: kept.depth }));
    }

    fn member(&mut self, value: Val, uniform: bool) -> Member {
        let Work::Recurrence { cell, ref args, .. } = self.graph.node(value).work else {
            unreachable!("only recurrences are grouped as such")
        };
        let mut member = Member { cell, out: self.place(value), args: Default::default() };
        for (index, &arg) in args.iter().enumerate() {
            member.args[index] = if uniform && index > 0 { self.place(arg) } else { self.stream(arg) };
        }
        member
    }

    fn flat(&mut self, values: &[Val]) {
        let (simd, value, graph) = (self.simd, values[0], self.graph);
        let (width, skewed) = (graph.node(value).width, matches!(graph.axis, Axis::Skewed { .. }));
        let kind = match graph.node(value).work {
            Work::Inst(ref kind) => kind,
            Work::Copy(from) => {
                let step = lanewise::copy(simd, width, self.place(value), self.place(from));
                return self.steps.push(step);
            }
            Work::Recurrence { .. } => unreachable!("recurrences have groups of their own"),
        };
        let step = match *kind {
            Kind::Op { op, on_ints, args } => {
                let width = if self.uniform[value as usize] { 0 } else { width };
                let (places, out) = (args.map(|arg| self.place(arg)), self.place(value));
                lanewise::common(simd, op, width, out, places).filter(|_| !on_ints).unwrap_or_else(|| {
                    let mut places = [self.vector(args[0]); 3];
                    (1..op.arity()).for_each(|index| places[index] = self.vector(args[index]));
                    lanewise::step(simd, (op, on_ints), self.known(args), width, out, places)
                })
            }
            Kind::Load { buffer, lag } if skewed => {
                let (routine, rows) = (routine!(simd, memory::lagging::<_, false>), self.storage.buffer(buffer, width));
                Step::new(routine, width, self.place(value), &[rows]).with(Detail::Lag(lag))
            }
            Kind::Store { buffer, lag, value } if skewed => {
                let (routine, rows) = (routine!(simd, memory::lagging::<_, true>), self.storage.buffer(buffer, width));
                Step::new(routine, width, self.stream(value), &[rows]).with(Detail::Lag(lag))
            }
            Kind::Store { buffer, value, .. } if self.lives.stored[value as usize] == Some(buffer) => return,
            Kind::Store { buffer, value, .. } => {
                lanewise::copy(simd, width, self.storage.buffer(buffer, width), self.place(value))
            }
            Kind::Active { ref lags } => {
                Step::new(routine!(simd, memory::active), width, self.place(value), &[self.ints(lags.iter().copied())])
            }
            Kind::Zip { buffer, ref lanes } => {
                let streams: Vec<_> = lanes.iter().map(|lane| lane.map(|value| self.stream(value))).collect();
                let spare = streams.iter().flatten().next().copied().unwrap_or_else(|| self.temporary(1));
                let rows = self.storage.buffer(buffer, lanes.len() as u32);
                Step::new(transpose::routine::<S, { transpose::ZIP }>(simd, lanes.len()), 1, rows, &[])
                    .with(Detail::Places(streams.into_iter().map(|stream| stream.unwrap_or(spare)).collect()))
            }
            Kind::Unzip { buffer, row, .. } => return self.unzip(buffer, row, values),
            Kind::RowSum { buffer, row } => {
                let routine = transpose::routine::<S, { transpose::SUM }>(simd, row as usize);
                Step::new(routine, 1, self.place(value), &[self.storage.buffer(buffer, row)])
            }
            Kind::RingWrite { ring, value } => {
                Step::new(routine!(simd, memory::write_ring), 1, Place::default(), &[self.stream(value)])
                    .with(Detail::Ring { ring, offset: 0, base: 0 })
            }
            Kind::RingRead { ring, offset, amount: Amount::Varying(amount), .. } => {
                let args = [self.stream(amount), self.ints(0..S::LANES as u32)];
                Step::new(routine!(simd, memory::gather_ring), 1, self.place(value), &args).with(Detail::Ring {
                    ring,
                    offset,
                    base: 0,
                })
            }
            Kind::RingRead { ring, offset, amount, .. } => {
                let base = self.storage.new_base();
                self.homes[value as usize] = Some(Place::stream(base, 0));
                Step::new(routine!(simd, memory::read_ring), 1, self.slot(value, 1), &[self.amount(amount)])
                    .with(Detail::Ring { ring, offset, base })
            }
            Kind::TableRead { table, index } => {
                let (indices, out) = (self.stream(index), self.place(value));
                table_step(simd, table, width, out, indices)
            }
            Kind::Const(_) | Kind::Uniform(_) | Kind::Row(_) | Kind::Past { .. } | Kind::Load { .. } => return,
            Kind::Shuffle(_) | Kind::TableWrite { .. } | Kind::Call { .. } => unreachable!("these go frame by frame"),
        };
        self.steps.push(step);
    }

    fn unzip(&mut self, buffer: Buffer, row: u32, values: &[Val]) {
        let (mut streams, mut repeats) = (vec![None; row as usize], Vec::new());
        for &value in values {
            let Some(&Kind::Unzip { lane, .. }) = self.graph.kind(value) else { continue };
            let place = self.place(value);
            match streams[lane as usize] {
                Some(first) => repeats.push(lanewise::copy(self.simd, 1, place, first)),
                None => streams[lane as usize] = Some(place),
            }
        }
        let (spare, routine) =
            (self.temporary(1), transpose::routine::<S, { transpose::UNZIP }>(self.simd, row as usize));
        let streams = streams.into_iter().map(|stream| stream.unwrap_or(spare)).collect();
        self.steps
            .push(Step::new(routine, 1, spare, &[self.storage.buffer(buffer, row)]).with(Detail::Places(streams)));
        self.steps.extend(repeats);
    }
}

fn table_step<S: Simd>(simd: S, table: Table, width: u32, out: Place, indices: Place) -> Step<S::Real> {
    let step = Step::new(routine!(simd, memory::read_table), width, out, &[indices, table_place(table)]);
    step.with(Detail::Table { last: table.size - 1 })
}

fn table_place(table: Table) -> Place {
    Place { base: if table.shared { base::SHARED } else { base::CELLS }, offset: table.cell, period: 1 }
}
