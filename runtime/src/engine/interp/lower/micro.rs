//! Turns the values of a cycle into micro-operations.

use divisi_compiler::plan::{Kind, Ring, Val};

use super::{Lowering, table_place, table_step};
use crate::engine::interp::cycle::{self, Micro, Operand, action, basic_action};
use crate::engine::interp::graph::Work;
use crate::engine::interp::lanewise;
use crate::engine::interp::simd::{Simd, source_lane};
use crate::engine::interp::step::{Detail, Place, Step, base};

/// The part of a value that starts at a lane.
type Source = (Val, u32);

impl<S: Simd> Lowering<'_, S> {
    /// Emits the step for the group with this index.
    pub(super) fn cycle(&mut self, index: u32, values: &[Val]) {
        let graph = self.graph;
        let mut segments = Vec::<(u32, Vec<Micro<S::Real>>)>::new();
        let mut held = None;
        for &value in values.iter().filter(|&&value| graph.owner(value) == value) {
            let node = graph.node(value);
            // A value that is not needed outside its own frame has a single row.
            if self.lives.last[value as usize] == index && node.history.is_none() {
                self.homes[value as usize] = Some(Place { period: node.width, ..self.slot(value, 0) });
            }
            if segments.last().is_none_or(|&(width, _)| width != node.width) {
                segments.push((node.width, Vec::new()));
                held = None;
            }
            let last = segments.len() - 1;
            self.micros(value, held, &mut segments[last].1);
            held = Some(value);
        }
        let segments = segments.into_iter().map(|(width, mut micros)| {
            micros.push(Micro { action: action::END, operands: Default::default(), numbers: [0; 2], callee: None });
            let bound = self.storage.reserve(cycle::segment_cells::<S::Real>(micros.len()));
            Step::new(cycle::segment_routine(self.simd, width), width, Place::stream(base::SCRATCH, bound), &[])
                .with(Detail::Micros(micros.into()))
        });
        let detail = Detail::Segments(segments.collect());
        self.steps.push(Step::new(cycle::run_segments, 0, Place::default(), &[]).with(detail));
    }

    /// A value with a whole row for each frame, though it may be the same row.
    fn operand(&mut self, value: Val) -> Operand {
        let (place, width) = (self.place(value), self.graph.node(value).width);
        strided(if place.period < width { self.vector(value) } else { place }, width)
    }

    /// Appends what computes `value`, when `held` is in the accumulator.
    fn micros(&mut self, value: Val, held: Option<Val>, micros: &mut Vec<Micro<S::Real>>) {
        let (node, out) = (self.graph.node(value), self.operand(value));
        let micro = |action, given: &[Operand], numbers| {
            let mut operands = [out; 4];
            operands[..given.len()].copy_from_slice(given);
            Micro { action, operands, numbers, callee: None }
        };
        let is_narrow = node.width as usize <= S::Narrow::LANES;
        let ring_cells = |ring: Ring| (Place::stream(base::CELLS, ring.cell), 0);
        micros.push(match node.work {
            Work::Copy(from) => micro(action::COPY, &[self.operand(from)], [0; 2]),
            Work::Inst(Kind::Op { op, on_ints, args }) => {
                let used = &args[..op.arity()];
                let operands: Vec<_> = used.iter().map(|&arg| self.operand(arg)).collect();
                if lanewise::is_basic(op, on_ints) {
                    let held = used.iter().position(|&arg| Some(arg) == held).map_or(0, |index| index as u16 + 1);
                    micro(basic_action(op, on_ints, held), &operands, [0; 2])
                } else {
                    let (result, mut rows) = (self.temporary(0), [self.temporary(0); 3]);
                    rows[1..used.len()].fill_with(|| self.temporary(0));
                    let (op, known) = ((op, on_ints), self.known(args));
                    let callee = match is_narrow {
                        true => lanewise::step(self.simd.narrow(), op, known, node.width, result, rows),
                        false => lanewise::step(self.simd, op, known, node.width, result, rows),
                    };
                    Micro { callee: Some(Box::new(callee)), ..micro(action::CALL, &operands, [used.len() as u32, 0]) }
                }
            }
            Work::Inst(Kind::RingRead { ring, offset, amount, .. }) => {
                micro(action::READ_RING, &[strided(self.amount(amount), 1), ring_cells(ring)], [ring.size - 1, offset])
            }
            Work::Inst(Kind::RingWrite { ring, value }) => {
                micro(action::WRITE_RING, &[self.operand(value), ring_cells(ring)], [ring.size - 1, 0])
            }
            Work::Inst(Kind::TableRead { table, index }) if node.width == 1 => {
                micro(action::READ_TABLE, &[self.operand(index), (table_place(table), 0)], [table.size - 1, 0])
            }
            Work::Inst(Kind::TableRead { table, index }) => {
                let (result, indices) = (self.temporary(0), self.temporary(0));
                let callee = Some(Box::new(match is_narrow {
                    true => table_step(self.simd.narrow(), table, node.width, result, indices),
                    false => table_step(self.simd, table, node.width, result, indices),
                }));
                Micro { callee, ..micro(action::CALL, &[self.operand(index)], [1, 0]) }
            }
            Work::Inst(Kind::TableWrite { table, index, value }) => {
                let operands = [self.operand(index), (table_place(table), 0), self.operand(value)];
                micro(action::WRITE_TABLE, &operands, [table.size - 1, 0])
            }
            Work::Inst(Kind::Shuffle(ref lanes)) => {
                // No move is wider than this segment's vectors, so a wider source counts as several.
                let most = if is_narrow { S::Narrow::LANES } else { S::LANES } as u32;
                let lanes: Vec<_> = lanes
                    .iter()
                    .map(|lane| lane.map(|(value, lane)| ((value, lane & !(most - 1)), lane % most)))
                    .collect();
                let mut sources = Vec::new();
                for &(source, _) in lanes.iter().flatten() {
                    sources.extend((!sources.contains(&source)).then_some(source));
                }
                if sources.is_empty() {
                    micros.push(micro(action::SPLAT, &[(self.ints(0..1), 0)], [0; 2]));
                }
                for (index, &source) in sources.iter().enumerate() {
                    let (action, operands) = self.shuffle(&lanes, source, index == 0);
                    micros.push(micro(action, &operands, [self.graph.node(source.0).width.min(most), 0]));
                }
                return;
            }
            _ => unreachable!("a value without operands is not on a cycle"),
        });
    }

    /// What brings in the lanes of a shuffle that come from `source`. The first also fills all the others.
    fn shuffle(&mut self, lanes: &[Option<(Source, u32)>], source: Source, first: bool) -> (u16, [Operand; 3]) {
        let taken: Vec<_> = lanes.iter().map(|lane| lane.filter(|lane| lane.0 == source).map(|lane| lane.1)).collect();
        let any = taken.iter().flatten().next().copied().unwrap_or(0);
        let mask = (self.ints(taken.iter().map(|lane| lane.is_some().into())), 0);
        let (place, stride) = self.operand(source.0);
        let place = Place { offset: place.offset + source.1, ..place };
        if taken.iter().flatten().all(|&lane| lane == any) {
            let cell = (Place { offset: place.offset + any, ..place }, stride);
            return (if first { action::SPLAT } else { action::SPLAT_INTO }, [cell, mask, mask]);
        }
        let indices: Vec<S::Real> = taken.iter().map(|lane| source_lane(lane.unwrap_or(any))).collect();
        let action = if first { action::PERMUTE } else { action::PERMUTE_INTO };
        (action, [(place, stride), (self.storage.constant(&indices), 0), mask])
    }
}

fn strided(place: Place, width: u32) -> Operand {
    (place, if place.is_uniform() { 0 } else { width })
}
