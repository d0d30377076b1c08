//! A long run on JACK, with notes, control changes and a reload every two seconds:
//!
//! `MINUTES=20 cargo test --workspace --test live -- --ignored --nocapture endurance`

use std::thread::sleep;
use std::time::{Duration, Instant};

use divisi_tests::Folder;

use crate::server::{Probe, Server};

const RELOAD: Duration = Duration::from_secs(2);
/// The KiB by which the last quarter's median may lie above the second's. Four leaked programs take more.
const SLACK: u64 = 2048;

/// Each version has another delay, every third has another output, and every tenth is broken. The second output counts
/// the hours.
fn version(number: usize) -> String {
    let (extra, fault) =
        (if number.is_multiple_of(3) { ", _" } else { "" }, if number % 10 == 9 { "nonsense" } else { "" });
    format!(
        r#"import("stdfaust.lib"); declare options "[nvoices:16]";
        cutoff = hslider("cutoff[midi:ctrl 74]", 2000, 200, 8000, 1) : si.smoo;
        envelope = en.adsr(0.01, 0.1, 0.7, 0.2, button("gate")) * hslider("gain", 0.5, 0, 1, 0.01);
        process = os.sawtooth(hslider("freq", 440, 20, 9000, 1)) : fi.resonlp(cutoff, 2, 0.1) * envelope {fault};
        effect = + ~ (@(100000 + {number}) * 0.3) <: _, ba.time / ma.SR / 3600 {extra};"#
    )
}

#[test]
#[ignore = "it takes as many minutes as MINUTES says, or 20"]
fn endurance() {
    if !cfg!(debug_assertions) {
        panic!("only a debug build notices allocation on the audio thread");
    }
    let minutes: f64 = std::env::var("MINUTES").map_or(20.0, |minutes| minutes.parse().unwrap());
    let (server, folder) = (Server::start("--timeout 10000"), Folder::with_program(&version(0)));
    folder.write("through.dsp", "process = _, _;");
    let (mut divisi, probe) = (server.play(&folder, "p.dsp --name synth"), Probe::new(&server));
    let mut through = server.play(&folder, "through.dsp --name through");
    probe.connect("probe:midi", "synth:midi_in");
    probe.connect("synth:out_1", "probe:in");

    let (start, mut random, mut held, mut memory) =
        (Instant::now(), fastrand::Rng::with_seed(1), Vec::new(), Vec::new());
    let mut messages = 0;
    while start.elapsed().as_secs_f64() < 60.0 * minutes {
        let (began, mut peak) = (Instant::now(), 0.0_f32);
        while began.elapsed() < RELOAD {
            held.push(random.u8(36..96));
            let mut midi =
                vec![(0, [0x90, held[held.len() - 1], random.u8(1..128)]), (99, [0xb0, 74, random.u8(..128)])];
            if held.len() > random.usize(1..20) {
                midi.push((200, [0x80, held.remove(0), 0]));
            }
            let heard = probe.record(2048, &midi);
            assert!(heard.iter().all(|sample| sample.is_finite()));
            (peak, messages) = (heard.into_iter().fold(peak, f32::max), messages + midi.len());
            sleep(Duration::from_millis(20));
        }
        assert!(divisi.is_running() && peak > 1e-3, "the sound has stopped after {:?}", start.elapsed());
        memory.push(divisi.statistic("VmRSS"));
        folder.write("next.dsp", version(memory.len()));
        std::fs::rename(folder.path("next.dsp"), folder.path("p.dsp")).unwrap();
    }
    probe.client().disconnect_ports_by_name("synth:out_1", "probe:in").unwrap();
    probe.connect("synth:out_2", "probe:in");
    let (counted, passed) = (3600.0 * probe.record(2048, &[])[2047], start.elapsed().as_secs_f32());
    divisi.interrupt();
    through.interrupt();

    let median = |quarter: usize| {
        let mut part = memory[quarter * memory.len() / 4..(quarter + 1) * memory.len() / 4].to_vec();
        part.sort_unstable();
        part[part.len() / 2]
    };
    let loads = divisi.said().matches("Loaded ").count();
    println!("{minutes} minutes, {} saves, {loads} loads, {messages} MIDI messages", memory.len());
    println!("Median resident KiB in each quarter: {:?}", [0, 1, 2, 3].map(median));
    // The server tells every client of every xrun, and its log says who was late.
    for (name, process) in [("synth", &divisi), ("through", &through)] {
        let late = server.process.said().matches(&format!("client = {name} was not finished")).count();
        println!("{name}: late in {late} cycles. {}", process.said().lines().last().unwrap());
    }
    println!("Its state has lasted for {counted:.1} s of {passed:.1}");
    // The dummy driver drops the cycles that are late.
    assert!(counted > 0.9 * passed);
    assert!(loads > memory.len() / 2);
    assert!(median(3) <= median(1) + SLACK);
}
