//! Includes a dependency's shared library in the crate that is being compiled.
//!
//! `cargo install` keeps only executables, and stable Cargo cannot name a dependency's `cdylib`. But it does tell rustc
//! where that dependency's `rlib` is, and rustc writes both to one folder. A macro runs inside rustc, and can read its
//! arguments. So nothing is built twice, and nothing depends on how Cargo lays out its folders.

use std::path::Path;
use std::{env, fs};

use proc_macro::TokenStream;

/// `shared_library!(name)` is the `cdylib` of the dependency `name`, as an `Option<&'static [u8]>`.
///
/// It is `None` without that dependency, and wherever nothing is linked, as in `cargo check`.
#[proc_macro]
pub fn shared_library(name: TokenStream) -> TokenStream {
    let code = match rlib(&name.to_string()).map(|rlib| beside(Path::new(&rlib)).ok_or(rlib)) {
        None => "None".into(),
        Some(Ok(path)) => format!("Some(include_bytes!({path:?}))"),
        Some(Err(rlib)) => format!("compile_error!({:?})", format!("there is no shared library beside {rlib}")),
    };
    code.parse().expect("the code is well formed")
}

/// The path in rustc's `--extern name=PATH`.
fn rlib(name: &str) -> Option<String> {
    // A long command line is passed in a file, with one argument on each line.
    let expand = |word: String| match word.strip_prefix('@').and_then(|file| fs::read_to_string(file).ok()) {
        Some(text) => text.lines().map(String::from).collect(),
        None => vec![word],
    };
    let mut words = env::args_os().filter_map(|word| word.into_string().ok()).flat_map(expand);
    words.find_map(|word| {
        word.strip_prefix(name)?.strip_prefix('=').filter(|path| path.ends_with(".rlib")).map(Into::into)
    })
}

/// The shared library of any target platform, which need not be the one that this macro runs on.
fn beside(rlib: &Path) -> Option<String> {
    let name = rlib.file_stem()?.to_str()?.strip_prefix("lib")?;
    let names = [format!("lib{name}.so"), format!("lib{name}.dylib"), format!("{name}.dll")];
    let path = names.iter().map(|name| rlib.with_file_name(name)).find(|path| path.is_file())?;
    std::path::absolute(path).ok()?.into_os_string().into_string().ok()
}
