//! The plugin library, which the command carries inside itself.

use anyhow::{Context, Result};

static PLUGIN: Option<&[u8]> = divisi_embed::shared_library!(divisi_plugin);

/// The library that every export and each loader is a copy of.
pub fn plugin() -> Result<&'static [u8]> {
    PLUGIN.context("this command was built without the plugin library: build it with its default features")
}
