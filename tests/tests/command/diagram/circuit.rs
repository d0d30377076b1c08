//! Random programs are drawn, and the drawing is run as a circuit. It must compute what the program does.

use std::collections::{BTreeSet, HashMap};

use divisi_tests::{Folder, seeds};
use fastrand::Rng;

use super::drawing::{Page, Point, Tile};

struct Generator {
    random: Rng,
    names: u32,
    parameters: Vec<String>,
}

impl Generator {
    fn block(&mut self, inputs: u32, outputs: u32, depth: u32) -> String {
        let Some(depth) = depth.checked_sub(1) else { return self.leaf(inputs, outputs) };
        let (few, times) = (self.random.u32(1..3), self.random.u32(1..4));
        let (first_in, first_out) = (self.random.u32(0..=inputs), self.random.u32(0..=outputs));
        self.names += 1;
        let name = format!("n{}", self.names);
        let (a, operator, b) = match self.random.u32(0..9) {
            0 | 1 => ((first_in, first_out), ",", (inputs - first_in, outputs - first_out)),
            2 => ((inputs, few), "<:", (few * times, outputs)),
            3 => ((inputs, few * times), ":>", (few, outputs)),
            4 => ((inputs + few, outputs), "~", (first_out, few)),
            5 => return format!("({name} with {{ {name} = {}; }})", self.block(inputs, outputs, depth + 1)),
            6 if inputs > 0 => {
                self.parameters.push(name.clone());
                let body = self.block(inputs - 1, outputs, depth);
                self.parameters.pop();
                return format!("hgroup(\"g\", \\({name}).({body}))");
            }
            _ => ((inputs, times), ":", (times, outputs)),
        };
        format!("({} {operator} {})", self.block(a.0, a.1, depth), self.block(b.0, b.1, depth))
    }

    fn leaf(&mut self, inputs: u32, outputs: u32) -> String {
        match (inputs, outputs) {
            (0, 1) => self.random.choice(&self.parameters).cloned().unwrap_or(self.random.i32(1..99).to_string()),
            (1, 0) => "!".into(),
            (1, 1) => self.random.choice(["_", "sin", "mem", "-(3)"]).unwrap().into(),
            (2, 1) => self.random.choice(["+", "-"]).unwrap().into(),
            (_, 1..) if self.random.bool() => {
                let taken = self.random.u32(0..=inputs.min(2));
                format!("({}, {})", self.leaf(taken, 1), self.leaf(inputs - taken, outputs - 1))
            }
            _ => {
                let mut pair = |_| (self.random.u32(1..=inputs.max(1)), self.random.u32(1..=outputs.max(1)));
                let pairs: BTreeSet<_> = (0..=inputs + outputs).map(&mut pair).collect();
                let pairs: String = pairs.iter().map(|(from, to)| format!(", {from}, {to}")).collect();
                format!("route({inputs}, {outputs}{pairs})")
            }
        }
    }
}

/// Input `n` of the program is `n + 1`. A page is known by the boxes that were opened to reach it.
struct Circuit<'a> {
    pages: &'a [Page],
    known: HashMap<(Vec<*const Tile>, Point, usize), f64>,
}

impl<'a> Circuit<'a> {
    fn page(&self, way: &[&Tile]) -> &'a Page {
        &self.pages[way.last().map_or(0, |tile| tile.opens.unwrap())]
    }

    fn signal(&mut self, way: &[&'a Tile], point: Point, frame: usize) -> f64 {
        let (page, key) = (self.page(way), (way.iter().map(|&tile| tile as *const Tile).collect(), point, frame));
        if let Some(&value) = self.known.get(&key) {
            return value;
        }
        let place = |ports: &[Point]| ports.iter().position(|&port| port == point);
        let value = if let Some(input) = place(&page.inputs) {
            way.split_last().map_or(input as f64 + 1.0, |(tile, way)| self.signal(way, tile.inputs[input], frame))
        } else if let Some(&(_, tap)) = page.delays.iter().find(|delay| delay.0 == point) {
            self.earlier(way, tap, frame)
        } else if let Some((tile, output)) = page.tiles.iter().find_map(|tile| Some((tile, place(&tile.outputs)?))) {
            self.output(way, tile, output, frame)
        } else {
            let arriving = page.wires.iter().filter(|wire| wire.last() == Some(&point));
            arriving.map(|wire| self.signal(way, wire[0], frame)).sum()
        };
        self.known.insert(key, value);
        value
    }

    fn earlier(&mut self, way: &[&'a Tile], point: Point, frame: usize) -> f64 {
        frame.checked_sub(1).map_or(0.0, |frame| self.signal(way, point, frame))
    }

    fn output(&mut self, way: &[&'a Tile], tile: &'a Tile, output: usize, frame: usize) -> f64 {
        let mut input = |index: usize| self.signal(way, tile.inputs[index], frame);
        match (tile.opens, tile.lines[0].as_str()) {
            (Some(page), _) => self.signal(&[way, &[tile]].concat(), self.pages[page].outputs[output], frame),
            (_, "+") => input(0) + input(1),
            (_, "-") => input(0) - input(1),
            (_, "sin") => input(0).sin(),
            (_, "mem") => self.earlier(way, tile.inputs[0], frame),
            (_, label) => label.parse().unwrap_or_else(|_| {
                let takes = |tile: &&Tile| tile.lines[0] == label && tile.inputs.len() == 1;
                let mut ways = (0..=way.len()).rev().map(|length| &way[..length]);
                let (way, tile) = ways.find_map(|way| Some((way, self.page(way).tiles.iter().find(takes)?))).unwrap();
                self.signal(way, tile.inputs[0], frame)
            }),
        }
    }
}

/// Whether two straight stretches of wire run along each other, so that they would look like one.
fn overlap(a: &[Point], b: &[Point]) -> bool {
    let along = |axis: fn(&Point) -> i32, across: fn(&Point) -> i32| {
        let [a_ends, b_ends] = [a, b].map(|it| (axis(&it[0]).min(axis(&it[1])), axis(&it[0]).max(axis(&it[1]))));
        a.iter().chain(b).all(|point| across(point) == across(&a[0])) && a_ends.0.max(b_ends.0) < a_ends.1.min(b_ends.1)
    };
    along(|point| point.0, |point| point.1) || along(|point| point.1, |point| point.0)
}

#[test]
fn a_drawing_computes_what_its_program_does() {
    let (mut opened, mut turned) = (0, 0);
    for seed in seeds(0..60) {
        let mut generator = Generator { random: Rng::with_seed(seed), names: 0, parameters: Vec::new() };
        let source = format!("process = {}; fed = 1, 2 : process;", generator.block(2, 3, 2 + seed as u32 % 6));
        let folder = Folder::with_program(&source);
        println!("seed {seed}: {source}");
        let pages = super::draw(&folder, if seed % 4 == 0 { "--fold 1000" } else { "" });
        let mut circuit = Circuit { pages: &pages, known: HashMap::new() };
        let audio = folder.render("--process fed --double --frames 5 --engine interp");
        assert_eq!((pages[0].inputs.len(), pages[0].outputs.len()), (2, 3));
        for (samples, &output) in audio.iter().zip(&pages[0].outputs) {
            for (frame, &sample) in samples.iter().enumerate() {
                let drawn = circuit.signal(&[], output, frame);
                assert!((drawn - f64::from(sample)).abs() <= 1e-4 * drawn.abs().max(1.0), "{drawn} for {sample}");
            }
        }
        for page in &pages {
            let stretches: Vec<_> = page.wires.iter().flat_map(|wire| wire.windows(2)).collect();
            assert!((0..stretches.len()).all(|a| (0..a).all(|b| !overlap(stretches[a], stretches[b]))));
            turned += page.tiles.iter().filter(|tile| tile.is_turned).count();
        }
        opened += pages.len() - 1;
    }
    assert!(opened > 0 && turned > 0);
}
