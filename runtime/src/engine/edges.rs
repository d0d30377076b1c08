//! Directed graphs on numbered nodes, and their cycles.

/// The edges of a directed graph, grouped by where they start.
pub(super) struct Edges {
    starts: Vec<u32>,
    ends: Vec<u32>,
}

impl Edges {
    pub fn new(nodes: usize, edges: &[(u32, u32)]) -> Edges {
        let mut starts = vec![0; nodes + 1];
        edges.iter().for_each(|&(from, _)| starts[from as usize] += 1);
        (1..=nodes).for_each(|node| starts[node] += starts[node - 1]);
        let mut ends = vec![0; edges.len()];
        for &(from, to) in edges.iter().rev() {
            starts[from as usize] -= 1;
            ends[starts[from as usize] as usize] = to;
        }
        Edges { starts, ends }
    }

    pub fn from(&self, node: u32) -> &[u32] {
        &self.ends[self.starts[node as usize] as usize..self.starts[node as usize + 1] as usize]
    }

    /// Numbers the strongly connected components that `roots` reach, so that no edge leads to a higher number.
    ///
    /// This is Tarjan's algorithm, with its own stack, since a tape can be very long.
    pub fn components(&self, roots: impl Iterator<Item = u32>) -> Vec<Option<u32>> {
        let nodes = self.starts.len() - 1;
        let (mut component, mut count) = (vec![None; nodes], 0);
        // For a node that is open, the lowest position in `open` that it is known to reach, counting from 1.
        let mut low = vec![0; nodes];
        let (mut open, mut path) = (Vec::new(), Vec::new());
        for root in roots {
            let mut entering = (low[root as usize] == 0).then_some(root);
            loop {
                if let Some(node) = entering.take() {
                    open.push(node);
                    low[node as usize] = open.len();
                    path.push((node, open.len(), self.from(node)));
                }
                let Some((node, position, edges)) = path.last_mut() else { break };
                let node = *node as usize;
                match edges.first() {
                    Some(&next) if low[next as usize] == 0 => entering = Some(next),
                    Some(&next) => {
                        if component[next as usize].is_none() {
                            low[node] = low[node].min(low[next as usize]);
                        }
                        *edges = &edges[1..];
                    }
                    None => {
                        if low[node] == *position {
                            open.drain(*position - 1..).for_each(|member| component[member as usize] = Some(count));
                            count += 1;
                        }
                        path.pop();
                    }
                }
            }
        }
        component
    }
}
