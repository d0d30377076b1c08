//! Reads a standard MIDI file as events at exact frames.

use std::path::Path;

use anyhow::{Context, Result, bail, ensure};
use divisi_player::{Event, Transport};
use midly::live::LiveEvent;
use midly::{Format, MetaMessage, MidiMessage, Timing, TrackEventKind};

use crate::{limited, output};

const MOST_BYTES: u64 = 64 << 20;

/// A file's messages, tempos and time signatures, in order, each at its second.
#[derive(Default)]
pub struct Song {
    pub events: Vec<(f64, Event)>,
    /// The second at which the longest track ends.
    pub length: f64,
}

impl Song {
    pub fn read(path: &Path) -> Result<Song> {
        limited::read(path, MOST_BYTES)
            .and_then(|bytes| Song::parse(&bytes, path))
            .with_context(|| format!("cannot read {}", path.display()))
    }

    fn parse(bytes: &[u8], path: &Path) -> Result<Song> {
        let Ok((header, tracks)) = midly::parse(bytes) else { bail!("it is not a standard MIDI file") };
        ensure!(header.format != Format::Sequential, "it is a MIDI file of type 2: save it as type 0 or 1");
        let (promised, mut ended, mut timed) = (tracks.size_hint().0, 0, Vec::new());
        for mut track in tracks.flatten() {
            let (mut tick, mut status) = (0_u64, None);
            while let Some(Ok(event)) = track.next() {
                // The standard has a meta event or a system exclusive end running status, but sequencers go on with it.
                status = track.running_status().or(status);
                *track.running_status_mut() = status;
                tick += u64::from(event.delta.as_int());
                timed.push((tick, event.kind));
                if event.kind == TrackEventKind::Meta(MetaMessage::EndOfTrack) {
                    ended += usize::from(!track.map_while(Result::ok).any(|event| starts_note(event.kind)));
                    break;
                }
            }
        }
        ensure!(!timed.is_empty(), "it has no events, or is damaged");
        if ended < promised {
            output::warn(format_args!("{} is cut short or damaged, so some of it may be missing", path.display()));
        }
        timed.sort_by_key(|&(tick, _)| tick);
        let ticks_a_second = |bpm: f64| match header.timing {
            Timing::Metrical(ticks) => f64::from(ticks.as_int()) * bpm / 60.0,
            Timing::Timecode(fps, ticks) => f64::from(fps.as_f32()) * f64::from(ticks),
        };
        ensure!(ticks_a_second(1.0) > 0.0, "its header gives no length for a tick");

        let mut transport = Transport::default();
        transport.playing = true;
        let mut song = Song { events: vec![(0.0, Event::Transport(transport))], length: 0.0 };
        // Counting from the last change of the transport keeps rounding from adding up.
        let (mut from_tick, mut from_second) = (0, 0.0);
        for (tick, kind) in timed {
            let seconds = (tick - from_tick) as f64 / ticks_a_second(transport.bpm);
            song.length = from_second + seconds;
            let beat = transport.beat + seconds * transport.bpm / 60.0;
            match kind {
                TrackEventKind::Midi { channel, message } => {
                    let mut bytes = [0; 3];
                    LiveEvent::Midi { channel, message }.write_std(&mut bytes[..])?;
                    song.events.push((song.length, Event::Midi(bytes)));
                    continue;
                }
                TrackEventKind::Meta(MetaMessage::Tempo(microseconds)) if microseconds > 0 => {
                    transport.bpm = 60e6 / f64::from(microseconds.as_int());
                }
                TrackEventKind::Meta(MetaMessage::TimeSignature(numerator @ 1.., power @ ..16, ..)) => {
                    (transport.signature, transport.bar_start) = ((numerator.into(), 1 << power), beat);
                }
                _ => continue,
            }
            (transport.beat, from_tick, from_second) = (beat, tick, song.length);
            song.events.push((song.length, Event::Transport(transport)));
        }
        Ok(song)
    }
}

/// Tells music that follows the end of a track from padding.
fn starts_note(kind: TrackEventKind) -> bool {
    matches!(kind, TrackEventKind::Midi { message: MidiMessage::NoteOn { vel, .. }, .. } if vel > 0)
}
