//! `-mem`: what a class asks of a memory manager.

use divisi_runtime::Precision;
use divisi_tests::Folder;

use crate::rig::Buffers::Apart;
use crate::rig::Order::{Init, Own, Play};
use crate::rig::{Host, baseline, difference, numbers};
use crate::{CLANG, compile};

/// A table, a short line, a long one with one tap, and a longer one with three.
const SOURCE: &str = "time = +(1) ~ _; table = rdtable(5000, sin(time), time % 5000);
    process(x) = (x : @(40) : abs : @(3000)), (sin(x) <: @(9000), @(20000), @(60000) :> _), table;";

fn host() -> Host {
    Host::of_command(Folder::with_program(SOURCE), "-mem", (1, 3), CLANG)
}

#[test]
fn it_describes_each_long_line_apart_and_then_allocates_just_that() {
    let host = host();
    let said = host.follow(&[Own("zones"), Init(48_000)]);
    // Each is a type, a size, bytes, reads and writes.
    let zones = numbers(&said, "zone");
    assert_eq!(numbers(&said, "begin"), [[zones.len() as f64]]);
    let [table, filler, instance, lines @ ..] = &zones[..] else { panic!("{said}") };
    assert_eq!(table[..], [0.0, 5000.0, 20_000.0, 1.0, 0.0]);
    assert_eq!([filler[0], filler[3], filler[4]], [2.0, 0.0, 0.0]);
    assert!(instance[0] == 2.0 && instance[2] < 16_000.0 && instance[3] >= 1.0 && instance[4] >= 1.0, "{instance:?}");
    let mut lines = lines.to_vec();
    lines.sort_by(|a, b| a[1].total_cmp(&b[1]));
    assert_eq!(lines, [[0.0, 4144.0, 16_576.0, 1.0, 1.0], [0.0, 65_584.0, 262_336.0, 3.0, 1.0]]);
    // `init` fills the table again, which takes only its filler.
    let described = zones.iter().chain([filler]).map(|zone| zone[2]);
    assert_eq!(numbers(&said, "allocate").concat(), Vec::from_iter(described));

    let orders = [Init(48_000), Play(10_000, Apart)];
    assert_eq!(difference(&baseline(&compile(SOURCE, Precision::Single), &orders), &host.play(&orders), 1e-5), None);
}

#[test]
fn create_gives_null_and_keeps_nothing_if_the_manager_runs_out() {
    let host = host();
    for ration in ["ration 2", "ration 3", "ration 4"] {
        assert_eq!(numbers(&host.follow(&[Own(ration), Init(48_000)]), "rate"), [[-1.0]], "{ration}");
    }
}
