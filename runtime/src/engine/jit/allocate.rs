//! Register allocation, in one pass that also emits the loop. When registers run out, the value whose next use is
//! furthest goes to memory.

use super::graph::{Action, Address, Base, Class, Graph, Home, Id, Node};
use super::isa::{Assembler, SPILL_START};
use super::opcode::Opcode;
use super::operands::{Memory, Operand, Operands, Register};
use super::schedule::Schedule;

/// One instruction can need this many vector registers at once.
pub const LEAST_REGISTERS: usize = 5;
/// A value in memory is loaded, rather than read there, if it has two more uses within so many instructions.
const SOON: u32 = 24;

/// Emits a loop that advances by `frames`, and gives the bytes of scratch memory that it needs.
pub fn emit(
    graph: &Graph,
    schedule: &Schedule,
    registers: [usize; 3],
    frames: u32,
    assembler: &mut Assembler,
) -> usize {
    let mut allocator = Allocator::new(graph, schedule, registers, assembler);
    schedule.order.prologue.iter().for_each(|&id| allocator.instruction(id));
    let targets = allocator.enter();
    let top = allocator.assembler.begin_loop();
    schedule.order.body.iter().for_each(|&id| allocator.instruction(id));
    allocator.close(&targets);
    allocator.assembler.end_loop(top, frames);
    for (&(old, _), &target) in schedule.carried.iter().zip(&targets) {
        if let Action::Carried(home) = graph[old].action {
            allocator.assembler.store(home.into(), Register::Given(Class::Vector, target));
        }
    }
    allocator.scratch_end as usize
}

#[derive(Clone, Copy, Default)]
struct Value {
    register: Option<u8>,
    home: Option<Home>,
    /// The register that it must end the iteration in, or that would save a copy on the way there.
    hint: Option<u8>,
    /// Its remaining uses, as a range of [`Allocator::uses`].
    next: u32,
    end: u32,
}

/// The registers of one class. Each set has a bit for each register.
#[derive(Clone, Copy)]
struct File {
    holders: [Id; 32],
    all: u32,
    free: u32,
    /// Holding invariants.
    pinned: u32,
    /// Where carried values must end up.
    wanted: u32,
    /// Needed by the current instruction.
    busy: u32,
}

struct Allocator<'a> {
    graph: &'a Graph,
    schedule: &'a Schedule,
    assembler: &'a mut Assembler,
    values: Vec<Value>,
    /// Positions, grouped by the value used there.
    uses: Vec<u32>,
    position: u32,
    files: [File; 3],
    /// Free spill slots of 16, 32 and 64 bytes.
    slots: [Vec<i32>; 3],
    scratch_end: i32,
}

fn members(mut set: u32) -> impl Iterator<Item = u8> {
    std::iter::from_fn(move || {
        let member = (set != 0).then_some(set.trailing_zeros() as u8);
        set &= set.wrapping_sub(1);
        member
    })
}

impl<'a> Allocator<'a> {
    fn new(graph: &'a Graph, schedule: &'a Schedule, registers: [usize; 3], assembler: &'a mut Assembler) -> Self {
        let order = &schedule.order;
        let mut found = Vec::with_capacity(3 * graph.len());
        for (position, &id) in (0..).zip(order.prologue.iter().chain(&order.body)) {
            order.inputs(graph, id, |input| found.push((input, position)));
        }
        let end = (order.prologue.len() + order.body.len()) as u32;
        found.extend(schedule.carried.iter().map(|&(_, new)| (new, end)));

        let mut values = vec![Value::default(); graph.len()];
        found.iter().for_each(|&(id, _)| values[id as usize].end += 1);
        let mut total = 0;
        for (id, value) in (0..).zip(&mut values) {
            total += value.end;
            (value.next, value.end) = (total, total);
            if let Action::Held(home) | Action::Carried(home) = graph[id].action {
                value.home = Some(home);
            }
        }
        let mut uses = vec![0; found.len()];
        for &(id, position) in found.iter().rev() {
            values[id as usize].next -= 1;
            uses[values[id as usize].next as usize] = position;
        }
        let files = registers.map(|count| {
            let all = ((1u64 << count) - 1) as u32;
            File { holders: [0; 32], all, free: all, pinned: 0, wanted: 0, busy: 0 }
        });
        let slots = Default::default();
        Allocator { graph, schedule, assembler, values, uses, position: 0, files, slots, scratch_end: SPILL_START }
    }

    /// Sets the registers up as every iteration finds them. Gives those of the carried values.
    fn enter(&mut self) -> Vec<u8> {
        let schedule = self.schedule;
        for class in Class::ALL {
            let file = self.files[class as usize];
            for register in members(file.all & !file.free) {
                if !schedule.pinned.contains(&file.holders[usize::from(register)]) {
                    self.evict(class, register);
                }
            }
        }
        let targets = schedule.carried.iter().map(|&(old, new)| {
            self.fetch(old);
            let register = self.values[old as usize].register.unwrap_or(0);
            self.values[old as usize].home = None;
            self.values[new as usize].hint = Some(register);
            self.files[Class::Vector as usize].wanted |= 1 << register;
            register
        });
        let targets = targets.collect();
        for &id in &schedule.pinned {
            if let Register::Given(class, register) = self.fetch(id) {
                self.files[class as usize].pinned |= 1 << register;
            }
        }
        schedule.carried.iter().for_each(|&(old, _)| self.release_if_dead(old));
        self.files.iter_mut().for_each(|file| file.busy = 0);
        self.spread_hints();
        targets
    }

    /// An instruction that overwrites an operand would like that operand in the register that its result wants.
    fn spread_hints(&mut self) {
        for &id in self.schedule.order.body.iter().rev() {
            let (node, hint) = (&self.graph[id], self.values[id as usize].hint);
            if let (Some(_), Action::Compute(opcode)) = (hint, node.action)
                && opcode.traits().tied
            {
                let args = if opcode.traits().accumulates { &node.args()[..1] } else { node.args() };
                let once = |&&arg: &&Id| {
                    let value = &self.values[arg as usize];
                    value.end - value.next == 1 && !self.graph[arg].is_leaf() && self.graph.varies(arg)
                };
                if let Some(&arg) = args.iter().filter(once).max() {
                    self.values[arg as usize].hint = hint;
                }
            }
        }
    }

    /// Moves the new carried values into their registers, all as if at once.
    fn close(&mut self, targets: &[u8]) {
        let vector = |register| Register::Given(Class::Vector, register);
        let mut moves: Vec<(u8, Id)> =
            targets.iter().zip(&self.schedule.carried).map(|(&to, pair)| (to, pair.1)).collect();
        moves.retain(|&(to, id)| self.values[id as usize].register != Some(to));
        while let Some(&(_, blocked)) = moves.first() {
            let sources = moves.iter().filter_map(|&(_, id)| self.values[id as usize].register);
            let sources = sources.fold(0u32, |set, register| set | 1 << register);
            if let Some(index) = moves.iter().position(|&(to, _)| sources >> to & 1 == 0) {
                let (to, id) = moves.remove(index);
                self.copy(id, vector(to));
                continue;
            }
            // Only cycles are left, so every value is in a register.
            let file = &self.files[Class::Vector as usize];
            let spare = members(file.all & !(file.pinned | file.wanted | sources)).next();
            match spare {
                Some(spare) => self.copy(blocked, vector(spare)),
                None => self.spill(blocked),
            }
            self.values[blocked as usize].register = spare;
        }
    }

    fn instruction(&mut self, id: Id) {
        let node = &self.graph[id];
        self.schedule.order.inputs(self.graph, id, |input| {
            let value = &mut self.values[input as usize];
            value.next += 1;
            if let (Some(register), Some(class)) = (value.register, self.graph[input].class) {
                self.files[class as usize].busy |= 1 << register;
            }
        });
        let address = node.address.map(|address| self.resolve(address));
        match (node.action, address) {
            (Action::Compute(opcode @ Opcode::External(_)), _) => self.call(opcode, address),
            (Action::Compute(opcode), _) => self.compute(id, opcode, address),
            (Action::Load { bytes, .. }, Some(address)) => {
                self.release_inputs(id);
                let result = self.define(id);
                self.assembler.load(result, node.bytes, Memory { address, bytes });
            }
            (Action::Store, Some(address)) => {
                let value = self.fetch(node.args()[0]);
                self.assembler.store(Memory { address, bytes: node.bytes }, value);
                self.release_inputs(id);
            }
            (Action::Carry(old), _) => {
                self.carry(old, node.args()[0]);
                self.release_inputs(id);
            }
            _ => unreachable!("a leaf is not scheduled, and an access has an address"),
        }
        self.files.iter_mut().for_each(|file| file.busy = 0);
        self.position += 1;
    }

    /// Puts every value in memory for a call. Invariants come back at once, and the rest when they are needed.
    fn call(&mut self, opcode: Opcode, address: Option<Address<Register>>) {
        for (class, file) in Class::ALL.into_iter().zip(self.files) {
            members(file.all & !(file.free | file.pinned)).for_each(|register| self.evict(class, register));
            members(file.pinned).for_each(|register| self.spill(file.holders[usize::from(register)]));
        }
        self.assembler.compute(opcode, &Operands { address, ..Operands::default() });
        for (class, file) in Class::ALL.into_iter().zip(self.files) {
            for register in members(file.pinned) {
                let id = file.holders[usize::from(register)];
                let memory = self.memory(id);
                self.assembler.load(Register::Given(class, register), self.graph[id].bytes, memory);
            }
        }
    }

    /// Replaces a carried value that lives in memory.
    fn carry(&mut self, old: Id, new: Id) {
        let Action::Carried(home) = self.graph[old].action else { return };
        let register = self.fetch(new);
        if !self.is_dead(old) && self.values[old as usize].home == Some(home) {
            self.fetch(old);
            self.values[old as usize].home = None;
        }
        self.assembler.store(home.into(), register);
        if self.graph.varies(new) && self.graph[new].bytes <= home.bytes {
            self.values[new as usize].home.get_or_insert(home);
        }
    }

    fn compute(&mut self, id: Id, opcode: Opcode, address: Option<Address<Register>>) {
        let (node, traits) = (&self.graph[id], opcode.traits());
        let arity = node.args().len();
        let arranged = |order: [u8; 3]| order.into_iter().take(arity).map(|index| node.args()[usize::from(index)]);
        let stays = |this: &Self, slot: usize, arg: Id| traits.memory == Some(slot) && this.can_stay(arg, opcode);
        let cost = |&&(order, _): &&([u8; 3], u8)| -> u32 {
            let cost = |(slot, arg): (usize, Id)| match self.values[arg as usize].register {
                register if traits.tied && slot == 0 && self.can_overwrite(arg) => {
                    u32::from(register != self.values[id as usize].hint)
                }
                _ if traits.tied && slot == 0 => 3,
                None if !stays(self, slot, arg) => 3,
                _ => 0,
            };
            arranged(order).enumerate().map(cost).sum()
        };
        let &(order, variant) = traits.orders.iter().min_by_key(cost).unwrap_or(&([0, 1, 2], 0));

        let mut operands =
            Operands { variant, address, mask: node.mask.map(|mask| self.fetch(mask)), ..Operands::default() };
        for (slot, arg) in arranged(order).enumerate().skip(usize::from(traits.tied)) {
            operands.args[slot] = Some(match stays(self, slot, arg) {
                true => Operand::Memory(self.memory(arg)),
                false => Operand::Register(self.fetch(arg)),
            });
        }
        if traits.temporary {
            operands.temporary = Some(Register::Given(Class::Vector, self.take(Class::Vector, None)));
        }
        if let Some(first) = arranged(order).next().filter(|_| traits.tied) {
            let register = self.values[first as usize].register.filter(|_| self.can_overwrite(first));
            if let Some(register) = register {
                self.release_inputs(id);
                operands.result = Some(self.assign(id, register));
            } else {
                let result = self.define(id);
                self.copy(first, result);
                operands.result = Some(result);
            }
        } else if node.class.is_some() {
            if !traits.early {
                self.release_inputs_keeping_homes(id);
            }
            operands.result = Some(self.define(id));
        }
        self.assembler.compute(opcode, &operands);
        self.release_inputs(id);
    }

    /// Whether an operand is best read where it is in memory.
    fn can_stay(&self, id: Id, opcode: Opcode) -> bool {
        let value = &self.values[id as usize];
        if self.schedule.order.is_folded(id) {
            return true;
        }
        let wanted = value.end - value.next >= 2
            && self.uses[value.next as usize + 1] < self.position + SOON
            && self.files[Class::Vector as usize].free.count_ones() > 2;
        value.register.is_none() && value.home.is_some_and(|home| opcode.reads(home.bytes)) && !wanted
    }

    fn can_overwrite(&self, id: Id) -> bool {
        let pinned = self.files[self.class(id) as usize].pinned;
        self.is_dead(id) && self.values[id as usize].register.is_some_and(|register| pinned >> register & 1 == 0)
    }

    fn is_dead(&self, id: Id) -> bool {
        self.values[id as usize].next == self.values[id as usize].end
    }

    fn class(&self, id: Id) -> Class {
        self.graph[id].class.unwrap_or(Class::Vector)
    }

    fn resolve(&mut self, Address { base, index, scale, offset }: Address) -> Address<Register> {
        Address { base: self.fetch(base), index: index.map(|index| self.fetch(index)), scale, offset }
    }

    /// Where a value that has no register is.
    fn memory(&mut self, id: Id) -> Memory {
        match (self.values[id as usize].home, self.graph[id]) {
            (Some(home), _) => home.into(),
            (_, Node { action: Action::Load { bytes, .. }, address: Some(address), .. }) => {
                Memory { address: self.resolve(address), bytes }
            }
            _ => unreachable!("a live value is in a register or in memory"),
        }
    }

    /// The value's register, after loading it if need be.
    fn fetch(&mut self, id: Id) -> Register {
        if let Action::Fixed(base) = self.graph[id].action {
            return Register::Fixed(base);
        }
        if let Some(register) = self.values[id as usize].register {
            return self.assign(id, register);
        }
        let memory = self.memory(id);
        let register = self.define(id);
        self.assembler.load(register, self.graph[id].bytes, memory);
        register
    }

    fn copy(&mut self, id: Id, to: Register) {
        let bytes = self.graph[id].bytes;
        match self.values[id as usize].register {
            Some(from) => self.assembler.copy(to, Register::Given(self.class(id), from), bytes),
            None => {
                let memory = self.memory(id);
                self.assembler.load(to, bytes, memory);
            }
        }
    }

    fn define(&mut self, id: Id) -> Register {
        let register = self.take(self.class(id), self.values[id as usize].hint);
        self.assign(id, register)
    }

    fn assign(&mut self, id: Id, register: u8) -> Register {
        let class = self.class(id);
        let file = &mut self.files[class as usize];
        file.holders[usize::from(register)] = id;
        file.free &= !(1 << register);
        file.busy |= 1 << register;
        self.values[id as usize].register = Some(register);
        Register::Given(class, register)
    }

    /// A free register, reserved for the current instruction.
    fn take(&mut self, class: Class, hint: Option<u8>) -> u8 {
        let file = &self.files[class as usize];
        let free = file.free & !file.busy;
        let register = (hint.filter(|hint| free >> hint & 1 != 0))
            .or_else(|| members(free & !file.wanted).chain(members(free)).next())
            .unwrap_or_else(|| {
                let victim = self.victim(class);
                self.evict(class, victim);
                victim
            });
        self.files[class as usize].busy |= 1 << register;
        register
    }

    fn victim(&self, class: Class) -> u8 {
        let file = &self.files[class as usize];
        let distance = |&register: &u8| {
            let value = &self.values[file.holders[usize::from(register)] as usize];
            // What is already in memory costs no store.
            (self.uses[value.next as usize] - self.position) * if value.home.is_some() { 3 } else { 1 }
        };
        let candidates = members(file.all & !(file.free | file.busy | file.pinned));
        candidates.max_by_key(distance).expect("no instruction needs more registers than are left unpinned")
    }

    fn evict(&mut self, class: Class, register: u8) {
        let id = self.files[class as usize].holders[usize::from(register)];
        self.spill(id);
        self.values[id as usize].register = None;
        self.files[class as usize].free |= 1 << register;
    }

    /// Makes sure that a value in a register is in memory too.
    fn spill(&mut self, id: Id) {
        let Value { register: Some(register), home: None, .. } = self.values[id as usize] else { return };
        let bytes = self.graph[id].bytes;
        let size = i32::from(bytes.max(16));
        let offset = self.slots[usize::from(bytes / 32)].pop().unwrap_or_else(|| {
            self.scratch_end = (self.scratch_end + size - 1) / size * size + size;
            self.scratch_end - size
        });
        let home = Home { base: Base::Scratch, offset, bytes };
        self.assembler.store(home.into(), Register::Given(self.class(id), register));
        self.values[id as usize].home = Some(home);
    }

    /// Frees the registers of the operands that die here. Their slots stay taken, since the instruction may read one
    /// after something else has been spilled to make room for its result.
    fn release_inputs_keeping_homes(&mut self, id: Id) {
        let (graph, schedule) = (self.graph, self.schedule);
        schedule.order.inputs(graph, id, |input| self.free_register_if_dead(input));
        graph[id].args().iter().for_each(|&arg| self.free_register_if_dead(arg));
    }

    fn release_inputs(&mut self, id: Id) {
        let (graph, schedule) = (self.graph, self.schedule);
        schedule.order.inputs(graph, id, |input| self.release_if_dead(input));
        graph[id].args().iter().for_each(|&arg| self.free_register_if_dead(arg));
    }

    fn free_register_if_dead(&mut self, id: Id) {
        if self.can_overwrite(id) {
            let file = &mut self.files[self.class(id) as usize];
            let bit = self.values[id as usize].register.take().map_or(0, |register| 1 << register);
            file.free |= bit;
            file.busy &= !bit;
        }
    }

    fn release_if_dead(&mut self, id: Id) {
        self.free_register_if_dead(id);
        // The next iteration needs an invariant again.
        if self.is_dead(id) && self.graph.varies(id) {
            let slot = self.values[id as usize].home.take().filter(|home| home.base == Base::Scratch);
            slot.into_iter().for_each(|home| self.slots[usize::from(home.bytes / 32)].push(home.offset));
        }
    }
}
