//! Expressions on lanes, and the functions that they call.

mod library;
mod maths;
mod operations;
mod shuffles;
mod transposes;

pub use operations::Maths;
pub use shuffles::shuffle;

use std::collections::HashMap;

use divisi_compiler::op::Value;

use crate::text::{finite, int};

/// What the lanes of a value are taken for. A plan's cells have no type, so any value can be had as any.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Type {
    Real,
    Int,
}

/// An expression that binds as tightly as a name.
#[derive(Clone, Debug, PartialEq)]
pub struct Term {
    pub text: String,
    pub kind: Type,
    pub width: u32,
}

impl Type {
    pub fn of(is_int: bool) -> Type {
        if is_int { Type::Int } else { Type::Real }
    }

    /// The C++ type of so many lanes.
    pub fn name(self, width: u32) -> String {
        format!("{}{width}", if self == Type::Int { "int" } else { "real" })
    }
}

impl Term {
    pub fn new(text: impl Into<String>, kind: Type, width: u32) -> Term {
        Term { text: text.into(), kind, width }
    }

    /// The same bits as that type.
    pub fn read_as(&self, kind: Type) -> String {
        match kind {
            _ if kind == self.kind => self.text.clone(),
            Type::Real => format!("as_real({})", self.text),
            Type::Int => format!("as_int({})", self.text),
        }
    }

    pub fn real(&self) -> String {
        self.read_as(Type::Real)
    }

    pub fn int(&self) -> String {
        self.read_as(Type::Int)
    }

    /// A statement that names it.
    pub fn declared(&self, name: &str) -> (String, Term) {
        let statement = format!("const {} {name} = {};", self.kind.name(self.width), self.text);
        (statement, Term::new(name, self.kind, self.width))
    }
}

/// For each of `count` values, whether it is among the `results` or they are made from it. Operands come first.
pub fn needed<I: IntoIterator<Item = usize>>(
    count: usize,
    results: impl IntoIterator<Item = usize>,
    operands: impl Fn(usize) -> I,
) -> Vec<bool> {
    let mut is_needed = vec![false; count];
    results.into_iter().for_each(|result| is_needed[result] = true);
    for at in (0..count).rev() {
        operands(at).into_iter().for_each(|operand| is_needed[operand] |= is_needed[at]);
    }
    is_needed
}

/// The functions that a file's loops call, each written once, before those that call it.
pub struct Functions {
    pub double: bool,
    /// The lanes within which the processor that the plan is for shuffles cheaply.
    block: u32,
    pub text: String,
    /// The name of each, by its text with `@` for that name.
    names: HashMap<String, String>,
}

impl Functions {
    pub fn new(double: bool, block: u32) -> Functions {
        Functions { double, block, text: String::new(), names: HashMap::new() }
    }

    /// The name of the function with this text, in which `@` stands for that name. A new one's begins with `stem`.
    fn define(&mut self, stem: &str, text: String) -> String {
        if let Some(name) = self.names.get(&text) {
            return name.clone();
        }
        let mut names = std::iter::once(stem.to_owned()).chain((2..).map(|number| format!("{stem}_{number}")));
        let name = names.find(|name| self.names.values().all(|taken| taken != name)).unwrap_or_default();
        self.text += &text.replace('@', &name);
        self.text.push('\n');
        self.names.insert(text, name.clone());
        name
    }

    /// A number in every lane.
    pub fn constant(&self, value: Value, width: u32) -> Term {
        let kind = Type::of(value.is_int());
        Term::new(format!("{}({})", kind.name(width), self.literal(value)), kind, width)
    }

    /// What the type of some lanes makes that number from.
    fn literal(&self, value: Value) -> String {
        match value {
            Value::Int(value) => int(value),
            Value::Real(real) => finite(real, self.double).unwrap_or_else(|| {
                let bits = if self.double { real.to_bits() } else { (real as f32).to_bits().into() };
                format!("with_bits({bits:#x})")
            }),
        }
    }
}
