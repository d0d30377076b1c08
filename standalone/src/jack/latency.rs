//! Tells JACK how late the program's output is.

use std::sync::{Mutex, MutexGuard, PoisonError};

use jack::{Client, LatencyType, Port, Unowned};

/// The program's latency, and the ports that it lies between. JACK's thread for notices reads it.
#[derive(Default)]
pub struct Latency(Mutex<Path>);

#[derive(Default)]
struct Path {
    frames: u32,
    /// PipeWire keeps a latency as a count of buffers, so it has to be told again when their size changes.
    buffer: u32,
    /// MIDI's among them, since a note comes out as late as a sound does.
    inputs: Vec<Port<Unowned>>,
    outputs: Vec<Port<Unowned>>,
}

impl Latency {
    fn path(&self) -> MutexGuard<'_, Path> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// Has the server ask again if anything has changed. A port must be left out here before it is removed.
    pub fn set<'a>(
        &self,
        client: &Client,
        frames: u32,
        inputs: impl Iterator<Item = &'a Port<Unowned>> + Clone,
        outputs: impl Iterator<Item = &'a Port<Unowned>> + Clone,
    ) {
        let buffer = client.buffer_size();
        let mut path = self.path();
        if (path.frames, path.buffer) == (frames, buffer)
            && inputs.clone().map(Port::raw).eq(path.inputs.iter().map(Port::raw))
            && outputs.clone().map(Port::raw).eq(path.outputs.iter().map(Port::raw))
        {
            return;
        }
        let (inputs, outputs) = (inputs.map(Port::clone_unowned).collect(), outputs.map(Port::clone_unowned).collect());
        *path = Path { frames, buffer, inputs, outputs };
        // The server calls back before it answers.
        drop(path);
        // SAFETY: the client is open, and this is none of its callbacks.
        unsafe { jack::jack_sys::jack_recompute_total_latencies(client.raw()) };
    }

    /// Answers the server. The time since capture goes from inputs to outputs, and the time until playback goes back.
    pub fn pass_on(&self, mode: LatencyType) {
        let path = self.path();
        let (from, to) = match mode {
            LatencyType::Capture => (&path.inputs, &path.outputs),
            LatencyType::Playback => (&path.outputs, &path.inputs),
        };
        // A port without a connection reads as 0, which is not a time that any sound takes.
        let connected = from.iter().filter(|port| port.connected_count().is_ok_and(|count| count > 0));
        let ranges = connected.map(|port| port.get_latency_range(mode));
        let (least, most) = ranges.reduce(|a, b| (a.0.min(b.0), a.1.max(b.1))).unwrap_or_default();
        let range = (least.saturating_add(path.frames), most.saturating_add(path.frames));
        to.iter().for_each(|port| port.set_latency_range(mode, range));
    }
}
