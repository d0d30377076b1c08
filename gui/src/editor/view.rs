//! Draws the lines that are in sight, on a grid, and follows the pointer.

use std::ops::Range;

use divisi_compiler::Lexeme;
use egui::style::ScrollAnimation;
use egui::{
    Align2, Color32, CursorIcon, Id, Painter, Pos2, Rect, Response, Role, ScrollArea, Sense, Shape, Ui, Vec2,
    WidgetInfo, pos2, vec2,
};

use super::buffer::Buffer;
use crate::theme;

const ROW_HEIGHT: f32 = 17.0;
const PADDING: Vec2 = vec2(8.0, 6.0);
/// How far the text is searched for a bracket's partner, in bytes.
const BRACKET_REACH: usize = 20_000;

/// What is drawn with the text.
pub struct Marks<'a> {
    /// In order.
    pub found: &'a [Range<usize>],
    pub error: Option<Range<usize>>,
}

#[derive(Default)]
pub struct View {
    /// The whole lines that fit.
    pub rows: isize,
    /// Where the cursor is on the screen.
    pub cursor: Option<Rect>,
    /// A place that is to come into sight.
    pub wanted: Option<usize>,
    /// The revision and the cursor that were last brought into sight.
    followed: (u64, usize),
    /// It outlasts a window, and another program starts at the top.
    offset: Vec2,
    /// The columns of the widest line that has been drawn.
    widest: usize,
}

/// Where the lines and columns are on the screen.
struct Grid {
    origin: Pos2,
    cell: Vec2,
}

impl Grid {
    fn rect(&self, line: usize, columns: Range<usize>) -> Rect {
        let corner = self.origin + vec2(columns.start as f32, line as f32) * self.cell;
        Rect::from_min_size(corner, vec2(columns.len() as f32, 1.0) * self.cell)
    }

    fn rect_at(&self, buffer: &Buffer, place: usize) -> Rect {
        let column = buffer.column(place);
        self.rect(buffer.line_of(place), column..column + 1)
    }
}

impl View {
    pub fn id() -> Id {
        Id::unique("source")
    }

    /// Fills `ui`.
    pub fn show(&mut self, ui: &mut Ui, buffer: &mut Buffer, marks: &Marks) -> Response {
        let cell = vec2(theme::width(ui.painter(), &"0".repeat(200), theme::CODE) / 200.0, ROW_HEIGHT);
        let gutter = cell.x * buffer.lines().to_string().len().max(2) as f32 + 2.0 * PADDING.x;
        let area = ScrollArea::both().id_salt("lines").auto_shrink(false).scroll_offset(self.offset);
        let shown = area.show_viewport(ui, |ui, viewport| {
            let size = vec2(self.widest.max(buffer.longest_line()) as f32 + 2.0, buffer.lines() as f32 + 2.0) * cell;
            let (_, whole) = ui.allocate_space((size + vec2(gutter, 0.0) + PADDING).max(viewport.size().floor()));
            let sight = viewport.translate(whole.min.to_vec2());
            let grid = Grid { origin: whole.min + vec2(gutter, 0.0) + PADDING, cell };
            let response = ui.interact(sight, View::id(), Sense::click_and_drag()).on_hover_cursor(CursorIcon::Text);
            response.widget_info(|| WidgetInfo {
                current_text_value: Some(buffer.text().into()),
                ..WidgetInfo::labeled(Role::MultilineTextInput, true, "Source")
            });
            point(ui, &response, &grid, buffer);

            let now = (buffer.revision(), buffer.cursor());
            let moved = (std::mem::replace(&mut self.followed, now) != now).then_some(now.1);
            if let Some(place) = self.wanted.take().or(moved) {
                let mut rect = grid.rect_at(buffer, place).expand2(vec2(PADDING.x, PADDING.y));
                rect.min.x -= gutter;
                ui.scroll_to_rect_animation(rect, None, ScrollAnimation::none());
            }
            self.rows = (sight.height() / cell.y) as isize;
            self.cursor = Some(grid.rect_at(buffer, buffer.cursor())).filter(|&rect| sight.intersects(rect));
            self.paint(&ui.painter_at(sight), &grid, gutter, buffer, marks);
            if let Some(cursor) = self.cursor.filter(|it| response.has_focus() && it.left() > sight.left() + gutter) {
                ui.painter_at(sight).vline(cursor.left(), cursor.y_range(), (1.5, theme::ACCENT));
            }
            response
        });
        self.offset = shown.state.clamped_offset();
        shown.inner
    }

    fn paint(&mut self, painter: &Painter, grid: &Grid, gutter: f32, buffer: &mut Buffer, marks: &Marks) {
        let sight = painter.clip_rect();
        let (first, last) = ((sight.min - grid.origin) / grid.cell, (sight.max - grid.origin) / grid.cell);
        let lines = first.y as usize..buffer.lines().min(last.y as usize + 1);
        let (numbers, text) = sight.split_left_right_at_x(sight.left() + gutter);
        let (selection, brackets, within) = (buffer.selection(), brackets(buffer), painter.with_clip_rect(text));
        painter.rect_filled(numbers, 0, theme::BAR);
        for line in lines {
            let row = Rect::from_x_y_ranges(sight.x_range(), grid.rect(line, 0..0).y_range());
            let (whole, is_current) = (buffer.line(line), line == buffer.line_of(buffer.cursor()));
            let error = marks.error.clone().filter(|error| buffer.line_of(error.start) == line);
            let (tint, ink) = match &error {
                Some(_) => (theme::RED.gamma_multiply(0.14), theme::RED),
                None if is_current => (Color32::from_white_alpha(4), theme::TEXT),
                None => (Color32::TRANSPARENT, theme::FAINT.gamma_multiply(0.7)),
            };
            painter.rect_filled(row, 0, tint);
            painter.text(
                pos2(text.left() - PADDING.x, row.center().y),
                Align2::RIGHT_CENTER,
                line + 1,
                theme::CODE,
                ink,
            );

            let cells = buffer.cells(line).skip_while(|(.., cell)| (cell.end as f32) < first.x);
            let cells: Vec<_> = cells.take_while(|(.., cell)| (cell.start as f32) < last.x + 1.0).collect();
            let end = cells.last().map_or(0, |(.., cell)| cell.end);
            self.widest = self.widest.max(end);
            let shown = cells.first().zip(cells.last()).map_or(0..0, |(first, last)| first.0..last.0 + 1);
            let column = |place| cells.iter().find(|(at, ..)| *at >= place).map_or(end, |(.., cell)| cell.start);
            let fill = |range: &Range<usize>, colour| {
                if range.start <= whole.end && range.end > whole.start && !range.is_empty() {
                    let columns = column(range.start)..column(range.end) + usize::from(range.end > whole.end);
                    within.rect_filled(grid.rect(line, columns), 2, colour);
                }
            };
            let found = &marks.found[marks.found.partition_point(|one| one.end <= shown.start)..];
            found.iter().take_while(|one| one.start < shown.end).for_each(|one| fill(one, theme::FOUND));
            brackets.iter().flatten().for_each(|&at| fill(&(at..at + 1), theme::RAISED));
            fill(&selection, theme::SELECTED);
            if let Some(error) = error {
                let start = buffer.column(error.start);
                squiggle(&within, grid.rect(line, start..column(error.end).max(start + 1)).intersect(sight));
            }

            let lexemes = buffer.lexemes(shown);
            let ink = |at: usize| lexemes.get(lexemes.partition_point(|(_, span)| span.end <= at)).map(|it| it.0);
            // Other letters may come from a font of another width.
            let is_run = |a: (usize, char), b: (usize, char)| {
                a.1.is_ascii_graphic() && b.1.is_ascii_graphic() && ink(a.0) == ink(b.0)
            };
            for run in cells.chunk_by(|a, b| is_run((a.0, a.1), (b.0, b.1))).filter(|run| !run[0].1.is_whitespace()) {
                let (at, _, cell) = run[0].clone();
                let letters: String = run.iter().map(|&(_, it, _)| if it.is_control() { '¤' } else { it }).collect();
                let colour = ink(at).map_or(theme::TEXT, colour);
                within.text(grid.rect(line, cell).left_center(), Align2::LEFT_CENTER, letters, theme::CODE, colour);
            }
        }
    }
}

fn colour(lexeme: Lexeme) -> Color32 {
    match lexeme {
        Lexeme::Name => theme::TEXT,
        Lexeme::Primitive => theme::ACCENTS[2],
        Lexeme::Keyword => theme::ACCENTS[3],
        Lexeme::Number => theme::ACCENTS[4],
        Lexeme::String => theme::GREEN,
        Lexeme::Comment => theme::FAINT,
        Lexeme::Composition => theme::ACCENT,
        Lexeme::Operator => theme::ACCENTS[1],
        Lexeme::Other => theme::LABEL,
    }
}

fn squiggle(painter: &Painter, under: Rect) {
    let point = |step: usize| under.left_bottom() + vec2(2.0 * step as f32, -0.5 - 2.0 * (step % 2) as f32);
    painter.add(Shape::line((0..=(under.width() / 2.0) as usize).map(point).collect(), (1.2, theme::RED)));
}

/// The places of the bracket beside the cursor and of its partner.
fn brackets(buffer: &mut Buffer) -> Option<[usize; 2]> {
    let cursor = buffer.cursor();
    let depth = |buffer: &Buffer, at: usize| match buffer.text().as_bytes().get(at)? {
        b'(' | b'[' | b'{' => Some(1),
        b')' | b']' | b'}' => Some(-1),
        _ => None,
    };
    let own = [cursor.saturating_sub(1), cursor].into_iter().find(|&at| depth(buffer, at).is_some())?;
    let opens = depth(buffer, own)? > 0;
    let reach = if opens { own..own + BRACKET_REACH } else { own.saturating_sub(BRACKET_REACH)..own + 1 };
    let marks = buffer.lexemes(reach).iter().filter(|(lexeme, _)| *lexeme == Lexeme::Other);
    let mut places: Vec<_> = marks.map(|(_, span)| span.start).collect();
    if !opens {
        places.reverse();
    }
    let mut sum = 0;
    let closes = |&&at: &&usize| {
        sum += depth(buffer, at).unwrap_or(0);
        sum == 0
    };
    Some([*places.first().filter(|&&first| first == own)?, *places.iter().find(closes)?])
}

/// A press puts the cursor and a drag selects. Two clicks take a word, and three a line.
fn point(ui: &Ui, response: &Response, grid: &Grid, buffer: &mut Buffer) {
    let Some(pointer) = response.interact_pointer_pos() else { return };
    let at = (pointer - grid.origin) / grid.cell;
    let place = buffer.place(at.y as usize, at.x);
    let (is_pressed, is_down, shift) =
        ui.input(|input| (input.pointer.primary_pressed(), input.pointer.primary_down(), input.modifiers.shift));
    if response.triple_clicked() {
        let line = buffer.line(buffer.line_of(place));
        buffer.select(line.start, line.end + 1);
    } else if response.double_clicked() {
        let word = buffer.word(place);
        buffer.select(word.start, word.end);
    } else if is_pressed || is_down && response.dragged() {
        buffer.go(place, shift || !is_pressed);
    }
}
