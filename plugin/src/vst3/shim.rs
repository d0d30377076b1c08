//! Stands between a host and nice-plug's VST3 wrapper: offers only the program's own channels, and catches panics.

use std::ptr;
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};

use nice_plug::wrapper::vst3::Wrapper;
use nice_plug::wrapper::vst3::vst3::Class;
use nice_plug::wrapper::vst3::vst3::Steinberg::Vst::*;
use nice_plug::wrapper::vst3::vst3::Steinberg::*;

use crate::channels::Channels;
use crate::export::Export;
use crate::guard;
use crate::plugin::Exported;

pub struct Shim {
    export: Arc<Export>,
    wrapper: Wrapper<Exported>,
    /// The speakers of the input bus and of the output bus, as the host named them. The wrapper only counts them.
    speakers: [AtomicU64; 2],
}

impl Class for Shim {
    type Interfaces = (IComponent, IEditController, IAudioProcessor, IProcessContextRequirements, IUnitInfo);
}

impl Shim {
    pub fn new(export: Arc<Export>) -> Shim {
        let speakers = |channels: usize| match channels {
            0 => SpeakerArr::kEmpty,
            1 => SpeakerArr::kMono,
            _ => u64::MAX >> (64 - channels),
        };
        let own = export.channels[0];
        let shim = Shim { export, wrapper: Wrapper::new(), speakers: Default::default() };
        shim.arrange(speakers(own.inputs), speakers(own.outputs));
        shim
    }

    /// Takes on these speakers, if the plugin offers so many.
    fn arrange(&self, input: SpeakerArrangement, mut output: SpeakerArrangement) -> tresult {
        let channels = Channels { inputs: input.count_ones() as usize, outputs: output.count_ones() as usize };
        if !self.export.channels.contains(&channels) {
            return kResultFalse;
        }
        self.speakers[0].store(input, Ordering::Relaxed);
        self.speakers[1].store(output, Ordering::Relaxed);
        // Told of one auxiliary input, the wrapper looks for it in the second place.
        let mut inputs = [input; 2];
        // SAFETY: the pointers lead to no fewer arrangements than the wrapper reads.
        unsafe { self.wrapper.setBusArrangements(inputs.as_mut_ptr(), (channels.inputs > 0).into(), &mut output, 1) }
    }

    fn has_input(&self) -> bool {
        self.export.manifest.inputs > 0
    }
}

/// Methods that go straight to the wrapper. One that returns no `tresult` gives its type, and its result for a panic.
macro_rules! pass_on {
    ($interface:ident: $($name:ident $arguments:tt $(-> $result:ty = $failed:expr)?;)*) => {
        $(pass_on!($interface $name $arguments $(-> $result = $failed)?);)*
    };
    ($interface:ident $name:ident $arguments:tt) => {
        pass_on!($interface $name $arguments -> tresult = kInternalError);
    };
    ($interface:ident $name:ident($($argument:ident: $type:ty),*) -> $result:ty = $failed:expr) => {
        unsafe fn $name(&self, $($argument: $type),*) -> $result {
            // SAFETY: the host's arguments, for the same method.
            guard($failed, || unsafe { $interface::$name(&self.wrapper, $($argument),*) })
        }
    };
}

impl IPluginBaseTrait for Shim {
    pass_on! { IPluginBaseTrait:
        initialize(context: *mut FUnknown);
        terminate();
    }
}

impl IComponentTrait for Shim {
    pass_on! { IComponentTrait:
        getControllerClassId(id: *mut TUID);
        setIoMode(mode: IoMode);
        getBusCount(media: MediaType, direction: BusDirection) -> int32 = 0;
        getRoutingInfo(input: *mut RoutingInfo, output: *mut RoutingInfo);
        activateBus(media: MediaType, direction: BusDirection, index: int32, on: TBool);
        setActive(on: TBool);
        setState(stream: *mut IBStream);
        getState(stream: *mut IBStream);
    }

    unsafe fn getBusInfo(
        &self,
        media: MediaType,
        direction: BusDirection,
        index: int32,
        info: *mut BusInfo,
    ) -> tresult {
        // SAFETY: the host's arguments, and on success the wrapper has filled `info` in.
        guard(kInternalError, || unsafe {
            let result = self.wrapper.getBusInfo(media, direction, index, info);
            if result == kResultOk {
                (*info).busType = BusTypes_::kMain as BusType;
            }
            result
        })
    }
}

impl IEditControllerTrait for Shim {
    pass_on! { IEditControllerTrait:
        setComponentState(stream: *mut IBStream);
        setState(stream: *mut IBStream);
        getState(stream: *mut IBStream);
        getParameterCount() -> int32 = 0;
        getParamStringByValue(id: ParamID, value: ParamValue, text: *mut String128);
        getParamValueByString(id: ParamID, text: *mut TChar, value: *mut ParamValue);
        normalizedParamToPlain(id: ParamID, value: ParamValue) -> ParamValue = 0.0;
        plainParamToNormalized(id: ParamID, value: ParamValue) -> ParamValue = 0.0;
        getParamNormalized(id: ParamID) -> ParamValue = 0.0;
        setParamNormalized(id: ParamID, value: ParamValue);
        setComponentHandler(handler: *mut IComponentHandler);
        createView(name: FIDString) -> *mut IPlugView = ptr::null_mut();
    }

    /// The wrapper panics when it is asked for the parameter just past the last.
    unsafe fn getParameterInfo(&self, index: int32, info: *mut ParameterInfo) -> tresult {
        if index as usize >= self.export.knobs.len() {
            return kInvalidArgument;
        }
        // SAFETY: the host's arguments.
        guard(kInternalError, || unsafe { self.wrapper.getParameterInfo(index, info) })
    }
}

impl IAudioProcessorTrait for Shim {
    pass_on! { IAudioProcessorTrait:
        canProcessSampleSize(size: int32);
        getLatencySamples() -> uint32 = 0;
        setupProcessing(setup: *mut ProcessSetup);
        setProcessing(on: TBool);
        getTailSamples() -> uint32 = 0;
    }

    unsafe fn setBusArrangements(
        &self,
        inputs: *mut SpeakerArrangement,
        input_count: int32,
        outputs: *mut SpeakerArrangement,
        output_count: int32,
    ) -> tresult {
        if (input_count, output_count) != (self.has_input().into(), 1) {
            return kResultFalse;
        }
        // SAFETY: each list is as long as the host says.
        let (input, output) = unsafe { (if self.has_input() { inputs.as_ref() } else { Some(&0) }, outputs.as_ref()) };
        input.zip(output).map_or(kInvalidArgument, |(&input, &output)| self.arrange(input, output))
    }

    unsafe fn getBusArrangement(
        &self,
        direction: BusDirection,
        index: int32,
        speakers: *mut SpeakerArrangement,
    ) -> tresult {
        let is_output = direction == BusDirections_::kOutput as BusDirection;
        if !is_output && !self.has_input() {
            return kInvalidArgument;
        }
        // SAFETY: the host gives room for one.
        unsafe { super::answer(index, speakers, self.speakers[usize::from(is_output)].load(Ordering::Relaxed)) }
    }

    unsafe fn process(&self, data: *mut ProcessData) -> tresult {
        // SAFETY: the host's argument.
        let Some(mut data) = unsafe { data.as_ref() }.copied() else { return kInvalidArgument };
        // The wrapper reads an auxiliary input without counting the inputs.
        if data.numInputs < 1 {
            data.inputs = ptr::null_mut();
        }
        // SAFETY: the host's buffers.
        guard(kInternalError, || unsafe { self.wrapper.process(&mut data) })
    }
}

impl IProcessContextRequirementsTrait for Shim {
    pass_on! { IProcessContextRequirementsTrait:
        getProcessContextRequirements() -> uint32 = 0;
    }
}

impl IUnitInfoTrait for Shim {
    pass_on! { IUnitInfoTrait:
        getUnitCount() -> int32 = 0;
        getUnitInfo(index: int32, info: *mut UnitInfo);
        getProgramListCount() -> int32 = 0;
        getProgramListInfo(index: int32, info: *mut ProgramListInfo);
        getProgramName(list: ProgramListID, index: int32, name: *mut String128);
        getProgramInfo(list: ProgramListID, index: int32, key: Vst::CString, text: *mut String128);
        hasProgramPitchNames(list: ProgramListID, index: int32);
        getProgramPitchName(list: ProgramListID, index: int32, pitch: int16, name: *mut String128);
        getSelectedUnit() -> UnitID = 0;
        selectUnit(unit: UnitID);
        getUnitByBus(media: MediaType, direction: BusDirection, bus: int32, channel: int32, unit: *mut UnitID);
        setUnitProgramData(list: int32, index: int32, stream: *mut IBStream);
    }
}
