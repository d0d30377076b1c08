//! The loop DAG in full, as a table or in Graphviz's DOT language.

use std::collections::BTreeSet;

use divisi_gui::dag::{colour, cost, layers, shape, summary};

use super::Graph;

pub fn table(graph: &Graph) -> String {
    let mut text = format!("{}: {}\n\n", graph.name, summary(&graph.loops));
    text += "layer   loop   task  shape         operations  ns a frame  connections\n";
    for index in layers(&graph.loops).into_iter().flatten() {
        let one = &graph.loops[index];
        let connections: Vec<_> =
            [("in", &one.inputs), ("after", &one.after), ("long after", &one.delayed), ("out", &one.outputs)]
                .into_iter()
                .filter(|(_, numbers)| !numbers.is_empty())
                .map(|(word, numbers)| format!("{word} {}", runs(numbers)))
                .collect();
        let (layer, task, shape, operations, cost) = (one.layer, one.task, shape(one), one.operations, cost(one.cost));
        let row =
            format!("{layer:5} {index:6} {task:6}  {shape:13} {operations:10} {cost:>11}  {}", connections.join("; "));
        text += row.trim_end();
        text += "\n";
    }
    text
}

/// Numbers in order, with runs shortened: `0-3 7`.
fn runs(numbers: &[usize]) -> String {
    let sorted = Vec::from_iter(BTreeSet::from_iter(numbers.iter().copied()));
    let run = |run: &[usize]| match run {
        [first, .., last] => format!("{first}-{last}"),
        _ => run[0].to_string(),
    };
    sorted.chunk_by(|a, b| a + 1 == *b).map(run).collect::<Vec<_>>().join(" ")
}

pub fn dot(graph: &Graph) -> String {
    // Graphviz reads character entities even in a quoted string.
    let name = graph.name.replace('\\', "\\\\").replace('"', "\\\"").replace('&', "&amp;");
    let mut text = format!("digraph loops {{\n  label=\"{name}\\n{}\";\n  labelloc=t;\n", summary(&graph.loops));
    text +=
        "  fontname=Helvetica;\n  node [fontname=Helvetica, shape=box, style=\"filled,rounded\", fillcolor=white];\n";
    for (layer, loops) in layers(&graph.loops).into_iter().enumerate() {
        text += &format!("  subgraph layer{layer} {{\n    rank=same;\n");
        for index in loops {
            let one = &graph.loops[index];
            let label = format!(
                "{index}: {}\\n{} ops, {} ns\\nlayer {layer}, task {}",
                shape(one),
                one.operations,
                cost(one.cost),
                one.task
            );
            text += &format!("    loop{index} [label=\"{label}\", fillcolor=\"{}\"];\n", colour(one.shape));
        }
        text += "  }\n";
    }
    for (index, one) in graph.loops.iter().enumerate() {
        text.extend(one.inputs.iter().map(|input| format!("  in{input} -> loop{index};\n")));
        text.extend(one.after.iter().map(|before| format!("  loop{before} -> loop{index};\n")));
        let dashed = |before| format!("  loop{before} -> loop{index} [style=dashed, constraint=false];\n");
        text.extend(one.delayed.iter().map(dashed));
        text.extend(one.outputs.iter().map(|output| format!("  loop{index} -> out{output};\n")));
    }
    text + "}\n"
}
