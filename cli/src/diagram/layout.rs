//! Lays out a page: its boxes, routes and frames, and the lists of them.

use divisi_compiler::outline::{MOST_WIRES, Page, Part, Role, Tile};
use unicode_width::UnicodeWidthStr;

use super::figure::{Figure, Port, Shape, at};
use super::wiring::{self, PITCH};
use crate::output::printable;

/// The sizes of a box's first line, and of all other text.
pub const LARGE: i32 = 13;
pub const SMALL: i32 = 11;
/// The most characters on a line of a box, and of a frame or a heading.
const BOX_LINE: usize = 32;
pub const LONG_LINE: usize = 80;
/// Arguments go on to a second line after so many characters.
const ARGUMENTS_LINE: usize = 22;
pub const LINE_HEIGHT: i32 = 12;
/// The room above and below a box.
const CLEARANCE: i32 = 4;
/// The room around a page's frame, which its inputs and outputs cross.
const MARGIN: i32 = 16;

/// Text as it is shown: on one line, of at most so many characters.
pub fn clipped(text: &str, most: usize) -> String {
    match text.char_indices().nth(most - 1) {
        Some((end, _)) if text[end..].chars().nth(1).is_some() => printable(&text[..end]) + "…",
        _ => printable(text),
    }
}

/// Monospaced fonts are about 0.6 of their size wide. The result is even, so that its middle is a whole pixel.
pub fn text_width(text: &str, size: i32) -> i32 {
    (text.width() as i32 * size * 61 / 200 + 1) * 2
}

pub fn page(page: &Page, parts: &[Part]) -> Figure {
    let framed = frame(&page.title, figure(page.body, parts), 2 * MARGIN);
    let bundles = framed.inputs.iter().chain(&framed.outputs).map(|port| count_width(port.count));
    let side = MARGIN + bundles.max().unwrap_or(0);
    let mut whole = Figure::sized(framed.width + 2 * (side + MARGIN), framed.height + MARGIN);
    let (inputs, outputs) = whole.place(framed, at(side + MARGIN, 0));
    let (left, right) = (MARGIN, whole.width - MARGIN);
    for Port { at: port, count } in inputs {
        whole.wire(count, &[at(left, port.y), port]);
        whole.mark(Shape::Count(count), &[at(left + side / 2, port.y)]);
    }
    for Port { at: port, count } in outputs {
        whole.wire(count, &[port, at(right, port.y)]);
        whole.mark(Shape::Arrow, &[at(right, port.y), port]);
        whole.mark(Shape::Count(count), &[at(right - side / 2, port.y)]);
    }
    whole
}

fn figure(part: usize, parts: &[Part]) -> Figure {
    let of = |part: &usize| figure(*part, parts);
    match &parts[part] {
        &Part::Wires(count) => wires(count, false),
        &Part::Cuts(count) => wires(count, true),
        Part::Tile(it) => tile(it),
        Part::Route(inputs, outputs, pairs) => route(*inputs, *outputs, pairs),
        Part::Frame(label, body) => frame(label, of(body), PITCH),
        Part::Par(all) => parallel(all.iter().map(of).collect()),
        Part::Seq(all) => all.iter().map(of).reduce(wiring::sequence).unwrap_or_default(),
        Part::Split(a, b) | Part::Merge(a, b) => wiring::fan(of(a), of(b)),
        Part::Rec(a, b) => wiring::recursion(of(a), of(b)),
    }
}

/// The length of a bundle that its number needs.
fn count_width(count: u32) -> i32 {
    if count > 1 { text_width(&count.to_string(), SMALL) + PITCH } else { 0 }
}

fn wires(count: u32, are_cut: bool) -> Figure {
    let mut figure = Figure::sized(count_width(count), if count > 1 { 3 * PITCH } else { PITCH });
    let (start, end) = (at(0, figure.height / 2), at(figure.width, figure.height / 2));
    figure.wire(count, &[start, end]);
    figure.mark(Shape::Count(count), &[at(end.x / 2, end.y)]);
    figure.inputs.push(Port { at: start, count });
    if are_cut {
        figure.mark(Shape::Stop, &[end]);
    } else {
        figure.outputs.push(Port { at: end, count });
    }
    figure
}

/// So many ports of `count` wires each, around the middle of `height`.
fn column(x: i32, height: i32, ports: u32, count: u32) -> Vec<Port> {
    let top = (height - PITCH * (ports as i32 - 1)) / 2;
    (0..ports as i32).map(|index| Port { at: at(x, top + PITCH * index), count }).collect()
}

fn lines(Tile { role, label, detail, .. }: &Tile) -> Vec<String> {
    let room = ARGUMENTS_LINE.max(label.width()).min(BOX_LINE);
    let last_comma = detail.match_indices(", ").map(|(at, _)| at + 1).take_while(|&end| end <= room).last();
    let mut lines = vec![clipped(label, BOX_LINE)];
    match last_comma.filter(|_| matches!(role, Role::Page(_)) && detail.width() > room) {
        Some(end) => lines.extend([&detail[..end], &detail[end + 1..]].map(|line| clipped(line, room))),
        None => lines.extend((!detail.is_empty()).then(|| clipped(detail, BOX_LINE))),
    }
    lines
}

fn tile(tile: &Tile) -> Figure {
    let lines = lines(tile);
    let widths = lines[1..].iter().map(|line| text_width(line, SMALL));
    let width = (widths.fold(text_width(&lines[0], LARGE), i32::max) + 16).max(28);
    let [(inputs, each_in), (outputs, each_out)] =
        [tile.inputs, tile.outputs].map(|wires| if wires > MOST_WIRES { (1, wires) } else { (wires, 1) });
    let least = LINE_HEIGHT * (1 + lines.len() as i32).max(if each_in.max(each_out) > 1 { 3 } else { 0 });
    let height = (PITCH * inputs.max(outputs) as i32 + 4).max(least) + 2 * CLEARANCE;
    let (left, right) = (count_width(each_in), count_width(each_in) + width);
    let mut figure = Figure::sized(right + count_width(each_out), height);
    figure.mark(Shape::Tile(tile.role, lines), &[at(left, CLEARANCE), at(right, height - CLEARANCE)]);
    let (inputs, outputs) = (column(left, height, inputs, each_in), column(right, height, outputs, each_out));
    inputs.iter().for_each(|port| figure.mark(Shape::Arrow, &[port.at, port.at + at(-1, 0)]));
    figure.mark(Shape::Count(each_in), &[at(left / 2 - 2, height / 2)]);
    figure.mark(Shape::Count(each_out), &[at(right.midpoint(figure.width), height / 2)]);
    Figure { inputs, outputs, ..figure }
}

fn route(inputs: u32, outputs: u32, pairs: &[(u32, u32)]) -> Figure {
    let height = PITCH * inputs.max(outputs) as i32;
    let mut figure = Figure::sized((height / 2).max(2 * PITCH), height);
    let (inputs, outputs) = (column(0, height, inputs, 1), column(figure.width, height, outputs, 1));
    pairs.iter().for_each(|&(from, to)| figure.wire(1, &[inputs[from as usize].at, outputs[to as usize].at]));
    let unread = (0..).zip(&inputs).filter(|&(index, _)| pairs.iter().all(|pair| pair.0 != index));
    let unfed = (0..).zip(&outputs).filter(|&(index, _)| pairs.iter().all(|pair| pair.1 != index));
    unread.chain(unfed).for_each(|(_, port)| figure.mark(Shape::Stop, &[port.at]));
    Figure { inputs, outputs, ..figure }
}

/// The label needs room both above and below, since the figure may be turned.
fn frame(label: &str, body: Figure, padding: i32) -> Figure {
    let label = clipped(label, LONG_LINE);
    let width = (body.width + 2 * padding).max(text_width(&label, SMALL) + 2 * PITCH);
    let (edge, top) = (PITCH / 2 + 1, PITCH / 2 + 1 + padding * 2 / 3);
    let mut figure = Figure::sized(width, body.height + 2 * top);
    figure.mark(Shape::Frame(label), &[at(0, edge), at(width, figure.height - edge)]);
    let corner = at((width - body.width) / 2, top);
    (figure.inputs, figure.outputs) = figure.place(body, corner);
    figure
}

/// What has wires on only one side stands at that side.
fn parallel(rows: Vec<Figure>) -> Figure {
    let mut whole = Figure::sized(rows.iter().map(|row| row.width).max().unwrap_or(0), 0);
    for row in rows {
        let x = match (row.inputs.is_empty(), row.outputs.is_empty()) {
            (true, false) => whole.width - row.width,
            (false, true) => 0,
            _ => (whole.width - row.width) / 2,
        };
        let (inputs, outputs) = whole.place(row, at(x, whole.height));
        whole.inputs.extend(inputs);
        whole.outputs.extend(outputs);
    }
    whole
}
