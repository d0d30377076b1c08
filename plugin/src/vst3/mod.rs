//! VST3's entry points and factory.
#![allow(non_snake_case, reason = "VST3 names these functions")]
#![allow(clippy::unnecessary_cast, reason = "the type of VST3's constants depends on the system")]

/// Methods that go straight to nice-plug's wrapper. One that returns no `tresult` gives its type, and its result for a
/// panic.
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
            crate::guard($failed, || unsafe { $interface::$name(&self.wrapper, $($argument),*) })
        }
    };
}

mod buses;
mod controller;
mod events;
mod expressions;
mod host;
mod shim;
// Elsewhere nice-plug's wrapper needs the system's event loop.
#[cfg(all(test, target_os = "linux"))]
mod tests;
mod units;
mod view;

use std::ffi::c_void;
use std::ptr;
use std::sync::{Arc, Mutex};

use nice_plug::wrapper::vst3::PluginInfo;
use nice_plug::wrapper::vst3::vst3::Steinberg::*;
use nice_plug::wrapper::vst3::vst3::{Class, ComPtr, ComRef, ComWrapper, uid};

use self::shim::Shim;
use crate::export::Export;
use crate::{guard, lock, narrow};

#[unsafe(no_mangle)]
extern "system" fn GetPluginFactory() -> *mut c_void {
    let factory = || ComWrapper::new(Factory(Export::read()?, Mutex::default())).to_com_ptr::<IPluginFactory>();
    guard(None, factory).map_or(ptr::null_mut(), |factory| factory.into_raw().cast())
}

// A host refuses a library that lacks its system's pair of these, though there is nothing for them to do.
#[cfg(unix)]
#[cfg_attr(target_os = "macos", unsafe(export_name = "bundleEntry"))]
#[cfg_attr(not(target_os = "macos"), unsafe(export_name = "ModuleEntry"))]
extern "C" fn enter(_module: *mut c_void) -> bool {
    true
}

#[cfg(unix)]
#[cfg_attr(target_os = "macos", unsafe(export_name = "bundleExit"))]
#[cfg_attr(not(target_os = "macos"), unsafe(export_name = "ModuleExit"))]
extern "C" fn exit() -> bool {
    true
}

/// With the host's run loop, if it has given one.
struct Factory(Arc<Export>, Mutex<Option<ComPtr<Linux::IRunLoop>>>);

impl Class for Factory {
    type Interfaces = (IPluginFactory3,);
}

impl Factory {
    /// The class id in this system's byte order.
    fn class_id(&self) -> TUID {
        let id = u128::from_be_bytes(self.0.manifest.identity.class_id());
        uid((id >> 96) as u32, (id >> 64) as u32, (id >> 32) as u32, id as u32)
    }

    /// nice-plug's description of a class, which leaves the id and the names for us to fill in.
    fn blank(&self) -> PluginInfo {
        let subcategories = if self.0.is_instrument() { "Instrument" } else { "Fx" }.into();
        PluginInfo { cid: &[0; 16], name: "", subcategories, vendor: "", version: "", url: "", email: "" }
    }
}

/// Text in a field of fixed size, in UTF-16, cut between characters, with a null after it.
fn wide<const N: usize>(text: &str) -> [char16; N] {
    let mut length = 0;
    let fits = |(_, c): &(usize, char)| {
        length += c.len_utf16();
        length < N
    };
    let end = text.char_indices().take_while(fits).last().map_or(0, |(at, c)| at + c.len_utf8());
    let mut units = text[..end].encode_utf16();
    std::array::from_fn(|_| units.next().unwrap_or(0) as char16)
}

/// A host's text.
///
/// # Safety
/// `first` is null, or leads to a null.
unsafe fn text(first: *const char16) -> Option<String> {
    // SAFETY: the caller's promise.
    let units = (0..).map(|at| unsafe { *first.add(at) }).take_while(|&unit| unit != 0);
    String::from_utf16(&(!first.is_null()).then(|| units.collect::<Vec<_>>())?).ok()
}

/// Gives the host a value, or refuses without one.
///
/// # Safety
/// `place` is null or has room for a `T`.
unsafe fn answer<T>(place: *mut T, value: impl FnOnce() -> Option<T>) -> tresult {
    let Some(value) = guard(None, value).filter(|_| !place.is_null()) else { return kInvalidArgument };
    // SAFETY: the caller's promise.
    unsafe { place.write(value) };
    kResultOk
}

impl IPluginFactoryTrait for Factory {
    unsafe fn getFactoryInfo(&self, info: *mut PFactoryInfo) -> tresult {
        let who = &self.0.manifest.identity;
        let found =
            PFactoryInfo { vendor: narrow(&who.vendor), url: narrow(&who.url), ..self.blank().create_factory_info() };
        // SAFETY: the host gives room for one.
        unsafe { answer(info, || Some(found)) }
    }

    unsafe fn countClasses(&self) -> int32 {
        1
    }

    unsafe fn getClassInfo(&self, index: int32, info: *mut PClassInfo) -> tresult {
        let (cid, name) = (self.class_id(), narrow(&self.0.manifest.identity.name));
        // SAFETY: the host gives room for one.
        unsafe { answer(info, || (index == 0).then_some(PClassInfo { cid, name, ..self.blank().create_class_info() })) }
    }

    unsafe fn createInstance(&self, class: FIDString, interface: FIDString, object: *mut *mut c_void) -> tresult {
        // SAFETY: a class id has 16 bytes.
        if unsafe { class.cast::<TUID>().as_ref() } != Some(&self.class_id()) || interface.is_null() || object.is_null()
        {
            return kInvalidArgument;
        }
        guard(kInternalError, || {
            let shim = ComWrapper::new(Shim::new(self.0.clone(), lock(&self.1).clone()));
            let Some(unknown) = shim.as_com_ref::<FUnknown>().map(|unknown| unknown.as_ptr()) else {
                return kNoInterface;
            };
            // SAFETY: `shim` keeps the object alive until the host has its own reference.
            unsafe { ((*(*unknown).vtbl).queryInterface)(unknown, interface.cast(), object) }
        })
    }
}

impl IPluginFactory2Trait for Factory {
    unsafe fn getClassInfo2(&self, index: int32, info: *mut PClassInfo2) -> tresult {
        let who = &self.0.manifest.identity;
        let (cid, name, vendor, version) =
            (self.class_id(), narrow(&who.name), narrow(&who.vendor), narrow(&who.version));
        // SAFETY: the host gives room for one.
        unsafe {
            answer(info, || {
                (index == 0).then_some(PClassInfo2 { cid, name, vendor, version, ..self.blank().create_class_info_2() })
            })
        }
    }
}

impl IPluginFactory3Trait for Factory {
    unsafe fn getClassInfoUnicode(&self, index: int32, info: *mut PClassInfoW) -> tresult {
        let who = &self.0.manifest.identity;
        let (cid, name, vendor, version) = (self.class_id(), wide(&who.name), wide(&who.vendor), wide(&who.version));
        let found = PClassInfoW { cid, name, vendor, version, ..self.blank().create_class_info_unicode() };
        // SAFETY: the host gives room for one.
        unsafe { answer(info, || (index == 0).then_some(found)) }
    }

    unsafe fn setHostContext(&self, context: *mut FUnknown) -> tresult {
        // SAFETY: the host's object.
        *lock(&self.1) = unsafe { ComRef::from_raw(context) }.and_then(|context| context.cast());
        kResultOk
    }
}
