//! Builds a class into `host.cpp`, and has it and the runtime follow the same orders.

use std::fs::File;
use std::process::Command;

use divisi_runtime::{Dsp, Program, Scheduler, Settings};
use divisi_tests::Folder;
use fastrand::Rng;

/// Each output, and then the meters as they were read.
pub type Sound = Vec<Vec<f64>>;

/// Where a block's outputs are.
#[derive(Clone, Copy, Debug)]
pub enum Buffers {
    Apart,
    InPlace,
    /// All but the last are one buffer.
    Shared,
}

#[derive(Clone, Copy, Debug)]
pub enum Order {
    Init(u32),
    Play(usize, Buffers),
    Set(usize, f64),
    Meters,
    /// One that only the host has.
    Own(&'static str),
}

/// A built host.
pub struct Host {
    folder: Folder,
    inputs: usize,
    outputs: usize,
}

/// The same noise at each frame, however it is cut into blocks.
fn noise(channel: usize, frames: std::ops::Range<usize>) -> Vec<f64> {
    frames.map(|frame| f64::from(Rng::with_seed((frame * 64 + channel) as u64).i16(..)) / 65536.0).collect()
}

/// The words in an environment variable, or else the `usual` ones.
fn words(variable: &str, usual: &str) -> Vec<String> {
    std::env::var(variable).unwrap_or(usual.into()).split_whitespace().map(String::from).collect()
}

impl Host {
    /// `compiler` is its name and its flags. `$DIVISI_CXX` takes its place, and `$DIVISI_RUNNER` runs what it builds.
    pub fn build(folder: Folder, (inputs, outputs): (usize, usize), compiler: &str, flags: &str) -> Host {
        folder.write("host.cpp", include_str!("host.cpp"));
        let words = words("DIVISI_CXX", compiler);
        let mut command = Command::new(&words[0]);
        command.args(["-std=c++11", "-Wall", "-Wextra", "-Werror", "host.cpp", "-o", "host.exe"]);
        let outcome = command.args(&words[1..]).args(flags.split_whitespace()).current_dir(folder.path("")).output();
        let outcome = outcome.unwrap_or_else(|error| panic!("{}: {error}", words[0]));
        let said = String::from_utf8_lossy(&outcome.stderr);
        assert!(outcome.status.success(), "{words:?} {flags}: {}", Vec::from_iter(said.lines().take(30)).join("\n"));
        Host { folder, inputs, outputs }
    }

    /// With the class that `divisi cpp p.dsp` writes in the folder.
    pub fn of_command(folder: Folder, options: &str, channels: (usize, usize), compiler: &str) -> Host {
        folder.succeed(&format!("cpp p.dsp -o class.h {options}"));
        let flags = [("-mem", "-DMANAGED"), ("-double", "-DFAUSTFLOAT=double")];
        let flags = Vec::from_iter(flags.iter().filter(|it| options.contains(it.0)).map(|it| it.1));
        Host::build(folder, channels, compiler, &flags.join(" "))
    }

    /// What it prints.
    pub fn follow(&self, orders: &[Order]) -> String {
        let (mut script, mut frame) = (String::new(), 0);
        for order in orders {
            script += &match *order {
                Order::Init(rate) => format!("init {rate}\n"),
                Order::Set(control, value) => format!("set {control} {value:?}\n"),
                Order::Meters => "meters\n".into(),
                Order::Own(words) => format!("{words}\n"),
                Order::Play(frames, buffers) => {
                    frame += frames;
                    let samples = (0..self.inputs).flat_map(|channel| noise(channel, frame - frames..frame));
                    format!(
                        "play {frames} {}{}\n",
                        buffers as u8,
                        String::from_iter(samples.map(|it| format!(" {it:?}")))
                    )
                }
            };
        }
        self.folder.write("orders", script);
        let words = [words("DIVISI_RUNNER", ""), vec![self.folder.path("host.exe").display().to_string()]].concat();
        let mut command = Command::new(&words[0]);
        // Threads that spin would keep a busy machine from the one that they wait for.
        command.args(&words[1..]).env("OMP_WAIT_POLICY", "passive").env("OMP_NUM_THREADS", "3");
        let outcome = command.stdin(File::open(self.folder.path("orders")).unwrap()).output().unwrap();
        assert!(outcome.status.success(), "{}: {}", outcome.status, String::from_utf8_lossy(&outcome.stderr));
        let said = String::from_utf8(outcome.stdout).unwrap();
        assert_eq!(said.lines().find(|line| line.starts_with("fault")), None);
        said
    }

    pub fn play(&self, orders: &[Order]) -> Sound {
        let (said, mut sound) = (self.follow(orders), vec![Vec::new(); self.outputs + 1]);
        for (samples, channel) in numbers(&said, "out").into_iter().zip((0..self.outputs).cycle()) {
            sound[channel].extend(samples);
        }
        sound[self.outputs] = numbers(&said, "meter").concat();
        sound
    }
}

/// The numbers on each line that begins with this word.
pub fn numbers(said: &str, word: &str) -> Vec<Vec<f64>> {
    let lines =
        said.lines().map(str::split_whitespace).filter_map(|mut words| (words.next() == Some(word)).then_some(words));
    lines.map(|words| words.filter(|it| !it.starts_with('x')).map(|it| it.parse().unwrap()).collect()).collect()
}

/// What `--scalar` makes of the orders, of which the first is `Init`.
pub fn baseline(program: &Program, orders: &[Order]) -> Sound {
    let mut settings = Settings::default();
    (settings.scalar, settings.scheduler) = (true, Scheduler::Serial);
    let (description, mut frame, mut instance) = (program.description(), 0, None);
    let mut sound = vec![Vec::new(); description.outputs + 1];
    for order in orders {
        match (*order, &mut instance) {
            (Order::Init(rate), _) => instance = Some(Dsp::new(program, rate, &settings).unwrap().instance()),
            (Order::Set(control, value), Some(instance)) => instance.set_control(control, value),
            (Order::Meters, Some(instance)) => {
                sound[description.outputs].extend((0..description.meters.len()).map(|meter| instance.meter(meter)));
            }
            (Order::Play(frames, _), Some(instance)) => {
                let inputs =
                    Vec::from_iter((0..description.inputs).map(|channel| noise(channel, frame..frame + frames)));
                let mut outputs = vec![vec![0.0; frames]; description.outputs];
                instance.process(frames, &inputs, &mut outputs);
                sound.iter_mut().zip(outputs).for_each(|(channel, block)| channel.extend(block));
                frame += frames;
            }
            _ => {}
        }
    }
    sound
}

/// The first place where two sounds differ by more than `tolerance` of the expected level, or of 1.
pub fn difference(expected: &Sound, actual: &Sound, tolerance: f64) -> Option<String> {
    assert!(expected.iter().map(Vec::len).eq(actual.iter().map(Vec::len)) && !expected[0].is_empty());
    expected.iter().zip(actual).enumerate().find_map(|(channel, (expected, actual))| {
        let level = expected.iter().filter(|it| it.is_finite()).fold(1.0, |level: f64, it| level.max(it.abs()));
        let is_near = |a: f64, b: f64| a == b || (a - b).abs() <= tolerance * level || a.is_nan() && b.is_nan();
        let frame = expected.iter().zip(actual).position(|(&a, &b)| !is_near(a, b))?;
        Some(format!("channel {channel} has {} at frame {frame}, for {}", actual[frame], expected[frame]))
    })
}
