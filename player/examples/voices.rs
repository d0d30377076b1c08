//! Measures what sounding voices cost: `cargo run --release --example voices -- examples/synth.dsp`.
//!
//! The program runs on one thread in blocks of 256 frames, without its effect, which would cost the same for any number
//! of notes and flatter the ratios. The timings take turns, and each figure is a median.

use std::error::Error;
use std::time::Instant;

use divisi_player::{Config, Event, Output, Patch, Remote};
use divisi_runtime::Scheduler;

/// What is played while the notes are held.
#[derive(Clone, Copy, Debug)]
enum Part {
    Nothing,
    /// The pitch wheel and controllers 74 and 71 in turn, one every `DENSE` frames or so.
    Controllers,
    /// The same, and in each block one note is released and struck again.
    Everything,
}

/// The notes that are held, and whether they start together. If not, the first keeps a bank to itself.
const CHORDS: [(u8, bool, Part); 9] = [
    (0, true, Part::Nothing),
    (1, true, Part::Nothing),
    (2, true, Part::Nothing),
    (2, false, Part::Nothing),
    (8, false, Part::Nothing),
    (16, true, Part::Nothing),
    (16, false, Part::Nothing),
    (16, true, Part::Controllers),
    (16, true, Part::Everything),
];
const DENSE: usize = 16;
const BLOCK: usize = 256;
const BLOCKS: usize = 32;
const TURNS: usize = 101;

fn key(note: u8) -> u8 {
    36 + 3 * note
}

/// The events of one block. They fall on any frame, as a player's do.
fn events(part: Part, block: usize) -> Vec<(usize, Event)> {
    let controller = |index: usize| {
        let (count, value) = (block * BLOCK / DENSE + index, (40 + (block + index) % 47) as u8);
        (index * DENSE + count * 7 % DENSE, [[0xe0, 0, value], [0xb0, 74, value], [0xb0, 71, value]][count % 3])
    };
    let key = key((block % 16) as u8);
    let mut events: Vec<_> = match part {
        Part::Nothing => Vec::new(),
        Part::Controllers => (0..BLOCK / DENSE).map(controller).collect(),
        Part::Everything => {
            (0..BLOCK / DENSE).map(controller).chain([(50, [0x80, key, 0]), (179, [0x90, key, 100])]).collect()
        }
    };
    events.sort_by_key(|&(frame, _)| frame);
    events.into_iter().map(|(frame, bytes)| (frame, Event::Midi(bytes))).collect()
}

fn main() -> Result<(), Box<dyn Error>> {
    let path = std::env::args_os().nth(1).ok_or("usage: voices PROGRAM")?;
    let mut config = Config::default();
    config.settings.scheduler = Scheduler::Serial;
    let source = format!("process = component({path:?});");
    let patch = Patch::from_text("voices.dsp", &source, &config.options, Some(16))?;
    let mut outputs = vec![[0.0; BLOCK]; patch.description().outputs];

    let mut players = Vec::new();
    for (notes, together, part) in CHORDS {
        let remote = Remote::new(config.clone());
        let mut player = remote.player(Output::new(48_000));
        remote.play(patch.clone(), None)?;
        let press = |note: u8| (if together { 0 } else { note.into() }, Event::Midi([0x90, key(note), 100]));
        let chord: Vec<_> = (0..notes).map(press).collect();
        player.process(BLOCK, &[[]; 0], &mut outputs, &chord);
        players.push((player, Vec::from_iter((0..BLOCKS).map(|block| events(part, block))), Vec::new()));
    }
    for _ in 0..TURNS {
        for (player, blocks, times) in &mut players {
            let began = Instant::now();
            blocks.iter().for_each(|events| player.process(BLOCK, &[[]; 0], &mut outputs, events));
            times.push(began.elapsed().as_secs_f64() * 1e9 / (BLOCKS * BLOCK) as f64);
        }
    }
    let median = |(.., times): &mut (_, _, Vec<f64>)| *times.select_nth_unstable_by(TURNS / 2, f64::total_cmp).1;
    let medians: Vec<_> = players.iter_mut().map(median).collect();
    println!("notes  together  part         ns a frame  times one note");
    for ((notes, together, part), time) in CHORDS.iter().zip(&medians) {
        println!("{notes:5}  {together:8}  {:11}  {time:10.1}  {:14.2}", format!("{part:?}"), time / medians[1]);
    }
    Ok(())
}
