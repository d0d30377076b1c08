//! Faust's standard libraries: the folders of an installed Faust, and what to do without one.

use std::path::Path;

use crate::options::Libraries;

include!("installed.rs");

pub(super) fn installed() -> impl Iterator<Item = &'static Path> {
    INSTALLED.iter().map(Path::new)
}

/// The name of a library in a copy that has no `dx7` folder.
pub(super) fn flattened(name: &str) -> Option<&str> {
    name.strip_prefix("dx7/")
}

/// What to do about a library that was not found.
pub(super) fn advice(name: &str, libraries: &Libraries) -> String {
    if libraries.iter().next().is_none() && name.ends_with(".lib") {
        return "this build of Divisi has no copy of Faust's standard libraries. Install them with `sudo apt install \
                faust-common` or `brew install faust`, or run `git clone https://github.com/grame-cncm/faustlibraries` \
                and give that folder with -I or in FAUST_LIB_PATH"
            .into();
    }
    match super::report::nearest(name, libraries.iter().map(|(name, _)| name)) {
        Some(near) => format!("did you mean \"{near}\"?"),
        None => "put it beside the file that names it, or give its folder with -I or in FAUST_LIB_PATH".into(),
    }
}
