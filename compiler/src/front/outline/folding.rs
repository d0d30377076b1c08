//! Chooses what is shown in place, and what is folded into a box with a page of its own.

use std::ops::RangeInclusive;

use indexmap::IndexSet;
use rustc_hash::{FxBuildHasher, FxHashMap};

use super::labels::{Caption, Labels};
use super::{MOST_WIRES, Outline, Page, Part, Role, Tile};
use crate::error::Outcome;
use crate::front::diagram::{Block, Diagram, DiagramId, Diagrams, Titles};
use crate::front::source::Sources;
use crate::front::syntax::{Composition, Expr, Primitive, Tree};
use crate::limits::{self, Budget, Excess};

/// The most boxes, wires and frames on a page.
const PAGE_WEIGHT: u32 = 100;
/// The most parts that a page has one above the other, and the most inputs or outputs of a route that is drawn.
const MOST_IN_PARALLEL: u32 = 32;
const MOST_IN_SERIES: u32 = 16;

/// A part, and what is known of it.
#[derive(Clone, Copy)]
struct Piece {
    part: usize,
    /// The node that it is, or is a stretch of.
    id: DiagramId,
    inputs: u32,
    outputs: u32,
    /// The boxes, wires and frames that it puts on its page.
    weight: u32,
    /// The boxes that it would have if nothing were folded.
    boxes: u32,
}

/// A piece of a list, with the numbers of the members that it stands for.
type Member = (Piece, RangeInclusive<u64>);

struct Folder<'a> {
    tree: &'a Tree,
    diagrams: &'a Diagrams,
    titles: &'a Titles,
    labels: Labels<'a>,
    budget: &'a mut Budget,
    /// Whether definitions are shown in frames, rather than folded.
    is_small: bool,
    done: FxHashMap<DiagramId, Piece>,
    parts: IndexSet<Part, FxBuildHasher>,
    pages: IndexSet<Page, FxBuildHasher>,
    visits: usize,
}

type Step<T = Piece> = Result<T, Excess>;

/// Folds the definitions in `block`, which is called `name`, if it has more boxes than `threshold`.
pub(crate) fn fold(
    block: Block,
    name: &str,
    threshold: u32,
    titles: &Titles,
    sources: &Sources,
    budget: &mut Budget,
) -> Outcome<Outline> {
    let Block { id, origin, tree, diagrams } = block;
    let mut outline = |is_small| {
        let labels = Labels::new(tree, diagrams, titles, sources);
        let (done, parts, pages) = Default::default();
        let mut folder = Folder { tree, diagrams, titles, labels, budget, is_small, done, parts, pages, visits: 0 };
        let whole = folder.opened(id).map_err(|excess| excess.at(tree.place(origin)))?;
        let top = Page { title: name.into(), place: folder.labels.place(tree.place(origin)), body: whole.part };
        let (parts, pages) = (folder.parts.into_iter().collect(), folder.pages.into_iter().chain([top]).collect());
        Outcome::Ok((whole.boxes, Outline { parts, pages, warnings: sources.warnings.clone() }.with_top_opened()))
    };
    match outline(false)? {
        (boxes, folded) if boxes > threshold => Ok(folded),
        _ => Ok(outline(true)?.1),
    }
}

impl Folder<'_> {
    /// A block as the blocks around it show it.
    fn piece(&mut self, id: DiagramId) -> Step {
        self.visit()?;
        if let Some(&piece) = self.done.get(&id) {
            return Ok(piece);
        }
        self.budget.enter()?;
        let mut piece = self.opened(id)?;
        self.budget.leave();
        if let Some(title) = self.titles.blocks.get(&id) {
            // Mere wiring and lone primitives say more than their names do, and are often equal by chance.
            let is_control = self.diagrams.facts(id).has_widgets && title.arguments.is_empty();
            let (is_plain, caption) = (piece.boxes <= 1 && !is_control, self.labels.caption(id));
            piece = match &self.parts[piece.part] {
                _ if is_plain && piece.weight <= MOST_IN_PARALLEL => piece,
                Part::Tile(tile) if tile.label == caption.label => piece,
                Part::Tile(_) if piece.boxes <= 1 => self.framed(piece, caption.on_one_line()),
                _ if self.is_small && !is_plain => self.framed(piece, caption.on_one_line()),
                _ => self.folded(piece, caption),
            };
        }
        self.done.insert(id, piece);
        Ok(piece)
    }

    fn visit(&mut self) -> Step<()> {
        self.visits += 1;
        if self.visits > limits::DRAWN { Err(Excess::Drawn) } else { Ok(()) }
    }

    /// A block as its own page shows it.
    fn opened(&mut self, id: DiagramId) -> Step {
        let (part, weight, boxes) = match self.diagrams[id] {
            Diagram::Compose(Composition::Par, ..) | Diagram::Repeat { .. } => return self.list(id, Composition::Par),
            Diagram::Compose(Composition::Seq, ..) => return self.list(id, Composition::Seq),
            Diagram::Abstraction { .. } => return self.abstraction(id),
            Diagram::Group { kind, label, body } => {
                let body = self.piece(body)?;
                return Ok(Piece { id, ..self.framed(body, self.labels.group(kind, label)) });
            }
            Diagram::Compose(composition, a, b) => {
                let mut sides = [self.piece(a)?, self.piece(b)?];
                let (weight, boxes) = self.fit(&mut sides);
                let join = match composition {
                    Composition::Split => Part::Split,
                    Composition::Merge => Part::Merge,
                    _ => Part::Rec,
                };
                (join(sides[0].part, sides[1].part), weight, boxes)
            }
            Diagram::Primitive(Primitive::Wire) => (Part::Wires(1), 1, 0),
            Diagram::Primitive(Primitive::Cut) => (Part::Cuts(1), 1, 0),
            Diagram::Environment(_) => (Part::Route(0, 0, Vec::new()), 1, 0),
            Diagram::Route { inputs, outputs, pairs }
                if let pairs = &self.diagrams.routes[pairs as usize]
                    && inputs.max(outputs) <= MOST_IN_PARALLEL
                    && pairs.len() <= (MOST_IN_PARALLEL * MOST_IN_PARALLEL) as usize =>
            {
                (Part::Route(inputs, outputs, pairs.to_vec()), 1 + inputs.max(outputs) / 4, 0)
            }
            _ => (Part::Tile(self.labels.tile(id)), 1, 1),
        };
        let facts = self.diagrams.facts(id);
        Ok(Piece { part: self.add(part), id, inputs: facts.inputs, outputs: facts.outputs, weight, boxes })
    }

    /// A box for each parameter, above the function's body.
    fn abstraction(&mut self, id: DiagramId) -> Step {
        let (mut rest, mut names, mut runs) = (id, Vec::new(), Vec::new());
        while let Diagram::Abstraction { slot, body } = self.diagrams[rest]
            && (rest == id || !self.titles.blocks.contains_key(&rest))
        {
            self.visit()?;
            let label = self.labels.bind(slot, rest);
            names.push(label.clone());
            let tile = Tile { role: Role::Parameter, label, detail: String::new(), copies: 1, inputs: 1, outputs: 0 };
            runs.push((self.tile(tile, id, 0), 1));
            rest = body;
        }
        runs.push((self.piece(rest)?, 1));
        let whole = self.joined(id, Composition::Par, &runs);
        let is_named = self.titles.blocks.contains_key(&id);
        Ok(if is_named { whole } else { self.framed(whole, format!("\\({})", names.join(", "))) })
    }

    /// A whole list or sequence. It goes on through a function's calls of itself, but into no other definition.
    fn list(&mut self, id: DiagramId, composition: Composition) -> Step {
        let (titles, diagrams) = (self.titles, self.diagrams);
        let made_by = |id| diagrams.facts(id).site.at;
        let definition = |id| titles.blocks.get(&id).map(|title| title.definition);
        let (mut runs, mut next) = (Vec::<(Piece, u32)>::new(), Some(id));
        while let Some(rest) = next {
            let split = match self.diagrams[rest] {
                _ if definition(rest).is_some_and(|other| Some(other) != definition(id)) => None,
                _ if made_by(rest) != made_by(id) && (self.is_iteration(id) || self.is_iteration(rest)) => None,
                Diagram::Compose(Composition::Seq, a, b) if composition == Composition::Seq => Some((a, 1, b)),
                list => list.as_list().filter(|_| composition == Composition::Par),
            };
            let (first, count) = split.map_or((rest, 1), |(first, count, _)| (first, count));
            next = split.map(|(_, _, rest)| rest);
            let piece = self.piece(first)?;
            match runs.last_mut() {
                Some((last, copies)) if last.part == piece.part => *copies = copies.saturating_add(count),
                _ => runs.push((piece, count)),
            }
        }
        Ok(self.joined(id, composition, &runs))
    }

    fn is_bus(&self, part: usize) -> bool {
        match &self.parts[part] {
            Part::Par(all) | Part::Seq(all) => all.iter().all(|&part| self.is_bus(part)),
            other => matches!(other, Part::Wires(_)),
        }
    }

    fn is_iteration(&self, id: DiagramId) -> bool {
        matches!(self.tree[self.diagrams.facts(id).site.at], Expr::Iterate { .. })
    }

    /// Joins runs of like pieces. If they are too many for a page, stretches of them get pages of their own.
    fn joined(&mut self, id: DiagramId, composition: Composition, runs: &[(Piece, u32)]) -> Piece {
        let wires = self.diagrams.facts(id).inputs;
        if wires > MOST_WIRES && runs.iter().all(|(piece, _)| self.is_bus(piece.part)) {
            return Piece {
                part: self.add(Part::Wires(wires)),
                id,
                inputs: wires,
                outputs: wires,
                weight: 1,
                boxes: 0,
            };
        }
        let (mut members, mut total) = (Vec::new(), 0u64);
        for &(piece, count) in runs {
            let numbers = total + 1..=total + u64::from(count);
            total = *numbers.end();
            if count > MOST_WIRES {
                members.push((self.repeated(piece, count, composition), numbers));
            } else {
                members.extend(numbers.map(|number| (piece, number..=number)));
            }
        }
        let most = if composition == Composition::Par { MOST_IN_PARALLEL } else { MOST_IN_SERIES } as usize;
        while members.len() > most {
            let stretch = |members: &[Member]| {
                let [(_, first), .., (_, last)] = members else { return members[0].clone() };
                let (first, last) = (*first.start(), *last.end());
                let caption = Caption { detail: format!("{first} to {last} of {total}"), ..self.labels.caption(id) };
                let piece = self.row(id, composition, members, total);
                (self.folded(piece, caption), first..=last)
            };
            members = members.chunks(most).map(stretch).collect();
        }
        self.row(id, composition, &members, total)
    }

    fn row(&mut self, id: DiagramId, composition: Composition, members: &[Member], total: u64) -> Piece {
        let mut pieces: Vec<_> = members.iter().map(|member| member.0).collect();
        let (weight, boxes) = self.fit(&mut pieces);
        // The boxes that an iteration has just been folded into all quote the same text.
        for (piece, (before, numbers)) in pieces.iter_mut().zip(members) {
            if let Part::Tile(tile) = &self.parts[piece.part]
                && piece.part != before.part
                && tile.detail.is_empty()
                && self.is_iteration(id)
            {
                piece.part =
                    self.add(Part::Tile(Tile { detail: format!("{} of {total}", numbers.end()), ..tile.clone() }));
            }
        }
        let parts = pieces.iter().map(|piece| piece.part).collect();
        let (part, inputs, outputs) = match composition {
            Composition::Par => {
                (Part::Par(parts), pieces.iter().map(|it| it.inputs).sum(), pieces.iter().map(|it| it.outputs).sum())
            }
            _ => (Part::Seq(parts), pieces[0].inputs, pieces[pieces.len() - 1].outputs),
        };
        let part = if let [only] = pieces[..] { only.part } else { self.add(part) };
        Piece { part, id, inputs, outputs, weight, boxes }
    }

    /// One bundle or one box for many copies of a piece.
    fn repeated(&mut self, piece: Piece, count: u32, composition: Composition) -> Piece {
        let (times, manner) = if composition == Composition::Par { (count, "") } else { (1, " in series") };
        let (inputs, outputs, boxes) = (piece.inputs * times, piece.outputs * times, piece.boxes.saturating_mul(count));
        let part = match self.parts[piece.part].clone() {
            _ if self.is_bus(piece.part) && inputs > MOST_WIRES => Part::Wires(inputs),
            _ if self.is_bus(piece.part) => return piece,
            Part::Cuts(_) => Part::Cuts(inputs),
            Part::Tile(tile) => {
                let label = format!("{count} × {}{manner}", tile.label);
                Part::Tile(Tile { label, copies: count, inputs, outputs, ..tile })
            }
            _ => {
                let folded = self.folded(piece, self.labels.caption(piece.id));
                return self.repeated(folded, count, composition);
            }
        };
        Piece { part: self.add(part), id: piece.id, inputs, outputs, weight: 1, boxes }
    }

    /// If the pieces are too much for a page, folds those that take more than their share. Sums weights and boxes.
    fn fit(&mut self, pieces: &mut [Piece]) -> (u32, u32) {
        let weight = |pieces: &[Piece]| pieces.iter().map(|piece| piece.weight).sum::<u32>();
        if weight(pieces) > PAGE_WEIGHT {
            let share = PAGE_WEIGHT / pieces.len() as u32;
            for piece in pieces.iter_mut().filter(|piece| piece.weight > share) {
                *piece = self.folded(*piece, self.labels.caption(piece.id));
            }
        }
        (weight(pieces), pieces.iter().fold(0, |boxes, piece| piece.boxes.saturating_add(boxes)))
    }

    fn framed(&mut self, piece: Piece, label: String) -> Piece {
        // Frames may overfill a page a little, so that a box is not folded only to stand alone in its frame.
        let is_heavy = piece.weight > PAGE_WEIGHT + MOST_IN_SERIES;
        let piece = if is_heavy { self.folded(piece, self.labels.caption(piece.id)) } else { piece };
        Piece { part: self.add(Part::Frame(label, piece.part)), weight: piece.weight + 1, ..piece }
    }

    fn folded(&mut self, piece: Piece, caption: Caption) -> Piece {
        let title = caption.on_one_line();
        // The page has a frame of its own.
        let body = match &self.parts[piece.part] {
            Part::Frame(label, body) if *label == title => *body,
            _ => piece.part,
        };
        let page = self.pages.insert_full(Page { title, place: self.labels.place(caption.place), body }).0;
        let (Caption { label, detail, .. }, Piece { inputs, outputs, .. }) = (caption, piece);
        self.tile(Tile { role: Role::Page(page), label, detail, copies: 1, inputs, outputs }, piece.id, piece.boxes)
    }

    fn tile(&mut self, tile: Tile, id: DiagramId, boxes: u32) -> Piece {
        let Tile { inputs, outputs, .. } = tile;
        Piece { part: self.add(Part::Tile(tile)), id, inputs, outputs, weight: 1, boxes }
    }

    fn add(&mut self, part: Part) -> usize {
        self.parts.insert_full(part).0
    }
}
