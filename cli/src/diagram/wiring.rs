//! Puts two figures together, and draws the wires between them.

use super::figure::{Figure, Port, Shape, at};

/// The distance between wires that run along, and between those that run up or down.
pub const PITCH: i32 = 12;
const LANE: i32 = 6;
/// The straight stretch of a wire that an arrow needs.
const LEAD: i32 = 10;
const DELAY: i32 = 8;

/// So many wires from one port to another, by their indices.
struct Link {
    from: usize,
    to: usize,
    count: u32,
}

fn wire_count(ports: &[Port]) -> u32 {
    ports.iter().map(|port| port.count).sum()
}

/// Joins the first wires of each side, for as long as both have any.
fn in_order(outputs: &[Port], inputs: &[Port]) -> Vec<Link> {
    let (mut links, mut from, mut to, mut sent, mut taken) = (Vec::new(), 0, 0, 0, 0);
    while let (Some(output), Some(input)) = (outputs.get(from), inputs.get(to)) {
        let count = (output.count - sent).min(input.count - taken);
        links.push(Link { from, to, count });
        (sent, taken) = ((sent + count) % output.count, (taken + count) % input.count);
        (from, to) = (from + usize::from(sent == 0), to + usize::from(taken == 0));
    }
    links
}

/// Joins the wires of `few`, over and over, to those of `many`. No two ports get more than one link.
fn in_turn(few: &[Port], many: &[Port]) -> Vec<Link> {
    let (mut links, mut from, mut sent, round) = (Vec::new(), 0, 0, wire_count(few));
    for (to, port) in many.iter().enumerate() {
        let mut counts = vec![0; few.len()];
        if port.count >= round {
            counts.iter_mut().zip(few).for_each(|(count, source)| *count = source.count);
        }
        let mut left = port.count % round;
        while left > 0 {
            let count = left.min(few[from].count - sent);
            counts[from] += count;
            (left, sent) = (left - count, (sent + count) % few[from].count);
            from = (from + usize::from(sent == 0)) % few.len();
        }
        let link = |(from, count): (usize, u32)| Link { from, to, count: count.min(few[from].count) };
        links.extend(counts.into_iter().enumerate().filter(|&(_, count)| count > 0).map(link));
    }
    links
}

/// `a`, and then `b` after a gap and so much lower. Also gives the ports on each side of the gap.
fn side_by_side(a: Figure, b: Figure, gap: i32, drop: i32) -> (Figure, Vec<Port>, Vec<Port>) {
    let (mut whole, x) = (Figure::default(), a.width + gap);
    let (inputs, before) = whole.place(a, at(0, (-drop).max(0)));
    let (after, outputs) = whole.place(b, at(x, drop.max(0)));
    (Figure { inputs, outputs, ..whole }, before, after)
}

/// `a : b`, with wires that turn at right angles and never cross.
pub fn sequence(a: Figure, b: Figure) -> Figure {
    if !a.outputs.iter().map(|port| port.count).eq(b.inputs.iter().map(|port| port.count)) {
        return fan(a, b);
    }
    let rises: Vec<_> = a.outputs.iter().zip(&b.inputs).map(|(from, to)| from.at.y - to.at.y).collect();
    // One wire at least is straight, and of those that can be, the one that takes the least height.
    let height = |drop: i32| a.height.max(drop + b.height) - drop.min(0);
    let mut sorted = rises.clone();
    sorted.sort_unstable();
    let middle = sorted.get(sorted.len().saturating_sub(1) / 2..=sorted.len() / 2).unwrap_or_default();
    let drop = middle.iter().copied().min_by_key(|&drop| height(drop)).unwrap_or((a.height - b.height) / 2);
    // Of neighbours that all go down, the lowest turns first. Of those that go up, the highest does.
    let mut lanes = Vec::new();
    for run in rises.chunk_by(|a, b| a.cmp(&drop) == b.cmp(&drop)) {
        let (count, way) = (run.len() as i32, (run[0] - drop).signum());
        lanes.extend((0..count).map(|index| if way < 0 { count - index } else { way * (index + 1) }));
    }
    let (start, gap) = (a.width, LANE * lanes.iter().copied().max().unwrap_or(0).max(1) + LEAD);
    let (mut whole, outputs, inputs) = side_by_side(a, b, gap, drop);
    for ((from, to), lane) in outputs.iter().zip(inputs).zip(lanes) {
        let x = start + LANE * lane;
        match lane {
            0 => whole.wire(from.count, &[from.at, to.at]),
            _ => whole.wire(from.count, &[from.at, at(x, from.at.y), at(x, to.at.y), to.at]),
        }
    }
    whole
}

/// `a <: b`, `a :> b`, or a sequence in which bundles part or gather. The wires slant.
pub fn fan(a: Figure, b: Figure) -> Figure {
    let links = if wire_count(&a.outputs) <= wire_count(&b.inputs) {
        in_turn(&a.outputs, &b.inputs)
    } else {
        in_turn(&b.inputs, &a.outputs).into_iter().map(|link| Link { from: link.to, to: link.from, ..link }).collect()
    };
    let middle = |ports: &[Port]| ports[0].at.y.midpoint(ports[ports.len() - 1].at.y);
    let drop = middle(&a.outputs) - middle(&b.inputs);
    let rises = links.iter().map(|link| (a.outputs[link.from].at.y - b.inputs[link.to].at.y - drop).abs());
    let slant = (rises.max().unwrap_or(0) / 3).clamp(2 * PITCH, 20 * PITCH);
    let (start, end) = (a.width + LANE, a.width + LANE + slant);
    let (mut whole, outputs, inputs) = side_by_side(a, b, LANE + slant + LEAD, drop);
    outputs.iter().for_each(|port| whole.wire(port.count, &[port.at, at(start, port.at.y)]));
    inputs.iter().for_each(|port| whole.wire(port.count, &[at(end, port.at.y), port.at]));
    for Link { from, to, count } in links {
        whole.wire(count, &[at(start, outputs[from].at.y), at(end, inputs[to].at.y)]);
    }
    whole
}

/// `a ~ b`, with `b` turned round above `a`. The first wires make the innermost loop.
pub fn recursion(a: Figure, b: Figure) -> Figure {
    let (taps, returns) = (in_order(&a.outputs, &b.inputs), in_order(&b.outputs, &a.inputs));
    let (inner, top) = (a.width.max(b.width), b.height);
    let left = LEAD + LANE * returns.len() as i32;
    let mut whole = Figure::sized(left + inner + PITCH * (taps.len() as i32 + 1), 0);
    let corners = [at(left + (inner - a.width) / 2, top + LANE), at(left + (inner - b.width) / 2, 0)];
    let (mut inputs, mut outputs) = whole.place(a, corners[0]);
    let (back_inputs, back_outputs) = whole.place(b.turned(), corners[1]);
    for (lane, Link { from, to, count }) in (1..).zip(taps) {
        let (output, end) = (&mut outputs[from], back_inputs[to].at);
        let tap = at(left + inner + PITCH * lane, output.at.y);
        whole.wire(output.count, &[output.at, tap]);
        whole.mark(Shape::Delay, &[tap + at(-DELAY / 2, -DELAY), tap + at(DELAY / 2, 0)]);
        whole.wire(count, &[tap + at(0, -DELAY), at(tap.x, end.y), end]);
        output.at = tap;
    }
    for (lane, Link { from, to, count }) in (0..).zip(returns) {
        let (start, end, x) = (back_outputs[from].at, inputs[to].at, left - LEAD - LANE * lane);
        whole.wire(count, &[start, at(x, start.y), at(x, end.y), end]);
        inputs[to].count -= count;
    }
    inputs.retain(|port| port.count > 0);
    Figure { inputs, outputs, ..whole }
}
