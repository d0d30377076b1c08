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

/// Those that only `cpp` has, or that mean something else there.
const OF_CPP: [(&[&str], &str); 5] = [
    (&["-cn"], "--class-name"),
    (&["-scn"], "--super-class-name"),
    (&["-omp", "--openmp"], "--openmp"),
    (&["-mem"], "--memory-manager"),
    (&["-uim"], "--user-interface-macros"),
];

/// What `--help` says of them.
pub const HELP: &str = "Faust's spellings -vec, -scal, -vs N, -omp, -sch, -single, -double and -pn NAME work too.";

/// Replaces Faust's spellings, which clap would read as runs of short flags. Words after `--` are left alone.
pub fn respell(words: impl Iterator<Item = OsString>) -> impl Iterator<Item = OsString> {
    let (mut literal, mut own) = (false, &[][..]);
    words.enumerate().map(move |(at, word)| {
        literal |= word == "--";
        if at == 1 && word == "cpp" {
            own = &OF_CPP;
        }
        match own.iter().chain(&SPELLINGS).find(|(faust, _)| faust.iter().any(|faust| word == *faust)) {
            Some((_, ours)) if !literal => ours.into(),
            _ => word,
        }
    })
}
