//! Tells a VST3 host that notes can be tuned one by one. It sends no expression that a plugin does not list.

use nice_plug::wrapper::vst3::vst3::Steinberg::Vst::NoteExpressionTypeIDs_::kTuningTypeID;
use nice_plug::wrapper::vst3::vst3::Steinberg::Vst::NoteExpressionTypeInfo_::NoteExpressionTypeFlags_::kIsBipolar;
use nice_plug::wrapper::vst3::vst3::Steinberg::Vst::*;
use nice_plug::wrapper::vst3::vst3::Steinberg::*;

use super::shim::Shim;
use super::{answer, text, wide};

pub const TUNING: NoteExpressionTypeID = kTuningTypeID as NoteExpressionTypeID;
/// The semitones from the least tuning to the greatest.
const SPAN: f64 = 240.0;

/// The semitones at a position from 0 to 1.
pub fn semitones(position: NoteExpressionValue) -> f64 {
    SPAN * (position - 0.5)
}

impl INoteExpressionControllerTrait for Shim {
    unsafe fn getNoteExpressionCount(&self, bus: int32, _channel: int16) -> int32 {
        (bus == 0 && self.core.export.has_note_port()).into()
    }

    unsafe fn getNoteExpressionInfo(
        &self,
        bus: int32,
        channel: int16,
        index: int32,
        place: *mut NoteExpressionTypeInfo,
    ) -> tresult {
        let info = NoteExpressionTypeInfo {
            typeId: TUNING,
            title: wide("Tuning"),
            shortTitle: wide("Tune"),
            units: wide("semitones"),
            unitId: -1,
            valueDesc: NoteExpressionValueDescription { defaultValue: 0.5, minimum: 0.0, maximum: 1.0, stepCount: 0 },
            associatedParameterId: kNoParamId,
            flags: kIsBipolar as int32,
        };
        // SAFETY: the host gives room for one.
        unsafe { answer(place, || (0..self.getNoteExpressionCount(bus, channel)).contains(&index).then_some(info)) }
    }

    unsafe fn getNoteExpressionStringByValue(
        &self,
        _bus: int32,
        _channel: int16,
        id: NoteExpressionTypeID,
        position: NoteExpressionValue,
        place: *mut String128,
    ) -> tresult {
        // SAFETY: the host gives room for one.
        unsafe { answer(place, || (id == TUNING).then(|| wide(&format!("{:.2}", semitones(position))))) }
    }

    unsafe fn getNoteExpressionValueByString(
        &self,
        _bus: int32,
        _channel: int16,
        id: NoteExpressionTypeID,
        string: *const TChar,
        place: *mut NoteExpressionValue,
    ) -> tresult {
        // SAFETY: the host's text ends with a null, and it gives room for one value.
        unsafe {
            answer(place, || {
                let position = text(string)?.trim().parse::<f64>().ok()? / SPAN + 0.5;
                (id == TUNING && (0.0..=1.0).contains(&position)).then_some(position)
            })
        }
    }
}
