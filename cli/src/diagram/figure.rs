//! A part of a diagram with everything in its place, in pixels from its top left corner. Signals flow to the right.

use std::ops::Add;

use divisi_compiler::outline::Role;

#[derive(Clone, Copy, Default, PartialEq)]
pub struct Point {
    pub x: i32,
    pub y: i32,
}

pub fn at(x: i32, y: i32) -> Point {
    Point { x, y }
}

impl Add for Point {
    type Output = Point;

    fn add(self, other: Point) -> Point {
        at(self.x + other.x, self.y + other.y)
    }
}

/// Where a wire, or a bundle of `count`, is to be joined. Nothing stands between it and its side of the figure.
#[derive(Clone, Copy)]
pub struct Port {
    pub at: Point,
    pub count: u32,
}

/// What a mark is, and what its points are.
pub enum Shape {
    /// So many wires, through its points in the direction of their signals.
    Wire(u32),
    /// A box with its lines of text. The corner by its first input, and the opposite one.
    Tile(Role, Vec<String>),
    /// Two opposite corners.
    Frame(String),
    /// The tip, and a point on the wire before it.
    Arrow,
    /// The delay of a recursion. Two opposite corners.
    Delay,
    /// Where a wire is cut, or starts from nothing.
    Stop,
    /// The size of a bundle, and a point on it.
    Count(u32),
}

pub struct Mark {
    pub shape: Shape,
    pub points: Vec<Point>,
}

#[derive(Default)]
pub struct Figure {
    pub width: i32,
    pub height: i32,
    /// From the top down.
    pub inputs: Vec<Port>,
    pub outputs: Vec<Port>,
    pub marks: Vec<Mark>,
}

impl Figure {
    pub fn sized(width: i32, height: i32) -> Figure {
        Figure { width, height, ..Figure::default() }
    }

    pub fn mark(&mut self, shape: Shape, points: &[Point]) {
        self.marks.push(Mark { shape, points: points.to_vec() });
    }

    /// Draws `count` wires, unless they would have no length.
    pub fn wire(&mut self, count: u32, points: &[Point]) {
        let mut points = points.to_vec();
        points.dedup();
        if points.len() > 1 {
            self.marks.push(Mark { shape: Shape::Wire(count), points });
        }
    }

    /// Takes in another figure with its corner at `corner`, and grows to hold it. Gives its inputs and its outputs.
    pub fn place(&mut self, mut other: Figure, corner: Point) -> (Vec<Port>, Vec<Port>) {
        other.points().for_each(|point| *point = *point + corner);
        self.width = self.width.max(corner.x + other.width);
        self.height = self.height.max(corner.y + other.height);
        self.marks.append(&mut other.marks);
        (other.inputs, other.outputs)
    }

    /// Half a turn, after which signals flow to the left and the first ports are the lowest.
    pub fn turned(mut self) -> Figure {
        let Figure { width, height, .. } = self;
        self.points().for_each(|point| *point = at(width - point.x, height - point.y));
        self
    }

    fn points(&mut self) -> impl Iterator<Item = &mut Point> {
        let ports = self.inputs.iter_mut().chain(&mut self.outputs).map(|port| &mut port.at);
        self.marks.iter_mut().flat_map(|mark| &mut mark.points).chain(ports)
    }
}
