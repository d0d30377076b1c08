//! `divisi play --osc`, over loopback. Every port that is sent to belongs to the test or to a child of it.

use std::net::UdpSocket;
use std::process::Command;
use std::time::Duration;

use divisi_tests::{Folder, seeds};
use rosc::{OscMessage, OscPacket, OscType};

use crate::process::{Process, play};
use crate::screen::Screen;
use crate::server::{PATIENT, Probe, Server};
use crate::{wait_for, wait_until};

const LEVEL: &str =
    r#"process = hslider("the level[osc:/1/fader 0 100]", 0, 0, 1, 0) <: attach(_, *(2) : vbargraph("vu", 0, 2));"#;

/// Plays on any free port, and sends only to `answers`.
fn words(answers: u16) -> String {
    format!("p.dsp --osc 0 --osc-outport {answers} --osc-errport {answers}")
}

fn own_socket() -> (UdpSocket, u16) {
    let socket = UdpSocket::bind("127.0.0.1:0").unwrap();
    socket.set_read_timeout(Some(Duration::from_millis(500))).unwrap();
    let port = socket.local_addr().unwrap().port();
    (socket, port)
}

/// liblo's tools at both ends.
struct Liblo {
    dump: Process,
    divisi: Process,
    port: u16,
}

impl Liblo {
    fn start(command: impl FnOnce(&str) -> Command) -> Liblo {
        let dump = Process::start(Command::new("oscdump").args(["-L", "0"]));
        let mut divisi = Process::start(&mut command(&words(dump.udp_address().port())));
        divisi.wait_to_say("Playing on JACK");
        let address = divisi.udp_address();
        assert!(address.ip().is_loopback() && divisi.said().contains(&format!("Listening for OSC on {address}")));
        Liblo { dump, divisi, port: address.port() }
    }

    fn send(&self, message: &str) {
        let mut command = Command::new("oscsend");
        assert!(
            command.args(["127.0.0.1", &self.port.to_string()]).args(message.split(' ')).status().unwrap().success()
        );
    }

    #[track_caller]
    fn ask(&mut self, message: &str, answer: &str) {
        assert!(!self.dump.said().contains(answer));
        self.send(message);
        self.dump.wait_to_say(answer);
    }
}

#[test]
fn liblo_sets_and_reads_controls_and_gets_meters_through_an_edit() {
    let (server, folder) = (Server::start(PATIENT), Folder::with_program(LEVEL));
    let mut liblo = Liblo::start(|words| server.command(&folder, words));
    let probe = Probe::new(&server);
    probe.connect("divisi:out_1", "probe:in");
    liblo.ask("/* s hello", &format!("/p siii \"127.0.0.1\" {} ", liblo.port));
    liblo.send("/p/the_level f 0.25");
    probe.wait_to_hear(0.25);
    liblo.ask("/p/the_level s get", "/p/the_level fff 0.250000 0.000000 1.000000");
    liblo.send("/p si xmit 1");
    liblo.ask("/1/fader i 75", "/p/vu f 1.500000");
    probe.wait_to_hear(0.75);
    liblo.ask("/p ss xmit on", "/p ss \"error\"");

    folder.write("p.dsp", r#"process = hgroup("new", nentry("x", 3, 0, 9, 1));"#);
    liblo.dump.wait_to_say("/new/x f 3.000000");
    liblo.send("/new/x d 7");
    probe.wait_to_hear(7.0);
    liblo.send("/p/the_level f 0");
    liblo.divisi.wait_to_say("warning: OSC: nothing at /p/the_level takes this message");
    liblo.divisi.interrupt();
}

#[test]
fn the_window_shows_what_is_set_and_sends_what_is_turned() {
    let (server, screen) = (Server::start(PATIENT), Screen::start());
    let folder = Folder::with_program(r#"process = nentry("x", 0, 0, 100, 1);"#);
    let mut liblo = Liblo::start(|words| {
        let mut command = server.command(&folder, &format!("{words} --osc-xmit 1"));
        command.env("DISPLAY", &screen.display);
        command
    });
    let window = screen.wait_for_picture(screen.root());
    // The rows around the control, away from the status line.
    let middle = || {
        let (pixels, row) = (screen.pixels(window), screen.size(window).0 as usize * 4);
        pixels[150 * row..180 * row].to_vec()
    };
    let mut before = Vec::new();
    wait_until("the picture to settle", || {
        std::thread::sleep(Duration::from_millis(300));
        std::mem::replace(&mut before, middle()) == before
    });
    liblo.send("/p/x i 42");
    wait_until("another number", || middle() != before);
    liblo.send("/p/x i 0");
    wait_until("the first number", || middle() == before);
    liblo.ask("/p/x i 17", "/p/x f 17.000000");
    screen.act(&format!("mousemove --window {window} 320 165 click 4"));
    liblo.dump.wait_to_say("/p/x f 18.000000");
    screen.close(window);
    assert!(liblo.divisi.wait().success());
}

#[test]
fn a_port_in_use_is_an_error() {
    let (folder, (_taken, port)) = (Folder::with_program(LEVEL), own_socket());
    let mut divisi = Process::start(&mut play(&folder, &format!("{} --osc {port}", words(port))));
    divisi.fails_with(&format!("cannot listen for OSC: port {port} is in use"));
    let help = folder.succeed("play --help");
    assert!(["127.0.0.1", "5511", "5512"].iter().all(|usual| help.contains(&format!("[default: {usual}]"))));
}

fn message(address: &str, args: Vec<OscType>) -> Vec<u8> {
    rosc::encoder::encode(&OscPacket::Message(OscMessage { addr: address.into(), args })).unwrap()
}

fn in_bundle(packet: Vec<u8>) -> Vec<u8> {
    [&b"#bundle\0\0\0\0\0\0\0\0\x01"[..], &(packet.len() as u32).to_be_bytes(), &packet].concat()
}

/// Noise, or a good packet with a few faults.
fn damaged(dice: &mut fastrand::Rng) -> Vec<u8> {
    let mut bytes = match dice.u8(..8) {
        0 => (0..dice.usize(..200)).map(|_| dice.u8(..)).collect(),
        1 => message("/p/the_level", vec![f32::from_bits(dice.u32(..)).into()]),
        2 => message("/[a-z]/{vu,the_*}", vec!["get".into()]),
        3 => message("/*/*", vec!["alias".into(), "/a/1".into(), 0.into(), f64::from_bits(dice.u64(..)).into()]),
        4 => message(
            "/a",
            vec![1.into(), 0.5_f32.into(), vec![1_u8, 2, 3].into(), 'c'.into(), true.into(), 7_i64.into()],
        ),
        5 => message("/p", vec!["xmit".into(), dice.i32(0..3).into(), "xmitfilter".into(), "/?/[!a]*".into()]),
        6 => message("/p", vec!["keyOn".into(), 60.into(), 100.into()]),
        _ => message("/*", vec![dice.choice(["get", "hello", "json", "xmitfilter"]).unwrap().into()]),
    };
    bytes = (0..dice.u8(..6).saturating_sub(3)).fold(bytes, |bytes, _| in_bundle(bytes));
    for _ in 0..dice.u8(..4) {
        let (at, mark) = (dice.usize(..=bytes.len()), *dice.choice(b"\0\xff/*?[]{},#bsfdm").unwrap());
        let byte = if dice.bool() { mark } else { dice.u8(..) };
        match dice.u8(..6) {
            0 => bytes.truncate(at),
            1 => _ = bytes.splice(at..at, [byte; 4]),
            _ => bytes.get_mut(at).into_iter().for_each(|old| *old = byte),
        }
    }
    bytes
}

#[test]
fn it_still_answers_and_plays_after_any_packet() {
    let (server, folder, (socket, port)) = (Server::start(PATIENT), Folder::with_program(LEVEL), own_socket());
    let mut divisi = server.play(&folder, &words(port));
    let address = divisi.udp_address();
    let send = |bytes: &[u8]| {
        // These words would have it answer to a port that is not the test's.
        assert!(!["port", "desthost"].iter().any(|word| String::from_utf8_lossy(bytes).contains(word)));
        socket.send_to(bytes, address).unwrap();
    };
    // Packets are taken in order, so an answer shows that all before it are done with.
    let mut check = |what: &str| {
        let answer = message("/p", vec!["json".into()]);
        wait_for(&format!("an answer after {what}"), || {
            assert!(divisi.is_running() && !divisi.said().contains("panicked"), "{what}");
            send(&message("/p", vec!["get".into(), "json".into()]));
            send(&message("/p", vec!["get".into(), "bundle".into()]));
            let mut buffer = vec![0; 1 << 16];
            let mut got = std::iter::from_fn(|| socket.recv(&mut buffer).ok().map(|length| buffer[..length].to_vec()));
            // No other question gets these two in a row.
            let (second, mut last) = (message("/p", vec!["bundle".into(), 0.into()]), Vec::new());
            got.find(|bytes| std::mem::replace(&mut last, bytes.clone()) == answer && *bytes == second)
        });
    };

    let arrays = format!("/p\0\0,{}{}\0\0\0", "[".repeat(32_000), "]".repeat(32_000));
    for (what, bytes) in [
        ("nothing", Vec::new()),
        ("deep bundles", (0..3200).fold(message("/p/the_level", vec![1.into()]), |bytes, _| in_bundle(bytes))),
        ("deep arrays", arrays.into()),
        ("many arguments", message("/1/fader", vec![true.into(); 65_000])),
        ("a long address", message(&"/*".repeat(32_000), vec!["get".into()])),
        ("many stars", message(&format!("/p/{}x", "*".repeat(1000)), vec!["get".into()])),
        ("many choices", message(&format!("/p/{}x", "{,t}".repeat(250)), vec!["get".into()])),
        ("a huge blob", b"/p\0\0,b\0\0\xff\xff\xff\xff".into()),
    ] {
        send(&bytes);
        check(what);
    }
    for seed in seeds(0..200) {
        let mut dice = fastrand::Rng::with_seed(seed);
        (0..50).for_each(|_| send(&damaged(&mut dice)));
        check(&format!("seed {seed}"));
    }

    let probe = Probe::new(&server);
    probe.connect("divisi:out_1", "probe:in");
    send(&message("/p", vec!["xmit".into(), 0.into()]));
    send(&message("/p/the_level", vec![0.375_f32.into()]));
    probe.wait_to_hear(0.375);
    divisi.interrupt();
    assert!(divisi.said().lines().count() < 30 && !divisi.said().contains('\x1b'));
}
