//! Cells, and the code that fills them outside the loops: at init rate, at control rate, and for meters.

use rustc_hash::FxHashMap;

use crate::back::graph::{Graph, Id, Node, ONE, Term, ZERO};
use crate::limits::deep;
use crate::op::{Op, Value};
use crate::plan::{Cell, Scalar, Setting, Table, Update};

/// Cells in a cache line, at the most.
const LINE: u32 = 16;

/// One line of init-rate or control-rate code, with the changes that it follows.
pub(crate) type Line = (u64, Scalar);

/// Hands out cells, and writes the code of those that hold a signal.
#[derive(Default)]
pub(crate) struct Cells {
    /// The cells of an instance so far.
    pub count: u32,
    /// The cells that instances share.
    pub shared_count: u32,
    pub constants: Vec<(Cell, Value)>,
    pub controls: Vec<Option<(Cell, u64)>>,
    pub block_size: Option<Cell>,
    pub sample_rate: Option<Cell>,
    pub seed: Option<Cell>,
    pub metering: Vec<Scalar>,
    pub meters: Vec<Option<Cell>>,
    /// Each table in use, and the index of its source in the graph.
    pub tables: Vec<(Table, u32)>,
    /// Each row of settings: its first one, and the cells that it is a copy of.
    pub settings: Vec<(Setting, Vec<Option<Cell>>)>,
    pub setting_count: u32,
    /// Each cell is written by one line, which comes after those of its operands.
    pub code: Vec<Line>,
    /// Each signal's cell. A sample-rate one has only its last sample there.
    signals: FxHashMap<Id, Cell>,
    changes: FxHashMap<Cell, u64>,
    rows: FxHashMap<Vec<Option<Id>>, Setting>,
    shared_tables: FxHashMap<u32, Table>,
    own_tables: FxHashMap<Id, Table>,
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

    /// Leaves a gap, so that a core which fetches ahead of its own cells does not take the next task's.
    pub fn keep_apart(&mut self) {
        self.allocate(16 * LINE, LINE);
    }

    /// The changes that a cell follows at control rate.
    pub fn changes(&self, cell: Cell) -> u64 {
        self.changes.get(&cell).copied().unwrap_or(0)
    }

    /// The cell that holds a signal.
    fn cell(&mut self, graph: &Graph, id: Id) -> Cell {
        if let Some(&cell) = self.signals.get(&id) {
            return cell;
        }
        for operand in graph[id].operands() {
            deep(|| self.cell(graph, operand));
        }
        let is_metered = !graph.is_uniform(id);
        let cell = match graph[id] {
            Node::Op { op, on_ints, args } => {
                let args = args.map(|arg| self.signals[&arg]);
                self.compute(is_metered, |to| Scalar::Op { op, on_ints, args, to })
            }
            Node::Read { table, index } => {
                let (table, index) = (self.table(graph, table), self.signals[&index]);
                self.compute(is_metered, |to| Scalar::Read { table, index, to })
            }
            Node::Sum(ref terms) => self.sum(graph, terms, is_metered),
            Node::Call { callee, ref args, .. } => {
                let (to, count) = (self.allocate(1 + args.len() as u32, 1), args.len() as u32);
                for (arg, place) in args.iter().zip(to.saturating_add(1)..) {
                    self.add_line(false, Scalar::Copy { from: self.signals[arg], to: place });
                }
                self.add_line(false, Scalar::Call { callee, count, to })
            }
            ref node => self.given(node),
        };
        self.signals.insert(id, cell);
        cell
    }

    /// A cell that the runtime fills.
    fn given(&mut self, node: &Node) -> Cell {
        let cell = self.allocate(1, 1);
        match *node {
            Node::Const(value) => self.constants.push((cell, value)),
            Node::Control(index) => {
                let bit = Update::bit(index as usize, self.controls.len());
                self.controls[index as usize] = Some((cell, bit));
                self.changes.insert(cell, bit);
            }
            Node::BlockSize => {
                self.block_size = Some(cell);
                self.changes.insert(cell, Update::BLOCK_SIZE);
            }
            Node::SampleRate => self.sample_rate = Some(cell),
            Node::Seed => self.seed = Some(cell),
            _ => unreachable!("{node:?} needs a loop"),
        }
        cell
    }

    /// A cell for the result of a line.
    fn compute(&mut self, is_metered: bool, line: impl FnOnce(Cell) -> Scalar) -> Cell {
        let to = self.allocate(1, 1);
        self.add_line(is_metered, line(to))
    }

    fn add_line(&mut self, is_metered: bool, scalar: Scalar) -> Cell {
        let to = scalar.result();
        if is_metered {
            self.metering.push(scalar);
        } else {
            let changes = scalar.operands().fold(0, |all, operand| all | self.changes(operand));
            self.changes.extend((changes != 0).then_some((to, changes)));
            self.code.push((changes, scalar));
        }
        to
    }

    fn sum(&mut self, graph: &Graph, terms: &[Term], is_metered: bool) -> Cell {
        let real = |op: Op, a: Cell, b: Cell| move |to| Scalar::Op { op, on_ints: false, args: [a, b, a], to };
        let mut sum = terms[0].negative.then(|| self.cell(graph, ZERO));
        for term in terms {
            let mut product = self.signals[&term.signal];
            if term.factor != ONE || terms.len() == 1 {
                product = self.compute(is_metered, real(Op::Mul, self.signals[&term.factor], product));
            }
            let op = if term.negative { Op::Sub } else { Op::Add };
            sum = Some(sum.map_or(product, |sum| self.compute(is_metered, real(op, sum, product))));
        }
        sum.expect("a sum has a term")
    }

    /// The setting that gives the loops a signal.
    pub fn setting(&mut self, graph: &Graph, id: Id) -> Setting {
        self.row(graph, &[Some(id)])
    }

    /// Adjacent settings for the signals of `tuple`.
    pub fn row(&mut self, graph: &Graph, tuple: &[Option<Id>]) -> Setting {
        if let Some(&row) = self.rows.get(tuple) {
            return row;
        }
        let sources = tuple.iter().map(|id| id.map(|id| self.cell(graph, id))).collect();
        let row = self.new_row(sources);
        self.rows.insert(tuple.to_vec(), row);
        row
    }

    /// The setting for the least of some integers, each a signal plus a constant.
    pub fn least(&mut self, graph: &Graph, sums: &[(Id, u32)]) -> Option<Setting> {
        let int = |op: Op, a: Cell, b: Cell| move |to| Scalar::Op { op, on_ints: true, args: [a, b, a], to };
        let mut least = None;
        for &(id, constant) in sums {
            let mut sum = self.cell(graph, id);
            if constant > 0 {
                let constant = self.given(&Node::Const(Value::Int(constant as i32)));
                sum = self.compute(false, int(Op::Add, sum, constant));
            }
            least = Some(least.map_or(sum, |least| self.compute(false, int(Op::Min, least, sum))));
        }
        least.map(|least| self.new_row(vec![Some(least)]))
    }

    fn new_row(&mut self, sources: Vec<Option<Cell>>) -> Setting {
        let row = self.setting_count.next_multiple_of(sources.len() as u32);
        self.setting_count = row + sources.len() as u32;
        self.settings.push((row, sources));
        row
    }

    /// Keeps the cells from `first` on equal to `sources`.
    pub fn copy_to_row(&mut self, sources: &[Option<Cell>], first: Cell) {
        for (from, lane) in sources.iter().zip(0..).filter_map(|(from, lane)| Some(((*from)?, lane))) {
            self.code.push((self.changes(from), Scalar::Copy { from, to: first.saturating_add(lane) }));
        }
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
            self.signals.insert(id, cell);
        }
        for &(meter, id) in &graph.meters {
            self.meters[meter as usize] = Some(self.cell(graph, id));
        }
        wanted
    }

    /// Tells where the last sample of each of those signals is kept.
    pub fn watch(&mut self, kept: &[(Id, Cell)]) {
        let copies = kept.iter().map(|&(id, from)| Scalar::Copy { from, to: self.signals[&id] });
        self.metering.splice(..0, copies);
    }
}
