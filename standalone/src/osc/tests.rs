//! The messages and their answers, without a socket: nothing here is sent anywhere.

use std::net::{Ipv4Addr, SocketAddrV4};

use divisi_player::{Config, Output, Remote};
use rosc::{OscMessage, OscType};

use super::Options;
use super::packet::{self, encode};
use super::pattern::{Pattern, Reach};
use super::server::Server;

const HERE: Ipv4Addr = Ipv4Addr::LOCALHOST;
const TABLET: Ipv4Addr = Ipv4Addr::new(192, 0, 2, 7);
const MIXER: &str = r#"
    strip(i) = vgroup("in %i", *(checkbox("mute")) * hslider("level (dB)[osc:/xy/%i 10 -10]", 0, -20, 20, 1));
    out = *(hslider("out[osc:/fader]", 2, 2, 4, 0)) : hbargraph("vu", 0, 1);
    process = hgroup("mix", par(i, 2, strip(i)) :> out);"#;

struct Rig {
    remote: Remote,
    server: Server,
}

fn options(listen: Ipv4Addr) -> Options {
    let listen = SocketAddrV4::new(listen, 1);
    Options { listen, desthost: None, outport: 2, errport: 3, xmit: 0, xmitfilter: Vec::new(), bundle: false }
}

/// A message from its words. Those with a point are floats.
fn message(text: &str) -> Vec<u8> {
    let mut words = text.split(' ');
    let argument =
        |word: &str| word.parse().map(OscType::Int).or(word.parse().map(OscType::Float)).unwrap_or(word.into());
    encode(words.next().unwrap(), words.map(argument).collect())
}

fn words(OscMessage { addr, args }: OscMessage) -> String {
    args.iter().fold(addr, |text, argument| match argument {
        OscType::String(word) => format!("{text} {word}"),
        OscType::Int(number) => format!("{text} {number}"),
        OscType::Float(number) => format!("{text} {number:?}"),
        other => panic!("{other:?}"),
    })
}

impl Rig {
    fn new(source: &str) -> Rig {
        Rig::with(source, &options(HERE))
    }

    fn with(source: &str, options: &Options) -> Rig {
        let remote = Remote::new(Config::default());
        let mut rig = Rig { server: Server::new(remote.clone(), options).unwrap(), remote };
        rig.load(source);
        rig
    }

    fn load(&mut self, source: &str) {
        self.remote.open_text("p.dsp", source);
        self.remote.wait();
        assert!(self.remote.status().error.is_none(), "{:?}", self.remote.status().error);
        self.server.transmit();
    }

    /// What would be sent after a datagram, each with where to.
    fn exchange(&mut self, datagram: &[u8], from: Ipv4Addr) -> Vec<(SocketAddrV4, String)> {
        self.server.receive(datagram, from);
        self.server.transmit();
        let each =
            |(to, bytes): (_, Vec<u8>)| packet::decode(&bytes).unwrap().into_iter().map(move |it| (to, words(it)));
        self.server.outbox.datagrams.drain(..).flat_map(each).collect()
    }

    fn ask(&mut self, text: &str) -> Vec<String> {
        self.exchange(&message(text), HERE).into_iter().map(|(_, text)| text).collect()
    }

    #[track_caller]
    fn tell(&mut self, text: &str) {
        assert_eq!(self.ask(text), [""; 0]);
    }
}

#[test]
fn the_root_says_who_it_is_and_what_it_has() {
    let mut rig = Rig::new(MIXER);
    assert_eq!(rig.ask("/* hello"), ["/mix 127.0.0.1 1 2 3"]);
    assert_eq!(
        rig.ask("/* get").join("\n"),
        "/mix xmit 0\n/mix bundle 0\n/mix desthost 127.0.0.1\n/mix json\n/mix outport 2\n/mix errport 3\n\
         /mix/in_0/level__dB_ alias /xy/0 10.0 -10.0\n/mix/in_1/level__dB_ alias /xy/1 10.0 -10.0\n\
         /mix/out alias /fader 0.0 1.0\n\
         /mix/in_0/level__dB_ 0.0 -20.0 20.0\n/mix/in_0/mute 0.0 0.0 1.0\n\
         /mix/in_1/level__dB_ 0.0 -20.0 20.0\n/mix/in_1/mute 0.0 0.0 1.0\n/mix/out 2.0 2.0 4.0\n/mix/vu 0.0 0.0 1.0"
    );
    rig.tell("/mix outport 9.0");
    assert_eq!(
        rig.exchange(&message("/mix get outport"), HERE),
        [(SocketAddrV4::new(HERE, 9), "/mix outport 9".into())]
    );
    assert!(rig.ask("/mix outport 70000")[0].starts_with("/mix error /mix: `outport` needs a whole number"));
    assert!(rig.ask("/mix json")[0].contains(r#""address": "/mix/in_1/level__dB_""#));
    assert_eq!(Rig::new("process = 0;").ask("/p hello"), ["/p 127.0.0.1 1 2 3"]);
}

#[test]
fn numbers_set_controls_within_their_ranges() {
    let mut rig = Rig::new(MIXER);
    for (sent, value) in [("2.2", 2.2), ("NaN", 2.2), ("3 3", 2.2), ("x", 2.2), ("3", 3.0), ("inf", 4.0), ("-9", 2.0)] {
        rig.tell(&format!("/mix/out {sent}"));
        assert_eq!(rig.remote.controls().get(4), value, "{sent}");
    }
    rig.tell("/mix/in_?/{mute,solo} 1");
    rig.tell("/mix/in_1 0");
    rig.tell("/mix/vu 1");
    assert_eq!(rig.ask("/*/*/mute get"), ["/mix/in_0/mute 1.0 0.0 1.0", "/mix/in_1/mute 1.0 0.0 1.0"]);
    assert_eq!(rig.ask("/mix/in_1 get"), ["/mix/in_1/level__dB_ 0.0 -20.0 20.0", "/mix/in_1/mute 1.0 0.0 1.0"]);
    assert_eq!(rig.ask("/mix/vu get"), ["/mix/vu 0.0 0.0 1.0"]);
    rig.tell("/mix/in get");
    assert_eq!(rig.server.outbox.warnings.last().unwrap(), "OSC: nothing at /mix/in takes `get`");
}

#[test]
fn aliases_scale_both_ways_and_outlast_an_edit() {
    let mut rig = Rig::new(MIXER);
    rig.tell("/mix xmit 1");
    assert_eq!(rig.ask("/fader 0.25"), ["/fader 0.25", "/mix/out 2.5"]);
    rig.tell("/mix xmit 2");
    rig.tell("/mix/out 4");
    assert_eq!(rig.ask("/xy 5 -99"), ["/xy/0 5.0", "/xy/1 -10.0"]);
    assert_eq!(
        rig.ask("/*/*/level* get"),
        ["/mix/in_0/level__dB_ -10.0 -20.0 20.0", "/mix/in_1/level__dB_ 20.0 -20.0 20.0"]
    );
    rig.tell("/mix xmit 0");
    rig.tell("/mix/out alias /knob 0 100");
    rig.load(&MIXER.replace("2, 4, 0", "2, 12, 0").replace("/fader", "/other"));
    for (sent, value) in
        [("/knob 50", 7), ("/fader 0", 7), ("/mix/out alias /knob", 7), ("/knob 0", 7), ("/other 1", 12)]
    {
        rig.tell(sent);
        assert_eq!(rig.ask("/mix/out get"), [format!("/mix/out {value}.0 2.0 12.0")], "{sent}");
    }
    assert!(rig.ask("/mix/out alias /knob 0")[0].contains("needs an address and two numbers"));
    assert!(Rig::new(r#"process = button("b[osc:/a x]");"#).server.outbox.warnings[0].contains("[osc:/a x] of /p/b"));
}

#[test]
fn changes_are_filtered_and_bundled() {
    let mut rig = Rig::new(MIXER);
    rig.tell("/mix xmit 1 xmitfilter /mix/in_0* /mix/out");
    assert_eq!(rig.ask("/*/*/mute 1"), ["/mix/in_1/mute 1.0"]);
    rig.load(&MIXER.replace("vu", "peak"));
    assert_eq!(rig.ask("/fader 1"), ["/xy/1 0.0", "/mix/in_1/level__dB_ 0.0", "/mix/in_1/mute 1.0", "/mix/peak 0.0"]);
    rig.tell("/mix xmitfilter");
    rig.tell("/mix bundle 1");
    rig.server.receive(&message("/*/*/mute 0"), HERE);
    rig.server.transmit();
    let [(_, bundle)] = &rig.server.outbox.datagrams[..] else { panic!("there should be one datagram") };
    let Ok((_, rosc::OscPacket::Bundle(bundle))) = rosc::decoder::decode_udp(bundle) else { panic!("no bundle") };
    assert_eq!(bundle.content.len(), 2);
}

#[test]
fn voices_and_their_effect_are_inside_fausts_groups_and_take_notes() {
    let synth = r#"declare options "[nvoices:4]";
        process = button("gate") * nentry("key", 0, 0, 127, 1) * hslider("a", 1, 0, 2, 0);"#;
    let mut rig = Rig::new(synth);
    assert_eq!(rig.ask("/*/* get"), ["/Polyphonic/Voices/Panic 0.0 0.0 1.0", "/Polyphonic/Voices/p/a 1.0 0.0 2.0"]);
    rig.load(&format!(r#"{synth} effect = *(hslider("b", 1, 0, 3, 0)) : hbargraph("m", 0, 999);"#));
    rig.tell("/Sequencer/DSP1/Polyphonic/Voices/p/a 2");
    rig.tell("/p/b 3");
    assert!(rig.ask("/* json")[0].contains(r#""address": "/Sequencer/DSP2/p/b""#));
    let mut player = rig.remote.player(Output::new(48_000));
    let mut after = |rig: &mut Rig, text| {
        rig.tell(text);
        let mut output = [[0.0; 512]];
        player.process(512, &[[]; 0], &mut output, &[]);
        output[0][511]
    };
    assert_eq!(after(&mut rig, "/* keyOn 60 100"), 360.0);
    assert_eq!(after(&mut rig, "/p keyOn 10.0 1.0"), 420.0);
    assert_eq!(after(&mut rig, "/* keyOff 60"), 60.0);
    assert_eq!(rig.ask("/*/DSP2 get"), ["/Sequencer/DSP2/p/b 3.0 0.0 3.0", "/Sequencer/DSP2/p/m 60.0 0.0 999.0"]);
    assert_eq!(after(&mut rig, "/Sequencer/DSP1/Polyphonic/Voices/Panic 1"), 0.0);
}

#[test]
fn on_loopback_nothing_is_addressed_to_another_machine() {
    let mut rig = Rig::with(MIXER, &Options { xmit: 1, ..options(HERE) });
    rig.server.outbox.datagrams.clear();
    for host in ["192.0.2.7", "0.0.0.0", "255.255.255.255", "224.0.0.1", "tablet.invalid", "::1", ""] {
        let sent = rig.exchange(&message(&format!("/mix desthost {host}")), HERE);
        assert!(
            matches!(&sent[..], [(to, text)] if *to == SocketAddrV4::new(HERE, 3) && text.contains("--osc-listen"))
        );
    }
    assert_eq!(rig.exchange(&message("/* get"), TABLET), []);
    assert_eq!(rig.exchange(&message("/mix/in_0/mute 1"), TABLET)[0].0, SocketAddrV4::new(HERE, 2));
    let elsewhere = Options { desthost: Some(TABLET.to_string()), ..options(HERE) };
    assert!(Server::new(rig.remote, &elsewhere).is_err_and(|error| error.to_string().contains("--osc-listen")));
}

#[test]
fn on_a_network_answers_go_to_the_asker_and_changes_to_the_first_machine() {
    let (mut rig, second) = (Rig::with(MIXER, &options(Ipv4Addr::UNSPECIFIED)), Ipv4Addr::new(192, 0, 2, 8));
    rig.tell("/mix xmit 1");
    let mut host = |text, from| *rig.exchange(&message(text), from)[0].0.ip();
    assert_eq!(host("/fader 0.1", HERE), HERE);
    assert_eq!(host("/fader 0.2", TABLET), TABLET);
    assert_eq!(host("/fader 0.3", second), TABLET);
    assert_eq!(host("/mix/out get", second), second);
    rig.tell("/mix desthost localhost");
    assert_eq!(*rig.exchange(&message("/fader 0.4"), TABLET)[0].0.ip(), HERE);
}

#[test]
fn bundles_keep_their_order_and_cannot_ask_for_too_much() {
    let bundle = |elements: &[Vec<u8>]| {
        let sized = elements.iter().flat_map(|it| (it.len() as u32).to_be_bytes().into_iter().chain(it.clone()));
        b"#bundle\0\0\0\0\0\0\0\0\x01".iter().copied().chain(sized).collect::<Vec<_>>()
    };
    let mut rig = Rig::new(MIXER);
    let deep = (0..3000).fold(bundle(&[message("/fader 0"), message("/fader 0.5")]), |inner, _| bundle(&[inner]));
    let sent = rig.exchange(&bundle(&[message("/fader 1"), deep, message("/mix/out get")]), HERE);
    assert_eq!(sent, [(SocketAddrV4::new(HERE, 2), "/mix/out 3.0 2.0 4.0".into())]);
    let sent = rig.exchange(&bundle(&vec![message("/* get"); 4000]), HERE);
    assert!(sent.len() < 11_000 && sent.last().unwrap().1.contains("asks for too much"));
}

#[test]
fn no_run_of_words_makes_it_panic_or_leave_loopback() {
    let addresses = ["/*", "/mix", "/*/*", "/mix/out", "/*/*/*", "/xy", "/fader", "/", "//", "/[", "/é*"];
    let all = "get hello json xmit xmitfilter bundle desthost outport errport alias keyOn keyOff localhost 192.0.2.7 \
               /xy /xy/9 /* 0 1 2 -1 0.5 1e38 -1e38 inf NaN 65536";
    let (mut rig, mut dice, all) = (Rig::new(MIXER), fastrand::Rng::with_seed(1), all.split(' ').collect::<Vec<_>>());
    for _ in 0..20_000 {
        let text = (0..dice.usize(..5))
            .fold(dice.choice(addresses).unwrap().to_owned(), |text, _| text + " " + dice.choice(&all).unwrap());
        assert!(rig.exchange(&message(&text), HERE).iter().all(|(to, _)| to.ip().is_loopback()), "{text}");
        assert!((2.0..=4.0).contains(&rig.remote.controls().get(4)), "{text}");
    }
    assert_eq!(rig.server.outbox.warnings.len(), 20);
}

#[test]
fn wildcards_match_as_osc_says() {
    for (pattern, yes, no) in [
        ("a*b*c", "abxbcbc", "abcb"),
        ("?ö", "éö", "ö"),
        ("[a-c_]1", "b1", "-1"),
        ("[!a-c]", "d", "c"),
        ("[a-]", "-", "b"),
        ("{a,ab}c", "abc", "bc"),
        ("*{,x}y", "y", "yx"),
        ("a.*", "a.b", "ab"),
    ] {
        assert!(Pattern::new(pattern).matches(yes) && !Pattern::new(pattern).matches(no), "{pattern}");
    }
    assert!(["[a", "{a", "a[]"].iter().all(|pattern| !Pattern::new(pattern).matches("a")));
    assert!(Pattern::new("/*").reach("/a/b") == Some(Reach::Group) && Pattern::new("/*/c").reach("/a/b/c").is_none());
    // Backtracking would never finish these.
    for piece in ["*a", "{a,aa,}"] {
        assert!(!Pattern::new(&(piece.repeat(100) + "b")).matches(&"a".repeat(150)));
    }
}
