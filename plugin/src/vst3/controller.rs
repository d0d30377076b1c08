//! VST3's parameters: the slots, and then a hidden one for each MIDI controller that has an effect, on each channel.

use std::ptr;
use std::sync::atomic::Ordering::Relaxed;

use nice_plug::wrapper::vst3::vst3::ComRef;
use nice_plug::wrapper::vst3::vst3::Steinberg::Vst::ParameterInfo_::ParameterFlags_::*;
use nice_plug::wrapper::vst3::vst3::Steinberg::Vst::*;
use nice_plug::wrapper::vst3::vst3::Steinberg::*;

use super::events::{NO_MESSAGE, controller, controller_id};
use super::shim::Shim;
use super::{answer, wide};
use crate::{guard, lock};

const CHANNELS: usize = 16;

impl Shim {
    fn controllers(&self) -> &[u8] {
        self.core.export.manifest.controllers.as_deref().unwrap_or_default()
    }

    fn describe(&self, index: usize) -> Option<ParameterInfo> {
        let (slots, export) = (&self.core.slots, &self.core.export);
        // A loader's list never changes, so all of it can stay before the bypass. An export's hidden parameters come
        // and go with its edits, and must move no other.
        let first_hidden = if self.core.is_loader() { export.for_controls } else { export.order.len() };
        let hidden = first_hidden..first_hidden + CHANNELS * self.controllers().len();
        if !hidden.contains(&index) {
            let &slot = export.order.get(if index < hidden.start { index } else { index - hidden.len() })?;
            let (id, info, steps) = (export.numbers[slot], slots.info(slot), slots.steps(slot));
            let bypass = if info.is_bypass { kIsBypass } else { 0 };
            return Some(ParameterInfo {
                id,
                title: wide(&info.name),
                shortTitle: wide(&info.name),
                units: wide(&info.unit),
                stepCount: steps.unwrap_or(0) as int32,
                defaultNormalizedValue: info.default,
                unitId: self.units.id(&info.group),
                flags: kCanAutomate | bypass | if info.is_menu && steps.is_some() { kIsList } else { 0 },
            });
        }
        let hidden = index - hidden.start;
        let (channel, &controller) = (hidden % CHANNELS, self.controllers().get(hidden / CHANNELS)?);
        // Hosts know this form of name, and leave such parameters out of their lists.
        let title = wide(&format!("MIDI CC {channel}|{controller}"));
        Some(ParameterInfo {
            id: controller_id(channel as u8, controller),
            title,
            shortTitle: title,
            units: wide(""),
            stepCount: 0,
            defaultNormalizedValue: NO_MESSAGE,
            unitId: kRootUnitId,
            flags: kIsHidden,
        })
    }

    fn steps(&self, id: ParamID) -> f64 {
        self.core.export.slot(id).and_then(|slot| self.core.slots.steps(slot)).unwrap_or(1) as f64
    }
}

impl IEditControllerTrait for Shim {
    pass_on! { IEditControllerTrait:
        setComponentState(stream: *mut IBStream);
        setState(stream: *mut IBStream);
        getState(stream: *mut IBStream);
    }

    unsafe fn createView(&self, _name: FIDString) -> *mut IPlugView {
        guard(ptr::null_mut(), || {
            // Without a window there may have been no way to this thread since an edit.
            self.host.tell_any_news(&self.core);
            super::view::create(self)
        })
    }

    unsafe fn getParameterCount(&self) -> int32 {
        (self.core.export.numbers.len() + CHANNELS * self.controllers().len()) as int32
    }

    unsafe fn getParameterInfo(&self, index: int32, place: *mut ParameterInfo) -> tresult {
        // SAFETY: the host gives room for one.
        unsafe { answer(place, || self.describe(usize::try_from(index).ok()?)) }
    }

    unsafe fn getParamStringByValue(&self, id: ParamID, position: ParamValue, place: *mut String128) -> tresult {
        let text = || match self.core.export.slot(id) {
            Some(slot) => Some(self.core.slots.text(slot, position)),
            None => controller(id).map(|_| format!("{position:.3}")),
        };
        // SAFETY: the host gives room for one.
        unsafe { answer(place, || text().map(|text| wide(&text))) }
    }

    unsafe fn getParamValueByString(&self, id: ParamID, text: *mut TChar, place: *mut ParamValue) -> tresult {
        // SAFETY: the host's text ends with a null, and it gives room for one value.
        unsafe { answer(place, || self.core.slots.parse(self.core.export.slot(id)?, &super::text(text)?)) }
    }

    unsafe fn normalizedParamToPlain(&self, id: ParamID, position: ParamValue) -> ParamValue {
        position * self.steps(id)
    }

    unsafe fn plainParamToNormalized(&self, id: ParamID, plain: ParamValue) -> ParamValue {
        plain / self.steps(id)
    }

    unsafe fn getParamNormalized(&self, id: ParamID) -> ParamValue {
        guard(0.0, || self.core.export.slot(id).map_or(NO_MESSAGE, |slot| self.core.slots.position(slot)))
    }

    unsafe fn setParamNormalized(&self, id: ParamID, position: ParamValue) -> tresult {
        guard(kInternalError, || {
            match self.core.export.slot(id).filter(|_| position.is_finite()) {
                // While blocks run, changes come with them, at their frames. This call may be late, and only shows one.
                Some(slot) if self.is_processing.load(Relaxed) => {
                    self.core.slots.promise(slot, position.clamp(0.0, 1.0))
                }
                Some(slot) => self.core.slots.set(slot, position.clamp(0.0, 1.0)),
                None if controller(id).is_some() => {}
                None => return kInvalidArgument,
            }
            kResultOk
        })
    }

    unsafe fn setComponentHandler(&self, handler: *mut IComponentHandler) -> tresult {
        // SAFETY: the host's object.
        *lock(&self.host.handler) = unsafe { ComRef::from_raw(handler) }.map(|handler| handler.to_com_ptr());
        kResultOk
    }
}

impl IMidiMappingTrait for Shim {
    unsafe fn getMidiControllerAssignment(
        &self,
        bus: int32,
        channel: int16,
        number: CtrlNumber,
        place: *mut ParamID,
    ) -> tresult {
        let is_used =
            |controller: &u8| bus == 0 && (0..16).contains(&channel) && self.controllers().contains(controller);
        match u8::try_from(number).ok().filter(is_used) {
            // SAFETY: the host gives room for one.
            Some(controller) => unsafe { answer(place, || Some(controller_id(channel as u8, controller))) },
            None => kResultFalse,
        }
    }
}
