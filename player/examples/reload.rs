//! Times each program from a save to its sound, while it plays in real time, and the longest block meanwhile:
//!
//! ```sh
//! cargo run --release -p divisi-player --example reload -- PROGRAM...
//! ```
//!
//! A copy of the program is edited. Each save changes a stage before it and one after it, so its state has to be found.

use std::path::Path;
use std::time::{Duration, Instant};
use std::{env, fs, process, thread};

use divisi_player::{Config, Output, Player, Remote};

const RATE: u32 = 48_000;
const BLOCK: usize = 64;
const SAVES: usize = 7;

/// Plays in real time for a while. Gives the time until the end of the first block of another version, and the longest
/// block.
fn play(player: &mut Player, duration: Duration) -> (Option<Duration>, Duration) {
    let generation = |player: &Player| player.loaded().map(|loaded| loaded.generation());
    let (began, first, mut outputs) = (Instant::now(), generation(player), [[0.0; BLOCK]; 2]);
    let (mut due, mut heard, mut longest) = (began, None, Duration::ZERO);
    while due < began + duration {
        let start = Instant::now();
        player.process(BLOCK, &[[0.01; BLOCK]; 2], &mut outputs, &[]);
        longest = longest.max(start.elapsed());
        heard = heard.or((generation(player) != first).then(|| began.elapsed()));
        due += Duration::from_secs(BLOCK as u64) / RATE;
        thread::sleep(due.saturating_duration_since(Instant::now()));
    }
    (heard, longest)
}

/// The milliseconds from each save to its sound, and those of the longest block without a save and with one.
fn time(program: &Path, copy: &Path) -> Result<(Vec<f64>, [f64; 2]), Box<dyn std::error::Error>> {
    let text = fs::read_to_string(program)?;
    let save = |edit: usize| {
        let stage =
            |count: &str| format!("par(i, {count}(process), {}({edit} + 9999))", ["min", "max(-9999) : min"][edit % 2]);
        fs::write(copy, format!("{text}\nedited = {} : process : {};", stage("inputs"), stage("outputs")))
    };
    let mut config = Config::default();
    config.options.process = "edited".into();
    config.options.include.extend(program.parent().map(Path::to_owned));
    let remote = Remote::new(config);
    let mut player = remote.player(Output::new(RATE));
    save(0)?;
    remote.open(copy);
    remote.wait();
    remote.status().error.map_or(Ok(()), Err)?;
    play(&mut player, Duration::from_millis(200));

    let milliseconds = |duration: Duration| duration.as_secs_f64() * 1000.0;
    let (mut waits, mut longest) = (Vec::new(), [play(&mut player, Duration::from_secs(1)).1, Duration::ZERO]);
    for edit in 1..=SAVES {
        save(edit)?;
        // Each save comes at another point between two looks at the file.
        let (heard, block) = play(&mut player, Duration::from_millis(600 + 3 * edit as u64));
        waits.push(heard.map_or(f64::INFINITY, milliseconds));
        longest[1] = longest[1].max(block);
    }
    waits.sort_by(f64::total_cmp);
    Ok((waits, longest.map(milliseconds)))
}

fn main() -> process::ExitCode {
    let (copy, mut medians, mut worst) =
        (env::temp_dir().join(format!("divisi-{}.dsp", process::id())), Vec::new(), 0f64);
    println!("{:24} {:>8} {:>8} {:>8} {:>8}  (ms)", "program", "median", "worst", "block", "in edits");
    for program in env::args_os().skip(1) {
        let timed = time(program.as_ref(), &copy);
        let _ = fs::remove_file(&copy);
        let name = Path::new(&program).file_stem().unwrap_or_default().display();
        let Ok((waits, [usual, longest])) = timed.inspect_err(|error| eprintln!("{name}: {error}")) else {
            return process::ExitCode::FAILURE;
        };
        println!("{name:24} {:8.1} {:8.1} {usual:8.2} {longest:8.2}", waits[SAVES / 2], waits[SAVES - 1]);
        medians.push(waits[SAVES / 2]);
        worst = worst.max(waits[SAVES - 1]);
    }
    medians.sort_by(f64::total_cmp);
    println!("{:24} {:8.1} {worst:8.1}", "all", medians.get(medians.len() / 2).unwrap_or(&f64::NAN));
    process::ExitCode::SUCCESS
}
