//! A block diagram as it is drawn: pages of a readable size, on which named definitions are boxes that open.

mod folding;
mod labels;

pub(crate) use folding::fold;

/// More wires than this, side by side, are drawn as one bundle. More like neighbours than this are drawn as one box.
pub const MOST_WIRES: u32 = 16;

/// The pages of a program's diagram. Parts and pages that would look the same are there once.
#[derive(Debug)]
pub struct Outline {
    /// Each comes after those that it holds.
    pub parts: Vec<Part>,
    /// The last is the whole program. There may be some that no box opens.
    pub pages: Vec<Page>,
    /// What the user should know of the choice of files.
    pub warnings: Vec<String>,
}

impl Outline {
    /// A first page with only one box would show nothing in a viewer that cannot open it, so that is opened in place.
    fn with_top_opened(mut self) -> Outline {
        const MOST_OPENED: usize = 3;
        for _ in 0..MOST_OPENED {
            let (mut pending, mut tiles) = (vec![self.pages[self.pages.len() - 1].body], Vec::new());
            while let Some(part) = pending.pop() {
                match &self.parts[part] {
                    Part::Tile(tile) => tiles.push((part, tile)),
                    Part::Frame(_, body) => pending.push(*body),
                    Part::Par(all) | Part::Seq(all) => pending.extend(all),
                    Part::Split(a, b) | Part::Merge(a, b) | Part::Rec(a, b) => pending.extend([a, b]),
                    Part::Wires(_) | Part::Cuts(_) | Part::Route(..) => {}
                }
            }
            let [(part, &Tile { role: Role::Page(page), copies: 1, .. })] = tiles[..] else { break };
            self.parts[part] = Part::Frame(self.pages[page].title.clone(), self.pages[page].body);
        }
        self
    }
}

/// What a box opens to.
#[derive(Debug, PartialEq, Eq, Hash)]
pub struct Page {
    /// The definition and its arguments.
    pub title: String,
    /// The file and line of its source.
    pub place: String,
    /// An index into the parts.
    pub body: usize,
}

/// Something on a page. A `usize` is an index into the parts.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Part {
    /// One `_`, or a bundle of them.
    Wires(u32),
    /// One `!`, or a bundle of them.
    Cuts(u32),
    /// A box.
    Tile(Tile),
    /// Its numbers of inputs and outputs, and the pairs of them that it joins, counted from 0.
    Route(u32, u32, Vec<(u32, u32)>),
    /// A group, a function or a definition that is shown in place, with its label.
    Frame(String, usize),
    /// `a, b, …`.
    Par(Vec<usize>),
    /// `a : b : …`.
    Seq(Vec<usize>),
    /// `a <: b`.
    Split(usize, usize),
    /// `a :> b`.
    Merge(usize, usize),
    /// `a ~ b`.
    Rec(usize, usize),
}

/// A box with inputs and outputs.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Tile {
    /// What it stands for.
    pub role: Role,
    /// Its first line.
    pub label: String,
    /// Its second line, which may be empty.
    pub detail: String,
    /// How many like blocks it stands for, which its label says.
    pub copies: u32,
    /// How many inputs it has.
    pub inputs: u32,
    /// How many outputs it has.
    pub outputs: u32,
}

/// What a box stands for.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Role {
    /// A primitive, or a route that is too wide to draw.
    Primitive,
    /// A number or a waveform.
    Number,
    /// A widget or a sound file.
    Widget,
    /// A function's parameter, where it is taken or where it is used.
    Parameter,
    /// The page of this index.
    Page(usize),
}
