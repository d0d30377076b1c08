//! Notices that files have been saved.
//!
//! It looks at them again and again. Unlike the system's notifications, that sees a save by rename, through a link or
//! on a network drive, and leaves no thread behind when a host unloads the plugin.

use std::collections::{BTreeMap, BTreeSet};
use std::path::PathBuf;
use std::time::{Duration, Instant, SystemTime};

use super::stamp::{Stamp, is_held, stamp};

/// The time between looks at the files that are there.
const OFTEN: Duration = Duration::from_millis(10);
/// The same for those that are not, which are many. It is also the longest pause, where looking is slow.
const SELDOM: Duration = Duration::from_millis(150);
/// A pause is at least so many times as long as a look, as on a network drive.
const PAUSE_PER_LOOK: u32 = 100;
/// How long a file that has changed has to stay the same, since the writing may not be over.
const SETTLING: Duration = Duration::from_millis(5);
/// For so long after a change, a file that is missing may be one that an editor is about to put back.
const ALERT_FOR: Duration = Duration::from_secs(2);

#[derive(Default)]
pub struct Watch {
    stamps: BTreeMap<PathBuf, Stamp>,
    /// Whether something has changed since the last report.
    is_due: bool,
    changed: Option<Instant>,
    /// When it last looked for the files that are missing, and how long a look at the others takes.
    searched: Option<Instant>,
    took: Duration,
}

impl Watch {
    /// Watches these files as they are now.
    pub fn new(paths: impl IntoIterator<Item = PathBuf>) -> Watch {
        let mut watch = Watch::default();
        watch.add(paths, None);
        watch
    }

    /// Also watches these. One that has changed since they began to be `read` counts as saved.
    pub fn add(&mut self, paths: impl IntoIterator<Item = PathBuf>, read: Option<SystemTime>) {
        for path in paths {
            self.stamps.entry(path).or_insert_with_key(|path| {
                stamp(path).filter(|&(modified, ..)| read.is_none_or(|read| modified < read))
            });
        }
    }

    pub fn retain(&mut self, paths: &[PathBuf]) {
        self.stamps.retain(|path, _| paths.contains(path));
    }

    /// The folders of the files that are there.
    pub fn folders(&self) -> BTreeSet<PathBuf> {
        self.stamps
            .iter()
            .filter(|(_, stamp)| stamp.is_some())
            .filter_map(|(path, _)| Some(path.parent()?.into()))
            .collect()
    }

    /// The time until the next look.
    pub fn pause(&self) -> Duration {
        match (self.is_due, self.stamps.is_empty()) {
            (true, _) => SETTLING,
            (false, true) => SELDOM,
            (false, false) => (self.took * PAUSE_PER_LOOK).clamp(OFTEN, SELDOM),
        }
    }

    /// Whether files have changed, and have then stayed the same from one look to the next.
    pub fn look(&mut self) -> bool {
        let (began, mut differs) = (Instant::now(), false);
        let is_search = self.searched.is_none_or(|searched| began - searched >= SELDOM);
        let wants_all = is_search || self.changed.is_some_and(|changed| began - changed < ALERT_FOR);
        for (path, known) in self.stamps.iter_mut().filter(|(_, known)| wants_all || known.is_some()) {
            let now = stamp(path);
            if now != *known {
                differs = true;
                // Nothing will change when it is let go, so until then it is still to be noticed.
                if !is_held(path) {
                    *known = now;
                }
            }
        }
        if differs {
            self.changed = Some(began);
        }
        if is_search {
            self.searched = Some(began);
        } else if !wants_all {
            // One look that was held up says little.
            self.took = began.elapsed().min(2 * self.took + OFTEN / PAUSE_PER_LOOK);
        }
        std::mem::replace(&mut self.is_due, differs) && !differs
    }
}
