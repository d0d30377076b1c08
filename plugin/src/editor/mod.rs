//! The editor: Divisi's interface, in a window inside the host's.

mod relay;
mod window;

use std::error::Error;
use std::sync::{Arc, Mutex, OnceLock};

use divisi_gui::{Interface, LEAST_SIZE, Library};
use divisi_window::Shared;
use divisi_window::baseview::WindowSettings;
use nice_plug::context::gui::GuiContext;
use nice_plug::editor::dpi::{LogicalSize, NativeSize};
use nice_plug::editor::{self, HostMethods, ParentWindowHandle, ResizeHint, SpawnedEditor};

use crate::instance::Core;
use crate::{complain, guard, lock};
use relay::Relay;
pub use window::{Handle, Open};

const RESIZING: ResizeHint = ResizeHint::RESIZABLE.with_min_logical_size(LogicalSize::new(LEAST_SIZE.x, LEAST_SIZE.y));

pub struct Editor {
    relay: Relay,
    /// Made when it is first needed, so that a host's scan and a closed editor cost nothing.
    interface: OnceLock<Shared>,
    geometry: Arc<Mutex<Geometry>>,
}

/// What is known of the window, without asking its thread.
struct Geometry {
    /// The last window's physical pixels for each logical one.
    scale: f64,
    /// `None` while there is no window.
    size: Option<NativeSize<u32>>,
}

impl Editor {
    pub fn new(core: Arc<Core>) -> Editor {
        let geometry = Arc::new(Mutex::new(Geometry { scale: 1.0, size: None }));
        Editor { relay: Relay::new(core), interface: OnceLock::new(), geometry }
    }

    /// Makes a window, which is still hidden. `scale` is for a system that has none of its own.
    pub fn open(
        &self,
        parent: Option<ParentWindowHandle>,
        scale: Option<f64>,
        host: Option<HostMethods>,
    ) -> Result<Open, Box<dyn Error>> {
        let opened = guard(Err("an internal error".into()), || {
            let settings = WindowSettings::new().with_title("Divisi").with_wait_for_parent(parent.is_none());
            Open::new(self, settings.with_parent::<ParentWindowHandle>(parent.as_ref()), scale, host)
        });
        opened.inspect_err(|error| complain(format_args!("cannot open the editor: {error}")))
    }

    fn interface(&self) -> &Shared {
        self.interface.get_or_init(|| {
            let core = self.relay.core();
            core.ensure_program();
            Shared::new(Interface::new(core.remote.clone(), self.relay.clone(), Library::of_user()))
        })
    }
}

impl editor::Editor for Editor {
    type Handle = Handle;

    fn spawn(
        &self,
        parent: Option<ParentWindowHandle>,
        _wait_for_parent: bool,
        scale: Option<f64>,
        _: GuiContext,
        host: Option<HostMethods>,
    ) -> Result<SpawnedEditor<Handle>, Box<dyn Error>> {
        Ok(SpawnedEditor { handle: Handle, window: self.open(parent, scale, host)? })
    }

    fn size(&self) -> NativeSize<u32> {
        let Geometry { scale, size } = *lock(&self.geometry);
        let least = LogicalSize::new(LEAST_SIZE.x, LEAST_SIZE.y).cast();
        size.unwrap_or_else(|| NativeSize::from_size(guard(least, || self.interface().size()).into(), scale))
    }

    fn resize_hint(&self) -> ResizeHint {
        RESIZING
    }
}
