//! Instruction selection for addresses, loads and stores.

use divisi_compiler::op::Op;

use super::forms;
use super::opcode::{Opcode, Simd};
use super::select::Selector;
use crate::engine::jit::graph::{Action, Address, Base, Class, Home, Id, Node};
use crate::engine::math::Machine;

fn scalar(action: Action, args: &[Id]) -> Node {
    Node::new(action, Some(Class::Scalar), 8, args)
}

impl Selector {
    pub fn fixed(&mut self, base: Base) -> Id {
        self.graph.pure(scalar(Action::Fixed(base), &[]))
    }

    pub fn held(&mut self, home: Home) -> Id {
        self.graph.pure(Node::new(Action::Held(home), Some(Class::Vector), self.bytes(), &[]))
    }

    pub fn held_scalar(&mut self, home: Home) -> Id {
        self.graph.pure(scalar(Action::Held(home), &[]))
    }

    /// Reads a pointer that nothing writes.
    pub fn pointer(&mut self, address: Address) -> Id {
        self.graph.pure(scalar(Action::Load { bytes: 8, ordered: false }, &[]).at(address))
    }

    /// `base + index * stride`, where `stride` is a power of two.
    pub fn element(&mut self, base: Id, index: Id, stride: u32) -> Address {
        match stride {
            ..=8 => Address::indexed(base, index, stride as u8, 0),
            _ => {
                let shift = Action::Compute(Opcode::Shift(stride.ilog2() as u8));
                Address::indexed(base, self.graph.pure(scalar(shift, &[index])), 1, 0)
            }
        }
    }

    /// The address as a value.
    pub fn sum(&mut self, address: Address) -> Id {
        self.graph.pure(scalar(Action::Compute(Opcode::Sum), &[]).at(address))
    }

    /// The bits of `mask` in a sum.
    pub fn wrap(&mut self, sum: Address, mask: u32) -> Id {
        self.graph.pure(scalar(Action::Compute(Opcode::Wrap(mask)), &[]).at(sum))
    }

    /// The bits of `mask` in a sum less the integer in a vector's first lane.
    pub fn wrap_back(&mut self, sum: Address, vector: Id, mask: u32) -> Id {
        if let Node { action: Action::Load { ordered: false, .. }, address: Some(address), .. } = self.graph[vector] {
            return self.wrap_back_from(sum, address, mask);
        }
        let (sum, amount) = (self.sum(sum), self.first_lane(vector));
        let difference = self.difference(sum, amount);
        self.wrap(Address::at(difference, 0), mask)
    }

    /// The same for an integer in memory that the loop does not write.
    pub fn wrap_back_from(&mut self, sum: Address, amount: Address, mask: u32) -> Id {
        let sum = self.sum(sum);
        self.graph.pure(scalar(Action::Compute(Opcode::WrapBack(mask)), &[sum]).at(amount))
    }

    /// Right in the low 32 bits.
    pub fn difference(&mut self, a: Id, b: Id) -> Id {
        self.graph.pure(scalar(Action::Compute(Opcode::Difference), &[a, b]))
    }

    /// The address if the step plus `frame` is in the span, and otherwise that of a vector that holds nothing.
    pub fn inside_span(&mut self, address: Address, frame: i32) -> Id {
        self.graph.pure(scalar(Action::Compute(Opcode::InsideSpan(frame)), &[]).at(address))
    }

    /// The integer in a vector's first lane.
    pub fn first_lane(&mut self, vector: Id) -> Id {
        let simd = Simd { size: 16, ..self.simd(&forms::TO_SCALAR, None) };
        self.graph.pure(scalar(Action::Compute(Opcode::Simd(simd)), &[vector]))
    }

    /// A scalar's low 32 bits in every lane.
    pub fn spread(&mut self, scalar: Id) -> Id {
        let width = std::mem::replace(&mut self.width, 1);
        let lane = self.apply(&forms::FROM_SCALAR, &[scalar]);
        self.width = width;
        self.shuffle(&[Some((lane, 0)); 16][..width as usize])
    }

    /// Reads what the loop does not write.
    pub fn load(&mut self, address: Address) -> Id {
        let load = Action::Load { bytes: self.bytes(), ordered: false };
        self.graph.pure(Node::new(load, Some(Class::Vector), self.bytes(), &[]).at(address))
    }

    /// Reads after these writes: each lane at its own index, if that is a vector.
    pub fn fetch(&mut self, address: Address, after: &[Id]) -> Id {
        let action = match address.index.and_then(|index| self.graph[index].class) {
            Some(Class::Vector) => Action::Compute(Opcode::Gather(self.simd(self.cells(&forms::GATHER), None))),
            _ => Action::Load { bytes: self.bytes(), ordered: true },
        };
        self.graph.ordered(Node::new(action, Some(Class::Vector), self.bytes(), &[]).at(address), after)
    }

    /// Whether there is a [`Selector::look_up`].
    pub fn can_look_up(&self) -> bool {
        self.evex
    }

    /// Each lane from its place in `window`. If any place is outside it, gathers from `address` after these writes.
    pub fn look_up(&mut self, window: [Id; 2], places: Id, address: Address, after: &[Id]) -> Id {
        let beyond = self.int(-2 * self.width as i32);
        let outside = self.test(self.simd(self.cells(&forms::ANY_BITS), None), &[places, beyond]);
        let usual = self.apply(self.cells(&forms::PERMUTE_TWO), &[window[0], places, window[1]]);
        let gather = Opcode::GatherIf(self.simd(self.cells(&forms::GATHER), None));
        self.graph.ordered(self.vector(gather, &[usual]).masked(outside.mask).at(address), after)
    }

    /// Reads `amount` back from the frames that begin at `now`, in the ring at `address` whose last index is `mask`.
    /// `ends` are two lengths, each with what it reads. Only if a lane has neither does it read, after these writes.
    pub fn read_between(
        &mut self,
        ends: [(Id, Id); 2],
        [length, amount, now]: [Id; 3],
        (address, mask): (Address, u32),
        after: &[Id],
    ) -> Id {
        let [first, last] =
            ends.map(|(end, _)| self.test(self.simd(self.cells(&forms::INT_EQUAL), None), &[end, length]));
        let (usual, either) = (self.select(first, ends[0].1, ends[1].1), self.integer(Op::Or, first.mask, last.mask));
        let read = Opcode::ReadRingUnless { lanes: self.width as u8, mask };
        self.graph.ordered(self.vector(read, &[usual, amount, now]).masked(either).at(address), after)
    }

    pub fn store(&mut self, address: Address, value: Id, after: &[Id]) -> Id {
        self.graph.ordered(Node::new(Action::Store, None, self.bytes(), &[value]).at(address), after)
    }

    /// Stores, and stores again `size` cells on if the address's index is less than twice a ring's guard.
    pub fn store_guarded(&mut self, address: Address, value: Id, size: u32, after: &[Id]) -> Id {
        let distance = size.wrapping_mul(self.cell_bytes().into()) as i32;
        let store = Action::Compute(Opcode::GuardedStore { bytes: self.bytes(), distance });
        self.graph.ordered(Node::new(store, None, self.bytes(), &[value]).at(address), after)
    }
}
