//! The file: the support code, the plan, and the class that gives it Faust's `dsp` interface.

mod interface;
mod manager;

use divisi_compiler::plan::{Core, Plan};
use divisi_compiler::{Description, Program};

use crate::plan::{File, Statics, Writer};
use crate::text::{indented, put, quoted};
use crate::values::Functions;
use crate::{Settings, external};
use interface::Interface;
use manager::Managed;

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
    let (interface, options) = (Interface::new(description), options(settings, double));
    let block = match plan.target.core {
        Core::Wide if settings.lanes == 16 => 16,
        _ => {
            if double {
                2
            } else {
                4
            }
        }
    };
    let mut file = File {
        functions: Functions::new(double, block),
        statics: Statics::default(),
        externals: program.externals(),
        class,
        is_managed: settings.is_managed,
    };
    let mut writer = Writer::new(plan, &mut file, settings.is_managed);
    let (before, after) = (writer.following(&interface.controls), writer.showing(&interface.meters));
    let (mut code, (zones, accesses)) = (writer.code((description.inputs, description.outputs)), writer.zones());
    let managed = Managed { class, double, statics: &file.statics, zones: &zones, accesses };
    let managed = settings.is_managed.then_some(&managed);

    put!(
        code,
        "// The controls and meters, as the host reads and writes them.\nstruct Zones {{\n{}}};\n",
        interface.zones()
    );
    let host = if before.contains("host.") || after.contains("host.") { " host" } else { "" };
    put!(
        code,
        "static inline void compute(State& s, Zones&{host}, int count, FAUSTFLOAT** inputs, FAUSTFLOAT** outputs) {{"
    );
    put!(
        code,
        "if (count <= 0) return;\nconst FlushDenormals flushing;\n{before}process(s, count, inputs, outputs);\n{after}}}\n"
    );
    code += &filling(&file.statics, settings.is_managed);
    code.extend(managed.map(Managed::functions));

    let mut out = String::new();
    put!(out, "// {}, written by Divisi {}: {options}\n", quoted(&description.name), env!("CARGO_PKG_VERSION"));
    put!(out, "#ifndef __{class}_H__\n#define __{class}_H__\n");
    put!(out, "#ifndef FAUSTCLASS\n#define FAUSTCLASS {class}\n#endif\n");
    out += &indented(&external::declarations(class, program.externals(), double));
    if settings.threads > 1 {
        put!(out, "#ifdef _OPENMP\n#include <omp.h>\n#endif");
    }
    out += include_str!("../support/begin.hpp");
    let (real, suffix) = if double { ("double", "") } else { ("float", "##f") };
    put!(
        out,
        "#define DIVISI_LIBRARY(name) __builtin_##name{suffix}\n\nnamespace {class}_parts {{\n\ntypedef {real} real;\n"
    );
    SUPPORT.iter().for_each(|part| put!(out, "{part}"));
    put!(out, "// ---- The program's functions, tables and loops ----\n");
    out += &indented(&[file.functions.text.as_str(), &file.statics.text, &code].concat());
    put!(out, "}} // namespace {class}_parts\n\n{}", include_str!("../support/end.hpp"));
    out += &indented(&declaration(description, &interface, settings, &options, managed));
    if settings.has_macros {
        out += &interface.macros(class, &options);
    }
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

/// The function that fills the class's tables.
fn filling(statics: &Statics, is_managed: bool) -> String {
    let named =
        |kind: &str, name: &str| if statics.filling.contains(name) { format!("{kind} {name}") } else { kind.into() };
    let manager = if is_managed { format!(", {}", named("dsp_memory_manager*", "manager")) } else { String::new() };
    let (rate, body) = (named("int", "sample_rate"), &statics.filling);
    format!("static inline void fill_tables({rate}{manager}) {{\nconst FlushDenormals flushing;\n{body}}}\n\n")
}

fn declaration(
    description: &Description,
    interface: &Interface,
    settings: &Settings,
    options: &str,
    managed: Option<&Managed>,
) -> String {
    let (Settings { class, base, .. }, mut out) = (settings, String::new());
    put!(out, "class {class} : public {base}, public {class}_parts::Zones {{");
    put!(out, "private:\nint fSampleRate = 0;\n{class}_parts::Aligned<{class}_parts::State> fState;\n\npublic:");
    match managed {
        Some(managed) => put!(out, "{}", managed.methods(base)),
        None => put!(out, "virtual {class}* clone() {{ return new {class}(*this); }}"),
    }
    put!(out, "virtual ~{class}() {{}}\n");
    put!(out, "virtual int getNumInputs() {{ return {}; }}", description.inputs);
    put!(out, "virtual int getNumOutputs() {{ return {}; }}", description.outputs);
    put!(out, "virtual int getSampleRate() {{ return fSampleRate; }}\n");

    let mut meta = Vec::from_iter(description.meta.iter().map(|(key, value)| (key.as_str(), value.as_str())));
    meta.insert(
        meta.iter().position(|&(key, _)| key > "compile_options" && key != "contributor").unwrap_or(meta.len()),
        ("compile_options", options),
    );
    put!(out, "void metadata(Meta* m) {{");
    meta.into_iter().for_each(|(key, value)| put!(out, "m->declare({}, {});", quoted(key), quoted(value)));
    put!(out, "}}\n\nvirtual void buildUserInterface(UI* ui) {{\n{}}}\n", interface.building());

    let manager = if managed.is_some() { ", fManager" } else { "" };
    put!(out, "static void classInit(int sample_rate) {{\n{class}_parts::fill_tables(sample_rate{manager});\n}}\n");
    put!(out, "virtual void instanceConstants(int sample_rate) {{\nconst {class}_parts::FlushDenormals flushing;");
    put!(out, "fSampleRate = sample_rate;\n{class}_parts::prepare(*fState, sample_rate);\n}}\n");
    put!(out, "virtual void instanceResetUserInterface() {{\n{}}}\n", interface.resetting());
    put!(out, "virtual void instanceClear() {{\n{class}_parts::clear(*fState);\n}}\n");
    put!(out, "virtual void instanceInit(int sample_rate) {{");
    put!(out, "instanceConstants(sample_rate);\ninstanceResetUserInterface();\ninstanceClear();\n}}\n");
    put!(out, "virtual void init(int sample_rate) {{\nclassInit(sample_rate);\ninstanceInit(sample_rate);\n}}\n");
    put!(out, "virtual void compute(int count, FAUSTFLOAT** inputs, FAUSTFLOAT** outputs) {{");
    put!(out, "{class}_parts::compute(*fState, *this, count, inputs, outputs);\n}}\n}};\n");
    if managed.is_some() {
        put!(out, "dsp_memory_manager* {class}::fManager = nullptr;\n");
    }
    out
}
