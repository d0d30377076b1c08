//! Which thread ran what, in the JSON trace format that Perfetto and Chrome read. Each run is one process there.

use std::collections::BTreeSet;
use std::time::Duration;

use serde_json::{Value, json};

use super::report::Run;
use super::rig::Rig;
use super::{Bench, paced};

const BLOCKS: usize = 100;
const MOST_SPANS: usize = 1 << 15;

#[derive(Default)]
pub struct Trace {
    events: Vec<Value>,
    runs: usize,
}

impl Trace {
    /// Plays some more blocks of a run that has just been timed.
    pub fn record(&mut self, bench: &Bench, rig: &mut Rig, run: &Run) {
        rig.instance.start_trace(MOST_SPANS);
        if run.paced.is_some() {
            let length = Duration::from_secs_f64((BLOCKS * bench.block) as f64 / f64::from(bench.rate));
            paced::on_audio_thread(|_| paced::play(bench, rig, length.min(bench.length), |_, _| ()));
        } else {
            (0..BLOCKS).for_each(|_| rig.step());
        }
        let spans = rig.instance.take_trace();

        self.runs += 1;
        let pid = self.runs;
        self.events.push(json!({"ph": "M", "name": "process_name", "pid": pid, "args": {"name": run.label()}}));
        // Viewers take equal ids for one thread, even in different processes.
        let tid = |thread: usize| 100 * pid + thread;
        for thread in spans.iter().map(|span| span.thread).collect::<BTreeSet<_>>() {
            let name = if thread == 0 { "caller".into() } else { format!("worker {thread}") };
            let args = json!({"name": name});
            self.events.push(json!({"ph": "M", "name": "thread_name", "pid": pid, "tid": tid(thread), "args": args}));
        }
        let microseconds = |time: Duration| time.as_nanos() as f64 / 1e3;
        self.events.extend(spans.iter().map(|span| {
            json!({
                "ph": "X",
                "name": span.task.map_or("all tasks".into(), |task| format!("task {task}")),
                "pid": pid,
                "tid": tid(span.thread),
                "ts": microseconds(span.start),
                "dur": microseconds(span.duration),
                "args": {"first_frame": span.frames.start, "frames": span.frames.len()},
            })
        }));
    }

    pub fn into_json(self) -> String {
        format!("{}\n", json!({"displayTimeUnit": "ns", "traceEvents": self.events}))
    }
}
