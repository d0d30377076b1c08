//! The report as JSON. Fields are only ever added.

use serde_json::{Value, json};

use super::report::{Report, Run, engine_name, scheduler_name};
use super::trials;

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
    let all = json!({
        "version": 1,
        "name": report.name,
        "rate": report.rate,
        "block": report.block,
        "runs": Value::from_iter(report.runs.iter().map(|one| run(report, one))),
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
        "speed_up": report.speed_up(run),
        "scaling": report.scaling(run),
        "efficiency": report.efficiency(run),
        "paced": paced,
    })
}
