//! An effect's side chain, its bypass and its tail, as CLAPs.

use clack_extensions::tail::PluginTail;
use divisi_tests::Folder;

use crate::host::Plugin;
use crate::{noise, save};

fn constants(values: &[f32]) -> Vec<Vec<f32>> {
    values.iter().map(|&value| vec![value]).collect()
}

#[test]
fn the_last_inputs_can_be_declared_a_side_chain() {
    let stereo = "process(left, right, a, b) = left + 10 * a, right + 10 * b;";
    assert_eq!(Plugin::export(&Folder::with_program(stereo), "").ports(true), [4]);
    let mut plugin = Plugin::export(&Folder::with_program(&format!(r#"declare side_chain "2"; {stereo}"#)), "");
    assert_eq!(plugin.ports(true), [2, 2]);
    assert_eq!(plugin.run(48_000, 1, &constants(&[1.0, 2.0, 4.0, 8.0]), &[]).unwrap(), [[41.0], [82.0]]);

    let folder = Folder::with_program(r#"declare side_chain "1"; process(x, key) = x + 10 * key;"#);
    let mut plugin = Plugin::export(&folder, "");
    assert_eq!(plugin.ports(true), [1, 1]);
    assert_eq!(plugin.run(48_000, 1, &constants(&[1.0, 4.0]), &[]).unwrap(), [[41.0]]);
    plugin.choose_last_configuration();
    assert_eq!(plugin.run(48_000, 1, &constants(&[1.0, 2.0, 4.0]), &[]).unwrap(), [[41.0], [42.0]]);

    let mut loader = Plugin::loader(&folder, "Effect");
    assert!(loader.open(&folder.path("p.dsp")));
    assert_eq!(loader.run(48_000, 1, &constants(&[1.0, 2.0, 4.0, 8.0]), &[]).unwrap(), [[41.0], [82.0]]);

    for count in ["3", "-1", "both"] {
        let folder = Folder::with_program(&format!(r#"declare side_chain "{count}"; process = +;"#));
        folder.expect(1, "export p.dsp", "`declare side_chain` needs a number from 0 to the program's 2 inputs");
    }
}

#[test]
fn a_bypass_fades_to_the_input_as_late_as_the_latency_and_is_saved() {
    let source = r#"declare latency_frames "100"; process = par(i, 2, @(100) * hslider("gain", -1, -1, 1, 0));"#;
    let folder = Folder::with_program(source);
    let mut loader = Plugin::loader(&folder, "Effect");
    assert!(loader.open(&folder.path("p.dsp")));
    for (mut plugin, index) in [(Plugin::export(&folder, ""), 1), (loader, 256)] {
        let flagged: Vec<_> = plugin.parameters().iter().map(|parameter| parameter.is_bypass).collect();
        assert_eq!((flagged.iter().position(|&is| is), flagged.len()), (Some(index), index + 1));
        let input = noise(plugin.channels()[0], 4000);
        let played = plugin.run(48_000, 4000, &input, &[(1000, "Bypass", "On"), (3000, "Bypass", "Off")]).unwrap();
        for (played, input) in played.iter().zip(&input) {
            let gains: Vec<_> = played[100..].iter().zip(input).map(|(played, input)| played / input).collect();
            assert!(gains[..=900].iter().chain(&gains[3400..]).all(|&gain| gain == -1.0));
            assert!(gains[1400..=2900].iter().all(|&gain| gain == 1.0));
            assert!(gains.windows(2).all(|pair| (pair[1] - pair[0]).abs() < 0.005), "it does not click");
        }

        plugin.run(48_000, 1, &input, &[(0, "Bypass", "On")]).unwrap();
        let state = plugin.save();
        plugin.run(48_000, 1, &input, &[(0, "Bypass", "Off")]).unwrap();
        assert!(plugin.restore(&state));
        assert_eq!(plugin.shown()[index], "On");
        assert_eq!(plugin.run(48_000, 200, &input, &[]).unwrap()[1][100..], input[1][..100]);
    }
    let mut instrument = Plugin::export(&Folder::with_program("process = 1;"), "");
    assert!(instrument.parameters().is_empty());
}

#[test]
fn a_bypassed_loader_passes_its_input_whole_through_a_reload() {
    let source = |value| format!(r#"declare latency_frames "700"; process = {value};"#);
    let folder = Folder::with_program(&source(1));
    let (mut plugin, input) = (Plugin::loader(&folder, "Effect"), noise(4, 1000));
    assert!(plugin.open(&folder.path("p.dsp")));
    let cues = plugin.cues(&[(0, "Bypass", "On")]);
    plugin.activate(48_000).unwrap();
    plugin.play(1000, &input, &cues);
    plugin.calls();
    save(&folder, "p.dsp", &source(2));
    plugin.wait_for("dirty");
    assert_eq!(plugin.play(1000, &input, &[])[0], [&input[0][300..], &input[0][..300]].concat());
}

#[test]
fn the_tail_is_endless_before_the_first_block() {
    let mut plugin = Plugin::export(&Folder::with_program("process = + ~ *(0.9);"), "");
    let tail: PluginTail = plugin.instance.plugin_shared_handle().get_extension().unwrap();
    plugin.activate(48_000).unwrap();
    assert!(tail.get(&plugin.processor.as_mut().unwrap().plugin_handle()).is_infinite());
}
