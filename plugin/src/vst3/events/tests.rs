use std::{mem, ptr};

use nice_plug::wrapper::vst3::vst3::Steinberg::Vst::Event_::EventTypes_::*;
use nice_plug::wrapper::vst3::vst3::Steinberg::Vst::*;
use nice_plug::wrapper::vst3::vst3::Steinberg::*;
use nice_plug::wrapper::vst3::vst3::{Class, ComWrapper};

use super::{Shim, TUNING, controller_id};
use crate::vst3::tests::start;

const FRAMES: usize = 200;

/// One parameter's points.
struct Queue(ParamID, Vec<(int32, ParamValue)>);

impl Class for Queue {
    type Interfaces = (IParamValueQueue,);
}

impl IParamValueQueueTrait for Queue {
    unsafe fn getParameterId(&self) -> ParamID {
        self.0
    }

    unsafe fn getPointCount(&self) -> int32 {
        self.1.len() as int32
    }

    unsafe fn getPoint(&self, index: int32, frame: *mut int32, position: *mut ParamValue) -> tresult {
        // SAFETY: the plugin gives room for both.
        unsafe { (*frame, *position) = self.1[index as usize] };
        kResultOk
    }

    unsafe fn addPoint(&self, _: int32, _: ParamValue, _: *mut int32) -> tresult {
        kNotImplemented
    }
}

/// All that a host sends with a block.
struct Inputs(Vec<ComWrapper<Queue>>, Vec<Event>);

impl Class for Inputs {
    type Interfaces = (IParameterChanges, IEventList);
}

impl IParameterChangesTrait for Inputs {
    unsafe fn getParameterCount(&self) -> int32 {
        self.0.len() as int32
    }

    unsafe fn getParameterData(&self, index: int32) -> *mut IParamValueQueue {
        self.0[index as usize].as_com_ref().unwrap().as_ptr()
    }

    unsafe fn addParameterData(&self, _: *const ParamID, _: *mut int32) -> *mut IParamValueQueue {
        ptr::null_mut()
    }
}

impl IEventListTrait for Inputs {
    unsafe fn getEventCount(&self) -> int32 {
        self.1.len() as int32
    }

    unsafe fn getEvent(&self, index: int32, event: *mut Event) -> tresult {
        // SAFETY: the plugin gives room for one.
        unsafe { event.write(self.1[index as usize]) };
        kResultOk
    }

    unsafe fn addEvent(&self, _: *mut Event) -> tresult {
        kNotImplemented
    }
}

fn play(shim: &Shim, queues: Vec<Queue>, events: Vec<Event>) -> [[f32; FRAMES]; 2] {
    let inputs = ComWrapper::new(Inputs(queues.into_iter().map(ComWrapper::new).collect(), events));
    let mut samples = [[f32::NAN; FRAMES]; 2];
    let mut channels = samples.each_mut().map(|channel| channel.as_mut_ptr());
    let __field0 = AudioBusBuffers__type0 { channelBuffers32: channels.as_mut_ptr() };
    // SAFETY: all zeros is a block with nothing in it, and what it points to outlives the call.
    let result = unsafe {
        shim.process(&mut ProcessData {
            numSamples: FRAMES as int32,
            numOutputs: 1,
            outputs: &mut AudioBusBuffers { numChannels: 2, silenceFlags: 0, __field0 },
            inputParameterChanges: inputs.as_com_ref().unwrap().as_ptr(),
            inputEvents: inputs.as_com_ref().unwrap().as_ptr(),
            ..mem::zeroed()
        })
    };
    assert_eq!(result, kResultOk);
    samples
}

#[test]
fn a_knob_follows_the_line_between_points_and_a_switch_steps() {
    let shim =
        start(r#"process = hslider("a", 100, 0, 1000, 0), nentry("b", 0, 0, 100, 1);"#, [SpeakerArr::kStereo; 2]);
    let [knob, switch] =
        play(&shim, vec![Queue(0, vec![(99, 0.2), (150, 0.2), (151, 0.9)]), Queue(1, vec![(99, 1.0)])], vec![]);
    // It leaves 100 at the frame before the block, and rises by 1 a frame.
    let line = [(0..32, 101.0), (32..64, 133.0), (64..96, 165.0), (96..99, 197.0), (99..151, 200.0), (151..200, 900.0)];
    assert_eq!(Vec::from(knob), line.map(|(frames, value)| vec![value; frames.len()]).concat());
    assert_eq!(Vec::from(switch), [vec![0.0; 99], vec![100.0; 101]].concat());

    // The next line starts where the window has put the knob since.
    shim.core.remote.controls().set(0, 200.0);
    let [knob, _] = play(&shim, vec![Queue(0, vec![(199, 0.0)])], vec![]);
    assert_eq!([0, 31, 32, 198, 199].map(|frame| knob[frame]), [199.0, 199.0, 167.0, 7.0, 0.0]);
    assert_eq!(play(&shim, vec![], vec![])[0], [0.0; FRAMES]);
}

#[test]
fn notes_are_tuned_and_released_by_their_ids_and_bent_by_their_channels() {
    let source = r#"declare options "[nvoices:4][mpe:on]"; process = button("gate") * nentry("key", 0, 0, 1, 1);"#;
    let shim = start(source, [SpeakerArr::kStereo; 2]);
    let event = |frame, kind, __field0| Event {
        busIndex: 0,
        sampleOffset: frame,
        ppqPosition: 0.0,
        flags: 0,
        r#type: kind as u16,
        __field0,
    };
    let on = |channel, tuning, noteId| {
        let noteOn = NoteOnEvent { channel, pitch: 60, tuning, velocity: 1.0, length: 0, noteId };
        event(0, kNoteOnEvent, Event__type0 { noteOn })
    };
    let noteExpressionValue = NoteExpressionValueEvent { typeId: TUNING, noteId: 2, value: 0.55 };
    let noteOff = NoteOffEvent { channel: 0, pitch: 60, velocity: 0.0, noteId: 2, tuning: 0.0 };
    let events = vec![
        on(0, 0.0, 1),
        on(0, 50.0, 2),
        on(1, 0.0, -1),
        event(1, kNoteExpressionValueEvent, Event__type0 { noteExpressionValue }),
        event(2, kNoteOffEvent, Event__type0 { noteOff }),
    ];
    let wheel = Queue(controller_id(1, 129), vec![(3, 0.0)]);
    assert_eq!(play(&shim, vec![wheel], events)[0][..4], [180.5, 192.5, 120.0, 72.0]);
    // SAFETY: no pointers are passed.
    assert_eq!(unsafe { shim.getNoteExpressionCount(0, 0) }, 1);
}

#[test]
fn a_place_in_the_song_is_worked_out_from_what_the_host_knows() {
    use ProcessContext_::StatesAndFlags_::*;
    // SAFETY: all zeros is a context that knows nothing.
    let mut at: ProcessContext = unsafe { std::mem::zeroed() };
    (at.tempo, at.projectTimeSamples, at.timeSigNumerator, at.timeSigDenominator) = (120.0, 168_000, 3, 4);
    (at.projectTimeMusic, at.barPositionMusic) = (10.0, 8.5);
    let mut place = |flags| {
        at.state = flags as _;
        super::transport(&at, 48_000).map(|it| (it.playing, it.beat, it.bar_start))
    };
    assert_eq!(place(kPlaying), None);
    assert_eq!(place(kTempoValid | kTimeSigValid), Some((false, 7.0, 6.0)));
    assert_eq!(place(kPlaying | kTempoValid | kProjectTimeMusicValid | kBarPositionValid), Some((true, 10.0, 8.5)));
}
