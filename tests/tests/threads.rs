//! Real programs on several threads: the same bits whoever computes them, and no allocation on any thread.
//!
//! This is a binary of its own because it has its own allocator, and counts the process's threads.

use std::alloc::{GlobalAlloc, Layout, System};
use std::cell::Cell;
use std::hint::black_box;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::atomic::{AtomicBool, AtomicUsize};
use std::sync::{Arc, LazyLock, Mutex, PoisonError};
use std::thread;

use divisi_runtime::{Dsp, Engine, HostThreads, Instance, Options, Program, Scheduler, Settings};
use divisi_tests::in_repository;

/// Counts what is allocated or freed inside [`play`]'s calls, and on the pool's threads.
struct Watcher;

#[global_allocator]
static WATCHER: Watcher = Watcher;
static VIOLATIONS: AtomicUsize = AtomicUsize::new(0);

thread_local! {
    /// `None` on a thread that the tests did not start.
    static PROCESSING: Cell<Option<bool>> = const { Cell::new(None) };
}

impl Watcher {
    fn check() {
        // Of the other threads, only a worker in service flushes denormals.
        if PROCESSING.get().unwrap_or_else(|| black_box(f32::MIN_POSITIVE) * black_box(0.25) == 0.0) {
            VIOLATIONS.fetch_add(1, Relaxed);
        }
    }
}

// SAFETY: the system's allocator does the work.
unsafe impl GlobalAlloc for Watcher {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        Watcher::check();
        // SAFETY: the caller's promise is the same.
        unsafe { System.alloc(layout) }
    }

    unsafe fn dealloc(&self, pointer: *mut u8, layout: Layout) {
        Watcher::check();
        // SAFETY: the caller's promise is the same.
        unsafe { System.dealloc(pointer, layout) }
    }
}

/// Runs one test at a time, and fails it if a processing thread has allocated.
fn watched(test: impl FnOnce()) {
    static TURN: Mutex<()> = Mutex::new(());
    let _turn = TURN.lock().unwrap_or_else(PoisonError::into_inner);
    PROCESSING.set(Some(false));
    VIOLATIONS.store(0, Relaxed);
    test();
    assert_eq!(VIOLATIONS.load(Relaxed), 0, "allocations and frees while processing");
}

fn from_text(text: &str) -> Program {
    Program::from_text("p.dsp", text, &Options::default()).unwrap()
}

fn from_file(path: &str) -> Program {
    Program::from_file(in_repository(path), &Options::default()).unwrap()
}

static RACK: LazyLock<Program> = LazyLock::new(|| from_file("tests/peer/programs/rack.dsp"));

fn plan(program: &Program, engine: Engine, scheduler: Scheduler, threads: usize) -> Dsp {
    let mut settings = Settings::default();
    (settings.engine, settings.scheduler, settings.threads) = (engine, scheduler, Some(threads));
    Dsp::new(program, 48_000, &settings).unwrap()
}

const BLOCKS: [usize; 10] = [256, 0, 1, 100, 512, 1_100, 63, 256, 128, 256];

/// Plays block number `block` of a fixed piece, with noise in and a control that moves, and appends the output's bits.
fn play(instance: &mut Instance, block: usize, bits: &mut Vec<u32>) {
    let (frames, description) = (BLOCKS[block % BLOCKS.len()], instance.description());
    let mut seed = block as u32;
    let mut noise = |_| {
        seed = seed.wrapping_mul(1_664_525).wrapping_add(1_013_904_223);
        seed.cast_signed() as f32 / 2f32.powi(32)
    };
    let inputs: Vec<Vec<f32>> = (0..description.inputs).map(|_| (0..frames).map(&mut noise).collect()).collect();
    let mut outputs = vec![vec![0f32; frames]; description.outputs];
    let value = description.controls.first().map(|first| first.init.midpoint([first.min, first.max][block / 3 % 2]));
    PROCESSING.set(Some(true));
    value.inspect(|&value| instance.set_control(0, value));
    instance.process(frames, &inputs, &mut outputs);
    PROCESSING.set(Some(false));
    bits.extend(outputs.iter().flatten().map(|sample| sample.to_bits()));
}

fn render(instance: &mut Instance, blocks: usize) -> Vec<u32> {
    let mut bits = Vec::new();
    (0..blocks).for_each(|block| play(instance, block, &mut bits));
    bits
}

fn reference(program: &Program, engine: Engine, blocks: usize) -> Vec<u32> {
    let bits = render(&mut plan(program, engine, Scheduler::Serial, 1).instance(), blocks);
    let samples = || bits.iter().map(|&bits| f32::from_bits(bits));
    assert!(samples().all(f32::is_finite) && samples().any(|sample| sample.abs() > 1e-4));
    bits
}

/// Every scheduler on each number of `threads` matches one thread, and at least one of them does use several.
fn assert_same_bits(program: &Program, threads: &[usize]) {
    for engine in [Engine::Interp, Engine::Auto] {
        let expected = reference(program, engine, 30);
        let mut shared = false;
        for scheduler in [Scheduler::Static, Scheduler::Steal, Scheduler::Auto] {
            for &threads in threads {
                let mut instance = plan(program, engine, scheduler, threads).instance();
                shared |= instance.schedule().1 > 1;
                assert!(render(&mut instance, 30) == expected, "{engine:?}, {scheduler:?}, {threads} threads");
            }
        }
        assert!(shared, "{engine:?} never used a second thread");
    }
}

#[test]
fn the_watcher_sees_allocations() {
    watched(|| {
        struct Allocating;
        impl HostThreads for Allocating {
            fn run(&self, _: usize, _: &(dyn Fn(usize) + Sync)) {
                drop(black_box(Box::new(1)));
            }
        }
        let mut instance = plan(&RACK, Engine::Auto, Scheduler::Steal, 2).instance();
        instance.lend_threads(Some(Arc::new(Allocating)));
        render(&mut instance, 1);
        assert_eq!(VIOLATIONS.swap(0, Relaxed), 2);
    });
}

#[test]
fn unlike_branches_on_one_to_eight_threads() {
    watched(|| assert_same_bits(&RACK, &[1, 2, 3, 4, 5, 6, 7, 8]));
}

#[test]
fn work_is_timed_only_on_request() {
    watched(|| {
        let mut instance = plan(&RACK, Engine::Auto, Scheduler::Steal, 2).instance();
        let totals = [false, true, false].map(|timed| {
            let mut seconds = [0.0; 2];
            instance.set_timed(timed);
            render(&mut instance, 3);
            instance.take_busy(&mut seconds);
            seconds[0] + seconds[1] > 0.0
        });
        assert_eq!(totals, [false, true, false]);
    });
}

#[test]
fn packed_channels() {
    watched(|| assert_same_bits(&from_file("tests/peer/programs/console.dsp"), &[2, 5]));
}

#[test]
fn a_network_of_long_delays_on_more_threads_than_cores() {
    watched(|| assert_same_bits(&from_file("tests/peer/heavy/resonant_room.dsp"), &[2, 4, 16]));
}

/// The control that moves takes the delays from longer than a round to shorter than a vector, and back.
/// The lines are long enough to be worth parting even where one vector holds them all.
#[test]
fn a_network_whose_delays_come_and_go() {
    for smoothing in ["_", "*(0.02) : + ~ *(0.98)"] {
        let source = format!(
            r#"import("stdfaust.lib");
            size = max(0, hslider("size", 0.5, -1, 2, 0.01)) : {smoothing};
            line(n) = seq(i, 12, fi.lowpass(2, 3000 + 99 * n + i) : atan) : de.fdelay(4096, size * (500 + 31 * n));
            process = _ <: (si.bus(32) :> par(n, 16, line(n) / 5)) ~ ro.hadamard(16) :> _;"#
        );
        watched(|| {
            let program = from_text(&source);
            assert!(plan(&program, Engine::Interp, Scheduler::Steal, 2).plan().around.is_some());
            assert_same_bits(&program, &[2, 5]);
        });
    }
}

#[test]
fn voices_on_up_to_sixteen_threads() {
    let source = r#"import("stdfaust.lib"); process = pm.violinModel(hslider("l", 1, 0.2, 2, 0.01), 0.5, 0.2, 0.7);"#;
    watched(|| assert_same_bits(&divisi_player::bank(&from_text(source), 64), &[2, 4, 8, 16]));
}

#[test]
fn a_pipeline() {
    watched(|| assert_same_bits(&from_file("examples/pedals.dsp"), &[2, 3, 8]));
}

#[test]
fn a_split_vector_loop() {
    watched(|| assert_same_bits(&from_text("process = seq(n, 200, *(1 + n / 1000) : sin);"), &[2, 3, 8]));
}

#[test]
fn thousands_of_loops() {
    let source = "
        pole(n) = + ~ (*(0.3 + n / 10000) : @(n % 7));
        branch(b) = seq(n, 10, pole(10 * b + n) : *(0.6));
        process = _ <: par(b, 300, branch(b)) :> _;";
    watched(|| assert_same_bits(&from_text(source), &[4]));
}

/// `auto` leaves a block of one frame to the caller, whose kernels are not the tasks'.
#[test]
fn state_and_meters_carry_over_between_shared_blocks_and_lone_ones() {
    let source = r#"
        import("stdfaust.lib");
        string(n) = + ~ (de.fdelay(512, hslider("length", 100, 2, 300, 1) + n) : fi.lowpass(2, 3000) : *(0.8));
        branch(n, f) = seq(i, 8, + ~ (*(0.5 + i / 50) : f)) : string(n) <: _, _', @(9) :> hbargraph("level %n", -9, 9);
        process = _ <: branch(0, sin), branch(1, atan), branch(2, ma.tanh) :> _;"#;
    watched(|| {
        let program = from_text(source);
        for engine in [Engine::Interp, Engine::Auto] {
            let [one, two] = [1, 2].map(|threads| {
                let (mut instance, mut bits) =
                    (plan(&program, engine, Scheduler::Auto, threads).instance(), Vec::new());
                assert_eq!(instance.schedule().1, threads.min(Settings::default().thread_count()), "{engine:?}");
                for block in 0..200 {
                    play(&mut instance, block, &mut bits);
                    bits.extend((0..3).map(|meter| (instance.meter(meter) as f32).to_bits()));
                }
                bits
            });
            assert!(one == two, "{engine:?}");
        }
    });
}

#[test]
fn a_block_completes_when_no_worker_ever_wakes() {
    struct Asleep;
    impl HostThreads for Asleep {
        fn run(&self, _: usize, _: &(dyn Fn(usize) + Sync)) {}
    }
    watched(|| {
        let expected = reference(&RACK, Engine::Auto, 10);
        for scheduler in [Scheduler::Static, Scheduler::Steal] {
            let mut instance = plan(&RACK, Engine::Auto, scheduler, 4).instance();
            instance.lend_threads(Some(Arc::new(Asleep)));
            assert!(instance.schedule().1 > 1);
            assert!(render(&mut instance, 10) == expected);
        }
    });
}

#[test]
fn thirty_two_instances_on_four_threads_while_others_are_made_and_dropped() {
    watched(|| {
        let expected = reference(&RACK, Engine::Auto, 20);
        let plans = [(Scheduler::Static, 2), (Scheduler::Steal, 4), (Scheduler::Auto, 3), (Scheduler::Steal, 2)]
            .map(|(scheduler, threads)| plan(&RACK, Engine::Auto, scheduler, threads));
        let drive = || {
            PROCESSING.set(Some(false));
            let mut voices: Vec<_> = (0..8).map(|index| (plans[index % 4].instance(), Vec::new())).collect();
            for block in 0..20 {
                voices.iter_mut().for_each(|(instance, bits)| play(instance, block, bits));
            }
            voices.iter().all(|(_, bits)| *bits == expected)
        };
        let done = AtomicBool::new(false);
        thread::scope(|scope| {
            scope.spawn(|| {
                PROCESSING.set(Some(false));
                for dsp in plans.iter().cycle().take_while(|_| !done.load(Relaxed)) {
                    assert!(expected.starts_with(&render(&mut dsp.instance(), 1)));
                }
            });
            let results = [(); 4].map(|()| scope.spawn(drive)).map(|driver| driver.join());
            done.store(true, Relaxed);
            assert!(results.into_iter().all(Result::unwrap));
        });
    });
}

#[test]
#[cfg(target_os = "linux")]
fn one_pool_sleeps_when_idle_and_goes_with_the_last_instance() {
    use std::time::{Duration, Instant};

    /// The scheduling state of each worker, where `S` is asleep.
    fn workers() -> String {
        let stats = std::fs::read_dir("/proc/self/task").unwrap().filter_map(|thread| {
            std::fs::read_to_string(thread.ok()?.path().join("stat"))
                .ok()
                .filter(|stat| stat.contains("(divisi-worker"))
        });
        stats.filter_map(|stat| stat.rsplit_once(") ")?.1.chars().next()).collect()
    }
    fn settle_as(states: &str) -> bool {
        let holds = || {
            thread::sleep(Duration::from_millis(2));
            workers() == states
        };
        // On a busy machine a worker may wait long for the core on which to go to sleep.
        let began = Instant::now();
        (0..).take_while(|_| began.elapsed() < Duration::from_secs(120)).any(|_| (0..10).all(|_| holds()))
    }
    watched(|| {
        let light = plan(&from_text("process = + ~ *(0.5);"), Engine::Auto, Scheduler::Steal, 4).instance();
        assert!(settle_as(""));
        let dsp = plan(&RACK, Engine::Auto, Scheduler::Steal, 4);
        let mut instances = [(); 3].map(|()| dsp.instance());
        for instance in &mut instances {
            render(instance, 20);
        }
        assert!(settle_as("SSS"));
        drop((instances, light));
        assert!(settle_as(""));
    });
}

/// As with RealtimeKit, which raises the host's audio thread in a process that may not raise its own.
#[test]
#[cfg(target_os = "linux")]
fn a_real_time_caller_whose_workers_are_refused_plays_alone_and_renders_with_them() {
    use std::time::{Duration, Instant};

    fn become_real_time() -> bool {
        // SAFETY: the struct is plain integers, and the pointer is to that local.
        unsafe {
            let mut parameters: libc::sched_param = std::mem::zeroed();
            parameters.sched_priority = 2;
            libc::sched_setscheduler(0, libc::SCHED_FIFO | libc::SCHED_RESET_ON_FORK, &raw const parameters) == 0
        }
    }
    /// Takes all capabilities from this thread and those that it starts. Returns whether that has cost it real time.
    fn lose_the_right() -> bool {
        let (header, none) = ([0x2008_0522_u32, 0], [0_u32; 6]);
        // SAFETY: the arrays are the header and the sets of that version of the call.
        unsafe { libc::syscall(libc::SYS_capset, header.as_ptr(), none.as_ptr()) };
        !become_real_time()
    }
    watched(|| {
        // At this rate the caller has time to spare on any machine.
        let mut settings = Settings::default();
        settings.threads = Some(2);
        let dsp = Dsp::new(&RACK, 4_000, &settings).unwrap();
        let made = thread::scope(|scope| scope.spawn(|| lose_the_right().then(|| dsp.instance())).join().unwrap());
        let Some(mut instance) = made.filter(|instance| instance.schedule().1 > 1) else {
            return eprintln!("skipped: it takes two cores, and a limit of 0 on real-time priority");
        };
        let play_and_render = || {
            PROCESSING.set(Some(false));
            if !become_real_time() {
                return eprintln!("skipped: it takes the right to real-time priority");
            }
            let began = Instant::now();
            instance.start_trace(100_000);
            // The tuner alone would stay with two threads for at least 14 blocks.
            let blocks = (1..).find(|_| {
                play(&mut instance, 0, &mut Vec::new());
                thread::sleep(Duration::from_millis(64));
                instance.schedule().1 == 1
            });
            assert!(blocks < Some(14) && instance.take_trace().iter().all(|span| span.thread == 0));
            assert_eq!(instance.restraint(), Some(divisi_runtime::Reason::Deadline));
            loop {
                instance.start_trace(100_000);
                (0..1_000).for_each(|_| play(&mut instance, 0, &mut Vec::new()));
                if instance.take_trace().iter().any(|span| span.thread > 0) {
                    break;
                }
                assert!(began.elapsed() < Duration::from_secs(120), "no worker helps with a render");
            }
        };
        thread::scope(|scope| scope.spawn(play_and_render).join().unwrap());
    });
}
