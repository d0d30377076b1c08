//! M4A, and the audio of other MP4 files. Symphonia finds the packets, but not which of their frames are meant.

use symphonia::core::audio::Channels;
use symphonia::core::formats::FormatReader;
use symphonia::default::formats::IsoMp4Reader;

use super::bytes::{Bytes, FAR, big, has};
use super::part::{Part, damaged, refusal_of_code};
use super::search;
use super::tracks::Track;

const CODECS: [&[u8]; 7] = [b"mp4a", b"alac", b"fLaC", b".mp3", b"lpcm", b"sowt", b"twos"];

pub(super) fn open(bytes: &Bytes, start: u64) -> Result<Part, String> {
    let (movie, end) = outline(bytes, start)?;
    let is_audio = |track: &&[u8]| find(track, &[b"mdia", b"hdlr"]).is_some_and(|handler| has(handler, 8, b"soun"));
    let codes = atoms(&movie, b"trak").filter(is_audio).filter_map(|track| {
        let entry = find(track, &[b"mdia", b"minf", b"stbl", b"stsd"])?;
        Some((entry.get(12..16)?, big(entry, 32..34), track))
    });
    let (code, channels, atom) = codes.min_by_key(|(code, ..)| !CODECS.contains(code)).ok_or("it holds no audio")?;
    if !CODECS.contains(&code) {
        return Err(refusal_of_code(code));
    }
    let reader = IsoMp4Reader::try_new(bytes.stream(start..end), Default::default()).map_err(damaged)?;
    let id = after_dates(find(atom, &[b"tkhd"])) as u32;
    let ticks = reader.tracks().iter().find(|track| track.id == id).and_then(|track| track.duration);
    let (mut track, mut codec) = Track::choose(Box::new(reader), Some(id), Some(end))?;
    codec.channels.get_or_insert(Channels::Discrete(channels as u16));

    // The decoder knows the rate best: the container's field is too small for high ones.
    let decoder = symphonia::default::get_codecs().make_audio_decoder(&codec, &Default::default());
    let rate = decoder.ok().and_then(|decoder| decoder.codec_params().sample_rate).unwrap_or(0);
    let to_frames = |ticks: u64, header| (ticks as f64 * f64::from(rate) / after_dates(header).max(1) as f64) as u64;
    let (track_header, movie_header) = (find(atom, &[b"mdia", b"mdhd"]), find(&movie, &[b"mvhd"]));
    let whole = to_frames(ticks.map_or(0, |ticks| ticks.get()), track_header);
    let (delay, length) = match (gapless_tag(&movie), edit(atom)) {
        (Some(told), _) => told,
        (None, Some((from, ticks))) => {
            let delay = to_frames(from, track_header);
            // An edit's length is in coarser ticks, so it counts only if it leaves out more than one.
            let is_trimmed =
                ticks > 0 && to_frames(ticks.saturating_add(1), movie_header) < whole.saturating_sub(delay);
            (delay, if is_trimmed { to_frames(ticks, movie_header) } else { u64::MAX })
        }
        (None, None) => (0, u64::MAX),
    };
    // The header of a file in fragments tells of the first at most.
    if find(&movie, &[b"mvex"]).is_none() {
        let frames = length.min(whole.saturating_sub(delay));
        // Times that were copied from another container are off by some milliseconds.
        track.frames = frames.saturating_sub(u64::from(rate) / 20).max(1)..=frames;
    }
    Ok(Part { codec, delay, is_salvaged: false, packets: Box::new(track) })
}

/// The body of the movie's header, and the place where the last atom ends.
fn outline(bytes: &Bytes, start: u64) -> Result<(Vec<u8>, u64), String> {
    let (mut movie, mut at, mut awaits_data) = (None, start, true);
    loop {
        let head = bytes.get(at, search::HEAD)?;
        let Some(name) = head.get(4..8).filter(|name| name.iter().all(u8::is_ascii_alphanumeric)) else { break };
        if at > start && search::has_signature(&head) {
            break;
        }
        let (header, size) = match big(&head, 0..4) {
            0 => (8, bytes.length()? - at),
            1 => (16, big(&head, 8..16).min(FAR)),
            size => (8, size),
        };
        if size < header || !bytes.reaches(at + size)? {
            return Err(format!("it is cut short or damaged in its '{}' atom at byte {at}", name.escape_ascii()));
        }
        match name {
            b"moov" => movie = Some(bytes.header(at + header, size - header)?),
            b"moof" | b"mdat" => awaits_data = name == b"moof",
            _ => {}
        }
        at += size;
    }
    let movie = movie.filter(|_| !awaits_data);
    Ok((movie.ok_or("it is cut short, or was never finished: its index or its audio is missing")?, at))
}

/// The bodies of the atoms with this name.
fn atoms<'a>(mut parent: &'a [u8], name: &[u8; 4]) -> impl Iterator<Item = &'a [u8]> {
    let all = std::iter::from_fn(move || {
        let atom;
        (atom, parent) = parent.split_at_checked(big(parent, 0..4) as usize)?;
        atom.split_at_checked(8)
    });
    all.filter(move |(header, _)| header.ends_with(name)).map(|(_, body)| body)
}

fn find<'a>(parent: &'a [u8], path: &[&[u8; 4]]) -> Option<&'a [u8]> {
    path.iter().try_fold(parent, |parent, name| atoms(parent, name).next())
}

/// The field after a header's two dates: a track's number, or the ticks in a second.
fn after_dates(header: Option<&[u8]>) -> u64 {
    header.map_or(0, |header| big(header, if has(header, 0, &[1]) { 20..24 } else { 12..16 }))
}

/// Where a track starts to play, in its own ticks, and for how long, in the movie's. 0 is to its end.
fn edit(track: &[u8]) -> Option<(u64, u64)> {
    let list = find(track, &[b"edts", b"elst"])?;
    let width = if has(list, 0, &[1]) { 8 } else { 4 };
    // A negative start stands for a pause.
    let mut edits = list.get(8..)?.chunks_exact(2 * width + 4).filter(|edit| edit[width] < 0x80);
    let first = edits.next()?;
    Some((big(first, width..2 * width), if edits.next().is_none() { big(first, 0..width) } else { 0 }))
}

/// The delay and the length in frames, as Apple's encoders write them.
fn gapless_tag(movie: &[u8]) -> Option<(u64, u64)> {
    let tags = find(find(movie, &[b"udta", b"meta"])?.get(4..)?, &[b"ilst"])?;
    let tag = atoms(tags, b"----").find(|tag| find(tag, &[b"name"]).is_some_and(|name| name.ends_with(b"iTunSMPB")))?;
    let words: Vec<_> = str::from_utf8(find(tag, &[b"data"])?.get(8..)?).ok()?.split_whitespace().take(4).collect();
    let number = |place: usize| u64::from_str_radix(words.get(place)?, 16).ok();
    Some((number(1)?, number(3).filter(|&frames| frames > 0)?))
}
