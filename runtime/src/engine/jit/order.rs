//! A first order for a loop's instructions, without dead code and with the invariant ones set apart.

use super::graph::{Action, Class, Graph, Id};

pub struct Order {
    /// What runs once, before the loop.
    pub prologue: Vec<Id>,
    pub body: Vec<Id>,
    /// For each node, whether it is a load that its one user makes, and so is in neither list.
    folded: Vec<bool>,
}

impl Order {
    /// Follows the turns, but puts off whatever only moves data until it is needed.
    pub fn new(graph: &Graph) -> Order {
        let mut uses = vec![0u32; graph.len()];
        for id in (0..graph.len() as Id).rev() {
            if uses[id as usize] > 0 || graph[id].class.is_none() {
                graph[id].inputs(|input| uses[input as usize] += 1);
            }
        }
        let order = Order { prologue: Vec::new(), body: Vec::new(), folded: vec![false; graph.len()] };
        let mut placer = Placer { graph, placed: vec![false; graph.len()], uses, order };
        let carry = |id: Id| if let Action::Carry(old) = graph[id].action { Some((id, old)) } else { None };
        let carries = Vec::from_iter((0..graph.len() as Id).filter_map(carry));
        let mut ids = Vec::from_iter(0..graph.len() as Id);
        ids.sort_by_key(|&id| graph.turn(id));
        for id in ids {
            let node = &graph[id];
            match node.action {
                Action::Carry(_) => {}
                _ if node.is_leaf() || node.class.is_some() && placer.uses[id as usize] == 0 => {}
                _ if !graph.varies(id) => placer.order.prologue.push(id),
                Action::Load { .. } => {}
                Action::Compute(_) if node.class == Some(Class::Scalar) => {}
                _ => placer.place(id),
            }
        }
        for &(carry, _) in &carries {
            placer.place(graph[carry].args()[0]);
        }
        let mut order = placer.order;
        order.insert_carries(graph, &carries);
        order
    }

    pub fn is_folded(&self, id: Id) -> bool {
        self.folded[id as usize]
    }

    /// Calls `visit` with each value that an instruction needs in a register or a home.
    #[inline]
    pub fn inputs(&self, graph: &Graph, id: Id, mut visit: impl FnMut(Id)) {
        graph[id].inputs(|input| if self.is_folded(input) { graph[input].inputs(&mut visit) } else { visit(input) });
    }

    /// Puts each carry where its new value is ready and its old one is done with.
    fn insert_carries(&mut self, graph: &Graph, carries: &[(Id, Id)]) {
        let (mut made, mut last_use) = (vec![0; graph.len()], vec![0; graph.len()]);
        for (position, &id) in self.body.iter().enumerate() {
            made[id as usize] = position;
            graph[id].inputs(|input| last_use[input as usize] = position);
        }
        let mut placed: Vec<_> = self.body.iter().copied().enumerate().collect();
        for &(carry, old) in carries {
            let new = graph[carry].args()[0] as usize;
            let position = made[new].max(last_use[old as usize]);
            last_use[new] = last_use[new].max(position);
            placed.push((position, carry));
        }
        placed.sort_by_key(|&(position, _)| position);
        self.body = placed.into_iter().map(|(_, id)| id).collect();
    }
}

struct Placer<'a> {
    graph: &'a Graph,
    uses: Vec<u32>,
    placed: Vec<bool>,
    order: Order,
}

impl Placer<'_> {
    /// Recurses only through what was put off, which makes short chains.
    fn place(&mut self, id: Id) {
        let (graph, node) = (self.graph, &self.graph[id]);
        if node.is_leaf() || !graph.varies(id) || std::mem::replace(&mut self.placed[id as usize], true) {
            return;
        }
        for &earlier in graph.predecessors(id) {
            if self.uses[earlier as usize] > 0 {
                self.place(earlier);
            }
        }
        if let Action::Compute(opcode) = node.action {
            let foldable = |&&arg: &&Id| {
                matches!(graph[arg].action, Action::Load { bytes, .. } if opcode.reads(bytes))
                    && self.uses[arg as usize] == 1
                    && !self.placed[arg as usize]
                    && graph.varies(arg)
            };
            if let Some(&load) = node.args().iter().rev().find(foldable) {
                (self.placed[load as usize], self.order.folded[load as usize]) = (true, true);
                graph[load].inputs(|input| self.place(input));
            }
        }
        node.inputs(|input| self.place(input));
        self.order.body.push(id);
    }
}
