//! Writes standard MIDI files.

/// A track's events, each at its tick.
pub type Track<'a> = &'a [(u32, &'a [u8])];

/// A file of this type, with this division.
pub fn file(kind: u16, division: u16, tracks: &[Track]) -> Vec<u8> {
    let chunk = |name: &[u8], body: &[u8]| [name, &(body.len() as u32).to_be_bytes(), body].concat();
    let mut bytes = chunk(b"MThd", &[kind, tracks.len() as u16, division].map(u16::to_be_bytes).concat());
    for track in tracks {
        let (mut body, mut now) = (Vec::new(), 0);
        for &(tick, event) in *track {
            let delta = tick - std::mem::replace(&mut now, tick);
            body.extend(
                [21, 14, 7].iter().filter(|&shift| delta >> shift > 0).map(|shift| (delta >> shift) as u8 | 0x80),
            );
            body.push(delta as u8 & 0x7f);
            body.extend(event);
        }
        bytes.extend(chunk(b"MTrk", &[&body[..], &[0, 0xff, 0x2f, 0]].concat()));
    }
    bytes
}

/// A file whose messages of three bytes come at these frames, at 48 kHz.
pub fn at_frames(messages: &[(usize, [u8; 3])]) -> Vec<u8> {
    file(0, 24_000, &[&messages.iter().map(|(frame, bytes)| (*frame as u32, &bytes[..])).collect::<Vec<_>>()])
}
