//! What tells one version of a file from another, without reading it.

use std::fs;
use std::path::Path;
use std::time::SystemTime;

/// A file's time, size and identity, or `None` if it is not there.
pub type Stamp = Option<(SystemTime, u64, u64)>;

/// The file's stamp now.
#[cfg(unix)]
pub fn stamp(path: &Path) -> Stamp {
    let about = fs::metadata(path).ok()?;
    Some((about.modified().ok()?, about.len(), std::os::unix::fs::MetadataExt::ino(&about)))
}

/// `fs::metadata` opens the file, and while it is open an editor cannot rename another over it. So that is only for
/// links, and for paths that the plain call does not take.
#[cfg(windows)]
pub fn stamp(path: &Path) -> Stamp {
    use std::time::Duration;

    use winsafe::co::FILE_ATTRIBUTE;

    /// Windows counts tenths of a microsecond from 1601.
    const BEFORE_1970: u64 = 116_444_736_000_000_000;
    match path.to_str().and_then(|name| winsafe::GetFileAttributesEx(name).ok()) {
        Some(about) if !about.dwFileAttributes.has(FILE_ATTRIBUTE::REPARSE_POINT) => {
            let ticks = u64::from(about.ftLastWriteTime).saturating_sub(BEFORE_1970);
            let modified = SystemTime::UNIX_EPOCH + Duration::from_nanos(ticks.saturating_mul(100));
            Some((modified, about.nFileSize(), 0))
        }
        _ => fs::metadata(path).ok().and_then(|about| Some((about.modified().ok()?, about.len(), 0))),
    }
}

/// Whether another program keeps the file to itself, as one on Windows can until it has finished saving.
pub fn is_held(path: &Path) -> bool {
    const SHARING_VIOLATION: i32 = 32;
    cfg!(windows) && fs::File::open(path).is_err_and(|error| error.raw_os_error() == Some(SHARING_VIOLATION))
}
