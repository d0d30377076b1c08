//! How MIDI devices reach `divisi play` on JACK, with a stand-in for the kernel's sequencer.

use std::process::Command;

use divisi_tests::{Folder, in_repository};
use jack::{MidiOut, PortFlags, PortSpec};

use crate::process::Process;
use crate::server::{PATIENT, Probe, Server};
use crate::wait_until;

const PROGRAM: &str = r#"process = hslider("level[midi:ctrl 7]", 0, 0, 127, 1);"#;

/// A port like those that a bridge makes for a device.
struct Hardware(MidiOut);

// SAFETY: the type and the size are those of a MIDI port.
unsafe impl PortSpec for Hardware {
    fn jack_port_type(&self) -> &str {
        self.0.jack_port_type()
    }

    fn jack_flags(&self) -> PortFlags {
        self.0.jack_flags() | PortFlags::IS_PHYSICAL
    }

    fn jack_buffer_size(&self) -> libc::c_ulong {
        self.0.jack_buffer_size()
    }
}

/// Plays on a system that has the keyboard of `sequencer.c`.
fn play_with_keyboard(server: &Server, folder: &Folder) -> Process {
    let (source, library) = (in_repository("tests/tests/live/sequencer.c"), folder.path("sequencer.so"));
    assert!(Command::new("cc").args(["-shared", "-fPIC", "-o"]).args([&library, &source]).status().unwrap().success());
    assert!(Command::new("mkfifo").arg(folder.path("keys")).status().unwrap().success());
    folder.write("alsa.conf", "seq.default { type hw }");
    let mut divisi = Process::start(server.command(folder, "p.dsp").env("LD_PRELOAD", library));
    divisi.wait_to_say("Playing on JACK");
    divisi
}

/// Turns the keyboard's controller 7.
fn turn(folder: &Folder, value: i32) {
    const CONTROLLER: u8 = 10;
    const HAS_REAL_TIME: u8 = 1;
    let mut event = [0; 28];
    event[..2].copy_from_slice(&[CONTROLLER, HAS_REAL_TIME]);
    event[20..].copy_from_slice(&[7, value].map(i32::to_ne_bytes).concat());
    folder.write("keys", event);
}

#[test]
fn a_keyboard_is_heard_once_whether_or_not_jack_has_a_port_for_it() {
    let (server, folder) = (Server::start(PATIENT), Folder::with_program(PROGRAM));
    let (mut divisi, probe) = (play_with_keyboard(&server, &folder), Probe::new(&server));
    let is_listening = || folder.path("listening").exists();
    probe.connect("divisi:out_1", "probe:in");
    wait_until("the keyboard to be opened", is_listening);
    turn(&folder, 127);
    probe.wait_to_hear(127.0);

    let bridged = probe.client().register_port("bridged", Hardware(MidiOut::default())).unwrap();
    wait_until("the bridge to be connected", || probe.connections("divisi:midi_in") == ["probe:bridged"]);
    assert!(!is_listening());

    probe.client().unregister_port(bridged).unwrap();
    wait_until("the keyboard to be opened again", is_listening);
    turn(&folder, 0);
    probe.wait_to_hear(0.0);
    divisi.interrupt();
    let said = divisi.said();
    assert!(said.contains("Listening to the MIDI port Test:Keys") && !said.contains("warning"), "{said}");
}

#[test]
fn a_keyboard_that_is_busy_gets_a_warning_and_is_tried_again() {
    let (server, folder) = (Server::start(PATIENT), Folder::with_program(PROGRAM));
    folder.write("busy", "");
    let mut divisi = play_with_keyboard(&server, &folder);
    divisi.wait_to_say("warning: cannot open the MIDI port Test:Keys");
    std::fs::remove_file(folder.path("busy")).unwrap();
    divisi.wait_to_say("Listening to the MIDI port Test:Keys");
}

#[test]
fn only_a_program_that_takes_midi_is_warned_that_there_is_none() {
    let (server, folder) = (Server::start(PATIENT), Folder::with_program(PROGRAM));
    folder.write("deaf.dsp", "process = 0;");
    let mut content = ["deaf.dsp", "p.dsp --no-connect"].map(|words| server.play(&folder, words));
    server.play(&folder, "p.dsp").wait_to_say("warning: no MIDI device was found");
    for divisi in &mut content {
        divisi.interrupt();
        assert!(!divisi.said().contains("MIDI"), "{}", divisi.said());
    }
}
