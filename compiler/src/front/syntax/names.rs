//! Interned names and strings, and the reserved words among them.

use indexmap::IndexSet;
use rustc_hash::FxBuildHasher;

use super::{GroupKind, Iteration, Primitive, WidgetKind};
use crate::op::Op;

/// An interned word or string.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Name(u32);

/// A reserved word.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Keyword {
    Primitive(Primitive),
    Widget(WidgetKind),
    Group(GroupKind),
    Iterate(Iteration),
    /// Keeps the next statement only when reals have this many bits.
    Precision(u8),
    With,
    Letrec,
    Where,
    Case,
    Import,
    Declare,
    Library,
    Component,
    Environment,
    Inputs,
    Outputs,
    Route,
    Waveform,
    SoundFile,
    ForeignFunction,
    ForeignConstant,
    ForeignVariable,
}

const fn op(op: Op) -> Keyword {
    Keyword::Primitive(Primitive::Op(op))
}

#[rustfmt::skip]
const KEYWORDS: &[(&str, Keyword)] = {
    use Keyword as K;
    use Primitive as P;
    &[
        ("abs", op(Op::Abs)), ("acos", op(Op::Acos)), ("asin", op(Op::Asin)), ("atan", op(Op::Atan)),
        ("atan2", op(Op::Atan2)), ("ceil", op(Op::Ceil)), ("cos", op(Op::Cos)), ("exp", op(Op::Exp)),
        ("float", op(Op::ToReal)), ("floor", op(Op::Floor)), ("fmod", op(Op::Fmod)), ("int", op(Op::ToInt)),
        ("log", op(Op::Log)), ("log10", op(Op::Log10)), ("max", op(Op::Max)), ("min", op(Op::Min)),
        ("pow", op(Op::Pow)), ("remainder", op(Op::Remainder)), ("rint", op(Op::Rint)), ("select2", op(Op::Select)),
        ("sin", op(Op::Sin)), ("sqrt", op(Op::Sqrt)), ("tan", op(Op::Tan)), ("xor", op(Op::Xor)),

        ("mem", K::Primitive(P::Mem)), ("prefix", K::Primitive(P::Prefix)), ("select3", K::Primitive(P::Select3)),
        ("rdtable", K::Primitive(P::ReadTable)), ("rwtable", K::Primitive(P::WriteTable)),
        ("attach", K::Primitive(P::Attach)), ("enable", K::Primitive(P::Enable)), ("control", K::Primitive(P::Control)),
        ("lowest", K::Primitive(P::Lowest)), ("highest", K::Primitive(P::Highest)),
        ("assertbounds", K::Primitive(P::AssertBounds)),

        ("button", K::Widget(WidgetKind::Button)), ("checkbox", K::Widget(WidgetKind::Checkbox)),
        ("vslider", K::Widget(WidgetKind::VSlider)), ("hslider", K::Widget(WidgetKind::HSlider)),
        ("nentry", K::Widget(WidgetKind::NumEntry)), ("soundfile", K::SoundFile),
        ("vbargraph", K::Widget(WidgetKind::VBargraph)), ("hbargraph", K::Widget(WidgetKind::HBargraph)),
        ("vgroup", K::Group(GroupKind::Vertical)), ("hgroup", K::Group(GroupKind::Horizontal)),
        ("tgroup", K::Group(GroupKind::Tabs)),

        ("par", K::Iterate(Iteration::Par)), ("seq", K::Iterate(Iteration::Seq)),
        ("sum", K::Iterate(Iteration::Sum)), ("prod", K::Iterate(Iteration::Prod)),

        ("singleprecision", K::Precision(32)), ("doubleprecision", K::Precision(64)),
        ("quadprecision", K::Precision(128)), ("fixedpointprecision", K::Precision(0)),

        ("with", K::With), ("letrec", K::Letrec), ("where", K::Where), ("case", K::Case), ("import", K::Import),
        ("declare", K::Declare), ("library", K::Library), ("component", K::Component), ("environment", K::Environment),
        ("inputs", K::Inputs), ("outputs", K::Outputs), ("route", K::Route), ("waveform", K::Waveform),
        ("ffunction", K::ForeignFunction), ("fconstant", K::ForeignConstant), ("fvariable", K::ForeignVariable),
    ]
};

impl Keyword {
    pub(super) fn spelt(word: &str) -> Option<Keyword> {
        KEYWORDS.iter().find(|&&(other, _)| other == word).map(|&(_, keyword)| keyword)
    }
}

impl Name {
    /// A primitive that is not reserved, because libraries older than it define their own.
    pub(crate) const ROUND: Name = Name(KEYWORDS.len() as u32);
    pub(crate) const PROCESS: Name = Name(KEYWORDS.len() as u32 + 1);
    /// Names what the parser makes up. No source text can spell it.
    pub(crate) const HIDDEN: Name = Name(KEYWORDS.len() as u32 + 2);
    pub(crate) const RATE: Name = Name(KEYWORDS.len() as u32 + 3);

    pub(super) fn keyword(self) -> Option<Keyword> {
        KEYWORDS.get(self.0 as usize).map(|&(_, keyword)| keyword)
    }

    /// One of 64 bits, with which a set of names can rule most others out.
    pub(crate) fn bit(self) -> u64 {
        1 << (self.0 % 64)
    }
}

/// The text of every [`Name`].
pub(crate) struct Names(IndexSet<Box<str>, FxBuildHasher>);

impl Default for Names {
    fn default() -> Self {
        let mut names = IndexSet::with_capacity_and_hasher(1024, FxBuildHasher);
        names.extend(Names::reserved().chain(["round", "process", "letrec's body", "SR"]).map(Box::from));
        Names(names)
    }
}

impl Names {
    pub(crate) fn reserved<'a>() -> impl Iterator<Item = &'a str> {
        KEYWORDS.iter().map(|&(word, _)| word)
    }

    pub(crate) fn intern(&mut self, text: &str) -> Name {
        Name(self.0.get_index_of(text).unwrap_or_else(|| self.0.insert_full(text.into()).0) as u32)
    }

    pub(crate) fn find(&self, text: &str) -> Option<Name> {
        self.0.get_index_of(text).map(|index| Name(index as u32))
    }

    pub(crate) fn text(&self, name: Name) -> &str {
        &self.0[name.0 as usize]
    }
}
