//! Cells, and the code that fills them outside the loops: at init rate, at control rate, and for meters.

use rustc_hash::FxHashMap;

use crate::back::graph::{Graph, Id, Node, ONE, ZERO};
use crate::limits::deep;
use crate::op::{Op, Value};
use crate::plan::{Cell, Scalar, Table, Update};

/// Cells in a cache line, at the most.
const LINE: u32 = 16;

/// Hands out cells, and writes the code of those that hold a signal.
#[derive(Default)]
pub(crate) struct Cells {
    /// The cells of an instance so far.
    pub count: u32,
    /// The cells that instances share.
    pub shared_count: u32,
    pub constants: Vec<(Cell, Value)>,
    pub controls: Vec<Option<Cell>>,
    pub block_size: Option<Cell>,
    pub seed: Option<Cell>,
    pub metering: Vec<Scalar>,
    pub meters: Vec<Option<Cell>>,
    /// Each table in use, and the index of its source in the graph.
    pub tables: Vec<(Table, u32)>,
    /// Each signal's cell, and the changes that it follows. A sample-rate one has only its last sample there.
    signals: FxHashMap<Id, (Cell, u64)>,
    rows: FxHashMap<Vec<Option<Id>>, Cell>,
    shared_tables: FxHashMap<u32, Table>,
    own_tables: FxHashMap<Id, Table>,
    code: Vec<(u64, Scalar)>,
}

impl Cells {
    pub fn new(controls: usize, meters: usize) -> Cells {
        Cells { controls: vec![None; controls], meters: vec![None; meters], ..Cells::default() }
    }

    /// New cells, aligned to their count up to a cache line. The total saturates, and is checked at the end.
    pub fn allocate(&mut self, count: u32, alignment: u32) -> Cell {
        let cell = self.count.checked_next_multiple_of(alignment.min(LINE)).unwrap_or(u32::MAX);
        self.count = cell.saturating_add(count);
        cell
    }

    /// Starts a new cache line, so that what follows shares none with what came before.
    pub fn new_line(&mut self) {
        self.allocate(0, LINE);
    }

    /// The cell that holds a signal.
    pub fn cell(&mut self, graph: &Graph, id: Id) -> Cell {
        if let Some(&(cell, _)) = self.signals.get(&id) {
            return cell;
        }
        let mut changes = 0;
        for operand in graph[id].operands() {
            deep(|| self.cell(graph, operand));
            changes |= self.signals[&operand].1;
        }
        let to = self.allocate(1, 1);
        let mut code = Vec::new();
        match graph[id] {
            Node::Const(value) => self.constants.push((to, value)),
            Node::Control(index) => {
                self.controls[index as usize] = Some(to);
                changes = Update::bit(index as usize, self.controls.len());
            }
            Node::BlockSize => (self.block_size, changes) = (Some(to), Update::BLOCK_SIZE),
            Node::Seed => self.seed = Some(to),
            Node::Op { op, on_ints, args } => {
                code.push(Scalar::Op { op, on_ints, args: args.map(|arg| self.signals[&arg].0), to })
            }
            Node::Read { table, index } => {
                code.push(Scalar::Read { table: self.table(graph, table), index: self.signals[&index].0, to })
            }
            Node::Sum(ref terms) => {
                let spare = if terms.len() > 1 { self.allocate(1, 1) } else { to };
                let real = |op: Op, a: Cell, b: Cell, to: Cell| Scalar::Op { op, on_ints: false, args: [a, b, a], to };
                let mut sum = terms[0].negative.then(|| self.cell(graph, ZERO));
                for term in terms {
                    let mut product = self.signals[&term.signal].0;
                    if term.factor != ONE || terms.len() == 1 {
                        let place = if sum.is_none() { to } else { spare };
                        code.push(real(Op::Mul, self.signals[&term.factor].0, product, place));
                        product = place;
                    }
                    code.extend(sum.map(|sum| real(if term.negative { Op::Sub } else { Op::Add }, sum, product, to)));
                    sum = Some(if sum.is_none() { product } else { to });
                }
            }
            ref node => unreachable!("{node:?} needs a loop"),
        }
        if graph.is_uniform(id) {
            self.code.extend(code.into_iter().map(|scalar| (changes, scalar)));
        } else {
            self.metering.extend(code);
        }
        self.signals.insert(id, (to, changes));
        to
    }

    /// Adjacent cells that hold the signals of `tuple`.
    pub fn row(&mut self, graph: &Graph, tuple: &[Option<Id>]) -> Cell {
        if let Some(&row) = self.rows.get(tuple) {
            return row;
        }
        let row = self.allocate(tuple.len() as u32, tuple.len() as u32);
        for (id, to) in tuple.iter().zip(row..).filter_map(|(id, to)| Some(((*id)?, to))) {
            match graph.constant(id) {
                Some(value) => self.constants.push((to, value)),
                None => {
                    let from = self.cell(graph, id);
                    self.code.push((self.signals[&id].1, Scalar::Copy { from, to }));
                }
            }
        }
        self.rows.insert(tuple.to_vec(), row);
        row
    }

    /// A table that never changes.
    pub fn table(&mut self, graph: &Graph, source: u32) -> Table {
        *self.shared_tables.entry(source).or_insert_with(|| {
            let table = Table { shared: true, cell: self.shared_count, size: graph.tables[source as usize].size };
            self.shared_count = self.shared_count.saturating_add(table.size.next_multiple_of(LINE));
            self.tables.push((table, source));
            table
        })
    }

    /// The table of a [`Node::Write`].
    pub fn own_table(&mut self, graph: &Graph, write: Id) -> Table {
        let Node::Write { table: source, .. } = graph[write] else { unreachable!("only a write owns a table") };
        if let Some(&table) = self.own_tables.get(&write) {
            return table;
        }
        let size = graph.tables[source as usize].size;
        let table = Table { shared: false, cell: self.allocate(size, LINE), size };
        self.new_line();
        self.own_tables.insert(write, table);
        self.tables.push((table, source));
        table
    }

    /// Writes the meters' code, and returns the signals whose last samples it starts from.
    pub fn meters(&mut self, graph: &Graph, every_frame: &[bool]) -> Vec<Id> {
        let mut wanted: Vec<Id> = graph.meters.iter().map(|&(_, id)| id).collect();
        for id in graph.ids().filter(|&id| !every_frame[id as usize]) {
            graph[id].each_operand(|operand| wanted.push(operand));
        }
        wanted.retain(|&id| every_frame[id as usize] && !graph.is_uniform(id));
        wanted.sort_unstable();
        wanted.dedup();
        for &id in &wanted {
            let cell = self.allocate(1, 1);
            self.signals.insert(id, (cell, 0));
        }
        for &(meter, id) in &graph.meters {
            self.meters[meter as usize] = Some(self.cell(graph, id));
        }
        wanted
    }

    /// Tells where the last sample of each of those signals is kept.
    pub fn watch(&mut self, kept: &[(Id, Cell)]) {
        let copies = kept.iter().map(|&(id, from)| Scalar::Copy { from, to: self.signals[&id].0 });
        self.metering.splice(..0, copies);
    }

    /// The init-rate and control-rate code. An operand follows fewer changes than its user, or the same ones.
    pub fn updates(&mut self) -> Vec<Update> {
        self.code.sort_by_key(|&(changes, _)| changes);
        let groups = self.code.chunk_by(|a, b| a.0 == b.0);
        groups
            .map(|group| Update { changes: group[0].0, code: group.iter().map(|&(_, scalar)| scalar).collect() })
            .collect()
    }
}
