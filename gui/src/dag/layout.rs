//! Arranges the loop DAG in rows, for a picture that stays readable at any size.
//!
//! A row is a layer, or a band of layers in a deep graph. A crowded row has one box for each shape instead of one
//! for each loop. An edge that skips rows passes through a waypoint in each, so that it crosses no box.

use std::collections::{BTreeMap, BTreeSet};

use divisi_runtime::LoopInfo;

use super::layers;

const MOST_ROWS: usize = 40;
const MOST_COLUMNS: usize = 12;
const SWEEPS: usize = 4;

pub const BOX_WIDTH: f64 = 116.0;

/// What a node stands for.
pub enum Content {
    /// Loops of one shape.
    Loops(Vec<usize>),
    /// Audio channels, by their label.
    Channels(String),
    /// A point on an edge.
    Waypoint,
}

pub struct Node {
    pub content: Content,
    pub row: usize,
    /// The middle, from the middle of the picture.
    pub x: f64,
}

pub struct Row {
    pub label: String,
    nodes: Vec<usize>,
}

#[derive(Default)]
pub struct Layout {
    pub rows: Vec<Row>,
    pub nodes: Vec<Node>,
    /// From a node to one in the next row.
    pub edges: BTreeSet<(usize, usize)>,
    /// The widest row's.
    pub width: f64,
}

impl Layout {
    pub fn of(graph: &[LoopInfo]) -> Layout {
        let mut layout = Layout::default();
        let inputs = layout.add_channels("in", graph.iter().flat_map(|one| &one.inputs).copied().collect());
        let boxes = layout.add_loops(graph);
        let outputs = layout.add_channels("out", graph.iter().flat_map(|one| &one.outputs).copied().collect());
        let mut waypoints = BTreeMap::new();
        for (one, &node) in graph.iter().zip(&boxes) {
            let sources = one.inputs.iter().map(|input| inputs[input]).chain(one.after.iter().map(|&one| boxes[one]));
            let edges =
                sources.map(|from| (from, node)).chain(one.outputs.iter().map(|output| (node, outputs[output])));
            for (from, to) in edges {
                layout.connect(from, to, &mut waypoints);
            }
        }
        layout.untangle();
        layout
    }

    fn add(&mut self, row: usize, content: Content) -> usize {
        self.rows[row].nodes.push(self.nodes.len());
        self.nodes.push(Node { content, row, x: 0.0 });
        self.nodes.len() - 1
    }

    fn add_row(&mut self, label: String) -> usize {
        self.rows.push(Row { label, nodes: Vec::new() });
        self.rows.len() - 1
    }

    /// Returns each channel's node.
    fn add_channels(&mut self, word: &str, channels: BTreeSet<usize>) -> BTreeMap<usize, usize> {
        if channels.is_empty() {
            return BTreeMap::new();
        }
        let row = self.add_row(String::new());
        let label = format!("{} {word}puts", channels.len());
        let all = (channels.len() > MOST_COLUMNS).then(|| self.add(row, Content::Channels(label)));
        let mut node = |channel| all.unwrap_or_else(|| self.add(row, Content::Channels(format!("{word} {channel}"))));
        channels.into_iter().map(|channel| (channel, node(channel))).collect()
    }

    /// Returns each loop's node.
    fn add_loops(&mut self, graph: &[LoopInfo]) -> Vec<usize> {
        let layers = layers(graph);
        let depth = layers.len().div_ceil(MOST_ROWS).max(1);
        let mut boxes = vec![0; graph.len()];
        for (band, first) in layers.chunks(depth).zip((0..).step_by(depth)) {
            let last = first + band.len() - 1;
            let row =
                self.add_row(if last == first { format!("layer {first}") } else { format!("layers {first}-{last}") });
            let mut loops = band.concat();
            let crowded = band.len() > 1 || loops.len() > MOST_COLUMNS;
            loops.sort_by_key(|&one| graph[one].shape);
            for like in loops.chunk_by(|&a, &b| crowded && graph[a].shape == graph[b].shape) {
                let node = self.add(row, Content::Loops(like.to_vec()));
                like.iter().for_each(|&one| boxes[one] = node);
            }
        }
        boxes
    }

    /// Edges from one node share their waypoints, which are kept by that node and their row.
    fn connect(&mut self, from: usize, to: usize, waypoints: &mut BTreeMap<(usize, usize), usize>) {
        if self.nodes[from].row == self.nodes[to].row {
            return;
        }
        let mut above = from;
        for row in self.nodes[from].row + 1..self.nodes[to].row {
            let waypoint = *waypoints.entry((from, row)).or_insert_with(|| self.add(row, Content::Waypoint));
            self.edges.insert((above, waypoint));
            above = waypoint;
        }
        self.edges.insert((above, to));
    }

    /// Lessens crossings by sorting each row by where its neighbours are, upwards and downwards in turn.
    fn untangle(&mut self) {
        let (mut above, mut below) = (vec![Vec::new(); self.nodes.len()], vec![Vec::new(); self.nodes.len()]);
        for &(from, to) in &self.edges {
            above[to].push(from);
            below[from].push(to);
        }
        let rows = 0..self.rows.len();
        rows.clone().for_each(|row| self.space(row));
        for _ in 0..SWEEPS {
            rows.clone().rev().for_each(|row| self.sort(row, &below));
            rows.clone().for_each(|row| self.sort(row, &above));
        }
    }

    fn sort(&mut self, row: usize, neighbours: &[Vec<usize>]) {
        let wish = |node: usize| match &neighbours[node][..] {
            [] => self.nodes[node].x,
            others => others.iter().map(|&other| self.nodes[other].x).sum::<f64>() / others.len() as f64,
        };
        self.rows[row].nodes.sort_by(|&a, &b| wish(a).total_cmp(&wish(b)));
        self.space(row);
    }

    /// Sets a row's nodes side by side, centred.
    fn space(&mut self, row: usize) {
        let room = |node: &Node| if matches!(node.content, Content::Waypoint) { 10.0 } else { BOX_WIDTH + 14.0 };
        let width: f64 = self.rows[row].nodes.iter().map(|&node| room(&self.nodes[node])).sum();
        let mut left = -width / 2.0;
        for &node in &self.rows[row].nodes {
            let node = &mut self.nodes[node];
            node.x = left + room(node) / 2.0;
            left += room(node);
        }
        self.width = self.width.max(width);
    }
}
