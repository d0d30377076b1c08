//! Lists the kernels that a program is planned into: `cargo run --example tapes -- PROGRAM [interp] [THREADS]`.

use divisi_compiler::plan::{Kernel, Kind};
use divisi_runtime::{Dsp, Engine, Options, Program, Scheduler, Settings};

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let words: Vec<String> = std::env::args().skip(1).collect();
    let path = words.first().ok_or("name a program")?;
    let mut settings = Settings::default();
    settings.engine = if words.iter().any(|word| word == "interp") { Engine::Interp } else { Engine::Auto };
    settings.scheduler = Scheduler::Steal;
    settings.threads = words.iter().find_map(|word| word.parse().ok()).or(Some(1));
    let dsp = Dsp::new(&Program::from_file(path, &Options::default())?, 48000, &settings)?;
    println!("{} bytes an instance", dsp.instance_bytes());
    dsp.plan().tasks.iter().for_each(|task| println!("{task:?}"));
    dsp.plan().kernels.iter().enumerate().for_each(|(index, kernel)| list(index, kernel));
    Ok(())
}

fn list(index: usize, kernel: &Kernel) {
    let recorded: Vec<_> = kernel.histories.iter().map(|history| (history.value, history.depth)).collect();
    println!("kernel {index}: {:?}, {} instructions, histories {recorded:?}", kernel.axis, kernel.tape.len());
    for (value, inst) in kernel.tape.iter().enumerate() {
        let text = match &inst.kind {
            Kind::Op { op, args, .. } => format!("{op:?} {:?}", &args[..op.arity()]),
            kind => format!("{kind:?}").replace("Some", ""),
        };
        println!("  {value:4} x{:<2} {text}", inst.width);
    }
}
