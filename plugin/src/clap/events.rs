//! CLAP's events, to and from the player's.

use std::ptr;

use clap_sys::events::*;
use clap_sys::fixedpoint::{CLAP_BEATTIME_FACTOR, CLAP_SECTIME_FACTOR};
use divisi_player::{Action, Event, Transport};

use super::parameters::span;
use super::shim::Shim;
use crate::audio::{self, Audio, Edit, notes, seven_bits};
use crate::instance::Host;

/// The event that starts with `header`, if it is large enough for a `T`.
///
/// # Safety
/// The header's type says that it is a `T`, and its size is true.
unsafe fn read<T>(header: *const clap_event_header) -> Option<T> {
    // SAFETY: the caller's promise.
    unsafe { ((*header).size as usize >= size_of::<T>()).then(|| header.cast::<T>().read_unaligned()) }
}

/// Queues the host's events for the player.
///
/// # Safety
/// `list` is null or the host's.
#[inline(always)]
pub unsafe fn take(shim: &Shim, audio: &mut Audio, list: *const clap_input_events) -> Option<()> {
    audio.follow_bypass(&shim.core, 0);
    // SAFETY: the caller's promise.
    unsafe {
        let (size, get) = list.as_ref().and_then(|list| list.size.zip(list.get))?;
        (0..size(list)).for_each(|index| _ = take_one(shim, audio, get(list, index)));
    }
    Some(())
}

/// # Safety
/// `event` is null or the host's.
#[inline(never)]
unsafe fn take_one(shim: &Shim, audio: &mut Audio, event: *const clap_event_header) -> Option<()> {
    // SAFETY: the caller's promise, and each event is read as what its type says.
    unsafe {
        let header = event.as_ref().filter(|header| header.space_id == CLAP_CORE_EVENT_SPACE_ID)?;
        let frame = header.time as usize;
        match header.type_ {
            CLAP_EVENT_PARAM_VALUE => {
                let change: clap_event_param_value = read(event)?;
                let slot = shim.core.export.slot(change.param_id)?;
                let value = if shim.core.slots.steps(slot).is_some() { change.value.round() } else { change.value };
                audio.push_position(&shim.core, frame, slot, value / span(shim, slot));
            }
            CLAP_EVENT_NOTE_ON | CLAP_EVENT_NOTE_OFF | CLAP_EVENT_NOTE_CHOKE => {
                let note: clap_event_note = read(event)?;
                let action = match header.type_ {
                    CLAP_EVENT_NOTE_ON => Action::Press(seven_bits(note.velocity), 0.0),
                    CLAP_EVENT_NOTE_OFF => Action::Release(seven_bits(note.velocity)),
                    _ => Action::Choke,
                };
                audio.push(frame, Event::Notes(notes(note.channel, note.key, note.note_id), action));
            }
            CLAP_EVENT_NOTE_EXPRESSION => {
                let change: clap_event_note_expression = read(event)?;
                let action = match change.expression_id {
                    CLAP_NOTE_EXPRESSION_PRESSURE => Action::Lean(seven_bits(change.value)),
                    CLAP_NOTE_EXPRESSION_TUNING => Action::Tune(change.value),
                    _ => return None,
                };
                audio.push(frame, Event::Notes(notes(change.channel, change.key, change.note_id), action));
            }
            CLAP_EVENT_MIDI => audio.push(frame, Event::Midi(read::<clap_event_midi>(event)?.data)),
            CLAP_EVENT_TRANSPORT => audio.push(frame, Event::Transport(transport(&read(event)?)?)),
            _ => {}
        }
    }
    Some(())
}

pub fn transport(at: &clap_event_transport) -> Option<Transport> {
    let has = |flag| at.flags & flag != 0;
    let beats = |time| has(CLAP_TRANSPORT_HAS_BEATS_TIMELINE).then_some(time as f64 / CLAP_BEATTIME_FACTOR as f64);
    let seconds = at.song_pos_seconds as f64 / CLAP_SECTIME_FACTOR as f64;
    audio::transport(
        has(CLAP_TRANSPORT_IS_PLAYING),
        has(CLAP_TRANSPORT_HAS_TEMPO).then_some(at.tempo),
        beats(at.song_pos_beats).or(has(CLAP_TRANSPORT_HAS_SECONDS_TIMELINE).then_some(seconds / 60.0 * at.tempo)),
        beats(at.bar_start),
        has(CLAP_TRANSPORT_HAS_TIME_SIGNATURE).then_some((at.tsig_num.into(), at.tsig_denom.into())),
    )
}

/// Ends a block or a flush, and tells the host what has changed inside the plugin.
///
/// # Safety
/// `list` is null or the host's.
#[inline(always)]
pub unsafe fn give(shim: &Shim, audio: &mut Audio, list: *const clap_output_events) {
    // SAFETY: the caller's promise. The host copies the event.
    let push = |event: *const clap_event_header| unsafe { Some(list.as_ref()?.try_push?(list, event)) };
    let header = |type_, size: usize, flags| clap_event_header {
        size: size as u32,
        time: 0,
        space_id: CLAP_CORE_EVENT_SPACE_ID,
        type_,
        flags,
    };
    let tell = |slot: usize, edit| {
        let param_id = shim.core.export.numbers[slot];
        let gesture = |type_| {
            let header = header(type_, size_of::<clap_event_param_gesture>(), CLAP_EVENT_IS_LIVE);
            push(ptr::from_ref(&clap_event_param_gesture { header, param_id }).cast())
        };
        let value = |position: f64, flags| {
            let event = clap_event_param_value {
                header: header(CLAP_EVENT_PARAM_VALUE, size_of::<clap_event_param_value>(), flags),
                param_id,
                cookie: ptr::null_mut(),
                note_id: -1,
                port_index: -1,
                channel: -1,
                key: -1,
                value: super::parameters::value(shim, slot, position),
            };
            push(ptr::from_ref(&event).cast())
        };
        match edit {
            Edit::Begin => gesture(CLAP_EVENT_PARAM_GESTURE_BEGIN),
            Edit::End => gesture(CLAP_EVENT_PARAM_GESTURE_END),
            Edit::Move(position) => value(position, CLAP_EVENT_IS_LIVE),
            Edit::Follow(position) => value(position, CLAP_EVENT_DONT_RECORD),
        };
    };
    if audio.finish(&shim.core, tell) {
        shim.host.wake();
    }
}
