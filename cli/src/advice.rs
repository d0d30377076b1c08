//! What to tell a user who types what Faust or its scripts would take, and Divisi does not.

use std::cell::LazyCell;
use std::ffi::OsString;
use std::path::Path;

use clap::Command;

use crate::destination::extension;

/// The options that Divisi lacks, in all their spellings, and what to say after one.
const LACKING: &[(&str, &str)] = &[
    ("-json --json", "is Faust's: use `divisi info PROGRAM --json`"),
    ("-xml --xml", "is Faust's: `divisi info PROGRAM --json` describes the controls"),
    (
        "-nvoices --nvoices -poly -poly2",
        "is Faust's: use `--voices N`, or put `declare options \"[nvoices:N]\";` in the program",
    ),
    ("-effect --effect", "is not needed: a definition called `effect` in the program follows its voices"),
    ("-midi --midi", "is not needed: `play` and plugins always take MIDI, and `render` takes `--midi FILE.mid`"),
    ("-sr --sample-rate", "is Faust's: use `--rate HZ`"),
    ("-bs --buffer-size", "is Faust's: use `--block N`"),
    ("-soundfile -soundfile-dynamic -resample", "is not needed: sound files are read when the program is compiled"),
    ("-O --output-dir", "is Faust's: `export` takes `-o DIR`, and `render` takes `-o FILE`"),
    ("-quad --quad-precision-floats -fx --fixed-point -fx-size", "is Faust's: Divisi has `--single` and `--double`"),
    ("-ftz --flush-to-zero", "is not needed: denormals are always flushed to zero"),
    (
        "-ct --check-table -cat -rui --range-ui -cir --check-integer-range",
        "is not needed: indices, controls and conversions to integers always stay within their ranges",
    ),
    (
        "-wall --warning-all -me --math-exceptions -lcc --local-causality-check",
        "is not needed: `divisi check PROGRAM` gives every error and warning",
    ),
    ("-t --timeout", "is not needed: a compilation ends at fixed limits"),
    ("-v", "is Faust's: use `divisi --version`"),
    ("-time --compilation-time -d --details", "is Faust's: `bench` measures a program, and `graph` shows its loops"),
    (
        "-svg --svg -ps --postscript -sd --simplify-diagrams -sn --simple-names -blur --shadow-blur -sc --scaled-svg \
         -drf --draw-route-frame -f --fold -fc --fold-complexity -mns --max-name-size",
        "is Faust's: `divisi diagram PROGRAM -o FILE.svg` draws the block diagram, and takes `--fold N`",
    ),
    (
        "-tg --task-graph -sg --signal-graph -rg --retiming-graph -norm --normalized-form -norm1 --normalized-form1 \
         -sig --signature",
        "is Faust's: `divisi graph PROGRAM -o FILE.svg` draws a program's loops",
    ),
    (
        "-mdoc --mathdoc -mdlang --mathdoc-lang -stripmdoc --strip-mdoc-tags",
        "is Faust's: Divisi writes no documentation, but `divisi info PROGRAM` describes a program",
    ),
    (
        "-e --export-dsp -flist --file-list",
        "is Faust's: `divisi export PROGRAM` makes plugins that hold every file which the program reads",
    ),
    (
        "-libdir --libdir -dspdir --dspdir -archdir --archdir -includedir --includedir -pathslist --pathslist",
        "is not needed: the standard libraries are inside Divisi, and `-I DIR` adds a folder",
    ),
    (
        "-lv --loop-variant -dfs --deep-first-scheduling -g --group-tasks -fun --fun-tasks -pl --par-loop -mcd \
         --max-copy-delay -mdd --max-dense-delay -mdy --min-density -dlt --delay-line-threshold -fm --fast-math -mapp \
         --math-approximation -exp10 --generate-exp10 -sts --strict-select -fui --freeze-ui -co --canonical-order \
         -eta --eta-normalization -etai --eta-iterations -hlf --hash-load-factor -fir --fir-iir -iirt \
         --iir-transposed -gatequiv --gate-equivalence -lazyselect --lazy-select -selectn --select-n -ls --loop-split \
         -lsum --lower-sums -mxr --matrix-rows -mindelay --min-delay -reassoc --reassociate -rp --ring-preload -ss \
         --scheduling-strategy -stage --staging-threshold -temp --temp-threshold -opt -native",
        "is not needed: Divisi chooses how to compute each loop, and `divisi bench --tune` tries the other ways",
    ),
    (
        "-a -A --architecture-dir -cn --class-name -scn --super-class-name -mem --memory-manager -uim \
         --user-interface-macros",
        "is for source code: `divisi cpp PROGRAM` writes a C++ class, and takes it",
    ),
    ("-inpl --in-place", "is not needed: a class from `divisi cpp` always works in place"),
    (
        "-i --inline-architecture-files",
        "is Faust's: `divisi cpp` leaves each `#include` as it is, so give the C++ compiler their folder with `-I`",
    ),
    (
        "-lang --language -inj --inject -L --library -ns --namespace -os --one-sample -ec --external-control -cm \
         --compute-mix -it --inline-table -mem1 --memory-manager1 -mem2 --memory-manager2 -mem3 --memory-manager3 \
         -light --light-mode -clang --clang -nvi --no-virtual -fp --full-parentheses -noreprc --no-reprc -rnt \
         --rust-no-faustdsp-trait -rnlm --rust-no-libm -ocl --opencl -cuda --cuda -vhdl --vhdl -source -dyn -nodeploy \
         -keep -cpp_path -cpp_filename",
        "is Faust's: the only source code that Divisi writes is the C++ class of `divisi cpp PROGRAM`",
    ),
    ("-osc -port --port", "is Faust's: `play` takes `--osc PORT`, and Faust's usual port is 5510"),
    ("-outport --outport", "is Faust's: `play --osc PORT` takes `--osc-outport PORT`"),
    ("-errport --errport", "is Faust's: `play --osc PORT` takes `--osc-errport PORT`"),
    ("-desthost --desthost", "is Faust's: `play --osc PORT` takes `--osc-desthost HOST`"),
    ("-xmit --xmit", "is Faust's: `play --osc PORT` takes `--osc-xmit 0|1|2`"),
    ("-xmitfilter --xmitfilter", "is Faust's: `play --osc PORT` takes `--osc-xmitfilter PATTERN`"),
    ("-bundle --bundle", "is Faust's: `play --osc PORT` takes `--osc-bundle`"),
    ("-reuse", "is Faust's: each `play` needs a port of its own, and `--osc 0` takes any that is free"),
    ("-httpd -qrcode", "is Faust's: Divisi serves no web page, but `play` takes `--osc PORT`"),
    ("-us -ds -filter", "is Faust's: a program runs at one rate, which `--rate HZ` sets"),
    ("-preset", "is Faust's: use `--preset FILE`, or the presets in the window"),
    ("-gui -nogui", "is Faust's: `play` opens a window, unless it is given `--no-gui`"),
    ("-jack -alsa", "is Faust's: `play` takes `--backend jack` or `--backend system`"),
];

/// The error for these words, if it is one of a newcomer's. Clap would read `-osc` as `-o sc`, so this comes first.
pub fn advise(words: &[OsString], whole: fn() -> Command) -> Option<String> {
    let words: Vec<_> = words.iter().skip(1).take_while(|&word| word != "--").map(|it| it.to_string_lossy()).collect();
    let whole = LazyCell::new(whole);
    // Whether the command has this option.
    let has = |word: &str| {
        let mut options = whole.find_subcommand(&*words[0]).into_iter().flat_map(Command::get_arguments);
        options.any(|option| match word.strip_prefix("--") {
            Some(name) => option.get_long() == Some(name),
            None => option.get_short().is_some_and(|short| word == format!("-{short}")),
        })
    };
    let is_run = |word: &str| word.len() > 2 && word.starts_with('-') && !word.starts_with("--");
    let of_option = |word: &str| match LACKING.iter().find(|(names, _)| names.split(' ').any(|name| name == word)) {
        Some((_, advice)) if !has(word) => Some(format!("`{word}` {advice}")),
        // `-output` means `-o utput`.
        None if is_run(word) && has(&format!("-{word}")) && !word.get(..2).is_some_and(has) => {
            Some(format!("`{word}` needs two dashes: use `-{word}`"))
        }
        _ => None,
    };
    // Any other first word is a command, or a misspelt one for which clap has a suggestion.
    let is_program = |word: &str| extension(Path::new(word)) == "dsp";
    let is_option = |word: &str| word.starts_with('-') && !["-h", "--help", "-V", "--version"].contains(&word);
    let lacks_command = words.first().is_some_and(|word| is_program(word) || is_option(word));
    let of_program = words.iter().find(|word| lacks_command && is_program(word)).map(|program| {
        format!(
            "a command must come first. To hear the program, or to write its sound to a file:\n\n  \
             divisi play {program}\n  divisi render {program} -o out.wav"
        )
    });
    let advice: Vec<_> = words.iter().filter_map(|word| of_option(word)).chain(of_program).collect();
    (!advice.is_empty()).then(|| advice.join("\nerror: "))
}
