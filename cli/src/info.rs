//! `divisi info`: a program's channels, metadata and widgets.

use std::path::PathBuf;

use anyhow::Result;
use divisi_compiler::{Description, Precision, Program, Widget, WidgetKind};

use crate::options::{CompileArgs, RunArgs};
use crate::output::{self, count, printable};

#[derive(clap::Args)]
#[command(after_help = "Example:\n  divisi info examples/strings.dsp")]
pub struct Args {
    /// The .dsp file
    program: PathBuf,
    /// Print Faust's JSON description
    #[arg(long)]
    json: bool,
    #[command(flatten)]
    compile: CompileArgs,
    // These change nothing here, but a script can then give the same flags to every command.
    #[command(flatten)]
    _run: RunArgs,
}

pub fn run(args: &Args) -> Result<()> {
    let program = args.compile.compile(&args.program)?;
    output::warn_of(&program, None);
    let text = match args.json {
        true => in_double(args, &program).unwrap_or(program).description().to_json(),
        false => summary(program.description()),
    };
    Ok(output::print(format_args!("{}\n", text.trim_end()))?)
}

/// The program in double precision, if no precision was asked for and only the numbers of its widgets can differ.
fn in_double(args: &Args, single: &Program) -> Option<Program> {
    if args.compile.names_precision() {
        return None;
    }
    let mut options = args.compile.options();
    options.precision = Precision::Double;
    let double = Program::from_file(&args.program, &options).ok()?;
    let shape = |program: &Program| {
        let Description { inputs, outputs, controls, meters, .. } = program.description();
        let widgets: Vec<_> =
            controls.iter().chain(meters).map(|widget| (widget.kind, widget.address.clone())).collect();
        (*inputs, *outputs, widgets)
    };
    (shape(&double) == shape(single)).then_some(double)
}

fn summary(description: &Description) -> String {
    let Description { name, inputs, outputs, .. } = description;
    let mut text = format!("{}: {}, {}\n", printable(name), count(*inputs, "input"), count(*outputs, "output"));
    // A key with a slash comes from an imported library.
    for (key, value) in description.meta.iter().filter(|(key, _)| key != "name" && !key.contains('/')) {
        text += &format!("  {key}: {}\n", printable(value));
    }
    for (heading, widgets) in [("Controls", &description.controls), ("Meters", &description.meters)] {
        let Some(width) = widgets.iter().map(|widget| widget.address.chars().count()).max() else { continue };
        text += &format!("\n{heading}:\n");
        for widget in widgets {
            text += &format!("  {:width$}  {}\n", printable(&widget.address), printable(&range(widget)));
        }
    }
    text
}

fn range(widget: &Widget) -> String {
    // Narrowing hides the noise in the last digits of computed bounds.
    let [init, min, max, step] = [widget.init, widget.min, widget.max, widget.step].map(|value| value as f32);
    let unit = widget.meta.iter().find(|(key, _)| key == "unit").map_or(String::new(), |(_, unit)| format!(" {unit}"));
    match widget.kind {
        WidgetKind::Button => "button".into(),
        WidgetKind::Checkbox => "checkbox".into(),
        WidgetKind::HBargraph | WidgetKind::VBargraph => format!("{min} to {max}{unit}"),
        _ => format!("{min} to {max}{unit}, step {step}, default {init}"),
    }
}
