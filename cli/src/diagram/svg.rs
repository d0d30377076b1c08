//! Writes the pages as one SVG file, without script.
//!
//! All pages lie in the same place, and all but the whole program's are hidden. Each comes after a speck that links
//! lead to, so that a browser scrolls to its corner. A style shows the page after that speck and gives the picture its
//! size. Viewers that know no such styles show the whole program's page.

use std::collections::BTreeSet;

use anyhow::{Result, ensure};
use divisi_compiler::outline::{Outline, Role};

use super::figure::{Figure, Mark, Point, Shape, at};
use super::layout::{self, LARGE, LINE_HEIGHT, LONG_LINE, SMALL, clipped, text_width};

const MOST_BYTES: usize = 32 << 20;
/// The height of the lines above a page, and where they start.
const HEADER: i32 = 52;
const INDENT: i32 = 16;
/// The pictures of hidden pages grow by this much, so that few styles serve them all.
const SIZE_STEP: u32 = 128;
/// How many of the pages above one its heading names, besides the first.
const MOST_STEPS: usize = 3;
const STEP_LINE: usize = 28;

const STYLE: &str = "a:hover{opacity:.75}:target~.top{display:none}:root>:target+*{display:inline}\n";

pub fn draw(outline: &Outline) -> Result<String> {
    let top = outline.pages.len() - 1;
    // Pages are numbered as they are reached, so each one's first user is on a shortest way to it.
    let mut book = Book { outline, order: vec![top], numbers: vec![None; top + 1], users: vec![None] };
    let (mut hidden, mut first, mut sizes) = (String::new(), String::new(), BTreeSet::new());
    let mut number = 0;
    while number < book.order.len() {
        let figure = layout::page(&outline.pages[book.order[number]], &outline.parts);
        let (heading, heading_width) = book.heading(number);
        let (width, height) = (figure.width.max(heading_width), figure.height + HEADER);
        let body = heading + &book.marks(&figure, number);
        let speck = format!("<rect id=\"p{number}\" width=\"1\" height=\"1\" fill=\"none\"");
        if number == 0 {
            hidden = format!(
                "<svg xmlns=\"http://www.w3.org/2000/svg\" width=\"{width}\" height=\"{height}\" \
                 font-family=\"Menlo, Consolas, 'DejaVu Sans Mono', monospace\" font-size=\"{SMALL}\" fill=\"#222\">\n\
                 <title>{}</title>\n<rect width=\"100%\" height=\"100%\" fill=\"#fff\"/>\n",
                escaped(&clipped(&outline.pages[top].place, LONG_LINE))
            );
            first = format!("{speck}/>\n<g class=\"top\">\n{body}</g>\n");
        } else {
            let [width, height] = [width, height].map(|size| (size as u32).next_multiple_of(SIZE_STEP));
            sizes.extend([("width", width), ("height", height)]);
            hidden += &format!("{speck} class=\"width{width} height{height}\"/>\n");
            // Chromium lays out what is in a hidden `g`, and a click then takes ten times as long.
            hidden += &format!("<svg display=\"none\" overflow=\"visible\">\n{body}</svg>\n");
        }
        ensure!(
            hidden.len() <= MOST_BYTES,
            "the diagram is larger than the limit of {} MiB: draw a part of it, with `--process NAME`",
            MOST_BYTES >> 20
        );
        number += 1;
    }
    let sizes: String =
        sizes.iter().map(|(side, size)| format!(":root:has(>.{side}{size}:target){{{side}:{size}px}}\n")).collect();
    Ok(hidden + &first + &format!("<style>\n{STYLE}{sizes}</style>\n</svg>\n"))
}

/// The pages that have been reached so far.
struct Book<'a> {
    outline: &'a Outline,
    /// The index in the outline of each page, and the number of each page of the outline.
    order: Vec<usize>,
    numbers: Vec<Option<usize>>,
    /// The page on which each was first met.
    users: Vec<Option<usize>>,
}

impl Book<'_> {
    /// The number of the page that a box on the page `user` opens.
    fn reach(&mut self, page: usize, user: usize) -> usize {
        *self.numbers[page].get_or_insert_with(|| {
            self.order.push(page);
            self.users.push(Some(user));
            self.order.len() - 1
        })
    }

    /// The way to a page as links back, and where its source is. Also gives their width.
    fn heading(&self, number: usize) -> (String, i32) {
        let page = |number: usize| &self.outline.pages[self.order[number]];
        let above = std::iter::successors(self.users[number], |&user| self.users[user]);
        let mut steps: Vec<_> = above.take_while(|&user| user != 0).take(MOST_STEPS + 1).map(Some).collect();
        steps.iter_mut().skip(MOST_STEPS).for_each(|step| *step = None);
        steps.extend((number != 0).then_some(Some(0)));
        let (mut way, mut plain) = (String::new(), String::new());
        for step in steps.into_iter().rev() {
            let title = step.map_or("…".into(), |user| clipped(&page(user).title, STEP_LINE));
            let link = |user| format!("<a href=\"#p{user}\" fill=\"#1558b0\">{}</a> › ", escaped(&title));
            way += &step.map_or("… › ".into(), link);
            plain += &format!("{title} › ");
        }
        let (title, place) = (clipped(&page(number).title, STEP_LINE), clipped(&page(number).place, LONG_LINE));
        let width = text_width(&(plain + &title), LARGE).max(text_width(&place, SMALL)) + 2 * INDENT;
        let (title, place) = (escaped(&title), escaped(&place));
        let lines = format!(
            "<text x=\"{INDENT}\" y=\"24\" font-size=\"{LARGE}\">{way}{title}</text>\n\
             <text x=\"{INDENT}\" y=\"40\" fill=\"#666\">{place}</text>\n"
        );
        (lines, width)
    }

    /// All marks of one kind are one path, which keeps the file small.
    fn marks(&mut self, figure: &Figure, number: usize) -> String {
        let [mut wires, mut bundles, mut stops, mut delays, mut arrows, mut frames, mut dots, mut tiles, mut words] =
            <[String; 9]>::default();
        for Mark { shape, points } in &figure.marks {
            let (Point { x, y }, last) = (points[0], points[points.len() - 1]);
            let (corner, width, height) = (at(x.min(last.x), y.min(last.y)), (x - last.x).abs(), (y - last.y).abs());
            let way = (last.x - x).signum();
            match shape {
                Shape::Wire(1) => wires += &line(points),
                Shape::Wire(_) => bundles += &line(points),
                Shape::Stop => stops += &format!("M{x} {}v6", y - 3),
                Shape::Delay => delays += &format!("M{} {}h{width}v{height}h-{width}z", corner.x, corner.y),
                Shape::Arrow => arrows += &format!("M{x} {y}l{} -4v8z", 7 * way),
                Shape::Count(1) => {}
                Shape::Count(count) => words += &text(at(x, y - 5), " text-anchor=\"middle\"", &count.to_string()),
                Shape::Frame(label) => {
                    let (Point { x, y }, end) = (corner, corner.x + text_width(label, SMALL) + 12);
                    frames += &format!("M{end} {y}H{}v{height}H{x}V{y}h6", x + width);
                    words += &text(at(x + 9, y + 4), "", label);
                }
                Shape::Tile(role, lines) => {
                    dots += &format!("M{} {}h.1", x + 4 * way, y + 4 * way);
                    let tile = tile(*role, lines, corner, width, height);
                    tiles += &match *role {
                        Role::Page(page) => format!("<a href=\"#p{}\">{tile}</a>\n", self.reach(page, number)),
                        _ => tile + "\n",
                    };
                }
            }
        }
        let path = |class: &str, style: &str, data: String| match data.is_empty() {
            true => data,
            false => format!("<path class=\"{class}\"{style} d=\"{data}\"/>\n"),
        };
        [
            // Half a pixel puts thin lines on whole ones.
            format!("<g transform=\"translate(.5 {HEADER}.5)\">\n<g fill=\"none\" stroke=\"#222\">\n"),
            path("frames", " stroke=\"#777\" stroke-dasharray=\"4 3\"", frames),
            path("wires", "", wires),
            path("bundles", " stroke-width=\"3\"", bundles),
            path("stops", "", stops),
            path("delays", " fill=\"#fff\"", delays),
            "</g>\n".into(),
            path("arrows", "", arrows),
            format!("<g fill=\"#fff\" text-anchor=\"middle\">\n{tiles}</g>\n"),
            path("dots", " stroke=\"#fff\" stroke-width=\"3\" stroke-linecap=\"round\"", dots),
            words + "</g>\n",
        ]
        .concat()
    }
}

fn tile(role: Role, lines: &[String], corner: Point, width: i32, height: i32) -> String {
    let fill = match role {
        Role::Primitive => "#4a72a8",
        Role::Number => "#d2500f",
        Role::Widget => "#357a80",
        Role::Parameter => "#3a8550",
        Role::Page(_) => "#12305e",
    };
    let (Point { x, y }, middle) = (corner, corner + at(width / 2, height / 2));
    let rectangle = format!("<rect x=\"{x}\" y=\"{y}\" width=\"{width}\" height=\"{height}\" fill=\"{fill}\"/>");
    let first = middle + at(0, 4 - LINE_HEIGHT / 2 * (lines.len() as i32 - 1));
    let details = (1..).zip(&lines[1..]).map(|(row, line)| text(first + at(0, 2 + LINE_HEIGHT * row), "", line));
    rectangle + &text(first, &format!(" font-size=\"{LARGE}\""), &lines[0]) + &details.collect::<String>()
}

fn line(points: &[Point]) -> String {
    let step = |pair: &[Point]| match (pair[0], pair[1]) {
        (from, to) if from.y == to.y => format!("H{}", to.x),
        (from, to) if from.x == to.x => format!("V{}", to.y),
        (_, to) => format!("L{} {}", to.x, to.y),
    };
    format!("M{} {}", points[0].x, points[0].y) + &points.windows(2).map(step).collect::<String>()
}

fn text(Point { x, y }: Point, style: &str, text: &str) -> String {
    format!("<text x=\"{x}\" y=\"{y}\"{style}>{}</text>", escaped(text))
}

fn escaped(text: &str) -> String {
    text.replace('&', "&amp;").replace('<', "&lt;").replace('>', "&gt;")
}
