//! What the tests share: the built command, and a folder to run it in.

mod interrupt;
#[cfg(windows)]
pub mod messages;
pub mod midi;
pub mod vst3_host;

use std::fs;
use std::path::{Path, PathBuf};
use std::process::{Command, Output};
use std::sync::LazyLock;

pub use interrupt::interrupt;

/// Samples by channel.
pub type Audio = Vec<Vec<f32>>;

/// A path in the repository.
pub fn in_repository(path: &str) -> PathBuf {
    // Checkouts can share a target folder, so the one that runs the tests need not be the one that built them.
    std::env::var_os("CARGO_MANIFEST_DIR")
        .map_or(env!("CARGO_MANIFEST_DIR").into(), PathBuf::from)
        .join("..")
        .join(path)
}

/// The seeds of a property test. `DIVISI_SEEDS=1000..5000` searches further than usual.
pub fn seeds(usual: std::ops::Range<u64>) -> std::ops::Range<u64> {
    let Ok(range) = std::env::var("DIVISI_SEEDS") else { return usual };
    let (first, end) = range.split_once("..").expect("DIVISI_SEEDS is FIRST..END");
    first.parse().unwrap()..end.parse().unwrap()
}

/// Programs of one input and one output that are deep in different ways, each with its name.
pub fn deep_programs() -> [(&'static str, String); 5] {
    let nested =
        |open: &str, heart: &str, depth| format!("process = {}{heart}{};", open.repeat(depth), ")".repeat(depth));
    [
        ("calls", nested("sin(", "_", 10_000)),
        ("controls", nested("sin(", r#"hslider("x", 0, 0, 1, 0)"#, 10_000).replace(';', " * _;")),
        ("a chain in a loop", "process = (+ : seq(i, 3000, abs : -(0.5))) ~ *(0.5);".into()),
        ("loops in loops", "f(0) = _; f(n) = (+ : f(n - 1)) ~ *(0.001); process = f(300);".into()),
        ("groups", nested(r#"vgroup("g", "#, r#"*(hslider("x", 1, 0, 1, 0))"#, 99)),
    ]
}

/// The `divisi` executable, with the plugin library beside it. `cargo test` builds neither, so this does.
pub fn executable() -> &'static Path {
    static BUILT: LazyLock<PathBuf> = LazyLock::new(|| {
        let this = std::env::current_exe().unwrap();
        let folder = this.ancestors().nth(2).expect("tests run from TARGET/PROFILE/deps");
        let built = folder.join(format!("divisi{}", std::env::consts::EXE_SUFFIX));
        // Cargo cannot be called from there, so `scripts/cross` has built them.
        if cfg!(wine) {
            return built;
        }
        let profile = folder.file_name().filter(|&name| name != "debug").unwrap_or("dev".as_ref());
        let mut cargo = Command::new(env!("CARGO"));
        cargo.current_dir(in_repository("")).args(["build", "--workspace", "--lib", "--bins"]);
        // Examples bring in the features that the tests were built with, so nothing is compiled twice.
        cargo.args(["--examples", "--profile"]).arg(profile);
        let outcome = cargo.arg("--target-dir").arg(folder.parent().unwrap()).output().unwrap();
        assert!(outcome.status.success(), "{}", String::from_utf8_lossy(&outcome.stderr));
        built
    });
    &BUILT
}

/// An empty folder, which is also the command's home and working folder.
pub struct Folder(tempfile::TempDir);

impl Default for Folder {
    fn default() -> Self {
        // Windows has two forms of most calls, and only one takes a name that mixes alphabets.
        let prefix = if cfg!(windows) { "Zoë's музыка " } else { ".tmp" };
        Folder(tempfile::TempDir::with_prefix(prefix).unwrap())
    }
}

impl Folder {
    /// A folder that holds `source` as `p.dsp`.
    pub fn with_program(source: &str) -> Folder {
        let folder = Folder::default();
        folder.write("p.dsp", source);
        folder
    }

    /// The path of something in the folder.
    pub fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    /// Writes a file, and the folders that lead to it.
    pub fn write(&self, name: &str, contents: impl AsRef<[u8]>) {
        fs::create_dir_all(self.path(name).parent().unwrap()).unwrap();
        fs::write(self.path(name), contents).unwrap();
    }

    /// Reads a file.
    pub fn read(&self, name: &str) -> Vec<u8> {
        fs::read(self.path(name)).unwrap_or_else(|error| panic!("{name}: {error}"))
    }

    /// The names in the folder, hidden ones too, in order.
    pub fn names(&self) -> Vec<String> {
        let entries = fs::read_dir(self.0.path()).unwrap();
        let mut names: Vec<_> = entries.map(|entry| entry.unwrap().file_name().into_string().unwrap()).collect();
        names.sort();
        names
    }

    /// Writes a floating-point WAV file.
    pub fn write_wav(&self, name: &str, rate: u32, audio: &[Vec<f32>]) {
        let (channels, sample_format) = (audio.len() as u16, hound::SampleFormat::Float);
        let spec = hound::WavSpec { channels, sample_rate: rate, bits_per_sample: 32, sample_format };
        let mut writer = hound::WavWriter::create(self.path(name), spec).unwrap();
        for frame in 0..audio[0].len() {
            audio.iter().for_each(|channel| writer.write_sample(channel[frame]).unwrap());
        }
        writer.finalize().unwrap();
    }

    /// Reads a floating-point WAV file.
    pub fn read_wav(&self, name: &str) -> Audio {
        let reader = hound::WavReader::open(self.path(name)).unwrap();
        let channels = usize::from(reader.spec().channels);
        let samples: Vec<f32> = reader.into_samples().map(Result::unwrap).collect();
        (0..channels).map(|channel| samples.iter().skip(channel).step_by(channels).copied().collect()).collect()
    }

    /// The numbers under one heading of a CSV file.
    pub fn read_column(&self, name: &str, heading: &str) -> Vec<f64> {
        let text = String::from_utf8(self.read(name)).unwrap();
        let mut rows = text.lines().map(|line| line.split(','));
        let column = rows.next().unwrap().position(|it| it == heading).unwrap_or_else(|| panic!("no {heading}"));
        let cells = rows.map(|mut row| row.nth(column).unwrap());
        cells.filter(|cell| !cell.is_empty()).map(|cell| cell.parse().unwrap()).collect()
    }

    /// `divisi` with these words, split at spaces, ready to run here.
    pub fn command(&self, words: &str) -> Command {
        let mut command = Command::new(executable());
        command.args(words.split_whitespace()).current_dir(self.0.path()).env_remove("FAUST_LIB_PATH");
        command.env("HOME", self.0.path()).env("LOCALAPPDATA", self.0.path());
        command
    }

    /// Runs `divisi`, which must exit with `code`, and returns its standard output and its standard error.
    #[track_caller]
    pub fn run(&self, code: i32, words: &str) -> (String, String) {
        let Output { status, stdout, stderr } = self.command(words).output().unwrap();
        let [stdout, stderr] = [stdout, stderr].map(|text| String::from_utf8(text).unwrap());
        assert_eq!(status.code(), Some(code), "divisi {words}\n{stderr}");
        (stdout, stderr)
    }

    /// Runs `divisi`, which must succeed without a warning, and returns its standard output.
    #[track_caller]
    pub fn succeed(&self, words: &str) -> String {
        let (stdout, stderr) = self.run(0, words);
        // An export ends with a list of licences, which is no warning.
        assert_eq!(stderr.split("The functions in use declare these licences:").next(), Some(""), "divisi {words}");
        stdout
    }

    /// Runs `divisi`, which must exit with `code` and say `message` on standard error.
    #[track_caller]
    pub fn expect(&self, code: i32, words: &str, message: &str) {
        let (_, stderr) = self.run(code, words);
        assert!(stderr.contains(message), "divisi {words} should say {message:?}, but says:\n{stderr}");
    }

    /// What `divisi render p.dsp` gives with these options.
    #[track_caller]
    pub fn render(&self, options: &str) -> Audio {
        self.succeed(&format!("render p.dsp -o out.wav {options}"));
        self.read_wav("out.wav")
    }
}
