//! What the tests' CLAP host offers to a plugin, and a record of what the plugin asks of it.

use std::sync::atomic::Ordering::SeqCst;
use std::sync::atomic::{AtomicBool, AtomicUsize};
use std::sync::{Arc, Mutex, OnceLock};
use std::thread::{self, ThreadId};

use clack_extensions::latency::{HostLatency, HostLatencyImpl};
use clack_extensions::log::{HostLog, HostLogImpl, LogSeverity};
use clack_extensions::params::*;
use clack_extensions::state::{HostState, HostStateImpl};
use clack_extensions::thread_pool::{HostThreadPool, HostThreadPoolImpl, PluginThreadPool};
use clack_host::prelude::*;

#[derive(Default)]
pub struct Record {
    pub lends_threads: bool,
    pub wants_callback: AtomicBool,
    /// The parts of jobs that lent threads have done.
    pub lent_work: AtomicUsize,
    /// The other calls, and the messages, in order.
    pub calls: Mutex<Vec<String>>,
}

impl Record {
    fn add(&self, call: &str) {
        self.calls.lock().unwrap().push(call.into());
    }
}

pub struct Host;

pub struct Shared<'a>(pub Arc<Record>, pub OnceLock<InitializedPluginHandle<'a>>);
pub struct MainThread<'a>(pub &'a Shared<'a>, pub ThreadId);
pub struct AudioThread<'a>(pub &'a Shared<'a>);

impl HostHandlers for Host {
    type Shared<'a> = Shared<'a>;
    type MainThread<'a> = MainThread<'a>;
    type AudioProcessor<'a> = AudioThread<'a>;

    fn declare_extensions(builder: &mut HostExtensions<Self>, shared: &Shared) {
        builder.register::<HostLatency>().register::<HostLog>().register::<HostParams>().register::<HostState>();
        if shared.0.lends_threads {
            builder.register::<HostThreadPool>();
        }
    }
}

impl<'a> SharedHandler<'a> for Shared<'a> {
    fn request_restart(&self) {
        self.0.add("restart");
    }

    fn request_process(&self) {}

    fn request_callback(&self) {
        self.0.wants_callback.store(true, SeqCst);
    }
}

impl HostLogImpl for Shared<'_> {
    fn log(&self, _: LogSeverity, message: &str) {
        self.0.add(message);
    }
}

impl HostParamsImplShared for Shared<'_> {
    fn request_flush(&self) {}
}

impl MainThread<'_> {
    fn add(&self, call: &str) {
        self.0.0.add(if thread::current().id() == self.1 { call } else { "a call on the wrong thread" });
    }
}

impl<'a> MainThreadHandler<'a> for MainThread<'a> {
    fn initialized(&self, plugin: InitializedPluginHandle<'a>) {
        let _ = self.0.1.set(plugin);
    }
}

impl HostParamsImplMainThread for MainThread<'_> {
    fn rescan(&self, flags: ParamRescanFlags) {
        let names = ParamRescanFlags::INFO | ParamRescanFlags::TEXT | ParamRescanFlags::VALUES;
        let known = [(names, "rescan names"), (ParamRescanFlags::VALUES, "rescan values")];
        self.add(known.iter().find(|(known, _)| *known == flags).map_or("rescan something else", |(_, call)| call));
    }

    fn clear(&self, id: ClapId, flags: ParamClearFlags) {
        self.add(&if flags.contains(ParamClearFlags::ALL) {
            format!("clear {}", id.get())
        } else {
            "clear some".into()
        });
    }
}

impl HostStateImpl for MainThread<'_> {
    fn mark_dirty(&self) {
        self.add("dirty");
    }
}

impl HostLatencyImpl for MainThread<'_> {
    fn changed(&self) {
        self.add("latency");
    }
}

impl<'a> AudioProcessorHandler<'a> for AudioThread<'a> {}

impl HostThreadPoolImpl for AudioThread<'_> {
    fn request_exec(&mut self, count: u32) -> Result<(), HostError> {
        let Shared(record, plugin) = self.0;
        let work = |index| {
            plugin
                .get()
                .unwrap()
                .access(|plugin| plugin.get_extension::<PluginThreadPool>().unwrap().exec(&plugin, index));
            record.lent_work.fetch_add(1, SeqCst);
        };
        thread::scope(|scope| (0..count).for_each(|index| drop(scope.spawn(move || work(index)))));
        Ok(())
    }
}
