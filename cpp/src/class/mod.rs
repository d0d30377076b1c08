//! The file: the support code, the plan, and the class that gives it Faust's `dsp` interface.

mod interface;
mod manager;

use divisi_compiler::plan::Plan;
use divisi_compiler::{Description, Program};

use crate::plan::{File, Statics, Writer};
use crate::text::{filled, indented, parameter, put, quoted};
use crate::values::Functions;
use crate::{Settings, external};
use interface::Interface;

/// What the code of every plan is written in.
const SUPPORT: [&str; 4] = [
    include_str!("../support/lanes.hpp"),
    include_str!("../support/arithmetic.hpp"),
    include_str!("../support/memory.hpp"),
    include_str!("../support/host.hpp"),
];

/// The whole text for a program's plan.
pub fn write(program: &Program, plan: &Plan, settings: &Settings) -> String {
    let (description, class, double) = (program.description(), &*settings.class, plan.target.double);
    let (interface, options, parts) = (Interface::new(description), options(settings, double), settings.namespace());
    // Only AVX-512 shuffles as cheaply across a whole vector as within 16 bytes.
    let block = if settings.lanes == 16 { 16 } else { 4 >> u32::from(double) };
    let (functions, is_managed) = (Functions::new(double, block), settings.is_managed);
    let mut file = File { functions, statics: Statics::default(), externals: program.externals(), class, is_managed };
    let mut writer = Writer::new(plan, &mut file, is_managed);
    let computing = computing(&mut writer, &interface);
    let (loops, (zones, accesses)) = (writer.code((description.inputs, description.outputs)), writer.zones());
    let making = match is_managed {
        true => manager::methods(settings, &file.statics, &zones, accesses),
        false => format!("virtual {class}* clone() {{ return new {class}(*this); }}"),
    };

    let mut out = String::new();
    put!(out, "// {}, written by Divisi {}: {options}\n", quoted(&description.name), env!("CARGO_PKG_VERSION"));
    put!(out, "#ifndef __{class}_H__\n#define __{class}_H__\n");
    put!(out, "#ifndef FAUSTCLASS\n#define FAUSTCLASS {class}\n#endif\n");
    out += &indented(&external::declarations(class, program.externals(), double));
    out.extend((settings.threads > 1).then_some("#ifdef _OPENMP\n#include <omp.h>\n#endif\n"));
    out += include_str!("../support/begin.hpp");
    let (real, suffix) = if double { ("double", "") } else { ("float", "##f") };
    put!(out, "#define DIVISI_LIBRARY(name) __builtin_##name{suffix}\n");
    put!(out, "namespace {parts} {{\n\ntypedef {real} real;\n");
    for part in SUPPORT.into_iter().chain(is_managed.then_some(include_str!("../support/manager.hpp"))) {
        put!(out, "{part}");
    }
    put!(out, "// ---- The program's functions, tables and loops ----\n");
    let filling = filling(&file.statics, is_managed);
    out += &indented(&[file.functions.text, file.statics.text, loops, computing, filling].concat());
    put!(out, "}} // namespace {parts}\n\n{}", include_str!("../support/end.hpp"));
    out += &indented(&declaration(description, &interface, settings, &options, making));
    out.extend(is_managed.then(|| format!("dsp_memory_manager* {class}::fManager = nullptr;\n\n")));
    out.extend(settings.has_macros.then(|| interface.macros(class, &options)));
    out + "#endif\n"
}

/// The options that it was written with, where architecture files look for Faust's.
fn options(settings: &Settings, double: bool) -> String {
    let mut options = format!("-lang cpp -{} --lanes {}", if double { "double" } else { "single" }, settings.lanes);
    options.extend(settings.rate.map(|rate| format!(" --rate {rate}")));
    options.extend((settings.threads > 1).then(|| format!(" -omp --threads {}", settings.threads)));
    options.extend(settings.is_managed.then_some(" -mem"));
    options
}

/// The zones, and the function that computes a block between reading and writing them.
fn computing(writer: &mut Writer, interface: &Interface) -> String {
    let (before, after) = (writer.following(&interface.controls), writer.showing(&interface.meters));
    let (body, mut out) = (format!("{before}process(s, count, inputs, outputs);\n{after}"), String::new());
    put!(out, "// The controls and meters, as the host reads and writes them.");
    put!(out, "struct Zones {{\n{}}};\n", interface.zones());
    let host = parameter("Zones&", "host", &body);
    put!(out, "static inline void compute(State& s, {host}, int count, FAUSTFLOAT** inputs, FAUSTFLOAT** outputs) {{");
    put!(out, "const FlushDenormals flushing;\n{body}}}\n");
    out
}

/// The function that fills the class's tables.
fn filling(Statics { filling, .. }: &Statics, is_managed: bool) -> String {
    let mut parameters = parameter("int", "sample_rate", filling);
    parameters.extend(is_managed.then(|| format!(", {}", parameter("dsp_memory_manager*", "manager", filling))));
    format!("static inline void fill_tables({parameters}) {{\nconst FlushDenormals flushing;\n{filling}}}\n\n")
}

/// The class. `making` has the methods that make an instance.
fn declaration(
    program: &Description,
    interface: &Interface,
    settings: &Settings,
    options: &str,
    making: String,
) -> String {
    let meta = program.meta.iter().map(|(key, value)| (key.as_str(), value.as_str()));
    let declare = |(key, value)| format!("m->declare({}, {});\n", quoted(key), quoted(value));
    let places = [
        ("class", &settings.class),
        ("base", &settings.base),
        ("parts", &settings.namespace()),
        ("making", &making),
        ("inputs", &program.inputs.to_string()),
        ("outputs", &program.outputs.to_string()),
        ("metadata", &[("compile_options", options)].into_iter().chain(meta).map(declare).collect()),
        ("building", &interface.building()),
        ("manager", &if settings.is_managed { ", fManager".into() } else { String::new() }),
        ("resetting", &interface.resetting()),
    ];
    filled(include_str!("class.in"), &places)
}
