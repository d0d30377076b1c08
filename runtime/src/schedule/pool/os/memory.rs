//! Memory that every library in a process can find by name, and that outlives the one that made it.
//!
//! [`process_memory`] gives so many bytes, which start on a page and as zeros, or `None` if the system refuses. It
//! touches neither the environment nor a disk, and leaves nothing behind when the process ends.

pub use imp::*;

#[derive(Clone, Copy)]
pub struct Name {
    pub text: &'static str,
    pub version: u16,
}

/// Tries a lock for about a second. Another library holds it only for a moment, but a stranger could for ever.
#[cfg(any(target_os = "linux", target_os = "macos"))]
fn patiently(try_lock: impl Fn() -> Option<bool>) -> Option<()> {
    for _ in 0..1_000 {
        if try_lock()? {
            return Some(());
        }
        std::thread::sleep(std::time::Duration::from_millis(1));
    }
    None
}

/// A private mapping of a file in memory, whose name shows in the process's list of mappings.
#[cfg(target_os = "linux")]
mod imp {
    use std::ffi::CString;
    use std::fs::{File, TryLockError};
    use std::io::Read;
    use std::os::fd::{AsRawFd, FromRawFd};
    use std::ptr::{NonNull, null_mut, with_exposed_provenance_mut};

    use super::{Name, patiently};

    pub fn process_memory(Name { text, version }: Name, bytes: usize) -> Option<NonNull<u8>> {
        let (name, list) = (format!("{text}-{version}"), File::open("/proc/self/maps").ok()?);
        // The list is also the lock, without which two libraries could each find nothing.
        patiently(|| match list.try_lock() {
            Ok(()) => Some(true),
            Err(TryLockError::WouldBlock) => Some(false),
            Err(TryLockError::Error(_)) => None,
        })?;
        let mut lines = Vec::new();
        let memory = (&list)
            .read_to_end(&mut lines)
            .ok()
            .and_then(|_| find(&String::from_utf8_lossy(&lines), &name, bytes).or_else(|| make(&name, bytes)));
        // Closing would not do, if the host has forked meanwhile.
        let _ = list.unlock();
        memory
    }

    fn find(lines: &str, name: &str, bytes: usize) -> Option<NonNull<u8>> {
        let ending = format!(" /memfd:{name} (deleted)");
        let (range, rest) = lines.lines().find(|line| line.ends_with(&ending))?.split_once(' ')?;
        let (start, end) = range.split_once('-')?;
        let (start, end) = (usize::from_str_radix(start, 16).ok()?, usize::from_str_radix(end, 16).ok()?);
        NonNull::new(with_exposed_provenance_mut(start)).filter(|_| rest.starts_with("rw") && start + bytes <= end)
    }

    fn make(name: &str, bytes: usize) -> Option<NonNull<u8>> {
        let name = CString::new(name).ok()?;
        // SAFETY: the name ends in a zero. The C library has a function for this only from glibc 2.27.
        let descriptor = unsafe { libc::syscall(libc::SYS_memfd_create, name.as_ptr(), libc::MFD_CLOEXEC) };
        // SAFETY: it is open, and nothing else owns it.
        let file = unsafe { File::from_raw_fd(i32::try_from(descriptor).ok().filter(|&it| it >= 0)?) };
        file.set_len(bytes as u64).ok()?;
        let access = libc::PROT_READ | libc::PROT_WRITE;
        // SAFETY: the system chooses the address, and the file has so many bytes.
        let start = unsafe { libc::mmap(null_mut(), bytes, access, libc::MAP_PRIVATE, file.as_raw_fd(), 0) };
        NonNull::new(start.cast()).filter(|_| start != libc::MAP_FAILED)
    }
}

/// A section with the process's number in its name. Each library has a view of it, at an address of its own.
#[cfg(windows)]
mod imp {
    use std::os::windows::io::{AsRawHandle, HandleOrNull, OwnedHandle};
    use std::ptr::{NonNull, null};

    use windows_sys::Win32::Foundation::INVALID_HANDLE_VALUE;
    use windows_sys::Win32::System::Memory::{CreateFileMappingW, FILE_MAP_WRITE, MapViewOfFile, PAGE_READWRITE};

    use super::Name;

    pub fn process_memory(Name { text, version }: Name, bytes: usize) -> Option<NonNull<u8>> {
        let name: Vec<u16> = format!("Local\\{text}-{version}-{}\0", std::process::id()).encode_utf16().collect();
        let size = u32::try_from(bytes).ok()?;
        // SAFETY: the name ends in a zero. It opens the section or makes it, and nothing else owns the handle.
        let section = unsafe {
            let handle = CreateFileMappingW(INVALID_HANDLE_VALUE, null(), PAGE_READWRITE, 0, size, name.as_ptr());
            OwnedHandle::try_from(HandleOrNull::from_raw_handle(handle)).ok()?
        };
        // SAFETY: the handle is open. It fails if the section is shorter.
        let view = unsafe { MapViewOfFile(section.as_raw_handle(), FILE_MAP_WRITE, 0, 0, bytes) };
        // The name lasts only for as long as a handle is open.
        NonNull::new(view.Value.cast()).inspect(|_| std::mem::forget(section))
    }
}

/// Anonymous memory, whose address is kept with the main dispatch queue.
#[cfg(target_os = "macos")]
mod imp {
    use std::ffi::{c_int, c_void};
    use std::ptr::{NonNull, null_mut, without_provenance};

    use super::{Name, patiently};

    unsafe extern "C" {
        /// From `dispatch/queue.h`, where `dispatch_get_main_queue` is its address.
        static _dispatch_main_q: u8;
        fn dispatch_queue_get_specific(queue: *const u8, key: *const c_void) -> *mut c_void;
        fn dispatch_queue_set_specific(
            queue: *const u8,
            key: *const c_void,
            value: *mut c_void,
            destructor: Option<unsafe extern "C" fn(*mut c_void)>,
        );
        /// From `stdio.h`, where it is `stderr`.
        static __stderrp: *mut libc::FILE;
        fn ftrylockfile(file: *mut libc::FILE) -> c_int;
        fn funlockfile(file: *mut libc::FILE);
    }

    pub fn process_memory(Name { text, version }: Name, bytes: usize) -> Option<NonNull<u8>> {
        // Keys are only compared. Others use their statics' addresses, which never have the top bit.
        let hash = text.bytes().fold(0_usize, |hash, byte| hash.wrapping_mul(31).wrapping_add(byte.into()));
        let key = without_provenance(1 << 63 | hash << 16 | usize::from(version));
        // The standard error's is a lock that every library can reach. Without one, two could each find nothing.
        // SAFETY: the stream lasts as long as the process.
        patiently(|| Some(unsafe { ftrylockfile(__stderrp) } == 0))?;
        // SAFETY: so does the queue. The system chooses the mapping's address, and this thread has the lock.
        unsafe {
            let queue = &raw const _dispatch_main_q;
            if dispatch_queue_get_specific(queue, key).is_null() {
                let (access, kind) = (libc::PROT_READ | libc::PROT_WRITE, libc::MAP_PRIVATE | libc::MAP_ANON);
                let start = libc::mmap(null_mut(), bytes, access, kind, -1, 0);
                if start != libc::MAP_FAILED {
                    dispatch_queue_set_specific(queue, key, start, None);
                }
            }
            funlockfile(__stderrp);
            NonNull::new(dispatch_queue_get_specific(queue, key).cast())
        }
    }
}

#[cfg(not(any(target_os = "linux", target_os = "macos", windows)))]
mod imp {
    pub fn process_memory(_: super::Name, _: usize) -> Option<std::ptr::NonNull<u8>> {
        None
    }
}
