use std::cell::Cell;
use std::rc::Rc;
use std::sync::mpsc;
use std::time::Duration;
use std::{mem, ptr, thread};

use divisi_bundles::Manifest;
use divisi_player::Patch;
use divisi_runtime::{Options, Precision, Settings};
use nice_plug::wrapper::vst3::vst3::Steinberg::Vst::RestartFlags_::*;
use nice_plug::wrapper::vst3::vst3::Steinberg::Vst::*;
use nice_plug::wrapper::vst3::vst3::Steinberg::*;
use nice_plug::wrapper::vst3::vst3::{Class, ComWrapper};

use super::shim::Shim;
use crate::export::Export;
use crate::testing::{effect_loader, open, sabotage};

const FRAMES: usize = 4;

/// The loader as an effect, playing `source` with these speakers on its main input and on its side chain.
pub fn start(source: &str, inputs: [SpeakerArrangement; 2]) -> Shim {
    let shim = Shim::new(effect_loader(), None);
    open(&shim.core, source);
    activate(shim, inputs)
}

fn activate(shim: Shim, mut inputs: [SpeakerArrangement; 2]) -> Shim {
    let mut output = inputs[0];
    // SAFETY: all zeros is a set-up for single precision in real time, and each list is as long as it is said to be.
    unsafe {
        let mut setup = ProcessSetup { maxSamplesPerBlock: 512, sampleRate: 48_000.0, ..mem::zeroed() };
        assert_eq!(shim.setBusArrangements(inputs.as_mut_ptr(), 2, &mut output, 1), kResultOk);
        assert_eq!([shim.setupProcessing(&mut setup), shim.setActive(1), shim.setProcessing(1)], [kResultOk; 3]);
    }
    shim
}

/// Plays a block in which each channel of each input bus is constant, and gives the outputs' last frame.
fn play(shim: &Shim, inputs: &[&[f32]]) -> (tresult, Vec<f32>) {
    let stale = vec![9.0; shim.core.channels().outputs];
    let constant = |bus: &[f32]| bus.iter().map(|&value| [value; FRAMES]).collect::<Vec<_>>();
    let mut samples: Vec<_> = [&stale[..]].iter().chain(inputs).map(|bus| constant(bus)).collect();
    let mut channels: Vec<Vec<_>> =
        samples.iter_mut().map(|bus| bus.iter_mut().map(|channel| channel.as_mut_ptr()).collect()).collect();
    let bus = |channels: &mut Vec<*mut f32>| AudioBusBuffers {
        numChannels: channels.len() as int32,
        silenceFlags: 0,
        __field0: AudioBusBuffers__type0 { channelBuffers32: channels.as_mut_ptr() },
    };
    let mut buses: Vec<_> = channels.iter_mut().map(bus).collect();
    let (output, inputs) = buses.split_at_mut(1);
    // SAFETY: all zeros is a block with nothing in it, and the buses outlive the call.
    let result = unsafe {
        shim.process(&mut ProcessData {
            numSamples: FRAMES as int32,
            numInputs: inputs.len() as int32,
            inputs: inputs.as_mut_ptr(),
            numOutputs: 1,
            outputs: output.as_mut_ptr(),
            ..mem::zeroed()
        })
    };
    (result, samples[0].iter().map(|channel| channel[FRAMES - 1]).collect())
}

#[test]
fn the_side_chain_is_the_third_and_fourth_input_in_stereo_in_mono_or_switched_off() {
    let (mono, stereo) = (SpeakerArr::kMono, SpeakerArr::kStereo);
    let cases: [(_, &[&[f32]], &[f32]); 5] = [
        ([stereo, stereo], &[&[1.0, 2.0], &[4.0, 8.0]], &[41.0, 82.0]),
        ([stereo, mono], &[&[1.0, 2.0], &[4.0]], &[41.0, 42.0]),
        ([mono, stereo], &[&[1.0], &[4.0, 8.0]], &[41.0]),
        ([stereo, stereo], &[&[1.0, 2.0], &[]], &[1.0, 2.0]),
        ([stereo, stereo], &[&[1.0, 2.0]], &[1.0, 2.0]),
    ];
    for (speakers, inputs, expected) in cases {
        let shim = start("process(left, right, a, b) = left + 10 * a, right + 10 * b;", speakers);
        let bus = shim.bus(MediaTypes_::kAudio as MediaType, BusDirections_::kInput as BusDirection, 1).unwrap();
        assert_eq!((bus.busType, bus.channelCount as u32), (BusTypes_::kAux as BusType, speakers[1].count_ones()));
        assert_eq!(play(&shim, inputs), (kResultOk, expected.into()), "{inputs:?}");
    }
}

#[test]
fn an_exports_side_chain_is_a_bus_of_its_own_in_mono_or_in_stereo() {
    let (options, source) = (Options::default(), r#"declare side_chain "1"; process(x, key) = x + 10 * key;"#);
    let patch = Patch::from_text("p.dsp", source, &options, None).unwrap();
    let export = Export::new(Manifest::new(&patch, &options, &Settings::default(), None).unwrap());
    let (mono, stereo) = (SpeakerArr::kMono, SpeakerArr::kStereo);
    let cases: [(_, &[&[f32]], &[f32]); 4] = [
        ([mono, mono], &[&[1.0], &[4.0]], &[41.0]),
        ([mono, stereo], &[&[1.0], &[4.0, 8.0]], &[61.0]),
        ([stereo, stereo], &[&[1.0, 2.0], &[4.0, 8.0]], &[41.0, 82.0]),
        ([stereo, mono], &[&[1.0, 2.0]], &[1.0, 2.0]),
    ];
    for (speakers, inputs, expected) in cases {
        let shim = activate(Shim::new(export.clone(), None), speakers);
        let bus = shim.bus(MediaTypes_::kAudio as MediaType, BusDirections_::kInput as BusDirection, 1).unwrap();
        assert_eq!(bus.busType, BusTypes_::kAux as BusType);
        assert_eq!(play(&shim, inputs), (kResultOk, expected.into()), "{inputs:?}");
    }
}

#[test]
fn the_tail_is_endless_before_the_first_block_and_the_bypass_comes_last() {
    let shim = start("process = _;", [SpeakerArr::kStereo; 2]);
    // SAFETY: all zeros is a parameter's description, and there is room for one.
    unsafe {
        assert_eq!(shim.getTailSamples(), kInfiniteTail);
        let mut info: ParameterInfo = mem::zeroed();
        assert_eq!(shim.getParameterInfo(shim.getParameterCount() - 1, &mut info), kResultOk);
        assert_eq!((info.stepCount, info.flags & ParameterInfo_::ParameterFlags_::kIsBypass != 0), (1, true));
    }
}

#[test]
fn a_loader_saves_its_switch_for_64_bits() {
    let source = r#"process = hslider("x", 1, 1, 2, 1) : +(1e-9) : sqrt : >(1);"#;
    let [first, second] = [source, "process = 5;"].map(|source| start(source, [SpeakerArr::kStereo; 2]));
    first.core.remote.set_precision(Precision::Double);
    first.core.remote.wait();
    assert_eq!(play(&first, &[]).1, [1.0; 2]);
    assert!(second.core.load(first.core.save().unwrap()));
    assert_eq!((play(&second, &[]).1, second.core.remote.precision()), (vec![1.0; 2], Precision::Double));
}

#[test]
fn a_panic_in_a_block_gives_silence_and_an_error() {
    let shim = start(r#"process = hslider("x", 0.5, 0, 1, 0);"#, [SpeakerArr::kStereo; 2]);
    assert_eq!(play(&shim, &[]), (kResultOk, vec![0.5; 2]));
    sabotage(&shim.core);
    for _ in 0..2 {
        assert_eq!(play(&shim, &[]), (kInternalError, vec![0.0; 2]));
    }
}

/// A host that turns the plugin off and on from inside the call that asks it to.
struct Restarter {
    shim: Rc<Shim>,
    flags: Cell<int32>,
}

impl Class for Restarter {
    type Interfaces = (IComponentHandler,);
}

impl IComponentHandlerTrait for Restarter {
    unsafe fn beginEdit(&self, _: ParamID) -> tresult {
        kResultOk
    }

    unsafe fn performEdit(&self, _: ParamID, _: ParamValue) -> tresult {
        kResultOk
    }

    unsafe fn endEdit(&self, _: ParamID) -> tresult {
        kResultOk
    }

    unsafe fn restartComponent(&self, flags: int32) -> tresult {
        self.flags.set(self.flags.get() | flags);
        // SAFETY: no pointers are passed.
        unsafe { self.shim.setActive(0) | self.shim.setActive(1) }
    }
}

/// Edits a program's latency, and gives the flags that the host has had after `deliver`.
fn flags_after_an_edit(deliver: fn(&Shim)) -> int32 {
    let (done, result) = mpsc::channel();
    // A deadlock is to fail the test, and not to hang it.
    thread::spawn(move || {
        let shim = Rc::new(start("process = 1;", [SpeakerArr::kStereo; 2]));
        let host = ComWrapper::new(Restarter { shim: shim.clone(), flags: Cell::new(0) });
        // SAFETY: the handler is alive, and the shim takes a reference of its own.
        unsafe { shim.setComponentHandler(host.as_com_ref().unwrap().as_ptr()) };
        open(&shim.core, r#"declare latency_frames "7"; process = 2;"#);
        assert_eq!(host.flags.get(), 0, "only the main thread may call the host");
        deliver(&shim);
        assert_eq!(play(&shim, &[]), (kResultOk, vec![2.0; 2]));
        // SAFETY: null takes the handler away.
        unsafe { shim.setComponentHandler(ptr::null_mut()) };
        done.send(host.flags.get()).unwrap();
    });
    result.recv_timeout(Duration::from_secs(120)).unwrap()
}

#[test]
fn a_host_hears_of_an_edit_when_the_editor_opens_or_is_open_and_may_restart_the_plugin_at_once() {
    let expected = kParamTitlesChanged | kParamValuesChanged | kLatencyChanged;
    let is_open = |shim: &Shim| {
        shim.host.tell_any_news(&shim.core);
    };
    // SAFETY: the name is a C string, and the view's one reference is taken over.
    let opens = |shim: &Shim| drop(unsafe { super::ComPtr::from_raw(shim.createView(ViewType::kEditor)) });
    assert_eq!([flags_after_an_edit(is_open), flags_after_an_edit(opens)], [expected; 2]);
}
