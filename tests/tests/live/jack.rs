//! `divisi play` on JACK.

use divisi_tests::Folder;
use jack::LatencyType::{Capture, Playback};

use crate::process::{Process, play};
use crate::screen::Screen;
use crate::server::{PATIENT, Probe, Server};
use crate::wait_until;

/// A sine that starts with its note, at a phase of zero.
const SYNTH: &str = r#"declare options "[nvoices:4]";
    gate = button("gate");
    frames = (+(1) : *(gate)) ~ _;
    process = sin(6.2831853 * frames * hslider("freq", 440, 20, 20000, 1) / 48000) * hslider("level[midi:ctrl 7]", 0, 0, 1, 0);"#;

fn peak(samples: &[f32]) -> f32 {
    samples.iter().fold(0.0, |peak, sample| sample.abs().max(peak))
}

#[test]
fn it_plays_midi_reloads_on_save_and_reports_a_stopped_server() {
    let (server, folder) = (Server::start(PATIENT), Folder::with_program(SYNTH));
    let (mut divisi, probe) = (server.play(&folder, "p.dsp --set level=0.5"), Probe::new(&server));
    probe.connect("probe:midi", "divisi:midi_in");
    probe.connect("divisi:out_1", "probe:in");
    probe.wait_to_hear(0.0);

    // The probe and the player are a loop, which JACK delays by a block.
    let heard = probe.record(4096, &[(100, [0x90, 81, 127])]);
    let start = heard.iter().position(|&sample| sample != 0.0).unwrap();
    assert_eq!(start % 256, 100);
    for (frame, sample) in heard[start..].iter().enumerate() {
        let expected = 0.5 * (std::f32::consts::TAU * (frame + 1) as f32 * 880.0 / 48_000.0).sin();
        assert!((sample - expected).abs() < 1e-3, "{frame}: {sample} and not {expected}");
    }
    assert!((peak(&probe.record(2048, &[(0, [0xb0, 7, 127])])[1024..]) - 1.0).abs() < 1e-2);

    folder.write("p.dsp", SYNTH.replace("process = ", "process = nonsense + "));
    divisi.wait_to_say("p.dsp:4:15");
    assert!(peak(&probe.record(512, &[])) > 0.9);
    folder.write(
        "p.dsp",
        r#"declare options "[nvoices:4]"; process = button("gate") * hslider("level", 0, 0, 1, 0) / 4;"#,
    );
    probe.wait_to_hear(0.25);
    probe.record(1, &[(0, [0x80, 81, 0])]);
    probe.wait_to_hear(0.0);

    drop(probe);
    server.process.signal(libc::SIGTERM);
    divisi.fails_with("error: the JACK server has stopped");
}

#[test]
fn a_server_that_dies_or_is_missing_gets_a_message() {
    let (mut server, folder) = (Server::start(PATIENT), Folder::with_program("process = 0;"));
    let mut divisi = server.play(&folder, "p.dsp");
    server.process.signal(libc::SIGKILL);
    divisi.fails_with("error: the JACK server has stopped");
    Process::start(&mut play(&folder, "p.dsp --backend jack")).fails_with("error: no JACK server is running");
    // Another server of the same name clears away what that one left.
    server.restart();
}

#[test]
fn ports_follow_the_program_and_two_copies_run_at_once() {
    let (server, folder) = (Server::start(PATIENT), Folder::with_program("process = _, _, _ :> _;"));
    let (mut first, probe) = (server.play(&folder, "p.dsp"), Probe::new(&server));
    let mut second = server.play(&folder, "p.dsp --no-connect --input-device default --midi-port probe");
    assert!(second.said().contains("Playing on JACK as divisi-01, 48000 Hz, 256 frames."));
    assert_eq!(probe.ports("divisi"), "in_1 in_2 in_3 midi_in out_1");
    let is_connected = |port: &str, to: &[&str]| wait_until(port, || probe.connections(port) == to);
    is_connected("divisi:out_1", &["system:playback_1", "system:playback_2"]);
    is_connected("divisi-01:in_2", &["system:capture_2"]);
    is_connected("divisi-01:midi_in", &["probe:midi"]);
    is_connected("divisi:in_1", &[]);
    is_connected("divisi-01:out_1", &[]);

    probe.connect("probe:ramp", "divisi:in_1");
    folder.write("p.dsp", "process = _ <: _, *(2), *(3);");
    wait_until("the new ports", || probe.ports("divisi") == "in_1 midi_in out_1 out_2 out_3");
    is_connected("divisi:out_1", &["system:playback_1"]);
    is_connected("divisi:out_2", &["system:playback_2"]);
    probe.connect("divisi:out_3", "probe:in");
    wait_until("the input, tripled", || {
        probe.record(256, &[]).into_iter().eq((0..256).map(|frame| 3.0 * frame as f32))
    });

    first.interrupt();
    wait_until("the ports to go", || probe.ports("divisi").is_empty());
    second.interrupt();
}

#[test]
fn a_file_loops_as_the_input_through_changes_of_buffer_size() {
    let (server, folder) = (Server::start(PATIENT), Folder::with_program("process = +;"));
    folder.write_wav("ramp.wav", 48_000, &[(0..1000).map(|frame| frame as f32).collect()]);
    let (mut divisi, probe) = (server.play(&folder, "p.dsp -i ramp.wav --name looper"), Probe::new(&server));
    probe.connect("looper:out_1", "probe:in");
    for frames in [4096, 64] {
        probe.client().set_buffer_size(frames).unwrap();
        divisi.wait_to_say(&format!("48000 Hz, {frames} frames"));
        probe.record(8192, &[]);
        assert!(probe.record(10_000, &[]).array_windows().all(|[a, b]| *b == (a + 2.0) % 2000.0));
    }
    divisi.interrupt();
}

#[test]
fn a_stereo_file_goes_through_a_mono_effect_one_copy_a_side() {
    let (server, folder) = (Server::start(PATIENT), Folder::with_program("process = *(2);"));
    folder.write_wav("sides.wav", 48_000, &[vec![1.0; 99], vec![4.0; 99]]);
    let (mut divisi, probe) = (server.play(&folder, "p.dsp -i sides.wav"), Probe::new(&server));
    for (port, sum) in [("divisi:out_1", 2.0), ("divisi:out_2", 10.0)] {
        probe.connect(port, "probe:in");
        probe.wait_to_hear(sum);
    }
    assert!(!divisi.said().contains("not heard"), "{}", divisi.said());
    divisi.interrupt();
}

#[test]
fn declared_latency_is_added_in_both_directions_and_follows_edits() {
    let (server, folder) =
        (Server::start(PATIENT), Folder::with_program(r#"declare latency_frames "100"; process = _;"#));
    let (_divisi, probe) = (server.play(&folder, "p.dsp --input-device default"), Probe::new(&server));
    let range = |port: &str, mode| probe.client().port_by_name(port).map(|port| port.get_latency_range(mode));
    let adds = |frames: u32, output: &str| {
        let later = |port, mode| range(port, mode).map(|(least, most)| (least + frames, most + frames));
        wait_until(&format!("a latency of {frames}"), || {
            let to_speakers = later("system:playback_1", Playback);
            range(output, Capture) == later("system:capture_1", Capture)
                && ["divisi:in_1", "divisi:midi_in"].iter().all(|input| range(input, Playback) == to_speakers)
        });
    };
    adds(100, "divisi:out_1");
    folder.write("p.dsp", r#"declare latency_sec "0.5"; process = _;"#);
    adds(24_000, "divisi:out_1");
    // Nothing is connected to the third output.
    folder.write("p.dsp", r#"declare latency_sec "0.5"; process = _ <: _, _, _;"#);
    adds(24_000, "divisi:out_3");
    folder.write("p.dsp", "process = _;");
    adds(0, "divisi:out_1");
}

#[test]
fn a_server_that_falls_silent_without_a_word_is_lost_like_one_that_stops() {
    // A patient server would wait for the clients that end while it is stopped.
    let (server, screen) = (Server::start("--no-realtime"), Screen::start());
    let folder = Folder::with_program("process = 0.5;");
    let mut in_terminal = server.play(&folder, "p.dsp --name terminal");
    let mut interrupted = server.play(&folder, "p.dsp --name interrupted");
    let mut in_window = Process::start(server.command(&folder, "p.dsp").env("DISPLAY", &screen.display));
    screen.wait_for_picture(screen.root());

    server.process.signal(libc::SIGSTOP);
    // Leaving the server and asking it for another port both wait for an answer that does not come.
    interrupted.interrupt();
    folder.write("p.dsp", "process = 0.5, 0.25;");
    in_terminal.fails_with("error: the JACK server has stopped");
    in_window.wait_to_say("warning: the JACK server has stopped");

    server.process.signal(libc::SIGCONT);
    wait_until("the sound to start again", || in_window.said().matches("Playing on JACK as divisi,").count() == 2);
    let probe = Probe::new(&server);
    probe.connect("divisi:out_2", "probe:in");
    probe.wait_to_hear(0.25);
    in_window.interrupt();
}
