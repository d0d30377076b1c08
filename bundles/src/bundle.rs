//! Where a plugin's files go on each system, and writing them without harm to anything else.

use std::fs::{self, File};
use std::io::{self, Write};
use std::path::{Path, PathBuf};

use crate::{Identity, Manifest, Order};

/// The manifest's place under `Contents` on macOS, where bytes after the library would break its signature.
const MAC_MANIFEST: &str = "Resources/divisi.manifest";

/// A plugin format.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Format {
    /// CLAP.
    Clap,
    /// VST3.
    Vst3,
}

impl Format {
    fn extension(self) -> &'static str {
        match self {
            Format::Clap => "clap",
            Format::Vst3 => "vst3",
        }
    }

    /// The user's own folder for plugins of this format, unless the user has no home.
    pub fn user_folder(self) -> Option<PathBuf> {
        let upper = self.extension().to_uppercase();
        Some(match System::CURRENT {
            System::Linux => std::env::home_dir()?.join(format!(".{}", self.extension())),
            System::Mac => std::env::home_dir()?.join("Library/Audio/Plug-Ins").join(upper),
            System::Windows => Path::new(&std::env::var_os("LOCALAPPDATA")?).join(r"Programs\Common").join(upper),
        })
    }
}

#[derive(Clone, Copy, PartialEq)]
enum System {
    Linux,
    Mac,
    Windows,
}

impl System {
    const CURRENT: System = if cfg!(target_os = "macos") {
        System::Mac
    } else if cfg!(windows) {
        System::Windows
    } else {
        System::Linux
    };
}

/// What one file of a bundle holds.
#[derive(Clone, Copy, Debug, PartialEq)]
enum Content {
    Library,
    Manifest,
    LibraryAndManifest,
    InfoPlist,
    PkgInfo,
}

/// A bundle's files, from the folder that holds it. The last one holds the manifest.
fn layout(system: System, architecture: &str, format: Format, stem: &str) -> Vec<(String, Content)> {
    let bundle = format!("{stem}.{}", format.extension());
    let inside = |path: &str, content| (format!("{bundle}/Contents/{path}"), content);
    match (system, format) {
        (System::Mac, _) => vec![
            inside("Info.plist", Content::InfoPlist),
            inside("PkgInfo", Content::PkgInfo),
            inside(&format!("MacOS/{stem}"), Content::Library),
            inside(MAC_MANIFEST, Content::Manifest),
        ],
        (_, Format::Clap) => vec![(bundle, Content::LibraryAndManifest)],
        (System::Linux, Format::Vst3) => {
            let machine = if architecture == "x86" { "i686" } else { architecture };
            vec![inside(&format!("{machine}-linux/{stem}.so"), Content::LibraryAndManifest)]
        }
        (System::Windows, Format::Vst3) => {
            let machine = if architecture == "aarch64" { "arm64" } else { architecture };
            vec![inside(&format!("{machine}-win/{stem}.vst3"), Content::LibraryAndManifest)]
        }
    }
}

/// Reads the manifest that belongs to the copy of the library at `path`.
pub fn manifest_of_library(path: &Path) -> io::Result<Manifest> {
    match path.ancestors().nth(2) {
        Some(contents) if System::CURRENT == System::Mac => Manifest::read(File::open(contents.join(MAC_MANIFEST))?),
        _ => Manifest::read(File::open(path)?),
    }
}

/// A place where a plugin may be written: it is free, or holds an earlier export of the same plugin.
pub struct Bundle {
    /// What is to be written.
    pub manifest: Manifest,
    /// The order of the export that it replaces.
    pub earlier: Option<Order>,
    folder: PathBuf,
    name: String,
    files: Vec<(String, Content)>,
}

impl Bundle {
    /// Checks the place in `folder`, and writes nothing yet.
    pub fn claim(manifest: &Manifest, format: Format, folder: &Path) -> io::Result<Bundle> {
        let stem = manifest.identity.file_stem();
        let name = format!("{stem}.{}", format.extension());
        let files = layout(System::CURRENT, std::env::consts::ARCH, format, &stem);
        let mut bundle = Bundle { manifest: manifest.clone(), earlier: None, folder: folder.into(), name, files };
        if bundle.path().symlink_metadata().is_ok() {
            bundle.earlier = Some(bundle.read_earlier().map_err(|why| {
                io::Error::new(io::ErrorKind::AlreadyExists, format!("{} {why}", bundle.path().display()))
            })?);
        }
        Ok(bundle)
    }

    /// The `.clap` or the `.vst3`.
    pub fn path(&self) -> PathBuf {
        self.folder.join(&self.name)
    }

    fn read_earlier(&self) -> Result<Order, String> {
        let carrier = self.folder.join(&self.files[self.files.len() - 1].0);
        let earlier = carrier.is_file().then(|| File::open(carrier).and_then(Manifest::read));
        let advice = "move it away, or choose another folder";
        match earlier {
            Some(Ok(earlier)) if earlier.identity.id == self.manifest.identity.id => Ok(earlier.order),
            Some(Ok(Manifest { identity: Identity { id, .. }, .. })) => {
                Err(format!("is another plugin: {advice}. If this is a new version of it, export with --id {id}"))
            }
            Some(Err(error)) => Err(format!("exists, and is not an export to replace ({error}): {advice}")),
            None => Err(format!("exists, and is not an export to replace: {advice}")),
        }
    }

    /// Builds the bundle aside and renames it into place, or else each of its files over the earlier one's.
    /// A host that has the earlier library loaded keeps it.
    pub fn write(&self, library: &[u8]) -> io::Result<()> {
        fs::create_dir_all(&self.folder)?;
        let stage = tempfile::Builder::new().prefix(".divisi-").tempdir_in(&self.folder)?;
        let (manifest, plist) = (self.manifest.encode()?, info_plist(&self.manifest.identity));
        for (name, content) in &self.files {
            let parts: &[&[u8]] = match content {
                Content::Library => &[library],
                Content::Manifest => &[&manifest],
                Content::LibraryAndManifest => &[library, &manifest],
                Content::InfoPlist => &[plist.as_bytes()],
                Content::PkgInfo => &[b"BNDL????"],
            };
            let path = stage.path().join(name);
            path.parent().map_or(Ok(()), fs::create_dir_all)?;
            let mut file = File::create_new(path)?;
            parts.iter().try_for_each(|part| file.write_all(part))?;
            file.sync_all()?;
        }
        let publish = |name: &String| fs::rename(stage.path().join(name), self.folder.join(name));
        match self.earlier {
            None => publish(&self.name),
            Some(_) => self.files.iter().try_for_each(|(name, _)| publish(name)),
        }
    }
}

fn info_plist(identity: &Identity) -> String {
    let entries = [
        ("CFBundleExecutable", &*identity.file_stem()),
        ("CFBundleIdentifier", &identity.id.replace('_', "-")),
        ("CFBundleName", &identity.name),
        ("CFBundlePackageType", "BNDL"),
        ("CFBundleShortVersionString", &identity.version),
        ("CFBundleVersion", &identity.version),
    ]
    .map(|(key, value)| {
        let value = value.replace('&', "&amp;").replace('<', "&lt;").replace('>', "&gt;");
        format!("  <key>{key}</key><string>{value}</string>\n")
    });
    let entries = entries.concat();
    format!("<?xml version=\"1.0\" encoding=\"UTF-8\"?>\n<plist version=\"1.0\"><dict>\n{entries}</dict></plist>\n")
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_system_has_its_layout() {
        let names = |system, architecture, format| {
            layout(system, architecture, format, "A").into_iter().map(|(name, _)| name).collect::<Vec<_>>().join(" ")
        };
        assert_eq!(names(System::Linux, "x86_64", Format::Clap), "A.clap");
        assert_eq!(names(System::Linux, "aarch64", Format::Vst3), "A.vst3/Contents/aarch64-linux/A.so");
        assert_eq!(names(System::Windows, "x86_64", Format::Clap), "A.clap");
        assert_eq!(names(System::Windows, "aarch64", Format::Vst3), "A.vst3/Contents/arm64-win/A.vst3");
        let mac = ["Info.plist", "PkgInfo", "MacOS/A", "Resources/divisi.manifest"];
        assert_eq!(
            names(System::Mac, "aarch64", Format::Clap),
            mac.map(|name| format!("A.clap/Contents/{name}")).join(" ")
        );
    }

    #[test]
    fn a_name_stays_text_in_the_plist() {
        let [id, name, vendor, version, description, url] = ["i", "R&B <1>", "", "1", "", ""].map(String::from);
        let plist = info_plist(&Identity { id, name, vendor, version, description, url });
        assert!(plist.contains("<key>CFBundleName</key><string>R&amp;B &lt;1&gt;</string>"), "{plist}");
        assert!(plist.contains("<key>CFBundleExecutable</key><string>R&amp;B _1_</string>"), "{plist}");
    }
}
