//! As much of a VST3 host as an editor needs: a frame, a run loop, and an ear for news.
#![allow(non_snake_case, reason = "VST3 names these functions")]

use std::cell::{Cell, RefCell};
use std::ffi::{CString, c_void};
use std::os::unix::ffi::OsStrExt;
use std::path::Path;
use std::{mem, ptr};

use vst3::Steinberg::Linux::*;
use vst3::Steinberg::Vst::*;
use vst3::Steinberg::*;
use vst3::{Class, ComPtr, ComRef, ComWrapper, Interface};

#[derive(Default)]
pub struct Host {
    files: RefCell<Vec<(*mut IEventHandler, FileDescriptor)>>,
    timers: RefCell<Vec<*mut ITimerHandler>>,
    /// The size that the editor has last been granted.
    pub size: Cell<Option<(u32, u32)>>,
    /// All that `restartComponent` has been told.
    pub flags: Cell<int32>,
}

impl Class for Host {
    type Interfaces = (IPlugFrame, IRunLoop, IComponentHandler);
}

impl Host {
    pub fn handlers(&self) -> usize {
        self.files.borrow().len() + self.timers.borrow().len()
    }

    /// One turn of the run loop.
    pub fn idle(&self) {
        let (files, timers) = (self.files.borrow().clone(), self.timers.borrow().clone());
        // SAFETY: a handler lives while it is registered.
        unsafe {
            files.into_iter().for_each(|(handler, file)| ComRef::from_raw(handler).unwrap().onFDIsSet(file));
            timers.into_iter().for_each(|handler| ComRef::from_raw(handler).unwrap().onTimer());
        }
    }
}

impl IPlugFrameTrait for Host {
    unsafe fn resizeView(&self, view: *mut IPlugView, size: *mut ViewRect) -> tresult {
        // SAFETY: the plugin's view and its size.
        unsafe {
            self.size.set(Some(((*size).right as u32, (*size).bottom as u32)));
            ComRef::from_raw(view).unwrap().onSize(size)
        }
    }
}

impl IRunLoopTrait for Host {
    unsafe fn registerEventHandler(&self, handler: *mut IEventHandler, file: FileDescriptor) -> tresult {
        self.files.borrow_mut().push((handler, file));
        kResultOk
    }

    unsafe fn unregisterEventHandler(&self, handler: *mut IEventHandler) -> tresult {
        self.files.borrow_mut().retain(|&(one, _)| one != handler);
        kResultOk
    }

    unsafe fn registerTimer(&self, handler: *mut ITimerHandler, _: TimerInterval) -> tresult {
        self.timers.borrow_mut().push(handler);
        kResultOk
    }

    unsafe fn unregisterTimer(&self, handler: *mut ITimerHandler) -> tresult {
        self.timers.borrow_mut().retain(|&one| one != handler);
        kResultOk
    }
}

impl IComponentHandlerTrait for Host {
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
        kResultOk
    }
}

pub struct Plugin {
    controller: ComPtr<IEditController>,
    pub host: ComWrapper<Host>,
}

impl Plugin {
    pub fn load(bundle: &Path) -> Plugin {
        let mut files = walkdir::WalkDir::new(bundle).into_iter().map(|file| file.unwrap().into_path());
        let library = files.find(|file| file.extension().is_some_and(|end| end == "so")).unwrap();
        let (library, host) = (CString::new(library.as_os_str().as_bytes()).unwrap(), ComWrapper::new(Host::default()));
        // SAFETY: the library is our own and stays loaded, and it is called as VST3 says.
        unsafe {
            let entry = libc::dlsym(libc::dlopen(library.as_ptr(), libc::RTLD_NOW), c"GetPluginFactory".as_ptr());
            let entry = mem::transmute::<*mut c_void, Option<extern "system" fn() -> *mut IPluginFactory>>(entry);
            let factory = ComPtr::from_raw(entry.unwrap()()).unwrap();
            let (mut class, mut object) = (mem::zeroed(), ptr::null_mut());
            factory.getClassInfo(0, &mut class);
            factory.createInstance(class.cid.as_ptr(), IEditController::IID.as_ptr().cast(), &mut object);
            let controller = ComPtr::<IEditController>::from_raw(object.cast()).unwrap();
            controller.initialize(ptr::null_mut());
            controller.setComponentHandler(host.as_com_ref().unwrap().as_ptr());
            Plugin { controller, host }
        }
    }

    /// Makes a view, tells it of a scale if there is one, and puts it in an X11 window.
    pub fn open(&self, parent: u32, scale: Option<f32>) -> View {
        // SAFETY: the plugin's objects, called as VST3 says. The frame and the window outlast the view.
        unsafe {
            let view = ComPtr::from_raw(self.controller.createView(ViewType::kEditor)).unwrap();
            view.setFrame(self.host.as_com_ref().unwrap().as_ptr());
            if let Some(scale) = scale {
                view.cast::<IPlugViewContentScaleSupport>().unwrap().setContentScaleFactor(scale);
            }
            assert_eq!(view.attached(parent as usize as *mut c_void, kPlatformTypeX11EmbedWindowID), kResultOk);
            View(view)
        }
    }
}

/// Dropping it releases the view without a word.
pub struct View(ComPtr<IPlugView>);

impl View {
    pub fn size(&self) -> (u32, u32) {
        let mut size = ViewRect { left: 0, top: 0, right: 0, bottom: 0 };
        // SAFETY: there is room for one size.
        assert_eq!(unsafe { self.0.getSize(&mut size) }, kResultOk);
        (size.right as u32, size.bottom as u32)
    }

    pub fn close(self) {
        // SAFETY: null takes the frame away.
        assert_eq!(unsafe { [self.0.removed(), self.0.setFrame(ptr::null_mut())] }, [kResultOk; 2]);
    }
}
