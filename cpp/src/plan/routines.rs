//! The code outside the loops: at init rate, for controls, and for meters.

use divisi_compiler::external::{Callee, ExternalKind};
use divisi_compiler::plan::{Cell, Fill, Routine, Scalar, Update};

use super::Writer;
use crate::external::wrapper;
use crate::text::{listed, parameter, put};
use crate::values::{Maths, Term, Type};

impl Writer<'_, '_> {
    /// Writes `prepare`, `clear`, `update` and `measure`.
    pub(super) fn routines(&mut self) {
        let plan = self.plan;
        let (mut preparing, mut updating) = (self.given(), String::new());
        for group in plan.updates.chunk_by(|a, b| a.changes == b.changes) {
            let code = String::from_iter(group.iter().map(|update| self.routine(&update.routine)));
            match group[0].changes {
                0 => preparing += &code,
                changes => put!(updating, "if (s.changes & {changes:#x}) {{\n{code}}}"),
            }
        }
        let measuring = String::from_iter(plan.metering.iter().map(|routine| self.routine(routine)));
        let out = &mut self.out;
        put!(out, "// What follows from the sample rate.");
        put!(out, "DIVISI_RARE void prepare(State& s, {}) {{", parameter("int", "sample_rate", &preparing));
        put!(out, "{preparing}s.changes = ~0ull;\n}}\n");
        put!(out, "static inline void clear(State& s) {{\ns.time = 0;");
        put!(out, "std::memset(static_cast<void*>(s.pasts), 0, sizeof s.pasts);");
        for line in self.state.lines().map(|line| line.within("s.")) {
            put!(out, "std::memset(&{line}, 0, sizeof {line});");
        }
        put!(out, "}}\n\n// What follows from the controls that have moved.");
        put!(out, "DIVISI_LOOP void update(State& s) {{\n{updating}s.changes = 0;\n}}\n");
        if !measuring.is_empty() {
            put!(out, "// The meters, from a block's last frame.\nstatic void measure(State& s) {{\n{measuring}}}\n");
        }
    }

    /// What gives an instance its rate, its seed and its own tables.
    fn given(&mut self) -> String {
        let (plan, mut out) = (self.plan, String::new());
        if let Some(cell) = plan.sample_rate {
            put!(out, "{} = as_real(int1(sample_rate));", self.state.cell(cell));
        }
        if let Some(cell) = plan.seed {
            let seed = "int(reinterpret_cast<std::size_t>(&s) / 64 * 0x9e3779b1u)";
            put!(out, "{} = as_real(int1({seed}));", self.state.cell(cell));
        }
        for (table, fill) in plan.tables.iter().filter(|(table, _)| !table.shared) {
            let value = match *fill {
                Fill::Constant(value) => self.file.functions.constant(value, 1),
                Fill::Copy(source) => {
                    let (source, owner) = self.state.table(source);
                    Term::new(format!("look_up({}, int1(i))", source.within(owner)), source.kind, 1)
                }
                _ => unreachable!("an instance's own table is constant or a copy"),
            };
            let (own, owner) = self.state.table(*table);
            put!(
                out,
                "for (int i = 0; i < {}; i++) set_entry({}, int1(i), {});",
                table.size,
                own.within(owner),
                value.real()
            );
        }
        out
    }

    /// What `compute` does before the loops, given the name of each control's zone.
    pub fn following(&mut self, zones: &[String]) -> String {
        let (plan, mut out) = (self.plan, String::new());
        for (zone, (cell, bit)) in zones.iter().zip(&plan.controls).filter_map(|(zone, it)| Some((zone, (*it)?))) {
            put!(out, "if (follow({}, real1(real(host.{zone})))) s.changes |= {bit:#x};", self.state.cell(cell));
        }
        if let Some(cell) = plan.block_size {
            let (follow, bit) =
                (format!("follow({}, as_real(int1(count)))", self.state.cell(cell)), Update::BLOCK_SIZE);
            match self.file.externals.iter().any(|external| external.kind == ExternalKind::Variable) {
                true => put!(out, "{follow};\ns.changes |= {bit:#x}; // a variable in C may have changed"),
                false => put!(out, "if ({follow}) s.changes |= {bit:#x};"),
            }
        }
        out + "if (s.changes) update(s);\n"
    }

    /// What it does after them, given the name of each meter's zone.
    pub fn showing(&mut self, zones: &[String]) -> String {
        let mut out = String::from(if self.plan.metering.is_empty() { "" } else { "measure(s);\n" });
        for (zone, cell) in zones.iter().zip(&self.plan.meters).filter_map(|(zone, cell)| Some((zone, (*cell)?))) {
            put!(out, "host.{zone} = FAUSTFLOAT({}.raw);", self.operand(cell).real());
        }
        out
    }

    fn routine(&mut self, routine: &Routine) -> String {
        match *routine {
            Routine::Kernel(index) => {
                self.kernel(index);
                format!("routine{index}(s);\n")
            }
            Routine::Scalars(ref scalars) => scalars.iter().map(|&scalar| self.scalar(scalar)).collect(),
            Routine::Calls(op, ref calls) => {
                let call = |&([a, b], to): &([Cell; 2], Cell)| {
                    self.scalar(Scalar::Op { op, on_ints: false, args: [a, b, a], to })
                };
                calls.iter().map(call).collect()
            }
        }
    }

    fn scalar(&mut self, scalar: Scalar) -> String {
        let (to, value) = match scalar {
            Scalar::Copy { from, to } => (to, self.operand(from)),
            Scalar::Op { op, on_ints, args, to } => {
                let args = args.map(|arg| self.operand(arg));
                (to, self.file.functions.operate(op, on_ints, args.each_ref(), [None; 2], Maths::Library))
            }
            Scalar::Read { table, index, to } => {
                let (index, (table, owner)) = (self.operand(index).int(), self.state.table(table));
                (to, Term::new(format!("look_up({}, {index})", table.within(owner)), table.kind, 1))
            }
            Scalar::Call { callee, count, to } => {
                let args = Vec::from_iter((1..=count).map(|at| self.operand(to + at)));
                (to, self.call(callee, &args))
            }
        };
        format!("{} = {};\n", self.state.cell(to), value.real())
    }

    /// What a cell holds. A constant is written out, and so needs none.
    pub(super) fn operand(&mut self, cell: Cell) -> Term {
        let constants = &self.plan.constants;
        match constants.binary_search_by_key(&cell, |&(cell, _)| cell) {
            Ok(at) => self.file.functions.constant(constants[at].1, 1),
            Err(_) => Term::new(self.state.cell(cell), Type::Real, 1),
        }
    }

    /// A call of the author's own C.
    pub(super) fn call(&self, callee: Callee, args: &[Term]) -> Term {
        let external = &self.file.externals[callee.index as usize];
        let args = args.iter().zip(&external.takes_int).map(|(arg, &is_int)| arg.read_as(Type::of(is_int)) + ".raw");
        let (kind, name) = (Type::of(external.gives_int), wrapper(self.file.class, callee.index as usize, external));
        Term::new(format!("{}({name}({}))", kind.name(1), listed(args)), kind, 1)
    }
}
