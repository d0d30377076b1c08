//! VST3's events and parameter changes, to and from the player's events.
//!
//! VST3 has no controllers. A host turns each into a change of a hidden parameter, which is turned back here. The
//! points of any other parameter are the corners of a line.

#[cfg(all(test, target_os = "linux"))]
mod tests;

use std::sync::atomic::Ordering::Relaxed;

use divisi_player::{Action, Patch, Transport};
use nice_plug::wrapper::vst3::vst3::ComRef;
use nice_plug::wrapper::vst3::vst3::Steinberg::Vst::Event_::EventTypes_;
use nice_plug::wrapper::vst3::vst3::Steinberg::Vst::ProcessContext_::StatesAndFlags_;
use nice_plug::wrapper::vst3::vst3::Steinberg::Vst::*;
use nice_plug::wrapper::vst3::vst3::Steinberg::kResultOk;

use super::expressions::{TUNING, semitones};
use super::shim::Shim;
use crate::audio::{self, Audio, Edit, notes, seven_bits};

const FIRST_CONTROLLER: ParamID = 0x7fff_0000;
/// Where every hidden parameter says that it is. No MIDI value gives this position, so a host that sends back all that
/// it has read sends no MIDI.
pub const NO_MESSAGE: f64 = 0.5 + 1.0 / 65536.0;

/// The hidden parameter for one of [`Patch::controllers`] on a channel.
pub fn controller_id(channel: u8, controller: u8) -> ParamID {
    FIRST_CONTROLLER + (ParamID::from(channel) << 8) + ParamID::from(controller)
}

/// The channel and the controller of a hidden parameter.
pub fn controller(id: ParamID) -> Option<(u8, u8)> {
    let [channel, controller] = u16::try_from(id.checked_sub(FIRST_CONTROLLER)?).ok()?.to_be_bytes();
    (channel < 16 && controller <= Patch::LAST_CONTROLLER).then_some((channel, controller))
}

fn message(id: ParamID, position: f64) -> Option<[u8; 3]> {
    let (channel, controller) = controller(id).filter(|_| position != NO_MESSAGE)?;
    let scaled = |most: f64| (position.clamp(0.0, 1.0) * most).round() as u16;
    let (short, long) = (scaled(127.0) as u8, scaled(16383.0));
    Some(match controller {
        ..128 => [0xb0 | channel, controller, short],
        128 => [0xd0 | channel, short, 0],
        129 => [0xe0 | channel, long as u8 & 0x7f, (long >> 7) as u8],
        _ => [0xc0 | channel, short, 0],
    })
}

/// Queues the host's changes and notes for the player.
///
/// # Safety
/// `data` is the host's.
#[inline(always)]
pub unsafe fn take(shim: &Shim, audio: &mut Audio, data: &ProcessData) -> Option<()> {
    let core = &shim.core;
    audio.follow_bypass(core, 0);
    // SAFETY: the caller's promise. An event is read as what its type says, and all zeros is a valid one.
    unsafe {
        let changes = ComRef::from_raw(data.inputParameterChanges);
        let queues =
            changes.iter().flat_map(|all| (0..all.getParameterCount()).map(|index| all.getParameterData(index)));
        for queue in queues.filter_map(|queue| ComRef::from_raw(queue)) {
            let point = |index| {
                let (mut frame, mut position) = (0, 0.0);
                let is_valid = queue.getPoint(index, &mut frame, &mut position) == kResultOk && position.is_finite();
                is_valid.then_some((frame.max(0), position))
            };
            let (id, points) = (queue.getParameterId(), (0..queue.getPointCount()).filter_map(point));
            if let Some(slot) = core.export.slot(id) {
                audio.push_line(core, slot, points.map(|(frame, position)| (frame, position.clamp(0.0, 1.0))));
                continue;
            }
            for (frame, bytes) in points.filter_map(|(frame, position)| Some((frame, message(id, position)?))) {
                audio.push(frame as usize, divisi_player::Event::Midi(bytes));
            }
        }
        let events = ComRef::from_raw(data.inputEvents)?;
        for index in 0..events.getEventCount() {
            let mut event: Event = std::mem::zeroed();
            if events.getEvent(index, &mut event) != kResultOk {
                continue;
            }
            let is = |kind| event.r#type == kind as u16;
            let body = event.__field0;
            let (notes, action) = if is(EventTypes_::kNoteOnEvent) {
                let NoteOnEvent { channel, pitch, tuning: cents, velocity, noteId, .. } = body.noteOn;
                let press = Action::Press(seven_bits(velocity.into()), f64::from(cents) / 100.0);
                (notes(channel, pitch, noteId), if velocity > 0.0 { press } else { Action::Release(0) })
            } else if is(EventTypes_::kNoteOffEvent) {
                let NoteOffEvent { channel, pitch, velocity, noteId, .. } = body.noteOff;
                (notes(channel, pitch, noteId), Action::Release(seven_bits(velocity.into())))
            } else if is(EventTypes_::kPolyPressureEvent) {
                let PolyPressureEvent { channel, pitch, pressure, noteId } = body.polyPressure;
                (notes(channel, pitch, noteId), Action::Lean(seven_bits(pressure.into())))
            } else if is(EventTypes_::kNoteExpressionValueEvent) && body.noteExpressionValue.typeId == TUNING {
                let NoteExpressionValueEvent { noteId, value, .. } = body.noteExpressionValue;
                (notes(-1, -1, noteId), Action::Tune(semitones(value)))
            } else {
                continue;
            };
            audio.push(event.sampleOffset.max(0) as usize, divisi_player::Event::Notes(notes, action));
        }
    }
    Some(())
}

/// Where the song is. A host that gives no place in beats has one worked out from its tempo.
#[allow(clippy::unnecessary_cast, reason = "the flags are signed on Windows")]
pub fn transport(at: &ProcessContext, rate: u32) -> Option<Transport> {
    let has = |flag| at.state & flag as u32 != 0;
    let signature = has(StatesAndFlags_::kTimeSigValid).then_some((at.timeSigNumerator, at.timeSigDenominator));
    let beat = match has(StatesAndFlags_::kProjectTimeMusicValid) {
        true => at.projectTimeMusic,
        false => at.projectTimeSamples as f64 / f64::from(rate) / 60.0 * at.tempo,
    };
    let bar = signature.map(|(numerator, denominator)| f64::from(numerator) / f64::from(denominator) * 4.0);
    let bar_start = has(StatesAndFlags_::kBarPositionValid).then_some(at.barPositionMusic);
    let bar_start = bar_start.or_else(|| bar.map(|bar| (beat / bar).floor() * bar));
    let tempo = has(StatesAndFlags_::kTempoValid).then_some(at.tempo);
    audio::transport(has(StatesAndFlags_::kPlaying), tempo, Some(beat), bar_start, signature)
}

/// Ends a block, and tells the host what MIDI has moved. It has heard of the editor's moves already.
///
/// # Safety
/// `data` is the host's.
#[inline(always)]
pub unsafe fn give(shim: &Shim, audio: &mut Audio, data: &ProcessData) {
    let tell = |slot: usize, edit| {
        // SAFETY: the caller's promise.
        unsafe {
            if let (Edit::Follow(position), Some(changes)) = (edit, ComRef::from_raw(data.outputParameterChanges))
                && let Some(queue) = ComRef::from_raw(changes.addParameterData(&shim.core.export.numbers[slot], &mut 0))
            {
                queue.addPoint(0, position, &mut 0);
            }
        }
    };
    if audio.finish(&shim.core, tell) {
        shim.host.has_news.store(true, Relaxed);
    }
}
