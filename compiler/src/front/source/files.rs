//! A program's files as one portable value.
//!
//! Each file has the key `N-NAME`. The key `index.json` holds the format's version, the files in order with the main
//! one first, and the links: which file each name led to from each file.

use std::collections::{BTreeMap, btree_map};

use serde_json::{Value, json};

use super::{MAIN, Sources};
use crate::error::Error;

const INDEX: &str = "index.json";
const VERSION: u64 = 1;
const LONGEST_KEY: usize = 64;

/// Every source and sound file of a program, standard libraries included, so that it compiles anywhere.
///
/// To store it, store its pairs of key and bytes. A key is a plain file name of ASCII letters, digits, `.`, `-` and `_`.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Files(BTreeMap<String, Vec<u8>>);

impl Files {
    /// The keys and their bytes, in the order of the keys.
    pub fn iter(&self) -> impl Iterator<Item = (&str, &[u8])> {
        self.0.iter().map(|(key, bytes)| (key.as_str(), bytes.as_slice()))
    }
}

impl FromIterator<(String, Vec<u8>)> for Files {
    fn from_iter<I: IntoIterator<Item = (String, Vec<u8>)>>(pairs: I) -> Self {
        Files(pairs.into_iter().collect())
    }
}

impl IntoIterator for Files {
    type Item = (String, Vec<u8>);
    type IntoIter = btree_map::IntoIter<String, Vec<u8>>;

    fn into_iter(self) -> Self::IntoIter {
        self.0.into_iter()
    }
}

impl Sources {
    pub(crate) fn to_files(&self) -> Files {
        let mut pairs = BTreeMap::new();
        let mut listed = Vec::new();
        for (number, file) in self.files.iter().enumerate() {
            let name = file.path.file_name().unwrap_or_default().to_string_lossy();
            let plain = name.chars().map(|c| if c.is_ascii_alphanumeric() || c == '.' { c } else { '_' });
            let key = format!("{number}-{}", plain.take(LONGEST_KEY).collect::<String>().trim_end_matches('.'));
            listed.push(json!({ "key": key, "name": name, "library": file.is_library }));
            pairs.insert(key, file.bytes().to_vec());
        }
        let links: Vec<_> = self.links.iter().map(|((from, name), to)| json!([from, name, to])).collect();
        pairs.insert(INDEX.into(), json!({ "version": VERSION, "files": listed, "links": links }).to_string().into());
        Files(pairs)
    }
}

/// [`Files`] with its index read and checked.
pub(super) struct Archive<'a> {
    /// At least one.
    pub files: Vec<Archived<'a>>,
    links: BTreeMap<(usize, String), usize>,
}

pub(super) struct Archived<'a> {
    pub name: String,
    pub is_library: bool,
    pub bytes: &'a [u8],
}

impl<'a> Archive<'a> {
    pub(super) fn open(files: &'a Files) -> Result<Self, Error> {
        let damaged = || Error::plain("the program's stored files are damaged or incomplete");
        let index: Value =
            files.0.get(INDEX).and_then(|bytes| serde_json::from_slice(bytes).ok()).ok_or_else(damaged)?;
        match index["version"].as_u64() {
            Some(version) if version > VERSION => Err(Error::plain(format!(
                "the program was stored by a newer Divisi, in version {version} of the format"
            ))),
            Some(VERSION) => Self::read(files, &index).ok_or_else(damaged),
            _ => Err(damaged()),
        }
    }

    fn read(stored: &'a Files, index: &Value) -> Option<Self> {
        let file = |entry: &Value| {
            let bytes = stored.0.get(entry["key"].as_str()?)?;
            Some(Archived { name: entry["name"].as_str()?.into(), is_library: entry["library"].as_bool()?, bytes })
        };
        let files: Vec<_> = index["files"].as_array()?.iter().map(file).collect::<Option<_>>()?;
        let number = |value: &Value| usize::try_from(value.as_u64()?).ok().filter(|&number| number < files.len());
        let link = |link: &Value| Some(((number(&link[0])?, link[1].as_str()?.to_owned()), number(&link[2])?));
        let links = index["links"].as_array()?.iter().map(link).collect::<Option<_>>()?;
        (!files.is_empty()).then_some(Archive { files, links })
    }

    /// The file that `name` led to from the file `from`. Another precision can ask from a file that never did: it gets
    /// what a library got, or else the program, so that a private copy of a standard library stays in its place.
    pub(super) fn follow(&self, from: Option<usize>, name: &str) -> Option<usize> {
        let link = |from: usize| self.links.get(&(from, name.to_owned())).copied();
        let libraries = (0..self.files.len()).filter(|&index| self.files[index].is_library);
        from.into_iter().chain(libraries).chain([MAIN as usize]).find_map(link)
    }
}
