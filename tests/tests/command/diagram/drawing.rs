//! Reads a diagram back from its SVG, by what can be seen, and checks what must hold of any.

use std::collections::BTreeSet;

use roxmltree::{Document, Node};

pub type Point = (i32, i32);

pub struct Tile {
    pub lines: Vec<String>,
    pub opens: Option<usize>,
    /// The tips of the arrows on it, and where wires leave it, starting from the end that has the dot.
    pub inputs: Vec<Point>,
    pub outputs: Vec<Point>,
    pub is_turned: bool,
    corners: [Point; 2],
}

pub struct Page {
    pub tiles: Vec<Tile>,
    pub wires: Vec<Vec<Point>>,
    pub bundles: Vec<Vec<Point>>,
    /// Where a wire leaves each delay, and the point of the wire that the delay stands on.
    pub delays: Vec<(Point, Point)>,
    pub inputs: Vec<Point>,
    pub outputs: Vec<Point>,
    /// The text outside boxes: the heading, the frames' labels and the bundles' sizes.
    pub words: Vec<String>,
    pub links_back: Vec<usize>,
    stops: Vec<Point>,
}

/// The pages by their numbers. The first is the whole program.
pub fn read(svg: &str) -> Vec<Page> {
    let document = Document::parse(svg).unwrap();
    let known = ["svg", "title", "style", "g", "a", "rect", "path", "text"];
    assert!(document.descendants().filter(Node::is_element).all(|node| known.contains(&node.tag_name().name())));
    let mut targets: Vec<_> = document.descendants().filter(|node| node.has_attribute("id")).collect();
    targets.sort_by_key(|node| number(node.attribute("id").unwrap()));
    let pages: Vec<_> = (targets.iter().enumerate())
        .map(|(index, target)| {
            assert_eq!(number(target.attribute("id").unwrap()), index);
            let group = target.next_sibling_element().unwrap();
            assert_eq!(group.attribute("display"), (index > 0).then_some("none"));
            let page = page(group);
            let size = ["width", "height"].map(|side| match target.attribute("class") {
                Some(classes) => {
                    let size = classes.split(' ').find_map(|class| class.strip_prefix(side)).unwrap();
                    size.parse().unwrap()
                }
                None => whole(document.root_element(), side),
            });
            page.check(size);
            page
        })
        .collect();
    let opened: BTreeSet<_> = pages.iter().flat_map(|page| &page.tiles).filter_map(|tile| tile.opens).collect();
    assert_eq!(opened, (1..pages.len()).collect(), "each link has its page, and each page a link");
    for (index, page) in pages.iter().enumerate().skip(1) {
        let user = &pages[*page.links_back.last().unwrap()];
        assert!(page.links_back[0] == 0 && user.tiles.iter().any(|tile| tile.opens == Some(index)), "no way back");
    }
    pages
}

fn number(name: &str) -> usize {
    name.trim_start_matches(['#', 'p']).parse().unwrap()
}

fn whole(node: Node, attribute: &str) -> i32 {
    node.attribute(attribute).unwrap().parse().unwrap()
}

fn text(node: Node) -> String {
    node.descendants().filter(Node::is_text).filter_map(|node| node.text()).collect()
}

/// The points of each stroke in the path of this class.
fn strokes(group: Node, class: &str) -> Vec<Vec<Point>> {
    let path = group.descendants().find(|node| node.attribute("class") == Some(class));
    let data = path.map_or("", |path| path.attribute("d").unwrap());
    let mut strokes: Vec<Vec<Point>> = Vec::new();
    for (letter, numbers) in data.matches(char::is_alphabetic).zip(data.split(char::is_alphabetic).skip(1)) {
        let numbers: Vec<_> = numbers.split_whitespace().map(|it| it.parse::<f64>().unwrap() as i32).collect();
        let (x, y) = strokes.last().map_or((0, 0), |stroke| stroke[stroke.len() - 1]);
        strokes.extend((letter == "M").then(Vec::new));
        strokes.last_mut().unwrap().push(match (letter, &numbers[..]) {
            ("M" | "L", &[x, y]) => (x, y),
            ("l", &[right, down]) => (x + right, y + down),
            ("H", &[x]) => (x, y),
            ("h", &[right]) => (x + right, y),
            ("V", &[y]) => (x, y),
            ("v", &[down]) => (x, y + down),
            ("z", []) => (x, y),
            _ => panic!("{letter} {numbers:?}"),
        });
    }
    strokes
}

fn page(group: Node) -> Page {
    let firsts = |class| strokes(group, class).iter().map(|stroke| stroke[0]).collect::<Vec<_>>();
    let (wires, bundles, dots) = (strokes(group, "wires"), strokes(group, "bundles"), firsts("dots"));
    let starts: BTreeSet<_> = wires.iter().chain(&bundles).map(|wire| wire[0]).collect();
    let mut arrows: BTreeSet<_> = firsts("arrows").into_iter().collect();
    let tile = |rectangle: Node| {
        let (left, top) = (whole(rectangle, "x"), whole(rectangle, "y"));
        let (right, bottom) = (left + whole(rectangle, "width"), top + whole(rectangle, "height"));
        let dot = dots.iter().find(|(x, y)| (left..right).contains(x) && (top..bottom).contains(y)).unwrap();
        let is_turned = dot.0 > left.midpoint(right);
        let (front, back) = if is_turned { (right, left) } else { (left, right) };
        let mut inputs: Vec<_> = arrows.extract_if((front, top)..(front, bottom), |_| true).collect();
        let mut outputs: Vec<_> = starts.range((back, top)..(back, bottom)).copied().collect();
        [&mut inputs, &mut outputs].into_iter().for_each(|ports| ports.sort_by_key(|port| port.1.abs_diff(dot.1)));
        let lines = rectangle.next_siblings().skip(1).take_while(|node| node.has_tag_name("text")).map(text).collect();
        let opens = rectangle.parent().unwrap().attribute("href").map(number);
        Tile { lines, opens, inputs, outputs, is_turned, corners: [(left, top), (right, bottom)] }
    };
    let tiles = group.descendants().filter(|node| node.has_tag_name("rect")).map(tile).collect();
    // The first frame is the page's own.
    let edge = strokes(group, "frames")[0].iter().map(|point| point.0).min().unwrap();
    let is_word = |node: &Node| node.has_tag_name("text") && !node.prev_siblings().any(|it| it.has_tag_name("rect"));
    let heading = group.first_element_child().unwrap();
    let delay = |square: &Vec<Point>| {
        let x = square[0].0.midpoint(square[2].0);
        let is_upright = starts.contains(&(x, square[0].1)) && !starts.contains(&(x, square[2].1))
            || wires.iter().chain(&bundles).any(|wire| wire[0] == (x, square[0].1) && wire[1].0 == x);
        if is_upright { ((x, square[0].1), (x, square[2].1)) } else { ((x, square[2].1), (x, square[0].1)) }
    };
    Page {
        tiles,
        delays: strokes(group, "delays").iter().map(delay).collect(),
        inputs: starts.range(..(edge, 0)).copied().collect(),
        outputs: arrows.into_iter().collect(),
        words: group.descendants().filter(is_word).map(text).collect(),
        links_back: heading.children().filter_map(|node| node.attribute("href")).map(number).collect(),
        stops: firsts("stops").iter().map(|&(x, y)| (x, y + 3)).collect(),
        wires,
        bundles,
    }
}

impl Page {
    /// The first line of each box, in order of their text.
    pub fn labels(&self) -> Vec<&str> {
        let mut labels: Vec<_> = self.tiles.iter().map(|tile| tile.lines[0].as_str()).collect();
        labels.sort_unstable();
        labels
    }

    pub fn tile(&self, label: &str) -> &Tile {
        let tile = self.tiles.iter().find(|tile| tile.lines[0] == label);
        tile.unwrap_or_else(|| panic!("{label} is not among {:?}", self.labels()))
    }

    fn check(&self, [width, height]: [i32; 2]) {
        let (title, wires) = (&self.words[0], || self.wires.iter().chain(&self.bundles));
        let mut sources: BTreeSet<_> = wires().map(|wire| wire[wire.len() - 1]).collect();
        let mut sinks: BTreeSet<_> = wires().map(|wire| wire[0]).collect();
        sources.extend(self.tiles.iter().flat_map(|tile| &tile.outputs).chain(&self.inputs).chain(&self.stops));
        sinks.extend(self.tiles.iter().flat_map(|tile| &tile.inputs).chain(&self.outputs).chain(&self.stops));
        sources.extend(self.delays.iter().map(|delay| delay.0));
        assert_eq!(sources, sinks, "in {title}, a wire or a port is loose");
        assert!(self.delays.iter().all(|delay| sources.contains(&delay.1)), "in {title}, a delay is loose");

        let corners = self.tiles.iter().flat_map(|tile| &tile.corners);
        assert!(wires().flatten().chain(corners).all(|(x, y)| (0..width).contains(x) && (0..height).contains(y)));
        for (index, Tile { corners: [low, high], lines, .. }) in self.tiles.iter().enumerate() {
            let meets = |ends: &[Point]| {
                let ((a, b), (c, d)) = (ends[0], ends[1]);
                a.min(c) < high.0 && a.max(c) > low.0 && b.min(d) < high.1 && b.max(d) > low.1
            };
            assert!(!self.tiles[..index].iter().any(|other| meets(&other.corners)), "in {title}, {lines:?} is covered");
            assert!(!wires().flat_map(|wire| wire.windows(2)).any(meets), "in {title}, a wire crosses {lines:?}");
        }
    }
}
