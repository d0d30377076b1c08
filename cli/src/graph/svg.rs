//! Draws the loop DAG as SVG. Signals flow downwards.

use divisi_gui::dag::{BOX_WIDTH, Content, Layout, Node, captions, colour, summary};

use super::Graph;

const HEADER: f64 = 70.0;
const MARGIN: f64 = 130.0;
const LEAST_WIDTH: f64 = 560.0;
const ROW_HEIGHT: f64 = 96.0;
const BOX_HEIGHT: f64 = 54.0;
const CHANNEL_HEIGHT: f64 = 24.0;

pub fn draw(graph: &Graph) -> String {
    let layout = Layout::of(&graph.loops);
    let inner = layout.width.max(LEAST_WIDTH);
    let (width, height) = (MARGIN + inner + 20.0, HEADER + ROW_HEIGHT * layout.rows.len() as f64);
    let name = graph.name.replace('&', "&amp;").replace('<', "&lt;").replace('>', "&gt;");
    let mut svg = format!(
        r##"<svg xmlns="http://www.w3.org/2000/svg" width="{width}" height="{height}" viewBox="0 0 {width} {height}"
 font-family="sans-serif" font-size="11" fill="#222">
<rect width="100%" height="100%" fill="white"/>
<text x="16" y="30" font-size="18" font-weight="bold">{name}</text>
<text x="16" y="52" font-size="13">{}</text>
"##,
        summary(&graph.loops)
    );
    for (index, row) in layout.rows.iter().enumerate().filter(|(_, row)| !row.label.is_empty()) {
        let (y, band) = (middle(index), ROW_HEIGHT - 4.0);
        svg += &format!("<rect y=\"{}\" width=\"100%\" height=\"{band}\" fill=\"#f5f5f5\"/>\n", y - band / 2.0);
        svg += &format!("<text x=\"16\" y=\"{}\" font-size=\"12\">{}</text>\n", y + 4.0, row.label);
    }
    svg += &format!("<g transform=\"translate({} 0)\" text-anchor=\"middle\">\n", MARGIN + inner / 2.0);
    svg += "<g fill=\"none\" stroke=\"#778\">\n";
    svg.extend(layout.edges.iter().map(|&(from, to)| edge(&layout.nodes[from], &layout.nodes[to])));
    svg += "</g>\n";
    svg.extend(layout.nodes.iter().map(|one| node(one, graph)));
    svg + "</g>\n</svg>\n"
}

fn middle(row: usize) -> f64 {
    HEADER + ROW_HEIGHT * (row as f64 + 0.5)
}

/// Runs from middle to middle, and bends only between the rows' boxes, which hide its ends.
fn edge(from: &Node, to: &Node) -> String {
    let (start, end) = (middle(from.row), middle(to.row));
    let (top, bend, bottom) = (start + BOX_HEIGHT / 2.0, start.midpoint(end), end - BOX_HEIGHT / 2.0);
    let (from, to) = (from.x, to.x);
    format!("<path d=\"M{from} {start}V{top}C{from} {bend} {to} {bend} {to} {bottom}V{end}\"/>\n")
}

fn node(node: &Node, graph: &Graph) -> String {
    let (x, y) = (node.x, middle(node.row));
    let rectangle = |width: f64, height: f64, radius: f64, fill: &str| {
        let (left, top) = (x - width / 2.0, y - height / 2.0);
        let size = format!("x=\"{left}\" y=\"{top}\" width=\"{width}\" height=\"{height}\" rx=\"{radius}\"");
        format!("<rect {size} fill=\"{fill}\" stroke=\"#556\"/>")
    };
    let text = |down: f64, style: &str, text: &str| format!("<text x=\"{x}\" y=\"{}\"{style}>{text}</text>", y + down);
    match &node.content {
        Content::Waypoint => String::new(),
        Content::Channels(label) => {
            rectangle(BOX_WIDTH * 0.75, CHANNEL_HEIGHT, CHANNEL_HEIGHT / 2.0, "white") + &text(4.0, "", label) + "\n"
        }
        Content::Loops(loops) => {
            let [title, work, place] = captions(loops, &graph.loops);
            let title = text(-11.0, " font-weight=\"bold\"", &title);
            let rectangle = rectangle(BOX_WIDTH, BOX_HEIGHT, 6.0, colour(graph.loops[loops[0]].shape));
            format!("{rectangle}{title}{}{}\n", text(4.0, "", &work), text(19.0, "", &place))
        }
    }
}
