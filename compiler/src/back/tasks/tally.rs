//! Counts, for each of many things, its users in each cell of a grid. Most things have them in one or two cells.

const END: u32 = u32::MAX;

#[derive(Clone, Copy)]
struct Entry {
    cell: u32,
    count: i32,
    next: u32,
}

/// A linked list for each thing, all in one vector, so that it is quick to make and to clone.
#[derive(Clone)]
pub(super) struct Tally {
    firsts: Vec<u32>,
    entries: Vec<Entry>,
}

impl Tally {
    pub fn new(things: usize) -> Tally {
        Tally { firsts: vec![END; things], entries: Vec::new() }
    }

    fn list(&self, thing: usize) -> impl Iterator<Item = usize> {
        let index = |at: u32| (at != END).then_some(at as usize);
        std::iter::successors(index(self.firsts[thing]), move |&at| index(self.entries[at].next))
    }

    /// Adds 1 or -1, and tells whether that was the cell's first user or its last.
    pub fn add(&mut self, thing: usize, cell: usize, sign: i32) -> bool {
        let own = self.list(thing).find(|&at| self.entries[at].cell == cell as u32);
        let at = own.or_else(|| self.list(thing).find(|&at| self.entries[at].count == 0)).unwrap_or_else(|| {
            let next = std::mem::replace(&mut self.firsts[thing], self.entries.len() as u32);
            self.entries.push(Entry { cell: 0, count: 0, next });
            self.entries.len() - 1
        });
        let entry = &mut self.entries[at];
        (entry.cell, entry.count) = (cell as u32, entry.count + sign);
        entry.count == sign.max(0)
    }

    /// The cells that have a user.
    pub fn cells(&self, thing: usize) -> impl Iterator<Item = usize> {
        self.list(thing).map(|at| self.entries[at]).filter(|entry| entry.count > 0).map(|entry| entry.cell as usize)
    }
}
