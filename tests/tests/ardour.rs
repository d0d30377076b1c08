//! Runs VST3s in Ardour, which saves, reopens and exports a project. The cases are in `tests/ardour/cases.py`.
#![cfg(target_os = "linux")]

use std::process::Command;

use divisi_tests::{Folder, executable, in_repository};

#[track_caller]
fn check(case: &str) {
    let folder = Folder::default();
    let mut python = Command::new(in_repository(".deps/venv/bin/python"));
    python.arg(in_repository("tests/ardour/check.py")).arg(executable()).arg(folder.path("")).arg(case);
    let output = python.output().expect("`scripts/dependencies --tests` installs Python's packages");
    assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
}

#[test]
fn an_effect_with_a_setting_and_automation_agrees_with_render() {
    check("effect");
}

#[test]
fn a_knob_follows_a_ramp() {
    check("ramp");
}

#[test]
fn an_instrument_agrees_with_render() {
    check("instrument");
}

#[test]
fn a_side_chain_hears_another_track() {
    check("side_chain");
}

#[test]
fn values_and_automation_survive_an_export_that_adds_and_removes_controls() {
    check("re_export");
}

#[test]
fn a_disabled_effect_gives_the_dry_signal_in_time() {
    check("bypass");
}

#[test]
fn a_program_is_typed_into_a_loader_and_lives_in_the_project() {
    check("editor");
}
