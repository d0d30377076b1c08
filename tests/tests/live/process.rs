//! A child process whose messages can be waited for, and which never outlives its test.

use std::fs;
use std::process::{Child, Command, ExitStatus, Stdio};

use divisi_tests::Folder;
use tempfile::NamedTempFile;

use crate::{wait_for, wait_until};

pub struct Process {
    child: Child,
    log: NamedTempFile,
}

/// `divisi play` with these words, out of reach of the user's own display, servers and files.
pub fn play(folder: &Folder, words: &str) -> Command {
    let mut command = folder.command(&format!("play {words}"));
    command.env_remove("DISPLAY").env_remove("XDG_DATA_HOME").env("JACK_DEFAULT_SERVER", "divisi-test-none");
    command.env("ALSA_CONFIG_PATH", folder.path("alsa.conf"));
    command
}

impl Process {
    pub fn start(command: &mut Command) -> Process {
        let log = NamedTempFile::new().unwrap();
        let file = || log.as_file().try_clone().unwrap();
        let child = command.stdin(Stdio::null()).stdout(file()).stderr(file()).spawn();
        Process {
            child: child.unwrap_or_else(|error| panic!("{command:?}: {error}; run scripts/dependencies --tests")),
            log,
        }
    }

    /// Both of its outputs so far.
    pub fn said(&self) -> String {
        String::from_utf8_lossy(&fs::read(self.log.path()).unwrap()).into()
    }

    pub fn is_running(&mut self) -> bool {
        self.child.try_wait().unwrap().is_none()
    }

    #[track_caller]
    pub fn wait_to_say(&mut self, text: &str) {
        wait_until(text, || !self.is_running() || self.said().contains(text));
        assert!(self.said().contains(text), "it ended without saying {text:?}");
    }

    #[cfg(target_os = "linux")]
    pub fn signal(&self, signal: i32) {
        // SAFETY: it takes two integers. The id is still the child's, since callers have not seen it end.
        unsafe { libc::kill(self.child.id() as i32, signal) };
    }

    #[track_caller]
    pub fn wait(&mut self) -> ExitStatus {
        wait_for("the process to end", || self.child.try_wait().unwrap())
    }

    /// Presses Ctrl-C, which must end it cleanly.
    #[track_caller]
    pub fn interrupt(&mut self) {
        assert!(self.is_running());
        divisi_tests::interrupt(&self.child);
        assert_eq!(self.wait().code(), Some(0));
    }

    /// It must fail, and say this.
    #[track_caller]
    pub fn fails_with(&mut self, text: &str) {
        self.wait_to_say(text);
        assert_eq!(self.wait().code(), Some(1));
    }

    /// How many of its threads have a real-time priority.
    #[cfg(target_os = "linux")]
    pub fn real_time_threads(&self) -> usize {
        let threads = fs::read_dir(format!("/proc/{}/task", self.child.id())).unwrap();
        let ids = threads.filter_map(|thread| thread.ok()?.file_name().to_str()?.parse().ok());
        // SAFETY: it takes one integer.
        ids.filter(|&id| unsafe { libc::sched_getscheduler(id) } == libc::SCHED_FIFO).count()
    }

    /// Where it listens for UDP, once it does.
    #[cfg(target_os = "linux")]
    pub fn udp_address(&self) -> std::net::SocketAddrV4 {
        wait_for("a UDP socket", || {
            let files = fs::read_dir(format!("/proc/{}/fd", self.child.id())).unwrap();
            let files: Vec<_> = files.filter_map(|file| fs::read_link(file.ok()?.path()).ok()).collect();
            let table = fs::read_to_string("/proc/net/udp").unwrap();
            let mut rows = table.lines().map(|line| line.split_whitespace().collect::<Vec<_>>());
            let row = rows.find(|row| files.contains(&format!("socket:[{}]", row[9]).into()))?;
            let (host, port) = row[1].split_once(':')?;
            let host = u32::from_str_radix(host, 16).ok()?.to_ne_bytes().into();
            Some(std::net::SocketAddrV4::new(host, u16::from_str_radix(port, 16).ok()?))
        })
    }

    /// A number from its status in `/proc`, such as `VmRSS` in KiB.
    #[cfg(target_os = "linux")]
    pub fn statistic(&self, name: &str) -> u64 {
        let status = fs::read_to_string(format!("/proc/{}/status", self.child.id())).unwrap();
        let line = status.lines().find_map(|line| line.strip_prefix(name)).expect("it has ended");
        line.split_whitespace().nth(1).unwrap().parse().unwrap()
    }
}

impl Drop for Process {
    fn drop(&mut self) {
        if std::thread::panicking() {
            println!("A process said:\n{}", self.said());
        }
        // Servers remove their sockets and shared memory only if they are asked politely.
        #[cfg(target_os = "linux")]
        if self.is_running() {
            self.signal(libc::SIGTERM);
            self.signal(libc::SIGCONT);
            for _ in 0..1000 {
                if self.is_running() {
                    std::thread::sleep(std::time::Duration::from_millis(10));
                }
            }
        }
        let _ = (self.child.kill(), self.child.wait());
    }
}
