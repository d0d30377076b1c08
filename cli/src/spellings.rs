//! Faust's spellings of options.

use std::ffi::OsString;

/// Faust's options, short and long, and what each means here.
const SPELLINGS: [(&[&str], &str); 9] = [
    (&["-vec", "--vectorize"], "--vector"),
    (&["-scal"], "--scalar"),
    (&["-vs"], "--vec-size"),
    (&["-omp", "--openmp"], "--scheduler=static"),
    (&["-sch"], "--scheduler=steal"),
    (&["-single", "--single-precision-floats"], "--single"),
    (&["-double", "--double-precision-floats"], "--double"),
    (&["-pn", "--process-name"], "--process"),
    (&["--import-dir"], "-I"),
];

/// What `--help` says of them.
pub const HELP: &str = "Faust's spellings -vec, -scal, -vs N, -omp, -sch, -single, -double and -pn NAME work too.";

/// Replaces Faust's spellings, which clap would read as runs of short flags. Words after `--` are left alone.
pub fn respell(words: impl Iterator<Item = OsString>) -> impl Iterator<Item = OsString> {
    let mut literal = false;
    words.map(move |word| {
        literal |= word == "--";
        match SPELLINGS.iter().find(|(faust, _)| faust.iter().any(|faust| word == *faust)) {
            Some((_, ours)) if !literal => ours.into(),
            _ => word,
        }
    })
}
