//! A task as a function that runs its loops span by span, and where feedback is short, chunk by chunk.

use std::ops::Range;

use divisi_compiler::plan::{Buffer, Cell, Chunked, Pass, Reach, Task};

use super::{Writer, state};
use crate::text::put;

impl Writer<'_, '_> {
    /// Writes every loop, and `run`, which computes a round.
    pub(super) fn tasks(&mut self) {
        let plan = self.plan;
        state::tasks(plan).flat_map(|task| &task.passes).flat_map(Pass::kernels).for_each(|index| self.kernel(index));
        match (&plan.tasks[..], &plan.around) {
            ([task], None) if task.passes.is_empty() => put!(self.out, "DIVISI_INLINE void run(State&, int) {{}}\n"),
            ([task], None) => {
                let passes = self.passes(task);
                put!(self.out, "static inline void run(State& s, int frames) {{\nconst int first = 0;\n{passes}}}\n");
            }
            _ => self.layers(),
        }
    }

    /// Writes a function that runs a task from frame `first` to frame `end` of a round.
    pub(super) fn task(&mut self, name: &str, task: &Task) {
        if task.passes.is_empty() {
            return put!(self.out, "static void {name}(State&, int, int) {{}}\n");
        }
        let (passes, span) = (self.passes(task), task.span);
        put!(self.out, "static void {name}(State& s, int first, int end) {{");
        put!(self.out, "for (; first < end; first += {span}) {{");
        put!(self.out, "const int frames = end - first < {span} ? end - first : {span};\n{passes}}}\n}}\n");
    }

    /// What runs a task on `frames` from `first` on.
    fn passes(&mut self, task: &Task) -> String {
        let pass = |pass: &Pass| match pass {
            Pass::Whole(kernels) => calls(kernels, "first, 0, frames"),
            Pass::Chunked(chunked) => format!("{}(s, first, frames);\n", self.chunks(chunked)),
        };
        task.passes.iter().map(pass).collect()
    }

    /// Writes the function that runs a network on a span, and gives its name.
    fn chunks(&mut self, chunked: &Chunked) -> String {
        let (name, mut code) = (format!("network{}", chunked.variants[0].kernels.start), String::new());
        let variants = if chunked.in_use.is_some() { &chunked.variants[..] } else { &chunked.variants[..1] };
        if let Some(in_use) = chunked.in_use {
            self.switch(&name, chunked, in_use);
            put!(code, "const int reach = {};", self.reach(&chunked.reach, "32767", "first", "frames"));
            let tests = variants
                .iter()
                .zip(0..)
                .map_while(|(variant, at)| Some(format!("reach >= {} ? {at} : ", variant.lanes?)));
            let tests = Vec::from_iter(tests);
            put!(code, "const int variant = {}{};", tests.concat(), tests.len());
            put!(code, "if (variant != as_int({}).raw) switch_{name}(s, variant);", self.state.cell(in_use));
        }
        for (at, variant) in variants.iter().enumerate() {
            let (most, is_chosen) = (variant.frames, chunked.in_use.is_some());
            if is_chosen {
                put!(code, "if (variant == {at}) {{");
            }
            match variant.lanes.filter(|_| is_chosen) {
                Some(lanes) => put!(code, "const int chunk = reach < {most} ? reach - reach % {lanes} : {most};"),
                None => put!(code, "const int chunk = {most};"),
            }
            put!(code, "for (int row = 0; row < frames; row += chunk) {{");
            put!(code, "const int part = frames - row < chunk ? frames - row : chunk;");
            put!(code, "{}}}{}", calls(&variant.kernels, "first + row, row, part"), if is_chosen { "\n}" } else { "" });
        }
        put!(self.out, "// Feedback through delay lines, in chunks that are no longer than the shortest.");
        put!(self.out, "static void {name}(State& s, int first, int frames) {{\n{code}}}\n");
        name
    }

    /// Writes the function that hands a network's state to another variant of its loops.
    fn switch(&mut self, network: &str, chunked: &Chunked, in_use: Cell) {
        let in_use = self.state.cell(in_use);
        put!(self.out, "DIVISI_RARE void switch_{network}(State& s, int variant) {{");
        let leaving =
            chunked.variants.iter().enumerate().map(|(at, it)| (format!("as_int({in_use}).raw == {at}"), &it.leave));
        let entering = chunked.variants.iter().enumerate().map(|(at, it)| (format!("variant == {at}"), &it.enter));
        for (test, copies) in leaving.chain(entering).filter(|(_, copies)| !copies.is_empty()) {
            put!(self.out, "if ({test}) {{");
            copies
                .iter()
                .for_each(|&(from, to)| put!(self.out, "{} = {};", self.state.cell(to), self.state.cell(from)));
            put!(self.out, "}}");
        }
        put!(self.out, "{in_use} = as_real(int1(variant));\n}}\n");
    }

    /// The shortest of some delays in `frames` from `first` on, or `most` if that is less.
    pub(super) fn reach(&self, delays: &Reach, most: &str, first: &str, frames: &str) -> String {
        let least =
            delays.uniform.map_or(most.into(), |at| format!("minimum(as_int(s.settings[{at}]), int1({most})).raw"));
        let lengths = match delays.varying {
            Some(Buffer::Span(cell)) => self.state.buffer(cell),
            Some(Buffer::Round(cell)) => format!("{} + {first}", self.state.buffer(cell)),
            _ => return least,
        };
        format!("shortest<{}>({least}, {lengths}, {frames})", self.plan.target.lanes)
    }
}

fn calls(kernels: &Range<usize>, arguments: &str) -> String {
    kernels.clone().map(|index| format!("loop{index}(s, {arguments});\n")).collect()
}
