//! Instruction selection for addresses, loads and stores.

use divisi_compiler::op::Op;

use super::graph::{Action, Address, Base, Class, Home, Id, Node};
use super::instructions::Instructions;
use super::isa;
use super::opcode::Opcode;
use super::select::Selector;
use crate::engine::math::Machine;

pub fn scalar(action: Action, args: &[Id]) -> Node {
    Node::new(action, Some(Class::Scalar), 8, args)
}

impl Selector {
    pub fn fixed(&mut self, base: Base) -> Id {
        self.pure(scalar(Action::Fixed(base), &[]))
    }

    pub fn held(&mut self, home: Home) -> Id {
        self.pure(Node::new(Action::Held(home), Some(Class::Vector), self.bytes(), &[]))
    }

    /// What the last iteration left of a history.
    pub fn carried(&mut self, home: Home) -> Id {
        self.pure(Node::new(Action::Carried(home), Some(Class::Vector), home.bytes, &[]))
    }

    /// Leaves `new` for the next iteration, in the place of `old`.
    pub fn carry(&mut self, old: Id, new: Id) {
        self.add(Node::new(Action::Carry(old), None, self.graph[old].bytes, &[new]), Some(&[]));
    }

    pub fn held_scalar(&mut self, home: Home) -> Id {
        self.pure(scalar(Action::Held(home), &[]))
    }

    /// Reads a pointer that nothing writes.
    pub fn pointer(&mut self, address: Address) -> Id {
        self.pure(scalar(Action::Load { bytes: 8, ordered: false }, &[]).at(address))
    }

    /// `base + index * stride`, where `stride` is a power of two.
    pub fn element(&mut self, base: Id, index: Id, stride: u32) -> Address {
        match stride {
            ..=isa::GREATEST_SCALE => Address::indexed(base, index, stride as u8, 0),
            _ => {
                let shift = Action::Compute(Opcode::Shift(stride.ilog2() as u8));
                Address::indexed(base, self.pure(scalar(shift, &[index])), 1, 0)
            }
        }
    }

    /// The address as a value.
    pub fn sum(&mut self, address: Address) -> Id {
        self.pure(scalar(Action::Compute(Opcode::Sum), &[]).at(address))
    }

    /// The bits of `mask` in a sum.
    pub fn wrap(&mut self, sum: Address, mask: u32) -> Id {
        self.pure(scalar(Action::Compute(Opcode::Wrap(mask)), &[]).at(sum))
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
        self.pure(scalar(Action::Compute(Opcode::WrapBack(mask)), &[sum]).at(amount))
    }

    /// Right in the low 32 bits.
    pub fn difference(&mut self, a: Id, b: Id) -> Id {
        self.pure(scalar(Action::Compute(Opcode::Difference), &[a, b]))
    }

    /// The address if the step plus `frame` is in the span, and otherwise that of a vector that holds nothing.
    pub fn inside_span(&mut self, address: Address, frame: i32) -> Id {
        self.pure(scalar(Action::Compute(Opcode::InsideSpan(frame)), &[]).at(address))
    }

    /// A scalar's low 32 bits in every lane.
    pub fn spread(&mut self, scalar: Id) -> Id {
        let width = std::mem::replace(&mut self.width, 1);
        let lane = self.in_first_lane(scalar);
        self.width = width;
        self.shuffle(&[Some((lane, 0)); 16][..width as usize])
    }

    /// Reads what the loop does not write.
    pub fn load(&mut self, address: Address) -> Id {
        let load = Action::Load { bytes: self.bytes(), ordered: false };
        self.pure(Node::new(load, Some(Class::Vector), self.bytes(), &[]).at(address))
    }

    /// Reads after these writes: each lane at its own index, if that is a vector.
    pub fn fetch(&mut self, address: Address, after: &[Id]) -> Id {
        if address.index.is_some_and(|index| self.graph[index].class == Some(Class::Vector)) {
            return self.gather(address, after);
        }
        let load = Action::Load { bytes: self.bytes(), ordered: true };
        self.add(Node::new(load, Some(Class::Vector), self.bytes(), &[]).at(address), Some(after))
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
        let [first, last] = ends.map(|(end, _)| self.equal_ints(end, length));
        let (usual, either) = (self.select(first, ends[0].1, ends[1].1), self.integer(Op::Or, first.mask, last.mask));
        let read = Opcode::ReadRingUnless { lanes: self.width as u8, mask };
        self.add(self.vector(read, &[usual, amount, now]).masked(either).at(address), Some(after))
    }

    pub fn store(&mut self, address: Address, value: Id, after: &[Id]) -> Id {
        self.add(Node::new(Action::Store, None, self.bytes(), &[value]).at(address), Some(after))
    }

    /// Calls the author's own C on the cells at an address, after these accesses.
    pub fn call_external(&mut self, function: usize, cells: Address, after: &[Id]) -> Id {
        self.add(Node::new(Action::Compute(Opcode::External(function)), None, self.bytes(), &[]).at(cells), Some(after))
    }

    /// Stores, and stores again `size` cells on if the address's index is less than twice a ring's guard.
    pub fn store_guarded(&mut self, address: Address, value: Id, size: u32, after: &[Id]) -> Id {
        let distance = size.wrapping_mul(self.cell_bytes().into()) as i32;
        let store = Action::Compute(Opcode::GuardedStore { bytes: self.bytes(), distance });
        self.add(Node::new(store, None, self.bytes(), &[value]).at(address), Some(after))
    }
}
