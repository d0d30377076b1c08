//! The report as text.

use super::report::{Baseline, Report, Run, engine_name, scheduler_name};
use super::trials;
use crate::output::{count, printable};

/// A row's cells, each with its column's heading.
type Row = Vec<(&'static str, String)>;

pub fn write(report: &Report) -> String {
    let mut text = format!("{}: {} Hz, blocks of {}", report.name, report.rate, report.block);
    if let Some(paced) = &report.runs[0].paced {
        let period = report.block as f64 / f64::from(report.rate) * 1e6;
        let priority = if paced.real_time { "real-time" } else { "ordinary" };
        text += &format!(", one every {period:.0} µs at {priority} priority");
    }
    text += "\n\n";
    text += &align(report.rows().map(|run| row(report, run)).collect());

    let unshared = why_one_thread(report);
    if report.runs.len() > 1 {
        text += &format!("\nSpeed-up is over {}", report.baseline_name().unwrap_or("the first row"));
        text += if report.tuned { ".\n" } else { ", scaling over one thread, and efficiency is scaling a thread.\n" };
    } else if !unshared.is_empty() {
        text += "\n";
    }
    if let Baseline::Interpreted(why) = &report.baseline {
        text += &format!("There is no compiled scalar code to compare with, since {why}.\n");
    }
    text += &unshared;
    if report.tuned {
        text += &format!("Best: {}\n", flags_or_default(report.best()));
    }
    if let Some(ceilings) = &report.ceilings {
        text += "\nCeilings on scaling\n";
        text += &format!(
            "{:>7.2}  the loops' estimated work over their critical path; a pipeline can pass it\n",
            ceilings.dag
        );
        for (count, gain) in &ceilings.copies {
            text += &format!("{gain:>7.2}  what {count} independent copies reach on this machine\n");
        }
    }
    if !report.predictions.is_empty() {
        text += "\nPrediction, not measurement: the schedulers replayed over task costs from one core\n\n";
        let rows = report.predictions.iter().map(|prediction| {
            vec![
                ("scheme", scheduler_name(prediction.scheduler).into()),
                ("threads", prediction.threads.to_string()),
                ("ns/frame", figure(prediction.ns_per_frame)),
                ("scaling", format!("{:.2}", prediction.scaling)),
                ("efficiency", percent(prediction.scaling / prediction.threads as f64)),
            ]
        });
        text += &align(rows.collect());
    }
    text
}

/// A line for each reason why rows that were offered the threads ran on one.
fn why_one_thread(report: &Report) -> String {
    // Tuning varies the plan, and with it the figures in a reason.
    let runs = if report.tuned { &report.runs[..1] } else { &report.runs };
    let has_threads = runs.iter().any(|run| run.settings.thread_count() > 1);
    let offered = Vec::from_iter(runs.iter().filter(|run| !has_threads || run.settings.thread_count() > 1));
    let mut reasons: Vec<(String, Vec<&str>)> = Vec::new();
    for run in &offered {
        let Some(why) = run.why_one_thread().map(|why| printable(&why.to_string())) else { continue };
        match reasons.iter_mut().find(|(known, _)| *known == why) {
            Some((_, schemes)) => schemes.push(run.scheme().name()),
            None => reasons.push((why, vec![run.scheme().name()])),
        }
    }
    let line = |(why, mut schemes): (String, Vec<&str>)| {
        if schemes.len() == offered.len() {
            return format!("One thread: {why}.\n");
        }
        schemes.dedup();
        format!("One thread with {}: {why}.\n", schemes.join(" and "))
    };
    reasons.into_iter().map(line).collect()
}

fn row(report: &Report, run: &Run) -> Row {
    let mut row = vec![
        ("scheme", run.scheme().name().into()),
        ("engine", engine_name(run.engine).into()),
        ("threads", run.settings.thread_count().to_string()),
    ];
    if report.tuned {
        row.push(("flags", flags_or_default(run)));
    }
    match &run.paced {
        Some(paced) => row.extend([
            ("median µs", figure(paced.median / 1e3)),
            ("99 % µs", figure(paced.p99 / 1e3)),
            ("worst µs", figure(paced.worst / 1e3)),
            ("missed", format!("{}/{}", paced.missed, paced.blocks)),
            ("CPU", percent(paced.cpu)),
        ]),
        None => row.extend([
            ("ns/frame", figure(run.ns_per_frame)),
            ("MB/s", figure(report.megabytes_per_second(run))),
            ("real time", percent(report.share_of_real_time(run))),
        ]),
    }
    if report.runs.len() > 1 {
        row.push(("speed-up", format!("{:.2}", report.speed_up(run))));
        if !report.tuned {
            let shared = run.settings.thread_count() > 1;
            let cell = |value: Option<String>| value.filter(|_| shared).unwrap_or_default();
            row.push(("scaling", cell(report.scaling(run).map(|scaling| format!("{scaling:.2}")))));
            row.push(("efficiency", cell(report.efficiency(run).filter(|_| run.used.1 > 1).map(percent))));
        }
    }
    let (scheduler, threads) = run.used;
    let as_asked = threads == run.settings.thread_count() && (threads == 1 || scheduler == run.settings.scheduler);
    let note = format!("ran {} on {}", scheduler_name(scheduler), count(threads, "thread"));
    row.push(("", if as_asked { String::new() } else { note }));
    row
}

fn flags_or_default(run: &Run) -> String {
    Some(trials::flags(&run.settings)).filter(|flags| !flags.is_empty()).unwrap_or_else(|| "the defaults".into())
}

/// At least three significant digits.
pub fn figure(value: f64) -> String {
    let decimals = [100.0, 10.0, 1.0].iter().take_while(|&&limit| value < limit).count();
    format!("{value:.decimals$}")
}

fn percent(share: f64) -> String {
    if share < 0.1 { format!("{} %", figure(100.0 * share)) } else { format!("{:.0} %", 100.0 * share) }
}

/// Words go to the left of their columns and numbers to the right.
fn align(mut rows: Vec<Row>) -> String {
    rows.insert(0, rows[0].iter().map(|&(heading, _)| (heading, heading.into())).collect());
    let width = |column: usize| rows.iter().map(|row| row[column].1.chars().count()).max().unwrap_or(0);
    let line = |row: &Row| {
        let cells = row.iter().enumerate().map(|(column, (heading, cell))| match *heading {
            "scheme" | "engine" | "flags" | "" => format!("{cell:<0$}", width(column)),
            _ => format!("{cell:>0$}", width(column)),
        });
        cells.collect::<Vec<_>>().join("  ").trim_end().to_owned() + "\n"
    };
    rows.iter().map(line).collect()
}
