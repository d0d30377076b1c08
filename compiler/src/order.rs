//! Strongly connected components of a directed graph, without recursion.

/// A directed graph on `0..len()`, in which an edge leads from a node to something that it needs.
pub(crate) struct Edges {
    starts: Vec<u32>,
    targets: Vec<u32>,
}

impl Edges {
    /// Asks `needs` to append each node's targets.
    pub fn new(len: usize, mut needs: impl FnMut(usize, &mut Vec<u32>)) -> Edges {
        let mut edges = Edges { starts: Vec::with_capacity(len + 1), targets: Vec::with_capacity(len * 2) };
        for node in 0..len {
            edges.starts.push(edges.targets.len() as u32);
            needs(node, &mut edges.targets);
        }
        edges.starts.push(edges.targets.len() as u32);
        edges
    }

    pub fn len(&self) -> usize {
        self.starts.len() - 1
    }

    pub fn of(&self, node: u32) -> &[u32] {
        &self.targets[self.starts[node as usize] as usize..self.starts[node as usize + 1] as usize]
    }

    /// The components of the whole graph.
    pub fn components(&self) -> Components {
        self.components_from(0..self.len() as u32)
    }

    /// The components that `roots` reach, by Tarjan's algorithm.
    pub fn components_from(&self, roots: impl IntoIterator<Item = u32>) -> Components {
        let mut found =
            Components { nodes: Vec::new(), starts: vec![0], cyclic: Vec::new(), index: vec![NONE; self.len()] };
        let (mut number, mut low) = (vec![NONE; self.len()], vec![0; self.len()]);
        let (mut open, mut path, mut count) = (Vec::new(), Vec::<(u32, usize)>::new(), 0);
        for root in roots {
            if number[root as usize] == NONE {
                path.push((root, 0));
            }
            while let Some((node, next)) = path.pop() {
                let at = node as usize;
                if next == 0 {
                    (number[at], low[at]) = (count, count);
                    count += 1;
                    open.push(node);
                }
                if let Some(&target) = self.of(node).get(next) {
                    path.push((node, next + 1));
                    if number[target as usize] == NONE {
                        path.push((target, 0));
                    } else if found.index[target as usize] == NONE {
                        low[at] = low[at].min(number[target as usize]);
                    }
                    continue;
                }
                if let Some(&(parent, _)) = path.last() {
                    low[parent as usize] = low[parent as usize].min(low[at]);
                }
                if low[at] == number[at] {
                    let first = open.iter().rposition(|&other| other == node).expect("a node is open until closed");
                    found.close(&mut open[first..], self.of(node).contains(&node));
                    open.truncate(first);
                }
            }
        }
        found
    }
}

const NONE: u32 = u32::MAX;

/// Components, each after all those that it needs.
pub(crate) struct Components {
    nodes: Vec<u32>,
    starts: Vec<u32>,
    cyclic: Vec<bool>,
    index: Vec<u32>,
}

impl Components {
    fn close(&mut self, members: &mut [u32], needs_itself: bool) {
        members.sort_unstable();
        for &member in members.iter() {
            self.index[member as usize] = self.cyclic.len() as u32;
        }
        self.nodes.extend_from_slice(members);
        self.starts.push(self.nodes.len() as u32);
        self.cyclic.push(needs_itself || members.len() > 1);
    }

    pub fn len(&self) -> usize {
        self.cyclic.len()
    }

    /// One component's nodes, ascending.
    pub fn members(&self, component: usize) -> &[u32] {
        &self.nodes[self.starts[component] as usize..self.starts[component + 1] as usize]
    }

    /// Every node that was reached, component by component.
    pub fn nodes(&self) -> &[u32] {
        &self.nodes
    }

    /// The component that holds a node. Nodes that were not reached, or are newer than the graph, share a false one.
    pub fn of(&self, node: u32) -> usize {
        self.index.get(node as usize).copied().unwrap_or(NONE) as usize
    }

    pub fn is_cyclic(&self, component: usize) -> bool {
        self.cyclic.get(component) == Some(&true)
    }

    /// The components that hold a cycle.
    pub fn cycles(&self) -> impl Iterator<Item = usize> + '_ {
        (0..self.len()).filter(|&component| self.cyclic[component])
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn components_follow_what_they_need() {
        let needs: [&[u32]; 5] = [&[1], &[2, 4], &[1, 3], &[3], &[]];
        let found = Edges::new(5, |node, out| out.extend(needs[node])).components();
        let listed: Vec<_> = (0..found.len()).map(|c| (found.members(c), found.is_cyclic(c))).collect();
        assert_eq!(listed, [(&[3][..], true), (&[4], false), (&[1, 2], true), (&[0], false)]);
    }
}
