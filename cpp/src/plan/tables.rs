//! The tables that instances share: as data if they are given, and otherwise with the code that fills them.

use std::collections::HashMap;

use divisi_compiler::op::Value;
use divisi_compiler::plan::{Cell, Fill, Kind, Plan};

use super::state::{Zone, usual_kernels};
use super::{File, Writer};
use crate::text::{finite, int, listed, put};
use crate::values::Type;

/// The numbers on a line of a table's data.
const ON_A_LINE: usize = 8;

/// What belongs to a class rather than to an instance.
#[derive(Default)]
pub struct Statics {
    /// The declarations, and the plans that fill tables.
    pub text: String,
    /// What `classInit` does.
    pub filling: String,
    /// The tables that it fills, in that order, each with the namespace of the plan that does, if any.
    pub filled: Vec<(Zone, Option<String>)>,
    count: usize,
}

impl File<'_> {
    /// Declares the shared tables of a plan, and gives each by its first cell.
    pub(super) fn declare_tables(&mut self, plan: &Plan) -> HashMap<Cell, Zone> {
        let mut zones = HashMap::new();
        for (table, fill) in plan.tables.iter().filter(|(table, _)| table.shared) {
            let name = format!("table{}", self.statics.count);
            self.statics.count += 1;
            let kind = Type::of(matches!(fill, Fill::Values(values) if values[0].is_int()));
            let shape = format!("Table<{}, {}>", if kind == Type::Int { "int" } else { "real" }, table.size);
            let reads = usual_kernels(plan).flat_map(|kernel| {
                let reads = kernel
                    .tape
                    .iter()
                    .filter(|inst| matches!(inst.kind, Kind::TableRead { table: read, .. } if read == *table));
                reads.map(|inst| (inst.width / kernel.step()) as usize)
            });
            let is_apart = self.is_managed && matches!(fill, Fill::Constant(_) | Fill::Computed(_));
            let zone = Zone { name, shape, kind, is_apart, accesses: [reads.sum(), 0] };
            match fill {
                Fill::Values(values) => self.data(&zone, values.iter().copied()),
                Fill::Samples(samples) => self.data(&zone, samples.iter().map(|&sample| Value::Real(sample.into()))),
                Fill::Constant(value) => {
                    let (table, value) = (zone.within(""), self.functions.constant(*value, 1).real());
                    self.filled(&zone, None, &format!("for (real& cell : ({table}).cells) cell = {value}.raw;\n"));
                }
                Fill::Computed(plan) => self.computed(&zone, table.size, plan),
                Fill::Copy(_) => unreachable!("only an instance's own table is a copy"),
            }
            zones.insert(table.cell, zone);
        }
        zones
    }

    fn data(&mut self, zone: &Zone, values: impl Iterator<Item = Value>) {
        let literal = |value: Value| match value {
            Value::Int(value) => int(value),
            Value::Real(real) => {
                finite(real, self.functions.double).unwrap_or_else(|| self.functions.constant(value, 1).text + ".raw")
            }
        };
        let (literals, out) = (Vec::from_iter(values.map(literal)), &mut self.statics.text);
        put!(out, "static const {} = {{{{", zone.declared());
        literals.chunks(ON_A_LINE).for_each(|line| put!(out, "{},", listed(line)));
        put!(out, "}}}};\n");
    }

    fn computed(&mut self, zone: &Zone, size: u32, plan: &Plan) {
        let code = Writer::new(plan, self, false).code((0, 1));
        let space = format!("for_{}", zone.name);
        put!(self.statics.text, "namespace {space} {{\n\n{code}}} // namespace {space}\n");
        let (filler, mut filling) = (format!("Aligned<{space}::State>"), String::from("{\n"));
        let (place, release) = match self.is_managed {
            true => (" (manager->allocate(sizeof *filler))", "manager->destroy(filler)"),
            false => ("", "delete filler"),
        };
        put!(filling, "{filler}* const filler = new{place} {filler};");
        put!(filling, "real* cells = {}{}cells;", zone.name, if zone.is_apart { "->" } else { "." });
        put!(filling, "prepare(**filler, sample_rate);\nclear(**filler);\nupdate(**filler);");
        put!(filling, "process<{space}::State, real>(**filler, {size}, nullptr, &cells);\n{release};\n}}");
        self.filled(zone, Some(space), &filling);
    }

    fn filled(&mut self, zone: &Zone, filler: Option<String>, filling: &str) {
        let (Statics { text, filling: all, filled, .. }, name) = (&mut self.statics, &zone.name);
        put!(text, "static {};\n", zone.declared());
        if zone.is_apart {
            put!(all, "acquire(manager, {name});");
        }
        *all += filling;
        filled.push((zone.clone(), filler));
    }
}
