//! The choices of what class to write.

use divisi_compiler::plan::Without;

/// What to write.
#[derive(Clone, Debug)]
pub struct Settings {
    /// The name of the class.
    pub class: String,
    /// The name of the class that it derives from.
    pub base: String,
    /// The numbers of single precision in a vector: 4, 8 or 16. Of double precision there are half, and at least 4.
    pub lanes: usize,
    /// The one sample rate that it is for, if not for any.
    pub rate: Option<u32>,
    /// The most threads that share its loops, by OpenMP.
    pub threads: usize,
    /// For tests: a seed by which to deal loops to those at random.
    pub scatter: Option<u64>,
    /// Whether a `dsp_memory_manager` provides its memory.
    pub is_managed: bool,
    /// Whether the macros that describe its interface follow it.
    pub has_macros: bool,
    /// The most frames that a loop computes at a time.
    pub vec_size: Option<usize>,
    /// Whether it is one loop, a frame at a time.
    pub scalar: bool,
    /// Loop shapes and rewrites not to use.
    pub without: Without,
}

impl Settings {
    /// The namespace of all that the class is made from.
    pub(crate) fn namespace(&self) -> String {
        format!("{}_parts", self.class)
    }
}

impl Default for Settings {
    fn default() -> Self {
        Settings {
            class: "mydsp".into(),
            base: "dsp".into(),
            lanes: 8,
            rate: None,
            threads: 1,
            scatter: None,
            is_managed: false,
            has_macros: false,
            vec_size: None,
            scalar: false,
            without: Without::default(),
        }
    }
}
