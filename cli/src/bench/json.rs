//! The report as JSON. Fields are only ever added.

use divisi_runtime::{Reason, Unshared};
use serde_json::{Value, json};

use super::report::{Baseline, Report, Run, engine_name, scheduler_name};
use super::trials;
use crate::output::printable;

pub fn write(report: &Report) -> String {
    let ceilings = report.ceilings.as_ref().map(|ceilings| {
        let copies = ceilings.copies.iter().map(|(threads, scaling)| json!({"threads": threads, "scaling": scaling}));
        json!({"dag": ceilings.dag, "copies": Value::from_iter(copies)})
    });
    let predictions = report.predictions.iter().map(|prediction| {
        json!({
            "scheduler": scheduler_name(prediction.scheduler),
            "threads": prediction.threads,
            "ns_per_frame": prediction.ns_per_frame,
            "scaling": prediction.scaling,
        })
    });
    let no_baseline = if let Baseline::Interpreted(why) = &report.baseline { Some(why) } else { None };
    let all = json!({
        "version": 1,
        "name": report.name,
        "rate": report.rate,
        "block": report.block,
        "runs": Value::from_iter(report.runs.iter().map(|one| run(report, one))),
        "baseline": report.compiled_scalar().map(|one| run(report, one)),
        "why_no_baseline": no_baseline,
        "ceilings": ceilings,
        "predictions": Value::from_iter(predictions),
    });
    format!("{all:#}\n")
}

fn run(report: &Report, run: &Run) -> Value {
    let paced = run.paced.as_ref().map(|paced| {
        json!({
            "median_us": paced.median / 1e3,
            "p99_us": paced.p99 / 1e3,
            "worst_us": paced.worst / 1e3,
            "blocks": paced.blocks,
            "missed": paced.missed,
            "cpu_cores": paced.cpu,
            "real_time_priority": paced.real_time,
        })
    });
    json!({
        "scheme": run.scheme().name(),
        "engine": engine_name(run.engine),
        "scheduler": scheduler_name(run.settings.scheduler),
        "threads": run.settings.thread_count(),
        "scheduler_used": scheduler_name(run.used.0),
        "threads_used": run.used.1,
        "vec_size": run.settings.vec_size,
        "flags": trials::flags(&run.settings),
        "ns_per_frame": run.ns_per_frame,
        "mb_per_second": report.megabytes_per_second(run),
        "share_of_real_time": report.share_of_real_time(run),
        "speed_up": report.runs[0].ns_per_frame / run.ns_per_frame,
        "speed_up_over_baseline": report.compiled_scalar().map(|_| report.speed_up(run)),
        "scaling": report.scaling(run),
        "efficiency": report.efficiency(run),
        "paced": paced,
        "why_one_thread": run.why_one_thread().map(unshared),
    })
}

fn unshared(why: &Unshared) -> Value {
    let reason = match why.reason {
        Reason::OneCore => "one_core",
        Reason::OneThread => "one_thread",
        Reason::Light => "light",
        Reason::Feedback => "feedback",
        Reason::Chain => "chain",
        Reason::Pipeline => "pipeline",
        Reason::NoGain => "no_gain",
        Reason::Deadline => "deadline",
        Reason::Leisure => "leisure",
    };
    let feedback = why.feedback.as_ref().map(|(feedback, place)| {
        json!({
            "file": place.file.to_string_lossy(),
            "line": place.line,
            "column": place.column,
            "share": feedback.share,
            "loops": feedback.loops,
            "one_sample": feedback.is_one_sample,
        })
    });
    json!({"reason": reason, "text": printable(&why.to_string()), "feedback": feedback})
}
