//! Tasks: the kernels that one thread runs on a span, and in what order.

use std::ops::Range;

use super::{Buffer, Cell, Ring, Setting};

/// What one thread runs at a time.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Task {
    /// Run in order on each span.
    pub passes: Vec<Pass>,
    /// The most frames in a span: whole vectors.
    pub span: usize,
    /// The estimated nanoseconds a frame.
    pub cost: f64,
    /// The earlier tasks that it reads.
    pub after: Vec<usize>,
    /// The phase and the thread that it was planned for, unless it is a stage of a pipeline. Thread 0 is the caller.
    pub place: Option<(usize, usize)>,
    /// The `Round` buffers that it reads from other threads, each with the cells in its rows.
    pub reads: Vec<(Cell, u32)>,
    /// The same for those that it writes for them.
    pub writes: Vec<(Cell, u32)>,
    /// What the next task on its thread reads, and other threads write while this one runs.
    pub awaited: Vec<(Cell, u32)>,
    /// The rings that it shares with other threads, in the order of its kernels.
    pub fetches: Vec<Fetch>,
    /// Whether several slices can run at once. Its `Span` buffers then have a row for each frame of the round.
    pub splittable: bool,
}

impl Task {
    /// Whether both are planned for one thread, so that what passes between them stays in its cache.
    pub(crate) fn is_beside(&self, other: &Task) -> bool {
        self.place.zip(other.place).is_some_and(|(own, other)| own.1 == other.1)
    }
}

/// A ring that passes between cores, of which a task had better ask for a span's worth well before it is needed.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Fetch {
    /// The kernel whose work fills the wait. It overlaps no earlier one, and is the first if its pass is chunked.
    pub kernel: usize,
    /// Which ring.
    pub ring: Ring,
    /// Whether to fetch the room that the task will write, or else what the other thread wrote last.
    pub is_written: bool,
}

/// A part of a task.
#[derive(Clone, Debug, PartialEq)]
pub enum Pass {
    /// Kernels that each run over the whole span.
    Whole(Range<usize>),
    /// Kernels that take turns on chunks of it.
    Chunked(Box<Chunked>),
}

impl Pass {
    /// All the kernels that it may run.
    pub fn kernels(&self) -> Range<usize> {
        match self {
            Pass::Whole(range) => range.clone(),
            Pass::Chunked(it) => it.variants[0].kernels.start..it.variants[it.variants.len() - 1].kernels.end,
        }
    }
}

/// Feedback that is read before it is written, and so must be no shorter than a chunk.
#[derive(Clone, Debug, PartialEq)]
pub struct Chunked {
    /// The fastest comes first, and the last suits any span. All compute the same bits.
    pub variants: Vec<Variant>,
    /// The delays that vary.
    pub reach: Reach,
    /// Holds the index of the variant whose histories are in use, if there are several.
    pub in_use: Option<Cell>,
}

/// Integers whose least is the shortest of some delays.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Reach {
    /// One for those that change only with controls.
    pub uniform: Option<Setting>,
    /// One for each frame.
    pub varying: Option<Buffer>,
}

/// One way to run feedback in chunks. The variants share rings and tables, but have their own histories.
#[derive(Clone, Debug, PartialEq)]
pub struct Variant {
    /// An index range into [`Plan::kernels`](super::Plan::kernels).
    pub kernels: Range<usize>,
    /// The most frames in a chunk: whole vectors.
    pub frames: usize,
    /// A chunk is a multiple of so many frames, and no longer than the reach. `None` if the reach does not matter.
    pub lanes: Option<usize>,
    /// The copies, from and to, that give it the first variant's state.
    pub enter: Vec<(Cell, Cell)>,
    /// The copies that give it back.
    pub leave: Vec<(Cell, Cell)>,
}

/// Cells to copy, and the first cell to copy them to.
pub type Transfer = (Range<usize>, usize);

/// What the caller runs itself, where the tasks are the parts of one [`Chunked`] pass and meet after each chunk.
#[derive(Clone, Debug, PartialEq)]
pub struct Around {
    /// What comes before that pass.
    pub before: Task,
    /// That pass alone, for frames whose chunks are too short to share. The tasks do what its first variant does.
    pub network: Task,
    /// What comes after it.
    pub after: Task,
    /// What hands the tasks the first variant's state.
    pub enter: Vec<Transfer>,
    /// What hands it back.
    pub leave: Vec<Transfer>,
    /// Is not zero while the tasks have it.
    pub is_parted: Cell,
    /// The delays that limit a stretch, beside those that the pass itself checks.
    pub reach: Reach,
    /// The most frames in one, whatever those are.
    pub longest: usize,
    /// The most while the controls have their defaults.
    pub usual: usize,
}

/// All the tasks as one, for rounds that one thread runs alone.
///
/// Cutting costs fusion and interleaving, so one thread runs the tasks more slowly than it would the uncut program.
/// With both at hand, a cut that turns out not to pay costs nothing. The two share rings and tables, but not histories.
#[derive(Clone, Debug, PartialEq)]
pub struct Whole {
    /// It computes the same bits as they do.
    pub task: Task,
    /// What hands it their state.
    pub enter: Vec<Transfer>,
    /// What hands the state back.
    pub leave: Vec<Transfer>,
    /// What lets the meters see its last frame.
    pub show: Vec<Transfer>,
}
