//! A drawing of any size, made of lines that join up and of text over them.

use super::layout::{Net, Point, Size};
use crate::base::text::width;
use crate::report::Anchor;
use std::ops::Range;

/// What something is drawn with. Where lines share a cell, the later ink wins.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Ink {
    /// An arc that paths hardly take, or a note.
    Faint,
    #[default]
    Plain,
    State,
    Fall,
    Rise,
    /// The best path and the start.
    Best,
    Divergent,
    /// The selected state, and the line of the selected arc.
    Selected,
    /// The text of the selected weight.
    Cursor,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Thickness {
    #[default]
    None,
    Light,
    Heavy,
    Double,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Stroke {
    pub ink: Ink,
    pub thickness: Thickness,
    pub dashed: bool,
}

/// A line along a row or down a column, from the middle of one cell to the middle of another.
#[derive(Clone, Copy, Debug)]
pub(super) struct Segment {
    /// The left or upper end.
    pub from: Point,
    pub to: Point,
    pub net: Net,
    pub stroke: Stroke,
}

impl Segment {
    pub fn is_level(&self) -> bool {
        self.from.y == self.to.y
    }
}

#[derive(Clone, Debug)]
pub(super) struct Text {
    pub at: Point,
    pub text: String,
    pub ink: Ink,
    /// What a click on it selects.
    pub anchor: Option<Anchor>,
}

impl Text {
    pub fn columns(&self) -> Range<usize> {
        self.at.x..self.at.x + width(&self.text)
    }
}

#[derive(Clone, Debug, Default)]
pub(super) struct Picture {
    pub size: Size,
    pub segments: Vec<Segment>,
    /// Later ones are written over earlier ones.
    pub texts: Vec<Text>,
}

impl Picture {
    fn include(&mut self, Point { x, y }: Point) {
        self.size.width = self.size.width.max(x + 1);
        self.size.height = self.size.height.max(y + 1);
    }

    /// Draws through the points, each level with or straight above or below the one before.
    pub fn line(&mut self, points: &[Point], net: Net, stroke: Stroke) {
        for pair in points.windows(2).filter(|pair| pair[0] != pair[1]) {
            let from = Point { x: pair[0].x.min(pair[1].x), y: pair[0].y.min(pair[1].y) };
            let to = Point { x: pair[0].x.max(pair[1].x), y: pair[0].y.max(pair[1].y) };
            self.include(to);
            self.segments.push(Segment { from, to, net, stroke });
        }
    }

    /// Writes printable text, and returns the cell after it.
    pub fn write(&mut self, at: Point, text: &str, ink: Ink, anchor: Option<Anchor>) -> Point {
        let after = Point { x: at.x + width(text), ..at };
        if after != at {
            self.include(Point { x: after.x - 1, ..at });
            self.texts.push(Text { at, text: text.to_owned(), ink, anchor });
        }
        after
    }

    /// Row by row, the lines in the cells of a window whose top left cell is `corner`.
    pub fn joints(&self, corner: Point, window: Size) -> Vec<Vec<Option<Joint>>> {
        let mut rows = vec![vec![None::<Joint>; window.width]; window.height];
        for segment in &self.segments {
            let Segment { from, to, .. } = *segment;
            for y in from.y.max(corner.y)..(to.y + 1).min(corner.y + window.height) {
                for x in from.x.max(corner.x)..(to.x + 1).min(corner.x + window.width) {
                    let cell = &mut rows[y - corner.y][x - corner.x];
                    let new = Joint::on(segment, Point { x, y });
                    *cell = Some(cell.map_or(new, |old| old.meet(new)));
                }
            }
        }
        rows
    }
}

/// The lines through one cell.
#[derive(Clone, Copy, Debug)]
pub(super) struct Joint {
    /// Upwards, downwards, to the left and to the right.
    arms: [Thickness; 4],
    dashed: bool,
    net: Net,
    pub ink: Ink,
}

/// By the upper and the lower arm, each none, light or heavy; then by the left and the right one.
const SINGLE: [[&str; 3]; 3] = [
    [" ─━──╼━╾━", "│╭┍╮┬┮┑┭┯", "┃┎┏┒┰┲┓┱┳"],
    ["│╰┕╯┴┶┙┵┷", "│├┝┤┼┾┥┽┿", "╽┟┢┧╁╆┪╅╈"],
    ["┃┖┗┚┸┺┛┹┻", "╿┞┡┦╀╄┩╃╇", "┃┠┣┨╂╊┫╉╋"],
];
/// These three are by the set of arms: up 1, down 2, left 4 and right 8.
const DOUBLE_UPRIGHT: &str = " ║║║─╜╖╢─╙╓╟─╨╥╫";
const DOUBLE_LEVEL: &str = " │││═╛╕╡═╘╒╞═╧╤╪";
const DOUBLE_BOTH: &str = " ║║║═╝╗╣═╚╔╠═╩╦╬";

impl Joint {
    fn on(segment: &Segment, cell: Point) -> Self {
        let Stroke { ink, thickness, dashed } = segment.stroke;
        let arm = |end| if cell == end { Thickness::None } else { thickness };
        let mut arms = [arm(segment.from), arm(segment.to), Thickness::None, Thickness::None];
        if segment.is_level() {
            arms.rotate_right(2);
        }
        Self { arms, dashed, net: segment.net, ink }
    }

    /// Lines of one net join. Where two nets cross, the upright line passes in front.
    fn meet(self, other: Self) -> Self {
        if self.net != other.net {
            let is_level = self.arms[..2] == [Thickness::None; 2];
            return if is_level { other } else { self };
        }
        Self {
            arms: std::array::from_fn(|arm| self.arms[arm].max(other.arms[arm])),
            dashed: self.dashed && other.dashed,
            net: self.net,
            ink: self.ink.max(other.ink),
        }
    }

    pub fn glyph(self) -> char {
        let is_double = |arms: &[Thickness]| arms.contains(&Thickness::Double);
        let has = self.arms.map(|arm| usize::from(arm != Thickness::None));
        let set = has[0] + 2 * has[1] + 4 * has[2] + 8 * has[3];
        let [up, down, left, right] = self.arms.map(|arm| arm as usize);
        let glyph = match (is_double(&self.arms[..2]), is_double(&self.arms[2..])) {
            (true, true) => DOUBLE_BOTH.chars().nth(set),
            (true, false) => DOUBLE_UPRIGHT.chars().nth(set),
            (false, true) => DOUBLE_LEVEL.chars().nth(set),
            (false, false) => SINGLE[up][down].chars().nth(3 * left + right),
        };
        match glyph.unwrap_or(' ') {
            '─' if self.dashed => '╌',
            '│' if self.dashed => '╎',
            '━' if self.dashed => '╍',
            '┃' if self.dashed => '╏',
            glyph => glyph,
        }
    }
}
