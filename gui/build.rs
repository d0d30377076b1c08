//! Embeds the example programs, for the Open menu.

use std::path::Path;
use std::{env, fs, io};

fn main() -> io::Result<()> {
    let folder = Path::new("../examples");
    println!("cargo::rerun-if-changed=../examples");
    let mut rows = Vec::new();
    for entry in fs::read_dir(folder)? {
        let path = entry?.path();
        if let Some(name) = path.file_name().and_then(|name| name.to_str()?.strip_suffix(".dsp")) {
            rows.push(format!("({name:?}, include_str!(concat!(env!(\"CARGO_MANIFEST_DIR\"), \"/../examples/\", {name:?}, \".dsp\"))),"));
        }
    }
    rows.sort();
    fs::write(
        Path::new(&env::var_os("OUT_DIR").unwrap_or_default()).join("examples.rs"),
        format!("&[{}]", rows.concat()),
    )
}
