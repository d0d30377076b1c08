//! The least of a VST3 host, for a plugin whose processor is its controller too.
//!
//! The calls follow the order and the types of VST3's interfaces, and the library stays loaded.

use std::cell::{Cell, RefCell};
use std::ffi::c_void;
use std::mem::zeroed;
use std::ptr::null_mut;

use vst3::Steinberg::Vst::ParameterInfo_::ParameterFlags_::kCanAutomate;
use vst3::Steinberg::Vst::*;
use vst3::Steinberg::*;
use vst3::{Class, ComPtr, ComWrapper, Interface};

use crate::{Parameter, Plugin, RATE};

/// One parameter's points in a block, and the value that they leave it at.
struct Queue {
    id: u32,
    points: RefCell<Vec<(i32, f64)>>,
    value: Cell<f64>,
}

impl Class for Queue {
    type Interfaces = (IParamValueQueue,);
}

impl IParamValueQueueTrait for Queue {
    unsafe fn getParameterId(&self) -> ParamID {
        self.id
    }
    unsafe fn getPointCount(&self) -> i32 {
        self.points.borrow().len() as i32
    }
    unsafe fn getPoint(&self, index: i32, frame: *mut i32, value: *mut f64) -> tresult {
        unsafe { (*frame, *value) = self.points.borrow()[index as usize] };
        kResultOk
    }
    unsafe fn addPoint(&self, _: i32, _: f64, _: *mut i32) -> tresult {
        kNotImplemented
    }
}

/// Each parameter's queue, and the indices of those that have points.
struct Changes {
    queues: Vec<ComWrapper<Queue>>,
    used: RefCell<Vec<usize>>,
}

impl Class for Changes {
    type Interfaces = (IParameterChanges,);
}

impl IParameterChangesTrait for Changes {
    unsafe fn getParameterCount(&self) -> i32 {
        self.used.borrow().len() as i32
    }
    unsafe fn getParameterData(&self, index: i32) -> *mut IParamValueQueue {
        self.queues[self.used.borrow()[index as usize]].as_com_ref().unwrap().as_ptr()
    }
    unsafe fn addParameterData(&self, _: *const ParamID, _: *mut i32) -> *mut IParamValueQueue {
        null_mut()
    }
}

pub struct Vst3 {
    component: ComPtr<IComponent>,
    processor: ComPtr<IAudioProcessor>,
    changes: ComWrapper<Changes>,
}

fn parameters(component: &ComPtr<IComponent>) -> Vec<Parameter> {
    let controller: ComPtr<IEditController> = component.cast().unwrap();
    let info = |index| unsafe {
        let mut info: ParameterInfo = zeroed();
        assert_eq!(controller.getParameterInfo(index, &mut info), kResultOk);
        info
    };
    let parameter = |(index, info): (usize, ParameterInfo)| {
        let name = String::from_utf16_lossy(info.title.split(|&unit| unit == 0).next().unwrap());
        let (is_stepped, default) = (info.stepCount > 0, info.defaultNormalizedValue);
        Parameter { id: info.id, index, name, is_stepped, default, most: 1.0 }
    };
    let all = (0..unsafe { controller.getParameterCount() }).map(info);
    all.filter(|info| info.flags & kCanAutomate != 0).enumerate().map(parameter).collect()
}

impl Vst3 {
    pub fn load(path: &str) -> Vst3 {
        let component = unsafe {
            let library = Box::leak(Box::new(libloading::Library::new(path).unwrap()));
            assert!(library.get::<extern "C" fn(*mut c_void) -> bool>(b"ModuleEntry").unwrap()(null_mut()));
            let factory = library.get::<extern "C" fn() -> *mut IPluginFactory>(b"GetPluginFactory").unwrap()();
            let (factory, mut class, mut made) = (ComPtr::from_raw(factory).unwrap(), zeroed(), null_mut());
            assert_eq!(factory.getClassInfo(0, &mut class), kResultOk);
            factory.createInstance(class.cid.as_ptr(), IComponent::IID.as_ptr().cast(), &mut made);
            let component = ComPtr::<IComponent>::from_raw(made.cast()).unwrap();
            assert_eq!(component.initialize(null_mut()), kResultOk);
            component
        };
        let queue = |it: Parameter| Queue { id: it.id, points: RefCell::default(), value: it.default.into() };
        let queues = Vec::from_iter(parameters(&component).into_iter().map(queue).map(ComWrapper::new));
        let changes = ComWrapper::new(Changes { queues, used: RefCell::default() });
        Vst3 { processor: component.cast().unwrap(), component, changes }
    }
}

impl Plugin for Vst3 {
    fn parameters(&self) -> Vec<Parameter> {
        parameters(&self.component)
    }

    fn widths(&self) -> [usize; 2] {
        [BusDirections_::kInput, BusDirections_::kOutput].map(|direction| unsafe {
            let mut bus: BusInfo = zeroed();
            self.component.getBusInfo(MediaTypes_::kAudio as _, direction as _, 0, &mut bus);
            bus.channelCount as usize
        })
    }

    fn start(&mut self, block: usize) {
        unsafe {
            let mut setup = ProcessSetup { maxSamplesPerBlock: block as i32, sampleRate: RATE as f64, ..zeroed() };
            let Vst3 { component, processor, .. } = self;
            let results = [processor.setupProcessing(&mut setup), component.setActive(1), processor.setProcessing(1)];
            assert_eq!(results, [kResultOk; 3]);
        }
    }

    /// Points are the corners of a line, so a jump takes two.
    fn set(&mut self, &Parameter { index, .. }: &Parameter, frame: usize, value: f64) {
        let queue = &self.changes.queues[index];
        let (mut points, before) = (queue.points.borrow_mut(), queue.value.replace(value));
        if points.is_empty() {
            self.changes.used.borrow_mut().push(index);
        }
        if frame > 0 {
            points.push((frame as i32 - 1, before));
        }
        points.push((frame as i32, value));
    }

    fn process(&mut self, _: usize, frames: usize, inputs: &mut [*mut f32], outputs: &mut [*mut f32]) {
        let [mut input, mut output] = [inputs, outputs].map(|channels| AudioBusBuffers {
            numChannels: channels.len() as i32,
            silenceFlags: 0,
            __field0: AudioBusBuffers__type0 { channelBuffers32: channels.as_mut_ptr() },
        });
        unsafe {
            self.processor.process(&mut ProcessData {
                numSamples: frames as i32,
                numInputs: i32::from(input.numChannels > 0),
                inputs: &mut input,
                numOutputs: 1,
                outputs: &mut output,
                inputParameterChanges: self.changes.as_com_ref().unwrap().as_ptr(),
                ..zeroed()
            })
        };
        let Changes { queues, used } = &*self.changes;
        used.borrow_mut().drain(..).for_each(|index| queues[index].points.borrow_mut().clear());
    }
}
