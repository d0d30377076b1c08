//! What baseview leaves undone on Windows: passing keys on to the host, dead keys, measuring the screen, and tidying up.

use baseview::WindowContext;
use egui::{Vec2, vec2};
use keyboard_types::{Code, Key, KeyState, KeyboardEvent};
use raw_window_handle::{HasWindowHandle, RawWindowHandle};

use crate::layout::Meaning;

const WM_KEYDOWN: u32 = 0x100;
const WM_KEYUP: u32 = 0x101;
const VK_F1: u32 = 0x70;
const MAPVK_VSC_TO_VK: u32 = 1;
/// Has `ToUnicode` leave no accent waiting in the system.
const KEEP_STATE: u32 = 4;
const GWLP_HINSTANCE: i32 = -6;
const GWLP_USERDATA: i32 = -21;
const SM_CXSCREEN: i32 = 0;
const SM_CYSCREEN: i32 = 1;
/// The dots in an inch at 100 %.
const PLAIN_DPI: f64 = 96.0;

#[link(name = "user32")]
unsafe extern "system" {
    fn DestroyWindow(window: isize) -> i32;
    fn EnumThreadWindows(thread: u32, visit: extern "system" fn(isize, isize) -> i32, data: isize) -> i32;
    fn GetClassNameA(window: isize, name: *mut u8, room: i32) -> i32;
    fn GetWindowLongPtrW(window: isize, index: i32) -> isize;
    fn UnregisterClassA(name: *const u8, module: isize) -> i32;
    fn GetParent(window: isize) -> isize;
    fn GetKeyboardState(keys: *mut u8) -> i32;
    fn ToUnicode(key: u32, scan_code: u32, keys: *const u8, text: *mut u16, room: i32, flags: u32) -> i32;
    fn PostMessageW(window: isize, message: u32, key: usize, details: isize) -> i32;
    safe fn GetDpiForSystem() -> u32;
    safe fn GetDpiForWindow(window: isize) -> u32;
    safe fn GetSystemMetrics(index: i32) -> i32;
    safe fn MapVirtualKeyW(code: u32, direction: u32) -> u32;
    safe fn VkKeyScanW(character: u16) -> i16;
}

#[link(name = "kernel32")]
unsafe extern "system" {
    safe fn GetCurrentThreadId() -> u32;
}

/// baseview tries OpenGL in a hidden window each time, and leaves it behind. Its other windows all have data.
pub fn remove_trial_windows(beside: &WindowContext) {
    extern "system" fn visit(window: isize, module: isize) -> i32 {
        let mut class = [0; 64];
        // SAFETY: the name fits, with a null after it, and nothing has kept that window's handle.
        unsafe {
            GetClassNameA(window, class.as_mut_ptr(), class.len() as i32);
            let is_ours = class.starts_with(b"Baseview-") && GetWindowLongPtrW(window, GWLP_HINSTANCE) == module;
            if is_ours && GetWindowLongPtrW(window, GWLP_USERDATA) == 0 {
                DestroyWindow(window);
                UnregisterClassA(class.as_ptr(), module);
            }
        }
        1
    }
    let Some(window) = handle_of(beside) else { return };
    // SAFETY: the window is alive, and `visit` takes its module.
    unsafe { EnumThreadWindows(GetCurrentThreadId(), visit, GetWindowLongPtrW(window, GWLP_HINSTANCE)) };
}

fn handle_of(window: &dyn HasWindowHandle) -> Option<isize> {
    let RawWindowHandle::Win32(handle) = window.window_handle().ok()?.as_raw() else { return None };
    Some(handle.hwnd.get())
}

/// The scale inside `parent`, or else on the main screen. It is 1 where the system stretches a host's windows itself.
pub fn system_scale(parent: Option<&dyn HasWindowHandle>) -> Option<f64> {
    let dpi = parent.and_then(handle_of).map_or_else(|| GetDpiForSystem(), |parent| GetDpiForWindow(parent));
    (dpi > 0).then(|| f64::from(dpi) / PLAIN_DPI)
}

/// The main screen, in physical pixels.
pub fn screen_size() -> Option<Vec2> {
    Some(vec2(GetSystemMetrics(SM_CXSCREEN) as f32, GetSystemMetrics(SM_CYSCREEN) as f32))
}

/// baseview takes every key out of the host's queue, so one that is not used is put back, for the host's own window.
pub struct HostKeys {
    window: isize,
}

impl HostKeys {
    pub fn new(window: &WindowContext) -> Option<HostKeys> {
        Some(HostKeys { window: handle_of(window)? })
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

/// baseview takes a key before the system has made text of it, and does not say which accent a dead one has.
pub struct Layout;

impl Layout {
    pub fn new(_: &WindowContext) -> Option<Layout> {
        Some(Layout)
    }

    pub fn meaning(&self, event: &KeyboardEvent) -> Option<Meaning> {
        use Code::*;
        let top = [Digit1, Digit2, Digit3, Digit4, Digit5, Digit6, Digit7, Digit8, Digit9, Digit0, Minus, Equal];
        let right = [BracketLeft, BracketRight, Semicolon, Quote, Backquote, Backslash, Slash];
        let mut places = top.into_iter().zip(2..).chain(right.into_iter().zip([26, 27, 39, 40, 41, 43, 53]));
        let (_, scan_code) = places.find(|&(code, _)| code == event.code)?;
        let (key, mut keys, mut text) = (MapVirtualKeyW(scan_code, MAPVK_VSC_TO_VK), [0; 256], [0; 4]);
        // SAFETY: there is room for the state of all 256 keys, and for as much text as is said.
        let is_dead = unsafe {
            GetKeyboardState(keys.as_mut_ptr()) != 0
                && ToUnicode(key, scan_code, keys.as_ptr(), text.as_mut_ptr(), text.len() as i32, KEEP_STATE) < 0
        };
        char::from_u32(text[0].into())
            .filter(|&letter| is_dead && letter != '\0')
            .map(|letter| Meaning { letter, is_dead })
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
