//! Any bytes, as a source file, must give a program or a short, located error.
#![no_main]

use std::sync::mpsc::{RecvTimeoutError, channel};
use std::thread;
use std::time::Duration;

use divisi_compiler::{Files, Options, Program};

/// Cancelling keeps the many endless programs from taking all the time. One that ignores it is found as a timeout.
const PATIENCE: Duration = Duration::from_millis(30);
const INDEX: &str = r#"{"version":1,"files":[{"key":"p","name":"p.dsp","library":false},
    {"key":"p","name":"a.lib","library":true}],"links":[[0,"a.lib",1],[1,"a.lib",1],[0,"p.dsp",0]]}"#;

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    // Stored files keep the input off the disk. It can import itself as `a.lib`, and the standard libraries.
    let files: Files = [("index.json".into(), INDEX.into()), ("p".into(), bytes.to_vec())].into_iter().collect();
    let options = Options::default();
    let (finished, wait) = channel::<()>();
    let cancel = options.cancel.clone();
    let timer = thread::spawn(move || {
        if wait.recv_timeout(PATIENCE) == Err(RecvTimeoutError::Timeout) {
            cancel.cancel();
        }
    });
    match Program::from_files(&files, &options) {
        Ok(program) => assert!(program.description().to_json().starts_with('{')),
        Err(error) => assert!(error.line().is_some() && error.to_string().lines().count() <= 8, "{error}"),
    }
    drop(finished);
    timer.join().unwrap();
});
