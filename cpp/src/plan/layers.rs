//! Several tasks, as layers of OpenMP sections.

use divisi_compiler::plan::{Around, Pass, SHORTEST_STRETCH, Task, Transfer};

use super::Writer;
use crate::text::put;

/// The tasks of each layer. None needs another of its own layer, or of a later one.
pub fn layered(tasks: &[Task]) -> Vec<Vec<usize>> {
    let (mut layers, mut layer_of) = (Vec::<Vec<usize>>::new(), Vec::<usize>::new());
    for (at, task) in tasks.iter().enumerate() {
        let planned = task.place.map_or(0, |(phase, _)| phase);
        let layer = task.after.iter().map(|&earlier| layer_of[earlier] + 1).fold(planned, usize::max);
        layers.resize(layers.len().max(layer + 1), Vec::new());
        layers[layer].push(at);
        layer_of.push(layer);
    }
    layers.retain(|layer| !layer.is_empty());
    layers
}

impl Writer<'_, '_> {
    /// Writes `run` for a plan of several tasks.
    pub(super) fn layers(&mut self) {
        let plan = self.plan;
        plan.tasks.iter().enumerate().for_each(|(at, task)| self.task(&format!("task{at}"), task));
        self.sections(&layered(&plan.tasks));
        let stretch = match &plan.around {
            Some(around) => self.around(around),
            None => "layers(s, first, end);",
        };
        let meeting = plan.meeting;
        put!(self.out, "// A task may read what another wrote {meeting} frames before, so they meet that often.");
        put!(
            self.out,
            "static void run(State& s, int frames) {{\nfor (int first = 0; first < frames; first += {meeting}) {{"
        );
        put!(self.out, "const int end = first + {meeting} < frames ? first + {meeting} : frames;\n{stretch}\n}}\n}}\n");
    }

    fn sections(&mut self, layers: &[Vec<usize>]) {
        let is_shared = |layer: &Vec<usize>| layer.len() > 1;
        let start = layers.iter().position(is_shared).unwrap_or(layers.len());
        let end = layers.iter().rposition(is_shared).map_or(start, |last| last + 1);
        let (out, widest) = (&mut self.out, layers.iter().map(Vec::len).max().unwrap_or(1));
        let in_turn = |layers: &[Vec<usize>]| {
            String::from_iter(layers.concat().iter().map(|at| format!("task{at}(s, first, end);\n")))
        };
        put!(out, "static void layers(State& s, int first, int end) {{");
        *out += &in_turn(&layers[..start]);
        if start < end {
            let threads = format!("omp_get_max_threads() < {widest} ? omp_get_max_threads() : {widest}");
            put!(out, "#ifdef _OPENMP");
            put!(out, "#pragma omp parallel num_threads({threads}) if (end - first >= {SHORTEST_STRETCH})");
            put!(out, "{{\nconst FlushDenormals flushing;");
            for (at, layer) in (start..end).zip(&layers[start..end]) {
                put!(out, "#pragma omp sections{}\n{{", if at + 1 == end { " nowait" } else { "" });
                layer.iter().for_each(|task| put!(out, "#pragma omp section\ntask{task}(s, first, end);"));
                put!(out, "}}");
            }
            put!(out, "}}\n#else\n{}#endif", in_turn(&layers[start..end]));
        }
        put!(out, "{}}}\n", in_turn(&layers[end..]));
    }

    /// Writes what runs a network whose parts are the tasks. Gives the statements that run it and all that is around.
    fn around(&mut self, around: &Around) -> &'static str {
        for (name, task) in [("before", &around.before), ("in_one", &around.network), ("after", &around.after)] {
            self.task(name, task);
        }
        let [Pass::Chunked(network)] = &around.network.passes[..] else { unreachable!("a network is one pass") };
        let (is_parted, lanes) = (self.state.cell(around.is_parted), self.plan.target.lanes);
        let mut entering = String::new();
        if network.in_use.is_some() {
            put!(entering, "switch_network{}(s, 0);", network.variants[0].kernels.start);
        }
        entering += &self.transfers(&around.enter);
        let leaving = self.transfers(&around.leave);
        let reach = self.reach(&around.reach, &around.longest.to_string(), "first", "left");
        let reach = self.reach(&network.reach, &reach, "first", "left");
        let out = &mut self.out;
        put!(out, "// Hands the network's state to its parts, or takes it back.");
        put!(out, "DIVISI_RARE void part(State& s, bool is_parted) {{\n{is_parted} = as_real(int1(is_parted));");
        put!(out, "if (is_parted) {{\n{entering}}} else {{\n{leaving}}}\n}}\n");
        put!(out, "// The parts meet after each chunk. If those are too short for that, the network runs in one.");
        put!(
            out,
            "static void in_parts(State& s, int first, int end) {{\nfor (int left; (left = end - first) > 0;) {{"
        );
        put!(out, "const int reach = {reach}, chunk = reach - reach % {lanes};");
        put!(out, "const bool is_parted = chunk >= {SHORTEST_STRETCH} || chunk >= left;");
        put!(out, "if (is_parted != any(as_int({is_parted}))) part(s, is_parted);");
        put!(out, "if (!is_parted) return in_one(s, first, end);");
        put!(out, "const int frames = chunk < left ? chunk : left;");
        put!(out, "layers(s, first, first + frames);\nfirst += frames;\n}}\n}}\n");
        "before(s, first, end);\nin_parts(s, first, end);\nafter(s, first, end);"
    }

    fn transfers(&mut self, transfers: &[Transfer]) -> String {
        let copy = |(from, to): &Transfer| {
            let [source, target] = [from.start, *to].map(|cell| self.state.address(cell as u32));
            format!("copy({source}, {target}, {});\n", from.len())
        };
        transfers.iter().map(copy).collect()
    }
}
