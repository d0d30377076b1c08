//! What baseview leaves undone on Windows: passing keys on to the host.

use baseview::WindowContext;
use egui::Vec2;
use keyboard_types::{Key, KeyState, KeyboardEvent};
use raw_window_handle::{HasWindowHandle, RawWindowHandle};

const WM_KEYDOWN: u32 = 0x100;
const WM_KEYUP: u32 = 0x101;
const VK_F1: u32 = 0x70;

#[link(name = "user32")]
unsafe extern "system" {
    fn GetParent(window: isize) -> isize;
    fn PostMessageW(window: isize, message: u32, key: usize, details: isize) -> i32;
    safe fn MapVirtualKeyW(code: u32, direction: u32) -> u32;
    safe fn VkKeyScanW(character: u16) -> i16;
}

/// baseview does not tell.
pub fn screen_size() -> Option<Vec2> {
    None
}

/// baseview takes every key out of the host's queue, so one that is not used is put back, for the host's own window.
pub struct HostKeys {
    window: isize,
}

impl HostKeys {
    pub fn new(window: &WindowContext) -> Option<HostKeys> {
        let RawWindowHandle::Win32(handle) = window.window_handle().ok()?.as_raw() else { return None };
        Some(HostKeys { window: handle.hwnd.get() })
    }

    /// The host gets the key unless it `is_ours`. It reads the modifiers from the system.
    pub fn follow(&self, event: &KeyboardEvent, is_ours: bool) {
        let Some(key) = virtual_key(&event.key).filter(|_| !is_ours) else { return };
        let is_up = event.state == KeyState::Up;
        // A count of one, the scan code, whether the key was down before, and whether it is up now.
        let details =
            1 | MapVirtualKeyW(key, 0) << 16 | u32::from(is_up || event.repeat) << 30 | u32::from(is_up) << 31;
        // SAFETY: the window outlasts its handler, and these messages hold no pointers.
        unsafe {
            let parent = GetParent(self.window);
            if parent != 0 {
                PostMessageW(parent, if is_up { WM_KEYUP } else { WM_KEYDOWN }, key as usize, details as isize);
            }
        }
    }
}

fn virtual_key(key: &Key) -> Option<u32> {
    if let Key::Character(text) = key {
        return u16::try_from(VkKeyScanW(text.encode_utf16().next()?)).ok().map(|found| u32::from(found & 0xff));
    }
    let function = key.to_string().strip_prefix('F').and_then(|number| number.parse::<u32>().ok());
    // The web's old key codes are those of Windows.
    Some(function.map_or(key.legacy_keycode(), |number| VK_F1 + number - 1)).filter(|&code| code != 0)
}
