//! CLAP's entry point and factory.

mod events;
mod host;
mod parameters;
mod ports;
mod shim;
mod state;
#[cfg(test)]
mod tests;

use std::ffi::{CStr, CString, c_char, c_void};
use std::ptr;
use std::sync::{Arc, Mutex, MutexGuard};

use clap_sys::entry::clap_plugin_entry;
use clap_sys::factory::plugin_factory::{CLAP_PLUGIN_FACTORY_ID, clap_plugin_factory};
use clap_sys::host::clap_host;
use clap_sys::plugin::{clap_plugin, clap_plugin_descriptor};
use clap_sys::plugin_features::{CLAP_PLUGIN_FEATURE_AUDIO_EFFECT, CLAP_PLUGIN_FEATURE_INSTRUMENT};
use clap_sys::version::CLAP_VERSION;

use self::shim::Shim;
use crate::export::Export;
use crate::{guard, lock};

#[unsafe(export_name = "clap_entry")]
static ENTRY: clap_plugin_entry = clap_plugin_entry {
    clap_version: CLAP_VERSION,
    init: Some(init),
    deinit: Some(deinit),
    get_factory: Some(get_factory),
};

static FACTORY: clap_plugin_factory = clap_plugin_factory {
    get_plugin_count: Some(plugin_count),
    get_plugin_descriptor: Some(plugin_descriptor),
    create_plugin: Some(create_plugin),
};

/// One entry for each `init` that has had no `deinit` yet. The first serves them all.
static LOADED: Mutex<Vec<Arc<Descriptor>>> = Mutex::new(Vec::new());

fn loaded() -> MutexGuard<'static, Vec<Arc<Descriptor>>> {
    lock(&LOADED)
}

/// CLAP's description of the plugin, with what it points to.
struct Descriptor {
    export: Arc<Export>,
    raw: clap_plugin_descriptor,
    _texts: [CString; 6],
    _features: Vec<*const c_char>,
}

// SAFETY: the pointers lead to constants and to the descriptor's own heap memory, and nothing writes through them.
unsafe impl Send for Descriptor {}
// SAFETY: as for `Send`.
unsafe impl Sync for Descriptor {}

impl Descriptor {
    fn new(export: Arc<Export>) -> Arc<Descriptor> {
        let who = &export.manifest.identity;
        let texts = [&who.id, &who.name, &who.vendor, &who.url, &who.version, &who.description];
        let texts = texts.map(|text| CString::new(text.as_str()).unwrap_or_default());
        let [id, name, vendor, url, version, description] = texts.each_ref().map(|text| text.as_ptr());
        let category =
            if export.is_instrument() { CLAP_PLUGIN_FEATURE_INSTRUMENT } else { CLAP_PLUGIN_FEATURE_AUDIO_EFFECT };
        let features = vec![category.as_ptr(), ptr::null()];
        let raw = clap_plugin_descriptor {
            clap_version: CLAP_VERSION,
            id,
            name,
            vendor,
            url,
            manual_url: c"".as_ptr(),
            support_url: c"".as_ptr(),
            version,
            description,
            features: features.as_ptr(),
        };
        Arc::new(Descriptor { export, raw, _texts: texts, _features: features })
    }
}

/// # Safety
/// `text` is null, or a C string that outlives the result.
unsafe fn c_text<'a>(text: *const c_char) -> Option<&'a CStr> {
    // SAFETY: the caller's promise.
    (!text.is_null()).then(|| unsafe { CStr::from_ptr(text) })
}

/// Gives the host a value about its plugin, or refuses without one.
///
/// # Safety
/// `plugin` is the host's, and `place` is null or has room for a `T`.
unsafe fn answer<T>(plugin: *const clap_plugin, place: *mut T, value: impl FnOnce(&Shim) -> Option<T>) -> bool {
    // SAFETY: the caller's promise.
    unsafe {
        !place.is_null() && shim::with(plugin, false, |shim| value(shim).map(|value| place.write(value)).map(|()| true))
    }
}

extern "C" fn init(_path: *const c_char) -> bool {
    guard(false, || {
        let mut loaded = loaded();
        let descriptor = loaded.first().cloned().or_else(|| Export::read().map(Descriptor::new));
        loaded.extend(descriptor);
        !loaded.is_empty()
    })
}

extern "C" fn deinit() {
    guard((), || drop(loaded().pop()));
}

unsafe extern "C" fn get_factory(id: *const c_char) -> *const c_void {
    // SAFETY: the host passes a C string.
    if unsafe { c_text(id) } == Some(CLAP_PLUGIN_FACTORY_ID) { ptr::from_ref(&FACTORY).cast() } else { ptr::null() }
}

extern "C" fn plugin_count(_: *const clap_plugin_factory) -> u32 {
    u32::from(!loaded().is_empty())
}

extern "C" fn plugin_descriptor(_: *const clap_plugin_factory, index: u32) -> *const clap_plugin_descriptor {
    loaded().first().filter(|_| index == 0).map_or(ptr::null(), |descriptor| &descriptor.raw)
}

unsafe extern "C" fn create_plugin(
    _: *const clap_plugin_factory,
    host: *const clap_host,
    id: *const c_char,
) -> *const clap_plugin {
    let Some(descriptor) = loaded().first().cloned() else { return ptr::null() };
    // SAFETY: the host passes a C string.
    let id = unsafe { c_text(id) }.map(CStr::to_bytes);
    if host.is_null() || id != Some(descriptor.export.manifest.identity.id.as_bytes()) {
        return ptr::null();
    }
    // SAFETY: the host outlives its plugins, and destroys them before the `deinit` that drops the descriptor.
    guard(ptr::null(), || unsafe { shim::create(host, &descriptor.raw, descriptor.export.clone()) })
}
