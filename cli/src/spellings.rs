//! Faust's spellings of options.

use std::ffi::OsString;

/// Faust's options, which have one dash, and what each means here.
const SPELLINGS: [(&str, &str); 8] = [
    ("-vec", "--vector"),
    ("-scal", "--scalar"),
    ("-vs", "--vec-size"),
    ("-omp", "--scheduler=static"),
    ("-sch", "--scheduler=steal"),
    ("-single", "--single"),
    ("-double", "--double"),
    ("-pn", "--process"),
];

/// What `--help` says of them.
pub const HELP: &str = "Faust's spellings -vec, -scal, -vs N, -omp, -sch, -single, -double and -pn NAME work too.";

/// Replaces Faust's spellings, which clap would read as runs of short flags. Words after `--` are left alone.
pub fn respell(words: impl Iterator<Item = OsString>) -> impl Iterator<Item = OsString> {
    let mut literal = false;
    words.map(move |word| {
        literal |= word == "--";
        match SPELLINGS.iter().find(|(faust, _)| word == *faust) {
            Some((_, ours)) if !literal => ours.into(),
            _ => word,
        }
    })
}
