//! Chooses what is shown in place, and what is folded into a box with a page of its own.

use indexmap::IndexSet;
use rustc_hash::{FxBuildHasher, FxHashMap};

use super::labels::{Caption, Labels};
use super::{MOST_WIRES, Outline, Page, Part, Role, Tile};
use crate::error::Outcome;
use crate::front::diagram::{Block, Diagram, DiagramId, Diagrams, Titles};
use crate::front::source::Sources;
use crate::front::syntax::{Composition, Primitive};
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

struct Folder<'a> {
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
        let mut folder = Folder { diagrams, titles, labels, budget, is_small, done, parts, pages, visits: 0 };
        let whole = folder.opened(id).map_err(|excess| excess.at(tree.place(origin)))?;
        let top = Page { title: name.into(), place: folder.labels.place(tree.place(origin)), body: whole.part };
        let (parts, pages) = (folder.parts.into_iter().collect(), folder.pages.into_iter().chain([top]).collect());
        Outcome::Ok((whole.boxes, Outline { parts, pages, warnings: sources.warnings.clone() }))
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
            if piece.boxes > 1 && !self.is_small || piece.weight > MOST_IN_PARALLEL && piece.boxes <= 1 {
                piece = self.folded(piece, self.labels.caption(id));
            } else if piece.boxes > 1 || is_control {
                piece = self.framed(piece, self.labels.caption(id).on_one_line());
            }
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
            let tile = Tile { role: Role::Parameter, label, detail: String::new(), inputs: 1, outputs: 0 };
            runs.push((self.tile(tile, id, 0), 1));
            rest = body;
        }
        runs.push((self.piece(rest)?, 1));
        let whole = self.joined(id, Composition::Par, &runs);
        let is_named = self.titles.blocks.contains_key(&id);
        Ok(if is_named { whole } else { self.framed(whole, format!("\\({})", names.join(", "))) })
    }

    /// A whole list or sequence. It goes on through a function's calls of itself, and ends at any other definition.
    fn list(&mut self, id: DiagramId, composition: Composition) -> Step {
        let titles = self.titles;
        let definition = |id| titles.blocks.get(&id).map(|title| title.definition);
        let (mut runs, mut next) = (Vec::<(Piece, u32)>::new(), Some(id));
        while let Some(rest) = next {
            let split = match self.diagrams[rest] {
                _ if definition(rest).is_some_and(|other| Some(other) != definition(id)) => None,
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

    /// Joins runs of like pieces. If they are too many for a page, stretches of them get pages of their own.
    fn joined(&mut self, id: DiagramId, composition: Composition, runs: &[(Piece, u32)]) -> Piece {
        // Each piece has the numbers of its first and last members.
        let (mut items, mut total) = (Vec::new(), 0u64);
        for &(piece, count) in runs {
            if count > MOST_WIRES {
                items.push((self.repeated(piece, count, composition), total + 1, total + u64::from(count)));
            } else {
                items.extend((1..=u64::from(count)).map(|copy| (piece, total + copy, total + copy)));
            }
            total += u64::from(count);
        }
        let most = if composition == Composition::Par { MOST_IN_PARALLEL } else { MOST_IN_SERIES } as usize;
        while items.len() > most {
            let stretch = |items: &[(Piece, u64, u64)]| {
                let (first, last) = (items[0].1, items[items.len() - 1].2);
                let caption = Caption { detail: format!("{first} to {last} of {total}"), ..self.labels.caption(id) };
                let piece = self.row(id, composition, items.iter().map(|item| item.0).collect());
                (if items.len() > 1 { self.folded(piece, caption) } else { items[0].0 }, first, last)
            };
            items = items.chunks(most).map(stretch).collect();
        }
        self.row(id, composition, items.iter().map(|item| item.0).collect())
    }

    fn row(&mut self, id: DiagramId, composition: Composition, mut pieces: Vec<Piece>) -> Piece {
        let (weight, boxes) = self.fit(&mut pieces);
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
            Part::Wires(_) => Part::Wires(inputs),
            Part::Cuts(_) => Part::Cuts(inputs),
            Part::Tile(tile) => {
                Part::Tile(Tile { label: format!("{count} × {}{manner}", tile.label), inputs, outputs, ..tile })
            }
            _ => {
                let folded = self.folded(piece, self.labels.caption(piece.id));
                return self.repeated(folded, count, composition);
            }
        };
        Piece { part: self.add(part), id: piece.id, inputs, outputs, weight: 1, boxes }
    }

    /// If the pieces are too much for a page, folds those that take more than their share. Gives their weight and boxes.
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
        self.tile(Tile { role: Role::Page(page), label, detail, inputs, outputs }, piece.id, piece.boxes)
    }

    fn tile(&mut self, tile: Tile, id: DiagramId, boxes: u32) -> Piece {
        let Tile { inputs, outputs, .. } = tile;
        Piece { part: self.add(Part::Tile(tile)), id, inputs, outputs, weight: 1, boxes }
    }

    fn add(&mut self, part: Part) -> usize {
        self.parts.insert_full(part).0
    }
}
