//! The README's picture, made from a real frame.

use super::*;
use ratatui::buffer::Cell;
use ratatui::style::{Color, Modifier};

/// The size of a cell in pixels, and how far its text's baseline is from its top.
const WIDTH: usize = 9;
const HEIGHT: usize = 18;
const BASELINE: usize = 14;
const INK: &str = "#d0d0d0";
const PAPER: &str = "#16181d";

#[test]
#[ignore = "writes the README's picture"]
fn picture() {
    let config = "theme = { colors = 'truecolor', background = 'dark' }";
    let mut bench = Bench::new(config, (140, 40)).with("example:cyclic");
    bench.command("goto arc agent hold queue");
    bench.command("set arc agent hold queue=0.45");
    let path = concat!(env!("CARGO_MANIFEST_DIR"), "/docs/screen.svg");
    std::fs::write(path, svg(&bench.buffer())).unwrap();
}

fn svg(buffer: &Buffer) -> String {
    let width = usize::from(buffer.area.width) * WIDTH + 16;
    let height = usize::from(buffer.area.height) * HEIGHT + 16;
    let mut svg = format!(
        "<svg xmlns='http://www.w3.org/2000/svg' viewBox='-8 -8 {width} {height}' font-size='15' \
         font-family='DejaVu Sans Mono,Menlo,Consolas,monospace' shape-rendering='crispEdges'>\n\
         <rect x='-8' y='-8' width='{width}' height='{height}' rx='6' fill='{PAPER}'/>\n"
    );
    for (row, cells) in buffer.content.chunks(buffer.area.width.into()).enumerate() {
        let mut column = 0;
        for run in cells.chunk_by(|first, second| first.style() == second.style()) {
            svg += &run_of_one_style(run, column * WIDTH, row * HEIGHT);
            column += run.len();
        }
    }
    svg + "</svg>\n"
}

fn run_of_one_style(run: &[Cell], left: usize, top: usize) -> String {
    let hex = |color, usual: &str| match color {
        Color::Rgb(r, g, b) => format!("#{r:02x}{g:02x}{b:02x}"),
        _ => usual.to_owned(),
    };
    let rect = |x: usize, width: usize, height: usize, fill: &str| {
        let y = top + HEIGHT - height;
        format!("<rect x='{x}' y='{y}' width='{width}' height='{height}' fill='{fill}'/>")
    };
    let mut ink = hex(run[0].fg, INK);
    let mut paper = hex(run[0].bg, PAPER);
    if run[0].modifier.contains(Modifier::REVERSED) {
        std::mem::swap(&mut ink, &mut paper);
    }
    let mut svg = String::new();
    if paper != PAPER {
        svg += &rect(left, run.len() * WIDTH, HEIGHT, &paper);
    }
    // Each character is given its place, so that the columns line up in any font.
    let mut places = Vec::new();
    let mut text = String::new();
    for (x, cell) in (left..).step_by(WIDTH).zip(run).filter(|(_, cell)| cell.symbol() != " ") {
        // A font's blocks would leave seams in a plot.
        match "▁▂▃▄▅▆▇█".chars().position(|block| cell.symbol().starts_with(block))
        {
            Some(step) => svg += &rect(x, WIDTH, (step + 1) * HEIGHT / 8, &ink),
            None => {
                places.push(x.to_string());
                text += &cell.symbol().replace('&', "&amp;").replace('<', "&lt;");
            }
        }
    }
    if !text.is_empty() {
        let bold =
            if run[0].modifier.contains(Modifier::BOLD) { " font-weight='bold'" } else { "" };
        let y = top + BASELINE;
        svg +=
            &format!("<text x='{}' y='{y}' fill='{ink}'{bold}>{text}</text>\n", places.join(" "));
    }
    svg
}
