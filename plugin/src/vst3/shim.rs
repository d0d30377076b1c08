//! One VST3 instance: stands between a host and nice-plug's wrapper, and catches panics.

use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::{Arc, Mutex};

use nice_plug::wrapper::vst3::Wrapper;
use nice_plug::wrapper::vst3::vst3::Steinberg::Linux::IRunLoop;
use nice_plug::wrapper::vst3::vst3::Steinberg::Vst::*;
use nice_plug::wrapper::vst3::vst3::Steinberg::*;
use nice_plug::wrapper::vst3::vst3::{Class, ComPtr, ComRef};

use super::buses::Speakers;
use super::host::{Timer, Vst3Host};
use super::units::Units;
use super::{answer, events};
use crate::buffers::{Port, silence};
use crate::editor::Editor;
use crate::export::Export;
use crate::instance::{Core, Host};
use crate::plugin::{Divisi, ENDLESS_TAIL};
use crate::state::{read_all, write_all};
use crate::{guard, lock};

pub struct Shim {
    timer: Mutex<Option<Timer>>,
    run_loop: Option<ComPtr<IRunLoop>>,
    pub wrapper: Wrapper<Divisi>,
    pub core: Arc<Core>,
    pub host: Arc<Vst3Host>,
    pub editor: Arc<Editor>,
    pub units: Units,
    pub speakers: Mutex<Speakers>,
    pub is_active: AtomicBool,
    pub is_processing: AtomicBool,
}

impl Class for Shim {
    type Interfaces = (
        IComponent,
        IEditController,
        IAudioProcessor,
        IMidiMapping,
        INoteExpressionController,
        IProcessContextRequirements,
        IUnitInfo,
    );
}

impl Shim {
    pub fn new(export: Arc<Export>, run_loop: Option<ComPtr<IRunLoop>>) -> Shim {
        let host = Arc::<Vst3Host>::default();
        let core = Core::new(export, host.clone());
        Shim {
            timer: Mutex::default(),
            run_loop,
            wrapper: Divisi::wrapped(&core, Wrapper::new),
            editor: Arc::new(Editor::new(core.clone())),
            units: Units::new(&core.export.manifest.parameters),
            speakers: Mutex::new(Speakers::of(core.channels())),
            core,
            host,
            is_active: AtomicBool::new(false),
            is_processing: AtomicBool::new(false),
        }
    }

    /// Does `work`, and only then gives the host the news.
    fn then_tell(&self, work: impl FnOnce() -> Option<tresult>) -> tresult {
        self.host.is_busy.store(true, Relaxed);
        let result = guard(Some(kInternalError), work);
        self.host.is_busy.store(false, Relaxed);
        guard((), || self.host.tell(&self.core));
        result.unwrap_or(kResultFalse)
    }
}

impl IPluginBaseTrait for Shim {
    unsafe fn initialize(&self, context: *mut FUnknown) -> tresult {
        guard(kInternalError, || {
            // SAFETY: the host's object.
            let run_loop = unsafe { ComRef::from_raw(context) }.and_then(|context| context.cast());
            let run_loop = run_loop.or(self.run_loop.clone()).filter(|_| self.core.is_loader());
            *lock(&self.timer) = run_loop.and_then(|run_loop| Timer::start(run_loop, &self.core, &self.host));
            kResultOk
        })
    }

    unsafe fn terminate(&self) -> tresult {
        *lock(&self.timer) = None;
        *lock(&self.host.handler) = None;
        kResultOk
    }
}

impl IComponentTrait for Shim {
    pass_on! { IComponentTrait:
        getControllerClassId(id: *mut TUID);
        setIoMode(mode: IoMode);
        getRoutingInfo(input: *mut RoutingInfo, output: *mut RoutingInfo);
    }

    unsafe fn getBusCount(&self, media: MediaType, direction: BusDirection) -> int32 {
        guard(0, || (0..).map_while(|index| self.bus(media, direction, index)).count() as int32)
    }

    unsafe fn getBusInfo(
        &self,
        media: MediaType,
        direction: BusDirection,
        index: int32,
        place: *mut BusInfo,
    ) -> tresult {
        // SAFETY: the host gives room for one.
        unsafe { answer(place, || self.bus(media, direction, index)) }
    }

    unsafe fn activateBus(&self, media: MediaType, direction: BusDirection, index: int32, _on: TBool) -> tresult {
        guard(None, || self.bus(media, direction, index)).map_or(kInvalidArgument, |_| kResultOk)
    }

    unsafe fn setActive(&self, on: TBool) -> tresult {
        self.then_tell(|| {
            self.is_active.store(false, Relaxed);
            self.is_processing.store(false, Relaxed);
            // SAFETY: the host's argument.
            let result = unsafe { self.wrapper.setActive(on) };
            self.is_active.store(on != 0 && result == kResultOk, Relaxed);
            // A host asks for the latency whenever it activates a plugin.
            self.core.latency.store(self.core.program_latency(), Relaxed);
            Some(result)
        })
    }

    unsafe fn setState(&self, stream: *mut IBStream) -> tresult {
        // SAFETY: the host's stream, which writes no more than the room's length.
        self.then_tell(|| unsafe {
            let stream = ComRef::from_raw(stream)?;
            let bytes = read_all(|room| {
                // At their end, some hosts' streams fail and others read nothing.
                let mut count = 0;
                stream.read(room.as_mut_ptr().cast(), room.len() as int32, &mut count);
                count.max(0).into()
            });
            self.core.load(bytes?).then_some(kResultOk)
        })
    }

    unsafe fn getState(&self, stream: *mut IBStream) -> tresult {
        // SAFETY: the host's stream, which only reads the bytes.
        let save = || unsafe {
            let stream = ComRef::from_raw(stream)?;
            let write = |bytes: &[u8]| {
                let mut count = 0;
                let result = stream.write(bytes.as_ptr().cast_mut().cast(), bytes.len() as int32, &mut count);
                if result == kResultOk { count.into() } else { -1 }
            };
            write_all(&self.core.save()?, write).then_some(kResultOk)
        };
        guard(None, save).unwrap_or(kResultFalse)
    }
}

impl IAudioProcessorTrait for Shim {
    pass_on! { IAudioProcessorTrait:
        canProcessSampleSize(size: int32);
    }

    unsafe fn getTailSamples(&self) -> uint32 {
        ENDLESS_TAIL
    }

    unsafe fn getLatencySamples(&self) -> uint32 {
        guard(0, || self.core.program_latency())
    }

    unsafe fn setupProcessing(&self, setup: *mut ProcessSetup) -> tresult {
        // SAFETY: the host's argument.
        guard(kInternalError, || unsafe {
            let Some(&ProcessSetup { sampleRate, maxSamplesPerBlock: 0.., .. }) = setup.as_ref() else {
                return kInvalidArgument;
            };
            self.core.rate.store(sampleRate.round() as u32, Relaxed);
            self.wrapper.setupProcessing(setup)
        })
    }

    unsafe fn setProcessing(&self, on: TBool) -> tresult {
        self.is_processing.store(on != 0, Relaxed);
        // SAFETY: the host's argument.
        guard(kInternalError, || unsafe { self.wrapper.setProcessing(on) })
    }

    unsafe fn setBusArrangements(
        &self,
        inputs: *mut SpeakerArrangement,
        input_count: int32,
        outputs: *mut SpeakerArrangement,
        output_count: int32,
    ) -> tresult {
        // SAFETY: each list is as long as the host says.
        let (inputs, outputs) = unsafe { (list(inputs, input_count), list(outputs, output_count)) };
        guard(None, || self.arrange(inputs, outputs)).map_or(kResultFalse, |()| kResultOk)
    }

    unsafe fn getBusArrangement(
        &self,
        direction: BusDirection,
        index: int32,
        place: *mut SpeakerArrangement,
    ) -> tresult {
        // SAFETY: the host gives room for one.
        unsafe { answer(place, || lock(&self.speakers).get(direction, index)) }
    }

    unsafe fn process(&self, data: *mut ProcessData) -> tresult {
        // SAFETY: the host's block, whose lists and channels are as long as it says.
        let process = || unsafe {
            let (data, audio) = (data.as_ref()?, &mut *self.core.audio.try_lock()?);
            let mut result = if data.numSamples == 0 { kResultOk } else { kResultFalse };
            self.core.is_offline.store(data.processMode == ProcessModes_::kOffline as int32, Relaxed);
            events::take(self, audio, data);
            if self.is_active.load(Relaxed) && is_single(data) && data.numSamples > 0 {
                let (frames, rate) = (data.numSamples as usize, self.core.rate.load(Relaxed));
                let buses = [ports(data.inputs, data.numInputs), ports(data.outputs, data.numOutputs)];
                let at = data.processContext.as_ref().and_then(|at| events::transport(at, rate));
                audio.process(&self.core, frames, buses, at)?;
                result = kResultOk;
                if data.numOutputs > 0 {
                    data.outputs.as_mut()?.silenceFlags = 0;
                }
            }
            events::give(self, audio, data);
            Some(result)
        };
        guard(None, process).unwrap_or_else(|| {
            // SAFETY: the host's block.
            unsafe {
                let single = data.as_ref().filter(|data| is_single(data));
                single.inspect(|data| silence(ports(data.outputs, data.numOutputs), data.numSamples.max(0) as usize));
            }
            kInternalError
        })
    }
}

impl IProcessContextRequirementsTrait for Shim {
    pass_on! { IProcessContextRequirementsTrait:
        getProcessContextRequirements() -> uint32 = 0;
    }
}

fn is_single(data: &ProcessData) -> bool {
    data.symbolicSampleSize == SymbolicSampleSizes_::kSample32 as int32
}

/// # Safety
/// As for [`list`].
unsafe fn ports<'a>(buses: *mut AudioBusBuffers, count: int32) -> impl Iterator<Item = Port> + 'a {
    // SAFETY: the caller's promise. The channels are a pointer in either precision.
    unsafe { list(buses, count).iter().map(|bus| (bus.__field0.channelBuffers32, bus.numChannels.max(0) as usize)) }
}

/// # Safety
/// `first` is null, or points to so many items, which outlive the result.
unsafe fn list<'a, T>(first: *mut T, count: int32) -> &'a [T] {
    // SAFETY: the caller's promise.
    if first.is_null() { &[] } else { unsafe { std::slice::from_raw_parts(first, count.max(0) as usize) } }
}
