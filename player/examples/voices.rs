//! Measures what sounding voices cost: `cargo run --release --example voices -- examples/synth.dsp`.
//!
//! The program runs on one thread in blocks of 256 frames, without its effect, which would cost the same for any number
//! of notes and flatter the ratios. The timings take turns, and each figure is a median.

use std::error::Error;
use std::time::Instant;

use divisi_player::{Config, Event, Output, Patch, Remote};
use divisi_runtime::Scheduler;

/// The notes that are held, and whether they start together. If not, the first keeps a bank to itself.
const CHORDS: [(u8, bool); 7] = [(0, true), (1, true), (2, true), (2, false), (8, false), (16, true), (16, false)];
const BLOCK: usize = 256;
const BLOCKS: usize = 32;
const TURNS: usize = 101;

fn main() -> Result<(), Box<dyn Error>> {
    let path = std::env::args_os().nth(1).ok_or("usage: voices PROGRAM")?;
    let mut config = Config::default();
    config.settings.scheduler = Scheduler::Serial;
    let source = format!("process = component({path:?});");
    let patch = Patch::from_text("voices.dsp", &source, &config.options, Some(16))?;
    let mut outputs = vec![[0.0; BLOCK]; patch.description().outputs];

    let mut players = Vec::new();
    for (notes, together) in CHORDS {
        let remote = Remote::new(config.clone());
        let mut player = remote.player(Output::new(48_000));
        remote.play(patch.clone(), None)?;
        let press = |note: u8| (if together { 0 } else { note.into() }, Event::Midi([0x90, 36 + 3 * note, 100]));
        let chord: Vec<_> = (0..notes).map(press).collect();
        player.process(BLOCK, &[[]; 0], &mut outputs, &chord);
        players.push((player, Vec::new()));
    }
    for _ in 0..TURNS {
        for (player, times) in &mut players {
            let began = Instant::now();
            (0..BLOCKS).for_each(|_| player.process(BLOCK, &[[]; 0], &mut outputs, &[]));
            times.push(began.elapsed().as_secs_f64() * 1e9 / (BLOCKS * BLOCK) as f64);
        }
    }
    let median = |(_, times): &mut (_, Vec<f64>)| *times.select_nth_unstable_by(TURNS / 2, f64::total_cmp).1;
    let medians: Vec<_> = players.iter_mut().map(median).collect();
    println!("notes  together  ns a frame  times one note");
    for ((notes, together), time) in CHORDS.iter().zip(&medians) {
        println!("{notes:5}  {together:8}  {time:10.1}  {:14.2}", time / medians[1]);
    }
    Ok(())
}
