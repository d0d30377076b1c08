//! The author's own C: its headers, and functions that call it.

use std::collections::BTreeSet;

use divisi_compiler::external::{External, ExternalKind, Linking};

use crate::text::{indented, listed, put, quoted};

/// What a header may take for granted, as it does in Faust's code.
const GIVEN: &str = "#ifndef FAUSTFLOAT\n#define FAUSTFLOAT float\n#endif\n\n\
                     #include <algorithm>\n#include <cmath>\n#include <cstdint>\n#include <math.h>\n";

/// A linker for a program that is only to be written as C++. Its plans must not run.
pub fn leave_unlinked(linking: Linking) -> Result<Vec<usize>, String> {
    Ok(vec![0; linking.externals.len()])
}

/// The name of the function that evaluates an external, where no name of the class's hides it.
pub(crate) fn wrapper(class: &str, index: usize, external: &External) -> String {
    let name = external.name.replace(|letter: char| !letter.is_ascii_alphanumeric(), "_");
    format!("{class}_calls{index}_{}", name.trim_start_matches('_'))
}

/// The standard headers, the author's, and a [`wrapper`] for each external.
pub(crate) fn declarations(class: &str, externals: &[External], double: bool) -> String {
    let mut out = String::from(GIVEN);
    for library in BTreeSet::from_iter(externals.iter().map(|it| &it.library).filter(|it| !it.is_empty())) {
        put!(out, "// Link with {}", quoted(library));
    }
    // Faust's are in this order too.
    for header in BTreeSet::from_iter(externals.iter().flat_map(|it| &it.header)) {
        put!(out, "#include {header}");
    }
    put!(out);
    let kind = |is_int: bool| {
        if is_int {
            "int"
        } else if double {
            "double"
        } else {
            "float"
        }
    };
    for (index, external) in externals.iter().enumerate() {
        let (result, names) = (kind(external.gives_int), (0..external.takes_int.len()).map(|at| format!("x{at}")));
        let parameters =
            listed(names.clone().zip(&external.takes_int).map(|(name, &is_int)| format!("{} {name}", kind(is_int))));
        let arguments =
            if external.kind == ExternalKind::Function { format!("({})", listed(names)) } else { String::new() };
        put!(
            out,
            "static inline __attribute__((unused)) {result} {}({parameters}) {{",
            wrapper(class, index, external)
        );
        put!(out, "return {result}({}{arguments});\n}}\n", external.name);
    }
    out
}

/// The symbol that [`library_source`] gives an external.
pub fn symbol(index: usize) -> String {
    format!("divisi_external_{index}")
}

/// The source of a library with a function for each external, of the kind that the runtime calls.
pub fn library_source(externals: &[External], double: bool) -> String {
    let mut out = declarations("divisi", externals, double);
    let (real, bits) = if double { ("double", "std::uint64_t") } else { ("float", "std::uint32_t") };
    put!(out, "union divisi_cell {{\n{real} as_real;\n{bits} as_bits;\n}};\n");
    put!(out, "#ifdef _WIN32\n#define DIVISI_EXPORT extern \"C\" __declspec(dllexport)\n#else");
    put!(out, "#define DIVISI_EXPORT extern \"C\" __attribute__((visibility(\"default\")))\n#endif\n");
    for (index, external) in externals.iter().enumerate() {
        let argument =
            |(at, &is_int)| if is_int { format!("int(cells[{at}].as_bits)") } else { format!("cells[{at}].as_real") };
        let call =
            format!("{}({})", wrapper("divisi", index, external), listed((1..).zip(&external.takes_int).map(argument)));
        put!(out, "DIVISI_EXPORT void {}(divisi_cell* cells) {{", symbol(index));
        match external.gives_int {
            true => put!(out, "cells[0].as_bits = std::uint32_t({call});\n}}\n"),
            false => put!(out, "cells[0].as_real = {call};\n}}\n"),
        }
    }
    indented(&out)
}
