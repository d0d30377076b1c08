//! Audio files for tests: made here, or encoded by ffmpeg from `sine.aiff` and kept in `tests/fixtures`.

use std::io::Cursor;

use divisi_compiler::AudioFile;
use divisi_tests::in_repository;

pub fn fixture(name: &str) -> Vec<u8> {
    std::fs::read(in_repository(&format!("tests/fixtures/{name}"))).unwrap()
}

/// A file's samples, or else its error or what it is found to have lost.
pub fn decode(bytes: &[u8]) -> Result<Vec<f32>, String> {
    let (mut file, mut all) = (AudioFile::open(Cursor::new(bytes.to_vec()))?, Vec::new());
    while let Some(samples) = file.next_samples()? {
        all.extend(samples);
    }
    file.loss.map_or(Ok(all), Err)
}

pub fn place(bytes: &[u8], text: &[u8]) -> usize {
    bytes.windows(text.len()).position(|window| window == text).unwrap()
}

/// Overwrites what follows a name.
pub fn with_size(mut bytes: Vec<u8>, name: &[u8], size: impl AsRef<[u8]>) -> Vec<u8> {
    let start = place(&bytes, name) + name.len();
    bytes[start..][..size.as_ref().len()].copy_from_slice(size.as_ref());
    bytes
}

pub fn chunk(name: &[u8], body: &[u8]) -> Vec<u8> {
    [name, &(body.len() as u32).to_le_bytes(), body, &[0][..body.len() % 2]].concat()
}

/// The plain part of a format chunk, at 8 kHz.
pub fn format(tag: u16, bits: u16, channels: u16) -> Vec<u8> {
    let frame = channels * bits / 8;
    let rates = [8000, 8000 * u32::from(frame)].map(u32::to_le_bytes).concat();
    [[tag, channels].map(u16::to_le_bytes).concat(), rates, [frame, bits].map(u16::to_le_bytes).concat()].concat()
}

/// A WAV file with the plain header, and a chunk of odd length before the samples.
pub fn wav(tag: u16, bits: u16, channels: u16, data: &[u8]) -> Vec<u8> {
    let format = chunk(b"fmt ", &format(tag, bits, channels));
    chunk(b"RIFF", &[b"WAVE".into(), format, chunk(b"note", b"odd"), chunk(b"data", data)].concat())
}

/// 16-bit mono, as RF64 or BW64.
pub fn rf64(name: &[u8], data: &[u8]) -> Vec<u8> {
    let sizes = [72 + data.len() as u64, data.len() as u64, data.len() as u64 / 2].map(u64::to_le_bytes).concat();
    let chunks = [chunk(b"ds64", &[&sizes[..], &[0; 4]].concat()), chunk(b"fmt ", &format(1, 16, 1))].concat();
    [name, &[0xff; 4], b"WAVE", &chunks, b"data", &[0xff; 4], data].concat()
}

/// What follows the four letters of a name in Wave64.
pub const WAVE64_NAME: &[u8] = b"\xf3\xac\xd3\x11\x8c\xd1\0\xc0\x4f\x8e\xdb\x8a";

/// 16-bit mono.
pub fn wave64(data: &[u8]) -> Vec<u8> {
    let chunk = |name: &[u8], end: &[u8], body: &[u8]| {
        let padding = vec![0; body.len().next_multiple_of(8) - body.len()];
        [name, end, &(24 + body.len() as u64).to_le_bytes(), body, &padding].concat()
    };
    let chunks = [(b"fmt ", &format(1, 16, 1)[..]), (b"levl", b"odd"), (b"data", data)];
    let chunks = chunks.map(|(name, body)| chunk(name, WAVE64_NAME, body)).concat();
    chunk(b"riff", b"\x2e\x91\xcf\x11\xa5\xd6\x28\xdb\x04\xc1\0\0", &[b"wave", WAVE64_NAME, &chunks].concat())
}

/// At 8 kHz.
pub fn aifc(code: &[u8], bits: u16, channels: u16, data: &[u8]) -> Vec<u8> {
    let chunk = |name: &[u8], body: &[u8]| [name, &(body.len() as u32).to_be_bytes(), body].concat();
    let frames = data.len() as u32 * 8 / u32::from(bits * channels);
    let counts = [&channels.to_be_bytes()[..], &frames.to_be_bytes(), &bits.to_be_bytes()].concat();
    let common = chunk(b"COMM", &[&counts[..], b"\x40\x0b\xfa\0\0\0\0\0\0\0", code, &[0; 2]].concat());
    chunk(b"FORM", &[&b"AIFC"[..], &common, &chunk(b"SSND", &[&[0; 8], data].concat())].concat())
}

pub fn caf_chunk(name: &[u8], body: &[u8]) -> Vec<u8> {
    [name, &(body.len() as u64).to_be_bytes(), body].concat()
}

/// At 44.1 kHz. The fields are the flags, a packet's bytes and frames, the channels and the bits.
pub fn caf(code: &[u8], fields: [u32; 5], data: &[u8]) -> Vec<u8> {
    let description = [&44_100_f64.to_be_bytes(), code, &fields.map(u32::to_be_bytes).concat()].concat();
    [&b"caff\0\x01\0\0"[..], &caf_chunk(b"desc", &description), &caf_chunk(b"data", &[&[0; 4], data].concat())].concat()
}

/// 16-bit little-endian samples that all differ, and their values.
pub fn ramp(frames: i16) -> (Vec<u8>, Vec<f32>) {
    let steps = (0..frames).map(|frame| frame - frames / 2);
    (steps.clone().flat_map(i16::to_le_bytes).collect(), steps.map(|step| f32::from(step) / 32768.0).collect())
}

/// These 16-bit samples in each container of PCM.
pub fn containers(data: &[u8]) -> [(&'static str, Vec<u8>); 6] {
    [
        ("WAV", wav(1, 16, 1, data)),
        ("RF64", rf64(b"RF64", data)),
        ("BW64", rf64(b"BW64", data)),
        ("Wave64", wave64(data)),
        ("AIFC", aifc(b"sowt", 16, 1, data)),
        ("CAF", caf(b"lpcm", [2, 2, 1, 1, 16], data)),
    ]
}

/// The fixtures that hold the sine and state their length, with the frames that they give.
pub const SINES: [(&str, usize); 14] = [
    ("sine.aiff", 4410),
    ("sine.flac", 4410),
    ("sine.mp3", 4410),
    ("sine.ogg", 4410),
    ("audio/aac.m4a", 4410),
    ("audio/alac.caf", 4410),
    ("audio/alac.m4a", 4410),
    ("audio/flac.ogg", 4410),
    ("audio/frames.flac", 4410),
    ("audio/pages.ogg", 4410),
    ("audio/ima-adpcm.wav", 4545),
    ("audio/ms-adpcm.wav", 4500),
    ("audio/ima4.aifc", 4416),
    ("audio/ima4.caf", 4416),
];

/// The fixtures that state no length, with the frames that ffmpeg gets from them.
pub const STREAMS: [(&str, usize); 4] =
    [("audio/bare.aac", 6144), ("audio/bare.mp2", 4608), ("audio/fragments.m4a", 6144), ("audio/unstated.mp3", 33408)];
