//! A kernel as a function: a statement for each instruction of its tape, in a loop over the frames.

use std::collections::{BTreeSet, HashMap};

use divisi_compiler::plan::{Amount, Axis, Buffer, History, Inst, Kernel, Kind, Ring, Shift, Val};
use divisi_runtime::math::known;

use super::Writer;
use super::state::{self, Zone};
use crate::text::{filled, int, listed, parameter, plus, put};
use crate::values::{Maths, Term, Type, needed, shuffle};

/// One step of a kernel, while it is written.
struct Body<'w, 'a, 'f> {
    writer: &'w mut Writer<'a, 'f>,
    kernel: &'a Kernel,
    types: Vec<Type>,
    values: Vec<Term>,
    /// What comes before the loop, without repeats.
    before: BTreeSet<String>,
    statements: String,
    /// The array that holds the signals of each buffer that has been transposed.
    unzipped: HashMap<Buffer, String>,
    /// Whether its settings have room in registers.
    hoists: bool,
}

impl<'a> Writer<'a, '_> {
    /// Writes `loopN`, or for a kernel that runs once, `routineN`.
    pub(super) fn kernel(&mut self, index: usize) {
        let kernel = &self.plan.kernels[index];
        let mending = self.restarts(index);
        let steady = kernel.tape.iter().filter(|inst| matches!(inst.kind, Kind::Uniform(_) | Kind::Row(_))).count();
        let hoists = 2 * (steady + kernel.histories.len()) <= self.plan.target.registers;
        let (types, values, before, statements, unzipped) =
            (history_types(kernel), Vec::new(), BTreeSet::new(), String::new(), HashMap::new());
        let mut body = Body { writer: self, kernel, types, values, before, statements, unzipped, hoists };
        body.step();
        let (starting, ending) = body.histories();
        let Body { before, statements, .. } = body;
        let before = mending + &String::from_iter(before) + &starting;
        let mut code = match kernel.axis {
            Axis::Once => {
                put!(self.out, "static void routine{index}(State& s) {{\n{before}{statements}}}\n");
                return;
            }
            Axis::Time => format!("{before}DIVISI_FOR (int i = 0; i < frames; i += {}) {{\n", kernel.step()),
            Axis::Serial => format!("{before}DIVISI_FOR (int i = 0; i < frames; i++) {{\n"),
            Axis::Skewed { .. } => format!("{before}DIVISI_FOR (int i = begin; i < end; i++) {{\n"),
        };
        code += &format!("{statements}}}\n{ending}}}\n");
        // The first frame's place in the round and in the span, and the number of frames.
        let parameters = [("State&", "s"), ("int", "first"), ("int", "row"), ("int", "frames")];
        let parameters = listed(parameters.map(|(kind, name)| parameter(kind, name, &code)));
        match kernel.axis {
            Axis::Skewed { lag } => {
                let (index, lag) = (&index.to_string(), &lag.to_string());
                let places = [("index", index), ("lag", lag), ("parameters", &parameters), ("code", &code)];
                self.out += &filled(include_str!("skewed.in"), &places);
            }
            axis => {
                let holding = if axis == Axis::Time { "Successive frames in the lanes" } else { "A frame at a time" };
                put!(self.out, "// {holding}.\nDIVISI_LOOP void loop{index}({parameters}) {{\n{code}");
            }
        }
    }
}

/// What each history is kept as: integers if that is what an operation gives it.
fn history_types(kernel: &Kernel) -> Vec<Type> {
    let is_int = |inst: &Inst| matches!(inst.kind, Kind::Op { op, on_ints, .. } if op.gives_int(on_ints));
    kernel.histories.iter().map(|history| Type::of(is_int(&kernel.tape[history.value as usize]))).collect()
}

fn has_effect(kind: &Kind) -> bool {
    matches!(kind, Kind::Store { .. } | Kind::Zip { .. } | Kind::RingWrite { .. } | Kind::TableWrite { .. })
}

/// Whether anything needs each instruction.
fn in_use(Kernel { tape, histories, .. }: &Kernel) -> Vec<bool> {
    let effects = (0..tape.len()).filter(|&at| has_effect(&tape[at].kind));
    let recorded = histories.iter().flat_map(|history| [Some(history.value), history.gate]).flatten();
    let place = |value: Val| value as usize;
    needed(tape.len(), effects.chain(recorded.map(place)), |at| tape[at].kind.operands().into_iter().map(place))
}

impl Body<'_, '_, '_> {
    fn step(&mut self) {
        let kernel = self.kernel;
        for (at, (inst, is_used)) in kernel.tape.iter().zip(in_use(kernel)).enumerate() {
            let value = is_used.then(|| self.instruction(inst)).flatten();
            let value = match (value, &inst.kind) {
                (None, _) => Term::new("", Type::Real, inst.width),
                (Some(value), Kind::Const(_) | Kind::Uniform(_) | Kind::Row(_) | Kind::Unzip { .. }) => value,
                (Some(value), _) => {
                    let (statement, name) = value.declared(&format!("v{at}"));
                    put!(self.statements, "{statement}");
                    name
                }
            };
            self.values.push(value);
        }
        for (at, (history, &kind)) in kernel.histories.iter().zip(&self.types).enumerate() {
            for age in (1..=self.rows(history)).rev() {
                let (own, newer) = match age {
                    1 => (format!("past{at}_1"), self.value(history.value).read_as(kind)),
                    _ => (format!("past{at}_{age}"), format!("past{at}_{}", age - 1)),
                };
                match history.gate {
                    Some(gate) => put!(self.statements, "{own} = choose({}, {own}, {newer});", self.value(gate).int()),
                    None => put!(self.statements, "{own} = {newer};"),
                }
            }
        }
    }

    /// The variables that a history takes.
    fn rows(&self, history: &History) -> u32 {
        if self.kernel.axis == Axis::Time { 1 } else { history.depth }
    }

    /// What loads the histories before the loop, and what stores them after it.
    fn histories(&mut self) -> (String, String) {
        let (mut starting, mut ending) = (String::new(), String::new());
        for (at, (history, &kind)) in self.kernel.histories.iter().zip(&self.types).enumerate() {
            let width = self.kernel.tape[history.value as usize].width;
            for age in 1..=self.rows(history) {
                let address = self.writer.state.address(history.cell + (age - 1) * width);
                let own = Term::new(format!("past{at}_{age}"), kind, width);
                let kept = Term::new(format!("load<{width}>({address})"), Type::Real, width);
                put!(starting, "{} {} = {};", kind.name(width), own.text, kept.read_as(kind));
                match self.kernel.axis {
                    Axis::Time => put!(ending, "keep({address}, {}, frames);", own.real()),
                    _ => put!(ending, "store({address}, {});", own.real()),
                }
            }
        }
        (starting, ending)
    }

    fn value(&self, value: Val) -> &Term {
        &self.values[value as usize]
    }

    /// An instruction's value, or for one that has none, its statement.
    fn instruction(&mut self, &Inst { width, ref kind }: &Inst) -> Option<Term> {
        let (kernel, row) = (self.kernel, state::row(self.kernel, kind, width));
        let real = |text: String| Some(Term::new(text, Type::Real, width));
        let statement = match *kind {
            Kind::Const(value) => return Some(self.writer.file.functions.constant(value, width)),
            Kind::Uniform(at) if width == 1 => {
                return real(self.steady(format!("setting{at}"), width, format!("s.settings[{at}]")));
            }
            Kind::Uniform(at) => {
                return real(self.steady(
                    format!("setting{at}x{width}"),
                    width,
                    format!("real{width}(s.settings[{at}])"),
                ));
            }
            Kind::Row(at) => {
                return real(self.steady(
                    format!("settings{at}x{width}"),
                    width,
                    format!("load<{width}>({})", plus("s.settings", at)),
                ));
            }
            Kind::Op { op, on_ints, args } => {
                let constants = [args[0], args[1]].map(|arg| known(&kernel.tape[arg as usize].kind));
                let args = args.map(|arg| &self.values[arg as usize]);
                return Some(self.writer.file.functions.operate(op, on_ints, args, constants, Maths::Vector));
            }
            Kind::Past { history, age } => return Some(self.past(history as usize, age, width)),
            Kind::Load { buffer: Buffer::Span(cell), .. } if kernel.axis == Axis::Once && width == 1 => {
                return Some(self.writer.operand(cell));
            }
            Kind::Load { buffer, lag } => {
                let load = format!("load<{width}>({})", self.address(buffer, row, lag));
                return real(
                    self.inside(lag).map_or(load.clone(), |test| format!("{test} ? {load} : real{width}(real(0))")),
                );
            }
            Kind::Shuffle(ref lanes) => {
                return Some(shuffle(&Vec::from_iter(
                    lanes.iter().map(|it| it.map(|(value, lane)| (self.value(value), lane))),
                )));
            }
            Kind::Active { ref lags } => {
                let text = format!("edge ? active(i, frames, {{{}}}) : int{width}(1)", listed(lags));
                return Some(Term::new(text, Type::Int, width));
            }
            Kind::Unzip { buffer, lane, .. } => return real(format!("{}[{lane}]", self.unzipped(buffer, row, width))),
            Kind::RowSum { buffer, .. } => {
                let function = self.writer.file.functions.sum_rows(row, width);
                return real(format!("{function}({})", self.address(buffer, row, 0)));
            }
            Kind::RingRead { ring, offset, amount, .. } => return real(self.read_line(ring, offset, amount, width)),
            Kind::TableRead { table, index } => {
                let (zone, owner) = self.writer.state.table(table);
                let (kind, table) = (zone.kind, named(zone, owner, &mut self.before));
                return Some(Term::new(format!("look_up({table}, {})", self.value(index).int()), kind, width));
            }
            Kind::Call { callee, ref args, .. } => {
                return Some(
                    self.writer.call(callee, &Vec::from_iter(args.iter().map(|&arg| self.value(arg).clone()))),
                );
            }
            Kind::Store { buffer, lag, value } => {
                let store = format!("store({}, {})", self.address(buffer, row, lag), self.value(value).real());
                self.inside(lag).map_or(store.clone(), |test| format!("if ({test}) {store}"))
            }
            Kind::Zip { buffer, ref lanes } => {
                let function =
                    self.writer.file.functions.zip(&Vec::from_iter(lanes.iter().map(Option::is_some)), width);
                let signals = listed(lanes.iter().flatten().map(|&value| self.value(value).real()));
                format!("{function}({}, {signals})", self.address(buffer, row, 0))
            }
            Kind::RingWrite { ring, value } => {
                let function = if ring.read_by_vectors || width > 1 { "write_line" } else { "write_frame" };
                format!("{function}({}, {})", self.line_at(ring, 0), self.value(value).real())
            }
            Kind::TableWrite { table, index, value } => {
                let (zone, owner) = self.writer.state.table(table);
                let table = named(zone, owner, &mut self.before);
                format!("set_entry({table}, {}, {})", self.value(index).int(), self.value(value).real())
            }
        };
        put!(self.statements, "{statement};");
        None
    }

    /// A setting. It is read before the loop if it can stay in a register, and otherwise wherever it is used.
    fn steady(&mut self, name: String, width: u32, text: String) -> String {
        if !self.hoists {
            return text;
        }
        self.before.insert(Term::new(text, Type::Real, width).declared(&name).0 + "\n");
        name
    }

    fn past(&self, history: usize, age: u32, width: u32) -> Term {
        let text = match self.kernel.axis {
            Axis::Time if age == width => format!("past{history}_1"),
            Axis::Time => {
                let now = self.value(self.kernel.histories[history].value).read_as(self.types[history]);
                format!("earlier<{age}>(past{history}_1, {now})")
            }
            _ => format!("past{history}_{age}"),
        };
        Term::new(text, self.types[history], width)
    }

    /// In a skewed loop, whether the frame that is `lag` behind the step is in the span.
    fn inside(&self, lag: u32) -> Option<String> {
        let frame = plus("i", -i64::from(lag));
        matches!(self.kernel.axis, Axis::Skewed { .. })
            .then(|| format!("!edge || unsigned({frame}) < unsigned(frames)"))
    }

    /// The row that is `lag` before this step's.
    fn address(&mut self, buffer: Buffer, row: u32, lag: u32) -> String {
        let mut channel = |declared: &str, kind: &str, index: u32| {
            self.before.insert(format!("{declared} const {kind}{index} = s.{kind}s[{index}] + first;\n"));
            (format!("{kind}{index}"), "i")
        };
        let (start, frame) = match buffer {
            Buffer::Span(cell) if self.kernel.axis == Axis::Once => return self.writer.state.address(cell),
            Buffer::Span(cell) => (self.writer.state.buffer(cell), "row + i"),
            Buffer::Round(cell) => (self.writer.state.buffer(cell), "first + i"),
            Buffer::Input(index) => channel("const real*", "input", index),
            Buffer::Output(index) => channel("real*", "output", index),
        };
        match (plus(frame, -i64::from(lag)), row) {
            (frame, 1) if frame == "i" => format!("{start} + i"),
            (frame, 1) => format!("{start} + ({frame})"),
            (frame, _) => format!("{start} + {row} * ({frame})"),
        }
    }

    fn unzipped(&mut self, buffer: Buffer, row: u32, width: u32) -> String {
        if !self.unzipped.contains_key(&buffer) {
            let (name, function) =
                (format!("signals{}", self.unzipped.len()), self.writer.file.functions.unzip(row, width));
            put!(self.statements, "real{width} {name}[{row}];\n{function}({}, {name});", self.address(buffer, row, 0));
            self.unzipped.insert(buffer, name);
        }
        self.unzipped[&buffer].clone()
    }

    /// A line, and the time that is `offset` before this step's.
    fn line_at(&mut self, ring: Ring, offset: u32) -> String {
        self.before.insert("const unsigned time = s.time + unsigned(first);\n".into());
        let line = named(self.writer.state.line(ring), "s.", &mut self.before);
        format!("{line}, {}", plus("time + unsigned(i)", -i64::from(offset)))
    }

    fn read_line(&mut self, ring: Ring, offset: u32, amount: Amount, width: u32) -> String {
        let line = self.line_at(ring, offset);
        match amount {
            Amount::None => format!("read_line<{width}>({line})"),
            Amount::Uniform(at) => format!("read_line<{width}>({line}, as_int(s.settings[{at}]))"),
            Amount::Varying(back) if width == 1 => format!("read_line<1>({line}, {})", self.value(back).int()),
            Amount::Varying(back) => format!("read_varying({line}, {})", self.value(back).int()),
            Amount::Shifted(length, Shift { by, limits, free, .. }) => {
                let length = self.value(length).int();
                let back = format!("limited({length} + int{width}({}), {})", int(by), listed(limits.map(int)));
                match width {
                    1 => format!("read_line<1>({line}, {back})"),
                    _ => format!("read_varying({line}, {back}, {length}, {}, {})", int(by), listed(free.map(int))),
                }
            }
        }
    }
}

/// A line or a table. One that is apart gets a name `before` the loop, which then need not follow its pointer again.
fn named(zone: &Zone, owner: &str, before: &mut BTreeSet<String>) -> String {
    if !zone.is_apart {
        return zone.within(owner);
    }
    before.insert(format!("auto& the_{} = {};\n", zone.name, zone.within(owner)));
    format!("the_{}", zone.name)
}
