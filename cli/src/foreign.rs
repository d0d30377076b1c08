//! `--foreign`: builds the author's own C into a library with the system's compiler, keeps it, and loads it.

use std::ffi::OsString;
use std::hash::{DefaultHasher, Hash, Hasher};
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};
use std::{env, fs, io};

use anyhow::{Context, Result, bail};
use divisi_compiler::external::Linking;
use divisi_runtime::Precision;

/// The compilers to try, unless `$CXX` names one.
const COMPILERS: [&str; 3] = ["c++", "clang++", "g++"];
/// The most lines of a compiler's complaints that are passed on.
const MOST_LINES: usize = 4;

/// What a library is built from, apart from what its headers hold.
#[derive(Hash)]
struct Recipe {
    source: String,
    /// The words of `$CXX`, `$CXXFLAGS` and `$LDFLAGS`.
    words: [Vec<String>; 3],
    folders: Vec<PathBuf>,
    /// Each place where a declared header may be, and whether it is there.
    headers: Vec<(PathBuf, bool)>,
    /// Relative paths among the words start here.
    current: Option<PathBuf>,
}

/// A [`Linker`](divisi_compiler::external::Linker).
pub fn link(linking: Linking) -> Result<Vec<usize>, String> {
    let recipe = Recipe::new(&linking);
    let mut headers = Vec::new();
    let addresses = recipe.library(&mut headers).and_then(|library| load(&library, linking.externals.len()));
    // After a fault, a header that appears may mend it.
    headers.extend(recipe.headers.into_iter().filter(|it| it.1 || addresses.is_err()).map(|it| it.0));
    headers.sort();
    headers.dedup();
    linking.paths.append(&mut headers);
    addresses.map_err(|error| format!("{error:#}"))
}

impl Recipe {
    fn new(Linking { externals, program, options, .. }: &Linking) -> Recipe {
        let files = externals.iter().map(|external| &external.file).chain([program]);
        let named = files.filter_map(|file| file.parent()).chain(options.include.iter().map(PathBuf::as_path));
        let mut folders = Vec::new();
        for folder in named.filter_map(|folder| std::path::absolute(Path::new(".").join(folder)).ok()) {
            folders.extend((!folders.contains(&folder)).then_some(folder));
        }
        let names = externals.iter().flat_map(|external| &external.header).map(|header| &header[1..header.len() - 1]);
        let places = names.flat_map(|name| folders.iter().map(move |folder| folder.join(name)));
        let words = ["CXX", "CXXFLAGS", "LDFLAGS"].map(|name| match env::var(name).unwrap_or_default() {
            path if Path::new(&path).is_file() => vec![path],
            text => text.split_whitespace().map(String::from).collect(),
        });
        Recipe {
            source: divisi_cpp::library_source(externals, options.precision == Precision::Double),
            headers: places.map(|place| (place.clone(), place.is_file())).collect(),
            current: env::current_dir().ok().filter(|_| words.iter().any(|words| !words.is_empty())),
            words,
            folders,
        }
    }

    /// The library, which is built unless one has been from the same files. Adds those to `headers`.
    fn library(&self, headers: &mut Vec<PathBuf>) -> Result<PathBuf> {
        let cache = env::var_os("DIVISI_CACHE").map(PathBuf::from).or_else(|| Some(dirs::cache_dir()?.join("divisi")));
        let cache = std::path::absolute(cache.context("there is no folder for caches: name one in $DIVISI_CACHE")?)?;
        let folder = cache.join("foreign").join(hashed((self, env::consts::ARCH)));
        let list = folder.join("headers.d");
        let linked = Vec::from_iter(self.words[2].iter().map(PathBuf::from).filter(|path| path.is_file()));
        let mut named = |list: &Path| {
            let files = prerequisites(&fs::read_to_string(list).ok()?);
            let contents = Vec::from_iter(files.iter().chain(&linked).map(|file| fs::read(file).ok()));
            headers.extend(files.into_iter().filter(|file| file.is_file()));
            Some(folder.join(hashed(contents)).with_extension(env::consts::DLL_EXTENSION))
        };
        if let Some(library) = named(&list).filter(|library| library.is_file()) {
            return Ok(library);
        }
        // Another command may be building the same, so each file takes its place whole.
        let scratch = fs::create_dir_all(&folder).and_then(|()| tempfile::tempdir_in(&folder));
        let scratch = scratch
            .with_context(|| format!("cannot write in {}: name another folder in $DIVISI_CACHE", cache.display()))?;
        let [source, built, listed] = ["divisi.cpp", "library.tmp", "headers.d"].map(|name| scratch.path().join(name));
        fs::write(&source, &self.source)?;
        self.build(&source, &built, &listed)?;
        let library = named(&listed).context("the C++ compiler did not list the headers that it read")?;
        // Windows does not replace a library that is loaded, which is then as good.
        fs::rename(built, &library).or_else(|error| if library.is_file() { Ok(()) } else { Err(error) })?;
        fs::rename(listed, list)?;
        Ok(library)
    }

    /// Compiles and links in two steps, since a source file among `$LDFLAGS` would write its own list of headers.
    fn build(&self, source: &Path, library: &Path, list: &Path) -> Result<()> {
        let (object, mut compiling) = (source.with_extension("o"), Vec::<OsString>::new());
        compiling.extend(self.folders.iter().flat_map(|folder| ["-I".into(), folder.into()]));
        compiling.extend(["-c", "-MMD", "-MT", "library", "-MF"].map(Into::into));
        compiling.extend([list.into(), source.into(), "-o".into(), object.clone().into()]);
        self.run(&compiling, source)?;
        let mut linking = vec!["-shared".into(), object.into(), "-o".into(), library.into()];
        linking.extend(self.words[2].iter().map(Into::into));
        self.run(&linking, source)
    }

    /// Runs the compiler, with these words last.
    fn run(&self, own: &[OsString], source: &Path) -> Result<()> {
        let [named, flags, _] = &self.words;
        // On Windows, the library could not find the compiler's own.
        let usual = ["-O2", if cfg!(windows) { "-static" } else { "-fPIC" }, "-fvisibility=hidden"].map(String::from);
        let words = named.iter().skip(1).chain(&usual).chain(flags).map(OsString::from);
        let words = Vec::from_iter(words.chain(own.iter().cloned()));
        let names = named.first().map_or(COMPILERS.to_vec(), |name| vec![name.as_str()]);
        for name in &names {
            let output = match Command::new(name).args(&words).stdin(Stdio::null()).output() {
                Err(error) if error.kind() == io::ErrorKind::NotFound => continue,
                output => output.with_context(|| format!("cannot run the C++ compiler `{name}`"))?,
            };
            if output.status.success() {
                return Ok(());
            }
            let said = String::from_utf8_lossy(&output.stderr).replace(&*source.to_string_lossy(), "<declarations>");
            // The first error is the cause. A linker gives that in the lines before its own.
            let is_cause = |line: &&str| line.contains("error") && !line.contains("exit");
            let lines =
                said.lines().find(is_cause).map_or_else(|| said.lines().take(MOST_LINES).collect(), |line| vec![line]);
            bail!("`{name}` cannot build this program's C: {}", crate::output::printable(&lines.join(" ")));
        }
        bail!(
            "`--foreign` needs a C++ compiler, and found no `{}`: install GCC or clang, or name one in $CXX",
            names.join("`, `")
        )
    }
}

fn hashed(value: impl Hash) -> String {
    let mut hasher = DefaultHasher::new();
    value.hash(&mut hasher);
    format!("{:016x}", hasher.finish())
}

/// The headers in the rule for `make` that a compiler wrote. The source file comes before them.
fn prerequisites(rule: &str) -> Vec<PathBuf> {
    let rule =
        rule.replace("\\\r\n", " ").replace("\\\n", " ").replace("\\ ", "\0").replace("\\#", "#").replace("$$", "$");
    rule.split_ascii_whitespace().skip(2).map(|word| word.replace('\0', " ").into()).collect()
}

/// The address of each of its functions. It stays loaded, since an instance of any age may call them.
fn load(path: &Path, count: usize) -> Result<Vec<usize>> {
    // SAFETY: the user has asked to run this code. A function that is missing must fail here, and not while playing.
    #[cfg(unix)]
    let library = unsafe { libloading::os::unix::Library::open(Some(path), libloading::os::unix::RTLD_NOW) };
    // SAFETY: the user has asked to run this code.
    #[cfg(not(unix))]
    let library = unsafe { libloading::Library::new(path) };
    let library = library.map_err(|error| {
        let reason = error.to_string().replace(&format!("{}: ", path.display()), "");
        anyhow::anyhow!(
            "cannot load this program's C: {reason}. If a header only declares it, name what defines it in $LDFLAGS"
        )
    });
    let library = Box::leak(Box::new(library?));
    // SAFETY: a symbol's address is only taken.
    let address = |index| unsafe { library.get::<*const ()>(divisi_cpp::symbol(index).as_bytes()) };
    (0..count).map(|index| Ok(address(index)?.expose_provenance())).collect()
}
