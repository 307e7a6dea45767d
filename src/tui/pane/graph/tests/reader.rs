//! Follows the lines of a picture by its characters alone.

use super::super::layout::Point;
use super::super::picture::Picture;
use crate::machine::StateId;
use crate::report::Anchor;
use std::collections::{BTreeSet, HashMap, HashSet};
use std::fmt;

const UP: usize = 0;
const DOWN: usize = 1;
const LEFT: usize = 2;
const RIGHT: usize = 3;

/// Whether a character's line reaches each side of its cell.
fn arms(glyph: char) -> [bool; 4] {
    let reaching = [
        "│╰┕╯┴┶┙┵┷├┝┤┼┾┥┽┿╽┟┢┧╁╆┪╅╈┃┖┗┚┸┺┛┹┻╿┞┡┦╀╄┩╃╇┠┣┨╂╊┫╉╋╎╏",
        "│╭┍╮┬┮┑┭┯┃┎┏┒┰┲┓┱┳├┝┤┼┾┥┽┿╽┟┢┧╁╆┪╅╈╿┞┡┦╀╄┩╃╇┠┣┨╂╊┫╉╋╎╏",
        "─╼━╾╮┬┮┑┭┯┒┰┲┓┱┳╯┴┶┙┵┷┤┼┾┥┽┿┧╁╆┪╅╈┚┸┺┛┹┻┦╀╄┩╃╇┨╂╊┫╉╋╌╍",
        "─━╼╾╭┍┬┮┭┯┎┏┰┲┱┳╰┕┴┶┵┷├┝┼┾┽┿┟┢╁╆╅╈┖┗┸┺┹┻┞┡╀╄╃╇┠┣╂╊╉╋╌╍",
    ];
    reaching.map(|glyphs| glyphs.contains(glyph))
}

/// The states that the lines at one label lead to.
#[derive(Debug, Default, PartialEq)]
pub(super) struct Ends {
    /// Those that a line leaves, and those that an arrowhead points at.
    pub sources: BTreeSet<StateId>,
    pub targets: BTreeSet<StateId>,
}

/// A picture as the screen shows it. Its text must be one cell a character.
pub(super) struct Page {
    rows: Vec<Vec<char>>,
    states: HashMap<Point, StateId>,
}

impl Page {
    pub fn of(picture: &Picture) -> Self {
        let joints = picture.joints(Point::default(), picture.size).into_iter();
        let glyphs =
            joints.map(|row| row.iter().map(|it| it.map_or(' ', |it| it.glyph())).collect());
        let mut page = Self { rows: glyphs.collect(), states: HashMap::new() };
        for text in &picture.texts {
            for (x, glyph) in (text.at.x..).zip(text.text.chars()) {
                page.rows[text.at.y][x] = glyph;
                if let Some(Anchor::State(state)) = text.anchor {
                    page.states.insert(Point { x, ..text.at }, state);
                }
            }
        }
        // A start mark inside a state is a part of it.
        for mark in picture.texts.iter().filter(|text| text.text == "▷") {
            if let Some(&state) = page.states.get(&Self::beside(mark.at, LEFT)) {
                page.states.insert(mark.at, state);
            }
        }
        page
    }

    fn glyph(&self, Point { x, y }: Point) -> char {
        self.rows.get(y).and_then(|row| row.get(x)).copied().unwrap_or(' ')
    }

    fn beside(Point { x, y }: Point, side: usize) -> Point {
        match side {
            UP => Point { x, y: y.wrapping_sub(1) },
            DOWN => Point { x, y: y + 1 },
            LEFT => Point { x: x.wrapping_sub(1), y },
            _ => Point { x: x + 1, y },
        }
    }

    /// Where `text` begins, wherever it stands with no letter or digit next to it.
    pub fn find(&self, text: &str) -> Vec<Point> {
        let wanted: Vec<char> = text.chars().collect();
        let mut found = Vec::new();
        for (y, row) in self.rows.iter().enumerate() {
            for (x, _) in row.windows(wanted.len()).enumerate().filter(|it| it.1 == wanted) {
                let around = [x.wrapping_sub(1), x + wanted.len()];
                if around.iter().all(|&x| !self.glyph(Point { x, y }).is_alphanumeric()) {
                    found.push(Point { x, y });
                }
            }
        }
        found
    }

    /// Whether the label at `at` stands beside an upright line, and not on a level one.
    pub fn is_upright(&self, at: Point) -> bool {
        self.glyph(Self::beside(at, LEFT)) == ' '
    }

    /// Follows every line from the label of `cells` cells at `at`.
    pub fn ends(&self, at: Point, cells: usize) -> Ends {
        let mut open = match self.is_upright(at) {
            true => {
                let line = Point { x: at.x - 2, ..at };
                let arrow = if self.glyph(line) == '▲' { UP } else { DOWN };
                vec![(Self::beside(line, arrow ^ 1), arrow), (line, arrow ^ 1)]
            }
            false => vec![(at, LEFT), (Point { x: at.x + cells - 1, ..at }, RIGHT)],
        };
        let mut ends = Ends::default();
        let mut seen = HashSet::new();
        while let Some((from, heading)) = open.pop() {
            let cell = Self::beside(from, heading);
            if !seen.insert((cell, heading)) {
                continue;
            }
            if let Some(&state) = self.states.get(&cell) {
                ends.sources.insert(state);
                continue;
            }
            match (self.glyph(cell), heading) {
                ('▶', RIGHT) | ('▲', UP) | ('▼', DOWN) => {
                    ends.targets.insert(self.states[&Self::beside(cell, heading)]);
                }
                ('←', LEFT) | ('│' | '┃' | '╎' | '╏' | '╽' | '╿', LEFT | RIGHT) => {
                    open.push((cell, heading));
                }
                ('…', LEFT | RIGHT) => open.push((self.other_end(cell, heading), heading)),
                (glyph, _) if arms(glyph)[heading ^ 1] => {
                    let sides = (0..4).filter(|&side| arms(glyph)[side] && side != heading ^ 1);
                    open.extend(sides.map(|side| (cell, side)));
                }
                _ => {}
            }
        }
        ends
    }

    /// The `…` with the same number as this one, in the next band or the one before.
    fn other_end(&self, cut: Point, heading: usize) -> Point {
        let lines: Vec<String> = self.rows.iter().map(String::from_iter).collect();
        let row = &self.rows[cut.y];
        let number =
            String::from_iter(if heading == RIGHT { &row[cut.x + 1..] } else { &row[..cut.x] });
        let is_partner = |line: &String| match heading {
            RIGHT => line.trim_start().starts_with(&format!("{}…", number.trim())),
            _ => line.trim_end().ends_with(&format!("…{}", number.trim())),
        };
        let y = lines.iter().position(is_partner).expect("a cut line has two ends");
        let mut cuts = (0..self.rows[y].len()).filter(|&x| self.rows[y][x] == '…');
        let x = if heading == RIGHT { cuts.next() } else { cuts.next_back() };
        Point { x: x.unwrap(), y }
    }
}

impl fmt::Display for Page {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.rows.iter().try_for_each(|row| writeln!(f, "{}", String::from_iter(row)))
    }
}
